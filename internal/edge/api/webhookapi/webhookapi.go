// Package webhookapi takes the gateways' notifications. Their signatures stand in for a credential.
package webhookapi

import (
	"context"
	"encoding/json"
	"reflect"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
)

// API is what the routes need.
type API struct {
	Billing   *billing.Service
	Providers []catalog.Provider
}

type received struct {
	Received bool `json:"received"`
}

// Register adds a route for each gateway.
func (a API) Register(r *api.Router) {
	for _, provider := range a.Providers {
		api.Handle(r, api.Route{
			Pattern: "POST " + billing.Links{}.Webhook(provider), ID: string(provider) + "-webhook",
			Summary: "Take a signed notification from " + string(provider), Takes: reflect.TypeFor[json.RawMessage](),
		}, func(ctx context.Context, caller api.Caller, in *struct{ RawBody []byte }) (received, error) {
			return received{true}, a.Billing.HandleWebhook(ctx, provider, caller.Header, in.RawBody)
		})
	}
}
