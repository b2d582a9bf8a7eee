package subscription

import (
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// ForfeitKind says what a change ends with nothing given for it.
type ForfeitKind string

// The kinds of forfeit.
const (
	PaidTime     ForfeitKind = "paid_time"
	AssignedTime ForfeitKind = "assigned_time"
	Pack         ForfeitKind = "pack"
)

// Forfeit is time that the account would have had. Code and Name are a plan's or an add-on's.
type Forfeit struct {
	Kind ForfeitKind
	Code string
	Name catalog.Text
	period.Span
}

// Consequences are what a change of plan brings besides its price.
type Consequences struct {
	// After is the subscription, as far as features go, once the change has taken effect.
	After    Subscription
	Forfeits []Forfeit
	// CreditGranted is the credit that it leaves, beyond what the account held and does not spend on it.
	// What at once pays for an add-on that is owed is not left.
	CreditGranted money.Money
	// NextAmount is what the payment after it would be, at NextAt; both are zero if there is to be none.
	NextAmount money.Money
	NextAt     time.Time
}

// Foresee makes a change on a copy, as if it were paid now, so that a preview cannot differ from the real thing.
func (c *Change) Foresee(change PlanChange, status invoice.TaxStatus) Consequences {
	then, q := c.scratch(), change.Quote
	if then.caller.Pricing.TaxStatus = status; change.Timing == WhenPaid {
		then.ApplyResult(then.newRequest(q, ""), payment.Result{State: payment.Succeeded, Amount: q.Amount}, PricingContext{})
	} else {
		_ = then.ApplyPlanChange(change) // a change to the same plan brings nothing
	}
	forfeits := append(c.planForfeits(q.Replaces), c.addonForfeits(then)...)
	then.passDueBoundaries()
	then.payGraceFromCredit()
	unspent := c.CreditHeld().Sub(money.Min(q.Credit, c.CreditHeld()))
	result := Consequences{After: then.Subscription, CreditGranted: then.CreditHeld().Sub(money.Min(unspent, then.CreditHeld()))}
	if next, err := then.NextPayment(status); err == nil && then.Status != Canceled {
		result.NextAmount, result.NextAt = next.Amount, then.RenewsAt()
	}
	if change.EffectiveAt.After(c.at) && change.Direction != SamePlan {
		result.After = c.AsIfOnPlan(c.catalog, change.Plan)
		result.After.Addons, result.After.Carried = slices.DeleteFunc(result.After.Addons, Addon.isPack), nil
	}
	result.Forfeits = slices.DeleteFunc(forfeits, func(f Forfeit) bool { return !f.End.After(f.Start) })
	return result
}

// scratch is a copy that is never stored.
func (c *Change) scratch() *Change {
	then := &Change{Subscription: c.clone(), catalog: c.catalog, module: c.module, caller: c.caller, at: c.at, now: c.now}
	ids := 0
	then.env.NewID = func(prefix string) string {
		ids++
		return prefix + strconv.Itoa(ids)
	}
	then.Closed, then.Reset = map[catalog.Resets]period.Span{}, map[catalog.FeatureCode]catalog.Resets{}
	maps.Copy(then.Reset, c.Reset)
	return then
}

func (c *Change) planForfeits(r *Replacement) (all []Forfeit) {
	if r == nil || !c.paidUp() {
		return nil
	}
	for i, term := range c.terms() {
		lose := func(kind ForfeitKind, from, until time.Time) {
			line := c.planLine(term.Plan)
			all = append(all, Forfeit{kind, line.Code, line.Name, period.Span{Start: period.Latest(from, c.at), End: until}})
		}
		paid := term.paidSpan()
		switch {
		case term.Source == FromGrant, term.Waived && (i > 0 || !r.Prorated):
			lose(AssignedTime, term.Start, term.End)
			continue
		case i == 0:
			lose(PaidTime, paid.Start, period.Earliest(r.CreditedFrom, paid.End))
		}
		lose(AssignedTime, paid.End, term.End)
	}
	return all
}

func (c *Change) addonForfeits(then *Change) (all []Forfeit) {
	for _, units := range c.Carried {
		if f, _ := c.catalog.Feature(units.Feature); !units.Ended && !slices.Contains(then.Carried, units) {
			line := c.addonLine(units.Addon, 1)
			all = append(all, Forfeit{Pack, line.Code, line.Name, period.Span{Start: c.at, End: c.window(f.Resets).End}})
		}
	}
	for _, a := range then.EndedAddons {
		held, line := *c.addon(a.ID), c.addonLine(a.Code, a.Quantity)
		f := Forfeit{AssignedTime, line.Code, line.Name, period.Span{Start: c.at, End: c.EndOf(held)}}
		if held.isPack() {
			f.Kind = Pack
		}
		if held.isPack() || held.Origin == Given {
			all = append(all, f)
		}
	}
	return all
}

// AsIfOnPlan returns the subscription as it would stand on another plan, with the add-ons that would
// go on. It is for comparing features, and is never stored.
func (s Subscription) AsIfOnPlan(cat *catalog.Catalog, plan catalog.PlanCode) Subscription {
	c := (&Change{Subscription: s, catalog: cat}).scratch()
	c.Term = Term{Source: FromGrant, Choice: Choice{Plan: plan, Price: s.Term.Price}}
	if plan != s.Term.Plan {
		c.fitAddons(s.Term.Plan, nil)
	}
	return c.Subscription
}
