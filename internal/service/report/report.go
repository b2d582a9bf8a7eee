// Package report counts the deployment for admins, and runs the two jobs that walk all of it: the
// daily snapshot and the weekly clean-up. Everything here holds one page in memory at a time.
package report

import (
	"context"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

const (
	// LiveLimit is the most subscriptions that a request counts for itself.
	LiveLimit = 5_000
	// keysPerSubscription is how many index keys a request may read in place of one whole subscription.
	keysPerSubscription = 10

	pageSize    = 250
	keyPageSize = 2_500
)

// Table is the storage that reports need. Its walks are in no order, and start at the empty cursor.
type Table interface {
	// WalkSubscriptions reads the subscriptions that are not archived.
	WalkSubscriptions(context.Context, paging.Request) (paging.Page[ledger.Stored], error)
	// WalkArchive and CountStores read nothing but an index.
	WalkArchive(context.Context, paging.Request) (paging.Page[Archived], error)
	CountStores(context.Context, paging.Request) (int, paging.Cursor, error)
	// WalkRequests reads the listed upgrade requests that were made in [from, to).
	WalkRequests(ctx context.Context, from, to time.Time, request paging.Request) (paging.Page[subscription.Request], error)

	// Archive and Unlist do nothing to an item that has changed since it was read. Its next change lists it again.
	Archive(context.Context, subscription.Subscription) error
	Unlist(context.Context, subscription.Request) error

	// LatestTally returns the zero value before the first snapshot.
	LatestTally(context.Context) (Tally, error)
	// Snapshots returns the newest first.
	Snapshots(ctx context.Context, limit int) ([]Snapshot, error)
	SaveSnapshot(context.Context, Tally, Snapshot) error

	// Progress returns the zero value for a job that has never run.
	Progress(context.Context, Job) (Progress, error)
	// SaveProgress returns ledger.ErrClash unless the stored version is the one before.
	SaveProgress(context.Context, Job, Progress) error
}

// Archived is all that the index says of a subscription that ended long ago.
type Archived struct {
	Plan   catalog.PlanCode
	Status subscription.Status
}

// Reports answers /stats and /capacity, and runs their jobs.
type Reports struct {
	Table  Table
	Ledger *ledger.Ledger
}

// Source says where figures came from.
type Source string

// The sources.
const (
	// Live figures were counted for this request.
	Live Source = "live"
	// FromSnapshot figures are those of the last daily snapshot.
	FromSnapshot Source = "snapshot"
	// Partial figures cover only a part of a deployment that one request cannot count, and that has had no snapshot yet.
	Partial Source = "partial"
)

// stage is the part of a walk that a job is in.
type stage string

const (
	stageSubscriptions stage = "subscriptions"
	stageArchive       stage = "archive"
	stageStores        stage = "stores"
	stageRequests      stage = "requests"
	stageDone          stage = "done"
)

// Progress is how far a job has come. Its JSON form is the stored format.
type Progress struct {
	StartedAt time.Time     `json:"started_at"`
	Stage     stage         `json:"stage"`
	Cursor    paging.Cursor `json:"cursor,omitempty"`
	// Tally is the snapshot's count so far.
	Tally Tally `json:"tally,omitzero"`
	// RequestsFrom is where the last clean-up left off, so that no request is examined twice.
	RequestsFrom time.Time `json:"requests_from,omitzero"`
	Version      int64     `json:"version"`
}

// advance moves to the next page, or after the last page to the next stage.
func (p *Progress) advance(next paging.Cursor, then stage) {
	if p.Cursor = next; next == "" {
		p.Stage = then
	}
}

func newCount(now time.Time) Progress {
	tally := newTally(now)
	return Progress{StartedAt: tally.AsOf, Stage: stageSubscriptions, Tally: tally}
}

// countPage adds one page to the tally, and returns how many subscriptions and bare keys it read.
func (r *Reports) countPage(ctx context.Context, p *Progress) (subscriptions, keys int, err error) {
	switch p.Stage {
	case stageSubscriptions:
		got, err := r.Table.WalkSubscriptions(ctx, paging.Request{Limit: pageSize, Cursor: p.Cursor})
		if err != nil {
			return 0, 0, err
		}
		for _, stored := range got.Items {
			state, err := r.Ledger.Settle(ctx, stored, ledger.Automatic)
			if err != nil {
				return 0, 0, err
			}
			p.Tally.AsOf = state.Now()
			p.Tally.add(state.Catalog(), state.Subscription, state.Gate)
		}
		p.advance(got.Next, stageArchive)
		return len(got.Items), 0, nil
	case stageArchive:
		got, err := r.Table.WalkArchive(ctx, paging.Request{Limit: keyPageSize, Cursor: p.Cursor})
		for _, archived := range got.Items {
			p.Tally.count(archived.Plan, archived.Status)
		}
		p.advance(got.Next, stageStores)
		return 0, len(got.Items), err
	default:
		n, next, err := r.Table.CountStores(ctx, paging.Request{Limit: keyPageSize, Cursor: p.Cursor})
		p.Tally.Stores += int64(n)
		p.advance(next, stageDone)
		return 0, n, err
	}
}

// current counts a small deployment now, and gives the last snapshot of one that is too large or too slow to count.
func (r *Reports) current(ctx context.Context) (Tally, Source, error) {
	latest, err := r.Table.LatestTally(ctx)
	if err != nil || latest.subscriptions() > LiveLimit {
		return latest, FromSnapshot, err
	}
	p := newCount(r.Ledger.Now())
	for subscriptions, keys := 0, 0; p.Stage != stageDone; {
		if subscriptions > LiveLimit || keys > LiveLimit*keysPerSubscription || subscriptions+keys > 0 && paging.OutOfTime(ctx) {
			if latest.AsOf.IsZero() {
				return p.Tally, Partial, nil
			}
			return latest, FromSnapshot, nil
		}
		s, k, err := r.countPage(ctx, &p)
		if err != nil {
			return Tally{}, "", err
		}
		subscriptions, keys = subscriptions+s, keys+k
	}
	return p.Tally, Live, nil
}
