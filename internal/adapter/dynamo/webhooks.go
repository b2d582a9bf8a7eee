package dynamo

import (
	"context"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/service/webhook"
)

// Each webhook endpoint has a partition of deliveries, which sort by their events' ids and so by time.
const (
	endpointPartition = "ENDPOINT#"
	prefixDelivery    = "DELIVERY#"
)

var endpointsKey = key{"ENDPOINTS", "ALL"}

func deliveryKey(id webhook.EndpointID, event ident.EventID) key {
	return key{endpointPartition + string(id), prefixDelivery + string(event)}
}

// Endpoints reads every webhook endpoint.
func (t *Table) Endpoints(ctx context.Context) (webhook.Endpoints, error) {
	return find[webhook.Endpoints](ctx, t, endpointsKey)
}

// PutEndpoints stores every webhook endpoint.
func (t *Table) PutEndpoints(ctx context.Context, all webhook.Endpoints) error {
	return t.put(ctx, newRecord(endpointsKey, all).versioned(all.Version))
}

// Delivery reads a delivery.
func (t *Table) Delivery(ctx context.Context, id webhook.EndpointID, event ident.EventID) (webhook.Delivery, error) {
	return get[webhook.Delivery](ctx, t, deliveryKey(id, event), "delivery of the event", event)
}

// Deliveries lists an endpoint's deliveries.
func (t *Table) Deliveries(ctx context.Context, id webhook.EndpointID, request paging.Request) (paging.Page[webhook.Delivery], error) {
	return pageOf[webhook.Delivery](ctx, t, endpointPartition+string(id), descending(prefixDelivery), request)
}

// PutDelivery stores a delivery.
func (t *Table) PutDelivery(ctx context.Context, d webhook.Delivery) error {
	return t.put(ctx, newRecord(deliveryKey(d.Endpoint, d.Message.ID), d).versioned(d.Version).due(d.NextAt).expiring(webhook.LogLifetime))
}
