package subscription

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// PaymentKind says what a payment was for.
type PaymentKind string

// The kinds of payment.
const (
	PlanUpgrade   PaymentKind = "plan_upgrade"
	PlanRenewal   PaymentKind = "plan_renewal"
	AddonPurchase PaymentKind = "addon_purchase"
)

// Payment records one attempt, which Succeeded or Failed. Amount is what the gateway was asked for.
type Payment struct {
	ID           ident.PaymentID      `json:"id"`
	Kind         PaymentKind          `json:"kind"`
	Status       payment.State        `json:"status"`
	Account      ident.Account        `json:"account"`
	Module       catalog.ModuleCode   `json:"module"`
	Subscription ident.SubscriptionID `json:"subscription"`
	Request      ident.RequestID      `json:"request"`
	Amount       money.Money          `json:"amount"`
	CreatedAt    time.Time            `json:"created_at"`

	Provider      catalog.Provider  `json:"provider,omitempty"`
	Session       payment.SessionID `json:"session,omitempty"`
	GatewayID     payment.GatewayID `json:"gateway_id,omitempty"`
	Addon         ident.AddonID     `json:"addon,omitempty"`
	FailureReason string            `json:"failure_reason,omitempty"`

	// Invoice is empty for a payment that became credit.
	Invoice       ident.InvoiceID `json:"invoice,omitempty"`
	InvoiceNumber string          `json:"invoice_number,omitempty"`
	// Tax, TaxAmount and Total are the sale's; CreditNoted is how much of it credit notes have taken back.
	Tax         invoice.Tax `json:"tax,omitzero"`
	TaxAmount   money.Money `json:"tax_amount,omitzero"`
	Total       money.Money `json:"total,omitzero"`
	CreditNoted money.Money `json:"noted,omitzero"`
	Refunds     []Refund    `json:"refunds,omitempty"`
}

// ApplyResult applies what the gateway itself says of a request. It is the one path of webhooks, verify,
// the sweep and card charges, and is safe to repeat in any order: success takes effect once, even
// after a failure, and nothing undoes it.
func (c *Change) ApplyResult(r Request, result payment.Result, pricing PricingContext) Request {
	if r.Applied() {
		return r
	}
	before := r
	switch {
	case result.State == payment.Succeeded && result.Amount.Equal(r.Quote.Amount):
		return c.putRequest(c.applySuccess(r, result, pricing))
	case result.State == payment.Succeeded && !r.Mismatched:
		r = c.fail(r, fmt.Sprintf("the gateway reports %s, but %s was asked for", result.Amount, r.Quote.Amount))
		r.Mismatched = true
		c.recordFailure(PaymentMismatched, r, result)
	case result.State == payment.Failed && r.Status == RequestPending:
		r = c.fail(r, cmp.Or(result.Reason, "the payment was declined"))
		c.recordFailure(PaymentFailed, r, result)
		c.applyDecline(r, result.Final)
	case result.State == payment.Open && r.Status == RequestPending && r.Card == "" && c.reached(r.ExpiresAt):
		r = c.fail(r, "the payment page expired")
	}
	if c.reached(r.NextPollAt) || r.Status != before.Status || r.NextPollAt.IsZero() && result.State == payment.Processing {
		r.NextPollAt = c.nextPoll(r, result.State)
	} else if r.Mismatched == before.Mismatched {
		return r
	}
	return c.putRequest(r)
}

func (c *Change) newPayment(r Request, result payment.Result) Payment {
	kind := map[Kind]PaymentKind{KindPlan: PlanUpgrade, KindRenewal: PlanRenewal, KindAddon: AddonPurchase}[r.Quote.Kind]
	return Payment{
		ID: ident.PaymentID(c.env.NewID("pay")), Kind: kind, Status: payment.Succeeded,
		Account: c.Account, Module: c.Module, Subscription: c.ID, Request: r.ID, Amount: r.Quote.Amount, CreatedAt: c.at,
		Provider: r.Provider, Session: r.Session, GatewayID: result.ID, Addon: r.Quote.Addon.Renews,
	}
}

func (c *Change) recordFailure(kind EventType, r Request, result payment.Result) {
	if r.Quote.Kind == KindPaymentMethod {
		return
	}
	p := c.newPayment(r, result)
	p.Status, p.FailureReason = payment.Failed, r.FailureReason
	c.putPayment(p)
	c.emit(c.paymentEvent(kind, r, p))
}

func (c *Change) paymentEvent(kind EventType, r Request, p Payment) Event {
	e := Event{Type: kind, Request: r.ID, Payment: p.ID, Invoice: p.Invoice, Amount: p.Amount, Plan: r.Quote.Choice.Plan, Reason: r.FailureReason}
	if addon := c.addon(p.Addon); addon != nil {
		e.Addon = new(*addon)
	}
	return e
}

