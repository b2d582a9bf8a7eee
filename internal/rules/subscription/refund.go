package subscription

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// maxRefunds keeps a payment's record small.
const maxRefunds = 100

// Refund is money going back from a payment, by an admin's order, from the gateway's dashboard or
// by a chargeback. It is Processing from the moment that it is reserved.
type Refund struct {
	ID         ident.RefundID   `json:"id"`
	Status     payment.State    `json:"status"`
	Amount     money.Money      `json:"amount"`
	Reason     string           `json:"reason,omitempty"`
	Actor      Actor            `json:"actor,omitempty"`
	EndAccess  bool             `json:"end_access,omitempty"`
	Chargeback bool             `json:"chargeback,omitempty"`
	GatewayID  payment.RefundID `json:"gateway_id,omitempty"`
	// Outside means that Tollgate did not ask for it, and so never sends it.
	Outside bool `json:"outside,omitempty"`
	// OnAdminsWord means that an admin, not the gateway, said that it failed, so it may yet succeed.
	OnAdminsWord bool `json:"on_admins_word,omitempty"`
	// FromCredit is the part that withdraws credit. It was never a sale, so it needs no credit note.
	FromCredit money.Money `json:"from_credit,omitzero"`
	// Beyond is what a dispute took beyond the payment. It corrects no invoice.
	Beyond money.Money `json:"beyond,omitzero"`
	// CreditNote is the first, where the money had reached several invoices.
	CreditNote    ident.InvoiceID `json:"credit_note,omitempty"`
	FailureReason string          `json:"failure_reason,omitempty"`
	CreatedAt     time.Time       `json:"created_at"`
	NextPollAt    time.Time       `json:"next_look,omitzero"`
}

// Refund finds one of the payment's refunds.
func (p Payment) Refund(id ident.RefundID) (Refund, bool) {
	i := slices.IndexFunc(p.Refunds, func(r Refund) bool { return r.ID == id })
	if i < 0 {
		return Refund{}, false
	}
	return p.Refunds[i], true
}

// Refunded adds up the refunds that are in the given state.
func (p Payment) Refunded(state payment.State) money.Money {
	sum := p.Amount.Times(0)
	for _, r := range p.Refunds {
		if r.Status == state {
			sum = sum.Add(r.Amount)
		}
	}
	return sum
}

// Refundable is what has neither gone back nor been reserved.
func (p Payment) Refundable() money.Money {
	left := p.Amount.Sub(p.Refunded(payment.Succeeded)).Sub(p.Refunded(payment.Processing))
	if p.Status != payment.Succeeded || !left.IsPositive() {
		return p.Amount.Times(0)
	}
	return left
}

// NextPollAt is when the sweep next asks about an open refund; zero if there is none.
func (p Payment) NextPollAt() time.Time {
	var next time.Time
	for _, r := range p.Refunds {
		next = period.Earliest(next, r.NextPollAt)
	}
	return next
}

// RefundOrder is an admin's order. With no Amount, all that is left is refunded.
type RefundOrder struct {
	Amount    money.Decimal
	EndAccess bool
}

// ReserveRefund sets the amount aside before the gateway is called.
func (c *Change) ReserveRefund(p Payment, o RefundOrder, limits payment.Limits) (Refund, error) {
	amount, left := p.Refundable(), p.Refundable()
	if o.Amount != "" {
		var err error
		if amount, err = money.Parse(o.Amount, c.Currency); err != nil {
			return Refund{}, fault.Invalid("amount", "%v", err)
		}
		if !amount.IsPositive() {
			return Refund{}, fault.Invalid("amount", "must be above zero")
		}
		if limits.BeyondStep(amount).IsPositive() {
			return Refund{}, fault.Invalid("amount", "must be a multiple of %s, the gateway's step", limits.Step)
		}
	}
	switch {
	case p.Status != payment.Succeeded:
		return Refund{}, fault.New(fault.Conflict, "The payment failed, so there is nothing to refund.")
	case left.IsZero() || left.Less(amount):
		return Refund{}, fault.New(fault.Conflict, "Of this payment's %s, %s is left to refund.", p.Amount, left)
	case p.Refunded(payment.Processing).IsPositive():
		return Refund{}, fault.New(fault.Conflict, "A refund of this payment is still pending; wait for it to end.")
	case len(p.Refunds) >= maxRefunds:
		return Refund{}, fault.New(fault.Conflict, "A payment can have at most %d refunds.", maxRefunds)
	}
	r := c.reserve(p.ID, Refund{Amount: amount, Reason: c.env.Reason, Actor: c.env.Actor, EndAccess: o.EndAccess})
	c.putRefund(p, r)
	return r, nil
}

func (c *Change) reserve(paymentID ident.PaymentID, r Refund) Refund {
	r.ID, r.Status, r.CreatedAt, r.NextPollAt = ident.RefundID(c.env.NewID("ref")), payment.Processing, c.at, c.at.Add(lease)
	r.FromCredit = c.withdrawCredit(paymentID, r.Amount)
	return r
}

