package adminapi

import (
	"context"
	"time"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

func (a API) keyRoutes(r *api.Router) {
	api.Handle(r, Views("GET /api-keys", "list-api-keys", "List API keys, newest first"), a.keys)
	api.Handle(r, Manages("POST /api-keys", "create-api-key", "Create an API key, which is shown once"), a.createKey)
	api.Handle(r, Manages("DELETE /api-keys/{id}", "revoke-api-key", "Revoke an API key, within 30 seconds"), a.revokeKey)
	api.Handle(r, Views("POST /console-links", "create-console-link", "Get a link that opens the console once, in the caller's own role"), a.consoleLink)
}

func (a API) keys(ctx context.Context, _ api.Caller, in *api.Paging) (view.List[view.APIKey], error) {
	keys, err := a.Keys.Table.APIKeys(ctx, in.Page())
	return view.ListOf(keys, view.APIKeyOf), err
}

type keyOrder struct {
	Role auth.Role `json:"role" enum:"service,admin,admin_viewer"`
	Name string    `json:"name,omitempty" maxLength:"100"`
}

func (a API) createKey(ctx context.Context, caller api.Caller, in *struct{ Body keyOrder }) (view.NewAPIKey, error) {
	key, credential, err := a.Keys.Create(ctx, in.Body.Name, in.Body.Role, caller.Actor())
	return view.NewAPIKey{APIKey: view.APIKeyOf(key), Key: credential}, err
}

func (a API) revokeKey(ctx context.Context, _ api.Caller, in *struct {
	ID ident.APIKeyID `path:"id"`
},
) (view.APIKey, error) {
	key, err := a.Keys.Revoke(ctx, in.ID)
	return view.APIKeyOf(key), err
}

type consoleLink struct {
	URL       string    `json:"url"`
	ExpiresAt time.Time `json:"expires_at"`
}

func (a API) consoleLink(ctx context.Context, caller api.Caller, _ *struct{ Body *api.Empty }) (consoleLink, error) {
	const lifetime = 10 * time.Minute
	grant, err := a.Signer.Issue(ctx, auth.SignInLink, caller.Principal, lifetime)
	return consoleLink{a.Billing.Links.PublicURL + "/console/enter?token=" + grant.Token, grant.ExpiresAt}, err
}
