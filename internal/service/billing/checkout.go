package billing

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// quoter prices a purchase on a settled subscription.
type quoter func(*ledger.State, subscription.PricingContext) (subscription.Quote, error)

// BuyPlan opens an upgrade request for a plan: a first purchase, a renewal or an upgrade.
func (s *Service) BuyPlan(ctx context.Context, target ledger.Target, call ledger.Call, order subscription.Order, options PaymentOptions) (subscription.Request, error) {
	target, err := s.ForPlan(ctx, target, order.Plan)
	if err != nil {
		return subscription.Request{}, err
	}
	return s.checkout(ctx, target, call, options, uniqueClaims{coupon: order.Coupon}, planQuoter(order))
}

// QuotePlan returns what BuyPlan would ask for, and changes nothing.
func (s *Service) QuotePlan(ctx context.Context, target ledger.Target, order subscription.Order) (subscription.Quote, error) {
	target, err := s.ForPlan(ctx, target, order.Plan)
	if err != nil {
		return subscription.Quote{}, err
	}
	state, pricing, err := s.readForQuote(ctx, target, uniqueClaims{coupon: order.Coupon}, false)
	if err != nil {
		return subscription.Quote{}, err
	}
	return state.QuotePlan(order, pricing)
}

func planQuoter(order subscription.Order) quoter {
	return func(state *ledger.State, pricing subscription.PricingContext) (subscription.Quote, error) {
		return state.QuotePlan(order, pricing)
	}
}

// readForQuote reads a subscription and what a quote on it needs to know.
func (s *Service) readForQuote(ctx context.Context, target ledger.Target, claims uniqueClaims, byCard bool) (*ledger.State, subscription.PricingContext, error) {
	state, err := s.Ledger.Read(ctx, target)
	if err != nil {
		return nil, subscription.PricingContext{}, err
	}
	selected, err := s.cardGateway(ctx, state, byCard && state.HasCard())
	if err != nil {
		return nil, subscription.PricingContext{}, err
	}
	pricing, err := s.pricingContext(ctx, state, selected.gateway, claims)
	return state, pricing, err
}

