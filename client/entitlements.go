package client

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"
)

// Entitlements are all that a store may do in one module, as of a moment. Their methods call nothing
// and allocate nothing. From ExpiresAt on they allow nothing, and neither does the zero value.
//
// As JSON they are the API's own shape, for the host to put in its login reply.
type Entitlements struct {
	StoreID, MerchantID string
	Module, Plan        string
	Status              Status
	// Token is the same, signed, for [Store.Verify]. It is no credential.
	Token string
	// ExpiresAt is at most 5 minutes after they were read, and never after access ends.
	ExpiresAt time.Time

	claims *claims
}

// claims are the payload of a token.
type claims struct {
	Issuer     string   `json:"iss"`
	Audience   []string `json:"aud"`
	Expires    int64    `json:"exp"`
	StoreID    string   `json:"store_id"`
	MerchantID string   `json:"merchant_id"`
	Module     string   `json:"module"`
	Plan       string   `json:"plan"`
	Status     Status   `json:"status"`
	Access     struct {
		Allowed bool `json:"allowed"`
	} `json:"access"`
	Limits    map[string]*int64   `json:"limits"`
	Remaining map[string]*int64   `json:"remaining"`
	Flags     map[string]bool     `json:"flags"`
	Lists     map[string][]string `json:"lists"`

	payload []byte
}

type entitlementsReply struct{ Token string }

func (r entitlementsReply) whole() bool { return r.Token != "" }

// Entitlements reads a module's entitlements; an empty module is the catalog's first.
func (s Store) Entitlements(ctx context.Context, module string) (Entitlements, error) {
	request := call{method: http.MethodGet, path: "/entitlements"}
	if module != "" {
		request.path += "?module=" + url.QueryEscape(module)
	}
	var reply entitlementsReply
	if err := s.call(ctx, request, &reply); err != nil {
		return Entitlements{}, err
	}
	token, err := parseToken(reply.Token) // it came from Tollgate itself, so its signature needs no check
	if err != nil {
		return Entitlements{}, fmt.Errorf("%w: %w", errForeign, err)
	}
	return token.entitlements(), nil
}

// Access reports whether the store may use the module at all.
func (e Entitlements) Access() bool {
	return e.claims != nil && e.claims.Access.Allowed && time.Now().Unix() < e.claims.Expires
}

// Flag reports whether a flag is on, or whether the limit of a count is above zero.
func (e Entitlements) Flag(feature string) bool { return e.Access() && e.claims.Flags[feature] }

// Lists reports whether a list has the value.
func (e Entitlements) Lists(feature, value string) bool {
	return e.Access() && slices.Contains(e.claims.Lists[feature], value)
}

// Limit is that of a count or a quota, or the value of a number. It may be [Unlimited].
func (e Entitlements) Limit(feature string) int64 {
	if !e.Access() {
		return 0
	}
	return figure(e.claims.Limits, feature)
}

// Remaining is what was left of a count or a quota when they were read. It may be [Unlimited].
// It is for showing: only [Store.Consume] holds a limit.
func (e Entitlements) Remaining(feature string) int64 {
	if !e.Access() {
		return 0
	}
	return figure(e.claims.Remaining, feature)
}

func figure(figures map[string]*int64, feature string) int64 {
	if n, ok := figures[feature]; ok {
		return orUnlimited(n)
	}
	return 0
}

// MarshalJSON writes what the API answers. To read entitlements back, verify their Token.
func (e Entitlements) MarshalJSON() ([]byte, error) {
	if e.claims == nil {
		return []byte("null"), nil
	}
	var members map[string]any
	if err := json.Unmarshal(e.claims.payload, &members); err != nil {
		return nil, err
	}
	for _, registered := range []string{"iss", "sub", "aud", "iat", "exp"} {
		delete(members, registered)
	}
	members["token"] = e.Token
	return json.Marshal(members)
}
