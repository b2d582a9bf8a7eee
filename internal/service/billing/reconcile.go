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

// Request returns one of the account's upgrade requests; another account's is not found.
func (s *Service) Request(ctx context.Context, owner ident.Account, id ident.RequestID) (subscription.Request, error) {
	r, err := s.Records.Request(ctx, id)
	if err == nil && r.Account != owner {
		return subscription.Request{}, fault.New(fault.NotFound, "There is no upgrade request %s.", id)
	}
	return r, err
}

// Verify asks the gateway about one of the account's requests, and applies the answer.
func (s *Service) Verify(ctx context.Context, owner ident.Account, id ident.RequestID) (subscription.Request, error) {
	r, err := s.Request(ctx, owner, id)
	if err != nil {
		return r, err
	}
	return s.reconcile(ctx, r)
}

// Poll asks the gateway, for the sweep, about a request that is due.
func (s *Service) Poll(ctx context.Context, id ident.RequestID) error {
	r, err := s.Records.Request(ctx, id)
	if err != nil || r.NextPollAt.IsZero() || r.NextPollAt.After(s.Ledger.Now()) {
		return err // the index was behind
	}
	_, err = s.reconcile(ctx, r)
	return err
}

// HandleWebhook takes a webhook. It is only a hint: what counts is what the gateway says when asked.
// It returns nil once the result is stored, and for duplicates and unknown references.
func (s *Service) HandleWebhook(ctx context.Context, provider catalog.Provider, header payment.Header, body []byte) error {
	g, err := s.gateway(ctx, provider)
	if err != nil {
		return err
	}
	hint, err := g.Verify(ctx, header, body)
	switch {
	case errors.Is(err, payment.ErrBadSignature):
		return fault.Wrap(err, fault.Unauthenticated, "The webhook's signature is not valid.")
	case err != nil:
		return gatewayFault(provider, err)
	case hint.Customer != "":
		return s.cardsChanged(ctx, provider, hint.Customer)
	case !ident.Valid(hint.Request):
		return nil
	}
	r, err := s.Records.Request(ctx, hint.Request)
	switch {
	case fault.CodeOf(err) == fault.NotFound || err == nil && r.Provider != provider:
		return nil
	case err != nil:
		return err
	}
	if r, err = s.reconcile(ctx, r); err != nil || !hint.Reversal || r.Payment == "" {
		return err
	}
	return s.syncReversals(ctx, r.Account, r.Payment, hint.Awaited)
}

// reconcile is the one path from a gateway's word to a subscription.
func (s *Service) reconcile(ctx context.Context, r subscription.Request) (subscription.Request, error) {
	switch {
	case r.OnAdminsWord:
		return s.confirmCharge(ctx, r)
	case r.CardUnread:
		return s.saveLateCard(ctx, r)
	case r.Applied():
		return r, nil
	case r.Card != "":
		return s.findCharge(ctx, r)
	case r.Session == "":
		return s.changeRequest(ctx, r, ledger.Automatic, func(state *ledger.State, r subscription.Request) (subscription.Request, error) {
			if r.Session != "" || r.NextPollAt.After(state.Now()) {
				return r, nil // the page is still being opened
			}
			return state.Abandon(r, unreachable), nil
		})
	}
	g, err := s.gateway(ctx, r.Provider)
	if err != nil {
		return r, err
	}
	result, err := g.Lookup(ctx, r.ID, r.Session)
	if errors.Is(err, payment.ErrNotFound) {
		result, err = payment.Result{State: payment.Open}, nil
	}
	if err != nil {
		return r, gatewayFault(r.Provider, err)
	}
	if result.State == payment.Succeeded {
		result = s.withSavedCard(ctx, g, r, result)
	}
	return s.applyResult(ctx, r, ledger.Automatic, result)
}

func (s *Service) applyResult(ctx context.Context, r subscription.Request, call ledger.Call, result payment.Result) (subscription.Request, error) {
	return s.changeRequest(ctx, r, call, func(state *ledger.State, r subscription.Request) (subscription.Request, error) {
		pricing, err := s.claimsOf(ctx, state, r, result.State)
		if err != nil {
			return r, err
		}
		return state.ApplyResult(r, result, pricing), nil
	})
}

// claimsOf reads whether the coupon and the unique value that a paid request takes are still free.
func (s *Service) claimsOf(ctx context.Context, state *ledger.State, r subscription.Request, outcome payment.State) (subscription.PricingContext, error) {
	if q := r.Quote; outcome == payment.Succeeded && !r.Applied() && (q.Redeems || q.Addon.Claim != "") {
		return s.pricingContext(ctx, state, nil, uniqueClaims{q.Discount.Code, q.Addon.Claim})
	}
	return subscription.PricingContext{}, nil
}
