package subscriberfile

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/spelling"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

// priceText mends the spelling of a code or an amount. Which price it is, the deployment decides.
func (r rowReader) priceText(p catalog.Plan, text string) string {
	var codes []catalog.PriceCode
	for _, listed := range p.Prices {
		codes = append(codes, listed.Code)
	}
	if code, ok := match(text, codes); ok {
		return string(code)
	}
	figure, err := r.decimal(text, r.catalog.Currency)
	switch {
	case err == nil:
		return figure
	case errors.Is(err, errCurrency):
		r.refuse(price, "%v", err)
	case len(text) > 128:
		r.refuse(price, "%.70q is not a price", text)
	}
	return text
}

func (r rowReader) money(c column) (sum money.Money, given bool) {
	if r.values[c] == "" {
		return sum, false
	}
	text, err := r.decimal(r.values[c], r.catalog.Currency)
	if err == nil {
		sum, err = money.Parse(money.Decimal(text), r.catalog.Currency)
	}
	if err != nil {
		r.refuse(c, "%v", err)
	}
	return sum, err == nil
}

// readPrice turns an amount and an interval into one of the plan's prices, or else into a custom amount.
// What a subscription cost before it ended has no bearing.
func (r rowReader) readPrice(t *transfer.Terms, p catalog.Plan, ended bool) {
	custom, agreed := r.money(customAmount)
	if agreed {
		t.CustomAmount = custom.Decimal()
	}
	if ended || p.Code == "" {
		return
	}
	before := len(r.Faults)
	r.checkCurrencyAndQuantity(agreed)
	sum, given := custom, agreed
	if !agreed {
		if sum, given = r.money(amount); r.vendor.known() && r.has(amount) && r.values[amount] == "" {
			r.refuse(amount, "is empty, as it is for a price by use or by steps; give what a period costs in a custom_amount column")
		}
	}
	stated, counted := r.interval()
	if len(r.Faults) > before || stated.IsZero() && (agreed || !given) {
		return
	}
	pricing := rowPricing{rowReader: r, plan: p, sum: sum, given: given}
	if t.Status != subscription.Trialing && t.Source != subscription.FromTrial {
		pricing.start, pricing.end = t.PeriodStart, t.PeriodEnd
	}
	every, sure := pricing.every(t.Price, stated, counted)
	listed, found := pricing.listed(func(l catalog.Price) bool { return sameLength(l.Every, every) && (!given || pricing.costs(l)) })
	switch {
	case every.IsZero() || !given && (len(p.Prices) == 0 || t.Price != ""):
	case found:
		t.Price = string(listed.Code)
	default:
		if t.Price = pricing.nameOf(every); given && !agreed {
			t.CustomAmount = sum.Decimal()
			pricing.checkPlausible(every, sure)
		}
	}
	if r.vendor.known() && !every.IsZero() && !pricing.end.IsZero() && !spans(every, pricing.start, pricing.end, 0) && t.Status != subscription.Grace {
		t.PeriodStart = time.Time{} // a vendor's end is exact, and the periods after an odd one are counted from it
	}
}

func (r rowReader) checkCurrencyAndQuantity(agreed bool) {
	if text := r.values[currency]; r.signs.cut(text) != "" {
		r.refuse(currency, "is %.70q, but the catalog's is %s, and a deployment has only one", text, r.catalog.Currency)
	}
	if n, _ := r.decimal(r.values[quantity], ""); r.values[quantity] != "" && !one.MatchString(n) && !agreed {
		r.refuse(quantity, "is %.70q, but a plan has no quantity here; give what the account pays for all of it in a custom_amount column", r.values[quantity])
	}
}

var (
	one = regexp.MustCompile(`^0*1(\.0+)?$`)
	// intervalWords are squeezed, as in every3months and peryear.
	intervalWords = regexp.MustCompile(`^(?:every|per)?(\d{1,4})?([a-z]+?)s?$`)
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
	if words := intervalWords.FindStringSubmatch(spelling.Squeeze(normalize(r.values[interval]))); words != nil && !strings.ContainsAny(r.values[interval], ".,") {
		count, _ := r.decimal(cmp.Or(r.values[intervalCount], "1"), "")
		unit := units[words[2]]
		unit.N *= number(cmp.Or(words[1], "1")) * min(number(strings.TrimSuffix(count, ".0")), 9999)
		if every, err := period.Parse(unit.String()); err == nil {
			return every, words[1] != "" || r.values[intervalCount] != "" || words[2] != string(unit.Unit)
		}
	}
	r.refuse(interval, "%.70q is not an interval, such as month, year or 3 months", strings.TrimSpace(r.values[intervalCount]+" "+r.values[interval]))
	return period.Every{}, false
}

