package console_test

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
)

// receiver is a webhook endpoint that answers with the status it holds.
func receiver(t *testing.T, status int) (string, *atomic.Int64) {
	t.Helper()
	var answer atomic.Int64
	answer.Store(int64(status))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(int(answer.Load())) }))
	t.Cleanup(server.Close)
	return server.URL + "/events", &answer
}

const markup = `<script>alert("x")</script>`

// busy is a world in which the console has every kind of page and form, and users' text is markup.
func busy(t *testing.T) *story.World {
	t.Helper()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", `{"name": %q, "merchant_id": "m1"}`, markup)
	s.Buy("professional")
	s.Admin.Post("/addons", `{"addon": "storage_10"}`).Has(`{"status": "active"}`)
	s.Admin.Patch("/subscription/overrides", `{"features": {"orders": 750}, "reason": %q}`, markup).Is(http.StatusOK)
	s.Admin.Post("/subscription/change-plan", `{"plan": "essential"}`).Is(http.StatusOK)
	refund := "/payments/" + s.Admin.Get("/payments").Text("items.0.id") + "/refund"
	s.Admin.Post(refund, `{"amount": "9.00", "end_access": false, "reason": %q}`, markup).Has(`{"status": "succeeded"}`)
	w.Sandbox.SetRefundOutcome(sandbox.RefundPending)
	s.Admin.Post(refund, `{"amount": "1.00", "end_access": false, "reason": "slow"}`).Has(`{"amount": "1.00"}`)
	canceled := w.Register("s2", `{"name": "مكتبة الرافدين"}`)
	url, _ := receiver(t, http.StatusOK)
	w.Advance("03-01 00:01")
	w.Admin.Post("/webhook-endpoints", `{"url": %q, "description": %q}`, url, markup).Has(`{"enabled": true}`)
	canceled.Post("/subscription/cancel", `{"reason": %q}`, markup).Is(http.StatusOK)
	w.Advance("03-02")
	return w
}

// crawl opens every page that links lead to, but for the filtered lists.
func crawl(r reader) map[string]shown {
	r.t.Helper()
	pages := map[string]shown{}
	for queue := []string{"/console"}; len(queue) > 0; queue = queue[1:] {
		if _, seen := pages[queue[0]]; seen {
			continue
		}
		page := r.get(queue[0]).is(http.StatusOK)
		pages[queue[0]] = page
		for _, link := range page.elements("a") {
			if address, _ := attribute(link, "href"); strings.HasPrefix(address, "/console") && !strings.Contains(address, "?") {
				queue = append(queue, address)
			}
		}
	}
	return pages
}

func TestEveryPageAndForm(t *testing.T) {
	t.Parallel()
	w := busy(t)
	admin, viewer := signIn(t, w, "admin"), signIn(t, w, "admin_viewer")
	viewer.get("/console?lang=ar")
	admins, viewers := crawl(admin), crawl(viewer)

	for address, page := range admins {
		seen, ok := viewers[address]
		if !ok && address != "/console/new-plan" {
			t.Errorf("a viewer is not led to %s", address)
		}
		if strings.Contains(page.source+seen.source, markup) {
			t.Errorf("%s has a user's text as markup", address)
		}
	}
	for address, page := range viewers {
		for _, f := range page.forms() {
			if name := f.values.Get("_form"); name != "leave" && name != "plan" {
				t.Errorf("%s shows a viewer the form %s", address, name)
			}
		}
	}
	admins["/console/stores"].says(markup, "مكتبة الرافدين")
	admins["/console/stores/s1"].says(markup)
	viewers["/console/stores/s2/history"].says("مكتبة الرافدين", markup, "أُلغي الاشتراك")

	state := func() string {
		var all []byte
		for _, path := range []string{"/stores/s1", "/stores/s2", "/stores/s1/payments", "/stores/s1/details", "/catalog", "/api-keys", "/webhook-endpoints"} {
			all = append(all, w.Admin.Get(path).Is(http.StatusOK).Body...)
		}
		return string(all)
	}
	before, viewersToken, kinds := state(), viewers["/console"].form("leave").values.Get("_token"), map[string]bool{}
	elsewhere := admin
	elsewhere.origin = "http://localhost"
	for _, page := range admins {
		for _, f := range page.forms() {
			kind, _, _ := strings.Cut(f.values.Get("_form"), "-")
			if kinds[kind+" "+f.action[strings.LastIndex(f.action, "/"):]] || kind == "leave" {
				continue
			}
			kinds[kind+" "+f.action[strings.LastIndex(f.action, "/"):]] = true
			if f.values.Get("_key") == "" {
				t.Errorf("the form %s has no idempotency key", kind)
			}
			f.with("_token", viewersToken).send().is(http.StatusForbidden).says("This page is out of date")
			elsewhere.do(http.MethodPost, f.action, f.values.Encode()).is(http.StatusForbidden)
			viewer.do(http.MethodPost, f.action, f.with("_token", viewersToken).values.Encode()).is(http.StatusForbidden).says("يمكنك الاطلاع فقط")
		}
	}
	if want := 22; len(kinds) != want {
		t.Errorf("tried %d kinds of form, want %d: %q", len(kinds), want, slices.Sorted(maps.Keys(kinds)))
	}
	if after := state(); after != before {
		t.Errorf("refused forms changed something:\n%s\n%s", before, after)
	}

	for _, address := range []string{
		"/console/stores/nobody", "/console/stores/a%20b", "/console/merchants/s1", "/console/stores/s1?module=none", "/console/stores/s1/invoices/inv_0",
		"/console/plans/none", "/console/requests/upr_0", "/console/webhooks/whe_0", "/console/features?module=none", "/console/nothing",
	} {
		admin.get(address).is(http.StatusNotFound)
	}
	for _, address := range []string{"/console/stores?cursor=x", "/console/stores?q=a&cursor=names:x", "/console/keys?cursor=x", "/console/requests?from=March"} {
		admin.get(address).is(http.StatusBadRequest)
	}
}

