package billing

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// RefundResult is a refund with the payment that it is of.
type RefundResult struct {
	Payment subscription.Payment
	Refund  subscription.Refund
}

// changePayment decides on a payment as it is now: it is read again under its subscription's version.
func (s *Service) changePayment(ctx context.Context, p subscription.Payment, call ledger.Call, decide func(*ledger.State, subscription.Payment) error) (*ledger.State, error) {
	return s.Ledger.Change(ctx, ledger.Target{Account: p.Account, Module: p.Module}, call, func(state *ledger.State) error {
		now, err := s.Records.Payment(ctx, p.Account, p.ID)
		if err != nil {
			return err
		}
		return decide(state, now)
	})
}

func (s *Service) refunded(ctx context.Context, p subscription.Payment, id ident.RefundID) (RefundResult, error) {
	p, err := s.Records.Payment(ctx, p.Account, p.ID)
	if err != nil {
		return RefundResult{}, err
	}
	r, ok := p.Refund(id)
	if !ok {
		return RefundResult{}, fault.New(fault.NotFound, "The payment has no refund %s.", id)
	}
	return RefundResult{p, r}, nil
}

// Refund reserves an amount, sends it through the gateway once, and issues the credit note.
// If the outcome is unknown the amount stays reserved, and the sweep finds out.
func (s *Service) Refund(ctx context.Context, owner ident.Account, call ledger.Call, id ident.PaymentID, order subscription.RefundOrder) (RefundResult, error) {
	p, err := s.Records.Payment(ctx, owner, id)
	if err != nil {
		return RefundResult{}, err
	}
	state, err := s.changePayment(ctx, p, call, func(state *ledger.State, p subscription.Payment) error {
		var limits payment.Limits
		g, noGateway := s.gateway(ctx, p.Provider)
		if noGateway == nil {
			limits = g.Limits(state.Currency)
		}
		r, err := state.ReserveRefund(p, order, limits)
		state.Result.Refund = r.ID
		return cmp.Or(err, noGateway)
	})
	if err != nil {
		return RefundResult{}, err
	}
	done, err := s.refunded(ctx, p, state.Result.Refund)
	if err != nil || state.Replayed {
		return done, err
	}
	if err := s.sendRefund(ctx, done.Payment, done.Refund, false); errors.Is(err, payment.ErrNotConfigured) {
		// Nothing can have moved, so the reservation and the key are both given up.
		return RefundResult{}, errors.Join(err, s.Ledger.Undo(ctx, ledger.Target{Account: owner, Module: p.Module}, call, func(state *ledger.State) error {
			now, err := s.Records.Payment(ctx, owner, id)
			if err == nil {
				state.ApplyRefundResult(now, payment.Refund{Order: done.Refund.ID, State: payment.Failed, Reason: unreachable}, nil)
			}
			return err
		}))
	} else if err != nil {
		return RefundResult{}, err
	}
	return s.refunded(ctx, p, done.Refund.ID)
}

func (s *Service) sendRefund(ctx context.Context, p subscription.Payment, r subscription.Refund, repeated bool) error {
	g, err := s.gateway(ctx, p.Provider)
	if err != nil {
		return err
	}
	order := payment.RefundOrder{
		ID: r.ID, Request: p.Request, Session: p.Session, Payment: p.GatewayID,
		Amount: r.Amount, Before: p.Refunded(payment.Succeeded), Known: r.GatewayID, Repeated: repeated, Reason: r.Reason,
	}
	for _, other := range p.Refunds {
		if other.ID != r.ID && other.GatewayID != "" {
			order.Recorded = append(order.Recorded, other.GatewayID)
		}
	}
	result, err := g.Refund(ctx, order)
	if errors.Is(err, payment.ErrNotConfigured) {
		return gatewayFault(p.Provider, err)
	} else if err != nil {
		return fault.Wrap(err, fault.GatewayError, "The gateway %s did not confirm the refund %s. It stays reserved and will be completed, once; do not order it again.", p.Provider, r.ID)
	}
	result.Order = r.ID
	return s.applyRefundResults(ctx, p, ledger.Automatic, result)
}

