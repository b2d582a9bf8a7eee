package subscription

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// Direction compares a wanted plan with the present one.
type Direction string

// The directions.
const (
	Upgrade     Direction = "upgrade"
	Downgrade   Direction = "downgrade"
	PriceChange Direction = "price_change"
	// SamePlan is no change: paying for it renews.
	SamePlan Direction = "renewal"
)

// Timing is when a change of plan takes effect.
type Timing int

// The timings.
const (
	// WhenPaid takes effect when its Quote is paid.
	WhenPaid Timing = iota
	// AtPeriodEnd takes effect at the end of paid or trial time.
	AtPeriodEnd
	// Immediately takes effect now, and costs nothing.
	Immediately
)

// PlanChange is a change of plan, worked out but not made. The preview and the change both come from it.
type PlanChange struct {
	Choice
	Direction   Direction
	Timing      Timing
	EffectiveAt time.Time
	Quote       Quote

	// coupon is named in a change that is not paid for now, for the payments after it.
	coupon  Discount
	byAdmin bool
}

// DirectionTo compares a choice with the plan and price that the account has.
func (c *Change) DirectionTo(choice Choice) Direction {
	present := c.Choice()
	switch {
	case present.Plan == "" || c.Status == PendingPayment || c.isHigherTier(choice.Plan, present.Plan):
		return Upgrade
	case choice.Plan != present.Plan:
		return Downgrade
	case choice.sameAs(present) && (!choice.Price.Custom || choice.Price == present.Price):
		return SamePlan
	default:
		return PriceChange
	}
}

// PreparePlanChange works out what an order would do, and changes nothing.
func (c *Change) PreparePlanChange(o Order, pricing PricingContext) (PlanChange, error) {
	choice, err := c.choose(o)
	if err != nil {
		return PlanChange{}, err
	}
	change := PlanChange{Choice: choice, Direction: c.DirectionTo(choice), EffectiveAt: c.at, byAdmin: o.ByAdmin}
	if change.Timing, err = c.timingOf(change, o); err != nil {
		return PlanChange{}, err
	}
	switch {
	case change.Timing != WhenPaid:
		return c.prepareWithoutPayment(change, o, pricing)
	case c.paidUp() && change.Direction != SamePlan:
		change.Quote, err = c.quoteReplacement(choice, o, pricing)
	default:
		change.Quote, err = c.QuotePlan(o, pricing)
	}
	if err != nil {
		return PlanChange{}, err
	}
	if start := change.Quote.Items[0].Period.Start; start.After(c.at) {
		change.EffectiveAt = start
	}
	return change, nil
}

func (c *Change) timingOf(change PlanChange, o Order) (Timing, error) {
	free := change.Price.isFree()
	plan, _ := c.catalog.Plan(change.Plan)
	switch {
	case !c.paidUp() && !c.onTrial():
		return c.timingWithNoTimeLeft(change, o)
	case change.Direction == SamePlan:
		return WhenPaid, nil
	case o.When == NextPeriod:
		return AtPeriodEnd, nil
	case c.onTrial() && free && o.When == "":
		return AtPeriodEnd, nil
	case c.onTrial() && (free || o.ByAdmin || plan.TrialDays > 0 || change.Plan == c.Term.Plan):
		return Immediately, nil
	case c.onTrial():
		return WhenPaid, nil
	case o.When == "" && (change.Direction != Upgrade || free):
		return AtPeriodEnd, nil
	case o.ByAdmin && (free || c.Term.Source == FromGrant && len(c.Ahead) == 0):
		return Immediately, nil
	case o.ByAdmin || change.Direction == Upgrade && !free:
		return WhenPaid, nil
	default:
		return 0, c.mustSchedule(change.Choice)
	}
}

// timingWithNoTimeLeft is for an account with no paid or trial time left to wait for.
func (c *Change) timingWithNoTimeLeft(change PlanChange, o Order) (Timing, error) {
	switch {
	case change.Price.isFree() && c.HasAccess() && change.Plan == c.Term.Plan:
		return 0, c.alreadyFree()
	case change.Price.isFree():
		return Immediately, nil
	case o.When == NextPeriod:
		return 0, fault.New(fault.NoActiveSubscription, "%s and has no paid time whose end a change could wait for; change now instead.", c.statusText())
	default:
		return WhenPaid, nil
	}
}

// prepareWithoutPayment finishes a change that is not paid for now.
func (c *Change) prepareWithoutPayment(change PlanChange, o Order, pricing PricingContext) (PlanChange, error) {
	change.Quote.Amount = c.catalog.Money("0")
	if change.Timing == Immediately && change.Price.isFree() {
		change.Quote.Replaces = &Replacement{CreditedFrom: c.at, Surplus: c.unused(c.at)}
	}
	if change.Timing == AtPeriodEnd {
		change.EffectiveAt = c.lastTerm().End
		switch scheduled, _ := c.ScheduledChange(); {
		case !change.Price.Exists():
			return PlanChange{}, c.noPrice(change.Plan)
		case scheduled.Paid:
			return PlanChange{}, c.changeIsPaid(scheduled)
		case c.Status == Canceled:
			return PlanChange{}, fault.New(fault.Conflict, "The subscription is canceled, so it has no next period; reactivate it first.")
		}
	}
	if err := c.keepsAdminsTerms(o.ByAdmin); err != nil && !c.Term.Unpaid {
		return PlanChange{}, err
	}
	discount, redeems, err := c.discountFor(change.Choice, o.Coupon, false, pricing)
	if redeems {
		change.coupon = discount
	}
	return change, err
}

// ApplyPlanChange carries out a change that needs no payment. For one that does, it only checks that there is
// something to change; the caller then opens its quote.
func (c *Change) ApplyPlanChange(change PlanChange) error {
	switch {
	case change.Direction == SamePlan && (c.paidUp() || c.onTrial()):
		return fault.New(fault.AlreadySubscribed, "%s is already the plan, at that price. To pay for it, create an upgrade request; to drop a scheduled change, withdraw it.", c.planName(change.Plan))
	case change.Timing == WhenPaid:
	case change.Timing == AtPeriodEnd:
		c.schedule(change)
	case change.Price.isFree():
		c.startFree(change.Choice)
	default:
		c.changeAndEmit(Event{Type: PlanChanged}, func() {
			term := c.Term
			c.dropSchedule()
			term.Choice, c.NamedCoupon = change.Choice, change.coupon
			c.TermsVersion++
			if change.Price.agreed() {
				term.Displaced = Choice{}
			}
			if term.Displaced.Plan == "" {
				c.keepAgreedPrice(change.Choice)
			}
			c.enterTerm(term)
		})
	}
	return nil
}
