package scenarios_test

import (
	"slices"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
)

func TestAPackLetsTheRefusedCallPassUntilThePeriodEnds(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	s := w.Register("s1", "")
	s.Consume("messages", 50).Is(200)
	send := func() story.Reply { return s.Guard.Keyed("k").Post("/consume", `{"action": "send_message"}`) }
	send().Refused(422, "LIMIT_REACHED", "The Free plan allows 50 messages a period, and 50 are used.").Has(`{"title": "Limit reached", "context": {
		"resource": "messages", "plan": "free", "resets_at": "04-01",
		"primary_upgrade": {"type": "addon", "code": "message_pack", "amount": "2.50", "currency": "USD"},
		"secondary_upgrade": {"type": "plan", "code": "pro", "name": "Pro", "amount": "20.00"}}}`)

	w.Jump("03-20")
	buyAddon(s, `{"addon": "message_pack"}`).Has(`{"kind": "addon", "amount": "2.50"}`)
	send().Is(200).Has(`{"usage.messages": {"limit": 150, "current": 51}}`)
	s.Subscription().Has(`{"usage.messages.sources": [{"from": "plan", "code": "free", "value": 50}, {"from": "addon", "code": "message_pack", "value": 100}]}`)
	s.Get("/billing/my-addons").Has(`{"items": [{"status": "active", "store_id": "s1", "every": null, "renews": false, "ends_at": "04-01"}]}`)

	w.Jump("04-01")
	s.Subscription().Has(`{"usage.messages": {"limit": 50, "current": 0}}`)
	s.Get("/billing/my-addons").Has(`{"items": [{"status": "expired", "ends_at": "04-01"}]}`)
}

func TestAPackMergesAndWhatIsOverALowerLimitIsKept(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	s := w.Register("s1", "")
	buyAddon(s, `{"addon": "product_pack", "quantity": 2}`).Has(`{"amount": "4.00"}`)
	s.Subscription().Has(`{"usage.products.limit": 30}`)
	s.Buy("pro")
	s.Get("/billing/my-addons").Lists("status", "merged_into_plan")
	s.Get("/billing/addons").Has(`{"items.product_pack.availability": "not_needed"}`)
	s.Post("/billing/addons/purchase", `{"addon": "message_pack"}`).Refused(400, "ADDON_NOT_AVAILABLE")
	s.Consume("products", 40).Is(200)

	w.Advance("04-08")
	s.Subscription().Has(`{"status": "past_due", "usage.products": {"current": 40, "limit": 10, "remaining": 0}}`)
	s.Do("create_product").Refused(422, "LIMIT_REACHED").Has(`{"context.primary_upgrade": {"code": "product_pack", "quantity": 4, "amount": "8.00"}}`)
}

func TestARecurringAddonHasItsOwnPeriods(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := paid(w, "s1", "essential")
	w.Jump("03-10")
	id := buyAddon(s, `{"addon": "storage_10", "quantity": 3}`).Text("addon_id")
	w.Advance("04-01")
	w.Advance("04-10")
	w.Charged("49.00", "15.00", "49.00", "15.00")

	s.Delete("/billing/addons/" + id).Is(200).Has(`{"status": "canceled", "renews": false, "canceled_at": "04-10", "ends_at": "05-10"}`)
	w.Advance("05-01")
	s.Subscription().Has(`{"usage.storage_gb.limit": 35}`)
	w.Advance("05-10")
	s.Subscription().Has(`{"usage.storage_gb.limit": 5}`)
	w.Charged("49.00", "15.00", "49.00", "15.00", "49.00")
}

func TestAFailedAddonPaymentNeverHarmsThePlan(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	s.Pay(s.Post("/subscription/upgrade-requests", `{"plan": "essential", "price": "yearly"}`))
	lost, kept := buyAddon(s, `{"addon": "email_5"}`).Text("addon_id"), buyAddon(s, `{"addon": "storage_10"}`).Text("addon_id")
	w.Cards("declined")
	w.Advance("04-01")
	s.Pay(s.Post("/billing/addons/"+kept+"/renew", ""))
	w.Advance("04-08")
	s.Subscription().Has(`{"status": "active", "usage.email_addresses.limit": 0, "usage.storage_gb.limit": 15}`)
	s.Get("/billing/my-addons").Has(`{"items": [{"id": %q, "ends_at": "05-01"}, {"id": %q, "status": "expired"}]}`, kept, lost)
}

func TestAnAddonDoesNotRenewWithoutAccess(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := paid(w, "s1", "essential")
	w.Jump("03-20")
	buyAddon(s, `{"addon": "storage_10"}`)
	s.Post("/subscription/cancel", "").Is(200)
	w.Advance("04-20")
	w.Charged("49.00", "5.00")
	s.Get("/billing/my-addons").Lists("status", "expired")
	s.Post("/billing/addons/purchase", `{"addon": "storage_10"}`).Refused(400, "NO_ACTIVE_SUBSCRIPTION")
}