// LeaseRefund returns the open refund that is due to be asked about, and keeps others from asking meanwhile.
func (c *Change) LeaseRefund(p Payment) (Refund, bool) {
	for _, r := range p.Refunds {
		if c.reached(r.NextPollAt) {
			r.NextPollAt = c.at.Add(min(max(c.at.Sub(r.CreatedAt)/2, lease), period.Day).Truncate(time.Second))
			c.putRefund(p, r)
			return r, true
		}
	}
	return Refund{}, false
}

// ApplyRefundResult applies what the gateway says of a refund or a dispute, also one that Tollgate did not
// ask for. It is safe to repeat. Where p.GaveCredit, others are the subscription's other payments.
func (c *Change) ApplyRefundResult(p Payment, result payment.Refund, others []Payment) Payment {
	i := slices.IndexFunc(p.Refunds, func(r Refund) bool {
		return r.ID == result.Order || result.ID != "" && r.GatewayID == result.ID
	})
	if i < 0 && result.Untagged && !result.Dispute && result.State != payment.Failed {
		// The gateway's word of a refund can come before its reply to the order.
		i = slices.IndexFunc(p.Refunds, func(r Refund) bool {
			return !r.Outside && r.GatewayID == "" && r.Status != payment.Failed && r.Amount.Equal(result.Amount)
		})
	}
	var r Refund
	switch {
	case i >= 0:
		r = p.Refunds[i]
	case result.State == payment.Failed || !result.Amount.IsPositive() || result.Amount.Currency() != c.Currency:
		return p
	default:
		r = c.reserve(p.ID, Refund{Amount: result.Amount, Reason: result.Reason, Actor: System, Outside: true, Chargeback: result.Dispute, EndAccess: result.Dispute})
	}
	if result.ID != "" {
		r.GatewayID = result.ID
	}
	switch {
	case result.State == payment.Succeeded && r.Status == payment.Processing:
		r = c.completeRefund(p, r, others)
	case result.State == payment.Succeeded && r.OnAdminsWord:
		r.OnAdminsWord, r.FailureReason, r.FromCredit = false, "", money.Money{}
		r = c.completeRefund(p, r, others)
	case result.State == payment.Failed && r.Status != payment.Failed:
		r = c.failRefund(p, r, result.Reason)
		r.OnAdminsWord = result.OnAdminsWord
	case i >= 0 && r == p.Refunds[i]:
		return p
	}
	return c.putRefund(p, r)
}

func (c *Change) completeRefund(p Payment, r Refund, others []Payment) Refund {
	r.Status, r.NextPollAt = payment.Succeeded, time.Time{}
	kept := p.Amount
	for _, earlier := range p.Refunds {
		if earlier.Status == payment.Succeeded {
			kept = kept.Sub(earlier.Amount).Add(earlier.Beyond)
		}
	}
	if kept.Less(r.Amount) {
		r.Beyond = r.Amount.Sub(kept)
	}
	back := reversal{Change: c, refund: &r, others: slices.DeleteFunc(slices.Clone(others), func(o Payment) bool { return o.ID == p.ID })}
	left := back.trace(p, r.Amount.Sub(r.FromCredit).Sub(r.Beyond))
	r.FromCredit = r.FromCredit.Add(sumLots(c.spendCredit(left))) // only where the first format left no trail

	event := PaymentRefunded
	if r.Chargeback {
		event = ChargedBack
	}
	c.env.Actor, c.env.Reason = r.Actor, r.Reason
	c.emit(Event{Type: event, Payment: p.ID, Request: p.Request, Invoice: r.CreditNote, Amount: r.Amount})
	if r.EndAccess {
		back.endPurchases(p)
	}
	if r.Chargeback {
		c.setWallet("", "", payment.Card{}, false)
	}
	return r
}

// failRefund returns reserved credit. If the refund had succeeded its credit note stands, so the
// money that came back to the host is the account's credit, less what others took beyond the payment.
func (c *Change) failRefund(p Payment, r Refund, reason string) Refund {
	back := r.FromCredit
	if r.Status == payment.Succeeded {
		back = r.Amount.Sub(r.Beyond)
		for _, other := range p.Refunds {
			if part := money.Min(other.Beyond, back); other.Status == payment.Succeeded && other.ID != r.ID && part.IsPositive() {
				other.Beyond, back = other.Beyond.Sub(part), back.Sub(part)
				c.putRefund(p, other)
			}
		}
	}
	c.addCredit(p.ID, back)
	r.Status, r.FailureReason, r.NextPollAt = payment.Failed, reason, time.Time{}
	c.emit(Event{Type: RefundFailed, Payment: p.ID, Request: p.Request, Amount: r.Amount, Reason: reason})
	return r
}

func (c *Change) putRefund(p Payment, r Refund) Payment {
	p = c.latest(p)
	p.Refunds = slices.Clone(p.Refunds)
	if i := slices.IndexFunc(p.Refunds, func(old Refund) bool { return old.ID == r.ID }); i >= 0 {
		p.Refunds[i] = r
	} else {
		p.Refunds = append(p.Refunds, r)
	}
	c.putPayment(p)
	return p
}
