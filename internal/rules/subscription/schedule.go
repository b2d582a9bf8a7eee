package subscription

import (
	"cmp"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// ScheduledChange is a change of plan or price that has not begun.
type ScheduledChange struct {
	Choice
	At time.Time
	// Paid means that it can no longer be withdrawn.
	Paid bool
	// ByAdmin means that the store cannot withdraw it.
	ByAdmin bool
}

// ScheduledChange returns the change that waits, if there is one.
func (s Subscription) ScheduledChange() (ScheduledChange, bool) {
	for _, term := range s.Ahead {
		if !term.sameAs(s.Term.Choice) {
			return ScheduledChange{Choice: term.Choice, At: term.Start, Paid: true}, true
		}
	}
	if s.Term.Unpaid && s.Renewal.Plan != s.Term.Plan {
		return ScheduledChange{Choice: s.Renewal.Choice, At: s.Term.Start, ByAdmin: s.ScheduledByAdmin}, true
	}
	return ScheduledChange{Choice: s.Scheduled, At: s.lastTerm().End, ByAdmin: s.ScheduledByAdmin}, s.Scheduled.Plan != "" && s.Status != Canceled
}

func (c *Change) changeIsPaid(scheduled ScheduledChange) error {
	return fault.New(fault.Conflict, "The change to %s on %s is paid for, so it cannot be withdrawn or replaced; an upgrade now is still possible.",
		c.planName(scheduled.Plan), scheduled.At.Format(time.DateOnly))
}

// nextChoice is what the period after paid time would be, at the price that is held.
func (s Subscription) nextChoice() Choice {
	if s.Term.Unpaid {
		return s.Renewal.Choice
	}
	last := s.lastTerm()
	return cmp.Or(s.Scheduled, last.Displaced, last.Choice)
}

// NextPlan is the plan of the period after paid time.
func (s Subscription) NextPlan() catalog.PlanCode { return s.nextChoice().Plan }

func (c *Change) schedule(change PlanChange) {
	c.ScheduledByAdmin, c.NamedCoupon = change.byAdmin, change.coupon
	if c.Scheduled != change.Choice {
		c.Scheduled = change.Choice
		c.emit(Event{Type: ChangeScheduled, Plan: change.Plan, DueAt: change.EffectiveAt})
	}
}

// dropSchedule forgets the change that waits, with the coupon that was named in it.
func (c *Change) dropSchedule() {
	if c.Scheduled.Plan != "" {
		c.NamedCoupon = Discount{}
	}
	c.Scheduled, c.ScheduledByAdmin = Choice{}, false
}

// scheduleIsDue is called when paid time ends. An admin's terms then stand, whether or not they are paid.
func (c *Change) scheduleIsDue() {
	if c.ScheduledByAdmin && c.Scheduled.Plan != "" {
		c.keepAgreedPrice(c.Scheduled)
	}
	c.Scheduled = Choice{}
}

// keepsAdminsTerms refuses a store's order that would undo or put off the change that an admin scheduled.
func (c *Change) keepsAdminsTerms(byAdmin bool) error {
	if c.ScheduledByAdmin && !byAdmin {
		return fault.New(fault.Conflict, "An admin has scheduled the change to %s, so only an admin can withdraw or replace it; an upgrade now is still possible.",
			c.planName(c.nextChoice().Plan))
	}
	return nil
}

// WithdrawChange drops the scheduled change. With none waiting it does nothing, so a retry is safe.
func (c *Change) WithdrawChange(byAdmin bool) error {
	scheduled, ok := c.ScheduledChange()
	switch {
	case !c.Exists():
		return fault.New(fault.NoActiveSubscription, "There is no subscription, so no change is scheduled.")
	case !ok:
		return nil
	case scheduled.Paid:
		return c.changeIsPaid(scheduled)
	}
	if err := c.keepsAdminsTerms(byAdmin); err != nil {
		return err
	}
	if c.Term.Unpaid {
		c.Renewal.Choice, c.NamedCoupon = c.Term.Choice, Discount{}
		c.keepAgreedPrice(c.Term.Choice)
	}
	c.dropSchedule()
	c.emit(Event{Type: ChangeWithdrawn, Plan: scheduled.Plan})
	return nil
}

// putsOffSchedule reports whether paying for a choice would buy the next period on other terms than those that wait.
func (c *Change) putsOffSchedule(choice Choice, effect effect) bool {
	return effect != startsNow && !choice.sameAs(c.nextChoice()) && !choice.sameAs(c.migrated(c.nextChoice()))
}

// adminChangedTerms reports whether an agreed price or an admin's change now stands against a choice that was quoted.
func (c *Change) adminChangedTerms(quoted Choice, effect effect) bool {
	now, _ := c.choose(Order{Plan: quoted.Plan, Price: quoted.Price.Code})
	return (quoted.Price.Custom || now.Price.Custom) && now != quoted || c.ScheduledByAdmin && c.putsOffSchedule(quoted, effect)
}

// unpay follows the reversal of a payment that did not buy the term in force. A change that an admin
// scheduled waits again if its prepaid term is lost, and a gift leads back to no plan.
func (c *Change) unpay(lost []Term) {
	if i := slices.IndexFunc(lost, func(t Term) bool { return t.ByAdmin }); i >= 0 && !c.ScheduledByAdmin {
		c.Scheduled, c.ScheduledByAdmin = lost[i].Choice, true
	}
	if len(lost) > 0 && c.lastTerm().Displaced.Plan == "" {
		c.keepAgreedPrice(c.lastTerm().Choice)
	} else if len(lost) == 0 && c.Term.Displaced.Plan != "" {
		c.Term.Displaced, c.Term.GraceOn, c.Term.GraceDays = Choice{}, Choice{}, 0
	}
}