func TestADomainIsHeldByOneAccountAndSetUpByTheHost(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	a, b := paid(w, "a", "essential"), paid(w, "b", "essential")
	const order = `{"addon": "domain", "config": {"domain": "Shop.Example.com"}}`
	a.Post("/billing/addons/purchase", `{"addon": "domain"}`).Refused(400, "INVALID_REQUEST", "domain")
	a.Post("/billing/addons/check", `{"addon": "domain", "config": {"domain": "not a host"}}`).Is(200).Has(`{"available": false}`)
	a.Post("/billing/addons/check", order).Has(`{"available": true, "reason": null}`)

	late := b.Post("/billing/addons/purchase", order)
	id := buyAddon(a, order).Text("addon_id")
	b.Pay(late).Has(`{"status": "credited"}`)
	b.Post("/billing/addons/purchase", order).Refused(409, "VALUE_TAKEN")
	b.Post("/billing/addons/check", order).Has(`{"available": false}`)

	a.Get("/billing/my-addons").Has(`{"items": [{"status": "pending_setup", "config": {"domain": "shop.example.com"}, "provisioned_at": null}]}`)
	a.Consume("custom_domains", 1).Is(200)
	b.Guard.Post("/addons/"+id+"/provisioned", `{}`).Refused(404, "NOT_FOUND")
	a.Guard.Post("/addons/"+id+"/provisioned", `{}`).Is(200).Has(`{"status": "active", "provisioned_at": "03-01"}`)

	a.Patch("/billing/addons/"+id, `{"config": {"domain": "new.example.com"}}`).Is(200).Has(`{"status": "pending_setup", "provisioned_at": null}`)
	b.Post("/billing/addons/purchase", order).Is(201).Has(`{"status": "activated", "amount": "0.00"}`)
}

func TestADomainIsFreeOnceItsAddonHasEndedEvenWithNoSweep(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	const order = `{"addon": "domain", "config": {"domain": "shop.example.com"}}`
	a := paid(w, "a", "essential")
	a.Delete("/billing/addons/" + buyAddon(a, order).Text("addon_id")).Is(200)
	w.Jump("2028-03-01")
	buyAddon(w.Register("b", ""), order).Has(`{"status": "activated"}`)
}

func TestAnIncludedAddonGrantsAtOnceAndIsClaimedForNothing(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := paid(w, "s1", "professional")
	s.Get("/billing/addons").Has(`{"items.domain": {"availability": "included", "unclaimed": 1}, "items.email_5.availability": "available"}`)
	s.Subscription().Has(`{"usage.custom_domains.limit": 1}`)
	s.Post("/billing/addons/purchase", `{"addon": "domain", "config": {"domain": "one.example.com"}}`).Is(201).Has(`{"status": "activated", "amount": "0.00", "payment_url": null}`)
	s.Subscription().Has(`{"usage.custom_domains.limit": 1}`)
	buyAddon(s, `{"addon": "domain", "config": {"domain": "two.example.com"}}`).Has(`{"amount": "15.00"}`)
	s.Get("/billing/summary").Has(`{"entitlements.limits.custom_domains": 2, "addons": [{"origin": "included"}, {"origin": "bought"}], "payments": [{}, {}]}`)
}

func TestOnlyTheIncludedQuantityMerges(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "04-01")
	s := paid(w, "s1", "professional")
	buyAddon(s, `{"addon": "email_5", "quantity": 3}`)
	w.Jump("04-16")
	s.Post("/subscription/change-plan", `{"plan": "business"}`).Has(`{"subscription": {"credit": "2.50", "usage.email_addresses.limit": 15}}`)
	s.Get("/billing/my-addons").Has(`{"items": [{"status": "merged_into_plan", "quantity": 1, "renews": false}, {"quantity": 2, "amount": "10.00", "renews": true}]}`)
	s.Get("/billing/credit-notes").Lists("total", "2.50")
}

func TestAnAdminGivesAndRemovesAddons(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "04-01")
	s := paid(w, "s1", "essential")
	for range 2 {
		s.Admin.Keyed("k").Post("/addons", `{"addon": "storage_10", "quantity": 2, "days": 10}`).Is(200).Has(`{"origin": "given", "amount": "0.00", "ends_at": "04-11", "renews": false}`)
	}
	s.Admin.Post("/addons", `{"addon": "gold"}`).Refused(400, "ADDON_NOT_AVAILABLE")
	bought := buyAddon(s, `{"addon": "email_10"}`).Text("addon_id")
	s.Admin.Get("").Has(`{"addons": [{}, {}], "subscriptions.0.usage.storage_gb.limit": 25}`)

	w.Advance("04-21")
	s.Admin.Delete("/addons/" + bought).Is(200).Has(`{"status": "canceled", "ends_at": "04-21"}`)
	s.Subscription().Has(`{"credit": "3.00", "usage.storage_gb.limit": 5, "usage.email_addresses.limit": 0}`)
}

func TestAChangeTooLargeForOneTransactionIsStoredWhole(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	s := w.Register("s1", "")
	for range 50 {
		s.Admin.Post("/addons", `{"addon": "message_pack"}`).Is(200)
	}
	s.Post("/billing/addons/purchase", `{"addon": "message_pack"}`).Refused(409, "CONFLICT", "50")
	w.Jump("04-01")
	s.Do("send_message").Has(`{"usage.messages.limit": 50}`)
	statuses, history := everyPage(s.Client, "/billing/my-addons?limit=7", "status"), everyPage(s.Client, "/subscription/history?limit=100", "type")
	if !slices.Equal(statuses, slices.Repeat([]string{"expired"}, 50)) || len(history) != 1+50+1+50 {
		t.Errorf("the add-ons are %q, and the history has %d entries", statuses, len(history))
	}
}
