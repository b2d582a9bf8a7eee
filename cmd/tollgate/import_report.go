package main

import (
	"cmp"
	"fmt"

	"github.com/tollgate-billing/tollgate/internal/format/subscriberfile"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

// importReport sums up one pass over a file.
type importReport struct {
	DryRun        bool                        `json:"dry_run"`
	Rows          int                         `json:"rows"`
	StoresCreated int                         `json:"stores_created"`
	Imported      int                         `json:"imported"`
	Kept          int                         `json:"kept"`
	ByStatus      map[subscription.Status]int `json:"imported_by_status"`
	Warnings      []fault.Field               `json:"warnings"`
	Vendor        string                      `json:"vendor,omitempty"`
	Forecast      *forecast                   `json:"forecast,omitempty"`

	faults  []fault.Field
	created map[ident.StoreID]bool
	// merchants are those of the stores whose rows do not name them.
	merchants map[ident.StoreID]ident.MerchantID
}

func (r *importReport) add(row subscriberfile.Row, result transfer.ImportResult, allowLapsed bool) {
	r.Rows++
	if row.Merchant == "" && result.Merchant != "" {
		r.merchants[row.Store] = result.Merchant
	}
	if result.StoreCreated && !r.created[row.Store] {
		r.created[row.Store] = true
		r.StoresCreated++
	}
	switch result.Outcome {
	case transfer.Imported:
		r.Imported++
		r.ByStatus[result.Status]++
	case transfer.Kept:
		r.Kept++
	default:
	}
	if result.Outlook != nil {
		r.Forecast = cmp.Or(r.Forecast, &forecast{FirstCharges: []firstCharge{}})
		r.Forecast.add(row.Store, *result.Outlook)
	}
	for _, f := range result.Errors {
		f.Line = row.Line
		r.faults = append(r.faults, f)
	}
	for _, w := range result.Warnings {
		// An old file would otherwise cut off customers who have since paid the other system.
		if w.Code == transfer.Lapsed && row.Status != "" && !row.Overdue && !allowLapsed {
			r.faults = append(r.faults, fault.Field{Line: row.Line, Location: "status", Message: fmt.Sprintf(
				"is %s, but %s; give its current period, or take it as that with --allow-lapsed", row.Status, w.Message)})
		} else {
			r.Warnings = append(r.Warnings, fault.Field{Line: row.Line, Message: w.Message})
		}
	}
}

func (r importReport) String() string {
	read := count(r.Rows, "row")
	if r.Vendor != "" {
		read += " of an export from " + r.Vendor
	}
	heading := "Read " + read + ".\n"
	if r.DryRun {
		heading = "Checked " + read + ", and wrote nothing. An import would give:\n"
	}
	rows := []string{fmt.Sprintf("  Stores created\t%d", r.StoresCreated), fmt.Sprintf("  Subscriptions imported\t%d", r.Imported)}
	for _, status := range []subscription.Status{
		subscription.Trialing, subscription.Active, subscription.Grace, subscription.PastDue, subscription.Canceled, subscription.Expired,
	} {
		if n := r.ByStatus[status]; n > 0 {
			rows = append(rows, fmt.Sprintf("    %s\t%d", status, n))
		}
	}
	kept := fmt.Sprintf("  Already there, and kept\t%d", r.Kept)
	if r.Forecast == nil {
		return heading + columns(append(rows, kept))
	}
	return heading + columns(append(rows, fmt.Sprintf("  Of those, with access\t%d", r.Forecast.WithAccess), kept)) + r.Forecast.String()
}
