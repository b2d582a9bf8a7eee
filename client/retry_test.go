package client_test

import (
	"context"
	"crypto/tls"
	"errors"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tollgate-billing/tollgate/client"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
)

var down = []mishap{lostRequest, lostRequest, lostRequest}

func TestALostReplyIsRetriedAndCountsOnce(t *testing.T) {
	t.Parallel()
	r, ctx := start(t, "freemium"), t.Context()
	for i, mishap := range []mishap{lostReply, cutBody, lostRequest, answered(502, "<html>"), answered(429, `{"message": "Too Many Requests"}`)} {
		r.suffer(mishap, lostReply)
		must(r.s1.Consume(ctx, product.Times(2)))
		r.requests(3)
		r.used("products", 2*(i+1)) // the last of them takes the last unit, and its retry is still granted
	}
	r.suffer(lostReply, lostReply)
	must(r.s1.Release(ctx, product))
	r.used("products", 9)

	r.suffer(lostReply, lostReply, lostReply)
	grant, err := r.s1.Consume(ctx, product)
	is(t, err, client.ErrUnavailable)
	r.requests(3)
	must(r.s1.Consume(ctx, product.WithKey(grant.Key)))
	r.used("products", 10)
}

func TestRacingCallsWithLostRepliesGetExactlyTheLimit(t *testing.T) {
	t.Parallel()
	r := start(t, "freemium")
	store := r.client(client.Config{Key: r.ServiceKey, Timeout: patient, Attempts: 20}).Store("s1")
	r.suffer(slices.Repeat([]mishap{lostReply, delivered, cutBody}, 6)...)
	var (
		group   sync.WaitGroup
		granted atomic.Int64
	)
	for range 24 {
		group.Go(func() {
			if _, err := store.Consume(t.Context(), product); err == nil {
				granted.Add(1)
			} else if errors.Is(err, client.ErrUnavailable) {
				t.Error(err)
			}
		})
	}
	group.Wait()
	same(t, granted.Load(), 10)
	r.used("products", 10)
}

func TestWithoutAKeyItIsOneWriteAndIsNeverSentTwice(t *testing.T) {
	t.Parallel()
	var writes, transactions atomic.Int64
	r, ctx := start(t, "freemium", func(o *localstack.Options) {
		o.Transport = func(next http.RoundTripper) http.RoundTripper {
			return localstack.RoundTripper(func(r *http.Request) (*http.Response, error) {
				if localstack.FunctionOf(r.Context()) == "guard" && localstack.TableCall(r) == "TransactWriteItems" {
					transactions.Add(1)
				} else if localstack.FunctionOf(r.Context()) == "guard" && localstack.TableCall(r) == "UpdateItem" {
					writes.Add(1)
				}
				return next.RoundTrip(r)
			})
		}
	}), t.Context()
	writes.Store(0)
	transactions.Store(0)
	same(t, must(r.s1.Consume(ctx, product.WithoutKey())).Key, "")
	same(t, []int64{writes.Load(), transactions.Load()}, []int64{1, 0})

	for _, mishap := range []mishap{lostReply, cutBody, answered(503, "")} {
		r.suffer(mishap)
		is(t, errorOf(r.s1.Consume(ctx, product.WithoutKey())), client.ErrUnavailable)
		r.requests(1)
	}
	r.used("products", 3)
	r.suffer(lostReply)
	is(t, errorOf(r.s1.Release(ctx, product.WithoutKey())), client.ErrUnavailable)
	r.used("products", 2)

	r.suffer(noConnection, answered(429, "")) // neither arrived
	must(r.s1.Consume(ctx, product.WithoutKey()))
	r.used("products", 3)
}

