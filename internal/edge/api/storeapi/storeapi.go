// Package storeapi is the API that a store's own users call. The store comes from the credential alone.
package storeapi

import (
	"context"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
	"github.com/tollgate-billing/tollgate/internal/service/guard"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// API is what the routes need.
type API struct {
	Billing *billing.Service
	Guard   *guard.Guard
	Signer  *auth.Signer
}

// Register adds the routes.
func (a API) Register(r *api.Router) {
	a.subscriptionRoutes(r)
	a.purchaseRoutes(r)
	a.addonRoutes(r)
	a.billingRoutes(r)
}

// views is a route that staff may call too.
func views(pattern, id, summary string) api.Route {
	return api.Route{Pattern: strings.Replace(pattern, " ", " /api/v1/store", 1), ID: "store-" + id, Summary: summary, Needs: auth.StoreView}
}

// changes is a route for the owner alone.
func changes(pattern, id, summary string, statuses ...int) api.Route {
	route := views(pattern, id, summary)
	route.Needs, route.Statuses = auth.StoreUpgrade, statuses
	return route
}

// request is a call by a store, with the subscription that it is about.
type request struct {
	api.Caller
	ledger.Target
}

// forStore finds the caller's account, and the module if the input names one.
func forStore[In, Out any](a API, handle func(context.Context, request, *In) (Out, error)) api.Handler[In, Out] {
	return func(ctx context.Context, caller api.Caller, in *In) (out Out, err error) {
		target, err := a.Billing.Directory.StoreTarget(ctx, caller.Store, api.ModuleOf(in))
		if err != nil {
			return out, err
		}
		return handle(ctx, request{caller, target}, in)
	}
}

func handle[In, Out any](a API, r *api.Router, route api.Route, handler func(context.Context, request, *In) (Out, error)) {
	api.Handle(r, route, forStore(a, handler))
}
