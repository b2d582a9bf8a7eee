package transfer

import (
	"fmt"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// Outcome says what became of a row.
type Outcome string

// The outcomes.
const (
	// Imported means that the subscription was put in force.
	Imported Outcome = "imported"
	// Kept means that the account already has a subscription, which was left as it is.
	Kept Outcome = "kept"
	// Registered is the outcome of a row that has no plan.
	Registered Outcome = "registered"
	// Refused means that nothing was stored, for the reasons in Errors.
	Refused Outcome = "refused"
)

// WarningCode is the stable part of a warning.
type WarningCode string

// The warnings.
const (
	// Lapsed means that the row's time has run out, so it does not have the status that it gives.
	Lapsed WarningCode = "lapsed"
	// NoCard means that Stripe has no card for the customer or no such customer, or that the row was kept without it.
	NoCard WarningCode = "no_card"
	// NoEnd means that granted time was given no end, and so lasts one period.
	NoEnd WarningCode = "no_end"
	// OtherPlan means that the subscription which was kept is on another plan than the row's.
	OtherPlan WarningCode = "other_plan"
	// LessTime means that the subscription which was kept ends before the row's time does.
	LessTime WarningCode = "less_time"
)

// ImportWarning is something about a good row that its author may not expect.
type ImportWarning struct {
	Code    WarningCode `json:"code" enum:"lapsed,no_card,no_end,other_plan,less_time"`
	Message string      `json:"message"`
}

// ImportResult is what became of one row, or in a dry run what would.
type ImportResult struct {
	Store        ident.StoreID       `json:"store_id"`
	Merchant     ident.MerchantID    `json:"merchant_id,omitempty" doc:"The row's, or else the one that the store is registered under."`
	StoreCreated bool                `json:"store_created"`
	Outcome      Outcome             `json:"outcome" enum:"imported,kept,registered,refused"`
	Status       subscription.Status `json:"status,omitempty" doc:"The subscription's, afterwards."`
	Errors       []fault.Field       `json:"errors,omitempty"`
	Warnings     []ImportWarning     `json:"warnings,omitempty"`
	Outlook      *Outlook            `json:"outlook,omitempty" doc:"In a dry run, for a subscription that would be imported."`
}

func (r *ImportResult) warn(code WarningCode, format string, args ...any) {
	r.Warnings = append(r.Warnings, ImportWarning{code, fmt.Sprintf(format, args...)})
}
