package dynamo

import (
	"context"

	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

// Store reads a store.
func (t *Table) Store(ctx context.Context, id ident.StoreID) (account.Store, error) {
	return get[account.Store](ctx, t, storeKey(id), "store", id)
}

// Stores lists the stores whose ids start with prefix.
func (t *Table) Stores(ctx context.Context, prefix string, request paging.Request) (paging.Page[account.Store], error) {
	return listOf[account.Store](ctx, t, listStores, ascendingFrom(prefix), request)
}

// StoresOf lists a merchant's stores.
func (t *Table) StoresOf(ctx context.Context, id ident.MerchantID, request paging.Request) (paging.Page[ident.StoreID], error) {
	return pageOf[ident.StoreID](ctx, t, partitionOf(ident.Account{Merchant: id}), ascending(prefixMember), request)
}

// Details reads an account's billing details.
func (t *Table) Details(ctx context.Context, a ident.Account) (account.Details, error) {
	return get[account.Details](ctx, t, detailsKey(a), "account", a.String())
}

// Merchants lists the merchants whose ids start with prefix.
func (t *Table) Merchants(ctx context.Context, prefix string, request paging.Request) (paging.Page[account.Details], error) {
	return listOf[account.Details](ctx, t, listMerchants, ascendingFrom(prefix), request)
}

// CustomerAccount finds the account of a gateway's customer.
func (t *Table) CustomerAccount(ctx context.Context, provider catalog.Provider, id payment.CustomerID) (ident.Account, error) {
	return get[ident.Account](ctx, t, customerKey(provider, id), "customer", id)
}

// APIKey reads a key.
func (t *Table) APIKey(ctx context.Context, id ident.APIKeyID) (auth.Key, error) {
	return get[auth.Key](ctx, t, apiKeyKey(id), "API key", id)
}

// APIKeys lists keys, newest first.
func (t *Table) APIKeys(ctx context.Context, request paging.Request) (paging.Page[auth.Key], error) {
	return listOf[auth.Key](ctx, t, listKeys, descending(""), request)
}

// PutAPIKey stores a key.
func (t *Table) PutAPIKey(ctx context.Context, k auth.Key) error {
	return t.put(ctx, newRecord(apiKeyKey(k.ID), k).listed(listKeys, string(k.ID)))
}
