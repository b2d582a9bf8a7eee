package subscription

import (
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// YearlyRevenue is what a subscription brings in a year, and the part of it that is canceled or overdue.
func (s Subscription) YearlyRevenue(cat *catalog.Catalog) (all, atRisk money.Money) {
	earn := func(amount money.Money, doubtful bool) {
		if all = all.Add(amount); doubtful {
			atRisk = atRisk.Add(amount)
		}
	}
	if s.IsPaying() {
		earn(s.Term.Price.Yearly(1), s.Status != Active)
	}
	for _, a := range s.Addons {
		if a.Term.Source == FromPayment && s.HasAccess() {
			earn(a.Price.Yearly(a.Quantity), !s.Renews(cat, a) || a.Owes())
		}
	}
	return all, atRisk
}

// Yearly takes 30 days for a month, so that a 30-day price is its own MRR. A pack has no period, and gives nothing.
func (p Price) Yearly(quantity int64) money.Money {
	perYear := map[period.Unit]int64{period.Days: 360, period.Months: 12, period.Years: 1}
	return p.Amount.Times(quantity).Share(perYear[p.Every.Unit], int64(p.Every.N))
}
