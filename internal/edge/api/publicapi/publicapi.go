// Package publicapi holds the routes that take no credential.
package publicapi

import (
	"context"
	"encoding/base64"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
	"github.com/tollgate-billing/tollgate/internal/service/revisions"
)

// API is what the routes need.
type API struct {
	Catalogs *revisions.Service
	Signer   *auth.Signer
}

// Register adds the routes.
func (a API) Register(r *api.Router) {
	api.Handle(r, api.Route{Pattern: "GET /api/v1/catalog/modules", ID: "list-modules", Summary: "List the modules"}, a.modules)
	api.Handle(r, api.Route{Pattern: "GET /api/v1/catalog/plans", ID: "list-plans", Summary: "List the plans on offer"}, a.plans)
	api.Handle(r, api.Route{Pattern: "GET /.well-known/jwks.json", ID: "get-signing-keys", Summary: "Get the key that verifies entitlements"}, a.keys)
	api.Handle(r, api.Route{Pattern: "GET /healthz", ID: "get-health", Summary: "Say whether the table can be read"}, a.health)
}

func (a API) modules(ctx context.Context, caller api.Caller, in *api.Paging) (view.List[view.Module], error) {
	cat, err := a.Catalogs.Current(ctx)
	if err != nil {
		return view.List[view.Module]{}, err
	}
	return api.ListOf(view.Each(cat.Modules, func(m catalog.Module) view.Module { return view.ModuleOf(m, caller.Language) }), *in)
}

func (a API) plans(ctx context.Context, caller api.Caller, in *struct {
	Module catalog.ModuleCode `query:"module" doc:"By default the plans of every module."`
	api.Paging
},
) (view.List[view.Plan], error) {
	cat, err := a.Catalogs.Current(ctx)
	if err == nil {
		_, err = ledger.FindModule(cat, in.Module)
	}
	if err != nil {
		return view.List[view.Plan]{}, err
	}
	return api.ListOf(view.PlansOf(cat, in.Module, caller.Language), in.Paging)
}

type keySet struct {
	Keys []signingKey `json:"keys"`
}

// signingKey is an Ed25519 key as RFC 8037 writes it.
type signingKey struct {
	Type      string `json:"kty"`
	Curve     string `json:"crv"`
	Algorithm string `json:"alg"`
	Use       string `json:"use"`
	ID        string `json:"kid"`
	X         string `json:"x"`
}

func (a API) keys(ctx context.Context, _ api.Caller, _ *api.Nothing) (keySet, error) {
	key, err := a.Signer.PublicKey(ctx)
	return keySet{[]signingKey{{"OKP", "Ed25519", "EdDSA", "sig", key.ID, base64.RawURLEncoding.EncodeToString(key.Key)}}}, err
}

type health struct {
	Status string `json:"status" enum:"ok"`
}

func (a API) health(ctx context.Context, _ api.Caller, _ *api.Nothing) (health, error) {
	_, err := a.Catalogs.Latest(ctx)
	return health{"ok"}, err
}
