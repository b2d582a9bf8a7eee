// Package billing is what stores and admins do with subscriptions and money. Each use case loads,
// decides and commits through the ledger, and calls a gateway only between two commits.
package billing

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/directory"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// Records reads what the ledger has written. What is missing is a fault.NotFound; lists are newest first.
type Records interface {
	Details(context.Context, ident.Account) (account.Details, error)
	Request(context.Context, ident.RequestID) (subscription.Request, error)
	// Requests lists those created in [from, to), of one account or with the zero account of all.
	Requests(ctx context.Context, owner ident.Account, from, to time.Time, request paging.Request) (paging.Page[subscription.Request], error)
	Payment(context.Context, ident.Account, ident.PaymentID) (subscription.Payment, error)
	Payments(context.Context, ident.Account, paging.Request) (paging.Page[subscription.Payment], error)
	Document(context.Context, ident.Account, ident.InvoiceID) (invoice.Document, error)
	Documents(context.Context, ident.Account, invoice.Kind, paging.Request) (paging.Page[invoice.Document], error)
	// DocumentsIssued lists every account's documents of [from, to), oldest first.
	DocumentsIssued(ctx context.Context, from, to time.Time, request paging.Request) (paging.Page[invoice.Document], error)
	History(context.Context, ident.Account, catalog.ModuleCode, paging.Request) (paging.Page[subscription.Event], error)
	ClosedWindows(context.Context, ident.Account, catalog.ModuleCode, paging.Request) (paging.Page[entitlement.ClosedWindow], error)
	// Addons lists the held ones that it is given together with the module's ended ones.
	Addons(ctx context.Context, of subscription.Subscription, request paging.Request) (paging.Page[subscription.Addon], error)
	Redemptions(context.Context, ident.Account, catalog.CouponCode) (byAccount bool, byAll int64, err error)
	// Holder names the subscription that holds a unique value.
	Holder(context.Context, subscription.UniqueValue) (ledger.Target, error)
	CustomerAccount(context.Context, catalog.Provider, payment.CustomerID) (ident.Account, error)
}

// Gateways finds a configured gateway, or returns payment.ErrNotConfigured.
type Gateways interface {
	Gateway(context.Context, catalog.Provider) (payment.Gateway, error)
}

// Service is the use cases.
type Service struct {
	Ledger    *ledger.Ledger
	Directory *directory.Directory
	Records   Records
	Gateways  Gateways
	Links     Links
}

// PaymentOptions says how a store wants to pay. All fields are optional.
type PaymentOptions struct {
	Provider  catalog.Provider
	ReturnURL string
	// UseSavedCard is for an add-on; a change of plan always uses the card.
	UseSavedCard bool
	// SaveCard is the store's consent, for a gateway whose own page does not ask for it.
	SaveCard bool
}

// selectedGateway is the gateway that a purchase would go through. A gateway that cannot be had is an error
// only once money has to move, so that what costs nothing works without one.
type selectedGateway struct {
	provider catalog.Provider
	gateway  payment.Gateway
	err      error
}

func (s *Service) selectGateway(ctx context.Context, cat *catalog.Catalog, provider catalog.Provider) (selectedGateway, error) {
	switch {
	case provider != "" && !slices.Contains(cat.Providers, provider):
		return selectedGateway{}, fault.Invalid("provider", "%q is not one of this catalog's providers, %q", provider, cat.Providers)
	case len(cat.Providers) == 0:
		return selectedGateway{err: fault.New(fault.PaymentsNotConfigured, "The catalog names no payment provider.")}, nil
	case provider == "":
		provider = cat.Providers[0]
	}
	selected := selectedGateway{provider: provider}
	selected.gateway, selected.err = s.gateway(ctx, provider)
	return selected, nil
}

// cardGateway is the gateway of the saved card if that is to be used, and otherwise the catalog's first.
func (s *Service) cardGateway(ctx context.Context, state *ledger.State, useCard bool) (selectedGateway, error) {
	if !useCard {
		return s.selectGateway(ctx, state.Catalog(), "")
	}
	selected := selectedGateway{provider: state.Wallet.Provider}
	selected.gateway, selected.err = s.gateway(ctx, selected.provider)
	return selected, nil
}

func (s *Service) gateway(ctx context.Context, provider catalog.Provider) (payment.Gateway, error) {
	g, err := s.Gateways.Gateway(ctx, provider)
	if errors.Is(err, payment.ErrNotConfigured) {
		err = gatewayFault(provider, err)
	}
	return g, err
}

// gatewayFault words a gateway's error for the caller; the error itself is only logged.
func gatewayFault(provider catalog.Provider, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, payment.ErrNotConfigured):
		return fault.Wrap(err, fault.PaymentsNotConfigured, "Payments through %s are not set up, or its credentials were refused.", provider)
	default:
		return fault.Wrap(err, fault.GatewayError, "The gateway %s did not give a usable answer; try again.", provider)
	}
}

// uniqueClaims names the claims whose state a decision needs to know.
type uniqueClaims struct {
	coupon catalog.CouponCode
	value  subscription.UniqueValue
}

func (s *Service) pricingContext(ctx context.Context, state *ledger.State, g payment.Gateway, claims uniqueClaims) (subscription.PricingContext, error) {
	details, err := s.Records.Details(ctx, state.Account)
	if err != nil {
		return subscription.PricingContext{}, err
	}
	pricing := subscription.PricingContext{TaxStatus: details.TaxStatus}
	if g != nil {
		pricing.Limits = g.Limits(state.Currency)
	}
	claims.coupon = cmp.Or(claims.coupon, state.NamedCoupon.Code)
	if coupon, ok := state.Catalog().Coupon(claims.coupon); ok {
		claims.coupon = coupon.Code
	}
	if claims.coupon != "" {
		if pricing.CouponUsed, pricing.Redemptions, err = s.Records.Redemptions(ctx, state.Account, claims.coupon); err != nil {
			return pricing, err
		}
	}
	pricing.ValueTaken, err = s.valueTaken(ctx, claims.value)
	return pricing, err
}

// valueTaken settles the holder of a unique value first, as its add-on may have ended with no sweep run.
func (s *Service) valueTaken(ctx context.Context, value subscription.UniqueValue) (bool, error) {
	if value == "" {
		return false, nil
	}
	holder, err := s.Records.Holder(ctx, value)
	if err == nil {
		if _, err = s.Ledger.Read(ctx, holder); err == nil {
			_, err = s.Records.Holder(ctx, value)
		}
	}
	if fault.CodeOf(err) == fault.NotFound {
		return false, nil
	}
	return err == nil, err
}

// ForPlan points a target at the module of a plan. A module that the caller named must agree.
func (s *Service) ForPlan(ctx context.Context, target ledger.Target, code catalog.PlanCode) (ledger.Target, error) {
	cat, err := s.Ledger.Catalogs.Current(ctx)
	if err != nil {
		return target, err
	}
	plan, ok := cat.Plan(code)
	if !ok {
		return target, subscription.NoSuchPlan(code)
	}
	return inModule(target, plan.Module, string(code))
}

func inModule(target ledger.Target, module catalog.ModuleCode, of string) (ledger.Target, error) {
	if target.Module != "" && target.Module != module {
		return target, fault.Invalid("module", "%s belongs to the module %q; leave the module out", of, module)
	}
	target.Module = module
	return target, nil
}
