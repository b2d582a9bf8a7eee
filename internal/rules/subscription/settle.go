package subscription

import (
	"maps"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// applyBoundary makes every change that falls due at the boundary c.at: the plan's, then the add-ons'.
func (c *Change) applyBoundary() {
	if c.reached(c.Pending.ExpiresAt) {
		c.abandonPurchase()
	}
	switch {
	case c.reached(c.Term.End):
		c.endPlanTerm()
	case c.reached(c.Period.End) && c.freePlanIsPriced():
		c.endFreePlan()
	case c.reached(c.Period.End):
		heldPlan{c}.advance(c.Term)
	case c.reached(c.Month.End):
		c.enterTerm(c.Term, catalog.EachMonth)
	}
	held := len(c.Overrides)
	maps.DeleteFunc(c.Overrides, func(_ catalog.FeatureCode, o Override) bool { return c.reached(o.EndsAt) })
	if len(c.Overrides) < held {
		c.emitOverrides("an override ended")
	}
	for _, a := range slices.Clone(c.Addons) {
		if now := c.addon(a.ID); now != nil && c.reached(now.Term.End) {
			c.carryUnits(*now)
			c.endTerm(heldAddon{c, a.ID})
		}
	}
}

func (c *Change) abandonPurchase() {
	c.Status, c.Pending = None, Pending{}
	c.emit(Event{Type: StatusChanged, Reason: "the first purchase was not paid"})
}

// endPlanTerm is endTerm, but that a free plan has no periods to pay for.
func (c *Change) endPlanTerm() {
	next, wanted := heldPlan{c}.next()
	if !wanted || !next.Price.isFree() || c.Term.Unpaid || len(c.Ahead) > 0 {
		c.endTerm(heldPlan{c})
		return
	}
	c.changeAndEmit(Event{Type: PlanChanged}, func() {
		c.replaceTerms(Active, next)
		c.restart(c.endlessTerm(FromFreePlan, next))
	})
}

func (c *Change) freePlanIsPriced() bool {
	return c.onFreePlan() && c.migrated(c.Term.Choice).Price.Amount.IsPositive()
}

// endFreePlan is the first boundary after a free plan was migrated to a price. It falls due as paid
// time does; an account that only fell back to it never chose it, and is not charged.
func (c *Change) endFreePlan() {
	if c.Term.Source == FromFallback {
		heldPlan{c}.movePlan(c.fallbackTerm(c.Term.Plan), c.restart)
		return
	}
	span := c.Term.PaidSpan
	span.End = c.at
	c.Term = c.newTerm(FromPayment, c.Term.Choice, span)
	c.endTerm(heldPlan{c})
}