func (s *Service) applyRefundResults(ctx context.Context, p subscription.Payment, call ledger.Call, result ...payment.Refund) error {
	_, err := s.changePayment(ctx, p, call, func(state *ledger.State, p subscription.Payment) error {
		return s.applyToPayment(ctx, state, p, result...)
	})
	return err
}

// applyToPayment reads the subscription's other payments only if this one's credit may have paid towards them.
func (s *Service) applyToPayment(ctx context.Context, state *ledger.State, p subscription.Payment, results ...payment.Refund) error {
	var others []subscription.Payment
	if p.GaveCredit() {
		list := func(ctx context.Context, request paging.Request) (paging.Page[subscription.Payment], error) {
			return s.Records.Payments(ctx, p.Account, request)
		}
		err := paging.Each(ctx, list, func(other subscription.Payment) bool {
			if other.Module == p.Module {
				others = append(others, other)
			}
			return true
		})
		if err != nil {
			return err
		}
	}
	for _, result := range results {
		p = state.ApplyRefundResult(p, result, others)
	}
	return nil
}

// PollRefund asks the gateway, for the sweep, about a refund that is open.
func (s *Service) PollRefund(ctx context.Context, owner ident.Account, id ident.PaymentID) error {
	p, err := s.Records.Payment(ctx, owner, id)
	if err != nil {
		return err
	}
	var (
		r   subscription.Refund
		due bool
	)
	_, err = s.changePayment(ctx, p, ledger.Automatic, func(state *ledger.State, now subscription.Payment) error {
		p = now
		r, due = state.LeaseRefund(now)
		return nil
	})
	switch {
	case err != nil || !due:
		return err
	case r.Outside:
		return s.syncReversals(ctx, owner, id, "")
	}
	return s.sendRefund(ctx, p, r, true)
}

// ResolveRefund lets an admin say how a pending refund ended. A gateway that lists refunds is asked
// first, and its word comes before the admin's, then and later.
func (s *Service) ResolveRefund(ctx context.Context, owner ident.Account, call ledger.Call, paymentID ident.PaymentID, id ident.RefundID, outcome payment.State) (RefundResult, error) {
	found, err := s.refunded(ctx, subscription.Payment{Account: owner, ID: paymentID}, id)
	if err != nil {
		return found, err
	}
	_ = s.syncReversals(ctx, owner, paymentID, "") // an admin is needed most when the gateway does not answer
	_, err = s.changePayment(ctx, found.Payment, call, func(state *ledger.State, p subscription.Payment) error {
		if r, _ := p.Refund(id); r.Status != payment.Processing && r.Status != outcome {
			return fault.New(fault.Conflict, "The refund has already %s; only a pending one can be resolved.", r.Status)
		}
		return s.applyToPayment(ctx, state, p, payment.Refund{Order: id, State: outcome, Reason: call.Reason, OnAdminsWord: true})
	})
	if err != nil {
		return RefundResult{}, err
	}
	return s.refunded(ctx, found.Payment, id)
}

// syncReversals asks the gateway for every refund and dispute of a payment, and applies what is new.
// It fails if the awaited one has not ended there, so that its webhook is sent again.
func (s *Service) syncReversals(ctx context.Context, owner ident.Account, id ident.PaymentID, awaited payment.RefundID) error {
	p, err := s.Records.Payment(ctx, owner, id)
	if err != nil {
		return err
	}
	g, err := s.gateway(ctx, p.Provider)
	reverser, ok := g.(payment.Reverser)
	if !ok {
		return err
	}
	result, err := reverser.Reversals(ctx, p.Request, p.GatewayID)
	if err != nil {
		return gatewayFault(p.Provider, err)
	}
	err = s.applyRefundResults(ctx, p, ledger.Automatic, result...)
	ended := func(r payment.Refund) bool { return r.ID == awaited && r.State != payment.Processing }
	if err == nil && awaited != "" && !slices.ContainsFunc(result, ended) {
		return fault.New(fault.GatewayError, "The gateway %s does not list this reversal yet; send the webhook again.", p.Provider)
	}
	return err
}
