package scenarios_test

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/rules/money"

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

func TestEachBoundaryGoesByTheCatalogOfItsOwnTime(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", withCoupon(t, `{"code": "FREE", "percent_off": "100", "payments": 9}`))
	s.Post("/subscription/upgrade-requests", `{"plan": "basic", "coupon": "FREE"}`).Is(201)
	for _, edit := range [][2]string{{"03-10", "11.00"}, {"03-20", "12.00"}, {"05-01", "13.00"}, {"06-10", "14.00"}} {
		w.Jump(edit[0])
		editCatalog(w, monthly(money.Decimal(edit[1]), "20.00"))
		w.Admin.Post("/subscription-plans/basic/migrate", "").Is(200)
	}
	w.Jump("06-20")
	s.Subscription().Has(`{"paid_through": "07-01"}`)
	s.Get("/billing/invoices").Lists("lines.0.amount", "13.00", "12.00", "12.00", "10.00")
}

func TestARenewalThatCreditPaysKeepsTheTaxOfItsTime(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", taxOf20, monthly("10.00", "100.00"))
	s.Buy("plus")
	s.Admin.Post("/subscription/change-plan", `{"plan": "basic", "when": "now"}`).Has(`{"subscription.credit": "108.00"}`)
	w.Jump("04-02")
	s.Admin.Put("/tax-status", `{"status": "exempt"}`).Is(200)
	w.Jump("05-02")
	s.Subscription().Has(`{"paid_through": "06-01", "credit": "86.00"}`)
}
