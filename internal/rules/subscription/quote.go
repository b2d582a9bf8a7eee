package subscription

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// Kind says what an upgrade request is for.
type Kind string

// The kinds of request.
const (
	KindPlan          Kind = "plan"
	KindRenewal       Kind = "renewal"
	KindAddon         Kind = "addon"
	KindPaymentMethod Kind = "payment_method"
)

// MaxAhead is how many periods can be paid for beyond the current one.
const MaxAhead = 12

// PricingContext are what a quote or a payment needs to know from outside the subscription.
type PricingContext struct {
	TaxStatus invoice.TaxStatus
	// Minimum is the least that the gateway takes.
	Minimum money.Money
	// CouponUsed means that this account has redeemed the coupon; Redemptions counts all accounts.
	CouponUsed  bool
	Redemptions int64
	// ValueTaken means that another add-on holds the unique config value.
	ValueTaken bool
}

// Quote is a purchase, priced. The preview shows one and an upgrade request stores one.
type Quote struct {
	Kind   Kind       `json:"kind"`
	Choice Choice     `json:"choice,omitzero"`
	Addon  AddonQuote `json:"addon,omitzero"`
	// Replaces is set when the plan is to take the place of paid time instead of following it.
	Replaces *Replacement `json:"replaces,omitempty"`
	// Rate is what a whole period is really being paid, after discounts.
	Rate money.Money `json:"rate,omitzero"`
	// Discount is the coupon that was applied; Redeems means that this purchase is its first.
	Discount Discount `json:"discount,omitzero"`
	Redeems  bool     `json:"redeems,omitempty"`
	// Items are the lines before tax and credit. The first is what is bought.
	Items  []invoice.Line `json:"items,omitempty"`
	Tax    invoice.Tax    `json:"tax,omitzero"`
	Credit money.Money    `json:"credit,omitzero"`
	// Amount is what the gateway is to take.
	Amount money.Money `json:"amount"`
}

// Replacement pins the terms that a quote replaces, and says what their unused time pays for.
type Replacement struct {
	TermsVersion int64     `json:"purchases"`
	TermEnd      time.Time `json:"term_end"`
	// Prorated keeps the anchor and the usage; otherwise a new period starts.
	Prorated bool `json:"prorated,omitempty"`
	// ByAdmin keeps a cancellation, unless the store itself pays on a page.
	ByAdmin bool   `json:"by_admin,omitempty"`
	Applied []Fund `json:"applied,omitempty"`
	Surplus []Fund `json:"surplus,omitempty"`
}

// Lines add up to Amount.
func (q Quote) Lines() []invoice.Line {
	lines := q.invoiceLines()
	if q.Credit.IsPositive() {
		lines = append(lines, invoice.Line{Kind: invoice.LineCredit, Amount: q.Credit.Neg()})
	}
	return lines
}

func (q Quote) invoiceLines() []invoice.Line {
	return slices.Concat(q.Items, q.Tax.Lines(q.subtotal()))
}

func (q Quote) subtotal() money.Money { return invoice.Sum(q.Items).In(q.Amount.Currency()) }

// Surplus is the credit that the purchase leaves the account with, for unused time beyond its price.
func (q Quote) Surplus() money.Money {
	surplus := q.Amount.Times(0)
	if q.Replaces != nil {
		for _, fund := range q.Replaces.Surplus {
			surplus = surplus.Add(fund.Tax.On(fund.Amount).Total)
		}
	}
	return surplus
}

// effect is what a full-price payment for a plan would do now.
type effect int

const (
	startsNow effect = iota
	paysUnpaidPeriod
	followsPaidTime
	tooFarAhead
	needsUpgrade
	needsSchedule
)

