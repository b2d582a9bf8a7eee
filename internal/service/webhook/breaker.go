package webhook

import (
	"sync"
	"time"
)

const (
	// After maxTimeouts time-outs in a row, an endpoint's retries are skipped for restFor.
	maxTimeouts = 5
	restFor     = time.Minute
)

// breaker keeps the backlog of an endpoint that hangs from costing a time-out for each retry.
// It lives in the warm function; a cold one learns the same in one round of time-outs.
type breaker struct {
	mu   sync.Mutex
	runs map[EndpointID]timeouts
}

type timeouts struct {
	count int
	last  time.Time
}

func (b *breaker) record(id EndpointID, silent bool, now time.Time) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !silent {
		delete(b.runs, id)
		return
	}
	if b.runs == nil {
		b.runs = map[EndpointID]timeouts{}
	}
	b.runs[id] = timeouts{b.runs[id].count + 1, now}
}

func (b *breaker) tripped(id EndpointID, now time.Time) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.runs[id].count >= maxTimeouts && now.Sub(b.runs[id].last) < restFor
}
