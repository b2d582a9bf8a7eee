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
	Code    catalog.CouponCode  `json:"code"`
	Percent money.Percent       `json:"percent,omitempty"`
	Amount  money.Money         `json:"amount,omitzero"`
	Left    int                 `json:"left"`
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

// discountFor returns the coupon to apply, and whether it is still to be redeemed. With no code it is
// that of the period being replaced, or the one that is running, or the one named in the change.
func (c *Change) discountFor(choice Choice, code catalog.CouponCode, replacing bool, pricing PricingContext) (d Discount, redeems bool, err error) {
	meant := func(d Discount) bool {
		return d.covers(choice) && (code == "" || strings.EqualFold(string(code), string(d.Code)))
	}
	switch named := c.NamedCoupon; {
	case replacing && meant(c.Term.Discount):
		return c.Term.Discount, false, nil
	case meant(c.Discount):
		return c.Discount, false, nil
	case meant(named) && cmp.Or(c.Scheduled.Plan, choice.Plan) == choice.Plan && c.redeemable(named.Code, pricing) == nil:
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
	case c.Discount.covers(choice):
		err = fault.New(fault.CouponInvalid, "The coupon %s still applies to %d payments, and coupons do not combine.", c.Discount.Code, c.Discount.Left)
	default:
		err = c.redeemable(coupon.Code, pricing)
	}
	return d, true, err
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

// keepsDiscount reports whether the quote is an upgrade within a period that its coupon has already counted.
func (c *Change) keepsDiscount(q Quote) bool {
	return !q.Redeems && c.replaces(q) && q.Discount.Code == c.Term.Discount.Code
}

// discountHolds reports whether the quote's discount can still be had.
func (c *Change) discountHolds(q Quote, pricing PricingContext) bool {
	if q.Redeems {
		return c.redeemable(q.Discount.Code, pricing) == nil
	}
	return q.Discount.Code == "" || q.Discount.Code == c.Discount.Code || c.keepsDiscount(q)
}

// useDiscount counts the period that a quote buys against its coupon.
func (c *Change) useDiscount(q Quote) {
	if q.Discount.Code == "" || c.keepsDiscount(q) {
		return
	}
	if q.Redeems {
		coupon, _ := c.catalog.Coupon(q.Discount.Code)
		c.Discount, c.NamedCoupon = q.Discount, Discount{}
		c.Redeemed, c.MaxRedemptions = q.Discount.Code, coupon.MaxRedemptions
	}
	c.addPeriods(q.Discount, -1)
}

// addPeriods changes how many periods a coupon has left, unless another has taken its place.
func (c *Change) addPeriods(d Discount, n int) {
	if c.Discount.Code == "" {
		c.Discount, c.Discount.Left = d, 0
	}
	if d.Code != "" && d.Code == c.Discount.Code {
		c.Discount.Left += n
	}
	if c.Discount.Left <= 0 {
		c.Discount = Discount{}
	}
}

// setAhead replaces the periods that are paid ahead. A coupon gets back those that will not begin.
func (c *Change) setAhead(h *Holding, ahead []Term) {
	for _, term := range h.Ahead {
		c.addPeriods(term.Discount, 1)
	}
	for _, term := range ahead {
		c.addPeriods(term.Discount, -1)
	}
	h.Ahead = ahead
}
