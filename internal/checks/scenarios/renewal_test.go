package scenarios_test

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

func TestEarlyRenewalsKeepThePeriodAndItsUsage(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "01-01")
	s := paid(w, "s1", "pro")
	s.Consume("messages", 70).Is(200)
	for _, day := range []string{"01-20", "01-21"} {
		w.Advance(day)
		s.Buy("pro").Has(`{"kind": "renewal"}`)
	}
	s.Subscription().Has(`{"paid_through": "04-01", "period_end": "02-01", "access.until": "04-01", "usage.messages.current": 70}`)
	s.Get("/billing/payments").Lists("kind", "plan_renewal", "plan_renewal", "plan_upgrade")
	w.Jump("02-01")
	s.Subscription().Has(`{"status": "active", "period_end": "03-01", "usage.messages.current": 0}`)
}

func TestAtMostTwelvePeriodsArePaidAhead(t *testing.T) {
	t.Parallel()
	s := paid(story.Start(t, "freemium", "01-01"), "s1", "pro")
	for range 12 {
		s.Buy("pro")
	}
	s.Subscription().Has(`{"paid_through": "2028-02-01"}`)
	s.Request("pro").Refused(409, "CONFLICT", "12")
}

func TestPeriodsAreCountedFromTheAnchor(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		preset, plan, price, from string
		ends                      []string
	}{
		{"freemium", "pro", "monthly", "01-31", []string{"02-28", "03-31", "04-30", "05-31", "06-30"}},
		{"modules", "courses_basic", "monthly", "2022-12-31", []string{
			"2023-01-31", "2023-02-28", "2023-03-31", "2023-04-30", "2023-05-31", "2023-06-30", "2023-07-31",
			"2023-08-31", "2023-09-30", "2023-10-31", "2023-11-30", "2023-12-31", "2024-01-31", "2024-02-29",
		}},
		{"modules", "courses_basic", "quarterly", "2022-12-31", []string{"2023-03-31", "2023-06-30", "2023-09-30", "2023-12-31"}},
		{"modules", "courses_basic", "yearly", "2020-02-29", []string{"2021-02-28", "2022-02-28", "2023-02-28", "2024-02-29"}},
	} {
		w := story.Start(t, c.preset, c.from)
		s := w.Register("s1", "")
		s.Pay(s.Post("/subscription/upgrade-requests", `{"plan": %q, "price": %q}`, c.plan, c.price))
		for _, end := range c.ends {
			if s.Subscription().Has(`{"status": "active", "period_end": %q}`, end).Text("auto_renew") == "false" {
				s.Buy(c.plan)
			}
			w.Advance(end)
		}
	}
}

func TestCancelFallsBackAndGraceIsTheNextPeriod(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	a, b := paid(w, "a", "pro"), paid(w, "b", "pro")
	b.Consume("messages", 900).Is(200)
	w.Jump("03-10")
	a.Post("/subscription/cancel", `{"reason": "too dear"}`).Is(200).Has(`{"status": "canceled", "canceled_at": "03-10", "plan.code": "pro"}`)

	w.Jump("04-01")
	a.Subscription().Has(`{"status": "canceled", "plan.code": "free", "access": {"allowed": true, "source": "fallback", "until": null}, "period_start": "04-01"}`)
	b.Subscription().Has(`{"status": "grace", "plan.code": "pro", "grace_ends_at": "04-08", "access.until": "04-08", "paid_through": "04-01", "usage.messages.current": 0}`)
	b.Consume("messages", 60).Is(200)

	w.Jump("04-03")
	b.Buy("pro")
	b.Subscription().Has(`{"status": "active", "period_start": "04-01", "paid_through": "05-01", "grace_ends_at": null, "usage.messages.current": 60}`)
}

func TestCancelInGraceEndsAccessAtOnce(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	s := paid(w, "s1", "pro")
	w.Jump("04-02")
	s.Post("/subscription/cancel", "").Has(`{"status": "canceled", "plan.code": "free"}`)
	s.Post("/subscription/reactivate", "").Refused(400, "NO_ACTIVE_SUBSCRIPTION")
}

