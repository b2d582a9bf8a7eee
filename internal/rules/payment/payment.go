// Package payment is what Tollgate needs from a payment gateway. A gateway only moves money:
// periods, prices and invoices are Tollgate's.
package payment

import (
	"context"
	"errors"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// Timeout bounds one method of a gateway, however many HTTP calls it makes. An API request calls
// at most three in a row, which fits inside API Gateway's 30 seconds.
const Timeout = 8 * time.Second

// Errors with a certain meaning. After any other error the outcome of a call is unknown.
// No error may hold a secret or a raw body.
var (
	// ErrNotConfigured means that the settings are missing or the gateway refused the credentials.
	ErrNotConfigured = errors.New("gateway is not configured")
	// ErrBadSignature means that a webhook did not come from the gateway.
	ErrBadSignature = errors.New("webhook signature is not valid")
	// ErrNotFound means that the gateway says it has no such payment.
	ErrNotFound = errors.New("gateway has no such payment")
	// ErrUnknownCustomer means that the gateway has never had the customer, as with a key for another
	// mode or account. It says nothing of the customer's cards or charges.
	ErrUnknownCustomer = errors.New("gateway does not know the customer")
	// ErrNotSent means that a charge was certainly not made.
	ErrNotSent = errors.New("the charge was not sent")
)

// Identifiers that a gateway chooses.
type (
	// SessionID names a hosted payment page.
	SessionID string
	// GatewayID names money taken, as refunds must quote it.
	GatewayID  string
	RefundID   string
	CustomerID string
	CardID     string
)

// Gateway takes payments on a hosted page and gives them back.
type Gateway interface {
	// Open creates the page that the payer is sent to.
	Open(ctx context.Context, checkout Checkout) (Session, error)
	// Lookup asks what became of a page. It is the only evidence of payment.
	Lookup(ctx context.Context, request ident.RequestID, session SessionID) (Result, error)
	// Verify checks a webhook's signature over the raw body and says what to look up.
	// A genuine webhook about anything else gives the zero WebhookHint.
	Verify(ctx context.Context, header Header, body []byte) (WebhookHint, error)
	// Refund gives money back. Called again with the same order it moves no more money, and reports
	// where the refund stands. A definite refusal is a Failed refund, not an error.
	Refund(ctx context.Context, order RefundOrder) (Refund, error)
	// Limits says which amounts the gateway will take.
	Limits(currency money.Currency) Limits
}

// Limits are the least that a gateway takes, and what every amount must be a multiple of. Either is
// zero where there is no such rule. The JSON form is the stored format.
type Limits struct {
	Minimum money.Money `json:"minimum,omitzero"`
	Step    money.Money `json:"step,omitzero"`
}

// BeyondStep is what must come off an amount for the gateway to take it.
func (l Limits) BeyondStep(amount money.Money) money.Money {
	return money.FromMinor(amount.Minor()%max(l.Step.Minor(), 1), amount.Currency())
}

// Mode says whether a gateway's settings move real money. It is empty where they do not show that.
type Mode string

// The modes.
const (
	Live Mode = "live"
	Test Mode = "test"
)

// Moded is a Gateway that can tell its mode from its settings.
type Moded interface {
	Mode() Mode
}

// Reverser is a Gateway where money can go back without Tollgate asking: by a dispute, or by a
// refund made in the gateway's dashboard.
type Reverser interface {
	// Reversals lists every refund and dispute of a payment, oldest first.
	Reversals(ctx context.Context, request ident.RequestID, payment GatewayID) ([]Refund, error)
}

// Payer is who is asked to pay. Any field may be empty.
type Payer struct {
	Name     string
	Email    string
	Language catalog.Language
}

// Checkout describes a hosted page. With a Customer it saves the card, and at a HostedWallet
// with a zero Amount it does only that; Amount always has a currency.
type Checkout struct {
	Request     ident.RequestID
	Account     ident.Account
	Amount      money.Money
	Description string
	Payer       Payer
	Customer    CustomerID
	ReturnURL   string
	WebhookURL  string
	// Lifetime counts from the real time of the call.
	Lifetime time.Duration
}

// Session is an open hosted page.
type Session struct {
	ID  SessionID
	URL string
}

// State is where a payment or a refund stands.
type State string

// The states.
const (
	// Open means that the payer has not finished.
	Open State = "open"
	// Processing means that the outcome is on its way and may take days.
	Processing State = "processing"
	Succeeded  State = "succeeded"
	// Failed can still be followed by Succeeded on a hosted page.
	Failed State = "failed"
)

// Result is the gateway's own account of a page or a charge. A refunded payment still reads Succeeded.
type Result struct {
	ID    GatewayID
	State State
	// Amount is what was really taken, in the currency it was taken in, once Succeeded.
	Amount money.Money
	// Card is the card that a Wallet saved, if any.
	Card Card
	// CardUnread means that the page was to save a card, which the gateway does not show yet.
	CardUnread bool
	// Reason says briefly why it Failed, in words that are safe to store and show.
	Reason string
	// Final means that the same card must not be charged again unattended.
	Final bool
	// NeedsPayer means that the bank wants the payer present, so they are sent a link. It implies Final.
	NeedsPayer bool
	// DropsCard means that the card will never work again, and that no later payment replaces it by itself.
	DropsCard bool
	// Unconfirmed goes with Processing, where the gateway cannot say whether a charge was made at all.
	Unconfirmed bool
}

// Header is a webhook's HTTP headers. An http.Header is one.
type Header interface {
	Get(name string) string
	Values(name string) []string
}

// WebhookHint is what a verified webhook is about.
type WebhookHint struct {
	// Request is set when it concerns one of Tollgate's payments.
	Request ident.RequestID
	// Reversal means that a refund or a dispute of that payment changed.
	Reversal bool
	// Awaited is a reversal that has succeeded, where the gateway's list can lag behind its webhooks.
	Awaited RefundID
	// Customer is set when that customer's cards changed.
	Customer CustomerID
}

// RefundOrder asks for money back. Only one order for a payment is open at a time.
type RefundOrder struct {
	ID      ident.RefundID
	Request ident.RequestID
	Session SessionID
	Payment GatewayID
	Amount  money.Money
	// Before is what earlier refunds gave back, by which a gateway with no idempotency keys can
	// tell whether this one has been made.
	Before money.Money
	// Recorded are the gateway's ids of the payment's other refunds, and Known is this one's, if it has been told.
	Recorded []RefundID
	Known    RefundID
	// Repeated means that the order may have been sent before.
	Repeated bool
	Reason   string
}

// Refund is money on its way back: Processing, Succeeded or Failed. A dispute is Succeeded while
// the money is withdrawn and Failed once the host has it again.
type Refund struct {
	ID RefundID
	// Order is empty for one that Tollgate did not ask for.
	Order ident.RefundID
	// Untagged means that the gateway cannot say who asked for it.
	Untagged bool
	Dispute  bool
	State    State
	Amount   money.Money
	Reason   string
	// OnAdminsWord means that the state is not the gateway's own.
	OnAdminsWord bool
}
