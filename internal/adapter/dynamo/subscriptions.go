package dynamo

import (
	"context"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// accountOf reads the account from the key of an item in its partition; it is zero for any other.
func accountOf(k key) (a ident.Account) {
	if text, ok := strings.CutPrefix(k.Partition, accountPartition); ok {
		_ = a.UnmarshalText([]byte(text)) // partitionOf wrote it
	}
	return a
}

// load reads subscriptions with their gates. With finish, their other records are whole when it returns.
func (t *Table) load(ctx context.Context, targets []ledger.Target, finish bool) ([]ledger.Stored, error) {
	var keys []key
	for _, target := range targets {
		keys = append(keys, inAccount(target.Account, prefixSubscription, target.Module), gateKey(target.Account, target.Module))
	}
	items, err := t.getItems(ctx, keys...)
	if err != nil {
		return nil, err
	}
	all := make([]ledger.Stored, len(targets))
	for i, target := range targets {
		stored := &all[i]
		if stored.Subscription, err = decode[subscription.Subscription](items[keys[2*i]]); err != nil {
			return nil, err
		}
		stored.Subscription.Account, stored.Subscription.Module = target.Account, target.Module
		if finish {
			if err := t.finishCommit(ctx, stored.Subscription, items[keys[2*i]]); err != nil {
				return nil, err
			}
		}
		if stored.Gate, err = gateOf(items[keys[2*i+1]], target.Account, target.Module); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// Load reads a subscription and its gate in one call.
func (t *Table) Load(ctx context.Context, a ident.Account, module catalog.ModuleCode) (ledger.Stored, error) {
	all, err := t.load(ctx, []ledger.Target{{Account: a, Module: module}}, true)
	if err != nil {
		return ledger.Stored{}, err
	}
	return all[0], nil
}

// LoadAll reads the stored subscriptions of the accounts, each once.
func (t *Table) LoadAll(ctx context.Context, accounts []ident.Account, modules []catalog.ModuleCode) ([]ledger.Stored, error) {
	var targets []ledger.Target
	for i, a := range accounts {
		if slices.Contains(accounts[:i], a) {
			continue
		}
		for _, module := range modules {
			targets = append(targets, ledger.Target{Account: a, Module: module})
		}
	}
	all, err := t.load(ctx, targets, false)
	return slices.DeleteFunc(all, func(s ledger.Stored) bool { return s.Subscription.Version == 0 }), err
}

// Subscriptions lists every account's subscriptions, by account.
func (t *Table) Subscriptions(ctx context.Context, request paging.Request) (paging.Page[ledger.Stored], error) {
	keys, err := t.listKeysOf(ctx, listSubscriptions, ascending(""), request)
	if err != nil {
		return paging.Page[ledger.Stored]{}, err
	}
	targets := make([]ledger.Target, len(keys.Items))
	for i, k := range keys.Items {
		targets[i] = ledger.Target{Account: accountOf(k), Module: catalog.ModuleCode(strings.TrimPrefix(k.Sort, prefixSubscription))}
	}
	all, err := t.load(ctx, targets, false)
	return paging.Page[ledger.Stored]{Items: all, Next: keys.Next}, err
}

// CommandReceipt reads the receipt of a keyed change.
func (t *Table) CommandReceipt(ctx context.Context, a ident.Account, k ident.Key) (ledger.Receipt, error) {
	return find[ledger.Receipt](ctx, t, inAccount(a, prefixReceipt, k))
}

// History lists a subscription's changes.
func (t *Table) History(ctx context.Context, a ident.Account, module catalog.ModuleCode, request paging.Request) (paging.Page[subscription.Event], error) {
	return pageOf[subscription.Event](ctx, t, partitionOf(a), descending(prefixEvent+string(module)+"#"), request)
}

// ClosedWindows lists a subscription's archived quota windows.
func (t *Table) ClosedWindows(ctx context.Context, a ident.Account, module catalog.ModuleCode, request paging.Request) (paging.Page[entitlement.ClosedWindow], error) {
	return pageOf[entitlement.ClosedWindow](ctx, t, partitionOf(a), descending(prefixWindow+string(module)+"#"), request)
}

// EndedAddon reads an add-on that its subscription no longer holds.
func (t *Table) EndedAddon(ctx context.Context, a ident.Account, id ident.AddonID) (subscription.Addon, error) {
	return get[subscription.Addon](ctx, t, inAccount(a, prefixAddon, id), "add-on", id)
}

// Addons lists a subscription's add-ons, held and ended together, newest first.
func (t *Table) Addons(ctx context.Context, s subscription.Subscription, request paging.Request) (paging.Page[subscription.Addon], error) {
	return paging.Fill(ctx, request, func(ctx context.Context, request paging.Request) (paging.Page[subscription.Addon], error) {
		got, err := pageOf[subscription.Addon](ctx, t, partitionOf(s.Account), descending(prefixAddon), request)
		if err != nil {
			return got, err
		}
		rest, _ := descending(prefixAddon).resume(request.Cursor)
		for _, held := range s.Addons {
			same := func(a subscription.Addon) bool { return a.ID == held.ID }
			if prefixAddon+string(held.ID) <= rest.to && !slices.ContainsFunc(got.Items, same) {
				got.Items = append(got.Items, held)
			}
		}
		slices.SortFunc(got.Items, func(a, b subscription.Addon) int { return strings.Compare(string(b.ID), string(a.ID)) })
		if len(got.Items) > request.Limit {
			got.Items = got.Items[:request.Limit]
			got.Next = cursorAt(prefixAddon + string(got.Items[request.Limit-1].ID))
		}
		got.Items = slices.DeleteFunc(got.Items, func(a subscription.Addon) bool { return a.Module != s.Module })
		return got, nil
	})
}

// Holder reads a claim.
func (t *Table) Holder(ctx context.Context, value subscription.UniqueValue) (ledger.Target, error) {
	h, err := get[claimRecord](ctx, t, claimKey(value), "claim on", value)
	return ledger.Target{Account: h.Account, Module: h.Module}, err
}

// Redemptions reads whether an account has redeemed a coupon, and how many have.
func (t *Table) Redemptions(ctx context.Context, a ident.Account, code catalog.CouponCode) (byAccount bool, byAll int64, err error) {
	items, err := t.getItems(ctx, redemptionKey(a, code), couponKey(code))
	return items[redemptionKey(a, code)] != nil, numOf(items[couponKey(code)], attrRedemptions), err
}
