package subscription

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

type reminder struct {
	at    time.Time
	event Event
}

// reminders lists the notices that may be wanted and have not been sent, each kind in time order.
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
	case !s.FreeUntil.IsZero() && s.onFreePlan() && !s.HasCard():
		remind(Event{Type: RenewalDue, DueAt: s.FreeUntil, Plan: s.Term.Plan}, 7, 1)
	case s.Status == Active && s.paidUp() && !s.HasCard() && next.Price.Amount.IsPositive() && (s.lastTerm().Source == FromPayment || next.Price.Custom || next != s.lastTerm().Choice):
		remind(Event{Type: RenewalDue, DueAt: s.lastTerm().End, Plan: next.Plan}, 7, 1)
	}
	for _, addon := range s.Addons {
		if addon.recurs() && !addon.Owes() && s.HasAccess() && !s.HasAnyCard() {
			remind(Event{Type: RenewalDue, DueAt: addon.lastTerm().End, Addon: &addon}, 7, 1)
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
		if c.RemindedAt = c.at; e.Type != RenewalDue || c.MustPay(e.Addon) {
			c.emit(e)
		}
	}
}

// MustPay reports whether the next period, of an add-on or with nil of the plan, waits for the store to pay by link.
func (c *Change) MustPay(addon *Addon) bool {
	var h held = heldPlan{c}
	if addon != nil {
		h = heldAddon{c, addon.ID}
	}
	if h.holding() == nil {
		return false
	}
	if next, wanted := h.next(); !wanted || !next.Price.Amount.IsPositive() || h.hasCard() {
		return false
	}
	// Whether credit will reach depends on what falls due before, so time is run on, on a copy.
	then, id := c.scratch(), ident.AddonID("")
	if then.now = c.RenewsAt(); addon != nil {
		then.now, id = h.holding().lastTerm().End, addon.ID
	}
	for _, due := then.DueBoundary(); due; _, due = then.DueBoundary() {
		then.PassBoundary(c.catalog)
	}
	return !slices.ContainsFunc(then.Payments, func(p Payment) bool { return p.Addon == id && p.CreatedAt.Equal(then.now) })
}
