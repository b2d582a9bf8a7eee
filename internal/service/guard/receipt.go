package guard

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// Receipt remembers a granted keyed call: what it took, and in which windows.
// Its JSON form is the stored format.
type Receipt struct {
	Store       ident.StoreID      `json:"store"`
	Key         ident.Key          `json:"key"`
	Fingerprint string             `json:"fingerprint"`
	Module      catalog.ModuleCode `json:"module"`
	Takes       []entitlement.Take `json:"takes,omitempty"`
	Period      int64              `json:"period,omitempty"`
	Month       int64              `json:"month,omitempty"`
	// Released means that what it took was given back, which leaves the key unspent.
	Released bool `json:"released,omitempty"`
	// OfRelease marks the receipt of a release, which took nothing.
	OfRelease bool      `json:"of_release,omitempty"`
	ExpiresAt time.Time `json:"expires_at"`
	Version   int64     `json:"version"`
}

func fingerprint(operation string, ask entitlement.Ask) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%s %q %q %d %q", operation, ask.Action, ask.Feature, ask.Amount, ask.Value))
	return base64.RawURLEncoding.EncodeToString(sum[:16])
}

// replays reports whether the receipt answers a call with that fingerprint, and refuses any other under its key.
func (r Receipt) replays(fingerprint string, now time.Time) (bool, error) {
	switch {
	case r.Released || !now.Before(r.ExpiresAt):
		return false, nil
	case r.Fingerprint != fingerprint:
		return false, ledger.KeyReused()
	}
	return true, nil
}

// readKeyed returns a fresh gate, and either that the call is a repeat or the receipt to store for it.
func (c call) readKeyed(ctx context.Context, receipt Receipt) (gate entitlement.Gate, next Receipt, repeat bool, err error) {
	gate, old, err := c.Table.GateAndReceipt(ctx, c.Account, c.Module, receipt.Store, receipt.Key)
	if err != nil {
		return gate, receipt, false, err
	}
	if repeat, err = old.replays(receipt.Fingerprint, c.Now); err != nil {
		return entitlement.Gate{}, receipt, false, err
	}
	gate, err = c.currentGate(ctx, gate)
	receipt.Module, receipt.Period, receipt.Month = c.Module, gate.Period.Serial, gate.Month.Serial
	receipt.ExpiresAt, receipt.Version = c.Now.Add(ledger.KeyLifetime).UTC(), old.Version+1
	return gate, receipt, repeat, err
}

func (c call) consumeOnce(ctx context.Context, receipt Receipt) (entitlement.Gate, error) {
	gate, receipt, repeat, err := c.readKeyed(ctx, receipt)
	if err != nil || repeat {
		return gate, err
	}
	if refusal := c.refusal(gate); refusal != nil {
		// The two reads are not one snapshot: a twin of this call may have taken the last unit between them.
		now, err := c.Table.Receipt(ctx, receipt.Store, receipt.Key)
		switch {
		case err != nil:
			return gate, err
		case now.Version >= receipt.Version:
			return gate, ledger.ErrClash
		}
		return gate, refusal
	}
	receipt.Takes = c.Takes
	if err := c.Table.ConsumeOnce(ctx, c.AccountUse, gate, receipt); err != nil {
		return entitlement.Gate{}, err
	}
	return gate.After(c.Takes), nil
}
