package report

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// WindowDays is how far back conversion and churn look.
const WindowDays = 30

// Tally is a count of the whole deployment. Its size depends on the catalog alone.
// Its JSON form is the stored format.
type Tally struct {
	AsOf   time.Time                     `json:"as_of"`
	Stores int64                         `json:"stores"`
	Plans  map[catalog.PlanCode]*Figures `json:"plans"`
	Usage  map[catalog.FeatureCode]int64 `json:"usage"`
}

// Figures count the subscriptions of one plan.
type Figures struct {
	ByStatus    map[subscription.Status]int64 `json:"by_status"`
	WithAccess  int64                         `json:"with_access,omitempty"`
	Paying      int64                         `json:"paying,omitempty"`
	Lost        int64                         `json:"lost,omitempty"`
	TrialsEnded int64                         `json:"trials_ended,omitempty"`
	Converted   int64                         `json:"converted,omitempty"`
	// Yearly is recurring revenue by the year, so that a yearly price is not rounded once per subscriber.
	Yearly       money.Money `json:"yearly,omitzero"`
	YearlyAtRisk money.Money `json:"yearly_at_risk,omitzero"`
}

func newTally(asOf time.Time) Tally {
	return Tally{AsOf: period.Instant(asOf), Plans: map[catalog.PlanCode]*Figures{}, Usage: map[catalog.FeatureCode]int64{}}
}

// count adds one subscription to its status, and returns its plan's figures.
func (t Tally) count(plan catalog.PlanCode, status subscription.Status) *Figures {
	if t.Plans[plan] == nil {
		t.Plans[plan] = &Figures{ByStatus: map[subscription.Status]int64{}}
	}
	t.Plans[plan].ByStatus[status]++
	return t.Plans[plan]
}

// add takes in a subscription that is settled up to now.
func (t Tally) add(cat *catalog.Catalog, s subscription.Subscription, gate entitlement.Gate) {
	if !s.Exists() {
		return
	}
	for feature, meter := range gate.Meters {
		t.Usage[feature] += meter.Used
	}
	f := t.count(s.Choice().Plan, s.Status)
	if s.HasAccess() {
		f.WithAccess++
	}
	if s.IsPaying() {
		f.Paying++
	} else if t.recent(s.ChurnedAt) {
		f.Lost++
	}
	paid := !s.FirstPaidAt.IsZero()
	if paidBefore := paid && s.FirstPaidAt.Before(s.TrialEndsAt); s.Status != subscription.Trialing && t.recent(s.TrialEndsAt) && !paidBefore {
		f.TrialsEnded++
		if paid {
			f.Converted++
		}
	}
	all, atRisk := s.YearlyRevenue(cat)
	f.Yearly, f.YearlyAtRisk = f.Yearly.Add(all), f.YearlyAtRisk.Add(atRisk)
}

func (t Tally) recent(at time.Time) bool {
	return at.After(t.AsOf.AddDate(0, 0, -WindowDays)) && !at.After(t.AsOf)
}

func (t Tally) subscriptions() (n int64) {
	for _, f := range t.Plans {
		for _, count := range f.ByStatus {
			n += count
		}
	}
	return n
}

// Snapshot is one day's totals. Its JSON form is the stored format.
type Snapshot struct {
	At     time.Time `json:"at"`
	Stores int64     `json:"stores"`
	// Subscriptions counts those with access.
	Subscriptions int64                         `json:"subscriptions"`
	Usage         map[catalog.FeatureCode]int64 `json:"usage"`
}

func (t Tally) snapshot() Snapshot {
	s := Snapshot{At: t.AsOf, Stores: t.Stores, Usage: t.Usage}
	for _, f := range t.Plans {
		s.Subscriptions += f.WithAccess
	}
	return s
}
