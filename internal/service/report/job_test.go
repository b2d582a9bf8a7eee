package report

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
	"strconv"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// crowd is an index of any number of stores on trial, each with 3 seats. It makes each page as it is
// read, so it holds nothing itself, and it keeps progress as JSON, as the table does.
type crowd struct {
	Table
	size    int
	catalog *catalog.Catalog
	record  []byte

	read     int
	onPage   func() error
	latest   Tally
	saved    []Snapshot
	progress []byte
}

func newCrowd(tb testing.TB, size int) (*Reports, *crowd) {
	c := &crowd{size: size, progress: []byte("{}"), onPage: func() error { return nil }}
	c.catalog = catalog.Open(catalog.Revision{Number: 1, Document: catalog.Document{
		Currency: "USD",
		Modules:  []catalog.Module{{Code: "main"}},
		Features: []catalog.Feature{{Code: "seats", Type: catalog.Count}},
		Plans:    []catalog.Plan{{Code: "team", TrialDays: 14, Prices: []catalog.Price{{Code: "monthly", Amount: "10", Every: period.Month}}}},
	}})
	trial := subscription.Begin(subscription.Subscription{Account: ident.Account{Store: "s"}, Module: "main"}, subscription.Env{Catalog: c.catalog, Now: today, NewID: ident.New})
	err := trial.StartTrial("team", "")
	if err == nil {
		c.record, err = json.Marshal(trial.Subscription)
	}
	if err != nil {
		tb.Fatal(err)
	}
	return &Reports{Table: c, Ledger: &ledger.Ledger{Catalogs: c, Now: func() time.Time { return today }, NewID: ident.New}}, c
}

func (c *crowd) Current(context.Context) (*catalog.Catalog, error)        { return c.catalog, nil }
func (c *crowd) AtLeast(context.Context, int64) (*catalog.Catalog, error) { return c.catalog, nil }
func (c *crowd) LatestTally(context.Context) (Tally, error)               { return c.latest, nil }

func (c *crowd) CountStores(_ context.Context, request paging.Request) (int, paging.Cursor, error) {
	from, _ := strconv.Atoi(string(request.Cursor))
	if to := from + request.Limit; to < c.size {
		return request.Limit, paging.Cursor(strconv.Itoa(to)), nil
	}
	return c.size - from, "", nil
}

func (c *crowd) WalkSubscriptions(ctx context.Context, request paging.Request) (paging.Page[ledger.Stored], error) {
	n, next, _ := c.CountStores(ctx, request)
	got := paging.Page[ledger.Stored]{Items: make([]ledger.Stored, n), Next: next}
	for i := range got.Items {
		got.Items[i].Gate.Meters = map[catalog.FeatureCode]entitlement.Meter{"seats": {Used: 3}}
		if err := json.Unmarshal(c.record, &got.Items[i].Subscription); err != nil {
			return got, err
		}
	}
	c.read += n
	return got, c.onPage()
}

func (c *crowd) WalkArchive(context.Context, paging.Request) (paging.Page[Archived], error) {
	return paging.Page[Archived]{}, nil
}

func (c *crowd) SaveSnapshot(_ context.Context, tally Tally, s Snapshot) error {
	c.latest, c.saved = tally, append(c.saved, s)
	return nil
}

func (c *crowd) Progress(context.Context, Job) (p Progress, _ error) {
	err := json.Unmarshal(c.progress, &p)
	return p, err
}

func (c *crowd) SaveProgress(ctx context.Context, job Job, p Progress) (err error) {
	if stored, _ := c.Progress(ctx, job); stored.Version != p.Version-1 {
		return ledger.ErrClash
	}
	c.progress, err = json.Marshal(p)
	return err
}

func (c *crowd) expectOneSnapshot(tb testing.TB) {
	tb.Helper()
	if n := int64(c.size); len(c.saved) != 1 || c.saved[0].Stores != n || c.saved[0].Subscriptions != n || c.saved[0].Usage["seats"] != 3*n {
		tb.Errorf("the snapshots of %d stores are %+v", n, c.saved)
	}
}

func TestASnapshotResumesAcrossInvocations(t *testing.T) {
	reports, c := newCrowd(t, 1010)
	invocations := 0
	for finished := false; !finished; invocations++ {
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second) // too near to start a second page
		var err error
		if finished, err = reports.TakeSnapshot(ctx); err != nil {
			t.Fatal(err)
		}
		cancel()
	}
	if finished, err := reports.TakeSnapshot(t.Context()); !finished || err != nil || invocations < 5 || c.read != c.size {
		t.Errorf("%d invocations read %d subscriptions, and one more that day gave %t, %v", invocations, c.read, finished, err)
	}
	c.expectOneSnapshot(t)
}

func TestASnapshotCountsNothingTwiceAfterAFailureOrAnOverlap(t *testing.T) {
	reports, c := newCrowd(t, 1010)
	down, pages := errors.New("storage is down"), 0
	c.onPage = func() (err error) {
		switch pages++; pages {
		case 2:
			err = down
		case 4:
			_, err = reports.TakeSnapshot(t.Context())
		}
		return err
	}
	if _, err := reports.TakeSnapshot(t.Context()); !errors.Is(err, down) {
		t.Fatalf("got %v", err)
	}
	if finished, err := reports.TakeSnapshot(t.Context()); !finished || err != nil {
		t.Fatalf("got %t, %v", finished, err)
	}
	c.expectOneSnapshot(t)
}

func TestARequestNeverCountsALargeDeployment(t *testing.T) {
	reports, c := newCrowd(t, 100_000)
	stats, err := reports.Stats(t.Context(), "")
	if err != nil || stats.Source != Partial || c.read > LiveLimit+pageSize {
		t.Errorf("before any snapshot: read %d, and got %+v, %v", c.read, stats, err)
	}
	c.read, c.latest = 0, Tally{AsOf: today.Add(-time.Hour), Plans: map[catalog.PlanCode]*Figures{
		"team": {ByStatus: map[subscription.Status]int64{subscription.Trialing: 99_000}},
	}}
	stats, err = reports.Stats(t.Context(), "")
	if err != nil || stats.Source != FromSnapshot || stats.Subscriptions != 99_000 || !stats.AsOf.Equal(c.latest.AsOf) || c.read > 0 {
		t.Errorf("after one: read %d, and got %+v, %v", c.read, stats, err)
	}
}

// BenchmarkSnapshot reports the most memory that the Go runtime held from the system, at any page.
func BenchmarkSnapshot(b *testing.B) {
	for _, size := range []int{1_000, 100_000} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			var peak uint64
			for b.Loop() {
				reports, c := newCrowd(b, size)
				c.onPage = func() error {
					var m runtime.MemStats
					runtime.ReadMemStats(&m)
					peak = max(peak, m.Sys)
					return nil
				}
				if _, err := reports.TakeSnapshot(b.Context()); err != nil {
					b.Fatal(err)
				}
				c.expectOneSnapshot(b)
			}
			if b.ReportMetric(float64(peak)/1e6, "peak-MB"); peak > 128e6 {
				b.Errorf("%d bytes is more than the smallest Lambda has", peak)
			}
		})
	}
}

func (c *crowd) Before(context.Context, time.Time, int64) (*catalog.Catalog, error) {
	return c.catalog, nil
}
