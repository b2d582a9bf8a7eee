package sweep

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// agenda is an index in which work stays until it is done or put off. The tests run on synctest's clock.
type agenda struct {
	mu     sync.Mutex
	shards [Shards]map[string]Work
	count  int
	doneAt map[string][]time.Time
}

func (a *agenda) add(n int, kind Kind, queue string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for range n {
		id, shard := fmt.Sprintf("%06d-%s%s", a.count, kind, queue), a.count%Shards
		if a.count++; a.shards[shard] == nil {
			a.shards[shard] = map[string]Work{}
		}
		a.shards[shard][id] = Work{Kind: kind, ID: id, Queue: queue, DueAt: time.Now(), Position: Position{Due: id}}
	}
}

func (a *agenda) Due(_ context.Context, shard int, until time.Time, after Position, limit int) (due []Work, _ error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, id := range slices.Sorted(maps.Keys(a.shards[shard])) {
		if work := a.shards[shard][id]; id > after.Due && !work.DueAt.After(until) && len(due) < limit {
			due = append(due, work)
		}
	}
	return due, nil
}

func (a *agenda) Postpone(_ context.Context, work Work, now time.Time, wait func(int) time.Duration) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, shard := range a.shards {
		if _, ok := shard[work.ID]; ok {
			work.DueAt = now.Add(wait(1))
			shard[work.ID] = work
		}
	}
	return nil
}

func (a *agenda) finish(_ context.Context, work Work) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, shard := range a.shards {
		delete(shard, work.ID)
	}
	a.doneAt[work.ID] = append(a.doneAt[work.ID], time.Now())
	return nil
}

func (a *agenda) slowly(takes time.Duration) Handler {
	return func(ctx context.Context, work Work) error {
		time.Sleep(takes)
		return a.finish(ctx, work)
	}
}

func newSweeper() (*Sweeper, *agenda) {
	a := &agenda{doneAt: map[string][]time.Time{}}
	return &Sweeper{Index: a, Handlers: map[Kind]Handler{}, Now: time.Now, Log: slog.New(slog.DiscardHandler)}, a
}

func TestWorkThatFailsIsPutOffAndBlocksNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, a := newSweeper()
		s.Handlers[Subscription] = a.finish
		s.Handlers[Request] = func(context.Context, Work) error { return errors.New("the gateway is down") }
		s.Handlers[Refund] = func(context.Context, Work) error { panic("a bug") }
		for _, kind := range []Kind{Request, Refund, "unknown"} {
			a.add(1, kind, "")
		}
		a.add(2000, Subscription, "")
		time.Sleep(time.Hour)
		if report, err := s.Run(t.Context()); err != nil || report.Done != 2000 || report.Failed != 3 || report.Lag != time.Hour {
			t.Errorf("got %+v, %v", report, err)
		}
		if report, err := s.Run(t.Context()); err != nil || report.Failed != 0 {
			t.Errorf("the failures were not put off: %+v, %v", report, err)
		}
	})
}

func TestABacklogIsHandedOnBeforeTheDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, a := newSweeper()
		s.Handlers[Subscription] = a.slowly(time.Second)
		a.add(2000, Subscription, "")
		var shards []int
		runs := 0
		for ; runs == 0 || len(shards) > 0; runs++ {
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			report, err := s.Run(ctx, shards...)
			if err != nil || ctx.Err() != nil {
				t.Fatalf("got %v, and the context says %v", err, ctx.Err())
			}
			cancel()
			shards = report.Unfinished
		}
		if runs < 2 || len(a.doneAt) != 2000 {
			t.Errorf("%d runs did %d pieces of work", runs, len(a.doneAt))
		}
	})
}

func TestAnEndpointThatHangsDelaysNoOtherWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, a := newSweeper()
		began := time.Now()
		s.Handlers[Event] = a.finish
		s.Handlers[Subscription] = func(ctx context.Context, work Work) error {
			a.add(1, Event, "") // for the next round
			return a.finish(ctx, work)
		}
		s.Handlers[Delivery] = func(ctx context.Context, work Work) error {
			if work.Queue == "dead" {
				time.Sleep(10 * time.Second)
			}
			return a.finish(ctx, work)
		}
		a.add(2000, Delivery, "dead")
		a.add(100, Delivery, "alive")
		a.add(100, Subscription, "")

		report, err := s.Run(t.Context())
		prompt := 0
		for id, times := range a.doneAt {
			if dead := strings.HasSuffix(id, "dead"); len(times) > 1 {
				t.Errorf("%s was done %d times", id, len(times))
			} else if !dead && times[0].Equal(began) {
				prompt++
			}
		}
		if err != nil || prompt != 300 {
			t.Errorf("%d of 300 were done without waiting; %v", prompt, err)
		}
		if took := time.Since(began); took != queueTime || report.Lag != 0 || len(report.Unfinished) > 0 {
			t.Errorf("the dead endpoint's backlog should wait for the next sweep, and raise no alarm: %+v after %s", report, took)
		}
	})
}
