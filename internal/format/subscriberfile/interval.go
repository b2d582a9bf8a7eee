package subscriberfile

import (
	"cmp"
	"regexp"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

var (
	intervalWords = regexp.MustCompile(`^(?:every|per|/)?[ _]*(\d{1,4})?[ _-]*([a-z]+?)(?:s|\(s\))?$`)
	units         = map[string]period.Every{
		"day": {N: 1, Unit: period.Days}, "daily": {N: 1, Unit: period.Days}, "week": {N: 7, Unit: period.Days}, "weekly": {N: 7, Unit: period.Days},
		"month": {N: 1, Unit: period.Months}, "monthly": {N: 1, Unit: period.Months}, "quarter": {N: 3, Unit: period.Months}, "quarterly": {N: 3, Unit: period.Months},
		"year": {N: 1, Unit: period.Years}, "yearly": {N: 1, Unit: period.Years}, "annual": {N: 1, Unit: period.Years}, "annually": {N: 1, Unit: period.Years},
	}
)

// interval is zero if the row has none. Unless it is counted, it may be only a unit: Stripe writes month for 3 months.
func (r rowReader) interval() (_ period.Every, counted bool) {
	if r.values[interval] == "" {
		if r.values[intervalCount] != "" {
			r.refuse(interval, "is required with an interval_count")
		}
		return period.Every{}, false
	}
	if words := intervalWords.FindStringSubmatch(strings.ToLower(normalize(r.values[interval]))); words != nil {
		count, _ := r.decimal(cmp.Or(r.values[intervalCount], "1"), "")
		unit := units[words[2]]
		unit.N *= number(cmp.Or(words[1], "1")) * min(number(strings.TrimSuffix(count, ".0")), 9999)
		if every, err := period.Parse(unit.String()); err == nil {
			return every, words[1] != "" || r.values[intervalCount] != "" || strings.HasSuffix(words[2], "ly")
		}
	}
	r.refuse(interval, "%.70q is not an interval, such as month, year or 3 months", strings.TrimSpace(r.values[intervalCount]+" "+r.values[interval]))
	return period.Every{}, false
}

// asSold takes a month for 30 days where the plan is sold so, except from a vendor, whose months are the calendar's.
func (p rowPricing) asSold(stated period.Every) period.Every {
	sold := func(every period.Every) bool {
		_, ok := p.listed(func(l catalog.Price) bool { return l.Every == every })
		return ok
	}
	if inDays := (period.Every{N: 30 * stated.N, Unit: period.Days}); stated.Unit == period.Months && !p.vendor.known() && !sold(stated) && sold(inDays) {
		return inDays
	}
	return stated
}

// every works out how often the subscription renews. It is zero after a fault, and for a price that the deployment will refuse.
func (p rowPricing) every(named string, stated period.Every, counted bool) (_ period.Every, sure bool) {
	shown := p.lengthOfPeriod(stated)
	if longer := !stated.IsZero() && !counted && isMultiple(shown, stated); longer && p.vendor.known() {
		stated, counted = shown, true
	} else if _, listed := p.listed(p.costs); longer && p.given && !listed {
		p.refuse(interval, "is %s, but the period is %s long; give an interval_count, or the start of the current period", stated, shown)
		return period.Every{}, false
	}
	sure = counted || !shown.IsZero() && sameLength(shown, stated) && (!p.vendor.known() || spans(shown, p.start, p.end, 0))
	if named != "" {
		every := p.lengthOfPrice(named)
		if !every.IsZero() && !stated.IsZero() && !sameLength(every, stated) && (sure || !isMultiple(every, stated)) {
			p.refuse(interval, "is %s, but the price %q is for %s", stated, named, every)
		}
		return every, sure || !sameLength(every, stated)
	}
	agrees := func(l catalog.Price) bool {
		return p.costs(l) && (stated.IsZero() || sameLength(l.Every, stated) || p.vendor.known() && isMultiple(l.Every, stated)) && (shown.IsZero() || sameLength(l.Every, shown))
	}
	switch l, ok := p.listed(agrees); {
	case sure:
		return stated, true
	case ok:
		return l.Every, true
	case !stated.IsZero():
		return stated, false
	case !shown.IsZero() && p.suits(shown):
		return shown, true
	case shown.IsZero() && len(p.plan.Prices) == 1:
		return p.plan.Prices[0].Every, false
	}
	p.refuse(amount, "the row does not show how often %s is paid for the plan %q; add an interval column", p.sum, p.plan.Code)
	return period.Every{}, false
}

// suits reports whether the amount is likely for a length that only the dates show: the start may be the day of signing up.
func (p rowPricing) suits(shown period.Every) bool {
	usual, priced := p.usual()
	_, ofAnotherLength := p.listed(p.costs)
	return !priced || !ofAnotherLength && !subscription.Price{Amount: p.sum, Every: shown}.Yearly(2).Less(usual.Yearly(1))
}

// checkAgreed refuses a custom amount that may be for all of a period whose length the plan does not list.
// The deployment would take it for the first price's.
func (p rowPricing) checkAgreed() {
	shown := p.lengthOfPeriod(period.Every{})
	_, listed := p.ofLength(shown)
	if usual, priced := p.usual(); priced && !listed && isMultiple(shown, usual.Every) && usual.Amount.Less(p.sum) {
		p.refuse(customAmount, "%s may be for %s, or for the period's %s; add an interval column", p.sum, usual.Every, shown)
	}
}

// lengthOfPrice takes a price's code, period or amount.
func (p rowPricing) lengthOfPrice(named string) period.Every {
	every, _ := period.Parse(named)
	sum, notAmount := money.Parse(money.Decimal(named), p.catalog.Currency)
	l, _ := p.listed(func(l catalog.Price) bool {
		return string(l.Code) == named || notAmount == nil && p.catalog.Money(l.Amount).Equal(sum)
	})
	return cmp.Or(l.Every, every)
}

// lengthOfPeriod is what the dates show, give or take a day: whole days or weeks where the interval is
// in those, or else the length of one of the plan's prices, or whole months.
func (p rowPricing) lengthOfPeriod(stated period.Every) period.Every {
	const mostMonths = 120
	if p.start.IsZero() || p.end.IsZero() {
		return period.Every{}
	}
	if n := int(p.end.Sub(p.start).Round(period.Day) / period.Day); stated.Unit == period.Days && n > 0 && n%stated.N == 0 {
		return period.Every{N: n, Unit: period.Days}
	}
	for _, slack := range []time.Duration{0, period.Day} {
		if l, ok := p.listed(func(l catalog.Price) bool { return spans(l.Every, p.start, p.end, slack) }); ok {
			return l.Every
		}
	}
	for every := (period.Every{N: 1, Unit: period.Months}); every.N <= mostMonths; every.N++ {
		switch {
		case !spans(every, p.start, p.end, period.Day):
		case every.N%12 == 0:
			return period.Every{N: every.N / 12, Unit: period.Years}
		default:
			return every
		}
	}
	return period.Every{}
}

func spans(every period.Every, start, end time.Time, slack time.Duration) bool {
	return every.Boundary(start, 1).Sub(end).Abs() <= slack || every.Boundary(end, -1).Sub(start).Abs() <= slack
}

func sameLength(a, b period.Every) bool { return inMonths(a) == inMonths(b) }

// inMonths takes 12 months for a year.
func inMonths(e period.Every) period.Every {
	if e.Unit == period.Years {
		return period.Every{N: 12 * e.N, Unit: period.Months}
	}
	return e
}

// isMultiple reports whether long is two or more of unit.
func isMultiple(long, unit period.Every) bool {
	long, unit = inMonths(long), inMonths(unit)
	return long.Unit == unit.Unit && long.N > unit.N && long.N%unit.N == 0
}
