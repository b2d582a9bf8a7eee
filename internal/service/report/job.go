package report

import (
	"context"
	"errors"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
	"github.com/tollgate-billing/tollgate/internal/service/sweep"
)

// Job names a walk of the whole deployment, which may take several invocations.
type Job string

// The jobs.
const (
	SnapshotJob Job = "snapshot"
	CleanupJob  Job = "cleanup"
)

const (
	// ArchiveAfter is how long a subscription has been without access when it is archived.
	ArchiveAfter = 180 * period.Day
	// UnlistAfter is how old a failed upgrade request is when it leaves the list of all requests.
	UnlistAfter = 90 * period.Day
)

// TakeSnapshot counts the deployment and stores the result, at most once a day. If the context's
// deadline comes near first, it returns false, and the next call goes on from there.
func (r *Reports) TakeSnapshot(ctx context.Context) (finished bool, err error) {
	restart := func(_ Progress, now time.Time) Progress { return newCount(now) }
	return r.run(ctx, SnapshotJob, restart, func(p *Progress) error {
		if _, _, err := r.countPage(ctx, p); err != nil || p.Stage != stageDone {
			return err
		}
		tally := p.Tally
		p.Tally = Tally{}
		return r.Table.SaveSnapshot(ctx, tally, tally.snapshot())
	})
}

// CleanUp takes long-ended subscriptions and dead requests out of the working lists. It deletes
// nothing. It stops and resumes as TakeSnapshot does.
func (r *Reports) CleanUp(ctx context.Context) (finished bool, err error) {
	restart := func(last Progress, now time.Time) Progress {
		next := Progress{StartedAt: now, Stage: stageSubscriptions, RequestsFrom: last.RequestsFrom}
		if last.Stage == stageDone {
			next.RequestsFrom = last.StartedAt.Add(-UnlistAfter)
		}
		return next
	}
	return r.run(ctx, CleanupJob, restart, func(p *Progress) error {
		if p.Stage == stageSubscriptions {
			return r.archivePage(ctx, p)
		}
		return r.unlistPage(ctx, p)
	})
}

// run steps a job through its pages, and stores its progress after each. Of two runs that overlap,
// the first to store a page goes on and the other stops.
func (r *Reports) run(ctx context.Context, job Job, restart func(last Progress, now time.Time) Progress, step func(*Progress) error) (bool, error) {
	p, err := r.Table.Progress(ctx, job)
	if err != nil {
		return false, err
	}
	now := period.Instant(r.Ledger.Now())
	doneBeforeToday := p.Stage == stageDone && p.StartedAt.Before(now.Truncate(period.Day))
	if abandoned := now.Sub(p.StartedAt) > period.Day/2 && p.Stage != stageDone; doneBeforeToday || abandoned {
		version := p.Version
		p = restart(p, now)
		p.Version = version
	}
	for p.Stage != stageDone {
		if err := step(&p); err != nil {
			return false, err
		}
		p.Version++
		if err := r.Table.SaveProgress(ctx, job, p); errors.Is(err, ledger.ErrClash) {
			return true, nil
		} else if err != nil {
			return false, err
		}
		if sweep.OutOfTime(ctx) {
			break
		}
	}
	return p.Stage == stageDone, nil
}

func (r *Reports) archivePage(ctx context.Context, p *Progress) error {
	got, err := r.Table.WalkSubscriptions(ctx, paging.Request{Limit: pageSize, Cursor: p.Cursor})
	if err != nil {
		return err
	}
	for _, stored := range got.Items {
		if s := stored.Subscription; longEnded(s, p.StartedAt) {
			if err := r.Table.Archive(ctx, s); err != nil {
				return err
			}
		}
	}
	p.advance(got.Next, stageRequests)
	return nil
}

// longEnded is true only of a subscription that time alone will never change again.
func longEnded(s subscription.Subscription, now time.Time) bool {
	return s.Exists() && !s.HasAccess() && s.NextWork().IsZero() && len(s.Attempts()) == 0 && now.Sub(s.Ended.End) >= ArchiveAfter
}

func (r *Reports) unlistPage(ctx context.Context, p *Progress) error {
	got, err := r.Table.WalkRequests(ctx, p.RequestsFrom, p.StartedAt.Add(-UnlistAfter), paging.Request{Limit: pageSize, Cursor: p.Cursor})
	if err != nil {
		return err
	}
	for _, request := range got.Items {
		// A gateway holds the money of a mismatched request, so it stays where an admin will find it.
		if request.Status == subscription.RequestFailed && request.NextPollAt.IsZero() && !request.Mismatched {
			if err := r.Table.Unlist(ctx, request); err != nil {
				return err
			}
		}
	}
	p.advance(got.Next, stageDone)
	return nil
}
