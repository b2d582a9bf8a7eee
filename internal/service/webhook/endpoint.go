// Package webhook sends events to the host's own HTTP endpoints, signed to the Standard Webhooks
// specification. The JSON form of Endpoints and Delivery is the stored format.
package webhook

import (
	"context"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

const (
	// MaxEndpoints bounds the endpoints that are not revoked. As many revoked ones are remembered.
	MaxEndpoints = 20
	// DefaultOverlap is how long a replaced secret goes on signing beside the new one.
	DefaultOverlap = period.Day
	// MaxOverlap is the longest that can be asked for.
	MaxOverlap = 7 * period.Day

	longestDescription = 200
)

// EndpointID names an endpoint.
type EndpointID string

// Endpoint is a URL that is sent events.
type Endpoint struct {
	ID          EndpointID `json:"id"`
	URL         string     `json:"url"`
	Description string     `json:"description,omitempty"`
	Events      Filter     `json:"events,omitempty"`
	// Disabled stops deliveries, without saving them up.
	Disabled bool `json:"disabled,omitempty"`

	Secret Sealed `json:"secret,omitempty"`
	// Previous signs too until PreviousUntil, which is in real time.
	Previous      Sealed    `json:"previous,omitempty"`
	PreviousUntil time.Time `json:"previous_until,omitzero"`

	CreatedBy subscription.Actor `json:"created_by,omitempty"`
	CreatedAt time.Time          `json:"created_at"`
	RevokedAt time.Time          `json:"revoked_at,omitzero"`
}

// Revoked endpoints are kept only for their delivery logs.
func (e Endpoint) Revoked() bool { return !e.RevokedAt.IsZero() }

// Active reports whether the endpoint is sent anything.
func (e Endpoint) Active() bool { return !e.Disabled && !e.Revoked() }

// Endpoints are all of them, newest first. They are one item, so that an event costs one read.
type Endpoints struct {
	All     []Endpoint `json:"all"`
	Version int64      `json:"version"`
}

func (all Endpoints) find(id EndpointID) (*Endpoint, error) {
	if i := slices.IndexFunc(all.All, func(e Endpoint) bool { return e.ID == id }); i >= 0 {
		return &all.All[i], nil
	}
	return nil, fault.New(fault.NotFound, "There is no webhook endpoint %s.", id)
}

// Table is the storage that webhooks need. A put returns ledger.ErrClash unless the stored version is the one before.
type Table interface {
	Endpoints(context.Context) (Endpoints, error)
	PutEndpoints(context.Context, Endpoints) error
	// Delivery returns a fault.NotFound for one that is missing.
	Delivery(context.Context, EndpointID, ident.EventID) (Delivery, error)
	// Deliveries lists an endpoint's, newest event first.
	Deliveries(context.Context, EndpointID, paging.Request) (paging.Page[Delivery], error)
	PutDelivery(context.Context, Delivery) error
}

// Service keeps endpoints and delivers to them.
type Service struct {
	Table  Table
	Sender Sender
	// Seed is the deployment's signing seed, which seals the endpoints' secrets.
	Seed func(context.Context) ([]byte, error)
	Now  func() time.Time

	silence breaker
}

// Edit sets the fields of an endpoint that are not nil.
type Edit struct {
	URL, Description *string
	Events           *Filter
	Enabled          *bool
}

func (h *Service) apply(edit Edit, e *Endpoint) error {
	var faults []fault.Field
	if edit.URL != nil || e.URL == "" {
		if edit.URL != nil {
			e.URL = strings.TrimSpace(*edit.URL)
		}
		if err := h.Sender.Check(e.URL); err != nil {
			faults = append(faults, fault.Field{Location: "url", Message: err.Error()})
		}
	}
	if edit.Description != nil {
		e.Description = *edit.Description
		if utf8.RuneCountInString(e.Description) > longestDescription || strings.ContainsFunc(e.Description, unicode.IsControl) {
			faults = append(faults, fault.Field{Location: "description", Message: "must be one line of at most 200 characters"})
		}
	}
	if edit.Events != nil {
		faults = append(faults, edit.Events.faults()...)
		e.Events = slices.Compact(slices.Sorted(slices.Values(*edit.Events)))
	}
	if edit.Enabled != nil {
		e.Disabled = !*edit.Enabled
	}
	if len(faults) > 0 {
		return fault.InvalidFields(faults...)
	}
	return nil
}

// Create adds an endpoint, and returns it with its secret, which cannot be had again.
func (h *Service) Create(ctx context.Context, edit Edit, by subscription.Actor) (Endpoint, Secret, error) {
	e := Endpoint{ID: EndpointID(ident.New("whe")), CreatedBy: by, CreatedAt: h.now()}
	if err := h.apply(edit, &e); err != nil {
		return Endpoint{}, "", err
	}
	secret, sealed, err := h.newSecret(ctx, e.ID)
	if err != nil {
		return Endpoint{}, "", err
	}
	e.Secret = sealed
	return e, secret, h.change(ctx, func(all *Endpoints) error {
		kept, live, revoked := []Endpoint{e}, 0, 0
		for _, old := range all.All {
			if !old.Revoked() {
				live++
			} else if revoked++; revoked > MaxEndpoints {
				continue
			}
			kept = append(kept, old)
		}
		if all.All = kept; live >= MaxEndpoints {
			return fault.New(fault.Conflict, "There are %d webhook endpoints, which is the most; revoke one first.", live)
		}
		return nil
	})
}

// List returns every endpoint, newest first.
func (h *Service) List(ctx context.Context) ([]Endpoint, error) {
	all, err := h.Table.Endpoints(ctx)
	return all.All, err
}

// Get returns one endpoint.
func (h *Service) Get(ctx context.Context, id EndpointID) (Endpoint, error) {
	all, err := h.Table.Endpoints(ctx)
	if err != nil {
		return Endpoint{}, err
	}
	e, err := all.find(id)
	if err != nil {
		return Endpoint{}, err
	}
	return *e, nil
}

// Update edits an endpoint. Deliveries that wait for a retry go to its new URL.
func (h *Service) Update(ctx context.Context, id EndpointID, edit Edit) (Endpoint, error) {
	return h.changeOne(ctx, id, func(e *Endpoint) error {
		if e.Revoked() {
			return revoked(id)
		}
		return h.apply(edit, e)
	})
}

// Revoke ends an endpoint for good, and forgets its secrets.
func (h *Service) Revoke(ctx context.Context, id EndpointID) (Endpoint, error) {
	return h.changeOne(ctx, id, func(e *Endpoint) error {
		if !e.Revoked() {
			e.RevokedAt, e.Secret, e.Previous, e.PreviousUntil = h.now(), nil, nil, time.Time{}
		}
		return nil
	})
}

// Rotate gives an endpoint a new secret. The one that it replaces signs too for the overlap.
func (h *Service) Rotate(ctx context.Context, id EndpointID, overlap time.Duration) (Endpoint, Secret, error) {
	if overlap < 0 || overlap > MaxOverlap {
		return Endpoint{}, "", fault.Invalid("overlap_hours", "must be from 0 to %d", MaxOverlap/time.Hour)
	}
	secret, sealed, err := h.newSecret(ctx, id)
	if err != nil {
		return Endpoint{}, "", err
	}
	e, err := h.changeOne(ctx, id, func(e *Endpoint) error {
		if e.Revoked() {
			return revoked(id)
		}
		e.Secret, e.Previous, e.PreviousUntil = sealed, e.Secret, period.Instant(time.Now().Add(overlap))
		if overlap == 0 {
			e.Previous, e.PreviousUntil = nil, time.Time{}
		}
		return nil
	})
	return e, secret, err
}

func revoked(id EndpointID) error {
	return fault.New(fault.Conflict, "The webhook endpoint %s is revoked; create another.", id)
}

func (h *Service) now() time.Time { return period.Instant(h.Now()) }

func (h *Service) change(ctx context.Context, edit func(*Endpoints) error) error {
	return ledger.Retry(ctx, func() error {
		all, err := h.Table.Endpoints(ctx)
		if err != nil {
			return err
		}
		if err := edit(&all); err != nil {
			return err
		}
		all.Version++
		return h.Table.PutEndpoints(ctx, all)
	})
}

func (h *Service) changeOne(ctx context.Context, id EndpointID, edit func(*Endpoint) error) (Endpoint, error) {
	var changed Endpoint
	err := h.change(ctx, func(all *Endpoints) error {
		e, err := all.find(id)
		if err == nil {
			err = edit(e)
			changed = *e
		}
		return err
	})
	return changed, err
}
