package subscription

import (
	"cmp"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// SignUp follows the module's signup policy, or the plan that the caller picked, if any.
// An account that has subscribed before keeps what it has.
func (c *Change) SignUp(picked catalog.PlanCode) error {
	if c.Exists() {
		return nil
	}
	policy := c.module.Signup
	code := cmp.Or(picked, policy.Trial, policy.Plan)
	if code == "" {
		return nil
	}
	plan, err := c.plan(code)
	switch {
	case err != nil:
		return err
	case code == policy.Trial:
		c.startTrial(plan, "")
	case code == policy.Plan, plan.OnOffer() && c.catalog.IsFree(plan) && plan.TrialDays == 0:
		c.startFree(c.atListPrice(plan, ""))
	default:
		return c.StartTrial(code, "")
	}
	return nil
}

// StartTrial begins the account's one trial in the module.
func (c *Change) StartTrial(code catalog.PlanCode, price catalog.PriceCode) error {
	plan, err := c.plan(code)
	if err != nil {
		return err
	}
	switch _, priced := plan.Price(price); {
	case !plan.OnOffer() || plan.TrialDays == 0:
		return fault.New(fault.TrialNotOffered, "The plan %q has no trial; it can only be bought or assigned.", code)
	case price != "" && !priced:
		return noSuchPrice(plan, price)
	case !c.TrialEndsAt.IsZero():
		return fault.New(fault.TrialAlreadyUsed, "This account has had its one trial of %s; buy a plan instead.", c.module.Name.In(catalog.English))
	case c.HasOwnPlan():
		return fault.New(fault.AlreadySubscribed, "%s on %s; change plan instead.", c.statusText(), c.planName(c.Term.Plan))
	}
	c.startTrial(plan, price)
	return nil
}

func (c *Change) startTrial(plan catalog.Plan, price catalog.PriceCode) {
	choice := c.atListPrice(plan, price)
	length := period.Every{N: plan.TrialDays, Unit: period.Days}
	if length.IsZero() {
		length = choice.Price.interval()
	}
	c.changeAndEmit(Event{Type: TrialStarted}, func() {
		c.replaceTerms(Trialing, choice)
		c.restart(c.newTerm(FromTrial, choice, firstPeriod(c.at, length)))
		c.TrialEndsAt = c.Term.End
	})
}

// startFree moves to a free plan now. Usage stays unless the account had no access, so that
// moving between free plans refills nothing.
func (c *Change) startFree(choice Choice) {
	c.changeAndEmit(c.startEvent(choice.Plan), func() {
		term := c.endlessTerm(FromFreePlan, choice)
		c.endTermsEarly()
		c.replaceTerms(Active, choice)
		if !c.HasAccess() {
			c.restart(term)
			return
		}
		if c.onFreePlan() && c.Term.Price.Every == choice.Price.Every {
			term.Anchor = c.Term.Anchor
		}
		c.enterTerm(term)
	})
}

// endTermsEarly gives up the time that is left: a trial ends now, and paid time becomes credit.
func (c *Change) endTermsEarly() {
	c.endTrial()
	c.grantCredit(c.unused(c.at), 1)
	rest := c.restOfDiscount()
	c.setAhead(&c.Holding, nil)
	c.Discount = c.Discount.withPeriods(rest, 1)
}

func (c *Change) endTrial() {
	if c.onTrial() {
		c.TrialEndsAt = c.at
	}
}

// startEvent is the event for starting on a plan now.
func (c *Change) startEvent(plan catalog.PlanCode) Event {
	if c.HasOwnPlan() && c.Term.Source != FromTrial && c.Term.Plan != plan {
		return Event{Type: PlanChanged}
	}
	return Event{Type: Activated}
}
