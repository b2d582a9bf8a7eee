package billing

import (
	"context"
	"errors"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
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
		if err := s.renew(ctx, target, state.Wallet); err != nil {
			return err
		}
	}
	return errors.New("charges are still due after all that one subscription can need")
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

// refreshCard picks up a card that was changed or removed at the gateway since known was read.
func (s *Service) refreshCard(ctx context.Context, target ledger.Target, known subscription.Wallet) error {
	wallet, err := s.wallet(ctx, known.Provider)
	if err != nil {
		return err
	}
	card, err := wallet.Card(ctx, known.Customer, known.Card)
	if err != nil || card.ID == known.Card {
		return gatewayFault(known.Provider, err)
	}
	_, err = s.Ledger.Change(ctx, target, ledger.Automatic, func(state *ledger.State) error {
		if state.Wallet == known {
			state.ReplaceCard(card)
		}
		return nil
	})
	return err
}

func (s *Service) cardsChanged(ctx context.Context, provider catalog.Provider, customer payment.CustomerID) error {
	owner, err := s.Records.CustomerAccount(ctx, provider, customer)
	if fault.CodeOf(err) == fault.NotFound {
		return nil
	} else if err != nil {
		return err
	}
	cat, err := s.Ledger.Catalogs.Current(ctx)
	if err != nil {
		return err
	}
	for _, module := range cat.Modules { // a card can be saved before there is a subscription
		stored, failure := s.Ledger.Table.Load(ctx, owner, module.Code)
		if known := stored.Subscription.Wallet; failure == nil && known.Customer == customer {
			failure = s.refreshCard(ctx, ledger.Target{Account: owner, Module: module.Code}, known)
		}
		err = errors.Join(err, failure)
	}
	return err
}

// charge sends a stored attempt. If the reply is lost it looks once; what is still unknown stays
// on the subscription for the sweep.
func (s *Service) charge(ctx context.Context, r subscription.Request, call ledger.Call) (subscription.Request, error) {
	wallet, err := s.wallet(ctx, r.Provider)
	if err != nil {
		return r, err
	}
	result, err := wallet.Charge(ctx, payment.Charge{
		Request: r.ID, Customer: r.Customer, Card: r.Card, Amount: r.Quote.Amount, Description: describe(r.Quote, catalog.English),
	})
	if errors.Is(err, payment.ErrNotConfigured) {
		return r, gatewayFault(r.Provider, err)
	} else if err != nil {
		var lookup error
		if result, lookup = wallet.FindCharge(ctx, r.Customer, r.ID); lookup != nil {
			return r, fault.Wrap(err, fault.GatewayError, "The gateway %s did not confirm the charge. It will be looked up, and takes effect if it was made; it is never made twice.", r.Provider)
		}
	}
	return s.applyResult(ctx, r, ledger.Call{Actor: call.Actor, Reason: call.Reason}, result)
}

// findCharge looks up a charge whose outcome is unknown. One that provably never arrived is sent
// again under the same key if it is still wanted, and otherwise dropped.
func (s *Service) findCharge(ctx context.Context, r subscription.Request) (subscription.Request, error) {
	wallet, err := s.wallet(ctx, r.Provider)
	if err != nil {
		return r, err
	}
	result, err := wallet.FindCharge(ctx, r.Customer, r.ID)
	if err == nil {
		return s.applyResult(ctx, r, ledger.Automatic, result)
	} else if !errors.Is(err, payment.ErrNotFound) {
		return r, gatewayFault(r.Provider, err)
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
