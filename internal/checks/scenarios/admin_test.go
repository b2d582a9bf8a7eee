package scenarios_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

func TestAnAssignmentEndsWithoutGrace(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	s.Admin.Post("/subscription", `{"plan": "enterprise"}`).Is(201).Has(`{"status": "active", "price": null, "access": {"source": "grant", "until": "04-01"}}`)
	s.Admin.Post("/subscription", `{"plan": "business", "days": 1, "ends_at": "2027-05-01T00:00:00Z"}`).Refused(400, "INVALID_REQUEST", "not both")
	s.Admin.Post("/subscription", `{"plan": "business", "ends_at": "2027-02-01T00:00:00Z"}`).Refused(400, "INVALID_REQUEST", "ends_at")
	s.Admin.Post("/subscription", `{"plan": "business", "days": 90, "reason": "pilot"}`).Is(201).Has(`{"access.until": "05-30", "period_end": "04-01"}`)
	if entry := s.Admin.Get("/subscription/history").Has(`{"items.0.reason": "pilot"}`); !strings.HasPrefix(entry.Text("items.0.actor"), "admin:key_") {
		t.Errorf("the history names %s", entry.Text("items.0.actor"))
	}
	s.Consume("orders", 2000).Is(200)
	w.Jump("04-01")
	s.Do("create_order").Is(200)
	w.Advance("05-30")
	s.Subscription().Has(`{"status": "expired", "access.allowed": false}`)
	w.Charged()
}

func TestAStoreRenewsAtItsCustomPrice(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	s.Admin.Post("/subscription", `{"plan": "enterprise", "custom_amount": "1.234"}`).Refused(400, "INVALID_REQUEST", "custom_amount")
	s.Admin.Post("/subscription", `{"plan": "enterprise", "custom_amount": "750"}`).Is(201).Has(`{"price.amount": "750.00"}`)
	s.Buy("enterprise")
	w.Advance("04-01")
	w.Advance("05-01")
	w.Charged("750.00", "750.00")
	s.Subscription().Has(`{"access.source": "paid", "paid_through": "06-01"}`)
}

func TestAnAdminChangesPlanInEitherDirection(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	down, up, waived, later := paid(w, "down", "growth"), paid(w, "up", "starter"), paid(w, "waived", "starter"), paid(w, "later", "growth")
	w.Jump("03-16")
	down.Admin.Post("/subscription/preview-change", `{"plan": "starter", "when": "now"}`).Has(`{"direction": "downgrade", "amount_due": "0", "credit_granted": "17500"}`)
	down.Admin.Post("/subscription/change-plan", `{"plan": "starter", "when": "now", "notify": false}`).Has(`{"outcome": "applied",
		"subscription": {"plan.code": "starter", "credit": "17500", "period_end": "03-31"}}`)
	down.Get("/subscription/history").Has(`{"items.2": {"type": "subscription.plan_changed", "notify": false}}`)

	owed := up.Admin.Post("/subscription/change-plan", `{"plan": "growth", "when": "now"}`).Has(`{"outcome": "payment_required", "upgrade_request.amount": "17500"}`)
	w.Pay(owed)
	up.Subscription().Has(`{"plan.code": "growth", "period_end": "03-31"}`)

	waived.Admin.Post("/subscription/change-plan", `{"plan": "scale", "when": "now", "waive": true}`).Has(`{"outcome": "applied", "subscription.plan.code": "scale"}`)
	waived.Admin.Post("/subscription/change-plan", `{"plan": "starter", "when": "now"}`).Has(`{"subscription": {"plan.code": "starter", "credit": "0"}}`)

	later.Admin.Post("/subscription/change-plan", `{"plan": "starter", "when": "next_period"}`).Has(`{"outcome": "scheduled"}`)
	later.Admin.Delete("/subscription/scheduled-change").Has(`{"scheduled_change": null}`)
}