// rowPricing is what a row says about its price. The dates are zero unless they are of a paid period.
type rowPricing struct {
	rowReader
	plan       catalog.Plan
	sum        money.Money
	given      bool
	start, end time.Time
}

func (p rowPricing) listed(is func(catalog.Price) bool) (catalog.Price, bool) {
	if i := slices.IndexFunc(p.plan.Prices, is); i >= 0 {
		return p.plan.Prices[i], true
	}
	return catalog.Price{}, false
}

func (p rowPricing) costs(l catalog.Price) bool {
	return p.given && p.catalog.Money(l.Amount).Equal(p.sum)
}

// nameOf is the code of the plan's price of that length, or else the length.
func (p rowPricing) nameOf(every period.Every) string {
	l, _ := p.listed(func(l catalog.Price) bool { return sameLength(l.Every, every) })
	return cmp.Or(string(l.Code), every.String())
}

// every works out how often the subscription renews. It is zero after a fault, and for a price that the deployment will refuse.
func (p rowPricing) every(named string, stated period.Every, counted bool) (_ period.Every, sure bool) {
	shown := p.lengthOfPeriod()
	if named != "" {
		every, _ := period.Parse(named)
		sum, notAmount := money.Parse(money.Decimal(named), p.catalog.Currency)
		if l, ok := p.listed(func(l catalog.Price) bool {
			return string(l.Code) == named || notAmount == nil && p.catalog.Money(l.Amount).Equal(sum)
		}); ok {
			every = l.Every
		}
		if !every.IsZero() && !stated.IsZero() && !sameLength(every, stated) && (counted || every.Unit != stated.Unit) {
			p.refuse(interval, "is %s, but the price %q is for %s", stated, named, every)
		}
		return every, true
	}
	agrees := func(l catalog.Price) bool {
		return p.costs(l) && (stated.IsZero() || l.Every.Unit == stated.Unit) && (shown.IsZero() || sameLength(l.Every, shown) || sameLength(l.Every, stated))
	}
	switch l, ok := p.listed(agrees); {
	case counted:
		return stated, true
	case ok:
		return l.Every, true
	case !shown.IsZero() && (stated.IsZero() || p.given && inMonths(shown).Unit == inMonths(stated).Unit && shown.Nominal() > stated.Nominal()):
		return shown, true
	case !stated.IsZero():
		return stated, sameLength(stated, shown)
	case len(p.plan.Prices) == 1:
		return p.plan.Prices[0].Every, false
	}
	p.refuse(amount, "%s is not a price of the plan %q, and nothing says how often it is paid; add an interval column", p.sum, p.plan.Code)
	return period.Every{}, false
}

// lengthOfPeriod is what the dates show, give or take a day: the length of one of the plan's prices, or whole months.
func (p rowPricing) lengthOfPeriod() period.Every {
	const mostMonths = 120
	if p.start.IsZero() || p.end.IsZero() {
		return period.Every{}
	}
	for _, slack := range []time.Duration{0, period.Day} {
		if l, ok := p.listed(func(l catalog.Price) bool { return spans(l.Every, p.start, p.end, slack) }); ok {
			return l.Every
		}
	}
	for every := (period.Every{N: 1, Unit: period.Months}); every.N <= mostMonths; every.N++ {
		if spans(every, p.start, p.end, period.Day) && every.N%12 == 0 {
			return period.Every{N: every.N / 12, Unit: period.Years}
		} else if spans(every, p.start, p.end, period.Day) {
			return every
		}
	}
	return period.Every{}
}

// checkPlausible refuses an amount that is far above the plan's price: it may be in cents, or for a longer time.
func (p rowPricing) checkPlausible(every period.Every, sure bool) {
	l, priced := p.listed(func(l catalog.Price) bool { return p.catalog.Money(l.Amount).IsPositive() })
	if p.sum.IsZero() {
		p.warn(p.line, amount, "is 0, so the plan comes in as a gift, which ends with its period")
	}
	if !priced {
		return
	}
	usual := subscription.Price{Amount: p.catalog.Money(l.Amount), Every: l.Every}
	atLeast := func(times int64) bool {
		return !(subscription.Price{Amount: p.sum, Every: every}).Yearly(1).Less(usual.Yearly(times))
	}
	const remedy = " If it is right, give it in a custom_amount column."
	switch figure, _ := p.decimal(p.values[amount], p.catalog.Currency); {
	case atLeast(10) && p.catalog.Currency.Digits() > 0 && !strings.Contains(figure, "."):
		p.refuse(amount, "%s for %s may be in cents, as the plan costs %s for %s."+remedy, p.sum, every, usual.Amount, usual.Every)
	case atLeast(2) && !sure:
		p.refuse(amount, "%s may be for more than %s, as the plan costs %s for %s; add an interval_count column.", p.sum, every, usual.Amount, usual.Every)
	}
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
