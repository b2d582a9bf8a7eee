package scenarios_test

import (
	"maps"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
)

func TestAQueryThatWouldBeIgnoredIsRefusedByName(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	const order = `{"feature": "orders"}`
	for query, says := range map[string]string{
		"amount=5": `JSON body, as "amount"`, "Amount=5": "Amount", "amout=5": "amout", "feature=products": "feature",
		"amount=1&amount=5": "amount", "amount=5;x=1": "amount", "idempotency_key=k1": "header Idempotency-Key",
	} {
		s.Guard.Post("/consume?"+query, order).Refused(400, "INVALID_REQUEST", says)
	}
	s.Guard.Post("/consume?feature=orders", "").Refused(400, "INVALID_REQUEST", "JSON body")
	w.Admin.Post("/import?dryRun=true", `{"subscribers": [{"store_id": "s2"}]}`).Refused(400, "INVALID_REQUEST", "dry_run")
	w.Admin.Post("/import?dry-run", `{"subscribers": [{"store_id": "s2"}]}`).Refused(400, "INVALID_REQUEST", "dry_run")
	w.Admin.Call("GET", "/stores?status=canceled%", "").Refused(400, "INVALID_REQUEST", "status")
	w.Admin.Patch("/subscription-plans/business?active=false", `{}`).Refused(400, "INVALID_REQUEST", "active")
	s.Admin.Post("/subscription/cancel?when=period_end", `{"reason": "asked"}`).Refused(400, "INVALID_REQUEST", "when")
	for typed, meant := range map[string]string{
		"staus": "status", "Status": "status", "status[]": "status", "statuses": "status", "plans": "plan",
		"store": "store_id", "storeId": "store_id", "form": "from", "next_cursor": "cursor",
	} {
		w.Admin.Get("/subscription-upgrade-requests?"+typed+"=x").Refused(400, "INVALID_REQUEST", typed, `"`+meant+`"`)
	}
	w.Admin.As("wrong").Get("/stores?staus=canceled").Refused(401, "UNAUTHENTICATED")
	w.Admin.Get("/stores").Lists("store_id", "s1")
	s.Subscription().Has(`{"status": "trialing", "usage.orders.current": 0}`)
}

func TestAQueryThatChangesNothingStillPasses(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	const unrelated = "?_=1&t=1&ts=1&v=2&lang=ar&page=2&mode=x&state=x&account=1&count=1&trace_id=1&utm_source=x&format=json&q=100%&"
	w.Admin.Get("/subscription-upgrade-requests" + unrelated).Is(200)
	w.Admin.Get("/stores?storeId=1&status=trialing&Status=trialing").Lists("store_id", "s1")
	s.Guard.Post("/consume"+unrelated, `{"feature": "orders"}`).Has(`{"usage.0.current": 1}`)
	s.Guard.Post("/consume?feature=orders&amount=1", `{"feature": "orders"}`).Has(`{"usage.0.current": 2}`)
	s.Guard.Keyed("k1").Post("/consume?amount=5&idempotency_key=k1", `{"feature": "orders", "amount": 5}`).Has(`{"usage.0.current": 7}`)
}

func TestWhatAGetReturnsCanBePutBack(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", `{"merchant_id": "m1"}`)
	s.Admin.Put("/tax-status", `{"status": "exempt"}`).Is(200)
	s.Admin.Put("/subscription/overrides", `{"features": {"orders": 7, "loyalty": true}, "ends_at": "2027-04-01T00:00:00Z"}`).Is(200)
	s.Admin.Patch("/subscription/overrides", `{"features": {"products": "unlimited"}}`).Is(200)

	var document struct {
		Paths map[string]map[string]struct{}
	}
	w.Anyone.Get("/openapi.json").Decode(&document)
	ids, tried := strings.NewReplacer("stores/{id}", "stores/s1", "merchants/{id}", "merchants/m1", "{code}", "professional"), 0
	for _, path := range slices.Sorted(maps.Keys(document.Paths)) {
		_, gets := document.Paths[path]["get"]
		if _, puts := document.Paths[path]["put"]; !gets || !puts {
			continue
		}
		caller := s.Client
		below, isStores := strings.CutPrefix(ids.Replace(path), "/api/v1/store")
		if !isStores {
			caller, below = w.Admin, strings.TrimPrefix(below, "/api/v1/admin")
		}
		read := string(caller.Get(below).Is(200).Body)
		caller.Put(below, "%s", read).Is(200)
		if again := string(caller.Get(below).Body); again != read {
			t.Errorf("%s was %s, and is now %s", path, read, again)
		}
		tried++
	}
	if tried < 8 {
		t.Errorf("only %d paths were tried", tried)
	}
	w.Advance("04-01")
	s.Admin.Get("/subscription/overrides").Has(`{"features.products": "unlimited"}`)
	if left := string(s.Admin.Get("/subscription/overrides").Body); strings.Contains(left, "orders") {
		t.Errorf("an override outlasted its end: %s", left)
	}
}

