package simulation_test

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// What orders and payments do to the model. Each is applied at the instant that the history gives it.

func (m *model) signUp(at time.Time) {
	switch module, _ := m.cat.Module(m.module); {
	case module.Signup.Trial != "":
		m.startTrial(module.Signup.Trial, at)
	case module.Signup.Plan != "":
		m.startFree(choose(m.cat, module.Signup.Plan, ""), at)
	}
}

func (m *model) startTrial(code catalog.PlanCode, at time.Time) {
	plan, _ := m.cat.Plan(code)
	t := m.onePeriod("trial", choose(m.cat, code, ""), at, at)
	t.end = at.Add(time.Duration(plan.TrialDays) * day)
	m.restart("trialing", t, at)
}

// startFree refills nothing, unless there was no access.
func (m *model) startFree(c choice, at time.Time) {
	t := m.endless("free", c, at)
	if m.onFreePlan() && m.now().every == c.every {
		t.anchor = m.now().anchor
	}
	if len(m.terms) == 0 {
		m.restart("active", t, at)
	} else {
		m.replace("active", t, at)
	}
}

func (m *model) assign(c choice, days int, at time.Time) {
	if c.price == "" {
		c = m.withAgreement(c) // only a listed price ends one that was agreed
	}
	t := m.onePeriod("grant", c, at, at)
	if plan, _ := m.cat.Plan(c.plan); days > 0 {
		t.end = at.Add(time.Duration(days) * day)
	} else if c.free && plan.IsPublic() {
		t = m.endless("free", c, at)
	}
	if !c.agreed && t.source == "grant" {
		t.displaced = m.renewing()
	}
	m.restart("active", t, at)
}

// renewing is the last paid term, with the plan that would follow it, at its listed price.
func (m *model) renewing() *term {
	if !m.live() || m.status == "canceled" {
		return nil
	}
	t := *m.last()
	if t.source != "paid" {
		return m.withSchedule(t.displaced)
	}
	next := cmp.Or(m.scheduled, m.owed.choice, t.choice)
	if t.follows = choose(m.cat, next.plan, next.price); !t.follows.priced && !t.follows.free {
		return nil
	}
	t.gracePlan = m.last().earned()
	return &t
}

// switchTo is a change of plan that was not paid for.
func (m *model) switchTo(c choice, at time.Time) error {
	switch {
	case c.free:
		m.startFree(c, at)
	case m.unpaid || m.now().source != "trial" && m.now().source != "grant":
		return fmt.Errorf("%s was given for nothing", c.plan)
	default:
		m.terms[0].choice, m.scheduled = c, choice{}
		m.agree(c)
		m.measure(at)
	}
	return nil
}

func (m *model) withdraw(time.Time) {
	if m.scheduled = (choice{}); m.unpaid {
		m.owed.choice = m.now().choice
	}
}

func (m *model) stopRenewal() {
	if m.status, m.owed = "canceled", (debt{}); !m.imposed {
		m.scheduled = choice{}
	}
}

func (m *model) cancel(at time.Time) {
	if m.stopRenewal(); m.unpaid {
		m.lapse("canceled", at)
	}
}

func (m *model) revoke(at time.Time) {
	m.agreed = choice{}
	if m.stopRenewal(); m.live() {
		m.lapse("canceled", at)
	}
}

func (m *model) reactivate(time.Time) {
	if m.status = "active"; m.now().source == "trial" {
		m.status = "trialing"
	}
}

// extend starts time that has run out again from now. In grace the period and its usage go on.
func (m *model) extend(days int, at time.Time) {
	more := time.Duration(days) * day
	if m.live() && !m.unpaid {
		m.last().end, m.last().extendedFrom = m.last().end.Add(more), sooner(m.last().extendedFrom, m.last().end)
		m.measure(at)
		return
	}
	old, put := m.ended, m.restart
	if old.anchor, old.start = at, at; m.unpaid {
		old, put = m.now(), m.replace
	}
	t := m.onePeriod(old.source, old.choice, at, at)
	t.anchor, t.start, t.end, t.extendedFrom = old.anchor, old.start, at.Add(more), at
	if t.source == "trial" {
		put("trialing", t, at)
	} else {
		put("active", t, at)
	}
}

