package oidc_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/oauth2-proxy/mockoidc"

	"github.com/tollgate-billing/tollgate/internal/adapter/oidc"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// RoundTrip reaches the provider with no socket, so that a test can run on synctest's clock.
func (p *provider) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	p.Server.Handler.ServeHTTP(w, r)
	return w.Result(), r.Context().Err()
}

// inBubble runs a test whose answer function checks the code that a token gets; it is empty for one that passes.
func inBubble(t *testing.T, test func(t *testing.T, p *provider, answer func(token string, want fault.Code))) {
	t.Helper()
	p := startProvider(t)
	synctest.Test(t, func(t *testing.T) {
		login := &oidc.Provider{Issuer: p.Issuer(), Audience: p.ClientID, StoreClaim: "store_id", RoleClaim: "role", HTTP: &http.Client{Transport: p}}
		test(t, p, func(token string, want fault.Code) {
			t.Helper()
			if _, err := login.Authenticate(t.Context(), token); fault.CodeOf(err) != want {
				t.Fatalf("got %v, want %q", err, want)
			}
		})
	})
}

func TestAWithdrawnKeyEndsInTenMinutesThoughNoNewOneIsSeen(t *testing.T) {
	t.Parallel()
	inBubble(t, func(_ *testing.T, p *provider, answer func(string, fault.Code)) {
		old := p.token(claims{"role": "admin"})
		answer(old, "")
		p.rotate()
		time.Sleep(10*time.Minute - time.Second)
		answer(old, "")
		time.Sleep(time.Second)
		answer(old, fault.Unauthenticated)
	})
}

func TestForgedTokensCostOneFetchInTenSeconds(t *testing.T) {
	t.Parallel()
	inBubble(t, func(t *testing.T, p *provider, answer func(string, fault.Code)) {
		forged := p.forged()
		for range 20 {
			answer(forged, fault.Unauthenticated)
		}
		answer(p.token(claims{"role": "admin"}), "")
		if got := p.called(); got != 2 {
			t.Errorf("the provider was called %d times, want 2", got)
		}
		p.rotate()
		time.Sleep(10 * time.Second)
		answer(p.token(claims{"role": "admin"}), "")
	})
}

func TestAProviderThatHangsIsGivenUp(t *testing.T) {
	t.Parallel()
	inBubble(t, func(_ *testing.T, p *provider, answer func(string, fault.Code)) {
		p.broken[mockoidc.JWKSEndpoint] = func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }
		answer(p.token(claims{"role": "admin"}), fault.Unavailable)
	})
}

func TestAKeyOfAnUnknownKindSpoilsNoOther(t *testing.T) {
	t.Parallel()
	inBubble(t, func(_ *testing.T, p *provider, answer func(string, fault.Code)) {
		set := strings.Replace(string(must(p.Keypair.JWKS())), "[", `[{"kty": "OKP", "crv": "Ed448", "x": "AA"}, {"kty": "oct", "k": "c2VjcmV0"},`, 1)
		p.broken[mockoidc.JWKSEndpoint] = func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, set) }
		answer(p.token(claims{"role": "admin"}), "")
	})
}
