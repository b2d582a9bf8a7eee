package webhook

import (
	"sync"
	"time"
)

const (
	// After silentRun time-outs in a row, an endpoint's retries are skipped for restFor.
	silentRun = 5
	restFor   = time.Minute
)

// breaker keeps the backlog of an endpoint that hangs from costing a time-out for each retry.
// It lives in the warm function; a cold one learns the same in one round of time-outs.
type breaker struct {
	mu   sync.Mutex
	runs map[EndpointID]silence
}

type silence struct {
	count int
	last  time.Time
}

func (b *breaker) note(id EndpointID, silent bool, now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !silent {
		delete(b.runs, id)
		return
	}
	if b.runs == nil {
		b.runs = map[EndpointID]silence{}
	}
	b.runs[id] = silence{b.runs[id].count + 1, now}
}

func (b *breaker) tripped(id EndpointID, now time.Time) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.runs[id].count >= silentRun && now.Sub(b.runs[id].last) < restFor
}
