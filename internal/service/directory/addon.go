package directory

import (
	"context"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// FindAddon returns one of the account's add-ons, held or ended, in whichever module it is.
func (d *Directory) FindAddon(ctx context.Context, owner ident.Account, id ident.AddonID) (subscription.Addon, error) {
	states, err := d.SubscriptionsOf(ctx, owner)
	if err != nil {
		return subscription.Addon{}, err
	}
	return d.addonIn(ctx, owner, id, states[owner]...)
}

func (d *Directory) addonIn(ctx context.Context, owner ident.Account, id ident.AddonID, states ...*ledger.State) (subscription.Addon, error) {
	for _, state := range states {
		for _, addon := range slices.Concat(state.Addons, state.EndedAddons) {
			if addon.ID == id {
				return addon, nil
			}
		}
	}
	return d.Table.EndedAddon(ctx, owner, id)
}

// ChangeAddon makes a decision on the subscription that an add-on belongs to, and returns the add-on after it.
func (d *Directory) ChangeAddon(ctx context.Context, target ledger.Target, id ident.AddonID, call ledger.Call, decide ledger.Decision) (*ledger.State, subscription.Addon, error) {
	addon, err := d.FindAddon(ctx, target.Account, id)
	if err != nil {
		return nil, addon, err
	}
	target.Module = addon.Module
	state, err := d.Ledger.Change(ctx, target, call, decide)
	if err != nil {
		return nil, addon, err
	}
	addon, err = d.addonIn(ctx, target.Account, id, state)
	return state, addon, err
}
