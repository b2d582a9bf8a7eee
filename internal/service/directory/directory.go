// Package directory registers stores, finds the account of each, and keeps billing details.
package directory

import (
	"context"
	"reflect"
	"sync"

	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// mostRemembered bounds the memory that the accounts of stores take in a warm function.
const mostRemembered = 50_000

// Table reads stores and accounts. What is missing is a fault.NotFound.
type Table interface {
	Store(context.Context, ident.StoreID) (account.Store, error)
	Details(context.Context, ident.Account) (account.Details, error)
	Stores(ctx context.Context, prefix string, request paging.Request) (paging.Page[account.Store], error)
	Merchants(ctx context.Context, prefix string, request paging.Request) (paging.Page[account.Details], error)
	StoresOf(context.Context, ident.MerchantID, paging.Request) (paging.Page[ident.StoreID], error)
	// LoadAll returns what is stored of every pair of account and module.
	LoadAll(context.Context, []ident.Account, []catalog.ModuleCode) ([]ledger.Stored, error)
	Subscriptions(context.Context, paging.Request) (paging.Page[ledger.Stored], error)
	EndedAddon(context.Context, ident.Account, ident.AddonID) (subscription.Addon, error)
}

// Directory knows the stores and accounts.
type Directory struct {
	Table  Table
	Ledger *ledger.Ledger

	mu       sync.RWMutex
	accounts map[ident.StoreID]ident.Account
}

// AccountOf returns a store's account. That never changes, so it is read once.
func (d *Directory) AccountOf(ctx context.Context, id ident.StoreID) (ident.Account, error) {
	d.mu.RLock()
	known, ok := d.accounts[id]
	d.mu.RUnlock()
	if ok {
		return known, nil
	}
	store, err := d.Table.Store(ctx, id)
	if err != nil {
		return ident.Account{}, err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.accounts == nil || len(d.accounts) >= mostRemembered {
		d.accounts = map[ident.StoreID]ident.Account{}
	}
	d.accounts[id] = store.Account()
	return store.Account(), nil
}

// StoreTarget names a store's subscription.
func (d *Directory) StoreTarget(ctx context.Context, id ident.StoreID, module catalog.ModuleCode) (ledger.Target, error) {
	owner, err := d.AccountOf(ctx, id)
	return ledger.Target{Account: owner, Store: id, Module: module}, err
}

// MerchantTarget names a merchant's subscription, having checked that the merchant exists.
func (d *Directory) MerchantTarget(ctx context.Context, id ident.MerchantID, module catalog.ModuleCode) (ledger.Target, error) {
	details, err := d.Table.Details(ctx, ident.Account{Merchant: id})
	return ledger.Target{Account: details.Account, Module: module}, err
}

// Registration describes a store. For one that exists, empty fields keep what it has.
type Registration struct {
	Store    ident.StoreID
	Merchant ident.MerchantID
	account.Contact
	// Plan is picked in place of its module's signup plan.
	Plan catalog.PlanCode
	// Signup, left unset, signs up only a store that is new or picks a plan.
	Signup *bool
}

// Registered is a store with those of its account's subscriptions that exist.
type Registered struct {
	Store         account.Store
	Subscriptions []*ledger.State
	Created       bool
}

// Register creates or updates a store, and signs its account up, in one transaction. It is idempotent.
func (d *Directory) Register(ctx context.Context, r Registration, call ledger.Call) (Registered, error) {
	declined := r.Signup != nil && !*r.Signup
	if declined && r.Plan != "" {
		return Registered{}, fault.Invalid("plan", "cannot be picked with signup: false")
	}
	cat, err := d.Ledger.Catalogs.Current(ctx)
	if err != nil {
		return Registered{}, err
	}
	picked, ok := cat.Plan(r.Plan)
	if r.Plan != "" && !ok {
		return Registered{}, subscription.NoSuchPlan(r.Plan)
	}
	return d.RegisterWith(ctx, r, call, func(state *ledger.State, created bool) error {
		switch {
		case state.Module == picked.Module:
			return state.SignUp(picked.Code)
		case !declined && (created || r.Signup != nil):
			return state.SignUp("")
		}
		return nil
	})
}

// RegisterWith stores a store together with a decision on each of its account's subscriptions.
func (d *Directory) RegisterWith(ctx context.Context, r Registration, call ledger.Call, decide func(state *ledger.State, created bool) error) (Registered, error) {
	if err := r.Check(); err != nil {
		return Registered{}, err
	}
	var done Registered
	err := ledger.Retry(ctx, func() error {
		cat, err := d.Ledger.Catalogs.Current(ctx)
		if err != nil {
			return err
		}
		store, commit, err := d.describe(ctx, r)
		if err != nil {
			return err
		}
		done = Registered{Store: store, Created: commit.Store != nil && store.Version == 1}
		for _, module := range cat.Modules {
			state, err := d.Ledger.Open(ctx, ledger.Target{Account: store.Account(), Store: store.ID, Module: module.Code}, call)
			if err != nil {
				return err
			}
			if err := decide(state, done.Created); err != nil {
				return err
			}
			if state.Exists() {
				done.Subscriptions = append(done.Subscriptions, state)
			}
		}
		return d.Ledger.Commit(ctx, commit, done.Subscriptions...)
	})
	return done, err
}

// describe returns the store as registered, and a commit of it and its account where they changed.
func (d *Directory) describe(ctx context.Context, r Registration) (account.Store, ledger.Commit, error) {
	var commit ledger.Commit
	now := period.Instant(d.Ledger.Now())
	old, err := d.Table.Store(ctx, r.Store)
	switch {
	case fault.CodeOf(err) == fault.NotFound:
		old = account.Store{ID: r.Store, Merchant: r.Merchant, CreatedAt: now}
	case err != nil:
		return old, commit, err
	case r.Merchant != "" && r.Merchant != old.Merchant:
		return old, commit, fault.New(fault.Conflict, "The store %s belongs to the account %s, and a store never changes merchant; register it under a new id.", old.ID, old.Account())
	}
	store := old
	if store.Contact = old.With(r.Contact); store == old && old.Version > 0 {
		return store, commit, nil
	}
	store.Version++
	commit.Store = &store

	details, err := d.Table.Details(ctx, store.Account())
	if fault.CodeOf(err) == fault.NotFound {
		details, err = account.Details{Account: store.Account(), CreatedAt: now}, nil
	}
	if contact := details.Following(old.Contact, store.Contact); contact != details.Contact || details.Version == 0 {
		details.Contact = contact
		details.Version++
		commit.Details = &details
	}
	return store, commit, err
}

// EditDetails changes an account's billing details. The maps in them must be replaced, not edited.
func (d *Directory) EditDetails(ctx context.Context, owner ident.Account, edit func(*account.Details)) (account.Details, error) {
	var details account.Details
	err := ledger.Retry(ctx, func() error {
		old, err := d.Table.Details(ctx, owner)
		if err != nil {
			return err
		}
		details = old
		edit(&details)
		if err := details.Check(); err != nil || reflect.DeepEqual(details, old) {
			return err
		}
		if details.TaxStatus != old.TaxStatus {
			if err := d.settleAll(ctx, owner); err != nil {
				return err
			}
		}
		details.Version++
		return d.Ledger.Commit(ctx, ledger.Commit{Details: &details})
	})
	return details, err
}

// settleAll stores the boundaries that an account has passed, so that they keep the tax of their time.
func (d *Directory) settleAll(ctx context.Context, owner ident.Account) error {
	states, err := d.SubscriptionsOf(ctx, owner)
	for _, state := range states[owner] {
		if err == nil {
			_, err = d.Ledger.Read(ctx, ledger.Target{Account: owner, Module: state.Module})
		}
	}
	return err
}
