package accountant

import (
	"slices"

	"github.com/tollgate-billing/tollgate/internal/format/view"
)

// redemption is a coupon that has discounted a payment, and how many more periods it covers.
type redemption struct {
	code string
	left int
}

func discountOf(d view.Invoice) view.Line {
	return find(d.Lines, func(l view.Line) bool { return l.Kind == "discount" })
}

// running is the coupon that was redeemed last.
func (b *Books) running() (last redemption) {
	if n := len(b.coupons); n > 0 {
		last = b.coupons[n-1]
	}
	return last
}

// countPeriods takes periods off a coupon that has been redeemed, and returns how many it has left.
func (b *Books) countPeriods(code string, n int) (left int) {
	for i := range b.coupons {
		if c := &b.coupons[i]; c.code == code {
			c.left -= n
			left = c.left
		}
	}
	return left
}

// checkDiscount wants a coupon to take its share off the plan's rate, for as many periods as it has.
// An upgrade in a period that the coupon covers uses none.
func (r *review) checkDiscount(h holding, d view.Invoice) {
	if c := r.running(); h.plan != "" && h.coupon == "" && c.left > 0 && !h.waived && r.terms.read(d.Total) > 0 && !r.wasQuotedEarlier(d) {
		r.breach(NothingLost, "a running coupon is left out", "%s has %d periods left, and %s has no discount", c.code, c.left, d.Number)
	}
	if h.coupon == "" {
		return
	}
	line, code, coupon := discountOf(d), h.coupon, r.terms.coupon(h.coupon)
	if !slices.ContainsFunc(r.coupons, func(c redemption) bool { return c.code == code }) {
		r.coupons = append(r.coupons, redemption{code, max(coupon.Payments, 1)})
	}
	if h.inherits != code {
		r.countPeriods(code, 1)
	}
	if covered := r.periodsCovered(h); covered > amount(max(coupon.Payments, 1))+0.01 {
		r.breach(NothingFree, "a coupon covers more time than its periods", "%s is for %d, and with %s covers %.2f", code, max(coupon.Payments, 1), d.Number, covered)
	}
	price, off := r.terms.read(d.Lines[0].Amount), -r.terms.read(line.Amount)
	if due := price * amount(number(coupon.PercentOff)/100); coupon.PercentOff != "" && !off.near(due, 1) {
		r.breach(AnyRoute, "a coupon does not discount the plan's rate", "%s takes %s off %s, not %s", code, r.terms.write(off), d.Lines[0].Amount, r.terms.write(due))
	}
}

// periodsCovered adds up the shares of periods that are served at a new holding's discount.
func (r *review) periodsCovered(latest holding) amount {
	covered := latest.period.share(latest.served())
	for _, h := range r.holdings {
		if h.coupon == latest.coupon && !h.reversed {
			covered += h.period.share(h.served())
		}
	}
	return covered
}

func (r *review) wasQuotedEarlier(d view.Invoice) bool {
	q := find(r.Requests, func(q view.UpgradeRequest) bool { return deref(q.PaymentID) == d.PaymentID })
	return slices.ContainsFunc(r.pages, func(p page) bool { return p.request == q.ID })
}

// checkCouponRefusal lets a coupon count as used only once it has discounted a payment.
func (r *review) checkCouponRefusal(problem view.Problem) {
	code := string(r.Order.Coupon)
	coupon := r.terms.coupon(code)
	if problem.Code == "COUPON_INVALID" && coupon.Code != "" && coupon.ExpiresAt.IsZero() && len(r.coupons) == 0 && deref(r.seen.Subscription).ScheduledChange == nil {
		r.breach(NothingFree, "a coupon is spent without discounting anything", "%s", problem.Detail)
	}
}

// coversNextPeriod reports whether the coupon leaves nothing to pay for another period.
func (r *review) coversNextPeriod() bool {
	return r.running().left > 0 && number(r.terms.coupon(r.running().code).PercentOff) == 100
}
