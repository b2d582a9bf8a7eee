package subscription

import (
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// heldPlan is the plan as a holding.
type heldPlan struct{ *Change }

func (p heldPlan) holding() *Holding    { return &p.Holding }
func (p heldPlan) units() int64         { return 1 }
func (p heldPlan) hasCard() bool        { return p.HasCard() }
func (p heldPlan) unitsLeft() []portion { return nil }

// next lets a trial convert only to a plan on offer that the store has shown it wants, and an
// assignment go on only as was agreed or scheduled, or to the plan that it displaced.
func (p heldPlan) next() (Choice, bool) {
	last, next := p.lastTerm(), p.migrated(p.nextChoice())
	switch {
	case p.Status == Canceled || !p.HasOwnPlan() || !next.Price.Exists():
		return next, false
	case p.Scheduled.Plan != "" || last.Displaced.Plan != "" || last.Price.agreed():
		return next, true
	case last.Source == FromTrial:
		next, onSale := p.trialPrice()
		return next, onSale && (p.HasCard() || p.NamedCoupon.Code != "")
	}
	return next, last.Source == FromPayment || p.freePlanIsPriced()
}

func (p heldPlan) quoteRenewal(choice Choice, pricing PricingContext) (Quote, error) {
	_, span := p.effectOf(choice)
	s := p.planSale(choice, span.Span)
	if !p.FirstPaidAt.IsZero() {
		s.Kind = KindRenewal
	}
	return p.pricePlan(s, Order{}, pricing)
}

// unpaidTerm never grants a higher tier than was last had.
func (p heldPlan) unpaidTerm(next Choice) Term {
	ended := p.Term
	unpaid := Term{Source: ended.Source, Choice: ended.Choice, Fallback: ended.Fallback, GraceOn: ended.GraceOn}
	if ended.Displaced.Plan != "" {
		unpaid.Source = FromPayment
		if p.isHigherTier(ended.GraceOn.Plan, ended.Plan) {
			unpaid.Choice = ended.GraceOn
		}
	}
	if !p.isHigherTier(next.Plan, unpaid.Plan) {
		unpaid.Choice = next
	}
	return unpaid
}

func (p heldPlan) advance(term Term) {
	if term.Unpaid {
		p.scheduleIsDue()
	}
	switch charging := !p.Renewal.ChargeAt.IsZero(); {
	case term.Unpaid && !charging:
		p.movePlan(p.inGrace(term), p.nextWindows)
	case term.Plan == p.Term.Plan:
		p.changeAndEmit(Event{Type: PeriodStarted, Periods: 1}, func() { p.nextWindows(term) })
	default:
		p.movePlan(term, p.nextWindows)
	}
}

// movePlan puts a term in force, and announces it if it is of another plan.
func (p heldPlan) movePlan(term Term, put func(Term)) {
	if term.Plan == p.Term.Plan {
		put(term)
	} else {
		p.changeAndEmit(Event{Type: PlanChanged}, func() { put(term) })
	}
}

// inGrace returns an unpaid term as grace gives it.
func (p heldPlan) inGrace(unpaid Term) Term {
	if lower := unpaid.graceChoice(); p.isHigherTier(unpaid.Plan, lower.Plan) {
		unpaid.Choice = lower
	}
	unpaid.End, unpaid.GraceOn = p.Renewal.GraceEndsAt, Choice{}
	return unpaid
}

func (p heldPlan) startGrace() {
	if p.Status == Grace {
		return
	}
	p.movePlan(p.inGrace(p.Term), func(t Term) { p.enterTerm(t) })
	p.Status = Grace
	p.emit(Event{Type: GraceStarted, DueAt: p.Term.End})
}

// restore drops a store's scheduled change to a plan that now renews anyway, at the price that it holds.
func (p heldPlan) restore(term Term) {
	p.changeAndEmit(Event{Type: PlanChanged}, func() {
		p.keepAgreedPrice(term.Choice)
		p.enterTerm(term)
		if last := p.lastTerm(); !p.ScheduledByAdmin && p.Scheduled.sameAs(last.Choice) && (last.Source == FromPayment || last.Price.agreed()) {
			p.Scheduled = Choice{}
		}
	})
}

func (p heldPlan) lapse() {
	switch owed := p.Renewal; {
	case p.Status == Canceled:
		p.endAccess(Canceled)
	case p.Term.Unpaid && (owed.Declined || owed.GraceEndsAt.After(owed.Since)):
		p.endAccess(PastDue)
	default:
		p.endAccess(Expired)
	}
}

func (p heldPlan) stopRenewal() {
	if p.Renewal = (Renewal{}); !p.ScheduledByAdmin {
		p.dropSchedule()
	}
	if p.Status != Canceled {
		p.Status, p.CanceledAt = Canceled, p.at
		p.emit(Event{Type: WasCanceled})
	}
	if p.Term.Unpaid {
		p.endAccess(Canceled)
	}
	p.reviewAddons()
}

func (p heldPlan) revoke() {
	p.dropSchedule()
	p.stopRenewal()
	p.TermsVersion++
	p.Revoked, p.Agreed = true, Choice{}
	if p.HasOwnPlan() {
		p.endTrial()
		p.endAccess(Canceled)
	}
}

// endAccess ends the account's own plan now. The fallback applies, in fresh periods.
func (c *Change) endAccess(status Status) {
	c.changeAndEmit(Event{Type: AccessEnded}, func() {
		c.Status, c.Ended = status, c.Term
		c.Ended.End, c.Ended.Replaced = period.Earliest(c.Ended.End, c.at), nil
		c.scheduleIsDue()
		c.Ahead, c.ScheduledByAdmin = nil, false
		c.restart(c.fallbackTerm(c.Term.Fallback))
	})
}

// fallbackTerm is on the plan that the time was bought under, unless that has since been given a price.
func (c *Change) fallbackTerm(code catalog.PlanCode) Term {
	plan, ok := c.catalog.Plan(code)
	if ok && c.atListPrice(plan, "").Price.Amount.IsPositive() {
		plan, ok = c.catalog.Plan(c.module.FallbackPlan)
	}
	if !ok {
		return Term{}
	}
	return c.endlessTerm(FromFallback, c.atListPrice(plan, ""))
}