// purchase is a payment for a plan that took effect.
type purchase struct {
	choice
	payment ident.PaymentID
	quoted  time.Time
	// early means that it was sold as following the time already paid for.
	early, byAdmin, keepsCanceled bool
	// byCredit means that credit paid for some of it, and leftCredit that some of the time it replaced became credit.
	byCredit, leftCredit, waived bool
	// late means that unused time was taken off, and that it was paid after its page's hour. It then runs from the quote.
	late bool
}

// buy returns the time that the payment should have bought. A prorated one starts when it was quoted, which is left zero.
func (m *model) buy(p purchase, at time.Time) (start, end time.Time, err error) {
	status, old := "active", m.now()
	if p.keepsCanceled && m.status == "canceled" {
		status = m.status
	}
	bought := func(anchor, start time.Time) term {
		t := m.onePeriod("paid", p.choice, anchor, start)
		t.payment, t.mixed = p.payment, p.byCredit
		if m.paidUp() && !p.early {
			t.mixed, t.replaced = true, slices.Clone(m.terms)
		}
		if p.leftCredit {
			t.replaced = nil
		}
		switch {
		case !p.waived || p.early:
		case old.source == "paid":
			t.gracePlan = old.earned()
		case m.onFreePlan():
			t.graceDays = 0
		case m.paidUp():
			t.gracePlan = m.last().earned() // assigned time, with a period paid after it
		}
		return t
	}
	module, _ := m.cat.Module(m.module)
	m.spentCredit = m.spentCredit || p.byCredit
	t := bought(at, at)
	switch {
	case m.unpaid && (p.plan == old.plan || p.plan == m.owed.plan && m.status != "grace"):
		t = bought(old.anchor, old.start)
		m.replace(status, t, at)
	case !m.paidUp():
		m.restart(status, t, at)
	case p.early:
		last := *m.last()
		if p.plan != last.plan && p.plan != m.scheduled.plan && p.plan != or(last.displaced).follows.plan {
			err = errors.New("a plan that is neither held nor scheduled was added to paid time")
		}
		if p.plan != last.plan || p.price != last.price || p.plan == m.scheduled.plan && p.price == m.scheduled.price {
			m.scheduled = choice{}
		}
		t = bought(last.anchor, last.end)
		m.status, m.terms = status, append(m.terms, t)
		m.agree(p.choice)
	case !p.byAdmin && !m.higher(p.plan, old.plan):
		err = errors.New("paid time was replaced by a plan that is no higher")
	case old.source == "paid" && p.every == old.every && !old.extended() && (p.byAdmin || module.Upgrade == catalog.Prorate):
		t.anchor, t.start, t.end = old.anchor, old.start, old.end
		if t.end.Sub(p.quoted) < time.Duration(t.graceDays)*day {
			t.gracePlan = old.earned()
		}
		m.replace(status, t, at)
		t.start = time.Time{}
	case p.late:
		t = bought(p.quoted, p.quoted)
		m.restart(status, t, at)
	default:
		m.restart(status, t, at)
	}
	return t.start, t.end, err
}

// earned is the plan that grace would be on.
func (t term) earned() choice { return cmp.Or(t.gracePlan, t.choice) }

// decline is the answer to the charge for a period that began no later than it was made.
func (m *model) decline(made, at time.Time) {
	if !reached(m.owed.since, made) {
		return
	}
	if m.owed.declined = true; m.unpaid {
		m.endLoan(at)
	} else if m.status == "expired" {
		m.status = "past_due"
	}
}

// withSchedule has a displaced term renew as what was scheduled during its gift.
func (m *model) withSchedule(displaced *term) *term {
	if displaced == nil || m.scheduled.plan == "" {
		return displaced
	}
	t := *displaced
	if t.follows = choose(m.cat, m.scheduled.plan, m.scheduled.price); !t.follows.priced && !t.follows.free {
		return nil
	}
	return &t
}
