package scenarios_test

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// Law 2, for gifts, grace and an admin's terms: nothing is free by accident.

func TestAGiftLeavesNoPriceBehind(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	s.Admin.Post("/subscription", `{"plan": "enterprise", "custom_amount": "0", "days": 30}`).Is(201)
	w.Advance("03-31")
	s.Post("/subscription/change-plan", `{"plan": "enterprise"}`).Refused(400, "PRICE_NOT_CONFIGURED")
	s.Request("enterprise").Refused(400, "PRICE_NOT_CONFIGURED")
	s.Subscription().Has(`{"access.allowed": false}`)
}

func TestAnAgreedPriceEndsAtARevocation(t *testing.T) {
	t.Parallel()
	_, s := plain(t, "03-01")
	s.Admin.Post("/subscription", `{"plan": "plus", "custom_amount": "7.00"}`).Is(201)
	s.Buy("plus").Has(`{"amount": "7.00"}`)
	s.Admin.Post("/subscription/cancel", `{"reason": "fraud"}`).Is(200)
	s.Request("plus").Is(201).Has(`{"amount": "20.00"}`)
}

func TestAnAgreedPriceEndsAtAnAssignmentAtAListedPrice(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	s.Admin.Post("/subscription", `{"plan": "plus", "custom_amount": "7.00"}`).Is(201)
	s.Admin.Post("/subscription", `{"plan": "plus", "price": "monthly"}`).Is(201)
	s.Request("plus").Is(201).Has(`{"amount": "20.00"}`)
	w.Advance("04-10")
	s.Request("plus").Is(201).Has(`{"amount": "20.00"}`)
}

func TestAStoreCannotWithdrawOrReplaceWhatAnAdminScheduled(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", monthly("30.00", "50.00"))
	s.Buy("basic")
	s.Admin.Post("/subscription/change-plan", `{"plan": "plus", "when": "next_period"}`).Has(`{"outcome": "scheduled"}`)
	s.Delete("/subscription/scheduled-change").Refused(409, "CONFLICT")
	s.Post("/subscription/change-plan", `{"plan": "basic", "price": "yearly"}`).Refused(409, "CONFLICT")
	w.Advance("04-01")
	w.Charged("30.00", "50.00")
}

func TestCancelingAndReactivatingDoesNotShedWhatAnAdminScheduled(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", monthly("30.00", "50.00"))
	s.Buy("basic")
	s.Admin.Post("/subscription/change-plan", `{"plan": "plus", "when": "next_period"}`).Has(`{"outcome": "scheduled"}`)
	s.Post("/subscription/cancel", "").Is(200)
	s.Post("/subscription/reactivate", "").Is(200)
	w.Advance("04-01")
	w.Charged("30.00", "50.00")
}

func TestAWaivedUpgradeEarnsNoGraceOnTheHigherPlan(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	dropCard(w, s.Buy("essential"))
	w.Jump("03-31 22:00")
	upgradeTo(s, "business")
	w.Advance("04-01")
	s.Subscription().Has(`{"status": "grace", "plan.code": "essential", "usage.orders.limit": 100}`)
	w.Charged("49.00")
}

func TestGraceIsOnTheHigherPlanOnlyIfThatWasPaidForAsLong(t *testing.T) {
	t.Parallel()
	for upgraded, plan := range map[string]string{"04-24": "plus", "04-24 00:00:01": "basic"} {
		w, s := plain(t, "04-01")
		s.Buy("basic")
		w.Jump(upgraded)
		upgradeTo(s, "plus")
		w.Cards("declined")
		w.Advance("05-01")
		s.Subscription().Has(`{"status": "grace", "plan.code": %q}`, plan)
	}
}

func TestMigrationReachesAPlanThatWasFree(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	upgradeTo(s, "free")
	w.Jump("03-10")
	editCatalog(w, func(d *catalog.Document) { d.Plans[2].Prices[0].Amount = "5.00" })
	w.Admin.Post("/subscription-plans/free/migrate", "").Is(200)
	w.Advance("03-31")
	s.Subscription().Has(`{"status": "active", "access.allowed": true}`)
	through(w, "04-01", "04-08")
	s.Subscription().Has(`{"access.allowed": false}`)
	s.Buy("free").Has(`{"status": "activated", "amount": "5.00"}`)
}

func TestACouponIsRedeemedByTheFirstPaymentThatItDiscounts(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", withCoupon(t, `{"code": "ONCE", "percent_off": "50", "max_redemptions": 1}`))
	s.Buy("plus")
	const order = `{"plan": "basic", "coupon": "ONCE"}`
	s.Post("/subscription/change-plan", order).Has(`{"outcome": "scheduled"}`)
	s.Delete("/subscription/scheduled-change").Is(200)
	other := w.Register("other", "")
	other.Post("/subscription/preview-change", order).Is(200).Has(`{"amount_due": "5.00"}`)

	s.Post("/subscription/change-plan", order).Has(`{"outcome": "scheduled"}`)
	w.Advance("04-01")
	w.Charged("20.00", "5.00")
	other.Post("/subscription/upgrade-requests", order).Refused(400, "COUPON_INVALID", "used up")
}

