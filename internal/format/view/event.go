package view

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// Event is one change or notice: an entry of the history, the detail of an event on the bus, and
// the data of an outgoing webhook. Which of the fields after After are set depends on Type.
type Event struct {
	ID             ident.EventID          `json:"id"`
	Type           subscription.EventType `json:"type"`
	Sequence       int64                  `json:"sequence" doc:"Counts a subscription's events from 1, notices included."`
	At             time.Time              `json:"at"`
	StoreID        *ident.StoreID         `json:"store_id" doc:"Null for a merchant's subscription."`
	MerchantID     *ident.MerchantID      `json:"merchant_id"`
	Module         catalog.ModuleCode     `json:"module"`
	SubscriptionID ident.SubscriptionID   `json:"subscription_id"`
	Actor          subscription.Actor     `json:"actor"`
	Reason         *string                `json:"reason"`
	Notify         bool                   `json:"notify" doc:"False where an admin asked for no email."`
	Before         Standing               `json:"before"`
	After          Standing               `json:"after"`

	Periods          *int              `json:"periods" doc:"How many periods began, where a run of them is one event."`
	Plan             *catalog.PlanCode `json:"plan" doc:"The plan that is scheduled, withdrawn or being paid for."`
	DueAt            *time.Time        `json:"due_at" doc:"When a scheduled change, or what a notice warns of, will happen."`
	UpgradeRequestID *ident.RequestID  `json:"upgrade_request_id"`
	PaymentID        *ident.PaymentID  `json:"payment_id"`
	InvoiceID        *ident.InvoiceID  `json:"invoice_id"`
	Amount           *money.Decimal    `json:"amount"`
	Currency         *money.Currency   `json:"currency"`
	Addon            *EventAddon       `json:"addon"`
	Limit            *Threshold        `json:"limit"`
	Overrides        *Overrides        `json:"overrides" doc:"All that the account has, after they changed."`
}

// Standing is a subscription's status and access at one moment.
type Standing struct {
	Status      *subscription.Status `json:"status" enum:"pending_payment,trialing,active,grace,past_due,canceled,expired"`
	Plan        *catalog.PlanCode    `json:"plan"`
	Access      Access               `json:"access"`
	GraceEndsAt *time.Time           `json:"grace_ends_at"`
}

func standingOf(s subscription.Standing) Standing {
	return Standing{OrNull(s.Status), OrNull(s.Plan), accessOf(s.Access), Time(s.GraceEndsAt)}
}

// EventAddon is the add-on that an event is about, as it was then.
type EventAddon struct {
	ID       ident.AddonID            `json:"id"`
	Addon    catalog.AddonCode        `json:"addon"`
	StoreID  *ident.StoreID           `json:"store_id"`
	Status   subscription.AddonStatus `json:"status" enum:"pending_setup,active,canceled,expired,merged_into_plan"`
	Quantity int64                    `json:"quantity"`
	Config   catalog.Config           `json:"config"`
}

// Threshold is a share of a limit that usage has reached.
type Threshold struct {
	Code     catalog.FeatureCode `json:"code"`
	Percent  int64               `json:"percent"`
	Current  int64               `json:"current"`
	Limit    int64               `json:"limit"`
	ResetsAt *time.Time          `json:"resets_at"`
}

// EventOf presents an event.
func EventOf(e subscription.Event) Event {
	v := Event{
		ID: e.ID, Type: e.Type, Sequence: e.Sequence, At: e.At, StoreID: OrNull(e.Account.Store), MerchantID: OrNull(e.Account.Merchant),
		Module: e.Module, SubscriptionID: e.Subscription, Actor: e.Actor, Reason: OrNull(e.Reason), Notify: !e.Quiet,
		Before: standingOf(e.Before), After: standingOf(e.After), Periods: OrNull(e.Periods), Plan: OrNull(e.Plan), DueAt: Time(e.DueAt),
		UpgradeRequestID: OrNull(e.Request), PaymentID: OrNull(e.Payment), InvoiceID: OrNull(e.Invoice), Currency: OrNull(e.Amount.Currency()),
	}
	if v.Currency != nil {
		v.Amount = new(e.Amount.Decimal())
	}
	if a := e.Addon; a != nil {
		v.Addon = &EventAddon{a.ID, a.Code, OrNull(a.Store), a.Status(), a.Quantity, configOf(*a)}
	}
	if e.Type == subscription.OverridesChanged {
		v.Overrides = new(OverridesOf(e.Overrides))
	}
	if t := e.Limit; t != nil {
		v.Limit = &Threshold{t.Feature, t.Percent, t.Used, t.Limit, Time(t.ResetsAt)}
	}
	return v
}
