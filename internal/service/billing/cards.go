package billing

import (
	"cmp"
	"context"
	"errors"
	"maps"

	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// firstWith returns the first of the catalog's gateways that is a W.
func firstWith[W any](ctx context.Context, s *Service, cat *catalog.Catalog) (_ catalog.Provider, found W, _ error) {
	failure := fault.New(fault.PaymentsNotConfigured, "The catalog names no payment provider.")
	for _, provider := range cat.Providers {
		g, err := s.gateway(ctx, provider)
		if found, ok := g.(W); ok {
			return provider, found, nil
		}
		failure = cmp.Or(err, fault.New(fault.PaymentsNotConfigured, "The gateway %s keeps no cards that a store can manage on its page; a period is paid by link.", provider))
	}
	return "", found, failure
}

// CardProvider returns the first of the catalog's gateways that can save a card without a payment.
func (s *Service) CardProvider(ctx context.Context, cat *catalog.Catalog) (catalog.Provider, error) {
	provider, _, err := firstWith[payment.HostedWallet](ctx, s, cat)
	return provider, err
}

// ConsentProvider returns the first that saves a card only with the store's consent; it is empty if none does.
func (s *Service) ConsentProvider(ctx context.Context, cat *catalog.Catalog) catalog.Provider {
	provider, _, _ := firstWith[payment.ConsentWallet](ctx, s, cat)
	return provider
}

// SetUpPayment opens a request that only saves a card.
func (s *Service) SetUpPayment(ctx context.Context, target ledger.Target, call ledger.Call, returnURL string) (subscription.Request, error) {
	cat, err := s.Ledger.Catalogs.Current(ctx)
	if err != nil {
		return subscription.Request{}, err
	}
	provider, err := s.CardProvider(ctx, cat)
	if err != nil {
		return subscription.Request{}, err
	}
	return s.checkout(ctx, target, call, PaymentOptions{Provider: provider, ReturnURL: returnURL}, uniqueClaims{}, func(state *ledger.State, pricing subscription.PricingContext) (subscription.Quote, error) {
		return state.QuoteCard(pricing), nil
	})
}

// CardPortal returns a link to the gateway's own page for managing cards.
func (s *Service) CardPortal(ctx context.Context, target ledger.Target, returnURL string) (string, error) {
	back, err := s.Links.returnURL(returnURL)
	if err != nil {
		return "", err
	}
	cat, err := s.Ledger.Catalogs.Current(ctx)
	if err != nil {
		return "", err
	}
	provider, wallet, err := firstWith[payment.HostedWallet](ctx, s, cat)
	if err != nil {
		return "", err
	}
	details, err := s.Records.Details(ctx, target.Account)
	if err != nil {
		return "", err
	}
	if details.Customers[provider] == "" {
		return "", fault.New(fault.Conflict, "The account has never saved a card, so there is none to manage; use setup-payment first.")
	}
	link, err := wallet.Portal(ctx, details.Customers[provider], back.String())
	if errors.Is(err, payment.ErrUnknownCustomer) {
		return "", fault.Wrap(err, fault.Conflict, "The gateway no longer has the account's cards; use setup-payment to save one.")
	}
	return link, gatewayFault(provider, err)
}

// customer returns the account's id at a gateway that keeps cards. It registers one the first time, and
// in place of one that the gateway has lost.
func (s *Service) customer(ctx context.Context, wallet payment.Wallet, provider catalog.Provider, details account.Details, lost payment.CustomerID) (payment.CustomerID, error) {
	if id := details.Customers[provider]; id != lost {
		return id, nil
	}
	id, err := wallet.NewCustomer(ctx, details.Account, payment.Payer(details.Contact), lost)
	if err != nil {
		return "", gatewayFault(provider, err)
	}
	details, err = s.Directory.EditDetails(ctx, details.Account, func(d *account.Details) {
		customers := map[catalog.Provider]payment.CustomerID{}
		if maps.Copy(customers, d.Customers); customers[provider] == lost { // of two that race, the first stays
			customers[provider] = id
		}
		d.Customers = customers
	})
	return details.Customers[provider], err
}

// refreshCard picks up a card that was changed or removed at the gateway since known was read.
func (s *Service) refreshCard(ctx context.Context, target ledger.Target, known subscription.Wallet) error {
	g, err := s.gateway(ctx, known.Provider)
	if err != nil {
		return err
	}
	var card payment.Card // none, where saved cards have been switched off
	if wallet, ok := g.(payment.Wallet); ok {
		card, err = wallet.Card(ctx, known.Customer, known.Card)
	}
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

// withSavedCard finds the card that a paid page saved. A payment must not wait on that, so a failure is only logged.
func (s *Service) withSavedCard(ctx context.Context, g payment.Gateway, r subscription.Request, paid payment.Result) payment.Result {
	var err error
	if wallet, ok := g.(payment.ConsentWallet); ok && r.Customer != "" {
		paid.Card, err = wallet.SavedCard(ctx, r.Customer, r.ID)
		paid.CardUnread = err != nil
	}
	if wallet, ok := g.(payment.HostedWallet); ok && paid.Card.ID != "" && r.Quote.Kind != subscription.KindAddon {
		err = wallet.SetDefaultCard(ctx, r.Customer, paid.Card.ID) // the card just used for a plan is the one to renew with
	}
	if err != nil {
		s.Ledger.Log.WarnContext(ctx, "the new card could not be read or made the default", "request", r.ID, "error", err)
	}
	return paid
}

func (s *Service) saveLateCard(ctx context.Context, r subscription.Request) (subscription.Request, error) {
	g, err := s.gateway(ctx, r.Provider)
	if err != nil {
		return r, err
	}
	paid := s.withSavedCard(ctx, g, r, payment.Result{})
	return s.changeRequest(ctx, r, ledger.Automatic, func(state *ledger.State, r subscription.Request) (subscription.Request, error) {
		return state.SaveLateCard(r, paid), nil
	})
}

// RemoveCard withdraws the store's consent. Charging stops first, so a gateway that is down cannot prevent that.
func (s *Service) RemoveCard(ctx context.Context, target ledger.Target, call ledger.Call) (*ledger.State, error) {
	var removed subscription.Wallet
	var g payment.Gateway
	state, err := s.Ledger.Change(ctx, target, call, func(state *ledger.State) error {
		if removed, g = state.Wallet, nil; !state.HasAnyCard() {
			return nil
		}
		g, _ = s.gateway(ctx, removed.Provider)
		if _, hosted := g.(payment.HostedWallet); hosted {
			return fault.New(fault.Conflict, "A card at %s is removed on its own page; POST /billing/portal gives the link.", removed.Provider)
		}
		state.ReplaceCard(payment.Card{})
		return nil
	})
	if wallet, ok := g.(payment.ConsentWallet); ok && err == nil {
		if err := errors.Join(wallet.RemoveCard(ctx, removed.Customer, removed.Card), s.cardsChanged(ctx, removed.Provider, removed.Customer)); err != nil {
			s.Ledger.Log.WarnContext(ctx, "a card that is no longer charged could not be removed at its gateway", "account", target.Account, "error", err)
		}
	}
	return state, err
}
