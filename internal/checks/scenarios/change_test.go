package scenarios_test

import (
	"sync"
	"sync/atomic"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

func TestAnUpgradeIsProrated(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "04-01")
	s := paid(w, "s1", "courses_basic")
	s.Consume("downloads", 8).Is(200)
	w.Jump("04-16")
	lines := `[{"kind": "plan", "amount": "10.00"}, {"kind": "unused", "amount": "-5.00"}]`
	s.Post("/subscription/preview-change", `{"plan": "courses_plus"}`).Is(200).Has(`{"direction": "upgrade", "effective_at": "04-16",
		"amount_due": "5.00", "currency": "USD", "lines": %s, "gains": ["live_classes", "downloads"], "loses": [], "over_limit": []}`, lines)
	for range 2 {
		s.Keyed("k").Post("/subscription/change-plan", `{"plan": "courses_plus"}`).Is(200).Has(`{"outcome": "applied",
			"upgrade_request": {"status": "activated", "amount": "5.00", "lines": %s},
			"subscription": {"plan.code": "courses_plus", "period_start": "04-01", "period_end": "05-01", "usage.downloads": {"current": 8, "limit": 100}}}`, lines)
	}
	w.Advance("05-01")
	w.Charged("10.00", "5.00", "20.00")
}

func TestProrationGoesByTheSecond(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ start, at, charge, credit string }{
		{"02-01", "02-18 19:14:48", "7.28", "-3.64"},  // 881,112 of 2,419,200 seconds left
		{"2011-02-01", "2011-02-16", "9.29", "-4.64"}, // 13/28
		{"2012-02-01", "2012-02-16", "9.66", "-4.83"}, // 14/29
	} {
		w := story.Start(t, "modules", c.start)
		s := paid(w, "s1", "courses_basic")
		w.Jump(c.at)
		s.Post("/subscription/preview-change", `{"plan": "courses_plus"}`).Has(`{"lines": [{"amount": %q}, {"amount": %q}]}`, c.charge, c.credit)
	}
}

func TestADeclinedUpgradeLeavesTheOldPlanWhole(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "04-01")
	s := paid(w, "s1", "courses_basic")
	w.Jump("04-16")
	before := string(s.Subscription().Body)
	w.Cards("declined")
	change := s.Post("/subscription/change-plan", `{"plan": "courses_plus"}`).Is(200).Has(`{"outcome": "payment_required", "upgrade_request.amount": "5.00"}`)
	s.Subscription().Has(before)
	s.Consume("live_classes", 1).Refused(403, "FEATURE_NOT_IN_PLAN")

	w.Jump("04-16 00:30")
	w.Pay(change)
	s.Subscription().Has(`{"plan.code": "courses_plus", "period_end": "05-01"}`)
	w.Charged("10.00", "5.00")
}

func TestAnUpgradeToAnotherLengthStartsAPeriod(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "04-01")
	monthly, yearly := paid(w, "m", "courses_basic"), w.Register("y", "")
	yearly.Pay(yearly.Post("/subscription/upgrade-requests", `{"plan": "courses_basic", "price": "yearly"}`))
	yearly.Post("/subscription/preview-change", `{"plan": "courses_plus"}`).Has(`{"price": "yearly", "amount_due": "100.00"}`)
	yearly.Post("/subscription/change-plan", `{"plan": "courses_plus", "price": "monthly"}`).Has(`{"outcome": "applied", "subscription": {"credit": "80.00", "period_end": "05-01"}}`)

	w.Jump("04-16")
	monthly.Post("/subscription/change-plan", `{"plan": "courses_plus", "price": "yearly"}`).Has(`{"upgrade_request.amount": "195.00", "subscription.period_end": "2028-04-16"}`)
	w.Advance("05-01")
	yearly.Subscription().Has(`{"credit": "60.00", "paid_through": "06-01"}`)
	w.Charged("10.00", "100.00", "195.00")
}

func TestARestartCostsTheFullPriceLessPeriodsNotBegun(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := paid(w, "s1", "starter")
	s.Buy("starter")
	s.Consume("orders", 300).Is(200)
	w.Jump("03-10")
	change := s.Post("/subscription/change-plan", `{"plan": "growth"}`).Has(`{"outcome": "payment_required", "upgrade_request.amount": "35000", "subscription.plan.code": "starter"}`)
	w.Pay(change)
	s.Subscription().Has(`{"plan.code": "growth", "period_start": "03-10", "paid_through": "04-09", "usage.orders.current": 0}`)
}

