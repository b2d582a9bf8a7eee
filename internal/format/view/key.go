package view

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

// APIKey is a key without its secret.
type APIKey struct {
	ID        ident.APIKeyID      `json:"id"`
	Name      *string             `json:"name"`
	Role      auth.Role           `json:"role" enum:"service,admin,admin_viewer"`
	CreatedBy *subscription.Actor `json:"created_by"`
	CreatedAt time.Time           `json:"created_at"`
	RevokedAt *time.Time          `json:"revoked_at"`
}

// NewAPIKey is a key that has just been made.
type NewAPIKey struct {
	APIKey
	Key string `json:"key" doc:"The credential. It cannot be had again."`
}

// APIKeyOf presents a key.
func APIKeyOf(k auth.Key) APIKey {
	return APIKey{k.ID, OrNull(k.Name), k.Role, OrNull(k.CreatedBy), k.CreatedAt, Time(k.RevokedAt)}
}