// checkout stores a quote and then asks the gateway for a page to pay it on.
func (s *Service) checkout(ctx context.Context, target ledger.Target, call ledger.Call, options PaymentOptions, claims uniqueClaims, quote quoter) (subscription.Request, error) {
	var r subscription.Request
	back, err := s.Links.returnURL(options.ReturnURL)
	if err != nil {
		return r, err
	}
	var selected selectedGateway
	state, err := s.Ledger.Change(ctx, target, call, func(state *ledger.State) (err error) {
		if selected, err = s.selectGateway(ctx, state.Catalog(), options.Provider); err != nil {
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
		if q.NeedsGateway() && selected.err != nil {
			return selected.err
		}
		if _, keepsCards := selected.gateway.(payment.Wallet); options.SaveCard && q.NeedsGateway() && !keepsCards {
			return fault.Invalid("save_card", "the gateway %s saves no cards here", selected.provider)
		}
		r = state.CreatePageRequest(q, target.Store, selected.provider, pricing)
		state.Result.Request = r.ID
		return nil
	})
	switch {
	case err != nil:
		return r, err
	case state.Replayed:
		return s.awaitPage(ctx, state.Result.Request, call)
	case r.Applied():
		return r, nil
	}
	return s.openPage(ctx, selected.gateway, r, call, *back, options.SaveCard)
}

func (s *Service) openPage(ctx context.Context, g payment.Gateway, r subscription.Request, call ledger.Call, back url.URL, consents bool) (subscription.Request, error) {
	checkout := payment.Checkout{
		Request: r.ID, Account: r.Account, Amount: r.Quote.Amount, Lifetime: subscription.RequestLifetime,
		ReturnURL: withRequest(back, r.ID), WebhookURL: s.Links.Webhook(r.Provider),
	}
	var session payment.Session
	details, err := s.Records.Details(ctx, r.Account)
	if err == nil {
		checkout.Payer = payment.Payer(details.Contact)
		checkout.Description = describe(r.Quote, details.Language)
		session, err = s.open(ctx, g, r.Provider, &checkout, details, consents)
	}
	if err != nil {
		return r, s.abandonRequest(ctx, r, call, err)
	}
	return s.changeRequest(ctx, r, ledger.Call{Actor: call.Actor}, func(state *ledger.State, r subscription.Request) (subscription.Request, error) {
		return state.RecordPage(r, checkout.Customer, session), nil
	})
}

// open names the checkout's customer if its card is to be saved, and asks the gateway for the page.
func (s *Service) open(ctx context.Context, g payment.Gateway, provider catalog.Provider, checkout *payment.Checkout, details account.Details, consents bool) (session payment.Session, err error) {
	wallet, saves := g.(payment.Wallet)
	if _, asks := g.(payment.ConsentWallet); asks {
		saves = consents
	}
	for range 2 { // the second time, in place of a customer that the gateway has lost
		if saves {
			if checkout.Customer, err = s.customer(ctx, wallet, provider, details, checkout.Customer); err != nil {
				return session, err
			}
		}
		if session, err = g.Open(ctx, *checkout); !errors.Is(err, payment.ErrUnknownCustomer) {
			break
		}
	}
	return session, gatewayFault(provider, err)
}

// abandonRequest fails a request that never reached its gateway, frees the call's key, and returns cause.
func (s *Service) abandonRequest(ctx context.Context, r subscription.Request, call ledger.Call, cause error) error {
	err := s.Ledger.Undo(ctx, targetOf(r), call, func(state *ledger.State) error {
		r, err := s.Records.Request(ctx, r.ID)
		if err == nil {
			state.Abandon(r, unreachable)
		}
		return err
	})
	if err != nil {
		s.Ledger.Log.WarnContext(ctx, "a request is left for the sweep to close", "request", r.ID, "error", err)
	}
	return cause
}

const unreachable = "the gateway could not be reached"

// awaitPage answers a repeated call. The first may still be waiting for the gateway, or have died.
func (s *Service) awaitPage(ctx context.Context, id ident.RequestID, call ledger.Call) (subscription.Request, error) {
	for deadline := time.Now().Add(payment.Timeout); ; {
		r, err := s.Records.Request(ctx, id)
		if err != nil || r.URL != "" || r.Applied() {
			return r, err
		}
		if r.Status == subscription.RequestFailed || time.Now().After(deadline) {
			return r, s.abandonRequest(ctx, r, call, fault.New(fault.GatewayError, "The first call with this key got no page from %s; send it again.", r.Provider))
		}
		if err := ledger.Pause(ctx, 200*time.Millisecond); err != nil {
			return r, err
		}
	}
}

// describe words a purchase for the gateway's page and the payer's statement.
func describe(q subscription.Quote, language catalog.Language) string {
	const most = 120
	if len(q.Items) == 0 {
		return "Save a card"
	}
	item := q.Items[0]
	name := []rune(strings.Join(strings.Fields(item.Name.In(language)), " "))
	text := string(name[:min(len(name), most)])
	if item.Quantity > 1 {
		text = fmt.Sprintf("%d × %s", item.Quantity, text)
	}
	return text
}

func targetOf(r subscription.Request) ledger.Target {
	return ledger.Target{Account: r.Account, Store: r.Store, Module: r.Module}
}

// changeRequest decides on a request as it is now: it is read again under its subscription's version.
func (s *Service) changeRequest(ctx context.Context, r subscription.Request, call ledger.Call,
	decide func(*ledger.State, subscription.Request) (subscription.Request, error),
) (subscription.Request, error) {
	after := r
	_, err := s.Ledger.Change(ctx, targetOf(r), call, func(state *ledger.State) error {
		now, err := s.Records.Request(ctx, r.ID)
		if err == nil {
			after, err = decide(state, now)
		}
		return err
	})
	return after, err
}
