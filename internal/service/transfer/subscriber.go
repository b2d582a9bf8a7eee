// Package transfer brings subscribers in from another system, and takes everything out again.
// It works in batches and pages, so that a deployment of any size fits in single requests.
package transfer

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// Subscriber is a store and one subscription of its account: a row of an import or of an export.
// Its JSON form is part of the public contract, and its names are the columns of the CSV file.
type Subscriber struct {
	Store    ident.StoreID    `json:"store_id"`
	Merchant ident.MerchantID `json:"merchant_id,omitempty"`
	account.Contact
	Terms
}

// Terms describe a subscription. With no Plan there is none.
type Terms struct {
	Module       catalog.ModuleCode  `json:"module,omitempty" maxLength:"128" doc:"The plan implies it."`
	Plan         catalog.PlanCode    `json:"plan,omitempty" maxLength:"128" doc:"Without one, only the store is registered."`
	Price        string              `json:"price,omitempty" maxLength:"128" doc:"One of the plan's prices, by its code, period or amount."`
	CustomAmount money.Decimal       `json:"custom_amount,omitempty"`
	Status       subscription.Status `json:"status,omitempty" enum:"trialing,active,grace,past_due,canceled,expired"`
	Source       subscription.Source `json:"source,omitempty" enum:"trial,paid,grant,free"`
	PeriodStart  time.Time           `json:"period_start,omitzero"`
	PeriodEnd    time.Time           `json:"period_end,omitzero"`
	PaidThrough  time.Time           `json:"paid_through,omitzero"`
	Anchor       time.Time           `json:"anchor,omitzero" doc:"What periods are counted from."`
	TrialEndsAt  time.Time           `json:"trial_ends_at,omitzero"`
	// Customer is the account's at Stripe, whose saved card pays for this subscription.
	Customer payment.CustomerID            `json:"stripe_customer_id,omitempty" maxLength:"128"`
	Usage    map[catalog.FeatureCode]int64 `json:"usage,omitempty" maxProperties:"50" doc:"The account's counts, and what it has used of each quota's current window."`
}

// stripe is the provider that Terms.Customer belongs to.
const stripe catalog.Provider = "stripe"

// Account is who subscribes and pays, unless the store is already registered under a merchant.
func (s Subscriber) Account() ident.Account { return ident.AccountOf(s.Store, s.Merchant) }

func (t Terms) rule() subscription.Import {
	return subscription.Import{
		Plan: t.Plan, Price: t.Price, CustomAmount: t.CustomAmount, Status: t.Status, Source: t.Source,
		Period: period.Span{Start: period.Instant(t.PeriodStart), End: period.Instant(t.PeriodEnd)},
		Anchor: period.Instant(t.Anchor), PaidThrough: period.Instant(t.PaidThrough), TrialEndsAt: period.Instant(t.TrialEndsAt),
		HasCustomer: t.Customer != "",
	}
}

func termsOf(i subscription.Import) Terms {
	return Terms{
		Plan: i.Plan, Price: i.Price, CustomAmount: i.CustomAmount, Status: i.Status, Source: i.Source,
		PeriodStart: i.Period.Start, PeriodEnd: i.Period.End, PaidThrough: i.PaidThrough, Anchor: i.Anchor, TrialEndsAt: i.TrialEndsAt,
	}
}
