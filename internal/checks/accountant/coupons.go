package accountant

import (
	"slices"

	"github.com/tollgate-billing/tollgate/internal/format/view"
)

func discountOf(d view.Invoice) view.Line {
	return find(d.Lines, func(l view.Line) bool { return l.Kind == "discount" })
}

// running is the coupon that was redeemed last.
func (b *Books) running() (code string) {
	for i, h := range b.holdings {
		if h.coupon != "" && !slices.ContainsFunc(b.holdings[:i], func(o holding) bool { return o.coupon == h.coupon }) {
			code = h.coupon
		}
	}
	return code
}

// periodsLeft is the least that a coupon has left: every period that it touched is counted, but for that of one opener.
func (r *review) periodsLeft(code string, except string) int {
	var touched []string
	for _, h := range r.holdings {
		if h.reversed {
			h.opener = h.invoice + " reversed"
		}
		if h.coupon == code && (h.end.After(h.period.from) || h.revoked || h.reversed) && !h.gaveWay && h.opener != except && !slices.Contains(touched, h.opener) {
			touched = append(touched, h.opener)
		}
	}
	return max(r.terms.coupon(code).Payments, 1) - len(touched)
}

// isOwed reports whether a coupon has time left for a new period. One that an upgrade or an assignment
// cut short in its first half does not count against it.
func (r *review) isOwed(code, opener string) bool {
	left := r.periodsLeft(code, opener)
	for i, h := range r.holdings {
		last := !slices.ContainsFunc(r.holdings[i+1:], func(o holding) bool { return o.opener == h.opener })
		if h.coupon == code && h.opener != opener && last && (h.displaced || h.replacedBy != "" && h.end.Before(h.to)) && !h.reversed && h.end.After(h.period.from) && h.period.share(span{h.period.from, h.end}) < 0.5 {
			left++
		}
	}
	return code != "" && left > 0
}

// periodsCovered is the least that a coupon has given: the shares of periods that are served at its
// discount, leaving out those that were cut short in their first half.
func periodsCovered(code string, holdings []holding) (covered amount) {
	for _, h := range holdings {
		servedInPeriod := func(o holding) bool { return o.opener == h.opener && o.period.share(span{o.period.from, o.end}) > 0.5 }
		if h.coupon == code && !h.reversed && slices.ContainsFunc(holdings, servedInPeriod) {
			covered += h.strength * h.period.share(h.served())
		}
	}
	return covered
}

// checkDiscount wants a coupon to take its share off the plan's rate for as many periods as it has, and for no more time.
func (r *review) checkDiscount(h *holding, d view.Invoice) {
	line := discountOf(d)
	if line.Code == nil {
		if code := r.running(); r.isOwed(code, h.opener) && !h.waived && r.terms.read(d.Total) > 0 && !r.wasQuotedEarlier(d) {
			r.breach(NothingLost, "a running coupon is left out", "%s has time left, and %s has no discount", code, d.Number)
		}
		return
	}
	coupon, price, off := r.terms.coupon(h.coupon), r.terms.read(d.Lines[0].Amount), -r.terms.read(line.Amount)
	due := min(price, price*amount(number(coupon.PercentOff)/100)+r.terms.read(coupon.AmountOff)*h.period.share(h.span))
	superseded := h.coupon != r.running() && slices.ContainsFunc(r.holdings, func(o holding) bool { return o.coupon == h.coupon })
	if off > due+1 || off < due-1 && r.periodsLeft(h.coupon, h.opener) > 0 && !superseded {
		r.breach(AnyRoute, "a coupon does not discount the plan's rate", "%s takes %s off %s, not %s", h.coupon, r.terms.write(off), d.Lines[0].Amount, r.terms.write(due))
	}
	h.strength = max(0, off-1) / max(due, 1)
	if covered, periods := periodsCovered(h.coupon, append(slices.Clip(r.holdings), *h)), max(coupon.Payments, 1); covered > amount(periods) {
		r.breach(NothingFree, "a coupon covers more time than its periods", "%s is for %d, and with %s covers %.2f", h.coupon, periods, d.Number, covered)
	}
}

func (r *review) wasQuotedEarlier(d view.Invoice) bool {
	return r.wasQuoted(find(r.Requests, func(q view.UpgradeRequest) bool { return deref(q.PaymentID) == d.PaymentID }))
}

// couponWait is how long after access ends a coupon that was named in a change still waits.
const couponWait = 5 * day

// checkNamedCoupon wants a coupon that came with an unpaid change to discount the payment for that change.
func (r *review) checkNamedCoupon() {
	named := r.named
	for _, d := range r.Documents {
		if line := d.Lines[0]; line.Kind == "plan" && named.Coupon != "" {
			inTime := d.IssuedAt.Before(r.fellDue().Add(couponWait))
			if deref(line.Code) == string(named.Plan) && inTime && r.Order.By != Admin && discountOf(d.Invoice).Code == nil && !r.wasQuotedEarlier(d.Invoice) {
				r.breach(AnyRoute, "a coupon that was named is left out", "%s, on %s", named.Coupon, d.Number)
			}
			named = Order{}
		}
	}
	switch changed := r.Preview != nil && len(r.Requests) == 0; {
	case changed && r.running() == "":
		named = r.Order
	case changed || r.Order.By == Admin || r.happened("subscription.change_withdrawn", "subscription.canceled", "subscription.trial_started"):
		named = Order{}
	}
	r.named = named
}

// checkCouponRefusal lets a coupon count as used only once it has discounted a payment.
func (r *review) checkCouponRefusal(problem view.Problem) {
	coupon := r.terms.coupon(string(r.Order.Coupon))
	if problem.Code == "COUPON_INVALID" && coupon.Code != "" && coupon.ExpiresAt.IsZero() && r.running() == "" && deref(r.seen.Subscription).ScheduledChange == nil {
		r.breach(NothingFree, "a coupon is spent without discounting anything", "%s", problem.Detail)
	}
}

// coversNextPeriod reports whether the coupon leaves nothing to pay for another period.
func (r *review) coversNextPeriod() bool {
	code := r.running()
	return number(r.terms.coupon(code).PercentOff) == 100 && r.periodsLeft(code, "") > 0
}
