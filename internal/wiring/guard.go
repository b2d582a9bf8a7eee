package wiring

import (
	"github.com/tollgate-billing/tollgate/internal/edge/api/guardapi"
	"github.com/tollgate-billing/tollgate/internal/edge/api/ofrepapi"
	"github.com/tollgate-billing/tollgate/internal/edge/lambdahttp"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

// GuardAPIs are the routes of the guard function.
func (c *Core) GuardAPIs() []API {
	return []API{guardapi.API{Guard: c.Guard, Signer: c.Signer, PublicURL: c.PublicURL}, ofrepapi.API{Guard: c.Guard}}
}

// GuardFunction is the hot path.
func (c *Core) GuardFunction() lambdahttp.Handler {
	return c.Serve(c.Router(&auth.Authenticator{Keys: c.Keys, Signer: c.Signer}, c.GuardAPIs()...))
}
