package adminapi

import (
	"context"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/directory"
)

func (a API) directoryRoutes(r *api.Router) {
	api.Handle(r, Views("GET /stores", "list-stores", "List stores by id"), a.stores)
	api.Handle(r, Manages("POST /stores", "create-store", "Register a store and sign it up; safe to repeat").WithKey(), a.createStore)
	api.Handle(r, Views("GET /stores/{id}", "get-store", "Read a store with its subscriptions and add-ons"), a.store)
	api.Handle(r, Views("GET /merchants", "list-merchants", "List merchants by id"), a.merchants)
	api.Handle(r, Views("GET /merchants/{id}", "get-merchant", "Read a merchant with its subscriptions and add-ons"), a.merchant)
	api.Handle(r, Views("GET /merchants/{id}/stores", "list-merchant-stores", "List the ids of a merchant's stores"), a.storesOf)
}

type ownerFilter struct {
	Prefix api.ID              `query:"prefix" doc:"The start of the id."`
	Module catalog.ModuleCode  `query:"module"`
	Status subscription.Status `query:"status" enum:"pending_payment,trialing,active,grace,past_due,canceled,expired"`
	Plan   catalog.PlanCode    `query:"plan"`
	api.Paging
}

func (f ownerFilter) filter() directory.Filter {
	return directory.Filter{Prefix: string(f.Prefix), Module: f.Module, Status: f.Status, Plan: f.Plan}
}

func (a API) stores(ctx context.Context, caller api.Caller, in *ownerFilter) (view.List[view.Owner], error) {
	stores, err := a.Billing.Directory.Stores(ctx, in.filter(), in.Page())
	return view.ListOf(stores, func(s directory.Listed[account.Store]) view.Owner {
		return view.StoreOf(s.Owner, s.Subscriptions, caller.Language)
	}), err
}

func (a API) merchants(ctx context.Context, caller api.Caller, in *ownerFilter) (view.List[view.Owner], error) {
	merchants, err := a.Billing.Directory.Merchants(ctx, in.filter(), in.Page())
	return view.ListOf(merchants, func(m directory.Listed[account.Details]) view.Owner {
		return view.MerchantOf(m.Owner, m.Subscriptions, caller.Language)
	}), err
}

type newStore struct {
	StoreID ident.StoreID `json:"store_id"`
	api.Registration
}

func (a API) createStore(ctx context.Context, caller api.Caller, in *struct{ Body newStore }) (view.Owner, error) {
	done, err := a.Billing.Directory.Register(ctx, in.Body.Of(in.Body.StoreID), caller.Call(""))
	if err != nil {
		return view.Owner{}, err
	}
	return view.StoreOf(done.Store, done.Subscriptions, caller.Language), nil
}

func (a API) store(ctx context.Context, caller api.Caller, in *OfOwner) (view.Owner, error) {
	store, err := a.Billing.Directory.Table.Store(ctx, ident.StoreID(in.Owner))
	if err != nil {
		return view.Owner{}, err
	}
	states, err := a.Billing.Directory.SubscriptionsOf(ctx, store.Account())
	return view.StoreOf(store, states[store.Account()], caller.Language), err
}

func (a API) merchant(ctx context.Context, caller api.Caller, in *OfOwner) (view.Owner, error) {
	details, err := a.Billing.Directory.Table.Details(ctx, ident.Account{Merchant: ident.MerchantID(in.Owner)})
	if err != nil {
		return view.Owner{}, err
	}
	states, err := a.Billing.Directory.SubscriptionsOf(ctx, details.Account)
	return view.MerchantOf(details, states[details.Account], caller.Language), err
}

type member struct {
	StoreID ident.StoreID `json:"store_id"`
}

func (a API) storesOf(ctx context.Context, _ api.Caller, in *ownerPage) (view.List[member], error) {
	target, err := a.Billing.Directory.MerchantTarget(ctx, ident.MerchantID(in.Owner), "")
	if err != nil {
		return view.List[member]{}, err
	}
	ids, err := a.Billing.Directory.Table.StoresOf(ctx, target.Account.Merchant, in.Page())
	return view.ListOf(ids, func(id ident.StoreID) member { return member{id} }), err
}
