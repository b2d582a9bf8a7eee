package sandbox

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// Statuses of a dispute.
const (
	disputeInquiry = "warning_needs_response"
	disputeOpen    = "needs_response"
	disputeWon     = "won"
	disputeLost    = "lost"
)

func (s *stripe) createRefund(c stripeCall) answer {
	p := s.byIntent(c.Get("payment_intent"))
	if p == nil {
		return invalid("resource_missing", "payment_intent")
	}
	if slices.ContainsFunc(p.refunds, func(r *refund) bool { return r.dispute == disputeOpen || r.dispute == disputeLost }) {
		return invalid("charge_disputed", "")
	}
	amount, refusal := readAmount(c.Get("amount"), stripeCurrency(p.amount))
	if refusal != "" {
		return invalid(refusal, "amount")
	}
	r := p.giveBack(amount, s.refundOutcome)
	if r == nil {
		return invalid("amount_too_large", "amount")
	}
	r.metadata = c.hash("metadata")
	p.notifications = append(p.notifications, s.event("refund.created", s.reversal(p, r), nil))
	return ok(s.reversal(p, r))
}

func (s *stripe) listReversals(c stripeCall, disputes bool) answer {
	p := s.byIntent(c.Get("payment_intent"))
	if p == nil {
		return invalid("resource_missing", "payment_intent")
	}
	var items []object
	for _, r := range p.refunds {
		if (r.dispute != "") == disputes {
			items = append(items, s.reversal(p, r))
		}
	}
	return c.list(items)
}

// reversal carries none of the intent's metadata, as at Stripe.
func (s *stripe) reversal(p *payment, r *refund) object {
	amount := stripeAmount(r.amount)
	body := object{
		"id": "re_" + r.id, "object": "refund", "amount": amount, "currency": stripeCurrency(r.amount), "status": r.outcome,
		"payment_intent": s.intents[p].id, "created": r.created.Unix(), "metadata": r.metadata,
	}
	if r.dispute == "" {
		if r.outcome == RefundFailed {
			body["failure_reason"] = "expired_or_canceled_card"
		}
		return body
	}
	movements := []object{}
	if r.dispute != disputeInquiry {
		movements = append(movements, object{"id": "txn_out" + r.id, "object": "balance_transaction", "amount": -amount})
	}
	if r.dispute == disputeWon {
		movements = append(movements, object{"id": "txn_in" + r.id, "object": "balance_transaction", "amount": amount})
	}
	body["id"], body["object"], body["status"] = "du_"+r.id, "dispute", r.dispute
	body["reason"], body["balance_transactions"] = "fraudulent", movements
	return body
}

func (s *stripe) refunded(p *payment, r *refund) []Notification {
	kind := "refund.updated"
	if r.outcome == RefundFailed {
		kind = "refund.failed"
	}
	return []Notification{s.event(kind, s.reversal(p, r), nil)}
}

// Dispute withdraws what is left of a Stripe payment, and sends the webhooks.
func (g *Gateways) Dispute(ctx context.Context, request ident.RequestID) error {
	return g.announce(ctx, paidAtStripe(request), func(p *payment) ([]Notification, error) {
		r := p.giveBack(p.refundable(), RefundSucceeded)
		if r == nil {
			return nil, errors.New("nothing is left to dispute")
		}
		r.dispute = disputeOpen
		return g.stripe.disputeEvents(p, r, "created", "funds_withdrawn"), nil
	})
}

// Inquire opens a bank's inquiry into a Stripe payment, which withdraws nothing, and sends the webhook.
func (g *Gateways) Inquire(ctx context.Context, request ident.RequestID) error {
	return g.announce(ctx, paidAtStripe(request), func(p *payment) ([]Notification, error) {
		r := &refund{id: randomID(), amount: p.amount, created: time.Now(), dispute: disputeInquiry}
		p.refunds = append(p.refunds, r)
		return g.stripe.disputeEvents(p, r, "created"), nil
	})
}

// CloseDispute ends a payment's open dispute, returning the money if the host won, and sends the webhooks.
func (g *Gateways) CloseDispute(ctx context.Context, request ident.RequestID, won bool) error {
	return g.announce(ctx, paidAtStripe(request), func(p *payment) ([]Notification, error) {
		i := slices.IndexFunc(p.refunds, func(r *refund) bool { return r.dispute == disputeOpen })
		if i < 0 {
			return nil, errors.New("the payment has no open dispute")
		}
		r := p.refunds[i]
		if !won {
			r.dispute = disputeLost
			return g.stripe.disputeEvents(p, r, "closed"), nil
		}
		r.dispute, r.outcome = disputeWon, RefundFailed
		return g.stripe.disputeEvents(p, r, "closed", "funds_reinstated"), nil
	})
}

func paidAtStripe(request ident.RequestID) func(*payment) bool {
	return func(p *payment) bool { return p.provider == Stripe && paidFor(request)(p) }
}

func (s *stripe) disputeEvents(p *payment, r *refund, kinds ...string) (news []Notification) {
	for _, kind := range kinds {
		news = append(news, s.event("charge.dispute."+kind, s.reversal(p, r), nil))
	}
	return news
}
