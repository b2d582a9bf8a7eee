package subscription

import (
	"cmp"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

func (q Quote) atFullPrice() bool {
	return q.Replaces == nil || !q.Replaces.Prorated && len(q.Replaces.Applied)+len(q.Replaces.Surplus) == 0
}

// replaces reports whether the terms that the quote replaces are unchanged, and its period still current.
func (c *Change) replaces(q Quote) bool {
	return q.Replaces != nil && c.paidUp() && q.Replaces.TermsVersion == c.TermsVersion &&
		(q.Replaces.TermEnd.Equal(c.Term.End) && (q.atFullPrice() || !c.reached(q.Items[0].Period.End)) || q.atFullPrice() && len(c.unused(c.at)) == 0)
}

// replacePlan puts a plan in the place of paid time, whose unused worth goes into the new term.
func (c *Change) replacePlan(r Request, term Term) period.Span {
	q, old := r.Quote, c.Term
	bought, late := q.Items[0].Period, c.at.After(r.ExpiresAt) && !q.atFullPrice()
	switch {
	case q.Replaces.Prorated:
		term = term.during(old.PaidSpan)
	case late:
		term = term.during(firstPeriod(bought.Start, q.Choice.Price.Every))
	default:
		term = term.during(firstPeriod(c.at, q.Choice.Price.Every))
		bought = term.Span
	}
	term.Funds = slices.Concat(q.Replaces.Applied, term.Funds)
	var missed []Fund
	if late {
		term.Funds, missed = c.paidLate(term.Funds, bought, cmp.Or(q.Replaces.CreditedFrom, bought.Start))
	}
	if len(q.Replaces.Surplus) == 0 {
		term.Replaced, term.Resumed = remaining(c.terms(), c.at, mostUndone), c.Status == Canceled
		term.CountedCoupon = q.Discount.Code != "" && !q.keepsDiscount()
	}
	if term.Waived || bought.End.Sub(bought.Start) < days(term.GraceDays) {
		term = c.withGraceOn(old, term)
	}
	c.changeAndEmit(Event{Type: PlanChanged}, func() {
		c.setAhead(&c.Holding, nil)
		c.resume(r)
		c.grantCredit(q.Replaces.Surplus, 1)
		c.grantCredit(missed, 1)
		if q.Replaces.Prorated {
			c.enterTerm(term)
		} else {
			c.restart(term)
		}
	})
	return bought
}

// paidLate takes out of an upgrade's funds the time between its quote and a payment that came days later,
// as a bank debit does. That pays for the old plan, which was had meanwhile, and the rest was missed.
func (c *Change) paidLate(funds []Fund, quoted period.Span, creditedFrom time.Time) (left, missed []Fund) {
	passed, left := shareFunds(funds, sumFunds(funds).Share(quoted.Seconds()-quoted.SecondsLeft(c.at), quoted.Seconds()))
	had := sumFunds(c.Term.unused(creditedFrom)).Sub(sumFunds(c.Term.unused(period.Latest(creditedFrom, c.at))))
	_, missed = takeFunds(passed, had)
	return left, missed
}

// withGraceOn keeps grace on the old plan, after an upgrade that too little was paid for.
func (c *Change) withGraceOn(old, term Term) Term {
	switch lower := old.graceChoice(); {
	case !c.isHigherTier(term.Plan, lower.Plan):
	case lower.Price.Amount.IsPositive():
		term.GraceOn = lower
	default:
		term.GraceDays = 0
	}
	return term
}

// longestForfeit is the longest period that a restart upgrade forfeits whole.
const longestForfeit = 31 * period.Day

// quoteReplacement prices a change of plan in the middle of paid time.
func (c *Change) quoteReplacement(choice Choice, o Order, pricing PricingContext) (Quote, error) {
	s, old := c.planSale(choice, firstPeriod(c.at, choice.Price.interval()).Span), c.Term
	r := &Replacement{TermsVersion: c.TermsVersion, TermEnd: old.End, ByAdmin: o.ByAdmin, CreditedFrom: old.End}
	switch paid := old.paidSpan(); {
	case old.Source != FromPayment:
	case o.ByAdmin || c.module.Upgrade == catalog.Prorate:
		r.CreditedFrom = c.at
		r.Prorated = choice.Price.Every == old.Price.Every && !old.extended() // an extended term is no period to prorate over
	case paid.End.Sub(paid.Start) > longestForfeit:
		r.CreditedFrom = period.Earliest(period.Month.Containing(old.Anchor, c.at).End, old.End)
	}
	if s.Discount = c.restOfDiscount(); r.Prorated {
		s.Discount = old.Discount
		s.line.Period.End, s.part = old.End, portion{gone: old.Seconds() - old.SecondsLeft(c.at), whole: old.Seconds()}
	}
	s.Replaces, s.unused, s.unusedLine = r, c.unused(r.CreditedFrom), c.planLine(old.Plan)
	s.unusedLine.Period = period.Span{Start: r.CreditedFrom, End: c.lastTerm().End}
	return c.pricePlan(s, o, pricing)
}
