package billing

import (
	"context"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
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
