package main

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

// forecast sums up the money of the subscriptions that a dry run would import.
type forecast struct {
	Currency     money.Currency `json:"currency"`
	WithAccess   int            `json:"with_access"`
	MRR          money.Decimal  `json:"mrr"`
	MRRAtRisk    money.Decimal  `json:"mrr_at_risk"`
	FirstCharges []firstCharge  `json:"first_charges"`

	yearly, atRisk money.Money
}

type firstCharge struct {
	Store ident.StoreID `json:"store_id"`
	transfer.Charge
}

// money reads an amount that the deployment wrote.
func (f *forecast) money(d money.Decimal) money.Money {
	m, _ := money.Parse(d, f.Currency)
	return m
}

func (f *forecast) add(store ident.StoreID, o transfer.Outlook) {
	if f.Currency = o.Currency; o.HasAccess {
		f.WithAccess++
	}
	if f.yearly = f.yearly.Add(f.money(o.YearlyRevenue)); o.AtRisk {
		f.atRisk = f.atRisk.Add(f.money(o.YearlyRevenue))
	}
	monthly := func(yearly money.Money) money.Decimal { return yearly.Share(1, 12).In(f.Currency).Decimal() }
	f.MRR, f.MRRAtRisk = monthly(f.yearly), monthly(f.atRisk)
	if o.FirstCharge != nil {
		f.FirstCharges = append(f.FirstCharges, firstCharge{store, *o.FirstCharge})
	}
}

func (f *forecast) sort() {
	slices.SortStableFunc(f.FirstCharges, func(a, b firstCharge) int { return cmp.Or(a.At.Compare(b.At), cmp.Compare(a.Store, b.Store)) })
}

func (f *forecast) String() string {
	text := "\nRevenue by the month:\n" + columns([]string{
		fmt.Sprintf("  From those that pay\t%s %s", f.MRR, f.Currency), fmt.Sprintf("    canceled or overdue\t%s %s", f.MRRAtRisk, f.Currency),
	})
	if len(f.FirstCharges) == 0 {
		return text + "\nNobody would be charged.\n"
	}
	return text + "\nFirst charges, in UTC:\n" + columns(f.earliest()) + "\nAll first charges, by month:\n" + columns(f.byMonth())
}

func (f *forecast) earliest() (rows []string) {
	const most = 10
	for _, c := range f.FirstCharges[:min(len(f.FirstCharges), most)] {
		rows = append(rows, fmt.Sprintf("  %s\t%s\t%s %s\tby %s", c.At.Format("2006-01-02 15:04"), c.Store, c.Amount, f.Currency, c.By))
	}
	if more := len(f.FirstCharges) - most; more > 0 {
		rows = append(rows, fmt.Sprintf("  and %d more, which --json lists", more))
	}
	return rows
}

func (f *forecast) byMonth() (rows []string) {
	month := func(at time.Time) string { return at.Format("2006-01") }
	for rest := f.FirstCharges; len(rest) > 0; {
		first, total, by := rest[0], money.Money{}, map[transfer.ChargedBy]int{}
		for ; len(rest) > 0 && month(rest[0].At) == month(first.At); rest = rest[1:] {
			total = total.Add(f.money(rest[0].Amount))
			by[rest[0].By]++
		}
		rows = append(rows, fmt.Sprintf("  %s\t%s %s\t%d by card, %d by link", month(first.At), total.Decimal(), f.Currency, by[transfer.ByCard], by[transfer.ByLink]))
	}
	return rows
}
