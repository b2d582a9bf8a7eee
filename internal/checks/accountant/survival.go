package accountant

import (
	"slices"

	"github.com/tollgate-billing/tollgate/internal/format/view"
)

// checkGiftedAddons wants a gift to stop no add-on's renewal, and a plan that is bought to keep what it includes.
func (r *review) checkGiftedAddons() {
	was := deref(r.seen.Subscription)
	gift := r.happened("subscription.assigned") && r.standing.source == "grant" && r.terms.read(r.Order.Amount) == 0
	for _, a := range r.seen.Addons {
		goesOn := slices.ContainsFunc(r.Addons, func(now view.Addon) bool { return now.Addon == a.Addon && now.Renews })
		if gift && a.Renews && !goesOn && was.Status == "active" && deref(was.Access.Source) == "paid" {
			r.breach(NothingLost, "a gift ends an add-on for good", "%s no longer renews", a.Addon)
		}
	}
	for _, a := range r.Addons {
		if a.Origin == "merged" && a.Renews && r.standing.source == "paid" && r.isPaidAt(r.at) {
			r.breach(AnyRoute, "an add-on that a paid plan includes is still to be charged", "%s, on %s", a.Addon, r.standing.plan)
		}
	}
}

// checkUndoneResumption wants a cancellation back when the upgrade that undid it is itself undone.
func (r *review) checkUndoneResumption() {
	for i, h := range r.holdings {
		switch {
		case !h.gaveWay || !r.reversing() || r.leftBeforeNow(i) == 0:
		case !r.standing.hasOwnPlan():
			r.holdings[i].gaveWay = false // what came back has ended too
		case h.resumed && r.standing.status != "canceled":
			r.breach(OwnPaymentOnly, "undoing an upgrade leaves the renewal that it had resumed", "the subscription is %s", r.standing.status)
		}
	}
}

// checkBoughtUnits wants all the units of a purchase to be usable, if only the end of another add-on
// had put the account over its limit.
func (r *review) checkBoughtUnits() {
	isOver := func(f view.Feature) bool { return f.Resets != nil && f.Limit != nil && *f.Current > *f.Limit }
	switch wasOver := slices.ContainsFunc(r.seen.usage(), isOver); {
	case r.standing.plan != deref(r.seen.Subscription).Plan.Code || r.Catalog != nil || r.happened("subscription.plan_changed", "subscription.assigned"):
		r.overByAddon = false
	case r.overByAddon && r.happened("addon.started") && r.happened("payment.succeeded"):
		for _, a := range r.Addons {
			for code, grant := range r.terms.addon(a.Addon).Grants {
				f, isNew := r.meter(code), !slices.ContainsFunc(r.seen.Addons, func(old view.Addon) bool { return old.ID == a.ID })
				if units := a.Quantity * grant.Limit(); isNew && isOver(r.seen.meter(code)) && *f.Limit-*f.Current < units {
					r.breach(NothingLost, "units are bought that cannot be used", "%s adds %d, and %s stands at %d of %d", a.Addon, units, code, *f.Current, *f.Limit)
				}
			}
		}
	case !wasOver:
		r.overByAddon = r.happened("addon.ended", "addon.lapsed")
	}
}
