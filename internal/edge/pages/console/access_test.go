package console_test

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/pagetest"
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
func crawl(t *testing.T, r pagetest.Reader) map[string]pagetest.Page {
	t.Helper()
	pages := map[string]pagetest.Page{}
	for queue := []string{"/console"}; len(queue) > 0; queue = queue[1:] {
		if _, seen := pages[queue[0]]; seen {
			continue
		}
		page := r.Get(queue[0]).Is(http.StatusOK)
		pages[queue[0]] = page
		for _, address := range page.Links() {
			if strings.HasPrefix(address, "/console") && !strings.Contains(address, "?") {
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
	viewer.Get("/console?lang=ar")
	admins, viewers := crawl(t, admin), crawl(t, viewer)

	for address, page := range admins {
		seen, ok := viewers[address]
		if !ok && address != "/console/new-plan" {
			t.Errorf("a viewer is not led to %s", address)
		}
		if strings.Contains(page.Source+seen.Source, markup) {
			t.Errorf("%s has a user's text as markup", address)
		}
	}
	for address, page := range viewers {
		for _, f := range page.Forms() {
			if name := f.Name(); name != "leave" && name != "plan" {
				t.Errorf("%s shows a viewer the form %s", address, name)
			}
		}
	}
	admins["/console/stores"].Says(markup, "مكتبة الرافدين")
	admins["/console/stores/s1"].Says(markup)
	viewers["/console/stores/s2/history"].Says("مكتبة الرافدين", markup, "أُلغي الاشتراك")

	state := func() string {
		var all []byte
		for _, path := range []string{"/stores/s1", "/stores/s2", "/stores/s1/payments", "/stores/s1/details", "/catalog", "/api-keys", "/webhook-endpoints"} {
			all = append(all, w.Admin.Get(path).Is(http.StatusOK).Body...)
		}
		return string(all)
	}
	before, viewersToken, kinds := state(), viewers["/console"].Form("leave").Values.Get("_token"), map[string]bool{}
	elsewhere := admin.With("Origin", "http://localhost")
	for _, page := range admins {
		for _, f := range page.Forms() {
			kind, _, _ := strings.Cut(f.Name(), "-")
			if kinds[kind+" "+f.Action[strings.LastIndex(f.Action, "/"):]] || kind == "leave" {
				continue
			}
			kinds[kind+" "+f.Action[strings.LastIndex(f.Action, "/"):]] = true
			if f.Values.Get("_key") == "" {
				t.Errorf("the form %s has no idempotency key", kind)
			}
			f.With("_token", viewersToken).Send().Is(http.StatusForbidden).Says("This page is out of date")
			elsewhere.Send(f).Is(http.StatusForbidden)
			viewer.Send(f.With("_token", viewersToken)).Is(http.StatusForbidden).Says("يمكنك الاطلاع فقط")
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
		admin.Get(address).Is(http.StatusNotFound)
	}
	for _, address := range []string{"/console/stores?cursor=x", "/console/stores?q=a&cursor=names:x", "/console/keys?cursor=x", "/console/requests?from=March"} {
		admin.Get(address).Is(http.StatusBadRequest)
	}
}

func TestSignIn(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	r, link := stranger(t, w), linkFor(w, "admin", "Laila")
	r.Get("/console/stores/s1").Is(http.StatusUnauthorized).Says("tollgate console")

	stores := s.Guard.Post("/tokens", `{"role": "store_owner"}`).Text("portal_url")
	r.Get(strings.Replace(stores, "/billing/", "/console/", 1)).Is(http.StatusUnauthorized)
	r.Get(stores).Is(http.StatusOK)
	r.Get("/console").Is(http.StatusUnauthorized)

	page := r.Get(link).Is(http.StatusOK).Says("Overview", "Laila Admin")
	if policy := page.Header.Get("Content-Security-Policy"); !strings.Contains(policy, "default-src 'none'") {
		t.Errorf("the content security policy is %q", policy)
	}
	stranger(t, w).Get(link).Is(http.StatusUnauthorized).Says("already been used")

	page.Form("leave").Send().Says("You are signed out")
	r.Get("/console").Is(http.StatusUnauthorized)
}

func TestKeys(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	admin := signIn(t, w, "admin")
	long := strings.Repeat("n", 101)
	refused := admin.Get("/console/keys").Form("key").With("name", long, "role", "admin_viewer").Send().Is(http.StatusBadRequest).Says("at most 100 characters")

	made := refused.Form("key").Holds("name", long, "role", "admin_viewer").With("name", "Reports").Send().Says("shown only this once", "Reports")
	key := made.Copyable()
	w.Admin.As(key).Get("/stats").Is(http.StatusOK)
	w.Admin.As(key).Post("/api-keys", `{"role": "admin"}`).Is(http.StatusForbidden)
	list := admin.Get("/console/keys")
	if _, secret, _ := strings.Cut(key, "."); strings.Contains(list.Source, secret) {
		t.Error("the key is shown again")
	}

	list = list.Form("revoke").Send().Says("The key is revoked")
	w.Admin.As(key).Get("/stats").Is(http.StatusUnauthorized)
	list.Form("revoke").Send().Says("you are signed out")
	admin.Get("/console").Is(http.StatusUnauthorized)
}

func TestWebhookEndpoints(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	admin := signIn(t, w, "admin")
	url, answer := receiver(t, http.StatusServiceUnavailable)

	refused := admin.Get("/console/webhooks").Says("No endpoints yet").Form("endpoint").With("url", "no address", "events", "payment.suceeded").Send()
	refused.Is(http.StatusBadRequest).Says("Must be a URL", `Did you mean "payment.succeeded"?`)
	made := refused.Form("endpoint").Holds("url", "no address").With("url", url, "events", "subscription.*,\n payment.failed").Send()
	secret := made.Says("Signing secret").Copyable()
	w.Admin.Get("/webhook-endpoints").Has(`{"items": [{"url": %q, "events": ["payment.failed", "subscription.*"], "enabled": true}]}`, url)

	w.Register("s1", "")
	w.Advance("03-01")
	page := admin.Get("/console/webhooks").Follow(url).Says("subscription.trial_started", "HTTP 503", "Next attempt").Omits(secret)
	page.Follow("Delivered").Says("No deliveries")
	page = page.Form("again").Send().Is(http.StatusConflict).Says("did not accept it: HTTP 503")
	answer.Store(http.StatusNoContent)
	page = page.Form("again").Send().Says("The event was delivered", "HTTP 204").Omits("Next attempt")

	page = page.Form("rotate").Send().Says("The old secret also signs until")
	if next := page.Copyable(); next == secret || !strings.HasPrefix(next, "whsec_") {
		t.Errorf("the secret %q became %q", secret, next)
	}
	page = page.Form("edit").With("events", "", "enabled", "").Send().Says("The endpoint is saved", "All events", "Disabled")
	w.Admin.Get("/webhook-endpoints").Has(`{"items": [{"enabled": false}]}`)
	page.Form("revoke").Send().Says("The endpoint is revoked").Omits("Replace the secret")
}
