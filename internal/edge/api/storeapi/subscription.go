package storeapi

import (
	"context"
	"net/http"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

func (a API) subscriptionRoutes(r *api.Router) {
	handle(a, r, views("GET /subscription", "get-subscription", "Read the subscription"), a.subscription)
	handle(a, r, views("GET /subscription/plans", "list-plans", "List the plans on offer, each marked against the present one"), a.plans)
	handle(a, r, views("GET /subscription/entitlements", "get-entitlements", "Read all that the store may do"), a.entitlements)
	handle(a, r, views("GET /subscription/usage", "get-usage", "Read every feature, and the cheapest fix for limits that are near"), a.usage)
	handle(a, r, views("GET /subscription/usage/history", "list-usage-history", "List the closed quota windows in which anything was used"), a.usageHistory)
	handle(a, r, views("GET /subscription/history", "list-history", "List the subscription's changes, newest first"), a.history)
	handle(a, r, changes("POST /subscription/trial", "start-trial", "Start the one trial of a module", http.StatusCreated).WithKey(), a.trial)
	handle(a, r, changes("POST /subscription/cancel", "cancel", "Stop renewal, keeping access to the end").WithKey(), a.cancel)
	handle(a, r, changes("POST /subscription/reactivate", "reactivate", "Undo a cancellation").WithKey(), a.reactivate)
	handle(a, r, changes("DELETE /subscription/scheduled-change", "withdraw-change", "Withdraw the scheduled change"), a.withdraw)
}

func (r request) subscription(state *ledger.State, err error) (view.Subscription, error) {
	if err != nil {
		return view.Subscription{}, err
	}
	return view.SubscriptionOf(state, r.Language), nil
}

func (a API) subscription(ctx context.Context, r request, _ *api.InModule) (view.Subscription, error) {
	return r.subscription(a.Billing.Subscription(ctx, r.Target))
}

func (a API) plans(ctx context.Context, r request, in *api.PageInModule) (view.List[view.PlanChoice], error) {
	state, err := a.Billing.Ledger.Read(ctx, r.Target)
	if err != nil {
		return view.List[view.PlanChoice]{}, err
	}
	return api.ListOf(view.PlanChoicesOf(state, r.Language), in.Paging)
}

func (a API) entitlements(ctx context.Context, r request, _ *api.InModule) (view.Entitlements, error) {
	return api.Entitlements(ctx, a.Guard, a.Signer, r.Store, r.Module)
}

func (a API) usage(ctx context.Context, r request, _ *api.InModule) (view.Usage, error) {
	state, err := a.Billing.Ledger.Read(ctx, r.Target)
	if err != nil {
		return view.Usage{}, err
	}
	return view.UsageOf(state, r.Language), nil
}

func (a API) usageHistory(ctx context.Context, r request, in *api.PageInModule) (view.List[view.Window], error) {
	windows, err := a.Billing.UsageHistory(ctx, r.Target, in.Page())
	return view.ListOf(windows, view.WindowOf), err
}

func (a API) history(ctx context.Context, r request, in *api.PageInModule) (view.List[view.Event], error) {
	events, err := a.Billing.History(ctx, r.Target, in.Page())
	return view.ListOf(events, view.EventOf), err
}

type trialOrder struct {
	Plan  catalog.PlanCode  `json:"plan" minLength:"1" maxLength:"128" doc:"It implies the module."`
	Price catalog.PriceCode `json:"price,omitempty" maxLength:"128" doc:"What a saved card is charged when the trial ends."`
}

func (a API) trial(ctx context.Context, r request, in *api.BodyInModule[trialOrder]) (view.Subscription, error) {
	return r.subscription(a.Billing.StartTrial(ctx, r.Target, r.Call(""), in.Body.Plan, in.Body.Price))
}

type storeReason struct {
	Reason string `json:"reason,omitempty" maxLength:"500"`
}

func (a API) cancel(ctx context.Context, r request, in *api.BodyInModule[*storeReason]) (view.Subscription, error) {
	return r.subscription(a.Billing.Cancel(ctx, r.Target, r.Call(api.OrZero(in.Body).Reason)))
}

func (a API) reactivate(ctx context.Context, r request, in *api.BodyInModule[*storeReason]) (view.Subscription, error) {
	return r.subscription(a.Billing.Reactivate(ctx, r.Target, r.Call(api.OrZero(in.Body).Reason)))
}

func (a API) withdraw(ctx context.Context, r request, _ *api.InModule) (view.Subscription, error) {
	return r.subscription(a.Billing.WithdrawChange(ctx, r.Target, r.Call("")))
}
