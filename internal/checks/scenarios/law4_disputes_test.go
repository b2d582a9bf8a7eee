package scenarios_test

import (
	"context"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// overtaken has a bank take back all of 100.00 while a refund of 30.00, of its 90.00 of credit, is open.
func overtaken(t *testing.T) (*story.World, story.Store, ident.RequestID) {
	t.Helper()
	w, s := plain(t, "03-01", monthly("10.00", "100.00"))
	request := ident.RequestID(s.Buy("plus").Text("id"))
	payment := s.Get("/billing/payments").Text("items.0.id")
	s.Admin.Post("/subscription/change-plan", `{"plan": "basic", "when": "now"}`).Has(`{"subscription.credit": "90.00"}`)

	unsent, cancel := context.WithCancel(t.Context())
	cancel()
	if w.Sandbox.Dispute(unsent, request) == nil {
		t.Fatal("the dispute's webhook arrived before the refund")
	}
	w.Sandbox.SetFault(sandbox.Stripe, sandbox.Down)
	s.Admin.Post("/payments/"+payment+"/refund", `{"amount": "30.00", "end_access": false, "reason": "asked"}`)
	s.Subscription().Has(`{"credit": "60.00"}`)
	w.Sandbox.SetFault(sandbox.Stripe, sandbox.NoFault)
	for _, n := range w.Sandbox.NotificationsFor(request) {
		if status := deliver(t, n).Status; status != 200 {
			t.Fatalf("the webhook got %d", status)
		}
	}
	return w, s, request
}

func TestAChargebackTakesTheCreditThatADoomedRefundHadReserved(t *testing.T) {
	t.Parallel()
	w, s, _ := overtaken(t)
	w.Advance("03-02")
	s.Kept("0.00")
	s.Subscription().Has(`{"credit": "0.00"}`)
}

func TestAWonDisputeGivesNoCreditForWhatWasAlsoRefunded(t *testing.T) {
	t.Parallel()
	w, s, request := overtaken(t)
	payment := s.Get("/billing/payments")
	s.Admin.Post("/payments/"+payment.Text("items.0.id")+"/refunds/"+payment.Text("items.0.refunds.0.id")+"/resolve", `{"status": "succeeded"}`).Is(200)
	must(t, w.Sandbox.CloseDispute(t.Context(), request, true))
	s.Subscription().Has(`{"credit": "70.00"}`)
}
