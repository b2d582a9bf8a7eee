package subscription

import (
	"cmp"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// purchase gives the account what it paid for, or else credit: the money is never dropped.
func (c *Change) purchase(r Request, result payment.Result, pricing PricingContext) Request {
	q := r.Quote
	if q.Addon.Included {
		r.Addon = c.startAddon(r.Store, q.Addon, Included, c.includedTerm())
		return r
	}
	p, totals := c.newPayment(r, result), q.totals()
	p.Tax, p.TaxAmount, p.Total = q.Tax, totals.Tax, totals.Total
	r.Payment = p.ID
	if r.FailureReason = c.staleReason(r, pricing); r.FailureReason != "" {
		r.Status = RequestCredited
		c.addCredit(p.ID, p.Amount)
		c.putPayment(p)
		if c.Pending.Request == r.ID {
			c.abandonPurchase()
		}
		if owed := c.dunningOf(r); owed != nil {
			owed.ChargeAt = c.at // priced afresh, the credit pays for it
		}
		c.emit(c.paymentEvent(PaymentCredited, r, p))
		return r
	}

	if h := c.heldOf(q); h != nil && h.holding().Owes() {
		// An open charge for this period must not hold up the next. If it succeeds, it buys that one.
		h.holding().dropAttempt()
	}
	counted := q.keepsDiscount() && c.replaces(q)
	fund := Fund{Payment: p.ID, Amount: q.subtotal(), Tax: q.Tax}.atMost(p.Total)
	term := c.newTerm(FromPayment, q.Choice, PaidSpan{Paid: q.Rate, Funds: []Fund{fund}})
	term.Payment, term.Discount, term.Waived = p.ID, q.Discount, q.has(invoice.LineWaived)
	var bought period.Span
	if q.Kind == KindAddon {
		r.Addon, bought = c.buyAddon(r, term)
		p.Addon = r.Addon
	} else {
		bought = c.buyPlan(r, term)
	}
	if !counted {
		c.useDiscount(q)
	}
	p.PaidWith = c.spendCredit(q.Credit)
	p = c.issueInvoice(p, q, bought)
	c.putPayment(p)
	c.emit(c.paymentEvent(PaymentSucceeded, r, p))
	return r
}

// staleReason says why a paid quote no longer holds, or nothing if it does.
func (c *Change) staleReason(r Request, pricing PricingContext) string {
	q := r.Quote
	switch {
	case c.freeCredit().Add(q.surplus()).Less(q.Credit):
		return "the credit that it counted on has been spent"
	case !c.discountHolds(q, pricing):
		return "the coupon has been used up"
	case r.Card != "" && c.Revoked && !c.HasOwnPlan() && !r.Resumes:
		return "the subscription was revoked"
	case q.Kind == KindAddon:
		return c.addonStaleReason(q.Addon, pricing)
	case c.replaces(q):
		return ""
	}
	if effect, _ := c.effectOf(q.Choice); effect >= tooFarAhead || !q.atFullPrice() || q.OwnTerms && c.dunningOf(r) == nil && c.adminChangedTerms(q.Choice, effect) {
		return "the subscription changed after the price was quoted"
	}
	return ""
}

// during returns the term with the dates of a span.
func (t Term) during(span PaidSpan) Term {
	t.Span, t.Anchor = span.Span, span.Anchor
	return t
}

// buyPlan applies a quote that holds, and returns the time that it bought.
func (c *Change) buyPlan(r Request, term Term) period.Span {
	q := r.Quote
	if q.subtotal().IsPositive() {
		c.FirstPaidAt, c.ChurnedAt = cmp.Or(c.FirstPaidAt, c.at), time.Time{}
	}
	if c.replaces(q) {
		return c.replacePlan(r, term)
	}
	effect, span := c.effectOf(q.Choice)
	if term = term.during(span); term.Waived && c.HasAccess() {
		term = c.withGraceOn(c.lastTerm(), term)
	}
	event := c.startEvent(q.Choice.Plan)
	if effect == followsPaidTime || effect == paysUnpaidPeriod && event.Type == Activated && c.Term.Source == FromPayment {
		event.Type = Renewed
	}
	c.changeAndEmit(event, func() {
		before := c.Subscription
		c.endTrial()
		c.resume(r)
		switch effect {
		case followsPaidTime:
			if q.Choice.sameAs(before.lastTerm().Choice) && !q.Choice.sameAs(before.Scheduled) {
				// The change waits for the new end of paid time.
				c.Scheduled, c.ScheduledByAdmin, c.NamedCoupon = before.Scheduled, before.ScheduledByAdmin, before.NamedCoupon
			} else {
				term.ByAdmin = before.ScheduledByAdmin
			}
			c.Ahead = append(slices.Clone(before.Ahead), term)
		case paysUnpaidPeriod:
			c.enterTerm(term)
		default:
			c.restart(term)
		}
	})
	return term.Span
}

// resume undoes a cancellation, as paying again does, unless the charge was under way before it or an admin ordered it.
func (c *Change) resume(r Request) {
	q, canceledAt := r.Quote, c.CanceledAt
	unasked := r.Card != "" && !r.Resumes || r.URL == "" && q.Replaces != nil && q.Replaces.ByAdmin
	c.replaceTerms(Active, q.Choice)
	if unasked && !canceledAt.IsZero() {
		c.Status, c.CanceledAt = Canceled, canceledAt
	}
}
