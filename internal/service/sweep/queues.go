package sweep

import (
	"sync"
	"time"
)

const (
	queueWorkers = 4
	// queueDepth bounds what one sweep adds to a queue, and queueTime how long it goes on starting that
	// work. What is left stays due for the next sweep.
	queueDepth = 5_000
	queueTime  = time.Minute
)

// queues runs the work of each queue beside the sweep, and never makes the sweep wait.
type queues struct {
	do func(Work)

	mu      sync.Mutex
	byName  map[string]*queue
	workers sync.WaitGroup
}

type queue struct {
	waiting []Work
	seen    map[Position]bool // a later round lists again what is still queued
	running int
}

func (qs *queues) add(work Work) {
	qs.mu.Lock()
	defer qs.mu.Unlock()
	if qs.byName == nil {
		qs.byName = map[string]*queue{}
	}
	q := qs.byName[work.Queue]
	if q == nil {
		q = &queue{seen: map[Position]bool{}}
		qs.byName[work.Queue] = q
	}
	if q.seen[work.Position] || len(q.seen) >= queueDepth {
		return
	}
	q.seen[work.Position], q.waiting = true, append(q.waiting, work)
	if q.running < queueWorkers {
		q.running++
		qs.workers.Go(func() {
			for work, ok := qs.take(q); ok; work, ok = qs.take(q) {
				qs.do(work)
			}
		})
	}
}

func (qs *queues) take(q *queue) (work Work, ok bool) {
	qs.mu.Lock()
	defer qs.mu.Unlock()
	if len(q.waiting) == 0 {
		q.running--
		return Work{}, false
	}
	work, q.waiting = q.waiting[0], q.waiting[1:]
	return work, true
}

func (qs *queues) wait() { qs.workers.Wait() }
