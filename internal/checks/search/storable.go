package search

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// DynamoDB's limits on one transaction.
const (
	maxActions   = 100
	maxItemBytes = 400 << 10
	maxBytes     = 4 << 20
)

// A commit that is too long keeps this many of its records as actions, and packs the rest into items of this size.
const (
	keptInline    = 40
	overflowBytes = 300 << 10
)

var errUnstorable = errors.New("DynamoDB would refuse the commit")

// checkStorable counts what the adapter must put in the transaction itself. A commit that is not too
// long is encoded only with weigh, as that costs more than all the rest of a step.
func checkStorable(c ledger.Commit, weigh bool) error {
	actions := 0
	if c.Details != nil {
		actions += 1 + len(c.Details.Customers)
	}
	for _, e := range c.Entries {
		if actions += 2 + len(e.Claimed); e.Redeemed != "" {
			actions += 2
		}
		records := len(e.Created) + len(e.Requests) + len(e.Payments) + len(e.Released) + len(e.Documents) + len(e.EndedAddons) + len(e.Windows) + len(e.Events)
		overflows := actions+records > maxActions
		if !weigh && !overflows {
			continue
		}
		item, itemErr := json.Marshal(e.Subscription)
		rest, restErr := json.Marshal([]any{e.Effects, e.Windows})
		if overflows {
			records = min(records, keptInline) + 1 + len(rest)/overflowBytes
		}
		if actions += records; actions > maxActions || len(item) > maxItemBytes || len(item)+len(rest) > maxBytes {
			return fmt.Errorf("%w: it has %d actions, a subscription of %d bytes and records of %d", errUnstorable, actions, len(item), len(rest))
		}
		if err := errors.Join(itemErr, restErr); err != nil {
			return err
		}
	}
	return nil
}
