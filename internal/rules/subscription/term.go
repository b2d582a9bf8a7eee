package subscription

import (
	"cmp"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// Source is the ground on which an account has access.
type Source string

// The sources.
const (
	FromTrial    Source = "trial"
	FromPayment  Source = "paid"
	FromGrant    Source = "grant"
	FromFreePlan Source = "free"
	FromFallback Source = "fallback"
)

// Price is a price as the subscriber took it, which later edits of the catalog leave alone.
type Price struct {
	Code   catalog.PriceCode `json:"code,omitempty"`
	Amount money.Money       `json:"amount"`
	Every  period.Every      `json:"every,omitzero"`
	// Revision is the catalog that it was taken from; a later migration replaces it.
	Revision int64 `json:"revision,omitempty"`
	Custom   bool  `json:"custom,omitempty"`
}

// Exists is false for a plan that has no price.
func (p Price) Exists() bool { return !p.Every.IsZero() }

func (p Price) isFree() bool { return p.Exists() && p.Amount.IsZero() }

// agreed reports whether an admin set the price. A zero one is a gift, which leaves no price behind.
func (p Price) agreed() bool { return p.Custom && p.Amount.IsPositive() }

// interval is the length of a period: a month where there is no price.
func (p Price) interval() period.Every {
	if p.Exists() {
		return p.Every
	}
	return period.Month
}

// Choice is a plan at a price. An add-on's has only the price.
type Choice struct {
	Plan  catalog.PlanCode `json:"plan,omitempty"`
	Price Price            `json:"price,omitzero"`
}

func (c Choice) sameAs(o Choice) bool { return c.Plan == o.Plan && c.Price.Code == o.Price.Code }

// PaidSpan is a span of time and the money that stands behind it.
type PaidSpan struct {
	period.Span
	// Anchor is what boundaries are counted from.
	Anchor time.Time `json:"anchor,omitzero"`
	// PaidEnd is set once an admin has extended the span, to where the time that was paid for ends.
	PaidEnd time.Time `json:"paid_end,omitzero"`
	// Paid is the rate for the whole span, less any extension, after discounts and as the catalog states prices.
	Paid money.Money `json:"paid,omitzero"`
	// Funds cap what unused time is worth, and say whose invoices to credit.
	Funds []Fund `json:"funds,omitempty"`
	// GraceDays is the policy at the time of purchase, so that settling late gives the same answer.
	GraceDays int `json:"grace_days,omitempty"`
}

// Term is one plan or add-on for one span of time. A free or a fallback term has no end.
type Term struct {
	Source Source `json:"source"`
	Choice
	PaidSpan
	// Unpaid marks a period that has begun but is not paid: during grace, or while a charge is awaited.
	// Its End is when access stops if no payment comes.
	Unpaid   bool             `json:"unpaid,omitempty"`
	Fallback catalog.PlanCode `json:"fallback,omitempty"`

	// Payment bought the term, with that Discount; Waived means that some of its price was let off.
	Payment  ident.PaymentID `json:"payment,omitempty"`
	Discount Discount        `json:"discount,omitzero"`
	Waived   bool            `json:"waived,omitempty"`
	// ByAdmin marks the prepaid term of a change that an admin scheduled.
	ByAdmin bool `json:"by_admin,omitempty"`
	// GraceOn is the plan of the grace that follows, where too little was paid for this one.
	GraceOn Choice `json:"grace_on,omitzero"`
	// Displaced is the paid plan that renews when a gift ends.
	Displaced Choice `json:"displaced,omitzero"`
	// CountedCoupon and Resumed say that an upgrade used one of its coupon's periods, and undid a cancellation.
	CountedCoupon bool `json:"counted_coupon,omitempty"`
	Resumed       bool `json:"resumed,omitempty"`
	// Replaced are the terms that an upgrade took the place of, which come back if it is undone.
	Replaced []Term `json:"replaced,omitempty"`
}

// firstPeriod returns the first period of a new anchor.
func firstPeriod(at time.Time, every period.Every) PaidSpan {
	return PaidSpan{Anchor: at, Span: every.Containing(at, at)}
}

// periodFrom returns the period that begins at start, keeping the anchor if start is one of its boundaries.
func periodFrom(anchor, start time.Time, every period.Every) PaidSpan {
	if next := every.Containing(anchor, start); next.Start.Equal(start) {
		return PaidSpan{Anchor: anchor, Span: next}
	}
	return firstPeriod(start, every)
}

func (s PaidSpan) extended() bool { return !s.PaidEnd.IsZero() }

// extend adds time that nobody paid for.
func (s *PaidSpan) extend(by time.Duration) {
	s.PaidEnd, s.End = period.Earliest(s.PaidEnd, s.End), s.End.Add(by)
}

// newTerm stamps a term with the policies now in force.
func (c *Change) newTerm(source Source, choice Choice, span PaidSpan) Term {
	if source == FromPayment {
		span.GraceDays = c.module.GraceDays
	}
	return Term{Source: source, Choice: choice, PaidSpan: span, Fallback: c.module.FallbackPlan}
}

func (c *Change) endlessTerm(source Source, choice Choice) Term {
	return c.newTerm(source, choice, PaidSpan{Anchor: c.at, Span: period.Span{Start: c.at}})
}

// replaceTerms is called when a purchase or an admin replaces the terms: whatever waited is dropped.
func (c *Change) replaceTerms(status Status, choice Choice) {
	c.TermsVersion++
	c.Status, c.CanceledAt, c.Revoked = status, time.Time{}, false
	c.Ahead, c.Renewal, c.Pending = nil, Renewal{}, Pending{}
	c.dropSchedule()
	c.NamedCoupon = Discount{}
	c.keepAgreedPrice(choice)
	if c.StartedAt.IsZero() {
		c.StartedAt = c.at
	}
}

// keepAgreedPrice keeps a custom price until the account takes any other.
func (c *Change) keepAgreedPrice(choice Choice) {
	c.Agreed = Choice{}
	if choice.Price.agreed() {
		c.Agreed = choice
	}
}

// graceChoice is the plan that grace after the term is given on.
func (t Term) graceChoice() Choice { return cmp.Or(t.GraceOn, t.Choice) }

// mostUndone is how many upgrades, one on another, can be undone. It bounds the stored size.
const mostUndone = 4

// remaining returns the terms that have time left, remembering no more than depth upgrades.
func remaining(terms []Term, at time.Time, depth int) (left []Term) {
	for _, t := range terms {
		if depth > 0 && t.End.After(at) {
			t.Replaced = remaining(t.Replaced, at, depth-1)
			left = append(left, t)
		}
	}
	return left
}
