// Package entitlement answers what a subscription allows. It compiles a subscription into a gate,
// judges a use against the gate, and says what would lift a refusal. It does no I/O.
package entitlement

import (
	"maps"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// From names what gives a feature part of its value.
type From string

// The givers.
const (
	FromPlan     From = "plan"
	FromOverride From = "override"
	FromIncluded From = "included"
	FromAddon    From = "addon"
)

// Source is one reason why a value is what it is.
type Source struct {
	From  From
	Code  string
	Value catalog.Value
}

// Effective is the plan's value, replaced by the account's override, plus add-ons.
// Without access, or for a feature that is switched off, it is nothing.
func Effective(cat *catalog.Catalog, s subscription.Subscription, f catalog.Feature) (catalog.Value, []Source) {
	if !s.HasAccess() || !f.IsActive() {
		return catalog.Nothing(f.Type), nil
	}
	plan, _ := cat.Plan(s.Term.Plan)
	base := Source{FromPlan, string(plan.Code), cat.PlanValue(plan.Code, f)}
	if overridden(s, f) {
		base = Source{FromOverride, string(f.Code), s.Overrides[f.Code].Value}
	}
	value, sources := base.Value, []Source{base}
	add := func(from From, code catalog.AddonCode, units int64) {
		addon, _ := cat.Addon(code)
		if grant := catalog.Nothing(f.Type).Plus(addon.Grants[f.Code], units); grant.Enabled() {
			value, sources = value.Plus(grant, 1), append(sources, Source{from, string(code), grant})
		}
	}
	for _, code := range slices.Sorted(maps.Keys(plan.Includes)) {
		add(FromIncluded, code, plan.Includes[code])
	}
	for _, held := range s.Addons {
		if !held.InPlan() {
			add(FromAddon, held.Code, held.Quantity)
		}
	}
	return value, sources
}

func overridden(s subscription.Subscription, f catalog.Feature) bool {
	return s.Overrides[f.Code].Value.Fits(f.Type)
}

// OfPlan is what a plan gives a feature by itself, with the add-ons that it includes.
func OfPlan(cat *catalog.Catalog, plan catalog.PlanCode, f catalog.Feature) catalog.Value {
	value, _ := Effective(cat, subscription.Subscription{}.AsIfOnPlan(cat, plan), f)
	return value
}

// Comparison lists, by feature, what differs after a change.
type Comparison struct {
	Gains, Loses []catalog.FeatureCode
	// OverLimit are the counts that would be above their new limit.
	OverLimit []catalog.FeatureCode
}

// Compare says what the account of the gate would gain and lose if its subscription were next under cat.
func Compare(g Gate, cat *catalog.Catalog, next subscription.Subscription) Comparison {
	var c Comparison
	for _, f := range cat.FeaturesOf(g.Module) {
		now := g.Value(f)
		then, _ := Effective(cat, next, f)
		if !now.Covers(then) {
			c.Gains = append(c.Gains, f.Code)
		}
		if !then.Covers(now) {
			c.Loses = append(c.Loses, f.Code)
		}
		if f.Type == catalog.Count && g.Meters[f.Code].Used > then.Limit() {
			c.OverLimit = append(c.OverLimit, f.Code)
		}
	}
	return c
}
