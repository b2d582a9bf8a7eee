package client_test

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/tollgate-billing/tollgate/client"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/edge/api/publicapi"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

// answers are one of each kind, for the freemium catalog.
func answers(e client.Entitlements) []any {
	return []any{
		e.Access(), e.Flag("custom_domain"), e.Flag("staff"), e.Flag("unknown"), e.Lists("product_layouts", "grid"), e.Lists("product_layouts", "advanced"),
		e.Limit("products"), e.Limit("palettes"), e.Limit("unknown"), e.Remaining("messages"),
	}
}

var nothing = []any{false, false, false, false, false, false, int64(0), int64(0), int64(0), int64(0)}

func TestEntitlementsAreTheSameReadOrVerified(t *testing.T) {
	t.Parallel()
	r, ctx := start(t, "freemium"), t.Context()
	must(r.s1.Consume(ctx, message.Times(8)))
	free := must(r.s1.Entitlements(ctx, ""))
	r.Store("s1").Buy("pro")
	pro := must(r.s1.Entitlements(ctx, "main"))
	same(t, answers(free), []any{true, false, false, false, true, false, int64(10), int64(20), int64(0), int64(42)})
	same(t, answers(pro), []any{true, true, true, false, true, true, client.Unlimited, int64(20), int64(0), int64(3000)})
	same(t, []string{pro.StoreID, pro.MerchantID, pro.Module, pro.Plan, string(pro.Status)}, []string{"s1", "", "main", "pro", "active"})
	same(t, answers(client.Entitlements{}), nothing)

	r.suffer()
	keyless := r.client(client.Config{Timeout: patient}).Store("s1")
	var group sync.WaitGroup
	for range 8 {
		group.Go(func() { must(keyless.Verify(ctx, free.Token)) })
	}
	group.Wait()
	verified := must(keyless.Verify(ctx, pro.Token))
	same(t, answers(verified), answers(pro))
	r.requests(1)

	var got, want map[string]any
	is(t, json.Unmarshal(must(json.Marshal(verified)), &got), nil)
	r.Host.Get("/stores/s1/entitlements").Decode(&want)
	want["token"] = pro.Token
	same(t, got, want)
}

func TestATokenEndsWithTheAccessInIt(t *testing.T) {
	t.Parallel()
	r := start(t, "marketplace")
	r.Jump("03-14 23:59")
	e := must(r.s1.Entitlements(t.Context(), ""))
	if left := time.Until(e.ExpiresAt); left > time.Minute || !e.Flag("basic_analytics") {
		t.Errorf("a minute before the trial ends, the token lasts %s", left)
	}
	r.Jump("03-15")
	e = must(r.s1.Verify(t.Context(), must(r.s1.Entitlements(t.Context(), "")).Token))
	same(t, []any{e.Status, e.Access(), e.Flag("basic_analytics")}, []any{client.Expired, false, false})
}

func TestVerifyRefusesEveryOtherToken(t *testing.T) {
	t.Parallel()
	r, ctx := start(t, "freemium"), t.Context()
	r.Register("s2", "")
	token := must(r.s1.Entitlements(ctx, "")).Token
	parts := strings.Split(token, ".")
	edited := func(part, from, to string) string {
		return base64.RawURLEncoding.EncodeToString([]byte(strings.Replace(string(must(base64.RawURLEncoding.DecodeString(part))), from, to, 1)))
	}
	for name, other := range map[string]string{
		"another store's":      must(r.tollgate.Store("s2").Entitlements(ctx, "")).Token,
		"another deployment's": must(start(t, "freemium").s1.Entitlements(ctx, "")).Token,
		"a credential":         must(r.s1.Token(ctx, client.Owner, "")).Bearer,
		"edited":               parts[0] + "." + edited(parts[1], `"custom_domain":false`, `"custom_domain":true`) + "." + parts[2],
		"unsigned":             edited(parts[0], "EdDSA", "none") + "." + parts[1] + ".",
		"cut":                  parts[0] + "." + parts[1],
		"longer":               token + ".x",
		"null":                 "bnVsbA.bnVsbA.",
		"empty":                "",
	} {
		if e, err := r.s1.Verify(ctx, other); !errors.Is(err, client.ErrInvalidToken) || e.Access() {
			t.Errorf("%s: %v", name, err)
		}
	}
	must(r.s1.Verify(ctx, token))
}

// issuer is Tollgate's signer and its route of keys with no socket, so that they run on synctest's clock.
type issuer struct {
	*wire
	signer *auth.Signer
	seed   atomic.Value
	s1     client.Store
}

