package subscription

import (
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// sale is something to be priced: one period, or the rest of one, of a plan or an add-on.
type sale struct {
	// Quote says what is sold and under which coupon. Its Rate is that of a whole period, before discounts.
	Quote
	line invoice.Line
	// part is how much of the period is sold.
	part portion
	// unused is the paid time that the sale replaces, and unusedLine names it.
	unused     []Fund
	unusedLine invoice.Line
	waive      bool
}

// price works out every figure that is shown or charged, in this order: the rate, less the coupon,
// for the time that is sold; less unused time; tax; credit; and what the gateway can take.
func (c *Change) price(s sale, pricing PricingContext) (Quote, error) {
	q := s.Quote
	q.Tax, q.Limits = invoice.TaxFor(c.catalog.Tax, pricing.TaxStatus), pricing.Limits
	s.line.Amount = s.part.of(q.Rate)
	q.Items = []invoice.Line{s.line}
	if off := q.Discount.off(q.Rate); off.IsPositive() {
		q.Rate = q.Rate.Sub(off)
		q.Items = append(q.Items, invoice.Line{Kind: invoice.LineDiscount, Code: string(q.Discount.Code), Amount: s.part.of(q.Rate).Sub(s.line.Amount)})
	} else {
		q.Discount, q.Redeems = Discount{}, false
	}
	if q.Replaces != nil {
		q.applyUnused(s.unused, s.unusedLine)
	}
	if s.waive {
		q.waive()
	}
	return q.payable(c.freeCredit().Add(q.surplus()))
}

// applyUnused takes unused time off the price. What is beyond the price, or was paid under another
// tax, cannot be a line of this invoice: it becomes credit. Imported time bore no tax here.
func (q *Quote) applyUnused(unused []Fund, line invoice.Line) {
	var alike, other []Fund
	for _, fund := range unused {
		if fund.Payment == "" {
			fund.Tax = q.Tax
		}
		if fund.Tax.Alike(q.Tax) {
			alike = append(alike, fund)
		} else {
			other = append(other, fund)
		}
	}
	applied, beyond := takeFunds(alike, q.subtotal())
	q.Replaces.Applied, q.Replaces.Surplus = applied, slices.Concat(beyond, other)
	if len(applied) > 0 {
		line.Kind, line.Amount = invoice.LineUnused, sumFunds(applied).Neg()
		q.Items = append(q.Items, line)
	}
}

// waive lets off all that is left, and lowers the rate in step: only what is really paid is ever credited.
func (q *Quote) waive() {
	off := q.subtotal()
	if !off.IsPositive() {
		return
	}
	var paid money.Money
	if q.Replaces != nil {
		paid = sumFunds(q.Replaces.Applied)
	}
	q.Rate = q.Rate.Share(paid.Minor(), paid.Add(off).Minor())
	q.Items = append(q.Items, invoice.Line{Kind: invoice.LineWaived, Amount: off.Neg()})
}

// payable adds tax and spends credit. No amount between zero and the gateway's minimum comes out: less
// credit is spent so as to reach it, or else a remainder that small is waived.
func (q Quote) payable(credit money.Money) (Quote, error) {
	due, least := q.Tax.On(q.subtotal()).Total.In(credit.Currency()), q.Limits.Minimum
	q.Credit = money.Min(credit, due)
	q.Amount = due.Sub(q.Credit)
	switch {
	case q.Amount.IsZero() || !q.Amount.Less(least):
	case !due.Less(least):
		q.Amount, q.Credit = least, due.Sub(least)
	case q.Replaces == nil && q.Discount.Code == "":
		return Quote{}, fault.New(fault.PriceNotConfigured, "The gateway takes no less than %s, and this costs %s.", least, due)
	default:
		q.waive()
		q.Amount, q.Credit = due.Times(0), due.Times(0)
	}
	if beyond := q.Limits.BeyondStep(q.Amount); beyond.IsPositive() {
		q.Rounding, q.Amount = beyond, q.Amount.Sub(beyond)
	}
	return q, nil
}
