// Package auth says who a credential belongs to and what they may do. It always goes by real time.
package auth

import (
	"context"
	"slices"
	"strings"

	"github.com/golang-jwt/jwt/v5"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// Role is a set of permissions.
type Role string

// The roles.
const (
	Service     Role = "service"
	Admin       Role = "admin"
	AdminViewer Role = "admin_viewer"
	StoreOwner  Role = "store_owner"
	StoreStaff  Role = "store_staff"
)

// Permission is what a route requires.
type Permission string

// The permissions.
const (
	UseGuard     Permission = "guard"
	AdminView    Permission = "admin.subscriptions.view"
	AdminManage  Permission = "admin.subscriptions.manage"
	StoreView    Permission = "store.subscription.view"
	StoreUpgrade Permission = "store.subscription.upgrade"
)

var permissions = map[Role][]Permission{
	Service:     {UseGuard},
	Admin:       {AdminView, AdminManage},
	AdminViewer: {AdminView},
	StoreOwner:  {StoreView, StoreUpgrade},
	StoreStaff:  {StoreView},
}

// OfStore reports whether the role acts for one store.
func (r Role) OfStore() bool { return r == StoreOwner || r == StoreStaff }

// Principal is who is calling. Store is set for the store roles; Subject is an API key's id or the host's user id.
type Principal struct {
	Role    Role
	Store   ident.StoreID
	Subject string
}

// Can reports whether the principal has a permission.
func (p Principal) Can(permission Permission) bool {
	return slices.Contains(permissions[p.Role], permission)
}

// Require refuses a principal that lacks the permission.
func (p Principal) Require(permission Permission) error {
	if p.Can(permission) {
		return nil
	}
	return fault.New(fault.PermissionDenied, "This needs the permission %s, which the role %s does not have.", permission, p.Role)
}

// Actor names the principal in the history, such as "admin:key_…" or "store_owner:s1/u7".
func (p Principal) Actor() subscription.Actor {
	return subscription.Actor(string(p.Role) + ":" + strings.Trim(string(p.Store)+"/"+p.Subject, "/"))
}

// HostLogin is the host's own identity provider.
type HostLogin interface {
	// Issues reports whether a token's iss claim names the provider.
	Issues(iss string) bool
	Authenticate(ctx context.Context, token string) (Principal, error)
}

// Authenticator accepts API keys, store tokens and, if it has a HostLogin, the host's tokens.
type Authenticator struct {
	Keys      *Keys
	Signer    *Signer
	HostLogin HostLogin
}

// Authenticate returns the holder of a bearer credential.
func (a *Authenticator) Authenticate(ctx context.Context, credential string) (Principal, error) {
	switch {
	case credential == "":
		return Principal{}, fault.New(fault.Unauthenticated, "Send a credential as `Authorization: Bearer …`.")
	case strings.HasPrefix(credential, keyPrefix):
		return a.Keys.Authenticate(ctx, credential)
	case a.HostLogin != nil && a.HostLogin.Issues(claimedIssuer(credential)):
		return a.HostLogin.Authenticate(ctx, credential)
	default:
		grant, err := a.Signer.Verify(ctx, StoreToken, credential)
		return grant.Principal, err
	}
}

// claimedIssuer only picks who checks a token. It is empty for what is not a JWT.
func claimedIssuer(token string) string {
	var claims jwt.RegisteredClaims
	if _, _, err := jwt.NewParser().ParseUnverified(token, &claims); err != nil {
		return ""
	}
	return claims.Issuer
}

func unknownCredential() error {
	return fault.New(fault.Unauthenticated, "The credential is not valid: it is unknown, revoked or expired.")
}
