package subscription

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// Holding is something that is held for a time and paid for: the plan, or an add-on. All that
// renews, charges, credits or takes back paid time is written once, for a Holding.
type Holding struct {
	// Term is in force now, and is zero once the holding has lapsed. Ahead are the terms paid for after it.
	Term    Term    `json:"term,omitzero"`
	Ahead   []Term  `json:"ahead,omitempty"`
	Renewal Renewal `json:"renewal,omitzero"`
	// Attempt is the card charge whose outcome is not known yet. It blocks any other for this
	// holding, and Reserved is the credit that it counts on.
	Attempt  ident.RequestID `json:"attempt,omitempty"`
	Reserved money.Money     `json:"reserved,omitzero"`
}

func (h *Holding) dropAttempt() { h.Attempt, h.Reserved = "", money.Money{} }

// Renewal is what is to be paid for since paid time ran out. It outlives access, for late retries.
type Renewal struct {
	Choice
	Dunning
}

// Dunning tracks a period that began unpaid.
type Dunning struct {
	Since       time.Time `json:"since"`
	GraceEndsAt time.Time `json:"grace_ends_at"`
	// ChargeAt is when the card is next to be charged; zero if it is not to be.
	ChargeAt time.Time `json:"charge_at,omitzero"`
	Declined bool      `json:"declined,omitempty"`
	// GivenUp is the charge that an admin said had failed. It is looked for once more before the next is made.
	GivenUp ident.RequestID `json:"given_up,omitempty"`
}

// held is all that differs between the plan and an add-on.
type held interface {
	// holding is valid until an add-on next starts or ends, and is nil for one that has ended.
	holding() *Holding
	units() int64
	hasCard() bool
	// next is what the period after paid time would be, and whether there is to be one.
	next() (_ Choice, wanted bool)
	quoteRenewal(Choice, PricingContext) (Quote, error)
	// unitsLeft bound what the term in force is worth.
	unitsLeft() []portion

	// unpaidTerm says what is given until the next period is paid; the caller sets its dates.
	unpaidTerm(next Choice) Term
	advance(Term)
	startGrace()
	// lapse ends access because paid time has run out; revoke, because it was taken back.
	lapse()
	revoke()
	stopRenewal()
	// restore returns to a term that an upgrade had replaced.
	restore(Term)
}

// allHeld lists the plan, and then each add-on.
func (c *Change) allHeld() []held {
	all := []held{heldPlan{c}}
	for _, a := range c.Addons {
		all = append(all, heldAddon{c, a.ID})
	}
	return all
}

// heldOf returns what a quote pays for, or nil for an add-on that is not held.
func (c *Change) heldOf(q Quote) held {
	switch {
	case q.Kind != KindAddon:
		return heldPlan{c}
	case c.addon(q.Addon.Renews) != nil:
		return heldAddon{c, q.Addon.Renews}
	}
	return nil
}

// Owes reports whether a period has begun that is not paid.
func (h Holding) Owes() bool { return !h.Renewal.Since.IsZero() }

// chargeToCome reports whether a charge is planned or under way.
func (h Holding) chargeToCome() bool {
	return h.Owes() && (!h.Renewal.ChargeAt.IsZero() || h.Attempt != "")
}

// paidUp reports whether time that was bought or assigned is running.
func (h Holding) paidUp() bool {
	return !h.Term.Unpaid && (h.Term.Source == FromPayment || h.Term.Source == FromGrant)
}

// terms lists the one in force and those after it.
func (h Holding) terms() []Term { return append([]Term{h.Term}, h.Ahead...) }

// lastTerm is the term that ends latest.
func (h Holding) lastTerm() Term {
	if len(h.Ahead) > 0 {
		return h.Ahead[len(h.Ahead)-1]
	}
	return h.Term
}

// unused is the worth of the term in force from a time on, and of all the terms after it.
func (h Holding) unused(from time.Time, units ...portion) []Fund {
	funds := h.Term.unused(from, units...)
	for _, term := range h.Ahead {
		funds = append(funds, term.unused(term.Start)...)
	}
	return funds
}

// effect is what a payment of the full price would do now.
type effect int

const (
	startsNow effect = iota
	paysUnpaidPeriod
	followsPaidTime
	tooFarAhead
	needsUpgrade
	needsSchedule
)

// nextPeriod returns the time that a payment would buy. Time without access is never billed.
func (h Holding) nextPeriod(every period.Every, at time.Time, mostAhead int) (effect, PaidSpan) {
	if h.Term.Unpaid {
		if unpaid := periodFrom(h.Term.Anchor, h.Term.Start, every); unpaid.End.After(at) {
			return paysUnpaidPeriod, unpaid
		}
	}
	switch last := h.lastTerm(); {
	case !h.paidUp():
		return startsNow, firstPeriod(at, every)
	case len(h.Ahead) >= mostAhead:
		return tooFarAhead, PaidSpan{}
	default:
		return followsPaidTime, periodFrom(last.Anchor, last.End, every)
	}
}

// endTerm is the boundary at the end of a term.
func (c *Change) endTerm(h held) {
	switch t := h.holding(); {
	case t.Term.Unpaid:
		c.endUnpaidPeriod(h)
	case len(t.Ahead) > 0:
		next := t.Ahead[0]
		t.Ahead = t.Ahead[1:]
		h.advance(next)
	default:
		next, wanted := h.next()
		if charging := wanted && c.paysItself(h, next); charging || wanted && t.Term.GraceDays > 0 {
			c.startUnpaidPeriod(h, next, charging)
		} else {
			h.lapse()
		}
	}
}

// startUnpaidPeriod starts the next period unpaid: for a day at most while it is charged, or else as
// grace. Its price is fixed now. One that costs nothing is paid at once, so it waits for no sweep.
func (c *Change) startUnpaidPeriod(h held, next Choice, charging bool) {
	t, unpaid := h.holding(), h.unpaidTerm(next)
	ended := t.Term
	t.Renewal = Renewal{next, Dunning{Since: c.at, GraceEndsAt: c.at.Add(days(ended.GraceDays))}}
	unpaid.Unpaid, unpaid.PaidSpan = true, periodFrom(ended.Anchor, c.at, unpaid.Price.interval())
	if ended.Source == FromTrial {
		unpaid.Anchor = c.at
	}
	if unpaid.End = t.Renewal.GraceEndsAt; charging {
		unpaid.End, t.Renewal.ChargeAt = c.at.Add(chargeWindow), c.at
	}
	h.advance(unpaid)
	if q, free := c.freeRenewal(h, next); free {
		c.renewAtNoCost(q, c.ownPricing())
	} else if !charging {
		h.startGrace()
	}
}

// endUnpaidPeriod is called when the wait for a charge, or grace itself, is over.
func (c *Change) endUnpaidPeriod(h held) {
	if h.holding().Renewal.GraceEndsAt.After(c.at) {
		h.startGrace()
	} else {
		h.lapse()
	}
}