func (c *Change) applySuccess(r Request, result payment.Result, pricing PricingContext) Request {
	c.releaseAttempt(r)
	c.env.Quiet = c.env.Quiet || r.Quiet
	r.Status, r.PaidAt, r.FailureReason, r.NextPollAt = RequestActivated, c.at, "", time.Time{}
	if r.Quote.Kind != KindPaymentMethod {
		r = c.purchase(r, result, pricing)
	}
	if r.Card == "" && result.Card.ID != "" {
		c.SetCard(r.Provider, r.Customer, result.Card)
	}
	return r
}

// purchase gives the account what it paid for, or else credit: the money is never dropped.
func (c *Change) purchase(r Request, result payment.Result, pricing PricingContext) Request {
	q := r.Quote
	if q.Addon.Included {
		r.Addon = c.startAddon(r.Store, q.Addon, Included, PaidSpan{Span: period.Span{Start: c.at}}, "")
		return r
	}
	p := c.newPayment(r, result)
	totals := q.Tax.On(q.subtotal())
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

	c.spendCredit(q.Credit)
	c.useDiscount(q)
	bought := PaidSpan{Paid: q.Rate, Funds: []Fund{{Payment: p.ID, Amount: q.subtotal(), Tax: q.Tax}}}
	if q.Kind == KindAddon {
		r.Addon, bought.Span = c.buyAddon(r, bought, p.ID)
		p.Addon = r.Addon
	} else {
		bought.Span = c.buyPlan(r, bought)
	}
	p = c.issueInvoice(p, q, bought.Span)
	c.putPayment(p)
	c.emit(c.paymentEvent(PaymentSucceeded, r, p))
	return r
}

// staleReason says why a paid quote no longer holds, or nothing if it does.
func (c *Change) staleReason(r Request, pricing PricingContext) string {
	q := r.Quote
	switch {
	case c.CreditHeld().Less(q.Credit):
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
	if effect, _ := c.effectOf(q.Choice); effect >= tooFarAhead || !q.atFullPrice() {
		return "the subscription changed after the price was quoted"
	}
	return ""
}

func (q Quote) atFullPrice() bool {
	return q.Replaces == nil || !q.Replaces.Prorated && len(q.Replaces.Applied)+len(q.Replaces.Surplus) == 0
}

// replaces reports whether the terms that the quote replaces are unchanged, and its period still current.
func (c *Change) replaces(q Quote) bool {
	return q.Replaces != nil && c.paidUp() && q.Replaces.TermsVersion == c.TermsVersion &&
		(q.Replaces.TermEnd.Equal(c.Term.End) || q.atFullPrice() && len(c.unusedAhead()) == 0)
}

// buyPlan applies a quote that holds, and returns the time that it bought.
func (c *Change) buyPlan(r Request, bought PaidSpan) period.Span {
	q := r.Quote
	term := func(s PaidSpan) Term {
		bought.Span, bought.Anchor = s.Span, s.Anchor
		return c.newTerm(FromPayment, q.Choice, bought)
	}
	// Paying again undoes a cancellation, unless the charge was under way before it or an admin ordered it.
	canceledAt, unasked := c.CanceledAt, r.Card != "" && !r.Resumes || r.URL == "" && q.Replaces != nil && q.Replaces.ByAdmin
	resume := func() {
		c.replaceTerms(Active, q.Choice)
		if unasked && !canceledAt.IsZero() {
			c.Status, c.CanceledAt = Canceled, canceledAt
		}
	}
	if c.FirstPaidAt.IsZero() {
		c.FirstPaidAt = c.at
	}

	if c.replaces(q) {
		bought.Funds = slices.Concat(q.Replaces.Applied, bought.Funds)
		c.changeAndEmit(Event{Type: PlanChanged}, func() {
			resume()
			c.grantCredit(q.Replaces.Surplus, c.planLine(c.Term.Plan))
			if q.Replaces.Prorated {
				c.enterTerm(term(c.Term.PaidSpan))
			} else {
				c.restart(term(firstPeriod(c.at, q.Choice.Price.Every)))
			}
		})
		if q.Replaces.Prorated {
			return q.Items[0].Period
		}
		return c.Term.Span
	}

	effect, span := c.effectOf(q.Choice)
	event := c.startEvent(q.Choice.Plan)
	if effect == followsPaidTime || effect == paysUnpaidPeriod && event.Type == Activated && c.Term.Source == FromPayment {
		event.Type = Renewed
	}
	c.changeAndEmit(event, func() {
		ahead, scheduled, last := c.Ahead, c.Scheduled, c.lastTerm()
		c.endTrial()
		resume()
		switch effect {
		case followsPaidTime:
			c.Ahead = append(slices.Clone(ahead), term(span))
			if q.Choice.sameAs(last.Choice) && !q.Choice.sameAs(scheduled) {
				c.Scheduled = scheduled // it waits for the new end of paid time
			}
		case paysUnpaidPeriod:
			c.enterTerm(term(span))
		default:
			c.restart(term(span))
		}
	})
	return span.Span
}

func (c *Change) putPayment(p Payment) {
	c.Payments = append(slices.DeleteFunc(c.Payments, func(old Payment) bool { return old.ID == p.ID }), p)
}
