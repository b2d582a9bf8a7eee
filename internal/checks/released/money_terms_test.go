package released_test

import "testing"

// Terms that were given under the release hold, and give no more than the laws of money allow.

func TestARunningCouponDiscountsAnUpgradeAndItsPeriodsLeft(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "running-coupon")
	s.upgrade("professional", "12.50")
	for _, renewal := range []string{"05-01", "06-01", "07-01"} {
		s.w.Advance(renewal)
	}
	s.w.Charged("24.50", "12.50", "49.50", "49.50", "99.00")
	s.Kept("235.00")
}

func TestACouponThatAScheduledChangeRedeemedDiscountsItsPayment(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "scheduled-coupon")
	s.w.Advance("05-01")
	s.Subscription().Has(`{"status": "active", "plan.code": "essential", "credit": "0.00"}`)
	s.w.Advance("06-01")
	s.w.Charged("99.00", "24.50", "49.00")
	s.Kept("172.50")
	s.w.Register("other", "").Post("/subscription/upgrade-requests", `{"plan": "essential", "coupon": "ONCE"}`).Refused(400, "COUPON_INVALID", "used up")
}

func TestAScheduledChangeHappens(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "scheduled-change")
	s.w.Advance("05-01")
	s.Subscription().Has(`{"status": "active", "plan.code": "professional", "scheduled_change": null}`)
	s.Kept("298.00")
}

func TestTheStoreCanStillWithdrawTheChangeThatItScheduled(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "scheduled-change")
	s.Delete("/subscription/scheduled-change").Is(200)
	s.w.Advance("05-01")
	s.Kept("398.00")
}

func TestAnAgreedPriceHoldsUntilARevocation(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "agreed-price")
	s.w.Advance("05-01")
	s.Kept("1500.00")
	s.Admin.Post("/subscription/cancel", `{"reason": "ended"}`).Is(200)
	s.Request("enterprise").Refused(400, "PRICE_NOT_CONFIGURED")
}

// The release did not store which plan a gift displaced, so no card is charged on a guess.
func TestAGiftOfTheReleaseEndsAndLeavesTheCreditToBuyWith(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "gift-over-paid-time")
	s.w.Advance("04-25")
	s.Subscription().Has(`{"status": "expired", "credit": "476.61"}`)
	s.Pay(s.Post("/subscription/upgrade-requests", `{"plan": "essential", "price": "yearly"}`)).Has(`{"amount": "13.39"}`)
	s.Subscription().Has(`{"status": "active", "paid_through": "2028-04-25", "credit": "0.00"}`)
	s.Kept("503.39")
}

func TestAGiftThatEndedHasLeftNoPrice(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "gift-that-ended")
	s.Post("/subscription/change-plan", `{"plan": "enterprise"}`).Refused(400, "PRICE_NOT_CONFIGURED")
	s.Buy("essential")
	s.Kept("49.00")
}

func TestATrialWithACardConverts(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "trial-with-card")
	s.w.Advance("04-25")
	s.Subscription().Has(`{"status": "active", "period_start": "04-25", "paid_through": "05-25"}`)
	s.Kept("49.00")
}

func TestAPackUnderAYearlyPriceKeepsItsUnitsAndGrantsThemOnce(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "pack-on-yearly-price")
	s.Consume("orders", 500).Is(200).Has(`{"usage.orders.remaining": 0}`)
	s.w.Advance("05-01")
	s.Subscription().Has(`{"usage.orders": {"limit": 100, "current": 0}}`)
	s.Kept("500.00")
}

func TestImportedTimeCountsTowardsAnUpgrade(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "imported")
	s.Buy("professional").Has(`{"status": "activated", "amount": "25.00"}`)
	s.w.Advance("05-01")
	s.Kept("124.00")
}

func TestACustomerWhoLeftIsNotChargedAndCanReturn(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "left")
	s.w.Advance("05-05")
	s.w.Admin.Get("/stats").Has(`{"paying": 0, "churn.count": 0}`)
	s.Kept("49.00")
	s.Buy("essential")
	s.Subscription().Has(`{"status": "active", "period_start": "05-05", "paid_through": "06-05"}`)
	s.Kept("98.00")
}