func TestACouponAppliesOnlyToItsPlansAndPrices(t *testing.T) {
	t.Parallel()
	_, s := plain(t, "03-01", withCoupon(t, `{"code": "YEAR", "percent_off": "50", "plans": ["plus"], "prices": ["yearly"]}`))
	const order = `{"plan": %q, "price": %q, "coupon": "YEAR"}`
	s.Post("/subscription/upgrade-requests", order, "basic", "yearly").Refused(400, "COUPON_INVALID")
	s.Post("/subscription/upgrade-requests", order, "plus", "monthly").Refused(400, "COUPON_INVALID")
	s.Post("/subscription/upgrade-requests", order, "plus", "yearly").Is(201).Has(`{"amount": "100.00"}`)
}

func TestARunningCouponDoesNotFollowAnUpgradeOutOfItsPlans(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", withCoupon(t, `{"code": "BASIC", "percent_off": "50", "payments": 3, "plans": ["basic"]}`))
	s.Pay(s.Post("/subscription/upgrade-requests", `{"plan": "basic", "coupon": "BASIC"}`))
	upgradeTo(s, "plus")
	w.Advance("04-01")
	w.Charged("5.00", "15.00", "20.00")
}

func TestUpgradesDoNotStretchACouponOverMorePeriods(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		payments, upgradeOn string
		charged             []string
	}{
		{"1", "04-25", []string{"16.00", "20.00", "20.00"}},
		{"2", "04-25", []string{"20.00", "20.00"}},
		{"2", "04-16", []string{"20.00"}},
	} {
		w, s := plain(t, "04-01", restarts, withCoupon(t, `{"code": "FREE", "percent_off": "100", "payments": `+c.payments+`}`))
		s.Post("/subscription/upgrade-requests", `{"plan": "basic", "coupon": "FREE"}`).Is(201)
		s.Pay(s.Post("/subscription/setup-payment", ""))
		w.Jump(c.upgradeOn)
		upgradeTo(s, "plus")
		through(w, "05"+c.upgradeOn[2:], "06"+c.upgradeOn[2:])
		w.Charged(c.charged...)
	}
}

func TestAPageOpenedBeforehandDoesNotUndoAnAdminsTerms(t *testing.T) {
	t.Parallel()
	for name, order := range map[string]struct {
		path, body string
		status     int
	}{
		"revoked":            {"/subscription/cancel", `{"reason": "fraud"}`, 200},
		"assigned as listed": {"/subscription", `{"plan": "basic"}`, 201},
		"a price scheduled":  {"/subscription/change-plan", `{"plan": "basic", "custom_amount": "30.00", "when": "next_period"}`, 200},
		"a plan scheduled":   {"/subscription/change-plan", `{"plan": "plus", "when": "next_period"}`, 200},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			_, s := plain(t, "04-01")
			s.Admin.Post("/subscription", `{"plan": "basic", "custom_amount": "1.00"}`).Is(201)
			page := s.Request("basic").Has(`{"amount": "1.00"}`)
			s.Admin.Post(order.path, order.body).Is(order.status)
			s.Pay(page).Has(`{"status": "credited"}`)
		})
	}
}

func TestAnAdminsChangeWaitsAgainIfItsPaymentGoesBack(t *testing.T) {
	t.Parallel()
	_, s := plain(t, "04-01")
	s.Buy("basic")
	s.Admin.Post("/subscription/change-plan", `{"plan": "plus", "when": "next_period"}`).Is(200)
	refundPayment(s, s.Buy("plus").Text("payment_id"), true)
	s.Post("/subscription/reactivate", "").Has(`{"scheduled_change": {"plan": "plus", "paid": false, "by_admin": true}}`)
}

func TestANewPeriodThatIsPaidDaysLaterIsNotCreditedTimeThatWasUsed(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01", yearly("100.00", "366.00"))
	s.Buy("basic")
	page := s.Post("/subscription/upgrade-requests", `{"plan": "plus", "price": "yearly"}`).Has(`{"amount": "356.00"}`)
	w.Jump("04-16")
	s.Pay(page).Has(`{"status": "activated"}`)
	s.Subscription().Has(`{"paid_through": "2028-04-01", "credit": "10.00"}`) // 15 days of Plus, less 15 of Basic
}

func TestAWaivedUpgradeFromAFreePlanEarnsNoGrace(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	free, fellBack := w.Register("free", ""), paid(w, "fell-back", "pro")
	fellBack.Post("/subscription/cancel", "").Is(200)
	w.Jump("04-01")
	for _, s := range []story.Store{free, fellBack} {
		s.Admin.Post("/subscription/change-plan", `{"plan": "pro", "when": "now", "waive": true}`).Has(`{"outcome": "applied"}`)
	}
	w.Jump("05-01")
	for _, s := range []story.Store{free, fellBack} {
		s.Subscription().Has(`{"plan.code": "free"}`)
	}
}
