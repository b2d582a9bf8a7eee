package search

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/checks/accountant"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// route is a run of purchases at one instant.
type route struct {
	// direct is where the account would be with its changes of tax status, and without its purchases.
	direct *node
	coupon catalog.CouponCode
	// rounding is how far, in minor units, its purchases may be from exact.
	rounding float64
}

// compareDirect buys at once the plan that a route ends on. If that gives the same plan for the same time, it must cost the same.
func (w *World) compareDirect(from *node, c command, m move) []accountant.Breach {
	switch r := from.route; {
	case c.name == "tax" && r != nil:
		if direct := w.apply(r.direct, c).to; direct != nil {
			m.to.route = &route{direct, r.coupon, r.rounding}
		}
		return nil
	case !c.buysPlan() || len(m.step.Documents) == 0 || m.step.Documents[0].Lines[0].Kind != "plan":
		return nil
	case m.step.Documents[0].Lines[0].PeriodStart.Before(from.now):
		return nil // it pays for grace, which another route may leave unpaid
	case r == nil || c.coupon != "" && r.coupon != "" && c.coupon != r.coupon:
		m.to.route = &route{&node{state: from.state, books: from.books, sight: from.sight}, c.coupon, w.roundingOf(m)}
		return nil
	}
	r, there := from.route, m.to.sight.Subscription
	c.price, c.coupon = there.Price.Code, cmp.Or(c.coupon, r.coupon, couponOf(m))
	m.to.route = &route{r.direct, c.coupon, r.rounding + w.roundingOf(m)}
	direct := w.apply(r.direct, c)
	if direct.to == nil || len(direct.step.Documents) == 0 || !sameCoupon(c.coupon, m, direct) ||
		!samePlace(direct.to.sight, m.to.sight) || math.Abs(w.cost(m.to)-w.cost(direct.to)) <= m.to.route.rounding+w.roundingOf(direct) {
		return nil
	}
	return []accountant.Breach{{Law: accountant.AnyRoute, Rule: "an upgrade costs other than buying directly", Detail: fmt.Sprintf(
		"%s has cost %s in all, and directly %s", there.Plan.Code, w.figure(w.cost(m.to)), w.figure(w.cost(direct.to)))}}
}

// sameCoupon is false where one of the runs was given a coupon that the other has no part in: one named in an
// earlier change, or that of the present period.
func sameCoupon(named catalog.CouponCode, runs ...move) bool {
	return !slices.ContainsFunc(runs, func(m move) bool { return couponOf(m) != "" && couponOf(m) != named })
}

func couponOf(m move) catalog.CouponCode {
	for _, line := range m.step.Documents[0].Lines {
		if line.Kind == "discount" {
			return catalog.CouponCode(*line.Code)
		}
	}
	return ""
}

// roundingOf bounds what a purchase rounds: a charge, a credit, their tax, the gateway's step, a remainder that it waives,
// and what a coupon for an amount keeps back from part of a period, which it counts as a whole one.
func (w *World) roundingOf(m move) float64 {
	bound := 2 + w.limits().Step
	for _, d := range m.step.Documents {
		if slices.ContainsFunc(d.Lines, func(l view.Line) bool { return l.Kind == "waived" }) {
			bound += w.limits().Minimum
		}
		for _, line := range d.Lines {
			if line.Kind != "discount" {
				continue
			}
			if coupon, _ := w.catalog.Coupon(catalog.CouponCode(*line.Code)); coupon.AmountOff != "" {
				bound += w.catalog.Money(coupon.AmountOff).Add(w.catalog.Money(line.Amount)).Minor()
			}
		}
	}
	return float64(bound)
}

func samePlace(a, b accountant.Sight) bool {
	x, y := a.Subscription, b.Subscription
	return x.Plan == y.Plan && *x.Price == *y.Price && stamp(x.PaidThrough) == stamp(y.PaidThrough) && stamp(x.PeriodStart) == stamp(y.PeriodStart) &&
		x.ScheduledChange == nil && y.ScheduledChange == nil && slices.EqualFunc(a.Addons, b.Addons, func(p, q view.Addon) bool {
		return p.Addon == q.Addon && p.Quantity == q.Quantity && stamp(p.EndsAt) == stamp(q.EndsAt)
	})
}

// cost is what an account is out of pocket, in minor units, credit and forfeits aside.
func (w *World) cost(n *node) float64 {
	return float64(n.till.kept.Sub(w.catalog.Money(n.sight.Subscription.Credit)).Minor()) - n.books.Forfeited()
}

func (w *World) figure(minor float64) money.Money {
	return money.FromMinor(int64(math.Round(minor)), w.catalog.Currency)
}

// compareRetry leaves to the saved card a period that was paid for by hand. It must cost the same.
func (w *World) compareRetry(from *node, c command, m move) []accountant.Breach {
	was := from.sight.Subscription
	if c.name != "buy" || c.coupon != "" || c.price != "" || was == nil || !was.AutoRenew || len(m.step.Documents) != 1 || w.Large {
		return nil
	}
	next := was.Plan.Code
	if was.ScheduledChange != nil {
		next = was.ScheduledChange.Plan
	}
	until := from.now
	if was.Access.Until != nil && was.Access.Allowed && *was.Access.Source != "fallback" {
		until = *was.Access.Until
	}
	working := from.state
	working.till.cards = payment.Succeeded
	if string(next) != c.subject {
		return nil
	}
	s, err := w.run(working, command{verb: verbs["wait"], until: until.Add(lateBy)})
	if err != nil {
		return nil // the search comes to that by itself
	}
	byHand := m.step.Documents[0]
	for _, d := range s.journal.documents {
		if retried := view.InvoiceOf(*d.Document); retried.Kind == "invoice" && retried.Lines[0].Kind == "plan" {
			apart := w.catalog.Money(retried.Total).Sub(w.catalog.Money(byHand.Total)).Minor()
			if *retried.Lines[0].Code != c.subject || !sameLength(retried.Lines[0], byHand.Lines[0]) || max(apart, -apart) < w.limits().Step {
				break
			}
			return []accountant.Breach{{Law: accountant.AnyRoute, Rule: "paying by hand costs other than the card's charge", Detail: fmt.Sprintf(
				"%s costs %s by hand, and %s on %s by card", c.subject, byHand.Total, retried.Total, stamp(&retried.IssuedAt))}}
		}
	}
	return nil
}

// sameLength reports whether two lines are for periods of one kind, give or take the lengths of months.
func sameLength(a, b view.Line) bool {
	return (a.PeriodEnd.Sub(*a.PeriodStart) - b.PeriodEnd.Sub(*b.PeriodStart)).Abs() <= 3*period.Day
}
