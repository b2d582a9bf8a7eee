package subscription

import (
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// When says when a change of plan takes effect. Left empty, an upgrade is now and the rest wait.
type When string

// The times of a change.
const (
	Now        When = "now"
	NextPeriod When = "next_period"
)

// Order asks for a plan.
type Order struct {
	Plan   catalog.PlanCode
	Price  catalog.PriceCode
	Coupon catalog.CouponCode
	When   When
	// ByAdmin allows any plan, in either direction at any time, and the two fields below.
	ByAdmin      bool
	Waive        bool
	CustomAmount money.Decimal
}

func (c *Change) plan(code catalog.PlanCode) (catalog.Plan, error) {
	plan, ok := c.catalog.Plan(code)
	if !ok || plan.Module != c.Module {
		return plan, NoSuchPlan(code)
	}
	return plan, nil
}

// NoSuchPlan is the same for a hidden plan as for an unknown one, and suggests no other.
func NoSuchPlan(code catalog.PlanCode) error {
	return fault.New(fault.PlanNotFound, "There is no plan %q on offer here.", code)
}

func noSuchPrice(plan catalog.Plan, code catalog.PriceCode) error {
	codes := make([]catalog.PriceCode, len(plan.Prices))
	for i, price := range plan.Prices {
		codes[i] = price.Code
	}
	return fault.New(fault.PriceNotConfigured, "The plan %q has no price %q; its prices are %q.", plan.Code, code, codes)
}

// atListPrice returns a plan at today's price; the price is zero if the plan has no such one.
func (c *Change) atListPrice(plan catalog.Plan, code catalog.PriceCode) Choice {
	choice := Choice{Plan: plan.Code}
	if price, ok := plan.Price(code); ok {
		choice.Price = c.lockPrice(price, c.catalog.Revision())
	}
	return choice
}

func (c *Change) lockPrice(price catalog.Price, revision int64) Price {
	return Price{Code: price.Code, Amount: c.catalog.Money(price.Amount), Every: price.Every, Revision: revision}
}

// migrated returns the price that a held choice renews at.
func (c *Change) migrated(choice Choice) Choice {
	migration := c.catalog.Saved.Migrations[choice.Plan]
	if choice.Price.Custom || choice.Price.Revision >= migration.Revision || len(migration.Prices) == 0 {
		return choice
	}
	i := slices.IndexFunc(migration.Prices, func(p catalog.Price) bool { return p.Code == choice.Price.Code })
	if i < 0 {
		i = slices.IndexFunc(migration.Prices, func(p catalog.Price) bool { return p.Every == choice.Price.Every })
	}
	choice.Price = c.lockPrice(migration.Prices[max(i, 0)], migration.Revision)
	return choice
}

// heldPrices lists the prices that the account has a right to renew at, the most binding first.
// That of a period which has begun was fixed then; the others follow migrations.
func (c *Change) heldPrices() []Choice {
	var held []Choice
	hold := func(choice Choice, holds bool) {
		if holds && choice.Plan != "" {
			held = append(held, c.migrated(choice))
		}
	}
	last := c.lastTerm()
	hold(c.Scheduled, c.Scheduled.Price.Custom || c.ScheduledByAdmin)
	if c.priceIsHeld() {
		held = append(held, c.Renewal.Choice)
	}
	hold(c.Agreed, true)
	hold(last.Choice, last.Source == FromPayment || last.Source == FromFreePlan && (last.Price.Custom || c.freePlanIsPriced()))
	hold(c.Scheduled, true)
	hold(last.Displaced, true)
	if c.onTrial() {
		hold(c.trialPrice())
	}
	return held
}

// trialPrice is what a trial converts at: the price that it began with, or the list price if that has been cut.
func (c *Change) trialPrice() (_ Choice, onSale bool) {
	plan, _ := c.catalog.Plan(c.Term.Plan)
	choice := c.migrated(c.Term.Choice)
	listed := c.atListPrice(plan, choice.Price.Code)
	if listed.Price.Every == choice.Price.Every && listed.Price.Amount.Less(choice.Price.Amount) {
		choice = listed
	}
	return choice, plan.OnOffer() && !plan.ContactSales && choice.Price.Amount.IsPositive()
}

// choose finds the plan and price that an order means. Only an admin can get one with no price.
func (c *Change) choose(o Order) (Choice, error) {
	plan, err := c.plan(o.Plan)
	if err != nil {
		return Choice{}, err
	}
	for _, held := range c.heldPrices() {
		if held.Plan == o.Plan && o.CustomAmount == "" && (o.Price == "" || o.Price == held.Price.Code) {
			return held, nil
		}
	}
	if !o.ByAdmin {
		if err := c.forSale(plan); err != nil {
			return Choice{}, err
		}
	}
	code := o.Price
	present := func(p catalog.Price) bool { return p.Every == c.Choice().Price.Every }
	if i := slices.IndexFunc(plan.Prices, present); code == "" && i >= 0 && !c.onFreePlan() {
		code = plan.Prices[i].Code
	}
	choice := c.atListPrice(plan, code)
	if code != "" && !choice.Price.Exists() {
		return Choice{}, noSuchPrice(plan, code)
	}
	if o.CustomAmount == "" {
		return choice, nil
	}
	amount, err := money.Parse(o.CustomAmount, c.Currency)
	if err != nil {
		return Choice{}, fault.Invalid("custom_amount", "%v", err)
	}
	if amount.Minor() < 0 {
		return Choice{}, fault.Invalid("custom_amount", "must not be negative")
	}
	choice.Price = Price{Code: choice.Price.Code, Amount: amount, Every: choice.Price.interval(), Custom: true}
	if choice.Price.Code == "" {
		choice.Price.Code = "custom"
	}
	return choice, nil
}

func (c *Change) forSale(plan catalog.Plan) error {
	switch {
	case c.HasAccess() && c.Term.Plan == plan.Code && c.catalog.IsFree(plan):
		return c.alreadyFree()
	case !plan.OnOffer():
		return NoSuchPlan(plan.Code)
	case plan.ContactSales || len(plan.Prices) == 0:
		return c.noPrice(plan.Code)
	}
	return nil
}

func (c *Change) alreadyFree() error {
	return fault.New(fault.AlreadySubscribed, "%s is already in force and costs nothing, so it is never bought or renewed; choose another plan.", c.planName(c.Term.Plan))
}

func (c *Change) noPrice(plan catalog.PlanCode) error {
	return fault.New(fault.PriceNotConfigured, "%s has no list price; an admin can assign it or agree a custom amount.", c.planName(plan))
}
