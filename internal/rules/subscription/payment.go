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
	// PaidWith is the credit that paid towards the invoice, less what has since gone back.
	PaidWith []CreditLot `json:"paid_with,omitempty"`
}

// ApplyResult applies what the gateway itself says of a request. It is the one path of webhooks, verify,
// the sweep and card charges, and is safe to repeat in any order: success takes effect once, even
// after a failure, and nothing undoes it.
func (c *Change) ApplyResult(r Request, result payment.Result, pricing PricingContext) Request {
	if r.Applied() {
		return r
	}
	defer c.reviewAddons()
	if result.DropsCard && r.Card != "" && r.Card == c.Wallet.Card {
		defer c.ReplaceCard(payment.Card{})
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
	case result.Unconfirmed && r.Status != RequestPending:
		result.State = payment.Failed // it was resolved, and the gateway has no more to say
	case result.Unconfirmed && c.reached(period.Latest(r.ExpiresAt, r.RaisedAt.Add(period.Day))):
		r.Unresolved, r.RaisedAt = true, c.at
		c.emit(Event{Type: PaymentUnresolved, Request: r.ID, Amount: r.Quote.Amount, Plan: r.Quote.Choice.Plan})
	case result.State == payment.Open && r.Status == RequestPending && r.Card == "" && c.reached(r.ExpiresAt):
		r = c.fail(r, "the payment page expired")
	}
	if c.reached(r.NextPollAt) || r.Status != before.Status || r.NextPollAt.IsZero() && result.State == payment.Processing {
		r.NextPollAt = c.nextPoll(r, result.State)
	} else if r.Mismatched == before.Mismatched && r.RaisedAt.Equal(before.RaisedAt) {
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
	r.Status, r.PaidAt, r.FailureReason, r.NextPollAt, r.Unresolved = RequestActivated, c.at, "", time.Time{}, false
	if r.Quote.Kind != KindPaymentMethod {
		r = c.purchase(r, result, pricing)
	}
	if r.Card == "" && result.Card.ID != "" {
		c.saveCard(r, result.Card)
	} else if result.CardUnread {
		r.CardUnread, r.Replaces, r.NextPollAt = true, c.Wallet.Card, c.at.Add(lease)
	}
	if !c.HasAnyCard() || r.Provider == c.Wallet.Provider {
		c.Limits = r.Quote.Limits
	}
	return r
}

func (c *Change) putPayment(p Payment) {
	c.Payments = append(slices.DeleteFunc(c.Payments, func(old Payment) bool { return old.ID == p.ID }), p)
}
