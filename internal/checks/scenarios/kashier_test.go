package scenarios_test

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// consenting is a store on Pro that let Kashier save its card.
func consenting(t *testing.T, recipe string, options ...story.Option) (*story.World, story.Store) {
	t.Helper()
	w := story.Start(t, "freemium", "03-01", append(options, func(o *localstack.Options) { o.KashierCards = recipe })...)
	s := w.Register("shop.1", `{"email": "owner@example.com"}`)
	s.Pay(s.Post("/subscription/upgrade-requests", `{"plan": "pro", "save_card": true}`))
	s.Subscription().Has(`{"auto_renew": true, "card": {"provider": "kashier", "brand": "mastercard", "last4": "2346"}}`)
	return w, s
}

func TestKashierSavesNoCardUnlessItIsSwitchedOnAndTheStoreConsents(t *testing.T) {
	t.Parallel()
	off := story.Start(t, "freemium", "03-01").Register("s1", "")
	off.Post("/subscription/upgrade-requests", `{"plan": "pro", "save_card": true}`).Refused(400, "INVALID_REQUEST", "save_card")

	w, _ := consenting(t, "token")
	s := paid(w, "s2", "pro")
	s.Subscription().Has(`{"auto_renew": false, "card": null}`)
	s.Post("/subscription/setup-payment", "").Refused(503, "PAYMENTS_NOT_CONFIGURED")
}

func TestKashierRenewsByEitherRecipeAndItsTokenIsNeverKept(t *testing.T) {
	t.Parallel()
	for _, recipe := range []string{"token", "agreement"} {
		var table tap
		table.justBefore(sandbox.KashierTokenPrefix, func() { t.Error("a token was sent to the table") })
		w, s := consenting(t, recipe, table.option)
		through(w, "04-01", "05-01")
		s.Subscription().Has(`{"status": "active", "paid_through": "06-01"}`)
		refundPayment(s, s.Get("/billing/payments").Text("items.0.id"), false)
		w.Charged("20.00", "20.00", "20.00")
	}
}

func TestHowAKashierChargeEnds(t *testing.T) {
	t.Parallel()
	for outcome, want := range map[string]string{
		"timeout_after_charge":    `{"status": "active", "paid_through": "05-01"}`,
		"declined":                `{"status": "grace", "auto_renew": true}`,
		"stolen_card":             `{"status": "grace", "auto_renew": false, "card": null}`,
		"authentication_required": `{"status": "grace", "auto_renew": false}`,
		"processing":              `{"status": "active", "paid_through": "04-01"}`,
	} {
		w, s := consenting(t, "token")
		w.Cards(outcome)
		w.Advance("04-01")
		s.Subscription().Has(want)
	}
}

// unresolved returns the renewal that Kashier took and never lists.
func unresolved(w *story.World) (path string) {
	w.T.Helper()
	w.Cards("unlisted")
	w.Advance("04-01")
	w.Cards("success")
	through(w, "04-01 00:30", "04-01 02:00", "04-03")
	w.Charged("20.00", "20.00")
	request := w.Admin.Get("/subscription-upgrade-requests").Has(`{"items.0": {"status": "pending_payment", "unresolved": true}}`)
	return "/subscription-upgrade-requests/" + request.Text("items.0.id") + "/resolve"
}

func TestAChargeThatKashierCannotConfirmWaitsForAnAdmin(t *testing.T) {
	t.Parallel()
	w, s := consenting(t, "token")
	w.Admin.Post("/subscription-upgrade-requests/"+s.Request("pro").Text("id")+"/resolve", `{"status": "succeeded"}`).Refused(409, "CONFLICT")
	resolve := unresolved(w)
	for range 2 {
		w.Admin.Post(resolve, `{"status": "succeeded"}`).Is(200).Has(`{"status": "activated", "unresolved": false}`)
	}
	w.Admin.Post(resolve, `{"status": "failed"}`).Refused(409, "CONFLICT")
	s.Subscription().Has(`{"status": "active", "paid_through": "05-01"}`)
	w.Advance("04-10")
	w.Charged("20.00", "20.00")
}

func TestAChargeThatAnAdminSaysFailedIsRetriedAsADecline(t *testing.T) {
	t.Parallel()
	w, s := consenting(t, "token")
	w.Admin.Post(unresolved(w), `{"status": "failed"}`).Is(200).Has(`{"status": "failed"}`)
	w.Advance("04-04")
	s.Subscription().Has(`{"status": "active", "paid_through": "05-01"}`)
}

func TestAStoreRemovesItsKashierCardEvenWhileKashierIsDown(t *testing.T) {
	t.Parallel()
	for fault, left := range map[sandbox.Fault]int{sandbox.NoFault: 0, sandbox.Down: 1} {
		w, s := consenting(t, "token")
		w.Sandbox.SetFault(sandbox.Kashier, fault)
		s.Delete("/billing/card").Is(200).Has(`{"card": null, "auto_renew": false}`)
		w.Sandbox.SetFault(sandbox.Kashier, sandbox.NoFault)
		w.Advance("04-01")
		w.Charged("20.00")
		if held := w.Sandbox.KashierCards(); held != left {
			t.Errorf("Kashier holds %d cards, want %d", held, left)
		}
	}
}

