package scenarios_test

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// Law 7: only time decides.

func TestAReadBeforeACatalogEditChangesNoOutcome(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	read, unread := w.Register("read", `{"plan": "business"}`), w.Register("unread", `{"plan": "business"}`)
	for _, s := range []story.Store{read, unread} {
		s.Pay(s.Post("/subscription/setup-payment", ""))
	}
	w.Jump("03-15 00:01")
	read.Subscription()
	editCatalog(w, func(d *catalog.Document) { d.Plans[2].Active = new(false) })
	w.Advance("03-15 00:02")
	for _, s := range []story.Store{read, unread} {
		s.Subscription().Has(`{"status": "active", "plan.code": "business", "paid_through": "04-15"}`)
	}
	w.Charged("199.00", "199.00")
}

func TestAnAddonIsRenewedWhenAStoppedSweepReturns(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	s.Buy("basic")
	buyAddon(s, `{"addon": "seat"}`)
	w.Advance("04-09")
	s.Subscription().Has(`{"status": "active", "paid_through": "05-09", "usage.seats.limit": 2}`)
	s.Get("/billing/my-addons").Has(`{"items": [{"status": "active", "ends_at": "05-09"}]}`)
	s.Kept("30.00")
}
