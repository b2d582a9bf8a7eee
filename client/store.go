package client

import (
	"context"
	"net/http"
	"time"
)

// Store makes calls about one store. Get one from [Client.Store]; it costs nothing to make or to copy.
type Store struct {
	client       *Client
	id, language string
}

// In returns the store with a language for the names of offers: a tag such as "ar", or an Accept-Language header.
func (s Store) In(language string) Store {
	const longest = 256
	if s.language = ""; printable(language) && len(language) <= longest {
		s.language = language
	}
	return s
}

func (s Store) call(ctx context.Context, request call, reply answer) error {
	if err := checkID("store id", s.id); err != nil {
		return err
	}
	request.language = s.language
	return s.client.guard(ctx, request.under("/stores/"+segment(s.id)), reply)
}

// Registration describes a store. Every field may be left empty.
type Registration struct {
	// MerchantID makes the store share one subscription with the merchant's others. It never changes.
	MerchantID string
	Name       string
	Email      string
	Language   string
	// Plan is one to try in place of the catalog's sign-up plan.
	Plan string
	// NoSignup registers the store with no subscription.
	NoSignup bool
}

// Status tells a subscription's commercial story, and is empty where there is none. It does not say
// whether the store has access.
type Status string

// The statuses.
const (
	PendingPayment Status = "pending_payment"
	Trialing       Status = "trialing"
	Active         Status = "active"
	Grace          Status = "grace"
	PastDue        Status = "past_due"
	Canceled       Status = "canceled"
	Expired        Status = "expired"
)

// Subscription is what a store holds in one module.
type Subscription struct {
	ID, Module, Plan string
	Status           Status
}

type registered struct {
	Subscriptions []struct {
		ID, Module string
		Plan       struct{ Code string }
		Status     Status
	}
}

func (r registered) whole() bool { return r.Subscriptions != nil }

// Register creates the store and signs it up, or updates one that exists. It is safe to repeat.
func (s Store) Register(ctx context.Context, r Registration) ([]Subscription, error) {
	body := map[string]any{}
	for name, value := range map[string]string{"merchant_id": r.MerchantID, "name": r.Name, "email": r.Email, "language": r.Language, "plan": r.Plan} {
		if value != "" {
			body[name] = value
		}
	}
	if r.NoSignup {
		body["signup"] = false
	}
	var reply registered
	if err := s.call(ctx, call{method: http.MethodPut, body: body}, &reply); err != nil {
		return nil, err
	}
	held := make([]Subscription, len(reply.Subscriptions))
	for i, sub := range reply.Subscriptions {
		held[i] = Subscription{sub.ID, sub.Module, sub.Plan.Code, sub.Status}
	}
	return held, nil
}

// Role is what a store token may do.
type Role string

// The roles.
const (
	// Owner may see the subscription and change it.
	Owner Role = "store_owner"
	// Staff may only see it.
	Staff Role = "store_staff"
)

// Token lets one of a store's users call the store API.
type Token struct {
	// Bearer is the credential.
	Bearer    string    `json:"token"`
	ExpiresAt time.Time `json:"expires_at"`
	// PortalURL opens the store's billing page, once.
	PortalURL string `json:"portal_url"`
}

func (t Token) whole() bool { return t.Bearer != "" }

// Token returns a one-hour token for a user whom the host has signed in. The user's id goes in the
// subscription's history, and may be empty.
func (s Store) Token(ctx context.Context, role Role, userID string) (Token, error) {
	var token Token
	err := s.call(ctx, call{method: http.MethodPost, path: "/tokens", body: struct {
		Role   Role   `json:"role"`
		UserID string `json:"user_id,omitempty"`
	}{role, userID}}, &token)
	return token, err
}
