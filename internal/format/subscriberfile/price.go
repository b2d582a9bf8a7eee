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
	sum, err := r.sumIn(r.values[c])
	if err != nil {
		r.refuse(c, "%v", err)
	}
	return sum, err == nil
}

func (r *reader) sumIn(cell string) (money.Money, error) {
	figure, err := r.decimal(cell, r.catalog.Currency)
	if err != nil {
		return money.Money{}, err
	}
	return money.Parse(money.Decimal(figure), r.catalog.Currency)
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
	if len(r.Faults) > before || stated.IsZero() && !given {
		return
	}
	pricing := rowPricing{rowReader: r, plan: p, sum: sum, given: given}
	if t.Status != subscription.Trialing && t.Source != subscription.FromTrial {
		pricing.start, pricing.end = t.PeriodStart, t.PeriodEnd
	}
	if agreed && stated.IsZero() {
		if t.Price == "" {
			pricing.checkAgreed()
		}
		return
	}
	every, sure := pricing.every(t.Price, pricing.asSold(stated), counted)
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
	if given && !agreed && t.Status == subscription.Active && !every.IsZero() {
		pricing.checkUndiscounted(every)
	}
	if t.CustomAmount != "" && sum.IsZero() && (!agreed || r.vendor.known()) {
		r.warn(r.line, amount, "is 0, so the plan comes in as a gift, which ends with its period")
	}
	if r.vendor.known() && !every.IsZero() && !pricing.end.IsZero() && !spans(every, pricing.start, pricing.end, 0) && t.Status != subscription.Grace {
		t.PeriodStart = time.Time{} // a vendor's end is exact, and the periods after an odd one are counted from it
	}
}

func (r rowReader) checkCurrencyAndQuantity(agreed bool) {
	if text := r.values[currency]; r.signs.cut(text) != "" && !strings.HasPrefix(strings.ToUpper(text), string(r.catalog.Currency)) { // as in Euro
		r.refuse(currency, "is %.70q, but the catalog's is %s, and a deployment has only one", text, r.catalog.Currency)
	}
	if n, _ := r.decimal(r.values[quantity], ""); r.values[quantity] != "" && !one.MatchString(n) && !agreed {
		r.refuse(quantity, "is %.70q, but a plan has no quantity here; give what the account pays for all of it in a custom_amount column", r.values[quantity])
	}
}

var one = regexp.MustCompile(`^0*1(\.0+)?$`)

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

func (p rowPricing) ofLength(every period.Every) (catalog.Price, bool) {
	return p.listed(func(l catalog.Price) bool { return sameLength(l.Every, every) })
}

func (p rowPricing) costs(l catalog.Price) bool {
	return p.given && p.catalog.Money(l.Amount).Equal(p.sum)
}

// usual is the plan's first price that is not zero.
func (p rowPricing) usual() (_ subscription.Price, priced bool) {
	if l, ok := p.listed(func(l catalog.Price) bool { return p.catalog.Money(l.Amount).IsPositive() }); ok {
		return subscription.Price{Amount: p.catalog.Money(l.Amount), Every: l.Every}, true
	}
	return subscription.Price{}, false
}

// nameOf is the code of the plan's price of that length, or else the length.
func (p rowPricing) nameOf(every period.Every) string {
	l, _ := p.ofLength(every)
	return cmp.Or(string(l.Code), every.String())
}

// checkPlausible refuses an amount that is well above the plan's price: it may be in cents, or for a longer time.
// A vendor that leaves the count out of an interval makes the second likely.
func (p rowPricing) checkPlausible(every period.Every, sure bool) {
	usual, priced := p.usual()
	if !priced {
		usual.Every = every
	}
	over := func(times int64) bool {
		return usual.Yearly(times).Less(subscription.Price{Amount: p.sum, Every: every}.Yearly(1))
	}
	switch figure, _ := p.decimal(p.values[amount], p.catalog.Currency); {
	case priced && over(10) && p.catalog.Currency.Digits() > 0 && !strings.Contains(figure, "."):
		p.refuse(amount, "%s for %s may be in cents, as the plan costs %s for %s. If it is right, give it in a custom_amount column.", p.sum, every, usual.Amount, usual.Every)
	case !sure && (p.vendor.known() && over(1) || priced && over(2)):
		p.refuse(amount, "%s may be for more than %s, and no paid period shows which; give this row an interval_count", p.sum, every)
	}
}

// checkUndiscounted refuses a row whose MRR is below its price. That is all that Chargebee's file shows of a coupon.
func (p rowPricing) checkUndiscounted(every period.Every) {
	const slack = 20 // for rounding, and for months counted in days
	worth, given := p.money(mrr)
	if yearly := (subscription.Price{Amount: p.sum, Every: every}).Yearly(1); given && worth.Times(12).Less(yearly.Share(slack-1, slack)) {
		p.refuse(mrr, "%s is less than the price comes to, so the account may have a discount. Give what it pays in a custom_amount column, or --ignore-column %q", worth, p.title(mrr))
	}
}
