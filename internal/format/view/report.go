package view

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/report"
)

// Stats are the commercial figures of a deployment, or of one module.
type Stats struct {
	AsOf   time.Time     `json:"as_of"`
	Source report.Source `json:"source" enum:"live,snapshot,partial" doc:"Counted now, taken from the daily snapshot, or counted only in part because there is no snapshot yet."`

	Stores        int64                         `json:"stores"`
	Subscriptions int64                         `json:"subscriptions"`
	WithAccess    int64                         `json:"with_access"`
	Paying        int64                         `json:"paying"`
	ByStatus      map[subscription.Status]int64 `json:"by_status"`
	ByPlan        map[catalog.PlanCode]int64    `json:"by_plan"`

	Currency  money.Currency                     `json:"currency"`
	MRR       money.Decimal                      `json:"mrr" doc:"Paid plans and recurring add-ons by the month, at their subscribers' prices, before coupons."`
	MRRAtRisk money.Decimal                      `json:"mrr_at_risk" doc:"The part of mrr that is canceled or overdue."`
	MRRByPlan map[catalog.PlanCode]money.Decimal `json:"mrr_by_plan"`

	Conversion Rate `json:"conversion" doc:"Of the trials that ended in the last days, those that have paid."`
	Churn      Rate `json:"churn" doc:"Of the subscriptions that were paying at any time in the last days, those that no longer are."`
}

// Rate is a part of a whole, over the last days.
type Rate struct {
	Days    int      `json:"days"`
	Count   int64    `json:"count"`
	Of      int64    `json:"of"`
	Percent *float64 `json:"percent"`
}

func knownOrNull(value float64, known bool) *float64 {
	if !known {
		return nil
	}
	return &value
}

// StatsOf presents stats.
func StatsOf(s report.Stats) Stats {
	rate := func(r report.Rate) Rate { return Rate{report.WindowDays, r.Count, r.Of, knownOrNull(r.Percent())} }
	v := Stats{
		AsOf: s.AsOf, Source: s.Source, Stores: s.Stores, Subscriptions: s.Subscriptions, WithAccess: s.WithAccess, Paying: s.Paying,
		ByStatus: s.ByStatus, ByPlan: map[catalog.PlanCode]int64{},
		Currency: s.MRR.Currency(), MRR: s.MRR.Decimal(), MRRAtRisk: s.MRRAtRisk.Decimal(), MRRByPlan: map[catalog.PlanCode]money.Decimal{},
		Conversion: rate(s.Conversion), Churn: rate(s.Churn),
	}
	for _, p := range s.Plans {
		v.ByPlan[p.Plan.Code], v.MRRByPlan[p.Plan.Code] = p.Subscriptions, p.MRR.Decimal()
	}
	return v
}

// Capacity is where a deployment's totals are heading.
type Capacity struct {
	AsOf          time.Time     `json:"as_of"`
	Source        report.Source `json:"source" enum:"live,snapshot,partial"`
	HistoryDays   int           `json:"history_days"`
	EnoughHistory bool          `json:"enough_history"`
	Note          *string       `json:"note" doc:"Says why, when there are no projections."`

	Stores        Trend                         `json:"stores"`
	Subscriptions Trend                         `json:"subscriptions" doc:"Those with access."`
	Features      map[catalog.FeatureCode]Trend `json:"features" doc:"The total usage of each count and quota."`
}

// Trend is one total over time. What there is too little history for is null.
type Trend struct {
	Current        int64          `json:"current"`
	Growth30       *Growth        `json:"growth_30_days"`
	Growth90       *Growth        `json:"growth_90_days"`
	Projection     *Projection    `json:"projection"`
	Threshold      *int64         `json:"threshold" doc:"From the catalog's capacity."`
	DaysLeft       *int           `json:"days_until_threshold" doc:"Null unless the total has reached the threshold or is heading there."`
	Status         report.Outlook `json:"status" enum:"no_threshold,ok,near,reached"`
	Recommendation *string        `json:"recommendation"`
	History        []TrendPoint   `json:"history" doc:"A point for each daily snapshot, oldest first, and then the current value."`
}

// TrendPoint is a total at a time.
type TrendPoint struct {
	At    time.Time `json:"at"`
	Value int64     `json:"value"`
}

// Growth is the change since a snapshot.
type Growth struct {
	Since   time.Time `json:"since"`
	From    int64     `json:"from"`
	Change  int64     `json:"change"`
	Percent *float64  `json:"percent"`
}

// Projection carries the slope of the last 30 days forward.
type Projection struct {
	PerDay   float64 `json:"per_day"`
	In30Days int64   `json:"in_30_days"`
	In90Days int64   `json:"in_90_days"`
}

// CapacityOf presents a capacity report.
func CapacityOf(c report.Capacity) Capacity {
	v := Capacity{
		AsOf: c.AsOf, Source: c.Source, HistoryDays: c.HistoryDays, EnoughHistory: c.HistoryDays >= report.LeastHistoryDays,
		Note: OrNull(c.Note), Features: map[catalog.FeatureCode]Trend{},
	}
	for _, t := range c.Trends {
		switch t.Measure {
		case report.MeasureStores:
			v.Stores = trendOf(t)
		case report.MeasureSubscriptions:
			v.Subscriptions = trendOf(t)
		case report.MeasureFeature:
			v.Features[t.Feature] = trendOf(t)
		}
	}
	return v
}

func trendOf(t report.Trend) Trend {
	growth := func(g *report.Growth) *Growth {
		if g == nil {
			return nil
		}
		return &Growth{g.Since, g.From, g.Change, knownOrNull(g.Percent())}
	}
	return Trend{
		Current: t.Current, Growth30: growth(t.Growth30), Growth90: growth(t.Growth90), Projection: (*Projection)(t.Projection),
		Threshold: OrNull(t.Threshold), DaysLeft: t.DaysLeft, Status: t.Outlook, Recommendation: OrNull(t.Recommendation),
		History: Each(t.History, func(p report.Point) TrendPoint { return TrendPoint(p) }),
	}
}
