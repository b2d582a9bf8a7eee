package accountant

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// Record is what was added to a subscription's records in a stretch of time.
type Record struct {
	Until time.Time
	// Events are in sequence, and Documents in the order of their numbers, invoices first.
	Events    []view.Event
	Documents []Document
	// Payments are those that are new or changed, as they stand at the end.
	Payments []view.Payment
	// Kept is all that the gateways have ever taken and not given back, by their own account.
	Kept money.Decimal
	// Refunding is the part of it that is in refunds still under way, which may have reserved credit.
	Refunding money.Decimal
	// Credit is what the subscription shows at the end; empty if there is no subscription to show it.
	Credit money.Decimal
}

// Document is an invoice or a credit note, and when it could first be read, if that is known.
type Document struct {
	view.Invoice
	StoredAt time.Time
}

// Step is a Record that was watched.
type Step struct {
	Record
	Sight
	Order Order
	// Catalog is set if the step saved a new revision.
	Catalog *catalog.Revision
	// Swept means that the step ended with a sweep that left nothing due.
	Swept bool
	// Punctual means that one also ran whenever work fell due.
	Punctual bool
	// Preview was read just before the order.
	Preview *view.Preview
	// Requests are those that are new or changed, as they stand at the end.
	Requests []view.UpgradeRequest
	Charges  []Charge
	Emails   []Email
}

// Sight is what the account is shown at one instant.
type Sight struct {
	Subscription *view.Subscription
	// Addons are those in force.
	Addons []view.Addon
	Flags  map[catalog.FeatureCode]bool
}

// Party says who gave an order.
type Party string

// The parties. Time, sweeps and gateways give no orders.
const (
	Store Party = "store"
	Admin Party = "admin"
)

// Order is as much of a command as the laws turn on.
type Order struct {
	By     Party
	Plan   catalog.PlanCode
	Coupon catalog.CouponCode
	// Days bounds a gift.
	Days int
	// Amount is a price that an admin agreed.
	Amount money.Decimal
	Waive  bool
}

// Charge is money that a gateway was asked for.
type Charge struct {
	Request ident.RequestID
	Amount  money.Decimal
}

// Email is one that named the amount of the next payment for an add-on, or else for the plan.
type Email struct {
	At    time.Time
	Addon catalog.AddonCode
	// AsksToPay is false for one that only tells what will be charged.
	AsksToPay bool
	Amount    money.Decimal
}

// GatewayLimits are what a gateway can take, in minor units: at least Minimum, in multiples of Step.
type GatewayLimits struct {
	Minimum, Step int64
}
