package table

import (
	"context"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/page"
	"github.com/tollgate-billing/tollgate/internal/service/hook"
)

// Each webhook endpoint has a partition of deliveries, which sort by their events' ids and so by time.
const (
	endpointPartition = "ENDPOINT#"
	prefixDelivery    = "DELIVERY#"
)

var endpointsKey = key{"ENDPOINTS", "ALL"}

func deliveryKey(id hook.EndpointID, event ident.EventID) key {
	return key{endpointPartition + string(id), prefixDelivery + string(event)}
}

// Endpoints reads every webhook endpoint.
func (t *Table) Endpoints(ctx context.Context) (hook.Endpoints, error) {
	return find[hook.Endpoints](ctx, t, endpointsKey)
}

// PutEndpoints stores every webhook endpoint.
func (t *Table) PutEndpoints(ctx context.Context, all hook.Endpoints) error {
	return t.put(ctx, newRecord(endpointsKey, all).versioned(all.Version))
}

// Delivery reads a delivery.
func (t *Table) Delivery(ctx context.Context, id hook.EndpointID, event ident.EventID) (hook.Delivery, error) {
	return get[hook.Delivery](ctx, t, deliveryKey(id, event), "delivery of the event", event)
}

// Deliveries lists an endpoint's deliveries.
func (t *Table) Deliveries(ctx context.Context, id hook.EndpointID, request page.Request) (page.Of[hook.Delivery], error) {
	return pageOf[hook.Delivery](ctx, t, endpointPartition+string(id), descending(prefixDelivery), request)
}

// PutDelivery stores a delivery.
func (t *Table) PutDelivery(ctx context.Context, d hook.Delivery) error {
	return t.put(ctx, newRecord(deliveryKey(d.Endpoint, d.Message.ID), d).versioned(d.Version).due(d.NextAt).expiring(hook.LogLifetime))
}
