package report

import (
	"context"
	"math"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// Statuses are those that Stats counts, in the order of a subscription's life.
var Statuses = []subscription.Status{
	subscription.PendingPayment, subscription.Trialing, subscription.Active, subscription.Grace,
	subscription.PastDue, subscription.Canceled, subscription.Expired,
}

// Stats are the commercial figures. docs/reports.md defines each.
type Stats struct {
	AsOf   time.Time
	Source Source

	Stores, Subscriptions, WithAccess, Paying int64
	// ByStatus has every status, and Plans every plan in the catalog's order.
	ByStatus map[subscription.Status]int64
	Plans    []PlanStats

	MRR, MRRAtRisk money.Money
	// Conversion is the trials that were followed by a payment, of those that ended in the window.
	Conversion Rate
	// Churn is the subscriptions that stopped paying in the window, of those and the ones that still pay.
	Churn Rate
}

// PlanStats are one plan's part of Stats.
type PlanStats struct {
	Plan                  catalog.Plan
	Subscriptions, Paying int64
	MRR                   money.Money
}

// Rate is a part of a whole.
type Rate struct{ Count, Of int64 }

// Percent has one decimal. There is none of nothing.
func (r Rate) Percent() (percent float64, ok bool) {
	if r.Of == 0 {
		return 0, false
	}
	return math.Round(1000*float64(r.Count)/float64(r.Of)) / 10, true
}

// Stats reports on one module, or with the empty code on all. Stores are always counted whole.
func (r *Reports) Stats(ctx context.Context, module catalog.ModuleCode) (Stats, error) {
	cat, err := r.Ledger.Catalogs.Current(ctx)
	if err != nil {
		return Stats{}, err
	}
	if _, err := ledger.FindModule(cat, module); err != nil {
		return Stats{}, err
	}
	tally, source, err := r.current(ctx)
	if err != nil {
		return Stats{}, err
	}
	stats := Stats{AsOf: tally.AsOf, Source: source, Stores: tally.Stores, ByStatus: map[subscription.Status]int64{}}
	for _, status := range Statuses {
		stats.ByStatus[status] = 0
	}
	monthly := func(yearly money.Money) money.Money { return yearly.Share(1, 12).In(cat.Currency) }
	var yearly, atRisk money.Money
	for _, m := range cat.Modules {
		if module != "" && m.Code != module {
			continue
		}
		for _, plan := range cat.PlansOf(m.Code) {
			var f Figures
			if counted := tally.Plans[plan.Code]; counted != nil {
				f = *counted
			}
			stats.Plans = append(stats.Plans, PlanStats{plan, stats.add(f), f.Paying, monthly(f.Yearly)})
			yearly, atRisk = yearly.Add(f.Yearly), atRisk.Add(f.YearlyAtRisk)
		}
	}
	stats.MRR, stats.MRRAtRisk = monthly(yearly), monthly(atRisk)
	return stats, nil
}

// add takes in the counts of a plan, and returns its number of subscriptions.
func (s *Stats) add(f Figures) (subscriptions int64) {
	for status, n := range f.ByStatus {
		s.ByStatus[status] += n
		subscriptions += n
	}
	s.Subscriptions += subscriptions
	s.WithAccess += f.WithAccess
	s.Paying += f.Paying
	s.Conversion = Rate{s.Conversion.Count + f.Converted, s.Conversion.Of + f.TrialsEnded}
	s.Churn = Rate{s.Churn.Count + f.Lost, s.Churn.Of + f.Lost + f.Paying}
	return subscriptions
}