func TestOfTwoPaidUpgradesTheSecondBecomesCredit(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "04-01")
	s := paid(w, "s1", "essential")
	w.Jump("04-16")
	first, second := s.Request("professional"), s.Request("business")
	s.Pay(first).Has(`{"status": "activated", "amount": "25.00"}`)
	s.Pay(second).Has(`{"status": "credited", "amount": "75.00"}`)
	s.Subscription().Has(`{"plan.code": "professional", "credit": "75.00"}`)
	w.Advance("05-01")
	w.Charged("49.00", "25.00", "75.00", "24.00")
}

func TestOnlyTheLatestScheduledChangeWaits(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := paid(w, "s1", "business")
	s.Consume("team_members", 5).Is(200)
	s.Post("/subscription/change-plan", `{"plan": "essential", "when": "now"}`).Refused(409, "DOWNGRADE_MUST_BE_SCHEDULED")
	s.Post("/subscription/change-plan", `{"plan": "essential"}`).Has(`{"outcome": "scheduled"}`)
	s.Post("/subscription/preview-change", `{"plan": "professional"}`).Has(`{"direction": "downgrade", "effective_at": "04-01", "amount_due": "0.00",
		"gains": [], "loses.0": "orders", "over_limit": ["team_members"]}`)
	s.Post("/subscription/change-plan", `{"plan": "professional"}`).Has(`{"outcome": "scheduled", "upgrade_request": null,
		"subscription": {"plan.code": "business", "scheduled_change": {"plan": "professional", "price": "monthly", "at": "04-01"}}}`)

	w.Advance("04-01")
	w.Charged("199.00", "99.00")
	s.Subscription().Has(`{"status": "active", "plan.code": "professional", "scheduled_change": null, "usage.team_members": {"current": 5, "limit": 3, "remaining": 0}}`)
}

func TestAScheduledChangeIsWithdrawnOrReplaced(t *testing.T) {
	t.Parallel()
	s := paid(story.Start(t, "marketplace", "03-01"), "s1", "professional")
	for _, undo := range []func() story.Reply{
		func() story.Reply { return s.Delete("/subscription/scheduled-change") },
		func() story.Reply { s.Post("/subscription/cancel", ""); return s.Post("/subscription/reactivate", "") },
		func() story.Reply { return s.Post("/subscription/change-plan", `{"plan": "business"}`) },
	} {
		s.Post("/subscription/change-plan", `{"plan": "professional", "price": "yearly"}`).Has(`{"subscription.scheduled_change.price": "yearly"}`)
		undo().Is(200)
		s.Subscription().Has(`{"scheduled_change": null}`)
	}
}

func TestAChangeThatIsPaidForCannotBeWithdrawn(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := paid(w, "s1", "growth")
	s.Post("/subscription/change-plan", `{"plan": "starter"}`).Has(`{"outcome": "scheduled"}`)
	s.Buy("starter").Has(`{"amount": "25000"}`)
	s.Delete("/subscription/scheduled-change").Refused(409, "CONFLICT", "paid")
	s.Subscription().Has(`{"plan.code": "growth", "paid_through": "04-30", "scheduled_change": {"plan": "starter", "paid": true}}`)
	w.Jump("03-31")
	s.Subscription().Has(`{"status": "active", "plan.code": "starter"}`)
}

func TestGraceNeverGrantsAnUnpaidUpgrade(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := paid(w, "s1", "essential")
	s.Post("/subscription/change-plan", `{"plan": "business", "when": "next_period"}`).Has(`{"outcome": "scheduled"}`)
	w.Cards("declined")
	w.Advance("04-01")
	s.Subscription().Has(`{"status": "grace", "plan.code": "essential"}`)
	w.Cards("success")
	w.Advance("04-02")
	s.Subscription().Has(`{"status": "active", "plan.code": "business", "period_start": "04-02", "paid_through": "05-02"}`)
	w.Charged("49.00", "199.00")
}

func TestMovingToAFreePlanWaitsForTheEndOfPaidTime(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	s := paid(w, "s1", "pro")
	s.Post("/subscription/change-plan", `{"plan": "free"}`).Has(`{"outcome": "scheduled"}`)
	w.Jump("04-01")
	s.Subscription().Has(`{"status": "active", "plan.code": "free", "access": {"source": "free", "until": null}}`)
}

