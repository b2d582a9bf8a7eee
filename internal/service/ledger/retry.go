package ledger

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// ErrClash means that something changed between a read and the write that depended on it.
// Nothing was written, so the work can be done again from the read.
var ErrClash = errors.New("the item changed since it was read")

// Retry runs attempt until it does not clash, waiting a little longer, with jitter, each time.
func Retry(ctx context.Context, attempt func() error) error {
	const (
		attempts = 60
		longest  = 100 * time.Millisecond
	)
	wait := time.Millisecond
	for range attempts {
		if err := attempt(); !errors.Is(err, ErrClash) {
			return err
		}
		if err := Pause(ctx, wait); err != nil {
			return err
		}
		wait = min(2*wait, longest)
	}
	return fault.New(fault.Unavailable, "Too many changes to this account are racing; nothing was done, so try again.")
}

// Pause waits for a random part of most.
func Pause(ctx context.Context, most time.Duration) error {
	select {
	case <-time.After(rand.N(most)): //nolint:gosec // jitter need not be unpredictable
		return nil
	case <-ctx.Done():
		return fault.Wrap(ctx.Err(), fault.Unavailable, "The request ran out of time; try again.")
	}
}
