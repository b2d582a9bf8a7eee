package scenarios_test

import (
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/edge/job"
	"github.com/tollgate-billing/tollgate/internal/edge/lambdahttp"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

// hurried starts a world of three stores, in which every request is out of time for walking as it begins.
func hurried(t *testing.T) *story.World {
	w := story.Start(t, "marketplace", "03-01", func(o *localstack.Options) { o.Timeout = lambdahttp.WalkMargin })
	for i := range 3 {
		w.Register(fmt.Sprint("s", i), "")
	}
	return w
}

// pages follows a list's cursors, and counts its pages and its items.
func pages(c story.Client, path string) (pages, items int) {
	for cursor := ""; pages == 0 || cursor != ""; pages++ {
		var page struct {
			Items []json.RawMessage
			Next  string `json:"next_cursor"`
		}
		c.Get(path + "&cursor=" + url.QueryEscape(cursor)).Is(200).Decode(&page)
		items, cursor = items+len(page.Items), page.Next
	}
	return pages, items
}

func TestAPreviewThatRunsOutOfTimeSaysSoAndTheCatalogIsSaved(t *testing.T) {
	t.Parallel()
	w := hurried(t)
	var d catalog.Document
	w.Admin.Get("/catalog").Decode(&d)
	d.Plans[0].Features["orders"] = catalog.Limit(7)
	body, err := json.Marshal(d)
	must(t, err)
	w.Admin.Post("/catalog/preview", string(body)).Is(200).Has(`{"examined": 1, "complete": false}`)
	w.Admin.Put("/catalog", string(body)).Is(200)

	if pages, items := pages(w.Admin, "/catalog/revisions?limit=100"); pages != 2 || items != 2 {
		t.Errorf("%d revisions came in %d pages, want one in each of two", items, pages)
	}
}

func TestAReportThatRunsOutOfTimeNamesItsSource(t *testing.T) {
	t.Parallel()
	w := hurried(t)
	w.Admin.Get("/stats").Has(`{"source": "partial"}`)
	_, err := w.App.SweeperFunction()(t.Context(), job.Input{Job: job.Snapshot})
	must(t, err)
	w.Admin.Get("/stats").Has(`{"source": "snapshot", "stores": 3}`)
}

func TestAFilteredListThatRunsOutOfTimeGivesACursor(t *testing.T) {
	t.Parallel()
	w := hurried(t)
	paid(w, "s3", "business")
	if pages, items := pages(w.Admin, "/stores?plan=business&limit=1"); pages != 4 || items != 1 {
		t.Errorf("%d stores came in %d pages, want one, and a page for each of four stores", items, pages)
	}
}

func TestAnExportThatRunsOutOfTimeLosesNothing(t *testing.T) {
	t.Parallel()
	w := hurried(t)
	paid(w, "s3", "business")
	want := 0
	exporter := transfer.Exporter{Table: w.App.Table, Directory: w.App.Billing.Directory}
	must(t, paging.Each(t.Context(), exporter.Records, func(transfer.Record) bool { want++; return true }))
	if pages, items := pages(w.Admin, "/export/records?limit=500"); items != want || pages < want-4 {
		t.Errorf("%d records came in %d pages, want %d, and but for the stores a page for each", items, pages, want)
	}
}

func TestInvoicesThatRunOutOfTimeLeadToTheirNextPart(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01", func(o *localstack.Options) { o.Timeout = lambdahttp.WalkMargin })
	for i := range paging.MaxLimit + 1 {
		paid(w, fmt.Sprint("s", i), "business")
	}
	first := w.Admin.Get("/invoices.csv").Is(200)
	next, _, found := strings.Cut(strings.TrimPrefix(first.Header.Get("Link"), "<"), ">")
	if !found {
		t.Fatal("the first part has no Link")
	}
	whole := string(first.Body) + string(w.Admin.Get(strings.TrimPrefix(next, "/api/v1/admin")).Is(200).Body)
	if got := strings.Count(whole, "INV-"); got != paging.MaxLimit+1 {
		t.Errorf("the parts have %d invoices", got)
	}
}
