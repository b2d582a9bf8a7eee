// Package full wires every function but the guard: it adds billing and the gateways to the core.
package full

import (
	"slices"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/providers"
	"github.com/tollgate-billing/tollgate/internal/adapter/secrets"
	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/edge/api/adminapi"
	"github.com/tollgate-billing/tollgate/internal/edge/api/publicapi"
	"github.com/tollgate-billing/tollgate/internal/edge/api/reference"
	"github.com/tollgate-billing/tollgate/internal/edge/api/storeapi"
	"github.com/tollgate-billing/tollgate/internal/edge/api/webhookapi"
	"github.com/tollgate-billing/tollgate/internal/edge/lambdahttp"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

// App is every use case.
type App struct {
	*wiring.Core
	Billing *billing.Service
	Auth    api.Authenticator
}

// New wires an App. It calls nothing.
func New(env wiring.Env) *App {
	a := &App{Core: wiring.New(env)}
	a.Catalogs.Providers = providers.Names()
	a.Billing = &billing.Service{
		Ledger: a.Ledger, Directory: a.Directory, Records: a.Table,
		Gateways: providers.New(secrets.Optional(env.AWS, env.GatewaySecret), env.Outbound),
		Links:    billing.Links{PublicURL: env.PublicURL, Origins: env.Origins, AnyLoopback: env.AnyLoopback},
	}
	a.Auth = a.authenticator()
	return a
}

func (a *App) storeAPIs() []wiring.API {
	return []wiring.API{
		storeapi.API{Billing: a.Billing, Guard: a.Guard, Signer: a.Signer},
		publicapi.API{Catalogs: a.Catalogs, Signer: a.Signer},
		reference.API{Document: a.OpenAPI},
	}
}

func (a *App) adminAPIs() []wiring.API {
	admin := adminapi.API{Billing: a.Billing, Catalogs: a.Catalogs, Keys: a.Keys, Signer: a.Signer}
	return slices.Concat([]wiring.API{admin}, a.notifierAPIs(), a.operatorAPIs())
}

func (a *App) webhookAPIs() []wiring.API {
	return []wiring.API{webhookapi.API{Billing: a.Billing, Providers: providers.Names()}}
}

// OpenAPI describes the routes of all the functions, from the handlers themselves.
func (a *App) OpenAPI() *huma.OpenAPI {
	document := a.Router(nil, slices.Concat(a.GuardAPIs(), a.storeAPIs(), a.adminAPIs(), a.webhookAPIs())...).OpenAPI()
	document.Servers = []*huma.Server{{URL: a.PublicURL}}
	return document
}

// StoreFunction serves the store API, and the routes that take no credential.
func (a *App) StoreFunction() lambdahttp.Handler { return a.Serve(a.Router(a.Auth, a.storeAPIs()...)) }

// AdminFunction serves the admin API.
func (a *App) AdminFunction() lambdahttp.Handler { return a.Serve(a.Router(a.Auth, a.adminAPIs()...)) }

// WebhooksFunction takes the gateways' notifications.
func (a *App) WebhooksFunction() lambdahttp.Handler {
	return a.Serve(a.Router(nil, a.webhookAPIs()...))
}
