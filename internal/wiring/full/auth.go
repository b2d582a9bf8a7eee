package full

import (
	"github.com/tollgate-billing/tollgate/internal/adapter/oidc"
	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

// authenticator is that of the store and admin APIs, which also take the host's own tokens.
func (a *App) authenticator() api.Authenticator {
	authenticator := &auth.Authenticator{Keys: a.Keys, Signer: a.Signer}
	if o := a.OIDC; o.Issuer != "" {
		authenticator.HostLogin = &oidc.Provider{Issuer: o.Issuer, Audience: o.Audience, StoreClaim: o.StoreClaim, RoleClaim: o.RoleClaim, HTTP: a.Outbound}
	}
	return authenticator
}
