package scenarios_test

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
)

func TestFromTrialToLimitToPaidToExpired(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", `{"name": "Dates & Co"}`)
	s.Subscription().Has(`{"status": "trialing", "plan.code": "free_trial", "trial_ends_at": "03-15", "access": {"allowed": true, "source": "trial", "until": "03-15"}}`)
	s.Consume("orders", 50).Is(200).Has(`{"allowed": true, "usage": [{"code": "orders", "limit": 50, "current": 50, "remaining": 0, "resets_at": "03-15"}]}`)
	s.Do("create_order").Refused(422, "LIMIT_REACHED").Has(`{"context": {"resource": "orders", "current_usage": 50, "max_usage": 50,
		"primary_upgrade": {"type": "plan", "code": "starter", "amount": "25000", "currency": "IQD"}, "secondary_upgrade": null}}`)

	w.Jump("03-05")
	s.Buy("starter").Has(`{"status": "activated", "kind": "plan", "amount": "25000", "provider": "qicard", "paid_at": "03-05"}`)
	s.Do("create_order").Is(200).Has(`{"usage.orders": {"limit": 300, "current": 1}}`)
	s.Subscription().Has(`{"status": "active", "period_start": "03-05", "period_end": "04-04", "paid_through": "04-04", "trial_ends_at": null, "credit": "0"}`)
	w.Charged("25000")

	w.Advance("04-04")
	s.Do("write").Refused(403, "SUBSCRIPTION_INACTIVE")
	s.Get("/subscription/history").Lists("type", "subscription.access_ended", "payment.succeeded", "subscription.activated", "subscription.trial_started")
}

func TestRegisteringTwiceGivesOneTrialThatEndsWithNoSweep(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	id := s.Subscription().Text("id")
	w.Jump("03-02")
	w.Host.Put("/stores/s1", `{}`).Is(200).Has(`{"store_id": "s1", "merchant_id": null, "subscriptions": [{"id": %q, "trial_ends_at": "03-15"}]}`, id)

	w.Jump("03-14 23:59:59")
	s.Do("write").Is(200)
	w.Jump("03-15")
	s.Do("write").Refused(403, "SUBSCRIPTION_INACTIVE", "expired").Has(`{"context.primary_upgrade.code": "starter"}`)
	s.Subscription().Has(`{"id": %q, "status": "expired", "access": {"allowed": false, "source": null}}`, id)
	w.Host.Put("/stores/s1", `{"signup": true}`).Is(200).Has(`{"subscriptions": [{"status": "expired"}]}`)
}

func TestRacingRegistrationsMakeOneStore(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	race(t, 8, map[int]int{201: 1, 200: 7}, func(int) story.Reply { return w.Host.Put("/stores/s1", "") })
	w.Store("s1").Get("/subscription/history").Lists("type", "subscription.trial_started")
}

func TestALateReadDatesTheChangeAtItsBoundary(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	s.Consume("orders", 7).Is(200)
	s.Consume("products", 3).Is(200)
	w.Jump("09-01")
	s.Get("/subscription/history").Has(`{"items": [
		{"type": "subscription.access_ended", "at": "03-15", "actor": "system", "sequence": 2,
		 "before": {"status": "trialing", "access.allowed": true}, "after": {"status": "expired", "access.allowed": false}},
		{"type": "subscription.trial_started", "at": "03-01", "before.status": null}]}`)
	s.Get("/subscription/usage/history").Has(`{"items": [{"period_start": "03-01", "period_end": "03-15", "plan": "free_trial",
		"usage": [{"code": "orders", "current": 7, "limit": 50}]}]}`)
	s.Buy("starter")
	s.Subscription().Has(`{"usage.orders.current": 0, "usage.products.current": 3}`)
}

