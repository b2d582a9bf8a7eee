package sweep

import (
	"sync"
	"time"
)

const (
	laneWorkers = 4
	// laneDepth bounds what one sweep queues for a lane, and laneTime how long it goes on starting that
	// work. What is left stays due for the next sweep.
	laneDepth = 5_000
	laneTime  = time.Minute
)

// lanes runs the work of each lane beside the sweep, and never makes the sweep wait.
type lanes struct {
	do func(Work)

	mu      sync.Mutex
	byName  map[string]*lane
	workers sync.WaitGroup
}

type lane struct {
	queue   []Work
	seen    map[Position]bool // a later round lists again what is still queued
	running int
}

func (ls *lanes) add(work Work) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if ls.byName == nil {
		ls.byName = map[string]*lane{}
	}
	l := ls.byName[work.Lane]
	if l == nil {
		l = &lane{seen: map[Position]bool{}}
		ls.byName[work.Lane] = l
	}
	if l.seen[work.Position] || len(l.seen) >= laneDepth {
		return
	}
	l.seen[work.Position], l.queue = true, append(l.queue, work)
	if l.running < laneWorkers {
		l.running++
		ls.workers.Go(func() {
			for work, ok := ls.take(l); ok; work, ok = ls.take(l) {
				ls.do(work)
			}
		})
	}
}

func (ls *lanes) take(l *lane) (work Work, ok bool) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if len(l.queue) == 0 {
		l.running--
		return Work{}, false
	}
	work, l.queue = l.queue[0], l.queue[1:]
	return work, true
}

func (ls *lanes) wait() { ls.workers.Wait() }
