package billing

import (
	"context"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// History lists a subscription's changes, having first stored any boundary that it has passed.
func (s *Service) History(ctx context.Context, target ledger.Target, request paging.Request) (paging.Page[subscription.Event], error) {
	state, err := s.Ledger.Read(ctx, target)
	if err != nil {
		return paging.Page[subscription.Event]{}, err
	}
	return s.Records.History(ctx, state.Account, state.Module, request)
}

// UsageHistory lists the closed quota windows in which anything was used.
func (s *Service) UsageHistory(ctx context.Context, target ledger.Target, request paging.Request) (paging.Page[entitlement.ClosedWindow], error) {
	state, err := s.Ledger.Read(ctx, target)
	if err != nil {
		return paging.Page[entitlement.ClosedWindow]{}, err
	}
	return s.Records.ClosedWindows(ctx, state.Account, state.Module, request)
}

// RequestFilter narrows the list of upgrade requests. Each field is optional; the dates are [From, To).
type RequestFilter struct {
	Status   subscription.RequestStatus
	Store    ident.StoreID
	Plan     catalog.PlanCode
	Provider catalog.Provider
	From, To time.Time
}

func (f RequestFilter) excludes(r subscription.Request) bool {
	return f.Status != "" && f.Status != r.Status || f.Store != "" && r.Store != "" && f.Store != r.Store ||
		f.Plan != "" && f.Plan != r.Quote.Choice.Plan || f.Provider != "" && f.Provider != r.Provider
}

// Requests lists the upgrade requests of all accounts, newest first. Of the sweep's own charges it has only those that were unresolved.
func (s *Service) Requests(ctx context.Context, filter RequestFilter, request paging.Request) (paging.Page[subscription.Request], error) {
	var (
		owner ident.Account
		err   error
	)
	if filter.Store != "" {
		if owner, err = s.Directory.AccountOf(ctx, filter.Store); fault.CodeOf(err) == fault.NotFound {
			return paging.Page[subscription.Request]{}, nil
		} else if err != nil {
			return paging.Page[subscription.Request]{}, err
		}
	}
	return paging.Fill(ctx, request, func(ctx context.Context, request paging.Request) (paging.Page[subscription.Request], error) {
		got, err := s.Records.Requests(ctx, owner, filter.From, filter.To, request)
		got.Items = slices.DeleteFunc(got.Items, filter.excludes)
		return got, err
	})
}

// Addons lists a subscription's add-ons, held and ended, newest first.
func (s *Service) Addons(ctx context.Context, target ledger.Target, request paging.Request) (*ledger.State, paging.Page[subscription.Addon], error) {
	state, err := s.Ledger.Read(ctx, target)
	if err != nil {
		return nil, paging.Page[subscription.Addon]{}, err
	}
	addons, err := s.Records.Addons(ctx, state.Subscription, request)
	return state, addons, err
}

// Documents lists an account's invoices or its credit notes, having first stored any boundary that
// issues one, as a downgrade that ends an add-on does.
func (s *Service) Documents(ctx context.Context, owner ident.Account, kind invoice.Kind, request paging.Request) (paging.Page[invoice.Document], error) {
	states, err := s.Directory.SubscriptionsOf(ctx, owner)
	for _, state := range states[owner] {
		if _, issues := state.NeedsDocuments(); issues && err == nil {
			_, err = s.Ledger.Read(ctx, ledger.Target{Account: owner, Module: state.Module})
		}
	}
	if err != nil {
		return paging.Page[invoice.Document]{}, err
	}
	return s.Records.Documents(ctx, owner, kind, request)
}