func TestSignupCanBeDeclinedOrPickAPlan(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	none := w.Register("none", `{"signup": false}`)
	none.Get("/subscription").Refused(404, "NOT_FOUND")
	none.Do("create_order").Refused(403, "NO_SUBSCRIPTION")
	none.Get("/billing/summary").Is(200).Has(`{"subscription": null, "entitlements": {"plan": null, "access.allowed": false}, "addons": [], "payments": []}`)

	w.Register("picked", `{"plan": "business"}`).Subscription().Has(`{"status": "trialing", "plan.code": "business", "trial_ends_at": "03-15"}`)
	w.Host.Put("/stores/x", `{"plan": "enterprise"}`).Refused(400, "TRIAL_NOT_OFFERED")
	w.Host.Put("/stores/x", `{"plan": "gold"}`).Refused(404, "PLAN_NOT_FOUND")
	w.Admin.Get("/stores/x").Refused(404, "NOT_FOUND")
}

func TestEachModuleHasOneTrialForEver(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	s := w.Register("s1", "")
	s.Post("/subscription/trial", `{"plan": "signals_max"}`).Refused(400, "TRIAL_NOT_OFFERED")
	s.Post("/subscription/trial", `{"plan": "courses_basic"}`).Is(201).Has(`{"module": "courses", "status": "trialing", "trial_ends_at": "03-08"}`)
	s.Post("/subscription/cancel", "").Is(200).Has(`{"status": "canceled", "access": {"allowed": true, "until": "03-08"}}`)
	w.Advance("03-09")
	s.Request("courses_basic").Is(201)
	w.Advance("03-12")

	s.Post("/subscription/trial", `{"plan": "courses_plus"}`).Refused(409, "TRIAL_ALREADY_USED")
	s.Post("/subscription/trial", `{"plan": "signals_basic"}`).Is(201).Has(`{"module": "signals", "trial_ends_at": "03-15"}`)
	s.Consume("alerts", 1).Is(200)
	s.Consume("downloads", 1).Refused(403, "SUBSCRIPTION_INACTIVE")
	s.Get("/subscription?module=signals").Has(`{"plan.code": "signals_basic"}`)
	s.Get("/subscription?module=signal").Refused(400, "INVALID_REQUEST", "signals")
}

func TestAPayingAccountCannotStartATrial(t *testing.T) {
	t.Parallel()
	s := story.Start(t, "modules", "03-01").Register("s1", "")
	s.Buy("courses_basic")
	s.Post("/subscription/trial", `{"plan": "courses_plus"}`).Refused(409, "ALREADY_SUBSCRIBED")
}

func TestChangingPlanOnATrialIsFreeAndKeepsItsEnd(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	s.Consume("orders", 100).Is(200)
	w.Jump("03-05")
	s.Post("/subscription/change-plan", `{"plan": "business"}`).Is(200).Has(`{"outcome": "applied", "upgrade_request": null,
		"subscription": {"status": "trialing", "plan.code": "business", "trial_ends_at": "03-15", "usage.orders": {"current": 100, "limit": 2000}}}`)
	w.Charged()
}

func TestASavedCardKeepsTheTrialAndPaysAtItsEnd(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	s.Pay(s.Post("/subscription/setup-payment", "")).Has(`{"kind": "payment_method", "status": "activated", "amount": "0.00"}`)
	s.Subscription().Has(`{"status": "trialing", "auto_renew": true, "card.provider": "stripe"}`)
	w.Advance("03-14")
	w.Charged()
	w.Advance("03-15")
	w.Charged("49.00")
	s.Subscription().Has(`{"status": "active", "access.source": "paid", "period_start": "03-15", "paid_through": "04-15"}`)
}

func TestAnUnpaidFirstPurchaseLeavesNoSubscription(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	s := w.Register("s1", "")
	s.Request("courses_basic").Is(201)
	s.Subscription().Has(`{"status": "pending_payment", "access.allowed": false, "plan.code": "courses_basic"}`)
	s.Consume("downloads", 1).Refused(403, "SUBSCRIPTION_INACTIVE")
	w.Jump("03-02")
	s.Get("/subscription").Refused(404, "NOT_FOUND")
}
