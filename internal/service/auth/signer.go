package auth

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"sync/atomic"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// Issuer is the iss claim of every token that Tollgate signs.
const Issuer = "tollgate"

// Purpose is a token's audience. A token is accepted only for the purpose it was made for.
type Purpose string

// The purposes.
const (
	// StoreToken is the bearer credential of the store API.
	StoreToken Purpose = "tollgate:store"
	// SignInLink is exchanged, once, for a cookie.
	SignInLink Purpose = "tollgate:link"
	// Entitlements is proof of what a store may do, and no credential.
	Entitlements Purpose = "tollgate:entitlements"
)

// TokenLifetime is that of a store token and of its link.
const TokenLifetime = time.Hour

// Signer signs and verifies tokens with an Ed25519 key that it derives from a secret seed.
type Signer struct {
	Seed func(context.Context) ([]byte, error)

	derived atomic.Pointer[signingKey]
}

type signingKey struct {
	seed    []byte
	private ed25519.PrivateKey
	PublicKey
}

// PublicKey verifies tokens whose kid header is ID.
type PublicKey struct {
	ID  string
	Key ed25519.PublicKey
}

func (s *Signer) key(ctx context.Context) (*signingKey, error) {
	seed, err := s.Seed(ctx)
	if err != nil {
		return nil, err
	}
	if key := s.derived.Load(); key != nil && bytes.Equal(key.seed, seed) {
		return key, nil
	}
	key := &signingKey{seed: seed, private: ed25519.NewKeyFromSeed(hash(string(seed)))}
	key.Key, _ = key.private.Public().(ed25519.PublicKey)
	sum := sha256.Sum256(key.Key)
	key.ID = base64.RawURLEncoding.EncodeToString(sum[:9])
	s.derived.Store(key)
	return key, nil
}

// PublicKey returns the key that verifies what is signed now.
func (s *Signer) PublicKey(ctx context.Context) (PublicKey, error) {
	key, err := s.key(ctx)
	if err != nil {
		return PublicKey{}, err
	}
	return key.PublicKey, nil
}

// Registered returns the standard claims of a token that starts now.
func Registered(purpose Purpose, subject string, lifetime time.Duration) jwt.RegisteredClaims {
	now := period.Instant(time.Now())
	return jwt.RegisteredClaims{
		Issuer: Issuer, Subject: subject, Audience: jwt.ClaimStrings{string(purpose)},
		IssuedAt: jwt.NewNumericDate(now), ExpiresAt: jwt.NewNumericDate(now.Add(lifetime)),
	}
}

// Sign returns the claims as a JWT.
func (s *Signer) Sign(ctx context.Context, claims jwt.Claims) (string, error) {
	key, err := s.key(ctx)
	if err != nil {
		return "", err
	}
	token := jwt.NewWithClaims(jwt.SigningMethodEdDSA, claims)
	token.Header["kid"] = key.ID
	return token.SignedString(key.private)
}

// Grant is a token that stands for a principal. ID is unique, so that a link can be spent.
type Grant struct {
	Principal
	ID        string
	Token     string
	ExpiresAt time.Time
}

type grantClaims struct {
	jwt.RegisteredClaims
	Role  Role          `json:"role"`
	Store ident.StoreID `json:"store_id,omitempty"`
}

// Issue makes a token for a principal.
func (s *Signer) Issue(ctx context.Context, purpose Purpose, p Principal, lifetime time.Duration) (Grant, error) {
	claims := grantClaims{Registered(purpose, p.Subject, lifetime), p.Role, p.Store}
	claims.ID = rand.Text()
	token, err := s.Sign(ctx, claims)
	return Grant{p, claims.ID, token, claims.ExpiresAt.UTC()}, err
}

// Verify accepts an unexpired token that Issue made for that purpose.
func (s *Signer) Verify(ctx context.Context, purpose Purpose, token string) (Grant, error) {
	var (
		claims  grantClaims
		failure error
	)
	_, err := jwt.ParseWithClaims(token, &claims, func(*jwt.Token) (any, error) {
		var public PublicKey
		public, failure = s.PublicKey(ctx)
		return public.Key, failure
	}, jwt.WithValidMethods([]string{jwt.SigningMethodEdDSA.Alg()}), jwt.WithIssuer(Issuer), jwt.WithAudience(string(purpose)), jwt.WithExpirationRequired())
	switch {
	case failure != nil:
		return Grant{}, failure
	case err != nil:
		return Grant{}, unknownCredential()
	}
	return Grant{Principal{claims.Role, claims.Store, claims.Subject}, claims.ID, token, claims.ExpiresAt.UTC()}, nil
}
