package scenarios_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// plainCatalog has round prices and no tax, so that a story's figures can be checked by eye.
const plainCatalog = `{
	"currency": "USD", "providers": ["stripe"],
	"modules": [{"code": "main", "upgrade": "prorate", "grace_days": 7}],
	"features": [{"code": "calls", "type": "quota", "resets": "month"}, {"code": "seats", "type": "count"}],
	"plans": [
		{"code": "basic", "tier": 1, "features": {"calls": 100, "seats": 1}, "prices": [
			{"code": "monthly", "amount": "10.00", "every": "1 month"}, {"code": "yearly", "amount": "100.00", "every": "1 year"}]},
		{"code": "plus", "tier": 2, "features": {"calls": 5000, "seats": 5}, "prices": [
			{"code": "monthly", "amount": "20.00", "every": "1 month"}, {"code": "yearly", "amount": "200.00", "every": "1 year"}]},
		{"code": "free", "tier": 0, "features": {"calls": 10}, "prices": [{"code": "monthly", "amount": "0", "every": "1 month"}]}],
	"addons": [
		{"code": "seat", "amount": "5.00", "every": "1 month", "plans": ["basic", "plus"], "grants": {"seats": 1}},
		{"code": "call_bundle", "amount": "500.00", "every": "1 month", "plans": ["basic"], "grants": {"calls": 1000}},
		{"code": "call_pack", "amount": "8.00", "plans": ["basic"], "grants": {"calls": 1000}}]}`

type catalogEdit = func(*catalog.Document)

// plain starts a world on plainCatalog, with one store that has an email address and no subscription.
func plain(t *testing.T, at string, edits ...catalogEdit) (*story.World, story.Store) {
	t.Helper()
	return plainTapped(t, at, &tap{}, edits...)
}

func plainTapped(t *testing.T, at string, table *tap, edits ...catalogEdit) (*story.World, story.Store) {
	t.Helper()
	w := story.Start(t, "modules", at, table.option, story.Edited(func(d *catalog.Document) {
		*d = catalog.Document{}
		must(t, json.Unmarshal([]byte(plainCatalog), d))
		for _, edit := range edits {
			edit(d)
		}
	}))
	return w, w.Register("s1", `{"email": "owner@example.com"}`)
}

// monthly sets the monthly prices of basic and plus, and yearly their yearly ones.
func monthly(basic, plus money.Decimal) catalogEdit {
	return func(d *catalog.Document) { d.Plans[0].Prices[0].Amount, d.Plans[1].Prices[0].Amount = basic, plus }
}

func yearly(basic, plus money.Decimal) catalogEdit {
	return func(d *catalog.Document) { d.Plans[0].Prices[1].Amount, d.Plans[1].Prices[1].Amount = basic, plus }
}

func restarts(d *catalog.Document) { d.Modules[0].Upgrade = "restart" }

func noGrace(d *catalog.Document) { d.Modules[0].GraceDays = 0 }

func withTrial(d *catalog.Document) { d.Plans[0].TrialDays = 14 }

func seatsOn(plans ...catalog.PlanCode) catalogEdit {
	return func(d *catalog.Document) { d.Addons[0].Plans = plans }
}

func withCoupon(t *testing.T, coupon string) catalogEdit {
	t.Helper()
	var c catalog.Coupon
	must(t, json.Unmarshal([]byte(coupon), &c))
	return func(d *catalog.Document) { d.Coupons = append(d.Coupons, c) }
}

func buyYear(s story.Store, plan string) story.Reply {
	return s.Pay(s.Post("/subscription/upgrade-requests", `{"plan": %q, "price": "yearly"}`, plan))
}

// upgradeTo changes plan at once, and has the saved card pay.
func upgradeTo(s story.Store, plan string) story.Reply {
	return s.Post("/subscription/change-plan", `{"plan": %q}`, plan).Is(200).Has(`{"outcome": "applied"}`)
}

func refundPayment(s story.Store, payment string, endAccess bool) story.Reply {
	return s.Admin.Post("/payments/"+payment+"/refund", `{"end_access": %t, "reason": "asked"}`, endAccess).Is(200).Has(`{"status": "succeeded"}`)
}

// dropCard removes, at the gateway, the card that paid an upgrade request.
func dropCard(w *story.World, request story.Reply) {
	w.T.Helper()
	if err := w.Sandbox.RemoveCard(w.T.Context(), ident.RequestID(request.Text("id"))); err != nil {
		w.T.Fatal(err)
	}
}

// through runs the sweep at each of the times.
func through(w *story.World, times ...string) {
	w.T.Helper()
	for _, at := range times {
		w.Advance(at)
	}
}

// mailAbout returns the text of each email whose subject has the words.
func mailAbout(w *story.World, words string) (texts []string) {
	mail := w.Anyone.Get("/dev/mail")
	all := mail.Column("text")
	for i, subject := range mail.Column("subject") {
		if strings.Contains(subject, words) {
			texts = append(texts, all[i])
		}
	}
	return texts
}

func noMailAbout(w *story.World, words string) {
	w.T.Helper()
	if texts := mailAbout(w, words); len(texts) > 0 {
		w.T.Fatalf("there is mail about %q: %s", words, texts[0])
	}
}
