package accountant

import "github.com/tollgate-billing/tollgate/internal/rules/catalog"

// beyondPlan is how much of a quota is used beyond what the plan gives, as the plan's units are used first.
func (r *review) beyondPlan(s Sight, code catalog.FeatureCode) int64 {
	f := s.meter(code)
	if f.ResetsAt == nil {
		return 0
	}
	return max(0, *f.Current-r.terms.value(s.Subscription.Plan.Code, code).Limit())
}

// countUnits lays new use to every add-on that could have given it, as it is not known whose units come first.
func (r *review) countUnits() {
	for i, h := range r.holdings {
		if h.addon == "" || !h.served().holds(r.at) {
			continue
		}
		for code, grant := range r.terms.addon(h.code).Grants {
			more := r.beyondPlan(r.Sight, code)
			if r.happened("payment.succeeded") && h.from.Equal(r.at) {
				r.holdings[i].drawn = max(h.drawn, amount(more)/amount(h.units*grant.Limit()))
			} else if more -= r.beyondPlan(r.seen, code); more > 0 {
				r.holdings[i].drawn += amount(more) / amount(h.units*grant.Limit())
			}
		}
	}
}

// allowForUnitsUsed makes a share of an add-on worth no more than the share of its units that is left.
func (r *review) allowForUnitsUsed(h holding, share amount) {
	if !h.holds(r.at) {
		return
	}
	whole := total(h.funds)
	var used bounds
	for code, grant := range r.terms.addon(h.code).Grants {
		if f := r.seen.meter(code); f.ResetsAt != nil && f.ResetsAt.After(r.at) && f.Remaining != nil {
			used.least = max(used.least, whole*(share-amount(*f.Remaining)/amount(h.units*grant.Limit())))
		}
		if !r.witnessed && r.terms.feature(code).Type == "quota" {
			h.drawn = 1
		}
	}
	if !h.reversed {
		r.balance.used.least += used.least
	}
	r.balance.used.most += max(used.least, whole*(share-max(0, 1-h.drawn)))
}
