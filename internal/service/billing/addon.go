package billing

import (
	"context"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

func (s *Service) offer(ctx context.Context, code catalog.AddonCode) (catalog.Addon, error) {
	cat, err := s.Ledger.Catalogs.Current(ctx)
	if err != nil {
		return catalog.Addon{}, err
	}
	offer, ok := cat.Addon(code)
	if !ok {
		return offer, subscription.NoSuchAddon(code)
	}
	return offer, nil
}

// forAddon points a target at an add-on's module, and finds the unique value in a config.
// A bad config has none, and is refused by the rules, in its turn.
func (s *Service) forAddon(ctx context.Context, target ledger.Target, code catalog.AddonCode, config catalog.Config) (ledger.Target, uniqueClaims, error) {
	offer, err := s.offer(ctx, code)
	if err != nil {
		return target, uniqueClaims{}, err
	}
	_, value, _ := subscription.CheckConfig(offer, config)
	target, err = inModule(target, offer.Module, string(code))
	return target, uniqueClaims{value: value}, err
}

// BuyAddon opens an upgrade request for an add-on, or charges the saved card if that is asked for.
// One that the plan includes is claimed at once.
func (s *Service) BuyAddon(ctx context.Context, target ledger.Target, call ledger.Call, order subscription.AddonOrder, options PaymentOptions) (subscription.Request, error) {
	target, claims, err := s.forAddon(ctx, target, order.Code, order.Config)
	if err != nil {
		return subscription.Request{}, err
	}
	quote := func(state *ledger.State, pricing subscription.PricingContext) (subscription.Quote, error) {
		return state.QuoteAddon(order, pricing)
	}
	if !options.UseSavedCard {
		return s.checkout(ctx, target, call, options, claims, quote)
	}
	if _, err := s.Links.returnURL(options.ReturnURL); err != nil {
		return subscription.Request{}, err
	}
	state, err := s.Ledger.Change(ctx, target, call, func(state *ledger.State) error {
		if !state.HasAnyCard() {
			return nil
		}
		return s.startAddonCharge(ctx, state, options.Provider, claims, quote)
	})
	if err != nil {
		return subscription.Request{}, err
	}
	return s.collect(ctx, state, target, call, options, claims, quote)
}

func (s *Service) startAddonCharge(ctx context.Context, state *ledger.State, provider catalog.Provider, claims uniqueClaims, quote quoter) error {
	if provider != "" && provider != state.Wallet.Provider {
		return fault.Invalid("provider", "the saved card is at %s; leave out either provider or use_saved_card", state.Wallet.Provider)
	}
	selected, err := s.cardGateway(ctx, state, true)
	if err != nil {
		return err
	}
	pricing, err := s.pricingContext(ctx, state, selected.gateway, claims)
	if err != nil {
		return err
	}
	q, err := quote(state, pricing)
	if err != nil {
		return err
	}
	return startCharge(state, q, pricing, selected, true)
}

// RenewAddon opens an upgrade request for a recurring add-on's next period.
func (s *Service) RenewAddon(ctx context.Context, target ledger.Target, call ledger.Call, id ident.AddonID, options PaymentOptions) (subscription.Request, error) {
	addon, err := s.Directory.FindAddon(ctx, target.Account, id)
	if err != nil {
		return subscription.Request{}, err
	}
	target.Module = addon.Module
	return s.checkout(ctx, target, call, options, uniqueClaims{}, func(state *ledger.State, pricing subscription.PricingContext) (subscription.Quote, error) {
		return state.QuoteAddonRenewal(id, pricing)
	})
}

// CheckAddon says why a config could not be bought, or nothing if it is valid and free here.
func (s *Service) CheckAddon(ctx context.Context, code catalog.AddonCode, config catalog.Config) (reason string, err error) {
	offer, err := s.offer(ctx, code)
	if err != nil {
		return "", err
	}
	_, value, refusal := subscription.CheckConfig(offer, config)
	if taken, err := s.valueTaken(ctx, value); err != nil {
		return "", err
	} else if taken {
		refusal = subscription.ValueTaken(value)
	}
	if fault.CodeOf(refusal) != "" {
		reason = refusal.Error()
	}
	return reason, nil
}

// HeldAddon is an add-on with the subscription that it belongs to.
type HeldAddon struct {
	State *ledger.State
	Addon subscription.Addon
}

func held(state *ledger.State, addon subscription.Addon, err error) (HeldAddon, error) {
	return HeldAddon{state, addon}, err
}

// ReconfigureAddon replaces an add-on's config.
func (s *Service) ReconfigureAddon(ctx context.Context, target ledger.Target, call ledger.Call, id ident.AddonID, config catalog.Config) (HeldAddon, error) {
	addon, err := s.Directory.FindAddon(ctx, target.Account, id)
	if err != nil {
		return HeldAddon{}, err
	}
	target.Module = addon.Module
	target, claims, err := s.forAddon(ctx, target, addon.Code, config)
	if err != nil {
		return HeldAddon{}, err
	}
	return held(s.Directory.ChangeAddon(ctx, target, id, call, func(state *ledger.State) error {
		pricing, err := s.pricingContext(ctx, state, nil, claims)
		if err != nil {
			return err
		}
		return state.Reconfigure(id, config, pricing)
	}))
}

// CancelAddon stops an add-on's renewal.
func (s *Service) CancelAddon(ctx context.Context, target ledger.Target, call ledger.Call, id ident.AddonID) (HeldAddon, error) {
	return held(s.Directory.ChangeAddon(ctx, target, id, call, func(state *ledger.State) error { return state.CancelAddon(id) }))
}

// RemoveAddon takes an add-on away now.
func (s *Service) RemoveAddon(ctx context.Context, target ledger.Target, call ledger.Call, id ident.AddonID) (HeldAddon, error) {
	return held(s.Directory.ChangeAddon(ctx, target, id, call, func(state *ledger.State) error {
		state.RemoveAddon(id)
		return nil
	}))
}

// GiveAddon grants an add-on without payment.
func (s *Service) GiveAddon(ctx context.Context, target ledger.Target, call ledger.Call, order subscription.AddonOrder, length subscription.Length) (HeldAddon, error) {
	target, claims, err := s.forAddon(ctx, target, order.Code, order.Config)
	if err != nil {
		return HeldAddon{}, err
	}
	state, err := s.Ledger.Change(ctx, target, call, func(state *ledger.State) error {
		pricing, err := s.pricingContext(ctx, state, nil, claims)
		if err == nil {
			state.Result.Addon, err = state.GiveAddon(target.Store, order, length, pricing)
		}
		return err
	})
	if err != nil {
		return HeldAddon{}, err
	}
	addon, err := s.Directory.FindAddon(ctx, target.Account, state.Result.Addon)
	return HeldAddon{state, addon}, err
}
