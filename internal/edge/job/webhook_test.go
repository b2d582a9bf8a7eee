package job_test

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/webhook"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

// receiver is a host's endpoint. As a Client it is an admin, below the endpoint's own path.
type receiver struct {
	story.Client
	w          *story.World
	id, secret string
	status     atomic.Int64
	// hold, if set, keeps each request waiting until it is closed.
	hold     chan struct{}
	received chan delivery
}

type delivery struct {
	header http.Header
	body   []byte
}

func (d delivery) verifiesWith(secret string) bool {
	verifier, err := standardwebhooks.NewWebhook(secret)
	return err == nil && verifier.Verify(d.body, d.header) == nil
}

func listen(t *testing.T, w *story.World, events string, options ...func(*receiver)) *receiver {
	r := &receiver{w: w, received: make(chan delivery, 100)}
	r.status.Store(http.StatusNoContent)
	for _, option := range options {
		option(r)
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		body, _ := io.ReadAll(request.Body)
		if r.received <- (delivery{request.Header, body}); r.hold != nil {
			<-r.hold
		}
		w.WriteHeader(int(r.status.Load()))
	}))
	t.Cleanup(server.Close)
	created := w.Admin.Post("/webhook-endpoints", `{"url": %q, "events": %s}`, server.URL, events).Is(http.StatusOK)
	r.id, r.secret = created.Text("id"), created.Text("secret")
	r.Client = w.Admin.Under("/webhook-endpoints/" + r.id)
	return r
}

// expect checks, in any order, the types that have come since it last looked. Each must verify.
func (r *receiver) expect(types ...string) (all []delivery) {
	r.w.T.Helper()
	r.w.Anyone.Get("/dev/events").Is(http.StatusOK)
	var got []string
	for len(r.received) > 0 {
		d := <-r.received
		var message struct{ Type string }
		if err := json.Unmarshal(d.body, &message); err != nil || !d.verifiesWith(r.secret) {
			r.w.T.Fatalf("%s does not verify: %v", d.body, err)
		}
		all, got = append(all, d), append(got, message.Type)
	}
	slices.Sort(got)
	if !slices.Equal(got, slices.Sorted(slices.Values(types))) {
		r.w.T.Fatalf("the endpoint got %q, want %q", got, types)
	}
	return all
}

const trialStarted = "subscription.trial_started"

func TestTheStandardWebhooksLibraryVerifiesADelivery(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	all, payments := listen(t, w, `[]`), listen(t, w, `["payment.*", "addon.needs_setup"]`)
	s := w.Register("s1", "")
	d := all.expect(trialStarted)[0]
	id := w.Anyone.Get("/dev/events").Text("items.0.id")
	if d.header.Get("Webhook-Id") != id || d.header.Get("Content-Type") != "application/json" ||
		!bytes.HasPrefix(d.body, fmt.Appendf(nil, `{"id":%q,"type":%q,"timestamp":"2027-03-01T00:00:00Z","data":{"id":%[1]q,`, id, trialStarted)) {
		t.Errorf("got %v %s", d.header, d.body)
	}
	if tampered := (delivery{d.header, bytes.Replace(d.body, []byte("s1"), []byte("s2"), 1)}); tampered.verifiesWith(all.secret) || d.verifiesWith(payments.secret) {
		t.Error("another body, or another endpoint's secret, verifies")
	}

	s.Buy("starter")
	redeliver(w)
	w.Advance("03-02")
	all.expect("subscription.activated", "payment.succeeded")
	payments.expect("payment.succeeded")
	all.Get("/deliveries").Lists("type", "payment.succeeded", "subscription.activated", trialStarted).
		Has(`{"items.2": {"id": %q, "status": "succeeded", "next_attempt_at": null, "event.store_id": "s1", "attempts": [{"response_status": 204, "error": null}]}}`, id)
	all.Get("/deliveries?cursor="+all.Get("/deliveries?limit=2").Text("next_cursor")).Lists("type", trialStarted)
}

func TestADeadEndpointDelaysNoOther(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	hold := make(chan struct{})
	hangs := func(r *receiver) { r.hold = hold }
	before, alive, after := listen(t, w, `[]`, hangs), listen(t, w, `[]`), listen(t, w, `[]`, hangs)
	release := sync.OnceFunc(func() { close(hold) })
	defer release()

	const stores = 20
	story.Race(stores, func(i int) story.Reply { return w.Host.Put(fmt.Sprint("/stores/s", i), "") })
	for _, r := range []*receiver{alive, before, after} {
		for range stores {
			select {
			case <-r.received:
			case <-time.After(time.Minute):
				t.Fatal("a delivery never came")
			}
		}
	}
	// All of that came while no attempt at a dead endpoint had ended.
	for _, dead := range []*receiver{before, after} {
		dead.Get("/deliveries").Lists("attempts", slices.Repeat([]string{"[]"}, stores)...)
	}
}

