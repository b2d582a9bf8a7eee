package auth

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"strings"
	"sync"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

const (
	// keyPrefix starts every key, which goes on with its id, a dot and its secret.
	keyPrefix = "tg_"
	// keysFreshFor is how long a revoked key can still work.
	keysFreshFor = 30 * time.Second
)

// Key is an API key as it is stored: only the hash of its secret is kept.
type Key struct {
	ID        ident.APIKeyID     `json:"id"`
	Name      string             `json:"name,omitempty"`
	Role      Role               `json:"role"`
	Hash      []byte             `json:"hash"`
	CreatedBy subscription.Actor `json:"created_by,omitempty"`
	CreatedAt time.Time          `json:"created_at"`
	RevokedAt time.Time          `json:"revoked_at,omitzero"`
}

// KeyTable stores keys. One that is missing is a fault.NotFound.
type KeyTable interface {
	APIKey(context.Context, ident.APIKeyID) (Key, error)
	APIKeys(context.Context, paging.Request) (paging.Page[Key], error)
	PutAPIKey(context.Context, Key) error
}

// Keys creates, checks and revokes API keys.
type Keys struct {
	Table KeyTable

	warm sync.Map // ident.APIKeyID to warmKey; only keys that exist, so callers cannot grow it
}

type warmKey struct {
	Key
	readAt time.Time
}

// Create returns a new key and the credential itself, which cannot be had again.
func (k *Keys) Create(ctx context.Context, name string, role Role, by subscription.Actor) (Key, string, error) {
	if role != Service && role != Admin && role != AdminViewer {
		return Key{}, "", fault.Invalid("role", "must be service, admin or admin_viewer")
	}
	key := Key{ID: ident.APIKeyID(ident.New("key")), Name: name, Role: role, CreatedBy: by, CreatedAt: period.Instant(time.Now())}
	credential := keyPrefix + string(key.ID) + "." + rand.Text()
	key.Hash = hash(credential)
	return key, credential, k.Table.PutAPIKey(ctx, key)
}

// hash needs no salt or stretching: the secret is 128 random bits.
func hash(credential string) []byte {
	sum := sha256.Sum256([]byte(credential))
	return sum[:]
}

// Revoke ends a key, in every function within 30 seconds.
func (k *Keys) Revoke(ctx context.Context, id ident.APIKeyID) (Key, error) {
	key, err := k.Table.APIKey(ctx, id)
	if err != nil || !key.RevokedAt.IsZero() {
		return key, err
	}
	key.RevokedAt = period.Instant(time.Now())
	defer k.warm.Delete(id)
	return key, k.Table.PutAPIKey(ctx, key)
}

// Authenticate returns the holder of an API key.
func (k *Keys) Authenticate(ctx context.Context, credential string) (Principal, error) {
	id, _, _ := strings.Cut(strings.TrimPrefix(credential, keyPrefix), ".")
	key, err := k.Live(ctx, ident.APIKeyID(id))
	if err != nil {
		return Principal{}, err
	}
	if subtle.ConstantTimeCompare(key.Hash, hash(credential)) != 1 {
		return Principal{}, unknownCredential()
	}
	return Principal{Role: key.Role, Subject: id}, nil
}

// Live returns a key that exists and has not been revoked.
func (k *Keys) Live(ctx context.Context, id ident.APIKeyID) (Key, error) {
	cached, _ := k.warm.Load(id)
	key, _ := cached.(warmKey)
	if time.Since(key.readAt) >= keysFreshFor {
		if !ident.Valid(id) {
			return Key{}, unknownCredential()
		}
		var err error
		key.readAt = time.Now()
		if key.Key, err = k.Table.APIKey(ctx, id); fault.CodeOf(err) == fault.NotFound {
			return Key{}, unknownCredential()
		} else if err != nil {
			return Key{}, err
		}
		k.warm.Store(id, key)
	}
	if !key.RevokedAt.IsZero() {
		return Key{}, unknownCredential()
	}
	return key.Key, nil
}
