package guard

import (
	"context"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// resolveCount resolves an amount of a count. A quota is things done, so it is neither lowered nor set.
func resolveCount(feature catalog.FeatureCode, amount int64) func(*catalog.Catalog) (entitlement.Use, error) {
	return func(cat *catalog.Catalog) (entitlement.Use, error) {
		f, err := entitlement.FindFeature(cat, feature)
		if err == nil && f.Type != catalog.Count {
			err = fault.Invalid("feature", "%s is a %s, and only a count can be lowered or set; use of a quota is given back by its key", f.Code, f.Type)
		}
		return entitlement.Use{Module: f.Module, Takes: []entitlement.Take{{Feature: feature, Amount: amount}}}, err
	}
}

// giveBack lowers the meters by the takes, never below zero, and returns the gate after it.
func (c call) giveBack(ctx context.Context, gate entitlement.Gate, takes []entitlement.Take, receipt *Receipt) (entitlement.Gate, error) {
	var back []entitlement.Take
	for _, take := range takes {
		if amount := min(take.Amount, gate.Meters[take.Feature].Used); amount > 0 {
			back = append(back, entitlement.Take{Feature: take.Feature, Amount: -amount})
		}
	}
	return gate.After(back), c.Table.Release(ctx, gate, back, receipt)
}

// Release lowers a count, with or without access. With a key it does so once.
func (g *Guard) Release(ctx context.Context, store ident.StoreID, feature catalog.FeatureCode, amount int64, key ident.Key) (Usage, error) {
	c, err := g.begin(ctx, store, resolveCount(feature, amount))
	if err != nil {
		return Usage{}, err
	}
	var gate entitlement.Gate
	err = ledger.Retry(ctx, func() (err error) {
		var receipt *Receipt
		if key == "" {
			gate, err = c.read(ctx)
		} else {
			var repeat bool
			receipt = &Receipt{Store: store, Key: key, OfRelease: true, Fingerprint: fingerprint("release", entitlement.Ask{Feature: feature, Amount: amount})}
			if gate, *receipt, repeat, err = c.readKeyed(ctx, *receipt); repeat {
				return err
			}
		}
		if err == nil {
			gate, err = c.giveBack(ctx, gate, c.Takes, receipt)
		}
		return err
	})
	return c.usage(gate), err
}

// ReleaseKey gives back what the consume with that key took, once; a quota only within the same
// window. The key can then be spent again.
func (g *Guard) ReleaseKey(ctx context.Context, store ident.StoreID, key ident.Key) (Usage, error) {
	c, err := g.begin(ctx, store, func(*catalog.Catalog) (entitlement.Use, error) { return entitlement.Use{}, nil })
	if err != nil {
		return Usage{}, err
	}
	var gate entitlement.Gate
	err = ledger.Retry(ctx, func() error {
		receipt, err := g.Table.Receipt(ctx, store, key)
		if err != nil {
			return err
		}
		if receipt.OfRelease || !c.Now.Before(receipt.ExpiresAt) {
			return fault.New(fault.NotFound, "No consume with the key %q was granted to this store in the last 7 days.", key)
		}
		c.Use = entitlement.Use{Module: receipt.Module, Takes: receipt.Takes}
		if gate, err = c.read(ctx); err != nil || receipt.Released {
			return err
		}
		var takes []entitlement.Take
		for _, take := range receipt.Takes {
			f, _ := c.catalog.Feature(take.Feature)
			window := receipt.Period
			if f.Resets == catalog.EachMonth {
				window = receipt.Month
			}
			if f.Type != catalog.Quota || window == gate.Window(f).Serial {
				takes = append(takes, take)
			}
		}
		receipt.Released = true
		receipt.Version++
		gate, err = c.giveBack(ctx, gate, takes, &receipt)
		return err
	})
	return c.usage(gate), err
}

// SetCount sets a lone store's count to its true figure, even above the limit.
func (g *Guard) SetCount(ctx context.Context, store ident.StoreID, feature catalog.FeatureCode, used int64) (Usage, error) {
	c, err := g.begin(ctx, store, resolveCount(feature, used))
	if err != nil {
		return Usage{}, err
	}
	if merchant := c.Account.Merchant; merchant != "" {
		return Usage{}, fault.New(fault.Conflict, "This count is shared by the stores of the merchant %s; set it at /api/v1/guard/merchants/%s/usage/%s.", merchant, merchant, feature)
	}
	return c.setCount(ctx)
}

// SetMerchantCount sets the count that a merchant's stores share.
func (g *Guard) SetMerchantCount(ctx context.Context, merchant ident.MerchantID, feature catalog.FeatureCode, used int64) (Usage, error) {
	c, err := g.begin(ctx, "", resolveCount(feature, used))
	if err != nil {
		return Usage{}, err
	}
	target, err := g.Directory.MerchantTarget(ctx, merchant, c.Module)
	if err != nil {
		return Usage{}, err
	}
	c.Account = target.Account
	return c.setCount(ctx)
}

func (c call) setCount(ctx context.Context) (Usage, error) {
	var gate entitlement.Gate
	want := c.Takes[0]
	err := ledger.Retry(ctx, func() (err error) {
		if gate, err = c.read(ctx); err != nil {
			return err
		}
		return c.Table.SetCount(ctx, gate, want.Feature, want.Amount)
	})
	if err != nil {
		return Usage{}, err
	}
	want.Amount -= gate.Meters[want.Feature].Used
	usage := c.usage(gate.After([]entitlement.Take{want}))
	c.announceThresholds(ctx, usage)
	return usage, nil
}