func TestOverridesReplaceThePlansValueUntilTheyEnd(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	s := w.Register("s1", "")
	buyAddon(s, `{"addon": "message_pack"}`)
	s.Admin.Put("/subscription/overrides", `{"features": {"messages": 5, "custom_domain": true}}`).Is(200)
	s.Admin.Patch("/subscription/overrides", `{"features": {"products": "unlimited"}, "ends_at": "2027-03-10T00:00:00Z"}`).
		Has(`{"features": {"messages": 5, "custom_domain": true, "products": "unlimited"}, "endings": {"products": "03-10"}}`)
	s.Subscription().Has(`{"usage.messages": {"scope": "override", "limit": 105}, "usage.products.limit": null}`)
	s.Consume("custom_domain", 1).Is(200)
	s.Consume("products", 15).Is(200)

	for _, bad := range []string{`{"messages": null}`, `{"messages": -1}`, `{"messages": ""}`} {
		s.Admin.Patch("/subscription/overrides", `{"features": %s}`, bad).Refused(400, "INVALID_REQUEST", "features.messages", "unlimited")
	}
	s.Admin.Patch("/subscription/overrides", `{"features": {"mesages": 1}}`).Refused(400, "INVALID_REQUEST", `"messages"`)
	s.Admin.Patch("/subscription/overrides", `{"features": {"messages": true}}`).Refused(400, "INVALID_REQUEST", "features.messages")

	s.Admin.Delete("/subscription/overrides/messages").Is(200).Has(`{"endings.products": "03-10"}`)
	s.Subscription().Has(`{"usage.messages": {"scope": "plan", "limit": 150}}`)
	s.Get("/subscription/history").Has(`{"items.0.overrides.features": {"custom_domain": true, "products": "unlimited"}}`)

	w.Jump("03-10")
	s.Do("create_product").Refused(422, "LIMIT_REACHED")
	s.Admin.Put("/subscription/overrides", `{"features": {}}`).Is(200)
	s.Consume("custom_domain", 1).Refused(403, "FEATURE_NOT_IN_PLAN")
}

func TestExtendingAddsDaysOnceAndKeepsUsage(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	trial, paying := w.Register("trial", ""), paid(w, "paying", "starter")
	trial.Consume("orders", 50).Is(200)
	for range 2 {
		trial.Admin.Keyed("k").Post("/subscription/extend", `{"days": 5}`).Is(200).Has(`{"status": "trialing", "trial_ends_at": "03-20", "usage.orders.current": 50}`)
	}
	paying.Admin.Post("/subscription/extend", `{"days": 5}`).Has(`{"paid_through": "04-05"}`)
	paying.Admin.Post("/subscription/extend", `{"days": 0}`).Refused(400, "INVALID_REQUEST", "days")
	w.Jump("03-25")
	trial.Admin.Post("/subscription/extend", `{"days": 2}`).Has(`{"status": "trialing", "trial_ends_at": "03-27"}`)
}

func TestAnAdminRevokesOrCancels(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	revoked, canceled := paid(w, "r", "essential"), paid(w, "c", "essential")
	revoked.Do("create_order").Is(200)
	for _, noReason := range []string{`{}`, `{"reason": " "}`} {
		revoked.Admin.Post("/subscription/cancel", noReason).Refused(400, "INVALID_REQUEST", "reason")
	}
	revoked.Admin.Post("/subscription/cancel", `{"reason": "fraud"}`).Has(`{"status": "canceled", "access.allowed": false}`)
	revoked.Do("create_order").Refused(403, "SUBSCRIPTION_INACTIVE")
	revoked.Post("/subscription/reactivate", "").Refused(400, "NO_ACTIVE_SUBSCRIPTION")

	canceled.Admin.Post("/subscription/cancel", `{"reason": "asked", "when": "period_end"}`).Has(`{"status": "canceled", "access.until": "04-01"}`)
	w.Advance("04-01")
	canceled.Do("create_order").Is(403)
	w.Charged("49.00", "49.00")
}