func TestPlansAreMarkedAndTheCheapestFixIsRecommended(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01", story.Edited(func(d *catalog.Document) {
		d.Plans[0].Name = catalog.Text{"en": "Essential", "ar": "الأساسية"}
	}))
	s := paid(w, "s1", "professional")
	s.With("Accept-Language", "ar-IQ,en;q=0.5").Get("/subscription/plans").Lists("relation", "downgrade", "current", "upgrade", "upgrade").Has(`{
		"items.essential": {"name": "الأساسية", "trial_days": 14, "prices.yearly.amount": "490.00", "features.order_export.enabled": false},
		"items.business": {"includes": {"domain": 1}, "features.products.limit": null, "features.custom_domains.limit": 1},
		"items.enterprise": {"contact_sales": true, "prices": []}}`)
	w.Anyone.Get("/api/v1/catalog/plans").Lists("name", "Essential", "Professional", "Business", "Enterprise")
	w.Anyone.Get("/api/v1/catalog/modules").Lists("code", "main")

	s.Consume("storage_gb", 15).Is(200)
	s.Get("/subscription/usage").Has(`{"recommendation": null, "features.storage_gb.percent_used": 75, "features.loyalty.feature_type": "binary"}`)
	s.Consume("storage_gb", 1).Is(200)
	s.Get("/subscription/usage").Has(`{"recommendation": {"resources": ["storage_gb"], "primary_upgrade.code": "storage_10", "secondary_upgrade.code": "business"}}`)
}

func TestAMerchantsStoresShareOneSubscription(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	a := w.Register("a", `{"merchant_id": "42"}`)
	a.Buy("essential")
	w.Jump("03-05")
	b, namesake := w.Register("b", `{"merchant_id": "42", "plan": "business"}`), w.Register("42", "")
	b.Subscription().Has(`{"id": %q, "store_id": "b", "merchant_id": "42", "plan.code": "essential"}`, a.Subscription().Text("id"))
	race(t, 120, map[int]int{200: 100, 422: 20}, func(i int) story.Reply { return []story.Store{a, b}[i%2].Do("create_order") })
	namesake.Subscription().Has(`{"status": "trialing", "usage.orders.current": 0}`)

	w.Host.Put("/stores/a", `{"merchant_id": "43"}`).Refused(409, "CONFLICT")
	w.Host.Put("/stores/42", `{"merchant_id": "42"}`).Refused(409, "CONFLICT")
	a.Guard.Put("/usage/products", `{"current": 9}`).Refused(409, "CONFLICT", "/merchants/42/")
	w.Host.Put("/merchants/42/usage/products", `{"current": 9}`).Is(200)
	w.Host.Put("/merchants/43/usage/products", `{"current": 9}`).Refused(404, "NOT_FOUND")
	w.Admin.Get("/merchants/42/subscription").Has(`{"store_id": null, "usage.products.current": 9}`)
	w.Admin.Get("/merchants/42/stores").Lists("store_id", "a", "b")

	a.Keyed("k").Post("/subscription/cancel", "").Is(200)
	b.Keyed("k").Post("/subscription/reactivate", "").Is(200)
}

func TestAPlanChangeLosesNoUsageWhileTheStoreIsHammered(t *testing.T) {
	t.Parallel()
	s := paid(story.Start(t, "marketplace", "03-01"), "s1", "essential")
	var (
		granted atomic.Int64
		done    atomic.Bool
		callers sync.WaitGroup
	)
	for range 6 {
		callers.Go(func() {
			for calls := 0; !done.Load() && calls < 5000; calls++ {
				if s.Do("create_order").Status == 200 {
					granted.Add(1)
				}
			}
		})
	}
	changes := []story.Reply{s.Post("/subscription/change-plan", `{"plan": "professional"}`), s.Post("/subscription/change-plan", `{"plan": "business"}`)}
	done.Store(true)
	callers.Wait()
	for _, change := range changes {
		change.Is(200).Has(`{"outcome": "applied"}`)
	}
	s.Subscription().Has(`{"usage.orders": {"current": %d, "remaining": %d}}`, granted.Load(), 2000-granted.Load())
}

func TestRacingUpgradesChargeOnce(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "04-01")
	s := paid(w, "s1", "courses_basic")
	race(t, 5, map[int]int{200: 1, 409: 4}, func(int) story.Reply { return s.Post("/subscription/change-plan", `{"plan": "courses_plus"}`) })
	w.Charged("10.00", "10.00")
}
