package search

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// DynamoDB's limits on one transaction.
const (
	maxActions   = 100
	maxItemBytes = 400 << 10
)

var errUnstorable = errors.New("DynamoDB would refuse the commit")

// checkStorable counts what the adapter must put in the transaction itself. Only with weigh does it
// encode the items, which costs more than all the rest of a step.
func checkStorable(c ledger.Commit, weigh bool) error {
	const perOverflow = 50
	actions, later := 0, 0
	var items []any
	if c.Details != nil {
		actions += 1 + len(c.Details.Customers)
	}
	for _, e := range c.Entries {
		actions += 2 + len(e.Requests) + len(e.Payments) + len(e.Claimed)
		for _, r := range e.Requests {
			if slices.Contains(e.Created, r.ID) && !r.Automatic {
				actions++
			}
		}
		if e.Redeemed != "" {
			actions += 2
		}
		later += len(e.Released) + len(e.Documents) + len(e.EndedAddons) + len(e.Windows) + len(e.Events)
		if weigh {
			items = append(items, e.Subscription)
		}
	}
	if actions+later > maxActions {
		if actions += (later + perOverflow - 1) / perOverflow; actions > maxActions {
			return fmt.Errorf("%w: it has %d actions", errUnstorable, actions)
		}
	}
	for _, item := range items {
		if data, err := json.Marshal(item); err != nil || len(data) > maxItemBytes {
			return errors.Join(fmt.Errorf("%w: an item has %d bytes", errUnstorable, len(data)), err)
		}
	}
	return nil
}
