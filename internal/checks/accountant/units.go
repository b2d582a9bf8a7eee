package accountant

import (
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// beyondPlan is how much of a quota is used beyond what the plan gives, as the plan's units are used first.
func (r *review) beyondPlan(s Sight, code catalog.FeatureCode) int64 {
	f := s.meter(code)
	if f.ResetsAt == nil {
		return 0
	}
	return max(0, *f.Current-r.terms.value(s.Subscription.Plan.Code, code).Limit())
}

// countUnits lays new use to the add-ons. It is not known whose units come first, so at most it is each
// one's, and at least it is that of one whose units are no longer all left.
func (r *review) countUnits() {
	for i, h := range r.holdings {
		if h.addon == "" || !h.served().holds(r.at) {
			continue
		}
		drawn := &r.holdings[i].drawn
		for code, grant := range r.terms.addon(h.code).Grants {
			now, was, units := r.meter(code), r.seen.meter(code), amount(h.units*grant.Limit())
			if now.ResetsAt == nil || now.Remaining == nil {
				continue
			}
			beyond := r.beyondPlan(r.Sight, code)
			if slices.ContainsFunc(r.Documents, func(d Document) bool { return d.Number == h.invoice }) {
				drawn.most = max(drawn.most, amount(beyond)/units)
			} else {
				drawn.most += amount(max(0, beyond-r.beyondPlan(r.seen, code))) / units
			}
			if was.Remaining != nil && *now.Current > *was.Current {
				drawn.least += (min(units, amount(*was.Remaining)) - min(units, amount(*now.Remaining))) / units
			}
		}
	}
}

// allowForUnitsUsed makes a share of an add-on worth no more than the share of its units that is left.
func (r *review) allowForUnitsUsed(h holding, share amount) {
	for code := range r.terms.addon(h.code).Grants {
		if !r.witnessed && r.terms.feature(code).Type == "quota" && h.holds(r.at) {
			h.drawn.most = 1
		}
	}
	beyond := func(drawn amount) amount { return total(h.funds) * max(0, share-max(0, 1-drawn)) }
	if r.balance.used.most += beyond(h.drawn.most); !h.reversed {
		r.balance.used.least += beyond(h.drawn.least)
	}
}

// banked is what past payments for add-ons have left in a quota's limit, beyond those that are held.
func (r *review) banked(s Sight, code catalog.FeatureCode) (units int64) {
	f := s.meter(code)
	for _, source := range f.Sources {
		if source.From == "addon" && f.ResetsAt != nil {
			units += source.Value.Limit()
		}
	}
	for _, a := range s.Addons {
		units -= a.Quantity * r.terms.addon(a.Addon).Grants[code].Limit()
	}
	return units
}
