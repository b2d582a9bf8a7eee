package released_test

import (
	"encoding/json"

	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// recordedAt is when every past ends: half way through April, so that prorated figures are round.
const recordedAt = "04-16"

// past is how a store came to one state. Commit 9dfa06b lived each in a table of its own, so that
// each can go on by its own clock. What the checks here expect is what that release did.
type past struct {
	from string
	live func(shop)
}

// moneyCatalog adds to the marketplace, whose plans cost 49.00, 99.00 and 199.00 a month, or ten times that a year.
func moneyCatalog(d *catalog.Document) {
	var more catalog.Document
	err := json.Unmarshal([]byte(`{
		"addons": [
			{"code": "order_pack", "amount": "10.00", "grants": {"orders": 1000}},
			{"code": "shelf", "amount": "2.00", "every": "1 month", "plans": ["essential"], "grants": {"products": 10}}],
		"coupons": [
			{"code": "HALF3", "percent_off": "50", "payments": 3},
			{"code": "ONCE", "percent_off": "50", "max_redemptions": 1}]}`), &more)
	if err != nil {
		panic(err)
	}
	d.Addons, d.Coupons = append(d.Addons, more.Addons...), more.Coupons
}

var pasts = map[string]past{
	"grace-with-card": {"03-14", func(s shop) {
		s.buy("essential", "monthly")
		s.cards(sandbox.CardDeclined)
		s.w.Advance("04-14")
		s.w.Advance("04-15")
		s.Subscription().Has(`{"status": "grace", "auto_renew": true}`)
	}},
	"grace-without-card": {"03-14", func(s shop) {
		s.buy("essential", "monthly")
		s.removeCard()
		s.w.Advance("04-14")
		s.Subscription().Has(`{"status": "grace", "card": null}`)
	}},
	"plan-charge-in-flight": {"03-16", func(s shop) {
		s.buy("essential", "monthly")
		s.cards(sandbox.CardProcessing)
	}},
	"addon-charge-in-flight": {"03-16", func(s shop) {
		s.buy("essential", "yearly")
		s.buyAddon("storage_10", 1)
		s.cards(sandbox.CardProcessing)
	}},
	"upgrade-charge-in-flight": {"04-01", func(s shop) {
		s.buy("essential", "monthly")
		s.w.Advance("04-16")
		s.cards(sandbox.CardProcessing)
		s.Post("/subscription/change-plan", `{"plan": "professional"}`).Has(`{"outcome": "processing"}`)
	}},
	"addons-paid-ahead": {"04-01", func(s shop) {
		s.buy("essential", "monthly")
		s.renewAddon(s.buyAddon("storage_10", 2))
		s.renewAddon(s.buyAddon("email_5", 1))
	}},
	"addon-in-grace": {"03-14", func(s shop) {
		s.buy("essential", "yearly")
		s.buyAddon("storage_10", 1)
		s.cards(sandbox.CardDeclined)
		s.w.Advance("04-14")
		s.w.Advance("04-15")
	}},
	"plan-paid-ahead": {"04-01", func(s shop) {
		for range 3 {
			s.buy("essential", "monthly")
		}
	}},
	"credit-from-downgrade": {"04-01", func(s shop) {
		s.buy("business", "monthly")
		s.w.Advance("04-16")
		s.Admin.Post("/subscription/change-plan", `{"plan": "essential", "when": "now"}`).Has(`{"subscription.credit": "75.00"}`)
	}},
	"credit-from-payment": {"04-01", func(s shop) {
		s.buy("essential", "monthly")
		s.w.Advance("04-16")
		first, second := s.Request("professional"), s.Request("business")
		s.pay(first)
		s.pay(second)
		s.Subscription().Has(`{"plan.code": "professional", "credit": "75.00"}`)
	}},
	"credit-spent": {"03-10", func(s shop) {
		s.buy("business", "monthly")
		s.Admin.Post("/subscription/change-plan", `{"plan": "essential", "when": "now"}`).Has(`{"subscription.credit": "150.00"}`)
		s.w.Advance("04-10")
		s.Subscription().Has(`{"credit": "101.00", "paid_through": "05-10"}`)
	}},
	"prorated-upgrade": {"04-01", func(s shop) {
		s.buy("essential", "monthly")
		s.w.Advance("04-16")
		s.Post("/subscription/change-plan", `{"plan": "professional"}`).Has(`{"outcome": "applied", "upgrade_request.amount": "25.00"}`)
	}},
	"restart-upgrade": {"04-01", func(s shop) {
		s.editCatalog(func(d *catalog.Document) { d.Modules[0].Upgrade = "restart" })
		s.buy("essential", "monthly")
		s.w.Advance("04-11")
		s.Post("/subscription/change-plan", `{"plan": "professional"}`).Has(`{"outcome": "applied", "upgrade_request.amount": "99.00"}`)
	}},
	"open-page": {"04-01", func(s shop) {
		s.buy("essential", "monthly")
		s.w.Advance("04-16")
		s.Request("business").Has(`{"status": "pending_payment", "amount": "75.00"}`)
	}},
	"pending-refund": {"04-01", func(s shop) {
		s.buy("professional", "monthly")
		s.w.Advance("04-16")
		s.refunds(sandbox.RefundPending)
		s.Admin.Post("/payments/"+s.Get("/billing/payments").Text("items.0.id")+"/refund", `{"amount": "33.00", "end_access": false, "reason": "goodwill"}`).Has(`{"status": "pending"}`)
	}},
	"running-coupon": {"04-01", func(s shop) {
		s.pay(s.Post("/subscription/upgrade-requests", `{"plan": "essential", "coupon": "HALF3"}`))
	}},
	"scheduled-coupon": {"04-01", func(s shop) {
		s.buy("professional", "monthly")
		s.Post("/subscription/change-plan", `{"plan": "essential", "coupon": "ONCE"}`).Has(`{"outcome": "scheduled"}`)
	}},
	"scheduled-change": {"04-01", func(s shop) {
		s.buy("business", "monthly")
		s.Post("/subscription/change-plan", `{"plan": "professional"}`).Has(`{"outcome": "scheduled"}`)
	}},
	"agreed-price": {"03-01", func(s shop) {
		s.Admin.Post("/subscription", `{"plan": "enterprise", "custom_amount": "750"}`).Is(201)
		s.pay(s.Request("enterprise"))
		s.w.Advance("04-01")
	}},
	"gift-over-paid-time": {"04-01", func(s shop) {
		s.buy("essential", "yearly")
		s.w.Advance("04-11")
		s.Admin.Post("/subscription", `{"plan": "business", "days": 14}`).Is(201).Has(`{"credit": "476.61"}`)
	}},
	"gift-that-ended": {"03-01", func(s shop) {
		s.Admin.Post("/subscription", `{"plan": "enterprise", "custom_amount": "0", "days": 30}`).Is(201)
	}},
	"trial-with-card": {"04-11", func(s shop) {
		s.pay(s.Post("/subscription/setup-payment", `{}`))
		s.Subscription().Has(`{"status": "trialing", "auto_renew": true}`)
	}},
	"pack-on-yearly-price": {"04-01", func(s shop) {
		s.buy("essential", "yearly")
		s.w.Advance("04-11")
		s.buyAddon("order_pack", 1)
		s.Consume("orders", 600).Is(200)
	}},
	"imported": {"04-10", func(s shop) {
		s.w.Admin.Post("/import", `{"subscribers": [{"store_id": "shop", "plan": "essential", "status": "active",
			"period_start": "2027-04-01T00:00:00Z", "period_end": "2027-05-01T00:00:00Z"}]}`).Is(200)
		s.Subscription().Has(`{"access.source": "paid", "paid_through": "05-01"}`)
	}},
	"left": {"02-01", func(s shop) {
		s.buy("essential", "monthly")
		s.Post("/subscription/cancel", "").Is(200)
		s.w.Advance("03-01")
	}},
	"stuck": {"04-01", func(s shop) {
		s.buy("essential", "monthly")
		for range 50 {
			s.renewAddon(s.buyAddon("shelf", 1))
		}
		s.w.Advance("04-16")
		upgrade := s.Post("/subscription/upgrade-requests", `{"plan": "business", "price": "yearly"}`)
		s.pay(upgrade)
		s.Post("/subscription/upgrade-requests/"+upgrade.Text("id")+"/verify", "").Refused(503, "UNAVAILABLE")
	}},
}
