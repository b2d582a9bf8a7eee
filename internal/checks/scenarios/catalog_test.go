package scenarios_test

import (
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
)

func TestSubscribersKeepTheirPriceUntilMigrated(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	old := paid(w, "old", "courses_basic")
	w.Jump("03-15")
	w.Admin.Patch("/subscription-plans/courses_basic", `{"prices": [{"code": "monthly", "amount": "12.00", "every": "1 month"}]}`).Is(200)
	fresh := paid(w, "new", "courses_basic")
	fresh.Post("/subscription/cancel", "").Is(200)
	w.Advance("04-01")
	w.Charged("10.00", "12.00", "10.00")

	w.Admin.Post("/subscription-plans/courses_basic/migrate", "").Is(200)
	old.Subscription().Has(`{"price.amount": "10.00"}`)
	w.Advance("05-01")
	w.Charged("10.00", "12.00", "10.00", "12.00")
	old.Subscription().Has(`{"price.amount": "12.00"}`)
}

func TestAnEditedLimitReachesAWarmGuardWithinFiveSeconds(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01", func(o *localstack.Options) { o.Isolated = true })
	s := w.Register("s1", "")
	s.Consume("orders", 30).Is(200)
	w.Admin.Patch("/subscription-plans/free_trial/features", `{"features": {"orders": 10, "webhooks": true}}`).Is(200).Has(`{"features.products": 20, "effective.ai_automation": false}`)
	w.Jump("03-01 00:00:05")
	s.Do("create_order").Refused(422, "LIMIT_REACHED").Has(`{"context": {"current_usage": 30, "max_usage": 10}}`)
	s.Do("rotate_webhook_secret").Is(200)

	w.Admin.Put("/subscription-plans/free_trial/features", `{"features": {"orders": 31}}`).Has(`{"effective.products": 0}`)
	s.Admin.Get("/subscription").Has(`{"usage.orders.limit": 31}`) // the gate is now newer than the guard's catalog
	s.Do("create_order").Is(200)
	s.Do("create_order").Is(422)
}

func TestPlansAreCreatedEditedAndRetired(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	const plan = `{"code": "plus", "name": "Plus", "tier": %d, "extends": "growth", "prices": [{"code": "monthly", "amount": "200000", "every": "30 days"}], "features": {"users": 99}}`
	w.Admin.Post("/subscription-plans", plan, 3).Refused(400, "INVALID_REQUEST", "tier")
	w.Admin.Post("/subscription-plans", `{"code": "x", "tier": 9, "colour": "red"}`).Refused(400, "INVALID_REQUEST", "colour")
	w.Admin.Post("/subscription-plans", plan, 4).Is(200).Has(`{"code": "plus", "active": true, "public": true}`)
	w.Admin.Post("/subscription-plans", plan, 5).Refused(409, "CONFLICT")
	s := paid(w, "s1", "plus")

	w.Admin.Patch("/subscription-plans/plus", `{"name": "Plus 2", "features": {"orders": 7}}`).Has(`{"name": "Plus 2", "tier": 4, "features": {"users": 99, "orders": 7}}`)
	s.Subscription().Has(`{"plan.name": "Plus 2", "usage.orders.limit": 7, "usage.warehouses.limit": 3}`)
	w.Admin.Patch("/subscription-plans/plus", `{"code": "other"}`).Refused(400, "INVALID_REQUEST", "code")
	w.Admin.Patch("/subscription-plans/plus", `{"features": {"orders": null}}`).Refused(400, "INVALID_REQUEST", "unlimited")
	w.Admin.Put("/subscription-plans/plus", string(w.Admin.Get("/subscription-plans/plus").Body)).Is(200)
	w.Admin.Put("/subscription-plans/plus", plan, 4).Is(200)
	s.Subscription().Has(`{"usage.orders.limit": 2000}`)

	w.Admin.Delete("/subscription-plans/plus").Has(`{"active": false}`)
	w.Admin.Delete("/subscription-plans/gold").Refused(404, "PLAN_NOT_FOUND")
	w.Admin.Get("/subscription-plans").Lists("code", "free_trial", "starter", "growth", "scale")
	w.Admin.Get("/subscription-plans?include_inactive=true").Has(`{"items.plus.active": false}`)
	w.Register("s2", "").Request("plus").Refused(404, "PLAN_NOT_FOUND")
	s.Buy("plus").Has(`{"kind": "renewal"}`)
}