func TestTimeWithoutAccessIsNeverBilled(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "2026-12-10")
	s := paid(w, "s1", "pro")
	w.Jump("06-01")
	s.Subscription().Has(`{"status": "past_due", "plan.code": "free", "access.source": "fallback", "period_start": "05-17"}`)
	s.Buy("pro")
	s.Subscription().Has(`{"status": "active", "period_start": "06-01", "period_end": "07-01"}`)
}

func TestAFreePlanIsNeitherBoughtNorCanceled(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	s := w.Register("s1", "")
	s.Consume("messages", 50).Is(200)
	s.Request("free").Refused(409, "ALREADY_SUBSCRIBED")
	s.Post("/subscription/change-plan", `{"plan": "free"}`).Refused(409, "ALREADY_SUBSCRIBED")
	s.Post("/subscription/cancel", "").Refused(409, "CONFLICT", "free plan")
	s.Do("send_message").Refused(422, "LIMIT_REACHED")

	w.Jump("2030-03-10")
	s.Do("send_message").Is(200).Has(`{"usage.messages": {"current": 1, "resets_at": "2030-04-01"}}`)
	s.Get("/subscription/history").Has(`{"items": [{"type": "subscription.period_started", "periods": 36}, {"type": "subscription.activated"}]}`)
}

func TestALostChargeAndOverlappingSweepsChargeOnce(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := paid(w, "s1", "essential")
	w.Cards("timeout_after_charge")
	w.Jump("04-01")
	race(t, 3, map[int]int{0: 3}, func(int) story.Reply {
		if err := w.Sweep(t.Context()); err != nil {
			t.Error(err)
		}
		return story.Reply{}
	})
	w.Advance("04-02")
	w.Charged("49.00", "49.00")
	s.Subscription().Has(`{"status": "active", "paid_through": "05-01"}`)
	s.Get("/billing/invoices").Lists("total", "49.00", "49.00")
}

func TestAChargeWhoseOutcomeIsUnknownIsLookedUpAndNeverRepeated(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := paid(w, "s1", "essential")
	w.Cards("processing")
	w.Advance("04-01")
	s.Subscription().Has(`{"status": "active", "access.allowed": true}`)
	s.Post("/subscription/cancel", "").Is(200)
	w.Sandbox.ForgetIdempotencyKeys()
	w.Advance("04-03")

	attempt, err := w.App.Table.Load(t.Context(), ident.Account{Store: "s1"}, "main")
	must(t, err)
	must(t, w.Sandbox.SettleCharge(t.Context(), attempt.Subscription.Attempt, sandbox.Success))
	s.Subscription().Has(`{"status": "canceled", "access.allowed": true, "period_start": "04-03", "paid_through": "05-03", "auto_renew": false}`)
	w.Advance("06-01")
	w.Charged("49.00", "49.00")
}

func TestADeclineStartsGraceWithRetries(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := paid(w, "s1", "essential")
	w.Cards("declined")
	for day, attempts := range []int{1, 2, 2, 3, 3, 4, 4} {
		w.Advance("04-0" + string(rune('1'+day)))
		s.Subscription().Has(`{"status": "grace", "grace_ends_at": "04-08"}`)
		if got := len(s.Get("/billing/payments").Column("id")) - 1; got != attempts {
			t.Fatalf("%d days after the end of paid time there are %d attempts, want %d", day, got, attempts)
		}
	}
	w.Advance("04-08")
	s.Subscription().Has(`{"status": "past_due", "access.allowed": false, "auto_renew": false}`)
	w.Cards("success")
	w.Advance("06-01")
	w.Charged("49.00")
}

func TestARetryThatSucceedsKeepsTheAnchor(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := paid(w, "s1", "essential")
	w.Cards("declined")
	w.Advance("04-01")
	s.Consume("orders", 9).Is(200)
	w.Cards("success")
	w.Advance("04-02")
	s.Subscription().Has(`{"status": "active", "period_start": "04-01", "paid_through": "05-01", "usage.orders.current": 9}`)
}

func TestAFinalDeclineIsNotRetriedAndIsPaidByLink(t *testing.T) {
	t.Parallel()
	for _, outcome := range []string{"stolen_card", "authentication_required"} {
		w := story.Start(t, "marketplace", "03-01")
		s := paid(w, "s1", "essential")
		w.Cards(outcome)
		w.Advance("04-01")
		w.Cards("success")
		w.Advance("04-07")
		s.Get("/billing/payments").Lists("status", "failed", "succeeded")
		s.Buy("essential")
		s.Subscription().Has(`{"status": "active", "paid_through": "05-01"}`)
		w.Advance("05-01")
		w.Charged("49.00", "49.00", "49.00")
	}
}

