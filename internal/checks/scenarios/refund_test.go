package scenarios_test

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// refund refunds the store's latest payment. The amount is JSON; null is all that is left.
func refund(s story.Store, amount string, endAccess bool) story.Reply {
	payment := s.Get("/billing/payments").Text("items.0.id")
	return s.Admin.Post("/payments/"+payment+"/refund", `{"amount": %s, "end_access": %t, "reason": "asked"}`, amount, endAccess)
}

func gaveBack(w *story.World, want int) {
	w.T.Helper()
	if got := w.Sandbox.Refunds(); len(got) != want {
		w.T.Fatalf("the gateways gave back %v, want %d refunds", got, want)
	}
}

func TestCreditNotesAddUpToTheInvoiceExactly(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := paid(w, "s1", "professional")
	refund(s, `"99.01"`, false).Refused(409, "CONFLICT", "99.00 EUR is left")
	refund(s, `"0"`, false).Refused(400, "INVALID_REQUEST", "amount")
	for range 3 {
		refund(s, `"33.00"`, false).Is(200).Has(`{"status": "succeeded", "amount": "33.00"}`)
	}
	refund(s, `"0.01"`, false).Refused(409, "CONFLICT")
	s.Get("/billing/credit-notes").Lists("net", "28.21", "28.20", "28.21").Lists("tax", "4.79", "4.80", "4.79").
		Has(`{"items.0.corrects": %q}`, s.Get("/billing/invoices").Text("items.0.number"))
	s.Get("/billing/payments").Has(`{"items.0.refunded_amount": "99.00"}`)
	s.Subscription().Has(`{"status": "active"}`)
	gaveBack(w, 3)

	s.Post("/subscription/preview-change", `{"plan": "business"}`).Has(`{"amount_due": "199.00"}`)
}

func TestEveryGatewayRefundsOnce(t *testing.T) {
	t.Parallel()
	for _, g := range gateways {
		w := story.Start(t, g.preset, "03-01")
		s := paid(w, "s1", g.plan)
		keyed := s
		keyed.Admin = s.Admin.Keyed("k")
		race(t, 3, map[int]int{200: 3}, func(int) story.Reply { return refund(keyed, `"10"`, false) })
		gaveBack(w, 1)
		refund(s, "null", true).Is(200).Has(`{"status": "succeeded"}`)
		s.Get("/billing/payments").Has(`{"items.0.refunded_amount": %q}`, g.price)
		if source := s.Subscription().Has(`{"status": "canceled"}`).Text("access.source"); source == "paid" {
			t.Errorf("%s: paid access goes on", g.provider)
		}
	}
}

func TestARefundWhoseReplyIsLostIsNotMadeTwice(t *testing.T) {
	t.Parallel()
	for _, g := range gateways {
		w := story.Start(t, g.preset, "03-01")
		s := paid(w, "s1", g.plan)
		w.Sandbox.SetFault(g.provider, sandbox.LostReply)
		refund(s, `"10"`, false)
		w.Sandbox.SetFault(g.provider, sandbox.NoFault)
		w.Advance("03-02")
		payment := s.Get("/billing/payments")
		if payment.Text("items.0.refunds.0.status") == "pending" { // QiCard cannot be asked how a refund ended
			s.Admin.Post("/payments/"+payment.Text("items.0.id")+"/refunds/"+payment.Text("items.0.refunds.0.id")+"/resolve", `{"status": "succeeded"}`).Is(200)
		}
		s.Get("/billing/payments").Has(`{"items.0.refunds": [{"status": "succeeded"}]}`)
		s.Get("/billing/credit-notes").Lists("kind", "credit_note")
		gaveBack(w, 1)
	}
}

func TestAPendingRefundIsReservedUntilItEnds(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := paid(w, "s1", "essential")
	w.Sandbox.SetRefundOutcome(sandbox.RefundPending)
	refund(s, "null", true).Is(200).Has(`{"status": "pending", "credit_note_id": null}`)
	refund(s, `"1.00"`, false).Refused(409, "CONFLICT")
	must(t, w.Sandbox.SettleRefunds(t.Context(), sandbox.RefundFailed))
	s.Subscription().Has(`{"status": "active"}`)
	s.Get("/billing/credit-notes").Lists("id")

	refund(s, "null", true).Is(200)
	must(t, w.Sandbox.SettleRefunds(t.Context(), sandbox.RefundSucceeded))
	s.Subscription().Has(`{"access.allowed": false}`)
	s.Get("/billing/payments").Has(`{"items.0.refunds": [{"status": "failed"}, {"status": "succeeded"}]}`)
}

