package accountant

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// heldPrice is a price, other than today's list price, that the account may have a right to.
type heldPrice struct {
	plan   catalog.PlanCode
	every  period.Every
	amount amount
	agreed bool
	// until is when it was migrated. A period that had fallen due by then keeps it.
	until time.Time
}

// noteChoice remembers a plan whose price the account may come to hold.
func (b *Books) noteChoice(plan catalog.PlanCode) {
	if at, known := slices.BinarySearch(b.chosen, plan); !known && plan != "" {
		b.chosen = slices.Insert(slices.Clone(b.chosen), at, plan)
	}
}

// followCatalog takes in a new revision. The prices that it replaces stay open to an account that has
// taken or scheduled the plan, until that is migrated.
func (r *review) followCatalog() {
	if r.Catalog == nil {
		return
	}
	old := r.terms
	r.terms.revision = r.Catalog
	for _, f := range r.usage() {
		if old.feature(f.Code).Resets != r.terms.feature(f.Code).Resets {
			r.rewindowed = deref(f.ResetsAt)
		}
	}
	for _, code := range r.chosen {
		for _, price := range old.plan(code).Prices {
			r.prices = append(r.prices, heldPrice{plan: code, every: price.Every, amount: old.read(price.Amount)})
		}
	}
	for code, migration := range r.Catalog.Migrations {
		if migration.Revision != r.Catalog.Number {
			continue
		}
		for i, p := range r.prices {
			if p.plan == code && !p.agreed && p.until.IsZero() {
				r.prices[i].until = r.at
			}
		}
		if !r.terms.isFree(code) {
			r.endFreePlans(code)
		}
	}
}

// agreePrice notes what an admin's order does to agreed prices. A gift at no price leaves none behind.
func (r *review) agreePrice() {
	assigned := r.happened("subscription.assigned") && (r.Order.Amount == "" || number(r.Order.Amount) > 0)
	replaced := r.Order.Amount != "" && r.happened("subscription.plan_changed")
	if assigned || replaced || len(r.balance.revocations) > 0 && deref(r.seen.Subscription).Status != "grace" {
		r.prices = slices.DeleteFunc(r.prices, func(p heldPrice) bool { return p.agreed })
	}
	if agreed := r.terms.read(r.Order.Amount); agreed > 0 {
		for _, price := range r.terms.plan(r.Order.Plan).Prices {
			r.prices = append(r.prices, heldPrice{plan: r.Order.Plan, every: price.Every, amount: agreed, agreed: true})
		}
	}
}

// checkPrice wants a new quote to be at a price that is listed, held or agreed, for a whole period or
// for the rest of the current one, and nothing waived but by an admin or under the gateway's minimum.
func (r *review) checkPrice(q view.UpgradeRequest) {
	if len(q.Lines) == 0 {
		return
	}
	line, write := q.Lines[0], r.terms.write
	asked, bought := r.terms.read(line.Amount), spanOf(line)
	if waived := -r.terms.sum(q.Lines, "waived"); !r.Order.Waive && waived > 0 && waived >= amount(max(r.terms.gateway.Minimum, r.terms.gateway.Step)) {
		r.breach(NothingFree, "a sum is waived that nobody waived", "%s of %s", write(waived), line.Amount)
	}
	if q.Addon != nil {
		if listed := r.terms.read(r.terms.addon(*q.Addon).Amount) * amount(deref(line.Quantity)); asked != listed {
			r.breach(OnePrice, "an add-on is not at its price", "%s is quoted at %s, and listed at %s", *q.Addon, line.Amount, write(listed))
		}
		return
	}
	r.checkShownPrice(q, asked)
	prices := slices.Clone(r.prices)
	for _, price := range r.terms.plan(*q.Plan).Prices {
		prices = append(prices, heldPrice{plan: *q.Plan, every: price.Every, amount: r.terms.read(price.Amount)})
	}
	current, _ := r.lastPlan(func(h holding) bool { return h.to.Equal(bought.to) })
	fits := func(p heldPrice) bool {
		return p.plan == *q.Plan && (p.until.IsZero() || !r.fellDue().After(p.until)) && (bought.isPeriod(p.every) && asked == p.amount ||
			current.period.isPeriod(p.every) && asked.near(p.amount*current.period.share(bought), 1))
	}
	if !slices.ContainsFunc(prices, fits) {
		r.breach(OnePrice, "a plan is at no price that is listed, held or agreed", "%s for %s is quoted at %s", *q.Plan, bought, line.Amount)
	}
}

// checkShownPrice wants a plan that goes on unchanged to renew at the price that its page showed, unless that was migrated.
func (r *review) checkShownPrice(q view.UpgradeRequest, asked amount) {
	s := deref(r.seen.Subscription)
	_, migrated := r.terms.revision.Migrations[*q.Plan]
	goesOn := s.Plan.Code == *q.Plan && s.Price != nil && s.Price.Code == *q.Price && s.ScheduledChange == nil && s.Status != "canceled" && deref(s.Access.Source) == "paid"
	if goesOn && !migrated && r.Order.By != Admin && spanOf(q.Lines[0]).from.Equal(deref(s.PeriodEnd)) && asked != r.terms.read(s.Price.Amount) {
		r.breach(OnePrice, "a renewal is not at the price that is shown", "%s shows %s, and renews at %s", *q.Plan, s.Price.Amount, q.Lines[0].Amount)
	}
}

// fellDue is when the time that the account had before this step ran out, or will.
func (r *review) fellDue() time.Time {
	s := deref(r.seen.Subscription)
	return later(deref(s.PaidThrough), deref(s.TrialEndsAt))
}

// costsNothing reports whether a plan is free in the catalog, or was when the account chose it.
func (r *review) costsNothing(plan catalog.PlanCode) bool {
	return r.terms.isFree(plan) || slices.ContainsFunc(r.prices, func(p heldPrice) bool { return p.plan == plan && p.amount == 0 && p.until.IsZero() })
}
