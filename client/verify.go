package client

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"time"
)

// Verify accepts the Token of this store's [Entitlements], from wherever the host kept it. It calls
// Tollgate only for the public key: at first, then every 5 minutes, and when the key has changed.
// The error has [ErrInvalidToken] in it unless that key could not be had. It never fails open.
func (s Store) Verify(ctx context.Context, token string) (Entitlements, error) {
	t, err := parseToken(token)
	switch {
	case err != nil:
		return Entitlements{}, err
	case t.claims.StoreID != s.id:
		return Entitlements{}, invalid("it is another store's")
	case time.Now().Unix() >= t.claims.Expires:
		return Entitlements{}, invalid("it has expired")
	}
	key, err := s.client.publicKey(ctx, t.header.KeyID)
	switch {
	case err != nil:
		return Entitlements{}, err
	case key == nil || !ed25519.Verify(key, []byte(token[:strings.LastIndexByte(token, '.')]), t.signature):
		return Entitlements{}, invalid("this deployment's key did not sign it")
	}
	return t.entitlements(), nil
}

func invalid(reason string) error { return fmt.Errorf("%w: %s", ErrInvalidToken, reason) }

// signedToken is a JWT of entitlements whose signature has not been checked.
type signedToken struct {
	text   string
	header struct {
		Algorithm string `json:"alg"`
		KeyID     string `json:"kid"`
	}
	claims    *claims
	signature []byte
}

func parseToken(text string) (t signedToken, err error) {
	var parts [3][]byte
	encoded := strings.SplitN(text, ".", len(parts))
	for i := 0; i < len(encoded) && err == nil; i++ {
		parts[i], err = base64.RawURLEncoding.Strict().DecodeString(encoded[i])
	}
	t.text, t.claims, t.signature = text, &claims{payload: parts[1]}, parts[2]
	switch {
	case err != nil || len(encoded) < len(parts) || json.Unmarshal(parts[0], &t.header) != nil || json.Unmarshal(parts[1], t.claims) != nil:
		return t, invalid("it is not a JWT of Tollgate's")
	case t.header.Algorithm != "EdDSA" || t.claims.Issuer != "tollgate" || !slices.Contains(t.claims.Audience, "tollgate:entitlements"):
		return t, invalid("it is not one of entitlements")
	}
	return t, nil
}

func (t signedToken) entitlements() Entitlements {
	c := t.claims
	return Entitlements{
		StoreID: c.StoreID, MerchantID: c.MerchantID, Module: c.Module, Plan: c.Plan, Status: c.Status,
		Token: t.text, ExpiresAt: time.Unix(c.Expires, 0).UTC(), claims: c,
	}
}

const (
	// keysFreshFor is how long a withdrawn key is still trusted.
	keysFreshFor = 5 * time.Minute
	// quietFor follows a fetch that was in vain, so that made-up tokens or an outage cost few calls.
	quietFor = 10 * time.Second
)

type keyCache struct {
	held atomic.Pointer[keySet]
	// turn is held while fetching. Unlike a mutex, it can be waited for with a context.
	turn chan struct{}
}

type keySet struct {
	keys                   map[string]ed25519.PublicKey
	freshUntil, quietUntil time.Time
}

// answers reports whether the set may be believed about a key without asking again.
func (k *keySet) answers(id string) bool {
	now := time.Now()
	return k != nil && (now.Before(k.quietUntil) || k.keys[id] != nil && now.Before(k.freshUntil))
}

// publicKey returns nil for a key that the deployment does not publish. A key that is held outlasts an outage.
func (c *Client) publicKey(ctx context.Context, id string) (ed25519.PublicKey, error) {
	if held := c.keys.held.Load(); held.answers(id) {
		return held.keys[id], nil
	}
	select {
	case c.keys.turn <- struct{}{}:
		defer func() { <-c.keys.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	held := c.keys.held.Load()
	if held.answers(id) {
		return held.keys[id], nil
	}
	known := held != nil && held.keys[id] != nil
	keys, err := c.fetchKeys(ctx, known)
	next := &keySet{keys: keys, freshUntil: time.Now().Add(keysFreshFor)}
	switch {
	case err != nil && (!known || ctx.Err() != nil):
		return nil, err
	case err != nil:
		c.warn(ctx, "the public key could not be read again, so the one that is held stays in use", "error", err)
		next = &keySet{keys: held.keys, quietUntil: time.Now().Add(quietFor)}
	case keys[id] == nil:
		next.quietUntil = time.Now().Add(quietFor)
	}
	c.keys.held.Store(next)
	return next.keys[id], nil
}

type publishedKeys struct {
	Keys []struct{ Crv, Kid, X string }
}

func (p publishedKeys) whole() bool { return p.Keys != nil }

func (c *Client) fetchKeys(ctx context.Context, once bool) (map[string]ed25519.PublicKey, error) {
	var reply publishedKeys
	if err := c.send(ctx, call{method: http.MethodGet, path: "/.well-known/jwks.json", once: once}, &reply); err != nil {
		return nil, err
	}
	keys := map[string]ed25519.PublicKey{}
	for _, published := range reply.Keys {
		if key, err := base64.RawURLEncoding.DecodeString(published.X); err == nil && published.Crv == "Ed25519" && len(key) == ed25519.PublicKeySize {
			keys[published.Kid] = key
		}
	}
	if len(keys) == 0 {
		return nil, errForeign
	}
	return keys, nil
}
