package subscription

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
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

// interval is the length of a period: a month where there is no price.
func (p Price) interval() period.Every {
	if p.Exists() {
		return p.Every
	}
	return period.Month
}

// Choice is a plan at a price.
type Choice struct {
	Plan  catalog.PlanCode `json:"plan"`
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
	// Funds cap what unused time is worth, and say whose invoices to credit. Oldest first.
	Funds []Fund `json:"funds,omitempty"`
	// GraceDays is the policy at the time of purchase, so that settling late gives the same answer.
	GraceDays int `json:"grace_days,omitempty"`
}

// Fund is the part of one payment that paid for a span, as the catalog states prices.
type Fund struct {
	Payment ident.PaymentID `json:"payment"`
	Amount  money.Money     `json:"amount"`
	Tax     invoice.Tax     `json:"tax,omitzero"`
}

// Term is one plan for one span of time. A free or a fallback term has no end.
type Term struct {
	Source Source `json:"source"`
	Choice
	PaidSpan
	// Unpaid marks a period that has begun but is not paid: during grace, or while a charge is awaited.
	// Its End is when access stops if no payment comes.
	Unpaid   bool             `json:"unpaid,omitempty"`
	Fallback catalog.PlanCode `json:"fallback,omitempty"`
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

// periodAt returns the period that holds at. Bought time and trials are one period; the rest roll.
// So does an extension of bought time, whose last period takes in what is too short to be another.
func (t Term) periodAt(at time.Time) period.Span {
	if t.Unpaid {
		span := periodFrom(t.Anchor, t.Start, t.Price.interval()).Span
		span.End = period.Latest(span.End, t.End)
		return span
	}
	if t.Source == FromPayment && !t.extended() || t.Source == FromTrial {
		return t.Span
	}
	span := t.Price.interval().Containing(t.Anchor, at)
	if t.Source == FromPayment && t.Price.interval().Containing(t.Anchor, span.End).End.After(t.End) {
		span.End = t.End
	}
	span.End = period.Earliest(span.End, t.End)
	return span
}

// monthAt returns the month that holds at. It runs on into a renewal that keeps the anchor, so a
// 30-day price does not reset a monthly quota twice.
func (t Term) monthAt(at time.Time) period.Span {
	span := period.Month.Containing(t.Anchor, at)
	renewsInStep := t.Source == FromPayment && periodFrom(t.Anchor, t.End, t.Price.interval()).Anchor.Equal(t.Anchor)
	if !t.Unpaid && !renewsInStep {
		span.End = period.Earliest(span.End, t.End)
	}
	return span
}

// unused returns what the time from at onwards is worth, by the second.
func (s PaidSpan) unused(at time.Time) []Fund {
	paid := period.Span{Start: s.Start, End: period.Earliest(s.PaidEnd, s.End)}
	worth, _ := splitFunds(s.Funds, s.Paid.Share(paid.SecondsLeft(at), paid.Seconds()))
	return worth
}

func (s PaidSpan) fundedBy(paymentID ident.PaymentID) bool {
	return slices.ContainsFunc(s.Funds, func(f Fund) bool { return f.Payment == paymentID })
}

// refunded lowers the span's worth by the share of a payment that went back.
func (s PaidSpan) refunded(paymentID ident.PaymentID, amount money.Money) PaidSpan {
	before := sumFunds(s.Funds)
	s.Funds = slices.Clone(s.Funds)
	for i, fund := range s.Funds {
		if fund.Payment == paymentID {
			gross := fund.Tax.On(fund.Amount).Total
			s.Funds[i].Amount = fund.Amount.Share(max(0, gross.Sub(amount).Minor()), gross.Minor())
		}
	}
	if before.IsPositive() {
		s.Paid = s.Paid.Share(sumFunds(s.Funds).Minor(), before.Minor())
	}
	return s
}

func sumFunds(funds []Fund) money.Money {
	var sum money.Money
	for _, fund := range funds {
		sum = sum.Add(fund.Amount)
	}
	return sum
}

// splitFunds takes up to amount from the funds, newest first, and returns that and the rest.
func splitFunds(funds []Fund, amount money.Money) (taken, rest []Fund) {
	for _, fund := range slices.Backward(funds) {
		part := money.Min(fund.Amount, amount)
		amount = amount.Sub(part)
		if part.IsPositive() {
			taken = slices.Insert(taken, 0, Fund{fund.Payment, part, fund.Tax})
		}
		if fund.Amount = fund.Amount.Sub(part); fund.Amount.IsPositive() {
			rest = slices.Insert(rest, 0, fund)
		}
	}
	return taken, rest
}

// unusedAhead is the worth of the periods that have not begun.
func (c *Change) unusedAhead() []Fund {
	var funds []Fund
	for _, term := range c.Ahead {
		funds = append(funds, term.unused(c.at)...)
	}
	return funds
}

// unusedTime is the worth of all the paid time that is left.
func (c *Change) unusedTime() []Fund { return append(c.Term.unused(c.at), c.unusedAhead()...) }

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

// restart puts a term in force in fresh periods: every quota resets.
func (c *Change) restart(term Term) {
	c.enterTerm(term, catalog.EachPeriod, catalog.EachMonth)
}

// advance moves on to the next period. The month resets with it only if the anchor moves.
func (c *Change) advance(term Term) {
	if c.Term.Anchor.Equal(term.Anchor) && c.at.Before(c.Month.End) {
		c.enterTerm(term, catalog.EachPeriod)
	} else {
		c.restart(term)
	}
}

// enterTerm puts a term in force and resets the named windows. The others keep their usage.
func (c *Change) enterTerm(term Term, resets ...catalog.Resets) {
	before := c.Term
	c.Term = term
	for _, kind := range resets {
		c.resetWindow(kind)
	}
	if c.HasAccess() {
		c.Period.End, c.Month.End = term.periodAt(c.at).End, term.monthAt(c.at).End
	}
	if before.Plan != term.Plan {
		c.fitAddonsToPlan(before.Plan)
	}
	if slices.Contains(resets, catalog.EachPeriod) {
		c.endPacks()
	}
}

// resetWindow closes a window and opens the next, whose end the caller sets.
func (c *Change) resetWindow(kind catalog.Resets) {
	window := &c.Period
	if kind == catalog.EachMonth {
		window = &c.Month
	}
	if _, closed := c.Closed[kind]; !closed {
		c.Closed[kind] = period.Span{Start: window.Start, End: c.at}
	}
	*window = Window{Serial: window.Serial + 1}
	if c.HasAccess() {
		window.Start = c.at
	}
	c.Marks = slices.DeleteFunc(c.Marks, func(m Mark) bool {
		feature, _ := c.catalog.Feature(m.Feature)
		return (feature.Resets == catalog.EachMonth) == (kind == catalog.EachMonth)
	})
}

// replaceTerms is called when a purchase or an admin replaces the terms: whatever waited is dropped.
func (c *Change) replaceTerms(status Status, choice Choice) {
	c.TermsVersion++
	c.Status, c.CanceledAt, c.Revoked = status, time.Time{}, false
	c.Ahead, c.Scheduled, c.Renewal, c.Pending = nil, Choice{}, Renewal{}, Pending{}
	c.keepAgreedPrice(choice)
	if c.StartedAt.IsZero() {
		c.StartedAt = c.at
	}
}

// keepAgreedPrice keeps a custom price until the account takes any other.
func (c *Change) keepAgreedPrice(choice Choice) {
	c.Agreed = Choice{}
	if choice.Price.Custom {
		c.Agreed = choice
	}
}
