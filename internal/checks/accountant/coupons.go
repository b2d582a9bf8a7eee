package accountant

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/view"
)

// runningCoupon is a coupon that has discounted a payment.
type runningCoupon struct {
	code string
	// left is how many more periods it covers, and covered is the end of the latest that it did.
	left    int
	covered time.Time
}

// checkDiscount wants a coupon to take its share off the plan's rate, for as many periods as it has, once.
func (r *review) checkDiscount(h holding, d view.Invoice) {
	if h.plan == "" {
		return
	}
	line := find(d.Lines, func(l view.Line) bool { return l.Kind == "discount" })
	code, c := deref(line.Code), &r.coupon
	// An upgrade stays within the period that the coupon covered, though it may begin that anew.
	upgrade := h.holds(r.at) && r.at.Before(c.covered)
	if code == "" {
		if c.left > 0 && !h.waived && r.terms.read(d.Total) > 0 {
			r.breach(NothingLost, "a running coupon is left out", "%s has %d periods left, and %s has no discount", c.code, c.left, d.Number)
		}
		return
	}
	coupon := r.terms.coupon(code)
	if !slices.Contains(r.redeemed, code) {
		r.redeemed, *c, upgrade = append(r.redeemed, code), runningCoupon{code: code, left: max(coupon.Payments, 1)}, false
	}
	if !upgrade {
		c.left--
	}
	if c.covered = later(c.covered, h.to); c.code != code || c.left < 0 {
		r.breach(NothingFree, "a coupon is used beyond its periods", "%s, on %s", code, d.Number)
	}
	price, off := r.terms.read(d.Lines[0].Amount), -r.terms.read(line.Amount)
	if due := price * amount(number(coupon.PercentOff)/100); coupon.PercentOff != "" && !off.near(due, 1) {
		r.breach(AnyRoute, "a coupon does not discount the plan's rate", "%s takes %s off %s, not %s", code, r.terms.write(off), d.Lines[0].Amount, r.terms.write(due))
	}
}

// checkCouponRefusal lets a coupon count as used only once it has discounted a payment.
func (r *review) checkCouponRefusal(problem view.Problem) {
	code := string(r.Order.Coupon)
	coupon := r.terms.coupon(code)
	if problem.Code == "COUPON_INVALID" && coupon.Code != "" && coupon.ExpiresAt.IsZero() && len(r.redeemed) == 0 && deref(r.seen.Subscription).ScheduledChange == nil {
		r.breach(NothingFree, "a coupon is spent without discounting anything", "%s", problem.Detail)
	}
}

// coversNextPeriod reports whether the coupon leaves nothing to pay for another period.
func (r *review) coversNextPeriod() bool {
	return r.coupon.left > 0 && number(r.terms.coupon(r.coupon.code).PercentOff) == 100
}
