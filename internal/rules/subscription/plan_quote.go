package subscription

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// MaxAhead is how many periods of a plan can be paid for beyond the current one.
const MaxAhead = 12

func (c *Change) effectOf(choice Choice) (effect, PaidSpan) {
	every := choice.Price.interval()
	effect, span := c.nextPeriod(every, c.at, MaxAhead)
	switch {
	case effect == paysUnpaidPeriod && choice.Plan != c.Term.Plan && (choice.Plan != c.Renewal.Plan || c.Status == Grace):
		return startsNow, firstPeriod(c.at, every)
	case !c.paidUp() || choice.Plan == c.lastTerm().Plan || choice.Plan == c.nextChoice().Plan:
		return effect, span
	case c.isHigherTier(choice.Plan, c.Term.Plan):
		return needsUpgrade, PaidSpan{}
	default:
		return needsSchedule, PaidSpan{}
	}
}

// QuotePlan prices paying for a plan: a first purchase, a renewal or an upgrade, as the state has it.
func (c *Change) QuotePlan(o Order, pricing PricingContext) (Quote, error) {
	choice, err := c.choose(o)
	if err != nil {
		return Quote{}, err
	}
	effect, span := c.effectOf(choice)
	switch {
	case effect == needsSchedule:
		return Quote{}, c.mustSchedule(choice)
	case choice.Price.isFree():
		return Quote{}, fault.New(fault.PriceNotConfigured, "%s costs nothing, so it is never bought; use change-plan to move to it.", c.planName(choice.Plan))
	case effect == tooFarAhead:
		return Quote{}, fault.New(fault.Conflict, "%d periods are paid ahead, which is the most; renew after %s.", MaxAhead, c.Term.End.Format(time.DateOnly))
	case effect == needsUpgrade:
		return c.quoteReplacement(choice, o, pricing)
	case c.putsOffSchedule(choice, effect):
		if err := c.keepsAdminsTerms(o.ByAdmin); err != nil {
			return Quote{}, err
		}
	}
	return c.pricePlan(c.planSale(choice, span.Span), o, pricing)
}

// NextPayment prices the next period of the plan that is held, waits, or has ended, as it would be charged today.
func (c *Change) NextPayment(status invoice.TaxStatus) (Quote, error) {
	next := c.Choice()
	switch {
	case c.priceIsHeld():
		next = c.Renewal.Choice
	case c.HasOwnPlan():
		next = c.migrated(c.nextChoice())
	case c.HasAccess():
		next = c.Ended.Choice
	}
	return c.QuotePlan(Order{Plan: next.Plan, Price: next.Price.Code}, c.PricingFor(status))
}

// RateOf is what a period of a plan at one of its prices costs this account, before coupons and tax.
func (c *Change) RateOf(plan catalog.PlanCode, price catalog.PriceCode) (Price, error) {
	choice, err := c.choose(Order{Plan: plan, Price: price})
	return choice.Price, err
}

func (c *Change) mustSchedule(choice Choice) error {
	if change, _ := c.ScheduledChange(); change.Paid {
		return c.changeIsPaid(change)
	}
	return fault.New(fault.DowngradeMustBeScheduled, "%s is paid through %s, so a move to %s waits until then; use change-plan with when: next_period.",
		c.planName(c.Term.Plan), c.lastTerm().End.Format(time.DateOnly), c.planName(choice.Plan))
}

func (c *Change) planLine(code catalog.PlanCode) invoice.Line {
	plan, _ := c.catalog.Plan(code)
	return invoice.Line{Kind: invoice.LinePlan, Code: string(code), Name: plan.Name, Quantity: 1}
}

func (c *Change) planSale(choice Choice, span period.Span) sale {
	s := sale{Quote: Quote{Kind: KindPlan, Choice: choice, Rate: choice.Price.Amount}, line: c.planLine(choice.Plan)}
	s.line.Period = span
	continues := c.Term.Source == FromPayment && (c.Term.Unpaid || span.Start.After(c.at))
	if continues && (choice.Plan == c.lastTerm().Plan || choice.Plan == c.nextChoice().Plan) {
		s.Kind = KindRenewal
	}
	return s
}

// pricePlan prices a plan with the coupon of the period that it replaces, or the order's, or the account's own.
func (c *Change) pricePlan(s sale, o Order, pricing PricingContext) (_ Quote, err error) {
	if !s.Choice.Price.Exists() {
		return Quote{}, c.noPrice(s.Choice.Plan)
	}
	s.OwnTerms = !o.ByAdmin
	if s.waive = o.Waive; s.Discount.meant(s.Choice, o.Coupon) {
		s.Replaces.KeepsDiscount = true
		return c.price(s, pricing)
	}
	if s.Discount, s.Redeems, err = c.discountFor(s.Choice, o.Coupon, s.Replaces != nil, pricing); err != nil {
		return Quote{}, err
	}
	if s.waive {
		s.Discount, s.Redeems = Discount{}, false // a period that is waived uses up no coupon
	}
	return c.price(s, pricing)
}