func TestAChangedReadOnlyValueIsRefusedByName(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", `{"name": "Books"}`)
	s.Put("/billing/details", `{"name": "Other", "tax_status": "exempt"}`).Refused(400, "INVALID_REQUEST", "tax_status", "tax-status")
	s.Admin.Put("/details", `{"name": "Other", "tax_status": "exempt"}`).Refused(400, "INVALID_REQUEST", "tax_status")
	s.Get("/billing/details").Has(`{"name": "Books", "tax_status": "standard"}`)

	const features = "/subscription-plans/essential/features"
	w.Admin.Put(features, `{"plan": "business", "features": {}}`).Refused(400, "INVALID_REQUEST", "plan")
	w.Admin.Put(features, `{"features": {"orders": 100}, "effective": {"orders": 150}}`).Refused(400, "INVALID_REQUEST", "effective.orders")
	w.Admin.Patch(features, `{"features": {"orders": 120}, "effective": {"orders": 100}}`).Has(`{"effective.orders": 120}`)
	w.Admin.Patch(features, `{"features": {"orders": 150}, "effective": {"orders": 150}}`).Has(`{"effective.orders": 150, "effective.products": 200}`)

	const overrides = "/subscription/overrides"
	s.Admin.Put(overrides, `{"features": {"orders": 7}, "endings": {"orders": "2027-02-01T00:00:00Z"}}`).Refused(400, "INVALID_REQUEST", "endings.orders")
	s.Admin.Put(overrides, `{"features": {"orders": 7}, "endings": {"orders": "2027-05-01T00:00:00Z"}}`).Has(`{"endings.orders": "05-01"}`)
	s.Admin.Patch(overrides, `{"features": {}, "endings": {"orders": "2027-06-01T00:00:00Z"}}`).Refused(400, "INVALID_REQUEST", "endings.orders")
	s.Admin.Put(overrides, `{"features": {"products": 1}, "endings": {"orders": "2027-05-01T00:00:00Z"}}`).Has(`{"features.products": 1}`)
}

func TestTheIDsOfIdentityProvidersAndBase64KeysWork(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	const id, key = "auth0|1+2=", "q+3/Zm9v/A=="
	s := w.Register(url.PathEscape(id), `{"merchant_id": "org|7"}`)
	s.Guard.Post("/tokens", `{"role": "store_staff", "user_id": "google-oauth2|42"}`).Is(201)
	s.Buy("professional")
	for _, repeat := range []bool{false, true} {
		s.Guard.Keyed(key).Post("/consume", `{"feature": "orders", "amount": 3}`).Has(`{"repeat": %t, "usage.0.current": 3}`, repeat)
		s.Keyed(key).Post("/subscription/cancel", `{}`).Has(`{"status": "canceled"}`)
	}
	s.Guard.Post("/release", `{"key": %q}`, key).Has(`{"usage.0.current": 0}`)
	s.Post("/subscription/reactivate", `{}`).Is(200)
	w.Advance("04-20")
	w.Charged("99.00", "99.00")
	w.Admin.Get("/stores?prefix=auth0").Lists("store_id", id)
	w.Admin.Get("/merchants/org%7C7/stores").Lists("store_id", id)
	w.Admin.Get("/subscription-upgrade-requests?store_id="+url.QueryEscape(id)).Has(`{"items.0.store_id": %q}`, id)
	w.Host.Put("/stores/caf%C3%A9", "").Refused(400, "INVALID_REQUEST", "ASCII letters")
	w.Host.Put("/stores/a%2Fb", "").Refused(400, "INVALID_REQUEST", "store_id")
}
