package localstack

import (
	"sync"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// Clock is the billing clock: real time plus an offset, or a time that stands still. It only goes forward.
type Clock struct {
	mu     sync.RWMutex
	still  time.Time
	offset time.Duration
}

// Now is the billing time.
func (c *Clock) Now() time.Time {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.now()
}

func (c *Clock) now() time.Time {
	if c.still.IsZero() {
		return time.Now().Add(c.offset).UTC()
	}
	return c.still
}

// longestJump keeps a mistyped year from settling centuries of periods.
const longestJump = 100

func (c *Clock) jump(to time.Time) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch now := period.Instant(c.now()); {
	case to.Before(now) || to.After(now.AddDate(longestJump, 0, 0)):
		return fault.Invalid("to", "the clock is at %s, and only goes forward, by %d years at most", now.Format(time.RFC3339), longestJump)
	case c.still.IsZero():
		c.offset = max(c.offset, time.Until(to))
	default:
		c.still = to.UTC()
	}
	return nil
}
