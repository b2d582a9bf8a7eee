package subscription

import (
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// OverrideOrder is values to set. Each lasts until its time in Endings, or else until EndsAt if that is set.
type OverrideOrder struct {
	Values  map[catalog.FeatureCode]catalog.Value
	EndsAt  time.Time
	Endings map[catalog.FeatureCode]time.Time
	// Replace removes the overrides that Values leaves out.
	Replace bool
}

// Override sets the account's own values.
func (c *Change) Override(o OverrideOrder) error {
	if !c.Exists() {
		return fault.New(fault.NoActiveSubscription, "There is no subscription to override; assign a plan first.")
	}
	if faults := c.catalog.CheckValues(c.Module, "features", o.Values); len(faults) > 0 {
		return fault.InvalidFields(faults...)
	}
	end, err := c.endAfter(Length{EndsAt: o.EndsAt})
	if err != nil {
		return err
	}
	next := map[catalog.FeatureCode]Override{}
	if !o.Replace {
		maps.Copy(next, c.Overrides)
	}
	for code, value := range o.Values {
		next[code] = Override{Value: value, EndsAt: end}
	}
	for _, code := range slices.Sorted(maps.Keys(o.Endings)) {
		value, set := o.Values[code]
		_, held := c.Overrides[code]
		location, end := catalog.Child("endings", code), period.Instant(o.Endings[code])
		switch err := c.checkEnd(location, end); {
		case !set && held && o.Replace: // it was read, and then taken out of the values
		case !set:
			return fault.Invalid(location, "needs the feature's value in features")
		case err != nil:
			return err
		default:
			next[code] = Override{Value: value, EndsAt: end}
		}
	}
	if listBytes(next) > maxListBytes {
		return fault.Invalid("features", "the lists of a subscription's overrides may take %d bytes together", maxListBytes)
	}
	same := func(a, b Override) bool { return a.Value.Equal(b.Value) && a.EndsAt.Equal(b.EndsAt) }
	if !maps.EqualFunc(next, c.Overrides, same) {
		c.rememberUnits(c.unitsUsedBut(c.reserved), nil, true)
		c.Overrides = next
		c.emitOverrides("")
	}
	return nil
}

// RemoveOverride gives a feature back to the plan. The other overrides keep their own ends.
func (c *Change) RemoveOverride(code catalog.FeatureCode) {
	if _, held := c.Overrides[code]; held {
		delete(c.Overrides, code)
		c.emitOverrides("")
	}
}

func (c *Change) emitOverrides(reason string) {
	c.emit(Event{Type: OverridesChanged, Reason: reason, Overrides: maps.Clone(c.Overrides)})
}

// maxListBytes keeps the subscription and its gate, which names the feature with each value, inside one item.
const maxListBytes = 100_000

func listBytes(overrides map[catalog.FeatureCode]Override) (n int) {
	for code, override := range overrides {
		for _, item := range override.Value.Items() {
			stored, _ := json.Marshal(item) //nolint:errchkjson // it is a string
			n += len(code) + len(stored)
		}
	}
	return n
}
