package sandbox

import (
	"context"
	"fmt"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// RefundOutcome is where a refund stands.
type RefundOutcome string

// The outcomes of a refund.
const (
	RefundSucceeded RefundOutcome = "succeeded"
	RefundPending   RefundOutcome = "pending"
	RefundFailed    RefundOutcome = "failed"
	// RefundRefused is, at QiCard only, its general refusal.
	RefundRefused RefundOutcome = "refused"
)

// refund is money going back. A dispute has succeeded while its money is withdrawn.
type refund struct {
	id       string
	amount   money.Money
	outcome  RefundOutcome
	created  time.Time
	metadata map[string]string
	// dispute is the status of a Stripe dispute, and empty for a refund proper.
	dispute string
	// operation is void or reversal, for those of Kashier.
	operation string
}

func (p *payment) total(outcome RefundOutcome) money.Money {
	sum := money.FromMinor(0, p.amount.Currency())
	for _, r := range p.refunds {
		if r.outcome == outcome {
			sum = sum.Add(r.amount)
		}
	}
	return sum
}

func (p *payment) refundable() money.Money {
	return p.amount.Sub(p.total(RefundSucceeded)).Sub(p.total(RefundPending))
}

// giveBack returns nil if the payment does not have that much left.
func (p *payment) giveBack(amount money.Money, outcome RefundOutcome) *refund {
	if p.outcome != Success || !amount.IsPositive() || amount.Currency() != p.amount.Currency() || p.refundable().Less(amount) {
		return nil
	}
	r := &refund{id: randomID(), amount: amount, outcome: outcome, created: time.Now()}
	p.refunds = append(p.refunds, r)
	return r
}

// Refunds lists the money that is given back as of now, disputes included.
func (g *Gateways) Refunds() []Charge {
	g.mu.Lock()
	defer g.mu.Unlock()
	var given []Charge
	for _, p := range g.payments {
		for _, r := range p.refunds {
			if r.outcome == RefundSucceeded {
				given = append(given, Charge{p.provider, p.request, r.amount})
			}
		}
	}
	return given
}

// SetRefundOutcome says how refunds asked for through an API end from now on.
func (g *Gateways) SetRefundOutcome(outcome RefundOutcome) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.refundOutcome = outcome
}

// SettleRefunds ends every pending refund and sends the webhooks. If none is pending, RefundFailed
// fails the latest Stripe refund that had succeeded.
func (g *Gateways) SettleRefunds(ctx context.Context, outcome RefundOutcome) error {
	if outcome != RefundSucceeded && outcome != RefundFailed {
		return fmt.Errorf("%w: %.40q", ErrUnknownOutcome, outcome)
	}
	var news []Notification
	g.mu.Lock()
	unsettled := g.unsettled(outcome)
	for _, u := range unsettled {
		u.refund.outcome = outcome
		caused := g.fakes[u.payment.provider].refunded(u.payment, u.refund)
		u.payment.notifications = append(u.payment.notifications, caused...)
		news = append(news, caused...)
	}
	g.mu.Unlock()
	if len(unsettled) == 0 {
		return fmt.Errorf("%w: no refund is left to settle", ErrUnknownPayment)
	}
	return deliver(ctx, news)
}

// HasPendingRefunds reports whether any refund is under way.
func (g *Gateways) HasPendingRefunds() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return len(g.unsettled(RefundSucceeded)) > 0
}

type refundOf struct {
	payment *payment
	refund  *refund
}

func (g *Gateways) unsettled(outcome RefundOutcome) []refundOf {
	var pending, latest []refundOf
	for _, p := range g.payments {
		for _, r := range p.refunds {
			canStillFail := p.provider == Stripe && r.dispute == "" && r.outcome == RefundSucceeded
			if r.outcome == RefundPending {
				pending = append(pending, refundOf{p, r})
			} else if canStillFail && (latest == nil || !r.created.Before(latest[0].refund.created)) {
				latest = []refundOf{{p, r}}
			}
		}
	}
	if pending == nil && outcome == RefundFailed {
		return latest
	}
	return pending
}

// RefundInDashboard gives money back as the host's staff would at the gateway, and sends the webhooks.
func (g *Gateways) RefundInDashboard(ctx context.Context, request ident.RequestID, amount money.Money) error {
	return g.announce(ctx, paidFor(request), func(p *payment) ([]Notification, error) {
		r := p.giveBack(amount, RefundSucceeded)
		if r == nil {
			return nil, fmt.Errorf("cannot refund %s of the %s that is left", amount, p.refundable())
		}
		return g.fakes[p.provider].refunded(p, r), nil
	})
}