// everyPage follows a list's cursor to its end.
func everyPage(c story.Client, path, column string) (all []string) {
	for cursor := ""; ; {
		page := c.Get(path + "&cursor=" + cursor)
		all = append(all, page.Column(column)...)
		if cursor = page.Text("next_cursor"); cursor == "" {
			return all
		}
	}
}

func TestStoresAreListedAsTheyStandNow(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	var ids []string
	for i := range 12 {
		ids = append(ids, fmt.Sprintf("s%02d", i))
		w.Admin.Post("/stores", `{"store_id": %q}`, ids[i]).Is(200).Has(`{"subscriptions": [{"status": "trialing"}]}`)
	}
	w.Admin.Post("/stores", `{"store_id": "t", "merchant_id": "m", "name": "<b>T</b>"}`).Has(`{"name": "<b>T</b>"}`)
	w.Store("s07").Buy("growth")
	w.Jump("03-15")

	if got := everyPage(w.Admin, "/stores?limit=5&prefix=s", "store_id"); !slices.Equal(got, ids) {
		t.Errorf("the stores are %q", got)
	}
	if got := everyPage(w.Admin, "/stores?limit=5&status=expired", "store_id"); len(got) != 12 || slices.Contains(got, "s07") {
		t.Errorf("the expired stores are %q", got)
	}
	w.Admin.Get("/stores?plan=growth").Lists("store_id", "s07").Has(`{"next_cursor": null}`)
	w.Admin.Get("/merchants").Lists("merchant_id", "m")
	for _, query := range []string{"limit=0", "limit=101", "limit=x", "cursor=zzz", "status=gone"} {
		w.Admin.Get("/stores?"+query).Refused(400, "INVALID_REQUEST", strings.Split(query, "=")[0])
	}
}

func TestUpgradeRequestsAreFilteredAndPaged(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	a, b := w.Register("a", ""), w.Register("b", "")
	first := a.Buy("starter").Text("id")
	w.Jump("03-02")
	second := b.Request("growth").Text("id")
	w.Jump("03-03")
	third := a.Request("growth").Text("id")

	for query, want := range map[string][]string{
		"": {third, second, first}, "status=activated": {first}, "store_id=a": {third, first}, "store_id=nobody": nil, "plan=growth": {third, second},
		"provider=stripe": nil, "from=2027-03-02&to=2027-03-02": {second}, "to=2027-03-02T00:00:00Z": {first}, "store_id=a&from=2027-03-02": {third},
	} {
		if got := everyPage(w.Admin, "/subscription-upgrade-requests?limit=1&"+query, "id"); !slices.Equal(got, want) {
			t.Errorf("%s lists %q, want %q", query, got, want)
		}
	}
	w.Admin.Get("/subscription-upgrade-requests/" + second).Has(`{"store_id": "b", "status": "pending_payment"}`)
	w.Admin.Get("/subscription-upgrade-requests?from=yesterday").Refused(400, "INVALID_REQUEST", "from")
}

func TestAKeyIsShownOnceAndCanBeRevoked(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	created := w.Admin.Post("/api-keys", `{"role": "admin_viewer", "name": "support"}`).Is(200)
	viewer := w.Admin.As(created.Text("key"))
	_, secret, _ := strings.Cut(created.Text("key"), ".")
	if list := viewer.Get("/api-keys").Has(`{"items.0": {"name": "support", "revoked_at": null}}`); strings.Contains(string(list.Body), secret) {
		t.Error("the list shows the secret")
	}
	w.Admin.As(created.Text("key")+"x").Get("/api-keys").Refused(401, "UNAUTHENTICATED")
	w.Admin.Delete("/api-keys/" + created.Text("id")).Is(200)
	viewer.Get("/api-keys").Refused(401, "UNAUTHENTICATED")
}

