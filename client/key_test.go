package client_test

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/client"
	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// fromAWrongClock delivers a request with its key stamped an hour ahead.
func fromAWrongClock(r *http.Request, send func() (*http.Response, error)) (*http.Response, error) {
	r.Header.Set("Idempotency-Key", story.Stamp(time.Hour))
	return send()
}

func TestAConsumeHasAStampedKeyByDefault(t *testing.T) {
	t.Parallel()
	r, before := start(t, "freemium"), time.Now().Truncate(time.Millisecond)
	r.suffer(lostReply)
	grant := must(r.s1.Consume(t.Context(), message))
	key, stamped := ident.Key(grant.Key).Stamped()
	if !stamped || key.Time().Before(before) || key.Time().After(time.Now()) || grant.Repeat {
		t.Fatalf("the grant is %+v, stamped %s", grant, key.Time())
	}
	if !must(r.s1.Consume(t.Context(), message.WithKey(grant.Key))).Repeat {
		t.Error("the same key again is no repeat")
	}
	r.used("messages", 1)
	must(r.s1.ReleaseKey(t.Context(), grant.Key))
	r.used("messages", 0)
}

func TestAWrongClockChangesToPlainKeys(t *testing.T) {
	t.Parallel()
	r := start(t, "freemium")
	r.suffer(noConnection, fromAWrongClock)
	is(t, r.s1.Do(t.Context(), message, failing), errWork)
	r.used("messages", 0)
	r.logged("check the caller's clock")

	r.suffer()
	if grant := must(r.s1.Consume(t.Context(), message)); strings.HasPrefix(grant.Key, "~") {
		t.Errorf("the next key is %s", grant.Key)
	}
	r.requests(1)
}

func TestAKeyThatMayHaveCountedIsNeverChanged(t *testing.T) {
	t.Parallel()
	r := start(t, "freemium")
	r.suffer(lostReply, fromAWrongClock)
	failed(t, errorOf(r.s1.Consume(t.Context(), message)), client.InvalidRequest)
	failed(t, errorOf(r.s1.Consume(t.Context(), message.WithKey(story.Stamp(time.Hour)))), client.InvalidRequest)
	r.used("messages", 1)
}

func TestDoUnderTheHostsKeyGivesBackOnlyWhatItTook(t *testing.T) {
	t.Parallel()
	r, ctx, order := start(t, "freemium"), t.Context(), message.WithKey("order-17")
	is(t, r.s1.Do(ctx, order, succeeding), nil)
	is(t, r.s1.Do(ctx, order, failing), errWork)
	r.suffer(down...)
	is(t, r.s1.Do(ctx, order.FailOpen(), failing), errWork)
	r.suffer(answered(200, `{"allowed": true, "usage": [{"code": "messages"}]}`)) // as an older Tollgate does
	is(t, r.s1.Do(ctx, order, failing), errWork)
	r.used("messages", 1)
}

func TestAKeyThatTheTransportSentTwiceIsNeverChanged(t *testing.T) {
	t.Parallel()
	w, consumes := story.Start(t, "freemium", "03-01"), new(atomic.Int32)
	forward := httputil.NewSingleHostReverseProxy(must(url.Parse(w.URL)))
	front := httptest.NewServer(http.HandlerFunc(func(reply http.ResponseWriter, r *http.Request) {
		if key := r.Header.Get("Idempotency-Key"); strings.HasPrefix(key, "~") && consumes.Add(1) == 1 {
			forward.ServeHTTP(httptest.NewRecorder(), r)
			panic(http.ErrAbortHandler)
		} else if strings.HasPrefix(key, "~") {
			r.Header.Set("Idempotency-Key", story.Stamp(time.Hour))
		}
		forward.ServeHTTP(reply, r)
	}))
	defer front.Close()
	store := must(client.New(client.Config{URL: front.URL, Key: w.ServiceKey, Timeout: patient, Transport: front.Client().Transport})).Store("s1")
	must(store.Register(t.Context(), client.Registration{})) // it leaves the connection open
	failed(t, errorOf(store.Consume(t.Context(), message)), client.InvalidRequest)
	w.Store("s1").Subscription().Has(`{"usage.messages.current": 1}`)
}
