package billing

import (
	"context"
	"errors"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// startCharge applies a quote that costs nothing, or with useCard stores the attempt on the saved card.
func startCharge(state *ledger.State, q subscription.Quote, pricing subscription.PricingContext, selected selectedGateway, useCard bool) error {
	switch {
	case !q.NeedsGateway():
		state.Result.Request = state.CreatePageRequest(q, state.Store, "", pricing).ID
	case selected.err != nil:
		return selected.err
	case useCard:
		r, err := state.CreateChargeRequest(q, state.Store)
		state.Result.Request = r.ID
		return err
	}
	return nil
}

// collect follows startCharge. With no card, or after a decline, it opens a page to pay on.
func (s *Service) collect(ctx context.Context, state *ledger.State, target ledger.Target, call ledger.Call,
	options PaymentOptions, claims uniqueClaims, quote quoter,
) (subscription.Request, error) {
	r, err := s.chargeAttempt(ctx, state, call)
	if err != nil || r.ID != "" && r.Status != subscription.RequestFailed {
		return r, err
	}
	if call.Key != "" {
		call.Key += "/page" // outside the alphabet of callers' keys
	}
	return s.checkout(ctx, target, call, options, claims, quote)
}

// chargeAttempt charges the attempt that startCharge stored, if any. A repeated call only looks it up.
func (s *Service) chargeAttempt(ctx context.Context, state *ledger.State, call ledger.Call) (subscription.Request, error) {
	if state.Result.Request == "" {
		return subscription.Request{}, nil
	}
	r, err := s.Records.Request(ctx, state.Result.Request)
	switch {
	case err != nil || r.Status != subscription.RequestPending:
		return r, err
	case state.Replayed:
		return s.reconcile(ctx, r)
	}
	r, err = s.charge(ctx, r, call)
	if fault.CodeOf(err) == fault.PaymentsNotConfigured {
		err = s.abandonRequest(ctx, r, call, err)
	}
	return r, err
}

// charge sends a stored attempt. If the reply is lost it looks once; what is still unknown stays
// on the subscription for the sweep.
func (s *Service) charge(ctx context.Context, r subscription.Request, call ledger.Call) (subscription.Request, error) {
	call = ledger.Call{Actor: call.Actor, Reason: call.Reason}
	g, err := s.gateway(ctx, r.Provider)
	wallet, ok := g.(payment.Wallet)
	if err != nil {
		return r, err
	} else if !ok {
		return s.applyResult(ctx, r, call, payment.Result{State: payment.Failed, Reason: "no_card", Final: true})
	}
	result, err := wallet.Charge(ctx, payment.Charge{
		Request: r.ID, Customer: r.Customer, Card: r.Card, Amount: r.Quote.Amount,
		Description: describe(r.Quote, catalog.English), WebhookURL: s.Links.Webhook(r.Provider),
	})
	switch {
	case errors.Is(err, payment.ErrNotSent):
		return s.chargeNotSent(ctx, r, call, err)
	case errors.Is(err, payment.ErrNotConfigured):
		return r, gatewayFault(r.Provider, err)
	case err != nil:
		var lookup error
		if result, lookup = wallet.FindCharge(ctx, r.Customer, r.ID); lookup != nil {
			return r, fault.Wrap(err, fault.GatewayError, "The gateway %s did not confirm the charge. It will be looked up, and takes effect if it was made; it is never made twice.", r.Provider)
		}
	}
	return s.applyResult(ctx, r, call, result)
}

// chargeNotSent fails the attempt. For a renewal that is an error, which the sweep counts; a store that
// is present goes on to a page.
func (s *Service) chargeNotSent(ctx context.Context, r subscription.Request, call ledger.Call, cause error) (subscription.Request, error) {
	r, err := s.changeRequest(ctx, r, call, func(state *ledger.State, r subscription.Request) (subscription.Request, error) {
		return state.ChargeNotSent(r, unreachable), nil
	})
	if err == nil && r.Automatic {
		err = gatewayFault(r.Provider, cause)
	}
	return r, err
}

// lookUpCharge asks the gateway about a charge. ErrNotFound proves that it never arrived.
func (s *Service) lookUpCharge(ctx context.Context, r subscription.Request) (payment.Result, error) {
	g, err := s.gateway(ctx, r.Provider)
	if err != nil {
		return payment.Result{}, err
	}
	wallet, ok := g.(payment.Wallet)
	if !ok {
		return payment.Unconfirmed(), nil // saved cards have since been switched off
	}
	switch result, err := wallet.FindCharge(ctx, r.Customer, r.ID); {
	case errors.Is(err, payment.ErrUnknownCustomer):
		return payment.Unconfirmed(), nil
	case err == nil || errors.Is(err, payment.ErrNotFound):
		return result, err
	default:
		return result, gatewayFault(r.Provider, err)
	}
}

// findCharge looks up a charge whose outcome is unknown. One that provably never arrived is sent
// again under the same key if it is still wanted, and otherwise dropped.
func (s *Service) findCharge(ctx context.Context, r subscription.Request) (subscription.Request, error) {
	result, err := s.lookUpCharge(ctx, r)
	if err == nil {
		return s.applyResult(ctx, r, ledger.Automatic, result)
	} else if !errors.Is(err, payment.ErrNotFound) {
		return r, err
	}
	var resend bool
	r, err = s.changeRequest(ctx, r, ledger.Automatic, func(state *ledger.State, r subscription.Request) (subscription.Request, error) {
		r, resend = state.ChargeNotFound(r, unreachable)
		return r, nil
	})
	if err != nil || !resend {
		return r, err
	}
	return s.charge(ctx, r, ledger.Automatic)
}

// confirmCharge looks up a charge that was applied on an admin's word, and reverses it if it was never made.
func (s *Service) confirmCharge(ctx context.Context, r subscription.Request) (subscription.Request, error) {
	result, err := s.lookUpCharge(ctx, r)
	if errors.Is(err, payment.ErrNotFound) {
		result.State = payment.Failed
	} else if err != nil {
		return r, err
	}
	return s.changeRequest(ctx, r, ledger.Automatic, func(state *ledger.State, r subscription.Request) (subscription.Request, error) {
		p, err := s.Records.Payment(ctx, r.Account, r.Payment)
		if err != nil {
			return r, err
		}
		r, reversals := state.ConfirmCharge(r, p, result)
		return r, s.applyToPayment(ctx, state, p, reversals...)
	})
}

// ResolveCharge lets an admin say how a charge ended, where the gateway cannot. The gateway is asked
// once more first, and its word comes before the admin's.
func (s *Service) ResolveCharge(ctx context.Context, call ledger.Call, id ident.RequestID, outcome payment.State) (subscription.Request, error) {
	r, err := s.Records.Request(ctx, id)
	if err == nil && r.Unresolved {
		r, err = s.reconcile(ctx, r)
	}
	if err != nil {
		return r, err
	}
	return s.changeRequest(ctx, r, call, func(state *ledger.State, r subscription.Request) (subscription.Request, error) {
		pricing, err := s.claimsOf(ctx, state, r, outcome)
		if err != nil {
			return r, err
		}
		return state.ResolveCharge(r, outcome, pricing)
	})
}
