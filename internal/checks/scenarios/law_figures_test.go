package scenarios_test

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// The worked figures of docs/money.md and docs/addons.md.

func taxOf20(d *catalog.Document) { d.Tax = catalog.Tax{Name: "VAT", Percent: "20"} }

func TestTheManualsUpgrades(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		edit              catalogEdit
		coupon, taxStatus string
		charged           []string
	}{
		"plain":          {func(*catalog.Document) {}, "", "standard", []string{"10.00", "5.00", "20.00", "20.00", "20.00"}},
		"coupon":         {withCoupon(t, `{"code": "HALF", "percent_off": "50", "payments": 3}`), `, "coupon": "HALF"`, "standard", []string{"5.00", "2.50", "10.00", "10.00", "20.00"}},
		"tax":            {taxOf20, "", "standard", []string{"12.00", "6.00", "24.00", "24.00", "24.00"}},
		"reverse charge": {taxOf20, "", "reverse_charge", []string{"12.00", "4.00", "20.00", "20.00", "20.00"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w, s := plain(t, "04-01", c.edit)
			s.Pay(s.Post("/subscription/upgrade-requests", `{"plan": "basic"%s}`, c.coupon))
			w.Jump("04-16")
			s.Admin.Put("/tax-status", `{"status": %q, "tax_id": "DE1"}`, c.taxStatus).Is(200)
			s.Post("/subscription/preview-change", `{"plan": "plus"}`).Has(`{"amount_due": %q, "credit_granted": "0.00"}`, c.charged[1])
			upgradeTo(s, "plus")
			through(w, "05-01", "06-01", "07-01")
			w.Charged(c.charged...)
		})
	}
}

func TestTheManualsRefunds(t *testing.T) {
	t.Parallel()
	for refunded, want := range []string{
		`{"access.allowed": false, "credit": "3.33"}`,
		`{"plan.code": "basic", "paid_through": "05-01", "auto_renew": true, "price.amount": "10.00", "credit": "0.00"}`,
	} {
		w, s := plain(t, "04-01")
		first := s.Buy("basic").Text("payment_id")
		w.Jump("04-16")
		payments := []string{first, upgradeTo(s, "plus").Text("upgrade_request.payment_id")}
		w.Jump("04-21")
		refundPayment(s, payments[refunded], true)
		s.Subscription().Has(want)
	}
}

func TestTheManualsAddon(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01", func(d *catalog.Document) {
		d.Addons[1].Amount, d.Addons[1].Grants["calls"] = "30.00", catalog.Limit(500)
	})
	s.Buy("basic")
	buyAddon(s, `{"addon": "call_bundle"}`)
	w.Jump("04-16")
	s.Consume("calls", 500).Is(200)
	s.Post("/subscription/preview-change", `{"plan": "plus"}`).Has(`{"credit_granted": "6.00"}`)
	upgradeTo(s, "plus").Has(`{"subscription.credit": "6.00"}`)
}
