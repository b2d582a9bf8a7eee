package subscription

import (
	"slices"
	"time"
)

type reminder struct {
	at    time.Time
	event Event
}

// reminders lists the notices that are true now and have not been sent, each kind in time order.
func (s Subscription) reminders() []reminder {
	var all []reminder
	remind := func(e Event, daysBefore ...int) {
		for _, n := range daysBefore {
			if at := e.DueAt.Add(-days(n)); at.After(s.RemindedAt) {
				all = append(all, reminder{at, e})
			}
		}
	}
	switch next := s.nextChoice(); {
	case s.Status == Grace:
		remind(Event{Type: GraceEnding, DueAt: s.Term.End}, 1)
	case s.Status == Trialing && s.onTrial():
		remind(Event{Type: TrialEnding, DueAt: s.Term.End}, 3)
	case s.Status == Active && s.paidUp() && !s.HasCard() && next.Price.Amount.IsPositive() && (s.lastTerm().Source == FromPayment || next.Price.Custom || s.Scheduled.Plan != ""):
		remind(Event{Type: RenewalDue, DueAt: s.lastTerm().End, Plan: next.Plan}, 7, 1)
	}
	for _, addon := range s.Addons {
		if addon.Renews() && addon.Unpaid.Since.IsZero() && s.HasAccess() && !s.HasCard() {
			remind(Event{Type: RenewalDue, DueAt: addon.paidThrough(), Addon: &addon}, 7, 1)
		}
	}
	return all
}

// Remind emits the reminders that are due. Of two about the same thing, only one is sent.
func (c *Change) Remind() {
	var due []Event
	for _, r := range c.reminders() {
		same := func(e Event) bool { return e.Type == r.event.Type && e.Addon == r.event.Addon }
		if c.reached(r.at) && !slices.ContainsFunc(due, same) {
			due = append(due, r.event)
		}
	}
	for _, e := range due {
		c.RemindedAt = c.at
		c.emit(e)
	}
}
