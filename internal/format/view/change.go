package view

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// Preview is a change of plan as it would be made now.
type Preview struct {
	Direction     subscription.Direction `json:"direction" enum:"upgrade,downgrade,price_change,renewal"`
	Plan          catalog.PlanCode       `json:"plan"`
	Price         *catalog.PriceCode     `json:"price"`
	EffectiveAt   time.Time              `json:"effective_at"`
	AmountDue     money.Decimal          `json:"amount_due"`
	CreditGranted money.Decimal          `json:"credit_granted" doc:"Unused time, of add-ons too, that is left as credit afterwards."`
	Currency      money.Currency         `json:"currency"`
	Lines         []Line                 `json:"lines"`
	Gains         []catalog.FeatureCode  `json:"gains"`
	Loses         []catalog.FeatureCode  `json:"loses"`
	OverLimit     []catalog.FeatureCode  `json:"over_limit" doc:"Counts that would be above their new limit. What exists is kept."`
	HeldDown      []catalog.FeatureCode  `json:"held_down" doc:"Features that an override keeps below what the plan gives."`
	Forfeits      []Forfeit              `json:"forfeits" doc:"What the change ends with nothing given for it."`
}

// Forfeit is time of a plan or an add-on that a change ends.
type Forfeit struct {
	Kind  subscription.ForfeitKind `json:"kind" enum:"paid_time,assigned_time,pack"`
	Code  string                   `json:"code"`
	Name  string                   `json:"name"`
	From  time.Time                `json:"from"`
	Until time.Time                `json:"until"`
}

// PreviewOf presents a change of plan, with what would be gained and lost.
func PreviewOf(m subscription.PlanChange, then subscription.Consequences, c entitlement.Comparison, language catalog.Language) Preview {
	return Preview{
		Direction: m.Direction, Plan: m.Plan, Price: OrNull(m.Price.Code), EffectiveAt: m.EffectiveAt,
		AmountDue: m.Quote.Amount.Decimal(), CreditGranted: then.CreditGranted.Decimal(), Currency: m.Quote.Amount.Currency(),
		Lines: LinesOf(m.Quote.Lines(), language), Gains: orEmpty(c.Gains), Loses: orEmpty(c.Loses), OverLimit: orEmpty(c.OverLimit),
		HeldDown: orEmpty(c.HeldDown), Forfeits: Each(then.Forfeits, func(f subscription.Forfeit) Forfeit {
			return Forfeit{f.Kind, f.Code, f.Name.In(language), f.Start, f.End}
		}),
	}
}

// Outcome says how far a change of plan has got.
type Outcome string

// PlanChange is the result of changing plan.
type PlanChange struct {
	Outcome        Outcome         `json:"outcome" enum:"applied,scheduled,payment_required,processing,credited"`
	Subscription   *Subscription   `json:"subscription"`
	UpgradeRequest *UpgradeRequest `json:"upgrade_request" doc:"Null where there was nothing to pay."`
}

// PlanChangeOf presents the result of changing plan; r may be nil.
func PlanChangeOf[O ~string](outcome O, s *ledger.State, r *subscription.Request, language catalog.Language) PlanChange {
	v := PlanChange{Outcome: Outcome(outcome), Subscription: SubscriptionOrNull(s, language)}
	if r != nil {
		v.UpgradeRequest = new(RequestOf(*r, language))
	}
	return v
}

// SubscriptionOrNull is null for an account that has never subscribed.
func SubscriptionOrNull(s *ledger.State, language catalog.Language) *Subscription {
	if !s.Exists() {
		return nil
	}
	return new(SubscriptionOf(s, language))
}