func (c *Change) effectOf(choice Choice) (effect, PaidSpan) {
	every := choice.Price.interval()
	if c.Term.Unpaid && (choice.Plan == c.Term.Plan || choice.Plan == c.Renewal.Plan && c.Status != Grace) {
		if unpaid := periodFrom(c.Term.Anchor, c.Term.Start, every); unpaid.End.After(c.at) {
			return paysUnpaidPeriod, unpaid
		}
	}
	switch last := c.lastTerm(); {
	case !c.paidUp():
		return startsNow, firstPeriod(c.at, every)
	case choice.Plan != last.Plan && choice.Plan != c.Scheduled.Plan:
		if c.isHigherTier(choice.Plan, c.Term.Plan) {
			return needsUpgrade, PaidSpan{}
		}
		return needsSchedule, PaidSpan{}
	case len(c.Ahead) >= MaxAhead:
		return tooFarAhead, PaidSpan{}
	default:
		return followsPaidTime, periodFrom(last.Anchor, last.End, every)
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
	}
	return c.withDiscounts(c.fullPrice(choice, span), o, pricing)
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

func (c *Change) fullPrice(choice Choice, span PaidSpan) Quote {
	line := c.planLine(choice.Plan)
	line.Period, line.Amount = span.Span, choice.Price.Amount
	q := Quote{Kind: KindPlan, Choice: choice, Rate: line.Amount, Items: []invoice.Line{line}}
	continues := c.Term.Source == FromPayment && (c.Term.Unpaid || span.Start.After(c.at))
	if continues && (choice.Plan == c.lastTerm().Plan || choice.Plan == c.Scheduled.Plan || choice.Plan == c.Renewal.Plan) {
		q.Kind = KindRenewal
	}
	return q
}

// quoteReplacement prices a change of plan in the middle of paid time.
func (c *Change) quoteReplacement(choice Choice, o Order, pricing PricingContext) (Quote, error) {
	q := c.fullPrice(choice, firstPeriod(c.at, choice.Price.interval()))
	q.Replaces = &Replacement{TermsVersion: c.TermsVersion, TermEnd: c.Term.End, ByAdmin: o.ByAdmin}
	unused, bought := c.unusedAhead(), &q.Items[0]
	unusedSpan := period.Span{Start: c.Term.End, End: c.lastTerm().End}
	if c.Term.Source == FromPayment && (o.ByAdmin || c.module.Upgrade == catalog.Prorate) {
		unused, unusedSpan.Start = c.unusedTime(), c.at
		if choice.Price.Every == c.Term.Price.Every && !c.Term.extended() { // an extended term is no period to prorate over
			q.Replaces.Prorated = true
			bought.Period.End = c.Term.End
			bought.Amount = bought.Amount.Share(c.Term.SecondsLeft(c.at), c.Term.Seconds())
		}
	}
	q.Replaces.Applied, q.Replaces.Surplus = splitFunds(unused, bought.Amount)
	if applied := sumFunds(q.Replaces.Applied); applied.IsPositive() {
		line := c.planLine(c.Term.Plan)
		line.Kind, line.Period, line.Amount = invoice.LineUnused, unusedSpan, applied.Neg()
		q.Items = append(q.Items, line)
	}
	return c.withDiscounts(q, o, pricing)
}

// withDiscounts finishes the quote of a plan with the order's coupon, or the one that is running.
func (c *Change) withDiscounts(q Quote, o Order, pricing PricingContext) (Quote, error) {
	if !q.Choice.Price.Exists() {
		return Quote{}, c.noPrice(q.Choice.Plan)
	}
	discount, redeems, err := c.discountFor(o.Coupon, pricing)
	if err != nil {
		return Quote{}, err
	}
	if off := discount.off(q.subtotal()); off.IsPositive() && !o.Waive {
		q.Discount, q.Redeems = discount, redeems
		q.reduce(invoice.Line{Kind: invoice.LineDiscount, Code: string(discount.Code)}, off)
	}
	if o.Waive && q.subtotal().IsPositive() {
		q.reduce(invoice.Line{Kind: invoice.LineWaived}, q.subtotal())
	}
	return c.withTaxAndCredit(q, pricing)
}

// reduce takes an amount off, and lowers the rate in step: only what is really paid is ever credited.
func (q *Quote) reduce(line invoice.Line, off money.Money) {
	worth := q.subtotal()
	if q.Replaces != nil {
		worth = worth.Add(sumFunds(q.Replaces.Applied))
	}
	q.Rate = q.Rate.Share(worth.Sub(off).Minor(), worth.Minor())
	line.Amount = off.Neg()
	q.Items = append(q.Items, line)
}

// withTaxAndCredit adds tax and spends credit. No amount between zero and the gateway's minimum comes out:
// less credit is spent so as to reach it, or else a remainder that small is waived.
func (c *Change) withTaxAndCredit(q Quote, pricing PricingContext) (Quote, error) {
	q.Tax = invoice.TaxFor(c.catalog.Tax, pricing.TaxStatus)
	due := q.Tax.On(q.subtotal()).Total.In(c.Currency)
	q.Credit = money.Min(c.CreditHeld(), due)
	q.Amount = due.Sub(q.Credit)
	switch {
	case q.Amount.IsZero() || !q.Amount.Less(pricing.Minimum):
	case !due.Less(pricing.Minimum):
		q.Amount, q.Credit = pricing.Minimum, due.Sub(pricing.Minimum)
	case q.Replaces == nil && q.Discount.Code == "":
		return Quote{}, fault.New(fault.PriceNotConfigured, "The gateway takes no less than %s, and this costs %s.", pricing.Minimum, due)
	default:
		q.reduce(invoice.Line{Kind: invoice.LineWaived}, q.subtotal())
		q.Amount, q.Credit = due.Times(0), due.Times(0)
	}
	return q, nil
}
