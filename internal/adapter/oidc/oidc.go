// Package oidc accepts the tokens of the host's own OpenID Connect provider, for stores and admins.
package oidc

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"sync"

	gooidc "github.com/coreos/go-oidc/v3/oidc"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

// Provider is the host's identity provider. It is first called when one of its tokens arrives.
type Provider struct {
	Issuer, Audience string
	// StoreClaim and RoleClaim are names, or paths with dots such as realm_access.roles.
	StoreClaim, RoleClaim string
	// HTTP is a default client if nil.
	HTTP *http.Client

	mu   sync.Mutex
	held signingKeys
}

// Issues reports whether iss names this provider.
func (p *Provider) Issues(iss string) bool { return iss == p.Issuer }

// Authenticate returns the holder of a token. A provider that cannot be asked is a fault.Unavailable.
func (p *Provider) Authenticate(ctx context.Context, token string) (auth.Principal, error) {
	keys, err := p.keysFor(ctx, token)
	if err != nil {
		return auth.Principal{}, fault.Wrap(err, fault.Unavailable, "The identity provider could not be asked for its keys; try again.")
	}
	config := &gooidc.Config{SkipClientIDCheck: true, SupportedSigningAlgs: keys.algorithms}
	verified, err := gooidc.NewVerifier(p.Issuer, &keys.StaticKeySet, config).Verify(ctx, token)
	if _, expired := errors.AsType[*gooidc.TokenExpiredError](err); expired {
		return auth.Principal{}, fault.New(fault.Unauthenticated, "The token has expired, or has no exp claim.")
	} else if err != nil {
		return auth.Principal{}, fault.New(fault.Unauthenticated, "The token's signature, algorithm or start time is not one that this deployment accepts.")
	}
	if p.Audience == "" || !slices.Contains(verified.Audience, p.Audience) {
		return auth.Principal{}, fault.New(fault.Unauthenticated,
			"The token's aud claim is missing, or is not this deployment's audience. With Amazon Cognito, send the ID token, not the access token.")
	}
	var all claims
	if err := verified.Claims(&all); err != nil || verified.Subject == "" {
		return auth.Principal{}, fault.New(fault.Unauthenticated, "The token has no sub claim.")
	}
	return p.principal(verified.Subject, all)
}
