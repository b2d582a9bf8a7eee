package directory

import (
	"context"
	"errors"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// Filter narrows a list of stores or merchants. One subscription must match all that is set.
type Filter struct {
	Prefix string
	Module catalog.ModuleCode
	Status subscription.Status
	Plan   catalog.PlanCode
}

func (f Filter) matches(states []*ledger.State) bool {
	return f.Module == "" && f.Status == "" && f.Plan == "" || slices.ContainsFunc(states, func(s *ledger.State) bool {
		return (f.Module == "" || f.Module == s.Module) && (f.Status == "" || f.Status == s.Status) && (f.Plan == "" || f.Plan == s.Choice().Plan)
	})
}

// Listed is a store or a merchant with its subscriptions, settled up to now.
type Listed[T any] struct {
	Owner         T
	Subscriptions []*ledger.State
}

// Stores lists stores by id.
func (d *Directory) Stores(ctx context.Context, filter Filter, request paging.Request) (paging.Page[Listed[account.Store]], error) {
	return list(ctx, d, filter, request, d.Table.Stores, account.Store.Account)
}

// Merchants lists merchants by id.
func (d *Directory) Merchants(ctx context.Context, filter Filter, request paging.Request) (paging.Page[Listed[account.Details]], error) {
	return list(ctx, d, filter, request, d.Table.Merchants, func(m account.Details) ident.Account { return m.Account })
}

func list[T any](ctx context.Context, d *Directory, filter Filter, request paging.Request,
	read func(context.Context, string, paging.Request) (paging.Page[T], error), accountOf func(T) ident.Account,
) (paging.Page[Listed[T]], error) {
	return paging.Fill(ctx, request, func(ctx context.Context, request paging.Request) (paging.Page[Listed[T]], error) {
		owners, err := read(ctx, filter.Prefix, request)
		if err != nil {
			return paging.Page[Listed[T]]{}, err
		}
		accounts := make([]ident.Account, len(owners.Items))
		for i, owner := range owners.Items {
			accounts[i] = accountOf(owner)
		}
		states, err := d.SubscriptionsOf(ctx, accounts...)
		kept := paging.Page[Listed[T]]{Next: owners.Next}
		for i, owner := range owners.Items {
			if filter.matches(states[accounts[i]]) {
				kept.Items = append(kept.Items, Listed[T]{owner, states[accounts[i]]})
			}
		}
		return kept, err
	})
}

// SubscriptionsOf returns the subscriptions that exist, in the order of their modules. It stores nothing.
func (d *Directory) SubscriptionsOf(ctx context.Context, accounts ...ident.Account) (map[ident.Account][]*ledger.State, error) {
	cat, err := d.Ledger.Catalogs.Current(ctx)
	if err != nil {
		return nil, err
	}
	modules := make([]catalog.ModuleCode, len(cat.Modules))
	for i, module := range cat.Modules {
		modules[i] = module.Code
	}
	all, err := d.Table.LoadAll(ctx, accounts, modules)
	if err != nil {
		return nil, err
	}
	states := map[ident.Account][]*ledger.State{}
	for _, stored := range all {
		state, err := d.Ledger.Settle(ctx, stored, ledger.Automatic)
		if err != nil {
			return nil, err
		}
		if state.Exists() {
			states[state.Account] = append(states[state.Account], state)
		}
	}
	return states, nil
}

// FirstModule is the first module that the account subscribes to. It is empty if there is none, or
// if the catalog has only one.
func (d *Directory) FirstModule(ctx context.Context, cat *catalog.Catalog, owner ident.Account) (catalog.ModuleCode, error) {
	if len(cat.Modules) == 1 {
		return "", nil
	}
	held, err := d.SubscriptionsOf(ctx, owner)
	if err != nil || len(held[owner]) == 0 {
		return "", err
	}
	return held[owner][0].Module, nil
}

// Impact says whom a catalog would change something for, by plan.
type Impact struct {
	Plans []PlanImpact
	// Examined counts the subscriptions looked at; Complete is false if there are more.
	Examined int
	Complete bool
}

// PlanImpact counts the subscribers of one plan whose entitlements would change.
type PlanImpact struct {
	Plan                                 catalog.PlanCode
	Affected, Gaining, Losing, OverLimit int
	// Examples are a few of the accounts, those that would be over a limit first.
	Examples []ident.Account
}

// ImpactOf compares what subscribers have with what they would have under next, for as many as the request has time for.
func (d *Directory) ImpactOf(ctx context.Context, next *catalog.Catalog) (Impact, error) {
	const (
		mostExamined = 20_000
		examples     = 10
	)
	impact, byPlan := Impact{Complete: true}, map[catalog.PlanCode]*PlanImpact{}
	var failure error
	err := paging.Each(ctx, d.Table.Subscriptions, func(stored ledger.Stored) bool {
		if impact.Examined == mostExamined || impact.Examined > 0 && paging.OutOfTime(ctx) {
			impact.Complete = false
			return false
		}
		impact.Examined++
		var state *ledger.State
		if state, failure = d.Ledger.Settle(ctx, stored, ledger.Automatic); failure != nil {
			return false
		}
		change := entitlement.Compare(state.Gate, next, state.Subscription)
		if len(change.Gains)+len(change.Loses) == 0 {
			return true
		}
		plan := byPlan[state.Term.Plan]
		if plan == nil {
			plan = &PlanImpact{Plan: state.Term.Plan}
			byPlan[plan.Plan] = plan
		}
		plan.Affected++
		plan.Gaining += min(len(change.Gains), 1)
		plan.Losing += min(len(change.Loses), 1)
		at := len(plan.Examples)
		if slices.ContainsFunc(change.Loses, func(code catalog.FeatureCode) bool {
			f, _ := next.Feature(code)
			value, _ := state.Effective(next, f)
			return f.Type.Metered() && state.Gate.Meters[code].Used > value.Limit()
		}) {
			plan.OverLimit++
			at = 0
		}
		plan.Examples = slices.Insert(plan.Examples, at, state.Account)
		plan.Examples = plan.Examples[:min(len(plan.Examples), examples)]
		return true
	})
	for _, plan := range next.Plans {
		if affected := byPlan[plan.Code]; affected != nil {
			impact.Plans = append(impact.Plans, *affected)
		}
	}
	return impact, errors.Join(err, failure)
}
