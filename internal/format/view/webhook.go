package view

import (
	"encoding/json"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/webhook"
)

// WebhookEndpoint is a URL of the host's that is sent events.
type WebhookEndpoint struct {
	ID                      webhook.EndpointID `json:"id"`
	URL                     string             `json:"url"`
	Description             *string            `json:"description"`
	Events                  []webhook.Pattern  `json:"events" doc:"Empty means every event."`
	Enabled                 bool               `json:"enabled"`
	Secret                  *webhook.Secret    `json:"secret" doc:"Shown only when it is made: on creation and on rotation."`
	PreviousSecretExpiresAt *time.Time         `json:"previous_secret_expires_at"`
	CreatedBy               subscription.Actor `json:"created_by"`
	CreatedAt               time.Time          `json:"created_at"`
	RevokedAt               *time.Time         `json:"revoked_at"`
}

// WebhookEndpointOf presents an endpoint, without its secret.
func WebhookEndpointOf(e webhook.Endpoint) WebhookEndpoint {
	return WebhookEndpoint{
		ID: e.ID, URL: e.URL, Description: OrNull(e.Description), Events: orEmpty(e.Events), Enabled: e.Active(),
		PreviousSecretExpiresAt: Time(e.PreviousUntil), CreatedBy: e.CreatedBy, CreatedAt: e.CreatedAt, RevokedAt: Time(e.RevokedAt),
	}
}

// WebhookDelivery is one event on its way to one endpoint.
type WebhookDelivery struct {
	ID            ident.EventID          `json:"id" doc:"The event's id, which is also the webhook-id header."`
	EndpointID    webhook.EndpointID     `json:"endpoint_id"`
	Type          subscription.EventType `json:"type"`
	Status        webhook.Status         `json:"status" enum:"pending,succeeded,failed"`
	CreatedAt     time.Time              `json:"created_at"`
	NextAttemptAt *time.Time             `json:"next_attempt_at"`
	Attempts      []WebhookAttempt       `json:"attempts" doc:"The latest 20, oldest first."`
	Event         json.RawMessage        `json:"event" doc:"The data that is sent."`
}

// WebhookAttempt is one try. It has a response status or an error.
type WebhookAttempt struct {
	At             time.Time `json:"at"`
	ResponseStatus *int      `json:"response_status"`
	Error          *string   `json:"error"`
	DurationMillis int64     `json:"duration_ms"`
	Manual         bool      `json:"manual"`
}

// WebhookDeliveryOf presents a delivery.
func WebhookDeliveryOf(d webhook.Delivery) WebhookDelivery {
	return WebhookDelivery{
		ID: d.Message.ID, EndpointID: d.Endpoint, Type: d.Message.Type, Status: d.Status, CreatedAt: d.CreatedAt,
		NextAttemptAt: Time(d.NextAt), Event: d.Message.Data,
		Attempts: Each(d.Attempts, func(a webhook.Attempt) WebhookAttempt {
			return WebhookAttempt{a.At, OrNull(a.Code), OrNull(a.Error), a.Millis, a.Manual}
		}),
	}
}
