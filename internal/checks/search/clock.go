package search

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/checks/accountant"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// lateBy outlasts every grace and retry of the worlds.
const lateBy = 8 * period.Day

var errSweepStuck = errors.New("work stays due however often the sweep runs")

// destination is the time that a word names: a number of days such as 10d, the end of access, or the
// next boundary that the account is shown, a second before or after it, or late after it.
func destination(word string, now time.Time, sight accountant.Sight) time.Time {
	if days, err := strconv.Atoi(strings.TrimSuffix(word, "d")); err == nil {
		return now.Add(time.Duration(days) * period.Day)
	}
	s := sight.Subscription
	if s == nil {
		return now
	}
	ends := []*time.Time{s.Access.Until}
	if word != "end" {
		ends = append(ends, s.PeriodEnd, s.PaidThrough)
		for _, f := range s.Usage {
			ends = append(ends, f.ResetsAt)
		}
		for _, a := range sight.Addons {
			ends = append(ends, a.EndsAt)
		}
	}
	var next time.Time
	for _, end := range ends {
		if end != nil && end.After(now) {
			next = period.Earliest(next, *end)
		}
	}
	if next.IsZero() {
		return now
	}
	return next.Add(map[string]time.Duration{"before": -time.Second, "after": time.Second, "late": lateBy}[word])
}

// wait moves the clock with a sweep whenever the subscription has work due, and one at the end.
func (s *stack) wait(until time.Time) error {
	s.journal.punctual = true
	for {
		next := s.rows.stored.Subscription.NextWork()
		if next.IsZero() || next.After(until) {
			next = until
		}
		s.now = period.Latest(s.now, next)
		if err := s.sweep(); err != nil || s.now.Equal(until) {
			return err
		}
	}
}

// sweep does what the due index would list, until that is nothing.
func (s *stack) sweep() error {
	const rounds = 8
	due := func(at time.Time) bool { return !at.IsZero() && !at.After(s.now) }
	s.journal.swept = true
	for range rounds {
		worked, known := false, len(s.journal.events)
		var err error
		for _, r := range s.rows.requests {
			if due(r.NextPollAt) {
				worked, err = true, errors.Join(err, s.billing.Poll(ctx, r.ID))
			}
		}
		if due(s.rows.stored.Subscription.NextWork()) {
			worked, err = true, errors.Join(err, s.billing.ProcessDue(ctx, target))
		}
		if err = errors.Join(err, s.email(s.journal.events[known:])); err != nil || !worked {
			return err
		}
	}
	return errSweepStuck
}
