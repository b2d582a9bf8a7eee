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
	subscriberSource
	DryRun      bool `help:"Check every row against the deployment, sum up what would happen, and write nothing."`
	AllowLapsed bool `help:"Take rows whose time has run out though their status says otherwise, as their dates make them."`
	deployment
}

func (importCommand) Help() string {
	return `It charges nobody, emails nobody and keeps billing dates. Every row is checked before any is written, and a subscription that exists is left as it is, so it is safe to run again.

Stripe's and Chargebee's subscription exports are read as they come. In any other file, the fields store_id and plan are required. The others are merchant_id, name, email, language, module, price, custom_amount, status, source, period_start, period_end, paid_through, anchor, trial_ends_at, stripe_customer_id, usage.FEATURE for each count and quota; amount, currency, quantity, interval, interval_count; auto_renew, cancel_at_period_end, canceled_at, cancel_at and ended_at.

The flags that map or ignore can be given several times.

Examples:

  tollgate import --dry-run subscribers.xlsx
  tollgate import --map store_id=customers.id --map-plan pro-EUR-Monthly=professional Subscriptions.csv
  tollgate import --date-order dmy --encoding windows-1256 subscribers.csv`
}

func (c importCommand) Run(ctx context.Context, t *terminal) error {
	source, err := c.open(t)
	if err != nil {
		return err
	}
	client, err := c.client()
	if err != nil {
		return err
	}
	file, report, err := c.check(ctx, t, client, source)
	if err != nil {
		return err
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

// check reads the file and tries every row. Stores that turn out to share a merchant share a subscription, so
// their rows must be held to one another: it then does both again.
func (c importCommand) check(ctx context.Context, t *terminal, client *adminclient.Client, source subscriberText) (file subscriberfile.File, report importReport, _ error) {
	revision, err := fetchCatalog(ctx, client, 0)
	if err != nil {
		return file, report, err
	}
	for range 2 {
		if file, err = subscriberfile.Read(source.data, catalog.Open(revision), source.options); err != nil {
			return file, report, usageError("--encoding: %v", err)
		}
		file.Warnings = append(file.Warnings, source.warnings...)
		for _, store := range file.AtOdds {
			file.Rows = append(file.Rows, subscriberfile.Row{Subscriber: transfer.Subscriber{Store: store}}) // to learn its merchant
		}
		if report, err = c.pass(ctx, t, client, file, true); err != nil {
			return file, report, fmt.Errorf("nothing was imported: %w", err)
		}
		if source.options.Merchants = report.merchants; len(report.merchants) == 0 {
			break
		}
	}
	return file, report, nil
}

// pass sends every row. After an error, the report covers the rows that were answered.
func (c importCommand) pass(ctx context.Context, t *terminal, client *adminclient.Client, file subscriberfile.File, dryRun bool) (importReport, error) {
	report := importReport{
		DryRun: dryRun, Vendor: file.Vendor, ByStatus: map[subscription.Status]int{}, Warnings: append([]fault.Field{}, file.Warnings...),
		faults: slices.Clone(file.Faults), created: map[ident.StoreID]bool{}, merchants: map[ident.StoreID]ident.MerchantID{},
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
	if report.Forecast != nil {
		report.Forecast.sort()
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