func TestMoneyThatGoesBackAtKashierIsRecordedOnce(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	for operation, plan := range map[string]string{"void": "pro", "reversal": "free"} {
		s := w.Register(operation, "")
		w.Anyone.Post("/dev/gateway", `{"upgrade_request_id": %q, "event": %q}`, s.Buy("pro").Text("id"), operation).Is(200)
		s.Get("/billing/credit-notes").Lists("total", "20.00")
		s.Subscription().Has(`{"plan.code": %q}`, plan)
	}

	s := w.Register("refunds", "")
	bought := s.Buy("pro")
	w.Anyone.Post("/dev/refunds", `{"outcome": "pending"}`).Is(200)
	s.Admin.Post("/payments/"+bought.Text("payment_id")+"/refund", `{"amount": "5.00", "end_access": false, "reason": "asked"}`).Has(`{"status": "pending"}`)
	must(t, w.Sandbox.RefundInDashboard(t.Context(), requestID(bought), money.FromMinor(700, "USD")))
	through(w, "03-02", "03-03")
	w.Anyone.Post("/dev/refunds", `{"outcome": "succeeded"}`).Is(200)
	s.Get("/billing/credit-notes").Lists("total", "5.00", "7.00")
	s.Get("/billing/payments").Has(`{"items.0.refunded_amount": "12.00"}`)
}

func TestAKashierRefundWhoseReplyWasLostIsNotTakenForAnother(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	s := w.Register("s1", "")
	bought := s.Buy("pro")
	w.Sandbox.SetFault(sandbox.Kashier, sandbox.LostReply)
	s.Admin.Post("/payments/"+bought.Text("payment_id")+"/refund", `{"amount": "5.00", "end_access": false, "reason": "asked"}`).Is(502)
	must(t, w.Sandbox.RefundInDashboard(t.Context(), requestID(bought), money.FromMinor(700, "USD")))
	w.Advance("03-02")
	s.Get("/billing/payments").Has(`{"items.0": {"refunded_amount": "12.00", "refunds": [{"status": "succeeded"}, {"status": "succeeded"}]}}`)
}

func TestKashiersWordOnAChargeComesAfterAnAdmins(t *testing.T) {
	t.Parallel()
	for event, kept := range map[string]string{"charge_succeeded": "40.00", "charge_failed": "20.00"} {
		w, s := consenting(t, "token")
		w.Cards("processing")
		through(w, "04-01", "04-01 00:30", "04-01 02:00")
		listed := "/subscription-upgrade-requests?store_id=shop.1"
		id := w.Admin.Get(listed).Has(`{"items.0": {"store_id": "shop.1", "unresolved": true}}`).Text("items.0.id")
		w.Admin.Post("/subscription-upgrade-requests/"+id+"/resolve", `{"status": "succeeded"}`).Is(200)
		w.Admin.Get(listed).Has(`{"items.0": {"id": %q, "unresolved": false}}`, id)
		w.Anyone.Post("/dev/gateway", `{"upgrade_request_id": %q, "event": %q}`, id, event).Is(200)
		w.Advance("04-03")
		s.Kept(kept)
		s.Subscription().Has(`{"plan.code": %q}`, map[string]string{"40.00": "pro", "20.00": "free"}[kept])
	}
}

func TestAKashierCardMeetsAYearlyCouponAStoppedSweepARefundAndACancellation(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01", func(o *localstack.Options) { o.KashierCards = "token" }, story.Edited(func(d *catalog.Document) {
		d.Plans[1].Prices = append(d.Plans[1].Prices, catalog.Price{Code: "yearly", Amount: "200.00", Every: period.Every{N: 1, Unit: period.Years}})
		d.Coupons = []catalog.Coupon{{Code: "QUARTER", PercentOff: "25", Payments: 2}}
	}))
	s := w.Register("s1", "")
	s.Pay(s.Post("/subscription/upgrade-requests", `{"plan": "pro", "price": "yearly", "coupon": "QUARTER", "save_card": true}`))
	w.Jump("2028-03-04")
	s.Subscription().Has(`{"status": "grace", "plan.code": "pro"}`)
	through(w, "2028-03-05", "2029-03-01")
	w.Charged("150.00", "150.00", "200.00")

	refundPayment(s, s.Get("/billing/payments").Text("items.0.id"), false).Has(`{"status": "succeeded", "amount": "200.00"}`)
	s.Post("/subscription/cancel", "").Has(`{"status": "canceled", "plan.code": "pro", "paid_through": "2030-03-01T00:00:00Z"}`)
	through(w, "2030-03-01", "2030-03-10")
	s.Subscription().Has(`{"plan.code": "free"}`)
	s.Kept("300.00")
}
