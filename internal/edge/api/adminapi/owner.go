package adminapi

import (
	"context"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// ownerKind is stores or merchants. Each route about an account is registered for both.
type ownerKind struct {
	API
	router *api.Router
	name   string
	target func(ctx context.Context, id api.ID, module catalog.ModuleCode) (ledger.Target, error)
}

func (a API) ownerKinds(r *api.Router) []ownerKind {
	return []ownerKind{
		{a, r, "store", func(ctx context.Context, id api.ID, module catalog.ModuleCode) (ledger.Target, error) {
			return a.Billing.Directory.StoreTarget(ctx, ident.StoreID(id), module)
		}},
		{a, r, "merchant", func(ctx context.Context, id api.ID, module catalog.ModuleCode) (ledger.Target, error) {
			return a.Billing.Directory.MerchantTarget(ctx, ident.MerchantID(id), module)
		}},
	}
}

// OfOwner is embedded by inputs that name a store or a merchant.
type OfOwner struct {
	Owner api.ID `path:"id"`
}

func (in OfOwner) owner() api.ID { return in.Owner }

// OfSubscription is embedded by inputs that name a subscription.
type OfSubscription struct {
	OfOwner
	api.InModule
}

type subscriptionBody[T any] struct {
	OfSubscription
	Body T
}

type subscriptionPage struct {
	OfSubscription
	api.Paging
}

// request is a call by an admin, with the subscription that it is about.
type request struct {
	api.Caller
	ledger.Target
}

type namesOwner interface{ owner() api.ID }

// under puts a route below /stores/{id} or /merchants/{id}.
func (k ownerKind) under(route api.Route) api.Route {
	route.Pattern = strings.Replace(route.Pattern, "/admin", "/admin/"+k.name+"s/{id}", 1)
	route.ID = strings.Replace(route.ID, "admin-", "admin-"+k.name+"-", 1)
	return route
}

// forOwner finds the account that the path names, and the module if the input names one.
func forOwner[In namesOwner, Out any](k ownerKind, handle func(context.Context, request, *In) (Out, error)) api.Handler[In, Out] {
	return func(ctx context.Context, caller api.Caller, in *In) (out Out, err error) {
		target, err := k.target(ctx, (*in).owner(), api.ModuleOf(in))
		if err != nil {
			return out, err
		}
		return handle(ctx, request{caller, target}, in)
	}
}

func handle[In namesOwner, Out any](k ownerKind, route api.Route, handler func(context.Context, request, *In) (Out, error)) {
	api.Handle(k.router, k.under(route), forOwner(k, handler))
}