func TestARefundInTheGatewaysDashboardGetsItsCreditNote(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	request := ident.RequestID(s.Buy("essential").Text("id"))
	must(t, w.Sandbox.RefundInDashboard(t.Context(), request, money.FromMinor(900, "EUR")))
	for _, n := range w.Sandbox.NotificationsFor(request) {
		deliver(t, n)
	}
	s.Get("/billing/credit-notes").Lists("total", "9.00")
	refund(s, "null", false).Has(`{"amount": "40.00"}`)
}

func TestRefundingCreditWithdrawsIt(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	lower := s.Request("starter")
	s.Buy("growth")
	s.Pay(lower)
	refund(s, "null", false).Has(`{"status": "succeeded", "amount": "25000", "credit_note_id": null}`)
	s.Subscription().Has(`{"credit": "0", "plan.code": "growth"}`)
}

func TestAChargebackEndsAccessForGood(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	request := s.Buy("professional")
	w.Jump("03-10")
	must(t, w.Sandbox.Dispute(t.Context(), ident.RequestID(request.Text("id"))))
	w.Pay(request)
	s.Do("create_order").Refused(403, "SUBSCRIPTION_INACTIVE")
	s.Post("/subscription/reactivate", "").Is(400)
	s.Get("/billing/credit-notes").Has(`{"items": [{"total": "99.00", "lines": [{"kind": "chargeback"}]}]}`)
	refund(s, "null", false).Refused(409, "CONFLICT")

	w.Advance("04-02")
	s.Subscription().Has(`{"status": "canceled", "access.allowed": false, "auto_renew": false}`)
	w.Charged("99.00")
}

func TestCreditThatWasSpentAndCameBackIsWithdrawnToo(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	lower := s.Request("starter")
	s.Buy("growth")
	credited := s.Pay(lower).Text("payment_id")
	s.Buy("growth").Has(`{"amount": "35000"}`)
	s.Admin.Post("/subscription/change-plan", `{"plan": "starter", "when": "now"}`).Has(`{"subscription.credit": "95000"}`)
	s.Admin.Post("/payments/"+credited+"/refund", `{"end_access": false, "reason": "asked"}`).Has(`{"amount": "25000", "credit_note_id": null}`)
	s.Subscription().Has(`{"credit": "70000"}`)
}

func TestARefundThatQiCardRefusesIsNotLeftPending(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	payment := s.Buy("starter").Text("payment_id")
	w.Sandbox.SetRefundOutcome(sandbox.RefundRefused)
	s.Admin.Post("/payments/"+payment+"/refund", `{"end_access": false, "reason": "asked"}`).Has(`{"status": "failed"}`)
	w.Sandbox.SetRefundOutcome(sandbox.RefundSucceeded)
	refundPayment(s, payment, false)
}

func TestARefundThatAnAdminGaveUpIsRecordedIfTheGatewayPaysIt(t *testing.T) {
	t.Parallel()
	for preset, plan := range map[string]string{"freemium": "pro", "marketplace": "essential"} {
		w := story.Start(t, preset, "03-01")
		s := w.Register("s1", "")
		path := "/payments/" + s.Buy(plan).Text("payment_id")
		w.Sandbox.SetRefundOutcome(sandbox.RefundPending)
		id := s.Admin.Post(path+"/refund", `{"amount": "6.00", "end_access": false, "reason": "asked"}`).Text("id")
		s.Admin.Post(path+"/refunds/"+id+"/resolve", `{"status": "failed"}`).Is(200)
		must(t, w.Sandbox.SettleRefunds(t.Context(), sandbox.RefundSucceeded))
		s.Get("/billing/payments").Has(`{"items.0": {"refunded_amount": "6.00", "refunds": [{"status": "succeeded"}]}}`)
		s.Get("/billing/credit-notes").Lists("total", "6.00")
	}
}
