package subscription

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// EventType is the detail type of an event on the bus.
type EventType string

// Changes, which are also the history.
const (
	TrialStarted      EventType = "subscription.trial_started"
	Activated         EventType = "subscription.activated"
	Assigned          EventType = "subscription.assigned"
	Renewed           EventType = "subscription.renewed"
	PeriodStarted     EventType = "subscription.period_started"
	PlanChanged       EventType = "subscription.plan_changed"
	ChangeScheduled   EventType = "subscription.change_scheduled"
	ChangeWithdrawn   EventType = "subscription.change_withdrawn"
	GraceStarted      EventType = "subscription.grace_started"
	AccessEnded       EventType = "subscription.access_ended"
	StatusChanged     EventType = "subscription.status_changed"
	WasCanceled       EventType = "subscription.canceled"
	Reactivated       EventType = "subscription.reactivated"
	Extended          EventType = "subscription.extended"
	OverridesChanged  EventType = "subscription.overrides_changed"
	CardChanged       EventType = "subscription.card_changed"
	PaymentSucceeded  EventType = "payment.succeeded"
	PaymentFailed     EventType = "payment.failed"
	PaymentCredited   EventType = "payment.credited"
	PaymentMismatched EventType = "payment.mismatched"
	PaymentUnresolved EventType = "payment.unresolved"
	PaymentRefunded   EventType = "payment.refunded"
	ChargedBack       EventType = "payment.charged_back"
	RefundFailed      EventType = "payment.refund_failed"
	CreditGranted     EventType = "credit.granted"
	AddonStarted      EventType = "addon.started"
	AddonNeedsSetup   EventType = "addon.needs_setup"
	AddonProvisioned  EventType = "addon.provisioned"
	AddonReconfigured EventType = "addon.reconfigured"
	AddonRenewed      EventType = "addon.renewed"
	AddonCanceled     EventType = "addon.canceled"
	AddonMerged       EventType = "addon.merged"
	AddonLapsed       EventType = "addon.lapsed"
	AddonEnded        EventType = "addon.ended"
)

// Notices, which change nothing and stay out of the history.
const (
	TrialEnding      EventType = "subscription.trial_ending"
	RenewalDue       EventType = "subscription.renewal_due"
	GraceEnding      EventType = "subscription.grace_ending"
	ThresholdReached EventType = "limit.threshold_reached"
)

// IsNotice reports whether events of the type stay out of the history.
func (t EventType) IsNotice() bool {
	return t == TrialEnding || t == RenewalDue || t == GraceEnding || t == ThresholdReached
}

// Actor says who made a change, as "role:id".
type Actor string

// System is the actor of all that time and gateways bring about.
const System Actor = "system"

// Event records one change or notice. Which of the later fields are set depends on Type.
type Event struct {
	ID           ident.EventID        `json:"id"`
	Type         EventType            `json:"type"`
	Sequence     int64                `json:"sequence"`
	At           time.Time            `json:"at"`
	Account      ident.Account        `json:"account"`
	Module       catalog.ModuleCode   `json:"module"`
	Subscription ident.SubscriptionID `json:"subscription"`
	Actor        Actor                `json:"actor"`
	Reason       string               `json:"reason,omitempty"`
	Before       Standing             `json:"before"`
	After        Standing             `json:"after"`
	// Quiet means that an admin asked for no email.
	Quiet bool `json:"quiet,omitempty"`

	// Periods is how many periods began, when a run of them is one event.
	Periods int `json:"periods,omitempty"`
	// Plan is the plan that is scheduled, withdrawn or being paid for.
	Plan catalog.PlanCode `json:"plan,omitempty"`
	// DueAt is when a scheduled change, or what a reminder warns of, will happen.
	DueAt   time.Time       `json:"due_at,omitzero"`
	Request ident.RequestID `json:"request,omitempty"`
	Payment ident.PaymentID `json:"payment,omitempty"`
	Invoice ident.InvoiceID `json:"invoice,omitempty"`
	Amount  money.Money     `json:"amount,omitzero"`
	Addon   *Addon          `json:"addon,omitempty"`
	Limit   *Threshold      `json:"limit,omitempty"`
	// Overrides are all that the account has after they changed.
	Overrides map[catalog.FeatureCode]Override `json:"overrides,omitempty"`
}

// Threshold is a share of a limit that usage has reached.
type Threshold struct {
	Mark
	Used  int64 `json:"used"`
	Limit int64 `json:"limit"`
	// Window is the serial of the window that it was reached in.
	Window   int64     `json:"window"`
	ResetsAt time.Time `json:"resets_at,omitzero"`
}
