package api

import (
	"context"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/guard"
)

// entitlementsLifetime is how long a revocation can go unseen by a host that checks flags offline.
const entitlementsLifetime = 5 * time.Minute

// Entitlements returns a store's entitlements with their token. The token ends no later than the
// answer in it can change by time alone, so it never prolongs access.
func Entitlements(ctx context.Context, g *guard.Guard, signer *auth.Signer, store ident.StoreID, module catalog.ModuleCode) (view.Entitlements, error) {
	gate, cat, err := g.Entitlements(ctx, store, module)
	if err != nil {
		return view.Entitlements{}, err
	}
	lifetime := entitlementsLifetime
	if !gate.Until.IsZero() {
		lifetime = min(lifetime, gate.Until.Sub(g.Ledger.Now()))
	}
	v := view.EntitlementsOf(store, gate, cat)
	v.Token, err = signer.Sign(ctx, struct {
		jwt.RegisteredClaims
		view.Entitlements
	}{auth.Registered(auth.Entitlements, string(store), lifetime), v})
	return v, err
}
