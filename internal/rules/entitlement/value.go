// Package entitlement answers what a subscription allows. It compiles a subscription into a gate,
// judges a use against the gate, and says what would lift a refusal. It does no I/O.
package entitlement

import (
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// OfPlan is what a plan gives a feature by itself, with the add-ons that it includes.
func OfPlan(cat *catalog.Catalog, plan catalog.PlanCode, f catalog.Feature) catalog.Value {
	value, _ := subscription.Subscription{}.AsIfOnPlan(cat, plan).Effective(cat, f)
	return value
}

// Comparison lists, by feature, what differs after a change.
type Comparison struct {
	Gains, Loses []catalog.FeatureCode
	// OverLimit are the counts that would be above their new limit.
	OverLimit []catalog.FeatureCode
	// HeldDown are the features that an override keeps below what the plan gives.
	HeldDown []catalog.FeatureCode
}

// Compare says what the account of the gate would gain and lose if its subscription were next under cat.
func Compare(g Gate, cat *catalog.Catalog, next subscription.Subscription) Comparison {
	var c Comparison
	for _, f := range cat.FeaturesOf(g.Module) {
		now := g.Value(f)
		then, _ := next.Effective(cat, f)
		if !now.Covers(then) {
			c.Gains = append(c.Gains, f.Code)
		}
		if !then.Covers(now) {
			c.Loses = append(c.Loses, f.Code)
		}
		if f.Type == catalog.Count && g.Meters[f.Code].Used > then.Limit() {
			c.OverLimit = append(c.OverLimit, f.Code)
		}
		if next.Overridden(f) && f.IsActive() && !next.Overrides[f.Code].Value.Covers(cat.PlanValue(next.Term.Plan, f)) {
			c.HeldDown = append(c.HeldDown, f.Code)
		}
	}
	return c
}
