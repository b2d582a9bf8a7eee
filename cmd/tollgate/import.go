package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"

	"github.com/tollgate-billing/tollgate/cmd/tollgate/internal/adminclient"
	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/edge/api/operatorapi"
	"github.com/tollgate-billing/tollgate/internal/format/subscriberfile"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

// batchRows leaves a request time to read each row's card from Stripe.
const batchRows = 50

type importCommand struct {
	File         string                   `arg:"" help:"A CSV file, or - for the standard input."`
	DryRun       bool                     `help:"Check every row against the deployment, and write nothing."`
	DateOrder    subscriberfile.DateOrder `enum:",dmy,mdy,ymd" default:"" placeholder:"ORDER" help:"How to read 01/02/2027 where the file does not show it: dmy, mdy or ymd."`
	IgnoreColumn []string                 `placeholder:"NAME" sep:"none" help:"Leave a column out. It can be given several times."`
	AllowLapsed  bool                     `help:"Take rows whose time has run out though their status says otherwise, as their dates make them."`
	encoding
	deployment
}

func (importCommand) Help() string {
	return `It charges nobody, emails nobody and keeps billing dates. Every row is checked before any is written, and a subscription that exists is left as it is, so it is safe to run again.

Columns: store_id and plan are required. The others are merchant_id, name, email, language, module, price, custom_amount, status, source, period_start, period_end, paid_through, anchor, trial_ends_at, stripe_customer_id, and usage.FEATURE for each count and quota.

Examples:

  tollgate import --dry-run subscribers.csv
  tollgate import --date-order dmy --encoding windows-1256 subscribers.csv`
}

// importReport sums up one pass over a file.
type importReport struct {
	DryRun        bool                        `json:"dry_run"`
	Rows          int                         `json:"rows"`
	StoresCreated int                         `json:"stores_created"`
	Imported      int                         `json:"imported"`
	Kept          int                         `json:"kept"`
	ByStatus      map[subscription.Status]int `json:"imported_by_status"`
	Warnings      []fault.Field               `json:"warnings"`

	faults  []fault.Field
	created map[ident.StoreID]bool
}

func (c importCommand) Run(ctx context.Context, t *terminal) error {
	data, err := t.read(c.File, subscriberfile.MaxBytes)
	if err != nil {
		return err
	}
	client, err := c.client()
	if err != nil {
		return err
	}
	revision, err := fetchCatalog(ctx, client, 0)
	if err != nil {
		return err
	}
	file, err := subscriberfile.Read(data, catalog.Open(revision), subscriberfile.Options{Encoding: c.Encoding, DateOrder: c.DateOrder, Ignore: c.IgnoreColumn})
	if err != nil {
		return usageError("--encoding: %v", err)
	}
	report, err := c.pass(ctx, t, client, file, true)
	if err != nil {
		return fmt.Errorf("nothing was imported: %w", err)
	}
	if len(report.faults) > 0 {
		return badFile(c.File, report.faults, "; nothing was imported")
	}
	if !c.DryRun {
		c.AllowLapsed = true // a period that ends between the two passes must not stop the second
		if report, err = c.pass(ctx, t, client, file, false); err != nil {
			return fmt.Errorf("stopped after %d of %d rows, and the same command takes up the rest: %w", report.Rows, len(file.Rows), err)
		}
		if len(report.faults) > 0 {
			return badFile(c.File, report.faults, " that arose after it was checked; every other row was imported")
		}
	}
	if !t.json {
		t.findings(c.File, "warning: ", report.Warnings)
	}
	return t.result(report, "%s", report)
}

// pass sends every row. After an error, the report covers the rows that were answered.
func (c importCommand) pass(ctx context.Context, t *terminal, client *adminclient.Client, file subscriberfile.File, dryRun bool) (importReport, error) {
	report := importReport{
		DryRun: dryRun, ByStatus: map[subscription.Status]int{}, Warnings: append([]fault.Field{}, file.Warnings...),
		faults: slices.Clone(file.Faults), created: map[ident.StoreID]bool{},
	}
	advance, finish := t.progress(map[bool]string{true: "Checking", false: "Importing"}[dryRun], len(file.Rows))
	defer finish()
	for rows := file.Rows; len(rows) > 0; {
		batch := operatorapi.ImportBatch{Subscribers: nextBatch(rows), DryRun: dryRun}
		reply, err := adminclient.JSON[operatorapi.ImportResults](ctx, client, adminclient.Call{Method: http.MethodPost, Path: "/import", Body: batch})
		if err != nil {
			return report, err
		} else if len(reply.Results) != len(batch.Subscribers) {
			return report, fmt.Errorf("the deployment answered for %d of %d rows", len(reply.Results), len(batch.Subscribers))
		}
		for i, result := range reply.Results {
			report.add(rows[i], result, c.AllowLapsed)
		}
		advance(len(reply.Results))
		rows = rows[len(reply.Results):]
	}
	for _, findings := range [][]fault.Field{report.faults, report.Warnings} {
		slices.SortStableFunc(findings, func(a, b fault.Field) int { return cmp.Compare(a.Line, b.Line) })
	}
	return report, nil
}

// nextBatch takes the rows that fit in one request.
func nextBatch(rows []subscriberfile.Row) (batch []transfer.Subscriber) {
	room := api.MaxBody - len(`{"subscribers":[],"dry_run":true}`)
	for _, row := range rows[:min(len(rows), batchRows)] {
		encoded, _ := json.Marshal(row.Subscriber) //nolint:errchkjson // a row that cannot be encoded fails when it is sent
		if room -= len(encoded) + len(","); room <= 0 && len(batch) > 0 {
			break
		}
		batch = append(batch, row.Subscriber)
	}
	return batch
}

func (r *importReport) add(row subscriberfile.Row, result transfer.ImportResult, allowLapsed bool) {
	r.Rows++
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
	for _, f := range result.Errors {
		f.Line = row.Line
		r.faults = append(r.faults, f)
	}
	for _, w := range result.Warnings {
		// An old file would otherwise cut off customers who have since paid the other system.
		if w.Code == transfer.Lapsed && row.Status != "" && !allowLapsed {
			r.faults = append(r.faults, fault.Field{Line: row.Line, Location: "status", Message: fmt.Sprintf(
				"is %s, but %s; give its current period, or take it as that with --allow-lapsed", row.Status, w.Message)})
		} else {
			r.Warnings = append(r.Warnings, fault.Field{Line: row.Line, Message: w.Message})
		}
	}
}

func (r importReport) String() string {
	heading := "Read " + count(r.Rows, "row") + ".\n"
	if r.DryRun {
		heading = "Checked " + count(r.Rows, "row") + ", and wrote nothing. An import would give:\n"
	}
	rows := []string{fmt.Sprintf("  Stores created\t%d", r.StoresCreated), fmt.Sprintf("  Subscriptions imported\t%d", r.Imported)}
	for _, status := range []subscription.Status{
		subscription.Trialing, subscription.Active, subscription.Grace, subscription.PastDue, subscription.Canceled, subscription.Expired,
	} {
		if n := r.ByStatus[status]; n > 0 {
			rows = append(rows, fmt.Sprintf("    %s\t%d", status, n))
		}
	}
	return heading + columns(append(rows, fmt.Sprintf("  Already there, and kept\t%d", r.Kept)))
}