func TestAFreePlanIsRevokedOnlyWhereThatEndsAccess(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	w.Register("s1", "").Admin.Post("/subscription/cancel", `{"reason": "spam"}`).Refused(409, "CONFLICT", "free plan")
	editCatalog(w, func(d *catalog.Document) { d.Modules[0].FallbackPlan = "" })
	s := w.Register("s2", "")
	s.Admin.Post("/subscription/cancel", `{"reason": "spam"}`).Is(200)
	s.Do("send_message").Refused(403, "SUBSCRIPTION_INACTIVE")
}

func TestAQuietChangeStaysQuietButForItsReceipt(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "04-01")
	s := paid(w, "s1", "courses_basic")
	latest := func(want string) { t.Helper(); s.Get("/subscription/history?limit=3").Has(want) }
	s.Admin.Post("/subscription/change-plan", `{"plan": "courses_plus", "when": "now", "notify": false}`).Is(200)
	latest(`{"items.0": {"type": "payment.succeeded", "notify": true}, "items.1": {"type": "subscription.plan_changed", "notify": false}}`)

	s.Admin.Post("/subscription/change-plan", `{"plan": "courses_basic", "when": "next_period", "notify": false}`).Is(200)
	w.Advance("05-01")
	latest(`{"items.2": {"type": "subscription.plan_changed", "notify": false}}`)

	s.Post("/subscription/change-plan", `{"plan": "courses_plus"}`).Is(200)
	latest(`{"items.1": {"type": "subscription.plan_changed", "notify": true}}`)
}

func TestExtendedTimeIsNeitherPricedNorCreditedAsIfItWerePaid(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "04-01")
	long, lapsed := paid(w, "long", "essential"), paid(w, "lapsed", "essential")
	long.Admin.Post("/subscription/extend", `{"days": 334}`).Is(200)
	w.Jump("04-16")
	long.Post("/subscription/preview-change", `{"plan": "business"}`).Has(`{"amount_due": "174.50",
		"lines": [{"amount": "199.00", "period_start": "04-16", "period_end": "05-16"}, {"amount": "-24.50"}]}`)

	w.Jump("06-01")
	long.Admin.Post("/subscription", `{"plan": "business"}`).Has(`{"credit": "0.00"}`)
	lapsed.Admin.Post("/subscription/extend", `{"days": 3}`).Is(200)
	lapsed.Post("/subscription/change-plan", `{"plan": "business"}`).Has(`{"upgrade_request.amount": "199.00", "subscription.paid_through": "07-01"}`)
}

func TestAnExtensionOfWholePeriodsHasTheirQuota(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := paid(w, "s1", "starter")
	s.Admin.Post("/subscription/extend", `{"days": 65}`).Has(`{"paid_through": "06-04"}`)
	for _, end := range []string{"03-31", "04-30", "06-04"} {
		s.Consume("orders", 300).Is(200).Has(`{"usage.orders.resets_at": %q}`, end)
		w.Jump(end)
	}
	s.Do("write").Is(403)
}

func TestAnAdminsChangeKeepsTheStoresCancellation(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "04-01")
	s := paid(w, "s1", "essential")
	s.Post("/subscription/cancel", "").Is(200)
	for _, change := range []string{`"plan": "professional"`, `"plan": "business", "waive": true`, `"plan": "essential"`} {
		s.Admin.Post("/subscription/change-plan", `{%s, "when": "now"}`, change).Has(`{"outcome": "applied", "subscription": {"status": "canceled", "auto_renew": false}}`)
	}
	w.Advance("05-02")
	w.Charged("49.00", "50.00")
}

func TestAChangeScheduledOnAssignedTimeIsRemindedOf(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", `{"email": "owner@example.com"}`)
	s.Admin.Post("/subscription", `{"plan": "growth"}`).Is(201)
	s.Post("/subscription/change-plan", `{"plan": "starter"}`).Has(`{"outcome": "scheduled"}`)
	w.Advance("03-24")
	if subjects := w.Anyone.Get("/dev/mail").Column("subject"); len(subjects) != 1 || !strings.Contains(subjects[0], "Starter") {
		t.Errorf("the mail is %q, want a reminder to pay for Starter", subjects)
	}
}
