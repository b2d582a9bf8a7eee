package view

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// Subscription keeps its id for the life of the account and module.
type Subscription struct {
	ID              ident.SubscriptionID `json:"id"`
	StoreID         *ident.StoreID       `json:"store_id"`
	MerchantID      *ident.MerchantID    `json:"merchant_id"`
	Module          catalog.ModuleCode   `json:"module"`
	Status          subscription.Status  `json:"status" enum:"pending_payment,trialing,active,grace,past_due,canceled,expired"`
	Plan            PlanName             `json:"plan"`
	Price           *Price               `json:"price"`
	Access          Access               `json:"access"`
	StartedAt       *time.Time           `json:"started_at"`
	PeriodStart     *time.Time           `json:"period_start"`
	PeriodEnd       *time.Time           `json:"period_end"`
	PaidThrough     *time.Time           `json:"paid_through"`
	TrialEndsAt     *time.Time           `json:"trial_ends_at" doc:"Null once something else has followed the trial."`
	TrialUsed       bool                 `json:"trial_used"`
	GraceEndsAt     *time.Time           `json:"grace_ends_at"`
	CanceledAt      *time.Time           `json:"canceled_at"`
	ScheduledChange *ScheduledChange     `json:"scheduled_change"`
	AutoRenew       bool                 `json:"auto_renew"`
	Card            *Card                `json:"card"`
	AddonCard       *Card                `json:"addon_card" doc:"A card that was saved by paying for an add-on, where the plan has none. It pays for add-ons only."`
	Credit          money.Decimal        `json:"credit"`
	Currency        money.Currency       `json:"currency"`
	Usage           []Feature            `json:"usage" doc:"The counts and quotas."`
}

// PlanName names a plan.
type PlanName struct {
	Code catalog.PlanCode `json:"code"`
	Name string           `json:"name"`
	Tier int              `json:"tier"`
}

// Price is an amount for each period.
type Price struct {
	Code     catalog.PriceCode `json:"code"`
	Amount   money.Decimal     `json:"amount"`
	Currency money.Currency    `json:"currency"`
	Every    period.Every      `json:"every"`
}

// Access is what the guard goes by.
type Access struct {
	Allowed bool                 `json:"allowed"`
	Source  *subscription.Source `json:"source" enum:"trial,paid,grant,free,fallback"`
	Until   *time.Time           `json:"until" doc:"Null where access has no end."`
}

func accessOf(a subscription.Access) Access {
	return Access{a.Allowed, OrNull(a.Source), Time(a.Until)}
}

// ScheduledChange is a change of plan or price that has not begun.
type ScheduledChange struct {
	Plan    catalog.PlanCode  `json:"plan"`
	Price   catalog.PriceCode `json:"price"`
	At      time.Time         `json:"at"`
	Paid    bool              `json:"paid" doc:"A change that is paid for cannot be withdrawn."`
	ByAdmin bool              `json:"by_admin" doc:"Only an admin can withdraw or replace a change that an admin scheduled."`
}

// Card is a saved card.
type Card struct {
	Provider catalog.Provider `json:"provider"`
	Brand    *string          `json:"brand"`
	Last4    *string          `json:"last4"`
}

// SubscriptionOf presents a subscription that exists.
func SubscriptionOf(s *ledger.State, language catalog.Language) Subscription {
	standing, choice := s.Standing(), s.Choice()
	plan, _ := s.Catalog().Plan(choice.Plan)
	v := Subscription{
		ID: s.ID, StoreID: OrNull(s.Store), MerchantID: OrNull(s.Account.Merchant), Module: s.Module, Status: s.Status,
		Plan: PlanName{choice.Plan, plan.Name.In(language), plan.Tier}, Access: accessOf(standing.Access),
		StartedAt: Time(s.StartedAt), PeriodStart: Time(s.Period.Start), PeriodEnd: Time(s.Period.End), PaidThrough: Time(s.PaidThrough()),
		TrialUsed: !s.TrialEndsAt.IsZero(), GraceEndsAt: Time(standing.GraceEndsAt), CanceledAt: Time(s.CanceledAt),
		AutoRenew: s.AutoRenews(), Credit: s.CreditHeld().Decimal(), Currency: s.Currency, Usage: []Feature{},
	}
	if price := choice.Price; price.Exists() {
		v.Price = &Price{price.Code, price.Amount.In(s.Currency).Decimal(), s.Currency, price.Every}
	}
	if s.Term.Source == subscription.FromTrial || !s.HasOwnPlan() && s.Ended.Source == subscription.FromTrial {
		v.TrialEndsAt = Time(s.TrialEndsAt)
	}
	if waiting, ok := s.ScheduledChange(); ok {
		v.ScheduledChange = &ScheduledChange{waiting.Plan, waiting.Price.Code, waiting.At, waiting.Paid, waiting.ByAdmin}
	}
	if card := (&Card{s.Wallet.Provider, OrNull(s.Wallet.Brand), OrNull(s.Wallet.Last4)}); s.HasCard() {
		v.Card = card
	} else if s.HasAnyCard() {
		v.AddonCard = card
	}
	for _, f := range s.Catalog().FeaturesOf(s.Module) {
		if f.Type.Metered() {
			v.Usage = append(v.Usage, featureOf(s, f, language))
		}
	}
	return v
}

// Overrides are an account's own values.
type Overrides struct {
	Features map[catalog.FeatureCode]catalog.Value `json:"features"`
	Endings  map[catalog.FeatureCode]time.Time     `json:"endings" doc:"When each override that has an end ends."`
}

// OverridesOf presents a subscription's overrides.
func OverridesOf(overrides map[catalog.FeatureCode]subscription.Override) Overrides {
	v := Overrides{map[catalog.FeatureCode]catalog.Value{}, map[catalog.FeatureCode]time.Time{}}
	for code, override := range overrides {
		if v.Features[code] = override.Value; !override.EndsAt.IsZero() {
			v.Endings[code] = override.EndsAt
		}
	}
	return v
}
