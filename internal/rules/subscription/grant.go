package subscription

import (
	"maps"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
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

// Grant is one reason why a value is what it is.
type Grant struct {
	From  From
	Code  string
	Value catalog.Value

	addon ident.AddonID
}

// Overridden reports whether the account has its own value for a feature.
func (s Subscription) Overridden(f catalog.Feature) bool {
	return s.Overrides[f.Code].Value.Fits(f.Type)
}

// Effective is the plan's value, replaced by the account's override, plus add-ons. Units are used in
// the order of the grants. Without access, or for a feature that is switched off, it is nothing.
func (s Subscription) Effective(cat *catalog.Catalog, f catalog.Feature) (catalog.Value, []Grant) {
	if !s.HasAccess() || !f.IsActive() {
		return catalog.Nothing(f.Type), nil
	}
	plan, _ := cat.Plan(s.Term.Plan)
	base := Grant{From: FromPlan, Code: string(plan.Code), Value: cat.PlanValue(plan.Code, f)}
	if s.Overridden(f) {
		base = Grant{From: FromOverride, Code: string(f.Code), Value: s.Overrides[f.Code].Value}
	}
	value, grants := base.Value, []Grant{base}
	add := func(from From, code catalog.AddonCode, grant catalog.Value, id ident.AddonID) {
		if grant.Enabled() {
			value, grants = value.Plus(grant, 1), append(grants, Grant{from, string(code), grant, id})
		}
	}
	for _, code := range slices.Sorted(maps.Keys(plan.Includes)) {
		add(FromIncluded, code, unitsGive(cat, code, plan.Includes[code], f), "")
	}
	for _, carried := range s.Carried {
		if carried.Feature == f.Code && f.Type == catalog.Quota && !carried.Ended {
			add(FromAddon, carried.Addon, catalog.Limit(carried.Units), "")
		}
	}
	for _, a := range s.Addons {
		add(FromAddon, a.Code, s.grantOf(cat, a, f), a.ID)
	}
	return value, grants
}

func unitsGive(cat *catalog.Catalog, code catalog.AddonCode, units int64, f catalog.Feature) catalog.Value {
	offer, _ := cat.Addon(code)
	return catalog.Nothing(f.Type).Plus(offer.Grants[f.Code], units)
}

// grantOf is what a held add-on adds to a feature now.
func (s Subscription) grantOf(cat *catalog.Catalog, a Addon, f catalog.Feature) catalog.Value {
	grant := unitsGive(cat, a.Code, a.Quantity, f)
	switch {
	case !grant.Enabled():
	case a.InPlan(), a.Lapsed(), a.isPack() && s.packIsSpent(a, windowKind(f)):
		return catalog.Nothing(f.Type)
	case !s.oncePerPayment(a, f) || grant.Limit() == catalog.Unlimited:
	case a.Term.Unpaid:
		return catalog.Nothing(f.Type)
	default:
		return catalog.Limit(max(0, grant.Limit()-max(0, a.Used[f.Code])))
	}
	return grant
}

// addsNothing reports whether the last of that many more units would leave every feature as it is.
// An add-on with a config is a thing in itself, so only the plan can make it needless.
func (s Subscription) addsNothing(cat *catalog.Catalog, offer catalog.Addon, units int64) bool {
	if len(offer.Config) > 0 {
		return cat.AddsNothing(offer, s.Term.Plan)
	}
	for code, grant := range offer.Grants {
		f, _ := cat.Feature(code)
		has, _ := s.Effective(cat, f)
		if has = has.Plus(grant, units-1); f.IsActive() && !has.Covers(has.Plus(grant, 1)) {
			return false
		}
	}
	return len(offer.Grants) > 0
}