func TestADeliveryIsRetriedForThreeDaysAndCanBeSentAgain(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	host := listen(t, w, `["subscription.trial_started"]`)
	host.status.Store(http.StatusInternalServerError)
	w.Register("s1", "")
	host.expect(trialStarted)
	w.Advance("03-01 00:00:59")
	host.expect()
	for _, at := range []string{"03-01 00:01", "03-01 00:04", "03-01 00:16", "03-01 01:04", "03-01 04:16", "03-01 16:16", "03-02 04:16", "03-02 16:16", "03-03 04:16", "03-03 16:16", "03-04"} {
		host.Get("/deliveries").Has(`{"items": [{"status": "pending", "next_attempt_at": %q}]}`, at)
		w.Advance(at)
		host.expect(trialStarted)
	}
	w.Advance("03-10")
	host.expect()
	host.Get("/deliveries?status=pending").Lists("id")
	again := "/deliveries/" + host.Get("/deliveries?status=failed").Has(`{"items": [{"attempts.11.response_status": 500}]}`).Text("items.0.id") + "/redeliver"

	host.Post(again, "").Is(http.StatusOK).Has(`{"status": "failed", "next_attempt_at": null}`)
	host.status.Store(http.StatusOK)
	host.Post(again, "{}").Has(`{"status": "succeeded", "attempts.13": {"response_status": 200, "manual": true}}`)
	host.expect(trialStarted, trialStarted)
	host.Post("/deliveries/evt_unknown/redeliver", "").Refused(http.StatusNotFound, "NOT_FOUND")
}

func TestADisabledOrRevokedEndpointIsSentNothing(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	host := listen(t, w, `[]`)
	host.Patch("", `{"enabled": false}`).Has(`{"enabled": false}`)
	w.Register("s1", "")
	host.Patch("", `{"enabled": true}`).Has(`{"enabled": true}`)
	host.status.Store(http.StatusFound)
	w.Register("s2", "")
	host.expect(trialStarted)

	host.Delete("").Is(http.StatusOK).Has(`{"enabled": false, "revoked_at": "03-01"}`)
	w.Register("s3", "")
	w.Advance("03-02")
	host.expect()
	log := host.Get("/deliveries").Has(`{"items": [{"event.store_id": "s2", "status": "failed", "attempts": [{"response_status": 302}, {"response_status": null}]}]}`)
	host.Post("/deliveries/"+log.Text("items.0.id")+"/redeliver", "").Refused(http.StatusConflict, "CONFLICT", "revoked")
	host.Patch("", `{"enabled": true}`).Refused(http.StatusConflict, "CONFLICT", "revoked")
	host.Post("/rotate-secret", "").Refused(http.StatusConflict, "CONFLICT", "revoked")
	host.Delete("").Has(`{"revoked_at": "03-01"}`)
}

func TestRotatingASecret(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	host := listen(t, w, `[]`)
	first := host.secret
	host.secret = host.Post("/rotate-secret", "").Is(http.StatusOK).Text("secret")
	w.Register("s1", "")
	if d := host.expect(trialStarted)[0]; host.secret == first || !d.verifiesWith(first) {
		t.Error("during the overlap, two secrets should verify")
	}
	second := host.secret
	host.secret = host.Post("/rotate-secret", `{"overlap_hours": 0}`).Has(`{"previous_secret_expires_at": null}`).Text("secret")
	w.Register("s2", "")
	if d := host.expect(trialStarted)[0]; d.verifiesWith(first) || d.verifiesWith(second) {
		t.Error("an old secret still verifies")
	}
	host.Post("/rotate-secret", `{"overlap_hours": 169}`).Refused(http.StatusBadRequest, "INVALID_REQUEST", "overlap_hours")

	host.Get("").Has(`{"secret": null}`)
	w.Admin.Get("/webhook-endpoints").Lists("secret", "")
	key, _ := base64.StdEncoding.DecodeString(strings.TrimPrefix(host.secret, "whsec_"))
	if stored, err := w.App.Table.Endpoints(t.Context()); err != nil || len(key) != 32 || bytes.Contains(stored.All[0].Secret, key) {
		t.Errorf("the table has the secret in clear; %v", err)
	}

	reseeded := w.App.Webhooks()
	reseeded.Seed = func(context.Context) ([]byte, error) { return []byte("another seed"), nil }
	d, err := reseeded.Redeliver(t.Context(), webhook.EndpointID(host.id), ident.EventID(host.Get("/deliveries").Text("items.0.id")))
	if host.expect(); err != nil || !strings.Contains(d.Attempts[1].Error, "rotate") {
		t.Errorf("under another seed: %+v, %v", d.Attempts, err)
	}
}