func TestWithoutGraceADeclineEndsAccessAndALateRetryStartsAfresh(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	s := paid(w, "s1", "courses_basic")
	w.Cards("declined")
	w.Advance("04-01")
	s.Subscription().Has(`{"status": "past_due", "access.allowed": false}`)
	w.Cards("success")
	w.Advance("04-02")
	s.Subscription().Has(`{"status": "active", "period_start": "04-02", "paid_through": "05-02"}`)
}

func TestWithNoSweepAccessWaitsADayForTheChargeAndNoLonger(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	s := paid(w, "s1", "courses_basic")
	s.Consume("downloads", 10).Is(200)
	w.Jump("04-01 23:59")
	s.Consume("downloads", 1).Is(200).Has(`{"usage.downloads.current": 1}`)
	s.Subscription().Has(`{"status": "active"}`)
	w.Jump("04-02")
	s.Consume("downloads", 1).Refused(403, "SUBSCRIPTION_INACTIVE")
	w.Charged("10.00")

	w.Advance("06-20")
	w.Charged("10.00", "10.00")
	s.Subscription().Has(`{"status": "active", "period_start": "06-20", "paid_through": "07-20"}`)
}

func TestCancelAndReactivateChargeNothing(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := paid(w, "s1", "professional")
	s.Post("/subscription/reactivate", "").Refused(400, "SUBSCRIPTION_NOT_CANCELED")
	w.Advance("03-10")
	s.Post("/subscription/cancel", "").Has(`{"status": "canceled", "auto_renew": false}`)
	w.Advance("03-20")
	s.Post("/subscription/reactivate", "").Has(`{"status": "active", "canceled_at": null, "auto_renew": true, "paid_through": "04-01"}`)
	w.Charged("99.00")
	w.Advance("04-01")
	w.Charged("99.00", "99.00")
	s.Subscription().Has(`{"paid_through": "05-01"}`)
}

func TestACardChangedAtTheGatewayIsPickedUp(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	s.Post("/billing/portal", "").Refused(409, "CONFLICT", "setup-payment")
	request := ident.RequestID(s.Buy("essential").Text("id"))
	if s.Post("/billing/portal", "").Is(200).Text("url") == "" {
		t.Error("there is no link to the portal")
	}
	w.Cards("stolen_card")
	w.Advance("04-01")
	w.Cards("success")
	must(t, w.Sandbox.ChangeCard(t.Context(), request))
	w.Advance("04-02")
	s.Subscription().Has(`{"status": "active", "paid_through": "05-01"}`)

	must(t, w.Sandbox.RemoveCard(t.Context(), request))
	s.Subscription().Has(`{"auto_renew": false, "card": null}`)
	w.Advance("05-01")
	s.Subscription().Has(`{"status": "grace"}`)
	w.Charged("49.00", "49.00")
}

func TestATermKeepsTheGraceThatItWasBoughtUnder(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	s := paid(w, "s1", "pro")
	editCatalog(w, func(d *catalog.Document) { d.Modules[0].GraceDays, d.Modules[0].FallbackPlan = 0, "" })
	w.Jump("04-07")
	s.Subscription().Has(`{"status": "grace"}`)
	w.Jump("04-08")
	s.Subscription().Has(`{"status": "past_due", "access.source": "fallback"}`)
}

func TestAMonthlyQuotaResetsOnAYearlyPrice(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "01-31")
	s := w.Register("s1", "")
	s.Pay(s.Post("/subscription/upgrade-requests", `{"plan": "essential", "price": "yearly"}`)).Has(`{"amount": "490.00"}`)
	for _, end := range []string{"02-28", "03-31", "04-30"} {
		s.Consume("orders", 100).Is(200).Has(`{"usage.orders.resets_at": %q}`, end)
		s.Do("create_order").Is(422)
		w.Jump(end)
	}
	s.Subscription().Has(`{"period_end": "2028-01-31"}`)
	s.Get("/subscription/usage/history").Lists("usage.orders.current", "100", "100", "100")
}
