package billing

import (
	"context"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// Override sets an account's own values. With no module named, the features imply it.
func (s *Service) Override(ctx context.Context, target ledger.Target, call ledger.Call, o subscription.OverrideOrder) (*ledger.State, error) {
	cat, err := s.Ledger.Catalogs.Current(ctx)
	if err != nil {
		return nil, err
	}
	for _, f := range cat.Features {
		if _, named := o.Values[f.Code]; named && target.Module == "" {
			target.Module = f.Module
		}
	}
	return s.Ledger.Change(ctx, target, call, func(state *ledger.State) error { return state.Override(o) })
}

// RemoveOverride drops one of an account's own values, in the feature's module.
func (s *Service) RemoveOverride(ctx context.Context, target ledger.Target, call ledger.Call, code catalog.FeatureCode) (*ledger.State, error) {
	cat, err := s.Ledger.Catalogs.Current(ctx)
	if err != nil {
		return nil, err
	}
	feature, err := entitlement.FindFeature(cat, code)
	if err != nil {
		return nil, err
	}
	target.Module = feature.Module
	return s.Ledger.Change(ctx, target, call, func(state *ledger.State) error {
		state.RemoveOverride(code)
		return nil
	})
}
