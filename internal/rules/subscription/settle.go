package subscription

import (
	"maps"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// applyBoundary makes every change that falls due at the boundary c.at.
func (c *Change) applyBoundary() {
	if c.reached(c.Pending.ExpiresAt) {
		c.abandonPurchase()
	}
	switch {
	case c.reached(c.Term.End):
		c.endTerm()
	case c.reached(c.Period.End):
		c.changeAndEmit(Event{Type: PeriodStarted, Periods: 1}, func() { c.advance(c.Term) })
	case c.reached(c.Month.End):
		c.enterTerm(c.Term, catalog.EachMonth)
	}
	held := len(c.Overrides)
	maps.DeleteFunc(c.Overrides, func(_ catalog.FeatureCode, o Override) bool { return c.reached(o.EndsAt) })
	if len(c.Overrides) < held {
		c.emitOverrides("an override ended")
	}
	c.applyAddonBoundaries()
}

func (c *Change) abandonPurchase() {
	c.Status, c.Pending = None, Pending{}
	c.emit(Event{Type: StatusChanged, Reason: "the first purchase was not paid"})
}

func (c *Change) endTerm() {
	switch {
	case c.Term.Unpaid:
		c.endUnpaidPeriod()
	case len(c.Ahead) > 0:
		next := c.Ahead[0]
		c.changeAndEmit(c.nextPeriodEvent(next.Plan), func() {
			c.Ahead = c.Ahead[1:]
			c.advance(next)
		})
	case c.Status == Canceled:
		c.lapse(Canceled)
	case c.Scheduled.Price.isFree():
		free := c.Scheduled
		c.changeAndEmit(Event{Type: PlanChanged}, func() {
			c.replaceTerms(Active, free)
			c.restart(c.endlessTerm(FromFreePlan, free))
		})
	case c.AutoRenews() || c.Term.GraceDays > 0:
		c.startUnpaidPeriod()
	default:
		c.lapse(Expired)
	}
}

func (c *Change) nextPeriodEvent(plan catalog.PlanCode) Event {
	if plan != c.Term.Plan {
		return Event{Type: PlanChanged}
	}
	return Event{Type: PeriodStarted, Periods: 1}
}

// startUnpaidPeriod starts the next period unpaid: for a day at most while a card is charged, or else as grace.
// It never grants a higher tier than was last paid for.
func (c *Change) startUnpaidPeriod() {
	ended, next, charging := c.Term, c.nextChoice(), c.AutoRenews()
	c.Renewal = Renewal{Choice: next, Dunning: newDunning(c.at, ended.GraceDays, charging)}
	c.Scheduled = Choice{}

	unpaid := ended
	if !c.isHigherTier(next.Plan, ended.Plan) {
		unpaid.Choice = next
	}
	unpaid.Unpaid, unpaid.PaidSpan = true, periodFrom(ended.Anchor, c.at, unpaid.Price.interval())
	if ended.Source == FromTrial {
		unpaid.Anchor = c.at
	}
	unpaid.End = c.at.Add(chargeWindow)
	if !charging {
		unpaid.End = c.Renewal.GraceEndsAt
	}
	if charging || unpaid.Plan != ended.Plan {
		c.changeAndEmit(c.nextPeriodEvent(unpaid.Plan), func() { c.advance(unpaid) })
	} else {
		c.advance(unpaid)
	}
	if !charging {
		c.startGrace()
	}
}

// endUnpaidPeriod is called when the wait for a charge, or grace itself, is over.
func (c *Change) endUnpaidPeriod() {
	switch {
	case c.Renewal.GraceEndsAt.After(c.at):
		c.startGrace()
	case c.Renewal.Declined || c.Renewal.GraceEndsAt.After(c.Renewal.Since):
		c.lapse(PastDue)
	default:
		c.lapse(Expired)
	}
}

func (c *Change) startGrace() {
	if c.Status == Grace {
		return
	}
	unpaid := c.Term
	c.Status, unpaid.End = Grace, c.Renewal.GraceEndsAt
	c.enterTerm(unpaid)
	c.emit(Event{Type: GraceStarted, DueAt: unpaid.End})
}

// lapse ends access now. The fallback that the term was bought under applies, in fresh periods.
func (c *Change) lapse(status Status) {
	c.changeAndEmit(Event{Type: AccessEnded}, func() {
		c.Status, c.Ended = status, c.Term
		c.Ended.End = period.Earliest(c.Ended.End, c.at)
		c.Ahead, c.Scheduled = nil, Choice{}
		var next Term
		if plan, ok := c.catalog.Plan(c.Term.Fallback); ok {
			next = c.endlessTerm(FromFallback, c.atListPrice(plan, ""))
		}
		c.restart(next)
	})
}
