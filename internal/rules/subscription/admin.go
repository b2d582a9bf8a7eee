package subscription

import (
	"cmp"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// Length is how long something is given for: a number of days, or until a time, or by default.
type Length struct {
	Days   int
	EndsAt time.Time
}

// endAfter returns the zero time for the default length.
func (c *Change) endAfter(l Length) (time.Time, error) {
	end := period.Instant(l.EndsAt)
	switch {
	case l.Days > 0 && !end.IsZero():
		return end, fault.Invalid("ends_at", "give days or ends_at, not both")
	case l.Days > 0:
		return c.at.Add(days(l.Days)), nil
	}
	return end, c.checkEnd("ends_at", end)
}

// checkEnd refuses an end that has passed or is too far off. The zero time is no end.
func (c *Change) checkEnd(location string, end time.Time) error {
	const longest = 100
	if c.reached(end) || end.After(c.at.AddDate(longest, 0, 0)) {
		return fault.Invalid(location, "must be after %s, and within %d years", c.at.Format(time.RFC3339), longest)
	}
	return nil
}

// Assign puts a plan in force without payment, in fresh periods. Paid time that it replaces becomes
// credit. By default it lasts one period, or for ever if the plan is public and free.
func (c *Change) Assign(o Order, length Length) error {
	o.ByAdmin = true
	choice, err := c.choose(o)
	if err != nil {
		return err
	}
	end, err := c.endAfter(length)
	if err != nil {
		return err
	}
	if o.CustomAmount == "" {
		choice = cmp.Or(c.withoutAgreement(choice), choice)
	}
	term := c.newTerm(FromGrant, choice, firstPeriod(c.at, choice.Price.interval()))
	if plan, _ := c.catalog.Plan(choice.Plan); !end.IsZero() {
		term.End = end
	} else if plan.IsPublic() && choice.Price.isFree() {
		term = c.endlessTerm(FromFreePlan, choice)
	}
	gift, listed := term.Source == FromGrant && !choice.Price.agreed(), choice.Price.Exists() && !choice.Price.Custom
	if gift {
		term = c.displacing(term, listed)
	}
	c.changeAndEmit(Event{Type: Assigned}, func() {
		agreed := c.Agreed
		c.endTermsEarly()
		c.replaceTerms(Active, choice)
		if gift && !listed {
			c.Agreed = agreed
		}
		c.restart(term)
	})
	return nil
}

// displacing gives a gift the paid plan that is to renew after it, with that plan's grace.
func (c *Change) displacing(gift Term, endsAgreement bool) Term {
	last, next := c.lastTerm(), c.nextChoice()
	if c.Status == Canceled || last.Source != FromPayment && last.Displaced.Plan == "" {
		return gift
	}
	if endsAgreement {
		next = c.withoutAgreement(next)
	}
	if gift.Displaced = next; next.Plan != "" {
		gift.GraceOn, gift.GraceDays = last.graceChoice(), last.GraceDays
		if gift.GraceOn.Plan == next.Plan {
			gift.GraceOn = next
		}
		if last.Unpaid {
			gift.GraceDays = c.module.GraceDays
		}
	}
	return gift
}

// withoutAgreement puts the list price in place of a custom one. It is zero if the plan lists none.
func (c *Change) withoutAgreement(choice Choice) Choice {
	plan, _ := c.catalog.Plan(choice.Plan)
	if !choice.Price.Custom {
		return choice
	}
	for _, code := range []catalog.PriceCode{choice.Price.Code, ""} {
		if listed := c.atListPrice(plan, code); listed.Price.Exists() && !plan.ContactSales {
			return listed
		}
	}
	return Choice{}
}

// Extend adds days to a trial or to paid time. Time that has run out starts again from now.
func (c *Change) Extend(n int) error {
	switch {
	case c.Term.Source == FromFreePlan:
		return fault.New(fault.Conflict, "%s is a free plan, which never ends; assign another plan instead.", c.planName(c.Term.Plan))
	case !c.HasOwnPlan() && (c.Ended.Source == "" || c.Status == Canceled):
		return fault.New(fault.NoActiveSubscription, "%s and has no time to extend; assign a plan instead.", c.statusText())
	}
	c.changeAndEmit(Event{Type: Extended}, func() {
		c.TermsVersion++
		switch {
		case len(c.Ahead) > 0:
			c.Ahead[len(c.Ahead)-1].extend(days(n))
		case c.HasOwnPlan() && !c.Term.Unpaid:
			term := c.Term
			term.extend(days(n))
			c.enterTerm(term)
		default:
			c.reopenTerm(c.at.Add(days(n)))
		}
		if c.onTrial() {
			c.TrialEndsAt = c.Term.End
		}
	})
	return nil
}

// reopenTerm gives time, unpaid, on the plan that ran out. In grace the period and its usage go on,
// and a change that was due waits for the new end.
func (c *Change) reopenTerm(end time.Time) {
	old, span, put := c.Ended, PaidSpan{Anchor: c.at, Span: period.Span{Start: c.at, End: end}}, c.restart
	if c.HasOwnPlan() {
		old, put = c.Term, func(t Term) { c.enterTerm(t) }
		span.Anchor, span.Start = old.Anchor, old.Start
	}
	span.PaidEnd = span.Start
	status := Active
	if old.Source == FromTrial {
		status = Trialing
	}
	term := c.newTerm(old.Source, old.Choice, span)
	next, byAdmin, coupon, agreed := c.Renewal.Choice, c.ScheduledByAdmin, c.NamedCoupon, c.Agreed
	waits := c.Term.Unpaid && next != old.Choice
	c.replaceTerms(status, old.Choice)
	if c.NamedCoupon, c.Agreed = coupon, agreed; waits {
		c.Scheduled, c.ScheduledByAdmin = next, byAdmin
	}
	put(term)
}
