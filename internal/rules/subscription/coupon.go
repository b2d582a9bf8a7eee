package subscription

import (
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// Discount is a coupon as it was redeemed, with the number of plan payments it has left.
type Discount struct {
	Code    catalog.CouponCode `json:"code"`
	Percent money.Percent      `json:"percent,omitempty"`
	Amount  money.Money        `json:"amount,omitzero"`
	Left    int                `json:"left"`
}

func (d Discount) off(subtotal money.Money) money.Money {
	return money.Min(d.Percent.Of(subtotal).Add(d.Amount), subtotal)
}

// discountFor returns the coupon to apply, and whether it is being redeemed now.
// With no code it is the one that is running, if any.
func (c *Change) discountFor(code catalog.CouponCode, pricing PricingContext) (d Discount, redeems bool, err error) {
	if code == "" || strings.EqualFold(string(code), string(c.Discount.Code)) {
		return c.Discount, false, nil
	}
	coupon, ok := c.catalog.Coupon(code)
	switch {
	case !ok:
		return d, false, fault.New(fault.CouponInvalid, "There is no coupon %q.", code)
	case c.reached(coupon.ExpiresAt):
		return d, false, fault.New(fault.CouponInvalid, "The coupon %s expired on %s.", coupon.Code, coupon.ExpiresAt.Format(time.DateOnly))
	case c.Discount.Left > 0:
		return d, false, fault.New(fault.CouponInvalid, "The coupon %s still applies to %d payments, and coupons do not combine.", c.Discount.Code, c.Discount.Left)
	}
	d = Discount{Code: coupon.Code, Left: coupon.Payments}
	if coupon.PercentOff != "" {
		d.Percent, _ = money.ParsePercent(coupon.PercentOff) // validation has parsed it once
	} else {
		d.Amount = c.catalog.Money(coupon.AmountOff)
	}
	return d, true, c.redeemable(coupon.Code, pricing)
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

// discountHolds reports whether the quote's discount can still be had.
func (c *Change) discountHolds(q Quote, pricing PricingContext) bool {
	if q.Redeems {
		return c.redeemable(q.Discount.Code, pricing) == nil
	}
	return q.Discount.Code == "" || q.Discount.Code == c.Discount.Code
}

func (c *Change) redeem(d Discount) {
	c.Discount, c.Redeemed = d, d.Code
}

func (c *Change) useDiscount(q Quote) {
	if q.Discount.Code == "" {
		return
	}
	if q.Redeems {
		c.redeem(q.Discount)
	}
	if c.Discount.Left--; c.Discount.Left <= 0 {
		c.Discount = Discount{}
	}
}