func newIssuer() *issuer {
	i := &issuer{}
	i.seed.Store("first")
	i.signer = &auth.Signer{Seed: func(context.Context) ([]byte, error) { return []byte(i.seed.Load().(string)), nil }}
	router := new(wiring.Core).Router(nil, publicapi.API{Signer: i.signer})
	i.wire = &wire{next: localstack.RoundTripper(func(r *http.Request) (*http.Response, error) {
		w := httptest.NewRecorder()
		router.ServeHTTP(w, r)
		return w.Result(), nil
	})}
	i.s1 = must(client.New(client.Config{URL: "https://tollgate.test", Transport: i.wire, Log: i.logger()})).Store("s1")
	return i
}

// sign returns a token with the claims of another, which lasts that long from now.
func (i *issuer) sign(claims jwt.MapClaims, lifetime time.Duration) string {
	claims = maps.Clone(claims)
	claims["exp"] = time.Now().Add(lifetime).Unix()
	return must(i.signer.Sign(context.Background(), claims))
}

func realClaims(t *testing.T) jwt.MapClaims {
	t.Helper()
	claims := jwt.MapClaims{}
	_, _, err := jwt.NewParser().ParseUnverified(must(start(t, "freemium").s1.Entitlements(t.Context(), "")).Token, claims)
	is(t, err, nil)
	return claims
}

func TestTokensAndKeysAsTimePasses(t *testing.T) {
	t.Parallel()
	claims := realClaims(t)
	for name, test := range map[string]func(*testing.T, *issuer){
		"an expired token allows nothing, though it was verified in time": func(t *testing.T, i *issuer) {
			e := must(i.s1.Verify(t.Context(), i.sign(claims, time.Minute)))
			time.Sleep(time.Minute - time.Nanosecond)
			same(t, e.Flag("products"), true)
			time.Sleep(time.Nanosecond)
			same(t, answers(e), nothing)
			same(t, e.Flag("products"), false)
			is(t, errorOf(i.s1.Verify(t.Context(), e.Token)), client.ErrInvalidToken)
		},
		"a new key works at once, and made-up ones cost one call": func(t *testing.T, i *issuer) {
			old := must(i.s1.Verify(t.Context(), i.sign(claims, time.Hour))).Token
			i.seed.Store("second")
			must(i.s1.Verify(t.Context(), i.sign(claims, time.Hour)))
			for range 5 {
				is(t, errorOf(i.s1.Verify(t.Context(), old)), client.ErrInvalidToken)
			}
			same(t, len(i.sent), 3)
			i.seed.Store("third")
			time.Sleep(10 * time.Second)
			must(i.s1.Verify(t.Context(), i.sign(claims, time.Hour)))
		},
		"a withdrawn key ends in five minutes": func(t *testing.T, i *issuer) {
			old := must(i.s1.Verify(t.Context(), i.sign(claims, time.Hour))).Token
			i.seed.Store("second")
			time.Sleep(5 * time.Minute)
			is(t, errorOf(i.s1.Verify(t.Context(), old)), client.ErrInvalidToken)
		},
		"a failure is not kept, and a key outlasts an outage": func(t *testing.T, i *issuer) {
			token := i.sign(claims, time.Hour)
			i.suffer(down...)
			is(t, errorOf(i.s1.Verify(t.Context(), token)), client.ErrUnavailable)
			must(i.s1.Verify(t.Context(), token))
			time.Sleep(5 * time.Minute)
			i.suffer(down...)
			must(i.s1.Verify(t.Context(), token))
			must(i.s1.Verify(t.Context(), token))
			same(t, len(i.sent), 1)
		},
	} {
		t.Run(name, func(t *testing.T) { synctest.Test(t, func(t *testing.T) { test(t, newIssuer()) }) })
	}
}

func verified(t testing.TB) (client.Store, client.Entitlements) {
	t.Helper()
	r := start(t, "freemium")
	return r.s1, must(r.s1.Verify(t.Context(), must(r.s1.Entitlements(t.Context(), "")).Token))
}

func TestAnOfflineCheckAllocatesNothing(t *testing.T) {
	_, e := verified(t)
	right := true
	allocations := testing.AllocsPerRun(100_000, func() {
		right = right && e.Flag("products") && !e.Flag("custom_domain") && e.Lists("inbox_channels", "facebook") && e.Limit("messages") == e.Remaining("messages")
	})
	if allocations != 0 || !right {
		t.Errorf("%v allocations; the answers are right: %v", allocations, right)
	}
}

func BenchmarkFlag(b *testing.B) {
	store, e := verified(b)
	for _, way := range []struct {
		name    string
		allowed func() bool
	}{
		{"verified", func() bool { return e.Flag("products") }},
		{"verifying", func() bool { return must(store.Verify(b.Context(), e.Token)).Flag("products") }},
		{"calling", func() bool { return errorOf(store.Check(b.Context(), product)) == nil }},
	} {
		b.Run(way.name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if !way.allowed() {
					b.Fatal("the flag is off")
				}
			}
		})
	}
}
