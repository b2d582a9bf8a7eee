package scenarios_test

import (
	"fmt"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// Law 2, for quotas: units are granted once, and what has been used is never credited back.

func TestAQuotaAddonThatIsUsedUpIsWorthNoCredit(t *testing.T) {
	t.Parallel()
	_, s := plain(t, "03-01")
	s.Buy("basic")
	buyAddon(s, `{"addon": "call_bundle"}`)
	s.Consume("calls", 1100).Is(200)
	upgradeTo(s, "plus").Has(`{"subscription.credit": "0.00"}`)
	s.Get("/billing/credit-notes").Lists("total")
	s.Kept("520.00")
}

func TestAQuotaAddonIsWorthTheLesserOfItsTimeAndItsUnitsLeft(t *testing.T) {
	t.Parallel()
	// Half of the time is left. The plan's 100 calls are used before the add-on's 1,000.
	for used, credit := range map[int]string{100: "250.00", 900: "100.00"} {
		w, s := plain(t, "04-01")
		s.Buy("basic")
		buyAddon(s, `{"addon": "call_bundle"}`)
		s.Consume("calls", used).Is(200)
		w.Jump("04-16")
		upgradeTo(s, "plus").Has(`{"subscription.credit": %q}`, credit)
		s.Kept("515.00")
	}
}

func TestAPackUnderAYearlyPriceGrantsItsUnitsOnce(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "01-01")
	buyYear(s, "basic")
	buyAddon(s, `{"addon": "call_pack"}`)
	s.Consume("calls", 1100).Is(200)
	for month := 2; month <= 12; month++ {
		w.Jump(fmt.Sprintf("%02d-01", month))
		s.Subscription().Has(`{"usage.calls": {"limit": 100, "current": 0}}`)
	}
	s.Get("/billing/my-addons").Has(`{"items": [{"status": "expired", "ends_at": "02-01"}]}`)
}

func TestARecurringAddonAddsItsUnitsToEachMonthlyWindow(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	buyYear(s, "basic")
	buyAddon(s, `{"addon": "call_bundle"}`)
	for _, next := range []string{"04-01", "05-01"} {
		s.Consume("calls", 1100).Is(200).Has(`{"usage.calls.remaining": 0}`)
		w.Advance(next)
	}
	s.Kept("1600.00")
}

func TestAMonthlyAddonOnAYearlyQuotaAddsItsUnitsForEachPayment(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", func(d *catalog.Document) { d.Features[0].Resets = "period" })
	buyYear(s, "basic")
	buyAddon(s, `{"addon": "call_bundle"}`)
	s.Consume("calls", 1100).Is(200).Has(`{"usage.calls.remaining": 0}`)
	for _, renewal := range []string{"04-01", "05-01"} {
		w.Advance(renewal)
		s.Consume("calls", 1000).Is(200).Has(`{"usage.calls.remaining": 0}`)
	}
	s.Kept("1600.00")
}

func TestAShortExtensionLengthensTheQuotasWindow(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	s.Buy("basic")
	s.Admin.Post("/subscription/extend", `{"days": 1}`).Has(`{"paid_through": "04-02"}`)
	w.Jump("03-31")
	s.Consume("calls", 100).Is(200)
	w.Advance("04-01")
	s.Consume("calls", 1).Refused(422, "LIMIT_REACHED").Has(`{"context.resets_at": "04-02"}`)
	w.Advance("04-02")
	s.Consume("calls", 100).Is(200).Has(`{"usage.calls.resets_at": "05-02"}`)
}

func TestUnitsUsedWhileAnUpgradeIsAppliedAreNotCredited(t *testing.T) {
	t.Parallel()
	var table tap
	w, s := plainTapped(t, "03-01", &table)
	s.Buy("basic")
	buyAddon(s, `{"addon": "call_bundle"}`)
	upgrade := s.Request("plus")
	table.justBefore("credit.granted", func() { s.Consume("calls", 1100).Is(200) })
	w.Pay(upgrade)
	s.Subscription().Has(`{"plan.code": "plus", "credit": "0.00"}`)
}

func TestUsedUnitsAreNotCreditedAfterAnUpgradeThatKeptTheAddon(t *testing.T) {
	t.Parallel()
	_, s := plain(t, "03-01", func(d *catalog.Document) { d.Addons[1].Plans = nil })
	s.Buy("basic")
	bundle := buyAddon(s, `{"addon": "call_bundle"}`).Text("addon_id")
	s.Consume("calls", 1100).Is(200)
	upgradeTo(s, "plus")
	s.Admin.Delete("/addons/" + bundle).Is(200)
	s.Subscription().Has(`{"credit": "0.00"}`)
}

func TestUnitsThatEachPaymentAddsNeedThePaymentAndAreNamedWhenTheyEnd(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", func(d *catalog.Document) { d.Features[0].Resets, d.Addons[1].Plans = "period", nil })
	buyYear(s, "basic")
	buyAddon(s, `{"addon": "call_bundle"}`)
	w.Cards("declined")
	w.Advance("04-01")
	s.Subscription().Has(`{"usage.calls.limit": 1100}`)
	s.Post("/subscription/preview-change", `{"plan": "plus", "price": "monthly"}`).Has(`{"forfeits": [{"kind": "pack", "code": "call_bundle", "until": "2028-03-01"}]}`)
}

func TestAPackGrantsItsUnitsOnceThoughItsQuotaBecomesMonthly(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01", func(d *catalog.Document) { d.Features[0].Resets = "period" })
	buyYear(s, "basic")
	buyAddon(s, `{"addon": "call_pack"}`)
	editCatalog(w, func(d *catalog.Document) { d.Features[0].Resets = "month" })
	s.Subscription().Has(`{"usage.calls.limit": 1100}`)
	w.Jump("05-01")
	s.Subscription().Has(`{"usage.calls.limit": 100}`)
}
