package subscription

import (
	"cmp"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// fitAddons ends or merges the add-ons that do not suit the plan now in force. Left is how much of
// each one's units was unused under the old plan.
func (c *Change) fitAddons(oldPlan catalog.PlanCode, left map[ident.AddonID][]portion) {
	oldPlan, c.AddonsKeptFor = cmp.Or(c.AddonsKeptFor, oldPlan), ""
	if c.planMayReturn() && len(c.Addons) > 0 {
		c.AddonsKeptFor = oldPlan
		c.keepAddonsForPlan(left)
		return
	}
	final := AddonStatusExpired
	if c.HasAccess() && oldPlan != "" && c.isHigherTier(c.Term.Plan, oldPlan) {
		final = AddonStatusMerged
	}
	room := c.fitIncluded(oldPlan)
	for _, a := range slices.Clone(c.Addons) {
		if a.InPlan() || a.Origin == Given && !c.HasAccess() {
			continue
		}
		if merged := min(a.Quantity, room[a.Code]); merged > 0 {
			room[a.Code] -= merged
			c.merge(a, merged, left[a.ID])
		}
		switch rest := *c.addon(a.ID); {
		case rest.InPlan() || suits(c.catalog, rest, c.Term.Plan):
		case rest.recurs() && c.Term.Displaced.Plan != "":
			c.merge(rest, rest.Quantity, left[a.ID])
		default:
			c.endAddon(rest, final, c.unusedOf(rest, left[a.ID]))
		}
	}
}

// keepAddonsForPlan credits the paid time that is of no use without the plan. What would have
// renewed is kept, and is bought again, from that credit first, if the plan returns.
func (c *Change) keepAddonsForPlan(left map[ident.AddonID][]portion) {
	for _, a := range slices.Clone(c.Addons) {
		switch {
		case a.Origin != Bought || a.isPack() || a.Lapsed() || suits(c.catalog, a, c.Term.Plan):
		case a.recurs():
			c.suspend(c.addon(a.ID), c.unusedOf(a, left[a.ID]))
		default:
			c.endAddon(a, AddonStatusCanceled, c.unusedOf(a, left[a.ID]))
		}
	}
}

// fitIncluded ends the included units that the plan in force does not include; those that a gift had
// absorbed fall due instead. It returns how many included units are not matched with a held one.
func (c *Change) fitIncluded(oldPlan catalog.PlanCode) map[catalog.AddonCode]int64 {
	plan, _ := c.catalog.Plan(c.Term.Plan)
	old, _ := c.catalog.Plan(oldPlan)
	room := map[catalog.AddonCode]int64{}
	for code, included := range plan.Includes {
		room[code] = included
		if offer, _ := c.catalog.Addon(code); !offer.NeedsClaim() {
			room[code] -= max(0, old.Includes[code]-c.inPlan(code))
		}
	}
	for _, a := range slices.Clone(c.Addons) {
		if !a.InPlan() {
			continue
		}
		switch held, kept := c.addon(a.ID), min(a.Quantity, room[a.Code]); {
		case a.Absorbed && kept < a.Quantity && c.HasOwnPlan() && suits(c.catalog, a, plan.Code):
			due := PaidSpan{Span: period.Span{Start: a.Start, End: c.at}, Anchor: c.at, PaidEnd: a.Start, GraceDays: c.module.GraceDays}
			held.Origin, held.Absorbed, held.Term = Bought, false, Term{Source: FromPayment, Choice: Choice{Price: a.Price}, PaidSpan: due}
		case a.Absorbed && c.Term.Displaced.Plan != "":
			room[a.Code] -= kept
		case kept > 0:
			held.Quantity, held.Absorbed = kept, false
			room[a.Code] -= kept
		default:
			c.endAddon(a, AddonStatusExpired, nil)
		}
	}
	return room
}

// merge hands units of a held add-on over to the plan, with their config, claim and set-up.
// The other units go on under the same id.
func (c *Change) merge(a Addon, units int64, left []portion) {
	held, merged, freed := c.addon(a.ID), a, a
	merged.Origin, merged.Quantity, merged.CanceledAt = Merged, units, time.Time{}
	merged.Holding, merged.Span = Holding{Term: c.includedTerm()}, period.Span{Start: c.at}
	merged.Windows, merged.Used, merged.UsedAtLeast = nil, nil, nil
	merged.Absorbed = a.recurs() && c.Term.Displaced.Plan != ""
	if units == a.Quantity {
		*held = merged
	} else {
		some, rest := a.terms(), a.terms()
		for i, term := range a.terms() {
			some[i].PaidSpan, rest[i].PaidSpan = term.splitByUnits(units, a.Quantity)
		}
		freed.Term, freed.Ahead = some[0], some[1:]
		held.Term, held.Ahead, held.Quantity = rest[0], append([]Term(nil), rest[1:]...), a.Quantity-units
		merged.ID = ident.AddonID(c.env.NewID("add"))
		c.Addons = append(c.Addons, merged)
	}
	c.emitAddon(AddonMerged, merged)
	c.grantCredit(c.unusedOf(freed, left), units)
}

// includedTerm is that of units which last as long as the plan includes them.
func (c *Change) includedTerm() Term {
	return Term{Source: FromFreePlan, PaidSpan: PaidSpan{Span: period.Span{Start: c.at}}}
}
