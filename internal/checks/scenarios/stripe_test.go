package scenarios_test

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

func requestID(request story.Reply) ident.RequestID { return ident.RequestID(request.Text("id")) }

func TestAStoreWhoseCustomerStripeHasLostCanStillPay(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	s.Buy("basic")
	w.Sandbox.SwitchStripeAccount()
	s.Post("/billing/portal", "").Refused(409, "CONFLICT", "setup-payment")
	w.Pay(s.Post("/subscription/change-plan", `{"plan": "plus"}`).Has(`{"outcome": "payment_required"}`))
	w.Advance("04-01")
	w.Charged("10.00", "10.00", "20.00")
}

func TestOnlyADeletedCustomerLosesItsCard(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	first := s.Buy("basic")
	w.Sandbox.SwitchStripeAccount()
	w.Advance("04-01")
	s.Subscription().Has(`{"card.last4": "4242", "paid_through": "04-01"}`)
	w.Sandbox.SwitchStripeAccount()
	w.Advance("04-01 01:00")
	s.Subscription().Has(`{"status": "active", "paid_through": "05-01"}`)

	must(t, w.Sandbox.DeleteCustomer(t.Context(), requestID(first)))
	s.Subscription().Has(`{"card": null}`)
	s.Buy("basic").Has(`{"status": "activated"}`)
}

func TestAChargeInFlightIsNotMadeAgainUnderAWrongKey(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	s.Buy("basic")
	w.Cards("processing")
	w.Advance("04-01")
	w.Sandbox.SwitchStripeAccount()
	w.Advance("04-01 06:00")
	request := w.Admin.Get("/subscription-upgrade-requests").Has(`{"items.0": {"kind": "renewal", "unresolved": true}}`).Text("items.0.id")
	w.Sandbox.SwitchStripeAccount()
	must(t, w.Sandbox.SettleCharge(t.Context(), ident.RequestID(request), sandbox.Success))
	s.Subscription().Has(`{"paid_through": "05-01"}`)
	w.Charged("10.00", "10.00")
}

func TestTheDebitThatIDEALLeavesRenewsThePlan(t *testing.T) {
	t.Parallel()
	for _, setUp := range []bool{false, true} {
		w, s := plain(t, "03-01", withTrial)
		page := s.Request("basic")
		if setUp {
			s.Post("/subscription/trial", `{"plan": "basic"}`).Is(201)
			page = s.Post("/subscription/setup-payment", "")
		}
		must(t, w.Sandbox.ChooseIDEAL(page.PaymentURL()))
		w.Pay(page)
		s.Subscription().Has(`{"card": {"brand": "sepa_debit", "last4": "3000"}, "auto_renew": true}`)
	}
}

func TestARemainderUnderStripesMinimumIsWaivedInEachCurrency(t *testing.T) {
	t.Parallel()
	for _, currency := range []money.Currency{"NZD", "MYR", "RON", "THB", "KRW"} {
		w, s := plain(t, "04-01", monthly("100", "200"), func(d *catalog.Document) { d.Currency, d.Addons = currency, nil })
		s.Buy("basic")
		w.Jump(map[bool]string{true: "04-28", false: "04-30 23:00"}[currency == "KRW"])
		upgradeTo(s, "plus").Has(`{"upgrade_request.lines.2.kind": "waived"}`)
	}
}

func TestARenewalForAMissingCustomerIsGivenUpAfterTwoWeeks(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := paid(w, "s1", "essential")
	w.Sandbox.SwitchStripeAccount()
	through(w, "04-01", "04-14")
	s.Subscription().Has(`{"auto_renew": true}`)
	w.Advance("04-15")
	s.Subscription().Has(`{"auto_renew": false, "card.provider": "stripe"}`)
}
