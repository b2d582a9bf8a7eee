// Package job holds the handlers of the two functions that no request calls: the sweeper and the notifier.
package job

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/adapter/metric"
	"github.com/tollgate-billing/tollgate/internal/service/report"
	"github.com/tollgate-billing/tollgate/internal/service/sweep"
)

// Name names one of the sweeper's jobs.
type Name string

// The jobs: each minute, daily and weekly.
const (
	Due      Name = "due"
	Snapshot Name = "snapshot"
	Cleanup  Name = "cleanup"
)

const (
	// helpers is how many invocations share a backlog.
	helpers = 4
	// MaxHandOns bounds a chain of invocations, since the template turns Lambda's own bound of about 16 off.
	// So many take up to ten hours, and after twelve a job would start again from its beginning.
	MaxHandOns = 120
)

// Input is what the sweeper is invoked with. Shards is set only where a backlog is handed on.
type Input struct {
	Job    Name  `json:"job"`
	Shards []int `json:"shards,omitempty"`
	// HandOns counts the invocations of a snapshot or a clean-up that came before this one.
	HandOns int `json:"hand_ons,omitempty"`
}

// Sweeper runs the scheduled jobs.
type Sweeper struct {
	Due     *sweep.Sweeper
	Reports *report.Reports
	// HandOn invokes the sweeper again, and does not wait for it.
	HandOn  func(context.Context, Input) error
	Metrics metric.Emitter
	Log     *slog.Logger
}

// Handle runs one job, and hands on what it has no time for. Only Due fills the report in.
func (s *Sweeper) Handle(ctx context.Context, in Input) (sweep.Report, error) {
	switch in.Job {
	case Due:
		return s.sweep(ctx, in.Shards)
	case Snapshot:
		return sweep.Report{}, s.walk(ctx, in, s.Reports.TakeSnapshot)
	case Cleanup:
		return sweep.Report{}, s.walk(ctx, in, s.Reports.CleanUp)
	default:
		return sweep.Report{}, fmt.Errorf("there is no job %q; the jobs are %s, %s and %s", in.Job, Due, Snapshot, Cleanup)
	}
}

func (s *Sweeper) walk(ctx context.Context, in Input, run func(context.Context) (bool, error)) error {
	finished, err := run(ctx)
	if err != nil || finished {
		return err
	}
	if in.HandOns >= MaxHandOns {
		return fmt.Errorf("the job %s is unfinished after it was handed on %d times", in.Job, in.HandOns)
	}
	in.HandOns++
	return s.HandOn(ctx, in)
}

func (s *Sweeper) sweep(ctx context.Context, shards []int) (sweep.Report, error) {
	done, err := s.Due.Run(ctx, shards...)
	s.Metrics.Emit(metric.SweepFailures, float64(done.Failed))
	if err != nil {
		return done, err
	}
	s.Metrics.Emit(metric.SweepLagSeconds, done.Lag.Seconds())
	// What was handed on is not handed on again: a new sweep starts each minute, so chains would only pile up.
	if len(done.Unfinished) == 0 || len(shards) > 0 {
		return done, nil
	}
	s.Log.WarnContext(ctx, "a backlog is handed on", "shards", len(done.Unfinished), "done", done.Done, "lag_seconds", done.Lag.Seconds())
	for share := range slices.Chunk(slices.Sorted(slices.Values(done.Unfinished)), (len(done.Unfinished)+helpers-1)/helpers) {
		err = errors.Join(err, s.HandOn(ctx, Input{Job: Due, Shards: share}))
	}
	return done, err
}
