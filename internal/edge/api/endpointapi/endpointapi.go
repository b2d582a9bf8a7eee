// Package endpointapi serves the admin API's outgoing webhooks: endpoints and their deliveries.
package endpointapi

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/webhook"
)

// API is what the routes need.
type API struct{ Hooks *webhook.Service }

// Register adds the routes.
func (a API) Register(r *api.Router) {
	api.Handle(r, route("POST ", "create-webhook-endpoint", "Add a webhook endpoint; its secret is shown once"), a.create)
	api.Handle(r, route("GET ", "list-webhook-endpoints", "List webhook endpoints, newest first"), a.list)
	api.Handle(r, route("GET /{id}", "get-webhook-endpoint", "Read a webhook endpoint"), a.get)
	api.Handle(r, route("PATCH /{id}", "update-webhook-endpoint", "Edit, disable or enable a webhook endpoint"), a.update)
	api.Handle(r, route("DELETE /{id}", "revoke-webhook-endpoint", "Revoke a webhook endpoint"), a.revoke)
	api.Handle(r, route("POST /{id}/rotate-secret", "rotate-webhook-secret", "Replace an endpoint's secret; the new one is shown once"), a.rotate)
	api.Handle(r, route("GET /{id}/deliveries", "list-webhook-deliveries", "List an endpoint's deliveries, newest first"), a.deliveries)
	api.Handle(r, route("POST /{id}/deliveries/{delivery_id}/redeliver", "redeliver-webhook", "Send a delivery again now"), a.redeliver)
}

func route(pattern, id, summary string) api.Route {
	method, path, _ := strings.Cut(pattern, " ")
	r := api.Route{Pattern: method + " /api/v1/admin/webhook-endpoints" + path, ID: "admin-" + id, Summary: summary, Needs: auth.AdminManage}
	if method == http.MethodGet {
		r.Needs = auth.AdminView
	}
	return r
}

// OfEndpoint is embedded by the inputs of routes about one endpoint.
type OfEndpoint struct {
	ID api.ID `path:"id"`
}

func (in OfEndpoint) id() webhook.EndpointID { return webhook.EndpointID(in.ID) }

// NewWebhookEndpoint is the body that adds an endpoint.
type NewWebhookEndpoint struct {
	URL         string         `json:"url" example:"https://example.com/webhooks/tollgate"`
	Description string         `json:"description,omitempty"`
	Events      webhook.Filter `json:"events,omitempty" doc:"Event types, or families such as payment.*; by default every event."`
	Enabled     *bool          `json:"enabled,omitempty"`
}

// WebhookEndpointEdit changes the fields that it has.
type WebhookEndpointEdit struct {
	URL         *string         `json:"url,omitempty"`
	Description *string         `json:"description,omitempty"`
	Events      *webhook.Filter `json:"events,omitempty" doc:"Replaces the filter; an empty list means every event."`
	Enabled     *bool           `json:"enabled,omitempty"`
}

// SecretRotation says how long the old secret goes on signing beside the new one.
type SecretRotation struct {
	OverlapHours *int `json:"overlap_hours,omitempty" minimum:"0" maximum:"168" doc:"24 by default; 0 ends the old secret at once."`
}

func present(e webhook.Endpoint, err error) (view.WebhookEndpoint, error) {
	return view.WebhookEndpointOf(e), err
}

func presentWithSecret(e webhook.Endpoint, secret webhook.Secret, err error) (view.WebhookEndpoint, error) {
	v := view.WebhookEndpointOf(e)
	v.Secret = &secret
	return v, err
}

func (a API) create(ctx context.Context, caller api.Caller, in *struct{ Body NewWebhookEndpoint }) (view.WebhookEndpoint, error) {
	b := in.Body
	return presentWithSecret(a.Hooks.Create(ctx, webhook.Edit{URL: &b.URL, Description: &b.Description, Events: &b.Events, Enabled: b.Enabled}, caller.Actor()))
}

func (a API) list(ctx context.Context, _ api.Caller, in *api.Paging) (view.List[view.WebhookEndpoint], error) {
	all, err := a.Hooks.List(ctx)
	if err != nil {
		return view.List[view.WebhookEndpoint]{}, err
	}
	return api.ListOf(view.Each(all, view.WebhookEndpointOf), *in)
}

func (a API) get(ctx context.Context, _ api.Caller, in *OfEndpoint) (view.WebhookEndpoint, error) {
	return present(a.Hooks.Get(ctx, in.id()))
}

type updateInput struct {
	OfEndpoint
	Body WebhookEndpointEdit
}

func (a API) update(ctx context.Context, _ api.Caller, in *updateInput) (view.WebhookEndpoint, error) {
	return present(a.Hooks.Update(ctx, in.id(), webhook.Edit(in.Body)))
}

func (a API) revoke(ctx context.Context, _ api.Caller, in *OfEndpoint) (view.WebhookEndpoint, error) {
	return present(a.Hooks.Revoke(ctx, in.id()))
}

type rotateInput struct {
	OfEndpoint
	Body *SecretRotation
}

func (a API) rotate(ctx context.Context, _ api.Caller, in *rotateInput) (view.WebhookEndpoint, error) {
	overlap := webhook.DefaultOverlap
	if hours := api.OrZero(in.Body).OverlapHours; hours != nil {
		overlap = time.Duration(*hours) * time.Hour
	}
	return presentWithSecret(a.Hooks.Rotate(ctx, in.id(), overlap))
}

type deliveriesInput struct {
	OfEndpoint
	api.Paging
	Status webhook.Status `query:"status" enum:"pending,succeeded,failed"`
}

func (a API) deliveries(ctx context.Context, _ api.Caller, in *deliveriesInput) (view.List[view.WebhookDelivery], error) {
	got, err := a.Hooks.Deliveries(ctx, in.id(), in.Status, in.Page())
	return view.ListOf(got, view.WebhookDeliveryOf), err
}

type redeliverInput struct {
	OfEndpoint
	Delivery api.ID `path:"delivery_id"`
	Body     *api.Empty
}

func (a API) redeliver(ctx context.Context, _ api.Caller, in *redeliverInput) (view.WebhookDelivery, error) {
	d, err := a.Hooks.Redeliver(ctx, in.id(), ident.EventID(in.Delivery))
	return view.WebhookDeliveryOf(d), err
}
