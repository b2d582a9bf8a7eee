package oidc_test

import (
	"crypto/x509"
	"maps"
	"net"
	"net/http"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/oauth2-proxy/mockoidc"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

type claims = jwt.MapClaims

// provider is mockoidc, with a key that can be replaced and endpoints that can be broken.
type provider struct {
	*mockoidc.MockOIDC
	t *testing.T

	mu sync.Mutex
	// broken answers in place of the endpoint at that path.
	broken map[string]http.HandlerFunc
	calls  int
}

var otherKey = sync.OnceValues(func() (*mockoidc.Keypair, error) { return mockoidc.RandomKeypair(2048) })

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func startProvider(t *testing.T) *provider {
	t.Helper()
	p := &provider{MockOIDC: must(mockoidc.NewServer(nil)), t: t, broken: map[string]http.HandlerFunc{}}
	err := p.AddMiddleware(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			p.mu.Lock()
			defer p.mu.Unlock()
			if p.calls++; p.broken[r.URL.Path] != nil {
				p.broken[r.URL.Path](w, r)
			} else {
				next.ServeHTTP(w, r)
			}
		})
	})
	if err == nil {
		err = p.Start(must(new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")), nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { p.Server.Close() })
	return p
}

func (p *provider) with(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
}

func (p *provider) rotate() {
	p.with(func() { p.Keypair = must(mockoidc.NewKeypair(must(otherKey()).PrivateKey)) })
}

func (p *provider) called() (n int) {
	p.with(func() { n = p.calls })
	return n
}

// claims are those of a good token, with changes; nil removes one.
func (p *provider) claims(changes claims) claims {
	all := claims{"iss": p.Issuer(), "aud": p.ClientID, "sub": "auth0|u7", "exp": time.Now().Add(time.Hour).Unix()}
	maps.Copy(all, changes)
	maps.DeleteFunc(all, func(_ string, value any) bool { return value == nil })
	return all
}

func (p *provider) token(changes claims) (token string) {
	p.with(func() { token = must(p.Keypair.SignJWT(p.claims(changes))) })
	return token
}

func (p *provider) forged() string {
	return must(must(mockoidc.NewKeypair(must(otherKey()).PrivateKey)).SignJWT(p.claims(claims{"role": "admin"})))
}

func (p *provider) world(storeClaim, roleClaim string) *story.World {
	return story.Start(p.t, "fulfillment", "03-01", func(o *localstack.Options) {
		o.Adjust = func(_ wiring.Function, env *wiring.Env) {
			env.OIDC = wiring.OIDC{Issuer: p.Issuer(), Audience: p.ClientID, StoreClaim: storeClaim, RoleClaim: roleClaim}
		}
	})
}

func TestEachRoleGetsItsOwnPermissions(t *testing.T) {
	t.Parallel()
	p := startProvider(t)
	w := p.world("store_id", "role")
	s := w.Register("s1", "")
	s.Subscription()
	w.Admin.Get("/stores").Is(200)
	if p.called() > 0 {
		t.Error("Tollgate's own credentials had the provider called")
	}

	owner, staff := p.token(claims{"role": "store_owner", "store_id": "s1"}), p.token(claims{"role": "store_staff", "store_id": "s1"})
	admin, viewer := p.token(claims{"role": "admin"}), p.token(claims{"role": "admin_viewer"})
	s.As(staff).Get("/subscription").Is(200).Has(`{"store_id": "s1"}`)
	s.As(staff).Post("/subscription/cancel", "").Refused(403, "PERMISSION_DENIED")
	s.As(admin).Get("/subscription").Refused(403, "PERMISSION_DENIED")
	s.Admin.As(owner).Get("").Refused(403, "PERMISSION_DENIED")
	s.Admin.As(viewer).Get("").Is(200)
	s.Admin.As(viewer).Post("/subscription/extend", `{"days": 1}`).Refused(403, "PERMISSION_DENIED")
	s.Admin.As(admin).Post("/subscription/extend", `{"days": 1}`).Is(200)
	s.As(owner).Post("/subscription/cancel", "").Is(200)
	s.Admin.Get("/subscription/history").Has(`{"items.0.actor": "store_owner:s1/auth0|u7", "items.1.actor": "admin:auth0|u7"}`)
	s.As(p.token(claims{"role": "store_owner", "store_id": "unregistered"})).Get("/subscription").Refused(404, "NOT_FOUND")

	service := p.token(claims{"role": "service"})
	s.Admin.As(service).Get("").Refused(403, "PERMISSION_DENIED", "admin_viewer")
	for _, token := range []string{service, admin} {
		s.Guard.As(token).Post("/consume", `{"action": "write"}`).Refused(401, "UNAUTHENTICATED")
	}
	if got := p.called(); got != 2 {
		t.Errorf("the provider was called %d times, want once for discovery and once for keys", got)
	}
}

func TestATokenThatNamesAStoreIsNeverAnAdmins(t *testing.T) {
	t.Parallel()
	p := startProvider(t)
	w := p.world("store_id", "role")
	s := w.Register("s1", "")
	for _, store := range []any{"s1", 7, []string{"s1"}, []string{}, []string{""}, []any{nil}, [][]string{{"s1"}}, "two words", 1.5, true} {
		w.Admin.As(p.token(claims{"role": "admin", "store_id": store})).Get("/stores").Refused(403, "PERMISSION_DENIED", "store_id")
	}
	both := p.token(claims{"role": []string{"admin", "store_staff"}, "store_id": "s1"})
	w.Admin.As(both).Get("/stores").Refused(403, "PERMISSION_DENIED")
	s.As(both).Get("/subscription").Is(200)
	s.As(p.token(claims{"role": "store_owner"})).Get("/subscription").Refused(403, "PERMISSION_DENIED", "no store")
	w.Admin.As(p.token(claims{"role": "admin", "store_id": ""})).Get("/stores").Is(200)
}

func TestClaimsAreFoundHoweverTheProviderWritesThem(t *testing.T) {
	t.Parallel()
	const id = "9007199254740993" // a float would round it to another store
	for name, c := range map[string]struct {
		store, role string
		claims      claims
	}{
		"a list and a number":  {"shop", "cognito:groups", claims{"shop": int64(9007199254740993), "cognito:groups": []string{"store_staff", "service", "store_owner"}}},
		"a list of one":        {"shop", "groups", claims{"shop": []string{id}, "groups": "store_owner"}},
		"a list of one number": {"shop", "groups", claims{"shop": []int64{9007199254740993}, "groups": "store_owner"}},
		"nested":               {"app.shop.id", "realm_access.roles", claims{"app": claims{"shop": claims{"id": id}}, "realm_access": claims{"roles": []string{"store_owner"}}}},
		"namespaced":           {"https://example.com/app.shop", "https://example.com/role", claims{"https://example.com/app": claims{"shop": id}, "https://example.com/role": "store_owner"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := startProvider(t)
			s := p.world(c.store, c.role).Register(id, "")
			s.As(p.token(c.claims)).Post("/subscription/cancel", "").Is(200).Has(`{"store_id": %q}`, id)
			s.As(p.token(claims{"role": "store_owner", "store_id": id})).Get("/subscription").Refused(403, "PERMISSION_DENIED", c.role)
		})
	}
}

func TestATokenOfSeveralStoresIsRefused(t *testing.T) {
	t.Parallel()
	p := startProvider(t)
	s := p.world("store_id", "role").Register("s1", "")
	s.As(p.token(claims{"role": "store_owner", "store_id": []string{"s1", "s2"}})).Get("/subscription").Refused(403, "PERMISSION_DENIED", "one store")
}

func TestCognitosAccessTokenIsToldFromItsIDToken(t *testing.T) {
	t.Parallel()
	p := startProvider(t)
	w := p.world("custom:store_id", "cognito:groups")
	admins := []string{"admin"}
	w.Admin.As(p.token(claims{"token_use": "id", "cognito:groups": admins})).Get("/stores").Is(200)
	w.Admin.As(p.token(claims{"token_use": "access", "cognito:groups": admins, "aud": nil, "client_id": p.ClientID})).
		Get("/stores").Refused(401, "UNAUTHENTICATED", "send the ID token")
}

func TestAWrongTokenIsRefused(t *testing.T) {
	t.Parallel()
	p := startProvider(t)
	w := p.world("store_id", "role")
	changed := func(name string, value any) string { return p.token(claims{"role": "admin", name: value}) }
	signed := func(method jwt.SigningMethod, key any) string {
		return must(jwt.NewWithClaims(method, p.claims(claims{"role": "admin"})).SignedString(key))
	}
	w.Admin.As(changed("aud", []string{"another", p.ClientID})).Get("/stores").Is(200)
	w.Admin.As(signed(jwt.SigningMethodRS256, p.Keypair.PrivateKey)).Get("/stores").Is(200)
	for name, token := range map[string]string{
		"another issuer":              changed("iss", p.Issuer()+"/"),
		"Tollgate's issuer":           changed("iss", "tollgate"),
		"another audience":            changed("aud", "another"),
		"no audience":                 changed("aud", nil),
		"expired":                     changed("exp", time.Now().Add(-time.Second).Unix()),
		"no expiry":                   changed("exp", nil),
		"not yet valid":               changed("nbf", time.Now().Add(time.Hour).Unix()),
		"no subject":                  changed("sub", nil),
		"another key":                 p.forged(),
		"unsigned":                    signed(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType),
		"the public key as a secret":  signed(jwt.SigningMethodHS256, must(x509.MarshalPKIXPublicKey(p.Keypair.PublicKey))),
		"an algorithm it never lists": signed(jwt.SigningMethodPS256, p.Keypair.PrivateKey),
		"no JWT":                      "a.b.c",
	} {
		t.Run(name, func(t *testing.T) { w.Admin.In(t).As(token).Get("/stores").Refused(401, "UNAUTHENTICATED") })
	}
}

func TestWithNoIssuerSetItsTokensAreRefused(t *testing.T) {
	t.Parallel()
	p := startProvider(t)
	story.Start(t, "fulfillment", "03-01").Admin.As(p.token(claims{"role": "admin"})).Get("/stores").Refused(401, "UNAUTHENTICATED")
}

func TestANewKeyWorksAtOnceAndEndsTheOld(t *testing.T) {
	t.Parallel()
	p := startProvider(t)
	w := p.world("store_id", "role")
	old := w.Admin.As(p.token(claims{"role": "admin"}))
	old.Get("/stores").Is(200)
	p.rotate()
	w.Admin.As(p.token(claims{"role": "admin"})).Get("/stores").Is(200)
	old.Get("/stores").Refused(401, "UNAUTHENTICATED")
}

func TestAProviderThatCannotBeAskedIs503AndIsAskedAgain(t *testing.T) {
	t.Parallel()
	p := startProvider(t)
	w := p.world("store_id", "role")
	admin := w.Admin.As(p.token(claims{"role": "admin"}))
	for _, path := range []string{mockoidc.DiscoveryEndpoint, mockoidc.JWKSEndpoint} {
		for _, answer := range []http.HandlerFunc{
			http.NotFound,
			func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
			func(w http.ResponseWriter, _ *http.Request) { must(w.Write([]byte("<html>"))) },
			func(w http.ResponseWriter, _ *http.Request) { must(w.Write([]byte(`{"keys": []}`))) },
		} {
			p.with(func() { p.broken = map[string]http.HandlerFunc{path: answer} })
			admin.Get("/stores").Refused(503, "UNAVAILABLE", "identity provider")
		}
	}
	w.Admin.As(p.token(claims{"iss": "https://other.example"})).Get("/stores").Refused(401, "UNAUTHENTICATED")
	w.Admin.Get("/stores").Is(200)
	p.with(func() { p.broken = nil })
	admin.Get("/stores").Is(200)

	p.rotate()
	p.Server.Close()
	admin.Get("/stores").Is(200)
	w.Admin.As(p.token(claims{"role": "admin"})).Get("/stores").Refused(503, "UNAVAILABLE")
}

func TestTheGuardDoesNotLinkIt(t *testing.T) {
	t.Parallel()
	linked := string(must(exec.CommandContext(t.Context(), "go", "list", "-deps", "../../../functions/guard").Output()))
	if !strings.Contains(linked, "internal/service/auth\n") {
		t.Fatalf("these are not the guard's packages:\n%s", linked)
	}
	for _, name := range []string{"adapter/oidc", "go-oidc", "go-jose", "oauth2"} {
		if strings.Contains(linked, name) {
			t.Errorf("the guard links %s", name)
		}
	}
}