// mute is a network on which nothing answers.
type mute struct {
	webhook.Sender
	posts *int
}

func (m mute) Post(context.Context, string, http.Header, []byte) (int, error) {
	*m.posts++
	return 0, webhook.ErrSilent
}

func TestTheBacklogOfASilentEndpointCostsFewTimeouts(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	host := listen(t, w, `[]`)
	host.status.Store(http.StatusBadGateway)
	for i := range 8 {
		w.Host.Put(fmt.Sprint("/stores/s", i), "")
	}
	host.expect(slices.Repeat([]string{trialStarted}, 8)...)
	hooks, posts := w.App.Webhooks(), 0
	hooks.Sender = mute{posts: &posts}
	for _, round := range []struct {
		at    string
		posts int
	}{{"03-01 00:01", 5}, {"03-01 00:04", 6}} {
		w.Jump(round.at)
		for _, id := range host.Get("/deliveries?status=pending").Column("id") {
			if err := hooks.Retry(t.Context(), webhook.EndpointID(host.id), ident.EventID(id)); err != nil {
				t.Fatal(err)
			}
		}
		if posts != round.posts {
			t.Errorf("by %s there were %d time-outs, want %d", round.at, posts, round.posts)
		}
	}
	host.status.Store(http.StatusOK)
	w.Advance("03-01 00:16")
	host.expect(slices.Repeat([]string{trialStarted}, 8)...)
}

// No event is emitted here, so none of these URLs is ever dialed.
func TestEndpointsAreChecked(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01", adjusted(func(env *wiring.Env) { env.AnyLoopback = false }))
	endpoints := w.Admin.Under("/webhook-endpoints")
	for body, cause := range map[string]string{
		`{}`:                                "url: is required",
		`{"url": "http://example.com"}`:     "https://",
		`{"url": "https://localhost/hook"}`: "public internet",
		`{"url": "https://10.0.0.1"}`:       "public internet",
		`{"url": "https://example.com", "events": ["payment.succeded"]}`: `"payment.succeeded"`,
		`{"url": "https://example.com", "description": "a\nb"}`:          "description",
		`{"url": "https://example.com", "secret": "mine"}`:               "secret",
	} {
		endpoints.Post("", body).Refused(http.StatusBadRequest, "INVALID_REQUEST", cause)
	}
	if got := story.Race(webhook.MaxEndpoints+2, func(int) story.Reply { return endpoints.Post("", `{"url": " https://example.com/a "}`) }); got[http.StatusOK] != webhook.MaxEndpoints || got[http.StatusConflict] != 2 {
		t.Fatalf("got %v", got)
	}
	one := endpoints.Under("/" + endpoints.Get("").Text("items.0.id"))
	one.Patch("", `{"url": "http://example.com"}`).Refused(http.StatusBadRequest, "INVALID_REQUEST", "https://")
	one.Patch("", `{"events": ["payment.*", "addon.*", "payment.*"], "description": "CRM"}`).Has(`{"url": "https://example.com/a", "events": ["addon.*", "payment.*"], "description": "CRM"}`)
	one.Patch("", `{"events": []}`).Has(`{"events": [], "description": "CRM"}`)
	one.Delete("").Is(http.StatusOK)
	endpoints.Post("", `{"url": "https://example.com/b"}`).Is(http.StatusOK)
	endpoints.Get("/whe_unknown").Refused(http.StatusNotFound, "NOT_FOUND")
	endpoints.Get("/whe_unknown/deliveries").Refused(http.StatusNotFound, "NOT_FOUND")

	viewer := endpoints.As(w.Admin.Post("/api-keys", `{"role": "admin_viewer"}`).Is(http.StatusOK).Text("key"))
	viewer.Get("").Is(http.StatusOK)
	viewer.Post("", `{"url": "https://example.com"}`).Refused(http.StatusForbidden, "PERMISSION_DENIED")
	endpoints.As(w.ServiceKey).Get("").Refused(http.StatusForbidden, "PERMISSION_DENIED")
}