func TestAFeatureIsRenamedAndSwitchedOffForAll(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := paid(w, "s1", "growth")
	s.Admin.Put("/subscription/overrides", `{"features": {"webhooks": true}}`).Is(200)
	w.Admin.Patch("/features/webhooks", `{"name": {"en": "Hooks", "ar": "إشعارات"}, "active": false}`).Is(200)
	s.Do("rotate_webhook_secret").Refused(403, "FEATURE_NOT_IN_PLAN", "Hooks").Has(`{"context.primary_upgrade": null}`)
	w.Admin.Get("/features?category=developers").Lists("active", "true", "true", "false", "true")
	w.Admin.Patch("/features/webhooks", `{"active": true}`).Has(`{"name.en": "Hooks"}`)
	s.Do("rotate_webhook_secret").Is(200)
	w.Admin.Patch("/features/gone", `{}`).Refused(404, "NOT_FOUND")
}

func TestTheWholeCatalogIsPreviewedAndSavedByRevision(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	paid(w, "full", "starter").Consume("products", 150).Is(200)
	paid(w, "roomy", "starter")
	paid(w, "other", "growth")
	read := w.Admin.With("Accept", "application/yaml").Get("/catalog").Is(200)
	edited := strings.Replace(string(read.Body), "products: 200\n", "products: 100\n", 1)
	edited = strings.Replace(edited, "products: 200,", "products: 100,", 1)

	w.Admin.Post("/catalog/preview", edited).Is(200).Has(`{"revision": 1, "complete": true,
		"differences": [{"path": "plans.starter.features.products", "from": 200, "to": 100, "lowers": true}],
		"affected": [{"plan": "starter", "subscriptions": 2, "losing": 2, "over_limit": 1, "examples": ["store/full", "store/roomy"]}]}`)
	guarded := w.Admin.With("If-Match", read.Header.Get("ETag"))
	if saved := guarded.Put("/catalog", edited).Is(200); saved.Header.Get("ETag") != `"2"` {
		t.Errorf("the new revision is %s", saved.Header.Get("ETag"))
	}
	guarded.Put("/catalog", string(read.Body)).Refused(409, "CONFLICT", "revision 2")
	w.Admin.Put("/catalog", edited).Is(200)
	w.Admin.Get("/catalog/revisions").Lists("revision", "2", "1")
	w.Admin.Get("/catalog?revision=1").Has(`{"plans.starter.features.products": 200}`)

	broken := strings.NewReplacer("upgrade: restart", "upgrade: restrat", "trial: free_trial", "trial: free_trail").Replace(edited)
	w.Admin.Put("/catalog", broken).Refused(400, "INVALID_REQUEST", "line ", `"restart"`, `"free_trial"`).Has(`{"errors": [{}, {}]}`)
	w.Admin.Put("/catalog", strings.ReplaceAll(edited, "scale", "huge")).Refused(400, "INVALID_REQUEST", "scale")
}

func TestRacingEditsOfTheCatalogAreAllKept(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	features := []string{"orders", "products", "users", "warehouses"}
	race(t, len(features), map[int]int{200: len(features)}, func(i int) story.Reply {
		return w.Admin.Patch("/subscription-plans/starter/features", `{"features": {%q: 7}}`, features[i])
	})
	w.Admin.Get("/subscription-plans/starter").Has(`{"features": {"orders": 7, "products": 7, "users": 7, "warehouses": 7}}`)
}