func TestItWaitsAsItIsToldButNotForLong(t *testing.T) {
	t.Parallel()
	allowed := answered(200, `{"allowed": true}`)
	for name, c := range map[string]struct {
		mishaps     []mishap
		want        error
		least, most time.Duration
	}{
		"a short Retry-After": {[]mishap{answered(503, "", "Retry-After", "1"), allowed}, nil, time.Second, 1050 * time.Millisecond},
		"a long Retry-After":  {[]mishap{answered(503, "", "Retry-After", "60"), allowed}, client.ErrUnavailable, 0, 0},
		"one hung attempt":    {[]mishap{hung, allowed}, nil, 3050 * time.Millisecond, 3100 * time.Millisecond},
		"all attempts hung":   {[]mishap{hung, hung, hung}, client.ErrUnavailable, 9150 * time.Millisecond, 9300 * time.Millisecond},
	} {
		synctest.Test(t, func(t *testing.T) {
			tollgate := must(client.New(client.Config{URL: "https://tollgate.test", Key: "tg_key", Transport: &wire{mishaps: c.mishaps}}))
			began := time.Now()
			_, err := tollgate.Store("s1").Consume(t.Context(), product)
			if took := time.Since(began); !errors.Is(err, c.want) || took < c.least || took > c.most {
				t.Errorf("%s: %v after %s", name, err, took)
			}
		})
	}
}

func TestItFailsClosedUnlessToldOtherwise(t *testing.T) {
	t.Parallel()
	r, ctx := start(t, "freemium"), t.Context()
	r.suffer(down...)
	is(t, errorOf(r.s1.Check(ctx, product)), client.ErrUnavailable)
	r.suffer(down...)
	is(t, r.s1.Do(ctx, product, forbidden(t)), client.ErrUnavailable)

	r.suffer(down...)
	same(t, must(r.s1.Consume(ctx, product.FailOpen())).Unchecked, true)
	r.logged("allowed without a check")
	r.suffer(down...)
	must(r.s1.Check(ctx, product.FailOpen()))
	r.suffer(down...)
	is(t, errorOf(r.s1.Release(ctx, product.FailOpen())), client.ErrUnavailable)
	r.suffer(lostRequest)
	same(t, must(r.s1.Consume(ctx, product.FailOpen())).Unchecked, false)
}

func TestFailingOpenCoversNothingButAnOutage(t *testing.T) {
	t.Parallel()
	r, ctx, open := start(t, "freemium"), t.Context(), product.FailOpen()
	with := func(key string) client.Store { return r.client(client.Config{Key: key, Timeout: patient}).Store("s1") }
	refused(t, errorOf(r.s1.Consume(ctx, open.Times(11))), client.LimitReached)
	refused(t, errorOf(r.s1.Check(ctx, open.Times(11))), client.LimitReached)
	failed(t, errorOf(r.s1.Consume(ctx, client.Action("unknown").FailOpen())), client.InvalidRequest)
	failed(t, errorOf(with(r.ServiceKey+"x").Consume(ctx, open)), client.Unauthenticated)
	failed(t, errorOf(with(r.AdminKey).Consume(ctx, open)), client.PermissionDenied)

	r.suffer(cutBody, cutBody, cutBody)
	same(t, failed(t, errorOf(r.s1.Consume(ctx, open.Times(11))), "").Status, 422)
	r.suffer(down...)
	failed(t, errorOf(with("").Consume(ctx, open)), client.Unauthenticated)
	failed(t, errorOf(r.tollgate.Store("").Consume(ctx, open)), client.InvalidRequest)
	failed(t, errorOf(r.s1.Consume(ctx, open.WithKey("a\nb"))), client.InvalidRequest)
	ended, cancel := context.WithCancel(ctx)
	cancel()
	is(t, errorOf(r.s1.Consume(ended, open)), context.Canceled)

	for name, mishap := range map[string]mishap{
		"a page":      answered(200, "<html>"),
		"another API": answered(200, `{}`),
		"no route":    answered(404, `{"message": "Not Found"}`),
		"a redirect":  answered(302, "", "Location", r.URL+"/healthz"),
		"a certificate that is not trusted": func(*http.Request, func() (*http.Response, error)) (*http.Response, error) {
			return nil, &tls.CertificateVerificationError{Err: errors.New("unknown authority")}
		},
	} {
		r.suffer(mishap)
		if _, err := r.s1.Consume(ctx, open); err == nil || errors.Is(err, client.ErrUnavailable) {
			t.Errorf("%s: %v", name, err)
		}
		r.requests(1)
	}
	r.used("products", 0)
}
