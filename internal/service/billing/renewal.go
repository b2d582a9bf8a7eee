package billing

import (
	"context"
	"errors"

	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// ProcessDue is the sweep's work on one subscription: it settles, reminds, and charges what is due.
func (s *Service) ProcessDue(ctx context.Context, target ledger.Target) error {
	const mostCharges = 2 * (1 + subscription.MaxAddons) // each may have to be priced afresh once
	for range mostCharges {
		state, err := s.Ledger.Change(ctx, target, ledger.Automatic, func(state *ledger.State) error {
			state.Remind()
			return nil
		})
		if err != nil || !state.ChargeIsDue() {
			return err
		}
		if id := state.GivenUpCharge(); id != "" {
			if _, err := s.Verify(ctx, target.Account, id); err != nil {
				return err
			}
		}
		if err := s.renew(ctx, target, state.Wallet); errors.Is(err, payment.ErrUnknownCustomer) {
			return errors.Join(err, s.dropOverdueCharges(ctx, target))
		} else if err != nil {
			return err
		}
	}
	return errors.New("charges are still due after all that one subscription can need")
}

func (s *Service) dropOverdueCharges(ctx context.Context, target ledger.Target) error {
	_, err := s.Ledger.Change(ctx, target, ledger.Automatic, func(state *ledger.State) error {
		state.DropOverdueCharges()
		return nil
	})
	return err
}

// renew makes one attempt, which is stored before the card is charged.
func (s *Service) renew(ctx context.Context, target ledger.Target, wallet subscription.Wallet) error {
	if err := s.refreshCard(ctx, target, wallet); err != nil {
		return err
	}
	g, err := s.gateway(ctx, wallet.Provider)
	if err != nil {
		return err
	}
	var r subscription.Request
	_, err = s.Ledger.Change(ctx, target, ledger.Automatic, func(state *ledger.State) error {
		if r = (subscription.Request{}); !state.ChargeIsDue() {
			return nil // another sweep was first
		}
		pricing, err := s.pricingContext(ctx, state, g, uniqueClaims{})
		if err == nil {
			r, err = state.StartRenewal(pricing)
		}
		return err
	})
	if err != nil || r.Card == "" {
		return err
	}
	_, err = s.charge(ctx, r, ledger.Automatic)
	return err
}
