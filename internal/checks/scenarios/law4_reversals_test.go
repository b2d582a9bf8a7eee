package scenarios_test

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// Law 4: a reversal undoes only its own payment.

func TestRefundingAnUpgradeReturnsToThePlanBeforeIt(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", yearly("120.00", "240.00"))
	buyYear(s, "basic")
	upgradeTo(s, "plus").Has(`{"upgrade_request.amount": "120.00"}`)
	refund(s, "null", true).Is(200).Has(`{"amount": "120.00"}`)
	s.Subscription().Has(`{"plan.code": "basic", "access": {"allowed": true, "until": "2028-03-01"}, "credit": "0.00"}`)
	w.Advance("2028-02-29")
	s.Consume("calls", 1).Is(200).Has(`{"usage.calls.limit": 100}`)
	s.Kept("120.00")
}

func TestAChargebackOfAnUpgradeReturnsToThePlanBeforeIt(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01")
	s.Buy("basic")
	w.Jump("04-16")
	upgrade := upgradeTo(s, "plus").Text("upgrade_request.id")
	w.Jump("04-20")
	must(t, w.Sandbox.Dispute(t.Context(), ident.RequestID(upgrade)))
	s.Subscription().Has(`{"plan.code": "basic", "access": {"allowed": true, "until": "05-01"}, "credit": "0.00", "card": null}`)
	s.Kept("10.00")
}

func TestRefundingAPeriodPaidAheadLeavesTheOneInForce(t *testing.T) {
	t.Parallel()
	_, s := plain(t, "03-01")
	s.Buy("basic")
	refundPayment(s, s.Buy("basic").Text("payment_id"), true)
	s.Subscription().Has(`{"access": {"allowed": true, "until": "04-01"}, "credit": "0.00"}`)
	s.Kept("10.00")
}

func TestRefundingAPeriodThatIsOverLeavesTheOneInForce(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	march := s.Buy("basic").Text("payment_id")
	w.Advance("04-01")
	refundPayment(s, march, true)
	s.Subscription().Has(`{"access": {"allowed": true, "until": "05-01"}, "credit": "0.00"}`)
	s.Kept("10.00")
}

func TestRefundingAPlanTurnsItsAddonsTimeIntoCredit(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01")
	plan := s.Buy("basic").Text("payment_id")
	buyAddon(s, `{"addon": "seat"}`)
	w.Jump("04-16")
	refundPayment(s, plan, true)
	s.Subscription().Has(`{"access.allowed": false, "credit": "2.50"}`)
	s.Kept("5.00")
}

func TestRefundingAPaymentThatOnlyBecameCreditEndsNoAccess(t *testing.T) {
	t.Parallel()
	_, s := plain(t, "03-01")
	lower := s.Request("basic")
	s.Buy("plus")
	refundPayment(s, s.Pay(lower).Has(`{"status": "credited"}`).Text("payment_id"), true)
	s.Subscription().Has(`{"plan.code": "plus", "access": {"allowed": true, "until": "04-01"}, "credit": "0.00"}`)
	s.Kept("20.00")
}

func TestAnUpgradeIsPaidForByTheEarliestPeriods(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01")
	april, _, june := s.Buy("basic").Text("payment_id"), s.Buy("basic"), s.Buy("basic").Text("payment_id")
	w.Jump("04-16")
	upgradeTo(s, "plus").Has(`{"subscription.credit": "15.00"}`)
	refundPayment(s, june, true)
	s.Subscription().Has(`{"plan.code": "plus", "access.allowed": true, "credit": "5.00"}`)
	refundPayment(s, april, true)
	s.Subscription().Has(`{"access.allowed": false, "credit": "10.00"}`)
}

func TestEndingAccessStopsAChargeThatIsStillDue(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01")
	payment := s.Buy("basic").Text("payment_id")
	w.Jump("05-10")
	refundPayment(s, payment, true)
	w.Advance("05-11")
	w.Charged("10.00")
}

func TestTheHistoryShowsAccessThatARefundOfSpentCreditShortens(t *testing.T) {
	t.Parallel()
	_, s := plain(t, "03-01")
	lower := s.Request("basic")
	s.Buy("plus")
	credited := s.Pay(lower).Has(`{"status": "credited"}`).Text("payment_id")
	s.Buy("plus").Has(`{"amount": "10.00"}`)
	s.Post("/subscription/cancel", "").Is(200)
	refundPayment(s, credited, true)
	s.Subscription().Has(`{"access.until": "04-01", "credit": "10.00"}`)
	s.Get("/subscription/history").Has(`{"items.0.after.access.until": "04-01"}`)
	s.Kept("30.00")
}

func TestUndoingAnUpgradeRestoresItsCouponPeriodAndACancellation(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01", withCoupon(t, `{"code": "HALF", "percent_off": "50", "payments": 3}`))
	s.Pay(s.Post("/subscription/upgrade-requests", `{"plan": "basic", "coupon": "HALF"}`))
	s.Post("/subscription/cancel", "").Is(200)
	w.Jump("04-25")
	refundPayment(s, buyYear(s, "plus").Text("payment_id"), true)
	s.Subscription().Has(`{"plan.code": "basic", "status": "canceled"}`)
	s.Post("/subscription/reactivate", "").Is(200)
	through(w, "05-01", "06-01", "07-01")
	w.Charged("5.00", "99.00", "5.00", "5.00", "10.00")
}
