package subscription

import (
	"cmp"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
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
	case s.Status == Active && s.paidUp() && !s.HasCard() && next.Price.Amount.IsPositive() && s.leadsOn():
		remind(Event{Type: RenewalDue, DueAt: s.lastTerm().End, Plan: next.Plan}, 7, 1)
	}
	for _, addon := range s.Addons {
		if addon.recurs() && !addon.Owes() && s.HasAccess() && !s.HasAnyCard() {
			remind(Event{Type: RenewalDue, DueAt: addon.lastTerm().End, Addon: &addon}, 7, 1)
		}
	}
	return all
}

// leadsOn reports whether a period to pay for follows the last term, which after a gift it need not.
func (s Subscription) leadsOn() bool {
	last := s.lastTerm()
	return last.Source == FromPayment || last.Price.Custom || cmp.Or(s.Scheduled, last.Displaced).Plan != ""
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
	if q, err := c.PaymentByLink(addon, c.caller.Pricing.TaxStatus); err == nil && !q.NeedsGateway() {
		return false
	}
	then, id := c.whenDue(addon), cmp.Or(addon, &Addon{}).ID
	return !slices.ContainsFunc(then.Payments, func(p Payment) bool { return p.Addon == id && p.CreatedAt.Equal(then.now) })
}

// PaymentByLink prices what MustPay is about, with only the credit that nothing else will have taken by then.
func (c *Change) PaymentByLink(addon *Addon, status invoice.TaxStatus) (Quote, error) {
	now := c.scratch()
	if then := c.whenDue(addon); then.CreditHeld().Less(c.CreditHeld()) {
		now.Credit = then.Credit
	}
	if addon == nil {
		return now.NextPayment(status)
	}
	return now.QuoteAddonRenewal(addon.ID, c.PricingFor(status))
}

// whenDue runs time on, on a copy, until an add-on or with nil the plan has fallen due. Whether credit
// will reach depends on what falls due before.
func (c *Change) whenDue(addon *Addon) *Change {
	then := c.scratch()
	if then.now = c.RenewsAt(); addon != nil {
		then.now = cmp.Or(c.addon(addon.ID), addon).lastTerm().End
	}
	then.passDueBoundaries()
	return then
}
