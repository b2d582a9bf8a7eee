package subscriberfile

import (
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

// withoutHistory keeps one row for each subscription of a vendor's export, which lists all that a customer ever
// had: the one that still runs, or else the last to end. The others only register a store that no other row names.
func (r *reader) withoutHistory(rows []Row) []Row {
	current := map[subscriptionKey]*Row{}
	for i := range rows {
		row := &rows[i]
		key := subscriptionKey{row.Account(), row.Module}
		switch held := current[key]; {
		case row.Plan == "":
		case held != nil && held.rank() == running && row.rank() == running:
			r.refuse(row.Line, plan, "line %d has another running subscription of this account, which can have one to a module; "+
				"take one row out, or give --ignore-plan for what is not a plan", held.Line)
		case held == nil || row.rank() > held.rank() || row.rank() == held.rank() && row.PeriodEnd.After(held.PeriodEnd):
			current[key] = row
		}
	}
	named := map[ident.StoreID]bool{}
	for i := range rows {
		if row := &rows[i]; current[subscriptionKey{row.Account(), row.Module}] == row {
			named[row.Store] = true
		} else {
			row.Terms, row.Overdue = transfer.Terms{}, false
		}
	}
	return slices.DeleteFunc(rows, func(row Row) bool {
		known := named[row.Store]
		named[row.Store] = true
		return row.Plan == "" && known
	})
}

// The ranks of a row, from the least current.
const (
	ended = iota
	unpaid
	running
)

func (r Row) rank() int {
	switch {
	case r.over:
		return ended
	case r.Status == subscription.PastDue:
		return unpaid
	}
	return running
}
