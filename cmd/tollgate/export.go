package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/tollgate-billing/tollgate/cmd/tollgate/internal/adminclient"
	"github.com/tollgate-billing/tollgate/internal/format/subscriberfile"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

type exportCommand struct {
	Format string `enum:",jsonl,csv" default:"" placeholder:"FORMAT" help:"jsonl or csv. By default jsonl, or csv for a file named *.csv."`
	output
	deployment
}

func (exportCommand) Help() string {
	return `JSON Lines has every store, and each account's details, subscriptions, usage, history, add-ons, payments and invoices. CSV has one row for each store and module, and "tollgate import" reads it back. A key of the role admin_viewer is enough.

Examples:

  tollgate export -o everything.jsonl
  tollgate export --format csv > subscribers.csv`
}

func (c exportCommand) Run(ctx context.Context, t *terminal) error {
	client, err := c.client()
	if err != nil {
		return err
	}
	export, thing := exportRecords, "record"
	if c.Format == "csv" || c.Format == "" && strings.EqualFold(filepath.Ext(c.Output), ".csv") {
		export, thing = exportSubscribers, "row"
	}
	var n int
	err = t.write(c.Output, private, func(w io.Writer) (err error) {
		n, err = export(ctx, t, client, w)
		return err
	})
	if err != nil {
		return err
	}
	return t.wrote(c.Output, n, thing)
}

func exportRecords(ctx context.Context, t *terminal, client *adminclient.Client, w io.Writer) (n int, err error) {
	const perPage = 500
	advance, finish := t.progress("Exporting", -1)
	defer finish()
	err = adminclient.Each(ctx, client, "/export/records", perPage, func(record json.RawMessage) error {
		n++
		advance(1)
		_, err := fmt.Fprintf(w, "%s\n", record)
		return err
	})
	return n, err
}

func exportSubscribers(ctx context.Context, t *terminal, client *adminclient.Client, w io.Writer) (n int, err error) {
	revision, err := fetchCatalog(ctx, client, 0)
	if err != nil {
		return 0, err
	}
	var incomplete []string
	rows := subscriberfile.NewWriter(w, catalog.Open(revision))
	advance, finish := t.progress("Exporting", -1)
	err = adminclient.Each(ctx, client, "/export/subscribers", paging.MaxLimit, func(row transfer.ExportedSubscriber) error {
		n++
		if advance(1); !row.Complete {
			incomplete = append(incomplete, string(row.Store))
		}
		return rows.Write(row.Subscriber)
	})
	if finish(); err == nil && len(incomplete) > 0 {
		t.note("warning: CSV has no place for add-ons, overrides, credit, coupons or scheduled changes, so it leaves something out of %s, such as those of %s. JSON Lines has them.",
			count(len(incomplete), "row"), strings.Join(incomplete[:min(len(incomplete), 5)], ", "))
	}
	return n, cmp.Or(err, rows.Flush())
}

type invoicesCommand struct {
	From string `placeholder:"DATE" help:"The first day, such as 2027-03-01, or a time. By default the first invoice's."`
	To   string `placeholder:"DATE" help:"The last day, which is included, or a time, which is not. By default now."`
	output
	deployment
}

func (invoicesCommand) Help() string {
	return `Rows are oldest first, and a credit note's figures are negative, so each column can be summed. A key of the role admin_viewer is enough.

Examples:

  tollgate invoices --from 2027-01-01 --to 2027-03-31 -o q1.csv`
}

func (c invoicesCommand) Run(ctx context.Context, t *terminal) error {
	client, err := c.client()
	if err != nil {
		return err
	}
	n := -1 // the header is no document
	err = t.write(c.Output, private, func(w io.Writer) error {
		advance, finish := t.progress("Exporting", -1)
		defer finish()
		for path := "/invoices.csv?" + (url.Values{"from": {c.From}, "to": {c.To}}).Encode(); path != ""; {
			part, err := client.Do(ctx, adminclient.Call{Path: path})
			if err != nil {
				return err
			}
			rows, err := csv.NewReader(bytes.NewReader(part.Body)).ReadAll()
			if err != nil {
				return fmt.Errorf("%w: the reply is not CSV; check the URL", adminclient.ErrUnreachable)
			}
			if _, err := w.Write(part.Body); err != nil {
				return err
			}
			advance(len(rows))
			n, path = n+len(rows), part.Next()
		}
		return nil
	})
	if problem, ok := errors.AsType[*view.Problem](err); ok && len(problem.Errors) > 0 {
		return usageError("--%s", problem.Errors[0])
	} else if err != nil {
		return err
	}
	return t.wrote(c.Output, n, "document")
}
