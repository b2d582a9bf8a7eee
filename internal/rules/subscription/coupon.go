package subscription

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// Discount is a coupon as it was when it was named, with the number of periods that it has left.
type Discount struct {
	Code    catalog.CouponCode `json:"code"`
	Percent money.Percent      `json:"percent,omitempty"`
	Amount  money.Money        `json:"amount,omitzero"`
	Left    int                `json:"left"`
	// Partial marks the share that is left of a period which was cut short. Another coupon may replace it.
	Partial bool                `json:"partial,omitempty"`
	Plans   []catalog.PlanCode  `json:"plans,omitempty"`
	Prices  []catalog.PriceCode `json:"prices,omitempty"`
}

// off is what the coupon takes from the rate of one period.
func (d Discount) off(rate money.Money) money.Money {
	return money.Min(d.Percent.Of(rate).Add(d.Amount), rate)
}

func (d Discount) covers(choice Choice) bool {
	return d.Code != "" && (len(d.Plans) == 0 || slices.Contains(d.Plans, choice.Plan)) &&
		(len(d.Prices) == 0 || slices.Contains(d.Prices, choice.Price.Code))
}

// meant reports whether the coupon applies to a choice, and is the one that an order names, if it names any.
func (d Discount) meant(choice Choice, code catalog.CouponCode) bool {
	return d.covers(choice) && (code == "" || strings.EqualFold(string(code), string(d.Code)))
}

// discountFor returns the coupon for a new period, and whether it is still to be redeemed. With no code
// it is the one that is running, or else the one named in the change.
func (c *Change) discountFor(choice Choice, code catalog.CouponCode, replacing bool, pricing PricingContext) (d Discount, redeems bool, err error) {
	running := c.runningDiscount(replacing)
	switch named := c.NamedCoupon; {
	case running.meant(choice, code):
		return running, false, nil
	case named.meant(choice, code) && c.namedCouponWaitsFor(choice) && c.redeemable(named.Code, pricing) == nil:
		return named, true, nil
	case code == "":
		return d, false, nil
	}
	coupon, ok := c.catalog.Coupon(code)
	d = c.discountOf(coupon)
	switch {
	case !ok:
		err = fault.New(fault.CouponInvalid, "There is no coupon %q.", code)
	case c.reached(coupon.ExpiresAt):
		err = fault.New(fault.CouponInvalid, "The coupon %s expired on %s.", coupon.Code, coupon.ExpiresAt.Format(time.DateOnly))
	case !d.covers(choice):
		err = fault.New(fault.CouponInvalid, "The coupon %s does not apply to %s at the price %q.", coupon.Code, c.planName(choice.Plan), choice.Price.Code)
	case running.covers(choice) && !running.Partial:
		err = fault.New(fault.CouponInvalid, "The coupon %s still applies to %d payments, and coupons do not combine.", running.Code, running.Left)
	default:
		err = c.redeemable(coupon.Code, pricing)
	}
	return d, true, err
}

// namedCouponWaitsFor reports whether a payment for the choice is the one that the coupon was named for.
func (c *Change) namedCouponWaitsFor(choice Choice) bool {
	inTime := c.HasOwnPlan() || c.chargeToCome() || c.at.Before(lastRetry(c.Ended.End))
	return inTime && cmp.Or(c.Scheduled.Plan, choice.Plan) == choice.Plan
}

// restOfDiscount is what the coupon of the period in force still owes, if that is cut short now. The period
// does not count if half of it is left; but of a coupon's last, just the share that is left carries over,
// unless that is under half and another coupon waits.
func (c *Change) restOfDiscount() Discount {
	d, paid := c.Term.Discount, c.Term.paidSpan()
	left, whole := paid.SecondsLeft(c.at), paid.Seconds()
	running := c.runningDiscount(true).Code
	switch more := running == d.Code; {
	case d.Code == "" || left == 0 || running != "" && 2*left < whole:
		return Discount{}
	case !more:
		d.Percent, d.Amount = money.Percent(int64(d.Percent)*left/whole), d.Amount.Share(left, whole)
		d.Partial = left < whole
	}
	return d
}

// runningDiscount counts in the prepaid periods that a replacement would give back.
func (c *Change) runningDiscount(replacing bool) Discount {
	d := c.Discount
	for _, term := range c.Ahead {
		if replacing {
			d = d.withPeriods(term.Discount, 1)
		}
	}
	return d
}

func (c *Change) discountOf(coupon catalog.Coupon) Discount {
	d := Discount{Code: coupon.Code, Left: coupon.Payments, Plans: coupon.Plans, Prices: coupon.Prices}
	if coupon.PercentOff != "" {
		d.Percent, _ = money.ParsePercent(coupon.PercentOff) // validation has parsed it once
	} else {
		d.Amount = c.catalog.Money(coupon.AmountOff)
	}
	return d
}

func (c *Change) redeemable(code catalog.CouponCode, pricing PricingContext) error {
	switch coupon, _ := c.catalog.Coupon(code); {
	case pricing.CouponUsed:
		return fault.New(fault.CouponInvalid, "This account has already used the coupon %s.", code)
	case coupon.MaxRedemptions > 0 && pricing.Redemptions >= coupon.MaxRedemptions:
		return fault.New(fault.CouponInvalid, "The coupon %s has been used up.", code)
	}
	return nil
}

func (q Quote) keepsDiscount() bool { return q.Replaces != nil && q.Replaces.KeepsDiscount }

// discountHolds reports whether the quote's discount can still be had.
func (c *Change) discountHolds(q Quote, pricing PricingContext) bool {
	if q.Redeems {
		return c.redeemable(q.Discount.Code, pricing) == nil
	}
	return q.Discount.Code == "" || q.Discount.Code == c.runningDiscount(c.replaces(q)).Code || q.keepsDiscount() && c.replaces(q)
}

// useDiscount counts the period that a quote buys against its coupon.
func (c *Change) useDiscount(q Quote) {
	if q.Redeems {
		coupon, _ := c.catalog.Coupon(q.Discount.Code)
		c.Discount, c.NamedCoupon = q.Discount, Discount{}
		c.Redeemed, c.MaxRedemptions = q.Discount.Code, coupon.MaxRedemptions
	}
	c.Discount = c.Discount.withPeriods(q.Discount, -1)
}

// withPeriods changes how many periods a coupon has left, unless d is another that has taken its place.
func (d Discount) withPeriods(of Discount, n int) Discount {
	if d.Code == "" {
		d, d.Left = of, 0
	}
	if of.Code != "" && of.Code == d.Code {
		d.Left += n
	}
	if d.Left <= 0 {
		return Discount{}
	}
	return d
}

// setAhead replaces the periods that are paid ahead. A coupon gets back those that will not begin.
func (c *Change) setAhead(h *Holding, ahead []Term) {
	for _, term := range h.Ahead {
		c.Discount = c.Discount.withPeriods(term.Discount, 1)
	}
	for _, term := range ahead {
		c.Discount = c.Discount.withPeriods(term.Discount, -1)
	}
	h.Ahead = ahead
}

// undoDiscount gives back the period that an upgrade took of a coupon, and takes again those of the
// prepaid terms that it replaced and that have since begun. It comes before setAhead, which takes the rest.
func (c *Change) undoDiscount(upgrade Term) {
	if upgrade.CountedCoupon {
		c.Discount = c.Discount.withPeriods(upgrade.Discount, 1)
	}
	for _, term := range upgrade.Replaced {
		if term.Start.After(upgrade.Start) && c.reached(term.Start) {
			c.Discount = c.Discount.withPeriods(term.Discount, -1)
		}
	}
}