func TestSignIn(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	r, link := stranger(t, w), linkFor(w, "admin", "Laila")
	r.get("/console/stores/s1").is(http.StatusUnauthorized).says("tollgate console")

	stores := s.Guard.Post("/tokens", `{"role": "store_owner"}`).Text("portal_url")
	r.get(strings.Replace(stores, "/billing/", "/console/", 1)).is(http.StatusUnauthorized)
	r.get(stores).is(http.StatusOK)
	r.get("/console").is(http.StatusUnauthorized)

	page := r.get(link).is(http.StatusOK).says("Overview", "Laila Admin")
	if policy := page.header.Get("Content-Security-Policy"); !strings.Contains(policy, "default-src 'none'") {
		t.Errorf("the content security policy is %q", policy)
	}
	stranger(t, w).get(link).is(http.StatusUnauthorized).says("already been used")

	page.form("leave").send().says("You are signed out")
	r.get("/console").is(http.StatusUnauthorized)
}

func TestKeys(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	admin := signIn(t, w, "admin")
	long := strings.Repeat("n", 101)
	refused := admin.get("/console/keys").form("key").with("name", long, "role", "admin_viewer").send().is(http.StatusBadRequest).says("at most 100 characters")

	made := refused.form("key").holds("name", long, "role", "admin_viewer").with("name", "Reports").send().says("shown only this once", "Reports")
	key := made.copyable()
	w.Admin.As(key).Get("/stats").Is(http.StatusOK)
	w.Admin.As(key).Post("/api-keys", `{"role": "admin"}`).Is(http.StatusForbidden)
	list := admin.get("/console/keys")
	if _, secret, _ := strings.Cut(key, "."); strings.Contains(list.source, secret) {
		t.Error("the key is shown again")
	}

	list = list.form("revoke").send().says("The key is revoked")
	w.Admin.As(key).Get("/stats").Is(http.StatusUnauthorized)
	list.form("revoke").send().says("you are signed out")
	admin.get("/console").is(http.StatusUnauthorized)
}

func TestWebhookEndpoints(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	admin := signIn(t, w, "admin")
	url, answer := receiver(t, http.StatusServiceUnavailable)

	refused := admin.get("/console/webhooks").says("No endpoints yet").form("endpoint").with("url", "no address", "events", "payment.suceeded").send()
	refused.is(http.StatusBadRequest).says("Must be a URL", `Did you mean "payment.succeeded"?`)
	made := refused.form("endpoint").holds("url", "no address").with("url", url, "events", "subscription.*,\n payment.failed").send()
	secret := made.says("Signing secret").copyable()
	w.Admin.Get("/webhook-endpoints").Has(`{"items": [{"url": %q, "events": ["payment.failed", "subscription.*"], "enabled": true}]}`, url)

	w.Register("s1", "")
	w.Advance("03-01")
	page := admin.get("/console/webhooks").follow(url).says("subscription.trial_started", "HTTP 503", "Next attempt").omits(secret)
	page.follow("Delivered").says("No deliveries")
	page = page.form("again").send().is(http.StatusConflict).says("did not accept it: HTTP 503")
	answer.Store(http.StatusNoContent)
	page = page.form("again").send().says("The event was delivered", "HTTP 204").omits("Next attempt")

	page = page.form("rotate").send().says("The old secret also signs until")
	if next := page.copyable(); next == secret || !strings.HasPrefix(next, "whsec_") {
		t.Errorf("the secret %q became %q", secret, next)
	}
	page = page.form("edit").with("events", "", "enabled", "").send().says("The endpoint is saved", "All events", "Disabled")
	w.Admin.Get("/webhook-endpoints").Has(`{"items": [{"enabled": false}]}`)
	page.form("revoke").send().says("The endpoint is revoked").omits("Replace the secret")
}
