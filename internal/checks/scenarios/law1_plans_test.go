package scenarios_test

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
)

// Law 1, for plans: nothing paid is lost.

func TestARestartForfeitsOnlyTheCurrentMonthOfAYear(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", restarts)
	buyYear(s, "basic")
	w.Jump("03-02")
	preview := s.Post("/subscription/preview-change", `{"plan": "plus"}`)
	upgradeTo(s, "plus").Has(`{"subscription": {"period_start": "03-02", "paid_through": "2028-03-02"}}`)
	s.Kept("208.47") // 335 of 366 days are credited
	preview.Has(`{"amount_due": "108.47", "forfeits": [{"kind": "paid_time", "code": "basic", "from": "03-02", "until": "04-01"}]}`)
}

func TestARestartForfeitsAMonthlyPeriodAndThePreviewSaysSo(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", restarts)
	s.Buy("basic")
	s.Buy("basic")
	w.Jump("03-10")
	s.Post("/subscription/preview-change", `{"plan": "plus"}`).Has(`{"amount_due": "10.00",
		"forfeits": [{"kind": "paid_time", "code": "basic", "name": "basic", "from": "03-10", "until": "04-01"}]}`)
	upgradeTo(s, "plus")
	s.Kept("30.00")
}

func TestThePreviewNamesAssignedTimeThatAPurchaseEnds(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	s.Admin.Post("/subscription", `{"plan": "professional", "ends_at": "2028-03-01T00:00:00Z"}`).Is(201)
	w.Jump("03-10")
	s.Post("/subscription/preview-change", `{"plan": "business", "price": "monthly"}`).Has(`{"amount_due": "199.00",
		"forfeits": [{"kind": "assigned_time", "code": "professional", "name": "Professional", "from": "03-10", "until": "2028-03-01"}]}`)
}

func TestThePreviewNamesAPackThatEndsAndALimitThatIsHeldDown(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01")
	s.Buy("basic")
	s.Post("/subscription/preview-change", `{"plan": "plus"}`).Has(`{"forfeits": [], "held_down": []}`)
	buyAddon(s, `{"addon": "call_pack"}`)
	s.Admin.Put("/subscription/overrides", `{"features": {"seats": 2, "calls": 9000}}`).Is(200)
	w.Jump("04-16")
	s.Post("/subscription/preview-change", `{"plan": "plus"}`).Has(`{"held_down": ["seats"],
		"forfeits": [{"kind": "pack", "code": "call_pack", "from": "04-16", "until": "05-01"}]}`)
}

func TestARenewalThatACouponPaysNeedsNoCardAndNoReminder(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", noGrace, withCoupon(t, `{"code": "FREE3", "percent_off": "100", "payments": 3}`))
	s.Post("/subscription/upgrade-requests", `{"plan": "basic", "coupon": "FREE3"}`).Is(201).Has(`{"status": "activated"}`)
	through(w, "03-25", "03-31", "04-01", "04-24", "04-30", "05-01")
	noMailAbout(w, "renewal is due")
	s.Subscription().Has(`{"status": "active", "card": null, "period_start": "05-01", "paid_through": "06-01"}`)

	through(w, "05-25", "06-01")
	if reminders := mailAbout(w, "renewal is due"); len(reminders) != 1 {
		t.Errorf("the first renewal that costs money has %d reminders, want 1", len(reminders))
	}
	s.Subscription().Has(`{"status": "expired"}`)
	s.Kept("0.00")
}

func TestARenewalThatCreditPaysNeedsNoCardUntilItIsCanceled(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", monthly("10.00", "100.00"))
	dropCard(w, s.Buy("plus"))
	s.Admin.Post("/subscription/change-plan", `{"plan": "basic", "when": "now"}`).Has(`{"subscription.credit": "90.00"}`)
	through(w, "03-25", "03-31", "04-01")
	noMailAbout(w, "renewal is due")
	s.Subscription().Has(`{"status": "active", "paid_through": "05-01", "credit": "80.00"}`)

	s.Post("/subscription/cancel", "").Is(200)
	w.Advance("05-01")
	s.Subscription().Has(`{"access.allowed": false, "credit": "80.00"}`)
	s.Kept("100.00")
}

func TestAPaidPlanGoesOnAfterTheGiftThatDisplacedIt(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	buyYear(s, "essential")
	s.Admin.Post("/subscription", `{"plan": "business", "days": 14}`).Is(201).Has(`{"credit": "490.00"}`)
	w.Advance("03-15")
	s.Subscription().Has(`{"status": "active", "plan.code": "essential", "access.source": "paid", "paid_through": "2028-03-15", "credit": "0.00"}`)
	s.Kept("490.00")
}

func TestAfterAGiftTheCardPaysWhatCreditDoesNot(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01")
	s.Buy("basic")
	w.Jump("04-16")
	s.Admin.Post("/subscription", `{"plan": "plus", "days": 10}`).Is(201).Has(`{"credit": "5.00"}`)
	w.Advance("04-26")
	s.Subscription().Has(`{"status": "active", "plan.code": "basic", "paid_through": "05-26", "credit": "0.00"}`)
	w.Charged("10.00", "5.00")
}

func TestAnUpgradeThatIsPaidDaysLaterCreditsTheDaysBetween(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01")
	s.Buy("basic")
	w.Cards("processing")
	request := s.Post("/subscription/change-plan", `{"plan": "plus"}`).Has(`{"outcome": "processing"}`).Text("upgrade_request.id")
	w.Jump("04-07")
	must(t, w.Sandbox.SettleCharge(t.Context(), ident.RequestID(request), sandbox.Success))
	w.Charged("10.00", "10.00")
	s.Subscription().Has(`{"plan.code": "plus", "paid_through": "05-01", "credit": "2.00"}`)
	s.Admin.Post("/subscription/change-plan", `{"plan": "free", "when": "now"}`).Has(`{"subscription.credit": "18.00"}`)
}

func TestThePreviewNamesWaivedTimeThatAChangeEnds(t *testing.T) {
	t.Parallel()
	_, s := plain(t, "03-01")
	s.Buy("basic")
	s.Admin.Post("/subscription/change-plan", `{"plan": "basic", "price": "yearly", "when": "now", "waive": true}`).Has(`{"outcome": "applied"}`)
	s.Post("/subscription/preview-change", `{"plan": "plus", "price": "monthly"}`).Has(`{"forfeits": [{"kind": "assigned_time", "code": "basic", "until": "2028-03-01"}]}`)
}

func TestCreditThatArrivesInGraceRenewsThePlan(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01")
	dropCard(w, s.Buy("basic"))
	late := s.Post("/subscription/upgrade-requests", `{"plan": "plus", "price": "yearly"}`)
	w.Jump("05-02")
	w.Cards("declined")
	s.Pay(late).Has(`{"status": "credited"}`)
	w.Jump("05-20")
	s.Subscription().Has(`{"status": "active", "paid_through": "06-01", "credit": "180.00"}`)
}
