package scenarios_test

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// Law 3: the route does not matter.

func plusTax(d *catalog.Document) { d.Tax = catalog.Tax{Name: "VAT", Percent: "20"} }

func TestACouponCostsTheSameByAnUpgradeAsDirectly(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	s := w.Register("s1", "")
	const order = `{"plan": %q, "price": "yearly", "coupon": "HALF3"}`
	s.Post("/subscription/preview-change", order, "courses_plus").Has(`{"amount_due": "100.00"}`)
	s.Pay(s.Post("/subscription/upgrade-requests", order, "courses_basic"))
	upgradeTo(s, "courses_plus")
	s.Kept("100.00")
}

func TestAnUpgradeUsesNoneOfACouponsPayments(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "04-01")
	s := w.Register("s1", "")
	s.Pay(s.Post("/subscription/upgrade-requests", `{"plan": "courses_basic", "coupon": "HALF3"}`))
	w.Jump("04-16")
	upgradeTo(s, "courses_plus")
	through(w, "05-01", "06-01", "07-01")
	w.Charged("5.00", "2.50", "10.00", "10.00", "20.00")
}

func TestUnusedTimeKeepsTheTaxThatWasPaidOnIt(t *testing.T) {
	t.Parallel()
	_, s := plain(t, "03-01", monthly("100.00", "200.00"), plusTax)
	s.Buy("basic").Has(`{"amount": "120.00"}`)
	first := s.Get("/billing/invoices").Text("items.0.number")
	s.Admin.Put("/tax-status", `{"status": "reverse_charge", "tax_id": "DE1"}`).Is(200)
	upgradeTo(s, "plus")
	s.Kept("200.00")
	s.Get("/billing/credit-notes").Has(`{"items": [{"corrects": %q, "net": "100.00", "tax": "20.00", "tax_status": "standard"}]}`, first)
	s.Get("/billing/invoices").Has(`{"items.0": {"total": "200.00", "tax": "0.00", "credit_applied": "120.00"}}`)
}

func TestUnusedTimeIsALineOfTheInvoiceAndWorthWhatWasNotRefunded(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01", monthly("100.00", "200.00"), plusTax)
	s.Buy("basic")
	refund(s, `"48.00"`, false).Is(200)
	w.Jump("04-16")
	upgradeTo(s, "plus")
	s.Get("/billing/invoices").Has(`{"items.0": {"total": "84.00",
		"lines": [{"amount": "100.00"}, {"kind": "unused", "amount": "-30.00"}, {"kind": "tax", "amount": "14.00"}]}}`)
	s.Get("/billing/credit-notes").Lists("total", "48.00")
	s.Kept("156.00")
}

func TestARenewalCostsTheSameByHandAsByARetry(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", noGrace)
	s.Buy("basic")
	editCatalog(w, monthly("15.00", "20.00"))
	w.Cards("declined")
	through(w, "04-01", "04-01 12:00")
	s.Buy("basic").Has(`{"status": "activated", "amount": "10.00"}`)
}

func TestTheHeldPriceOfARetiredPlanLastsAsLongAsItsRetries(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", noGrace)
	s.Buy("basic")
	editCatalog(w, func(d *catalog.Document) { d.Plans[0].Prices[0].Amount, d.Plans[0].Active = "15.00", new(false) })
	w.Cards("declined")
	through(w, "04-01", "04-02", "04-04")
	s.Request("basic").Is(201).Has(`{"amount": "10.00"}`)
	through(w, "04-06", "04-07")
	s.Request("basic").Refused(404, "PLAN_NOT_FOUND")
}

func TestAGiftDoesNotCostAStoreItsCoupon(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01", withCoupon(t, `{"code": "HALF", "percent_off": "50"}`))
	s.Pay(s.Post("/subscription/upgrade-requests", `{"plan": "basic", "coupon": "HALF"}`))
	w.Jump("04-07")
	s.Admin.Post("/subscription", `{"plan": "plus", "days": 10}`).Is(201).Has(`{"credit": "4.00"}`)
	through(w, "04-17", "05-17")
	w.Charged("5.00", "2.00", "10.00") // the 2.00 is for the fifth of a month that is new
}

func TestACouponNamedInATrialHoldsAsLongWithoutACard(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01", withTrial, withCoupon(t, `{"code": "HALF", "percent_off": "50"}`))
	s.Post("/subscription/trial", `{"plan": "basic"}`).Has(`{"status": "trialing"}`)
	s.Post("/subscription/change-plan", `{"plan": "basic", "price": "yearly", "coupon": "HALF"}`).Has(`{"outcome": "applied"}`)
	w.Advance("04-19")
	s.Request("basic").Has(`{"amount": "50.00"}`)
	w.Advance("04-20")
	s.Request("basic").Has(`{"amount": "100.00"}`)
}
