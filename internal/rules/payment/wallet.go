package payment

import (
	"context"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// Wallet is a Gateway that also keeps cards and charges them while the payer is away. It is also a
// HostedWallet or a ConsentWallet.
type Wallet interface {
	// NewCustomer registers an account, to keep its cards under, in place of any that the gateway has lost.
	NewCustomer(ctx context.Context, account ident.Account, payer Payer, lost CustomerID) (CustomerID, error)
	// Card returns the card to charge now, which need not be the known one. It is the zero Card if there is none.
	Card(ctx context.Context, customer CustomerID, known CardID) (Card, error)
	// Charge takes money. It is called again for one request only after FindCharge has proved that
	// nothing was taken. A decline is a Failed payment, not an error.
	Charge(ctx context.Context, charge Charge) (Result, error)
	// FindCharge looks a charge up without making it. ErrNotFound proves that it was not made; a gateway
	// that cannot prove so reports it as Unconfirmed.
	FindCharge(ctx context.Context, customer CustomerID, request ident.RequestID) (Result, error)
}

// HostedWallet is a Wallet whose own pages ask to save a card, also without a payment, and manage it.
type HostedWallet interface {
	// SetDefaultCard makes a card the customer's default.
	SetDefaultCard(ctx context.Context, customer CustomerID, card CardID) error
	// Portal returns a link to the gateway's own page for managing cards.
	Portal(ctx context.Context, customer CustomerID, returnURL string) (string, error)
}

// ConsentWallet is a Wallet for which Tollgate asks the store's consent, and offers to remove the card.
// Only a Checkout that names a Customer saves one.
type ConsentWallet interface {
	// SavedCard returns the card that a paid page saved; the zero Card if it saved none that can be charged.
	SavedCard(ctx context.Context, customer CustomerID, request ident.RequestID) (Card, error)
	// RemoveCard is safe to repeat.
	RemoveCard(ctx context.Context, customer CustomerID, card CardID) error
}

// Card is a saved means of payment.
type Card struct {
	ID    CardID
	Brand string
	Last4 string
}

// Charge is a payment by saved card. Request is its idempotency key.
type Charge struct {
	Request     ident.RequestID
	Customer    CustomerID
	Card        CardID
	Amount      money.Money
	Description string
	WebhookURL  string
}

// Unconfirmed is the result of a charge of which the gateway cannot say whether it was made.
func Unconfirmed() Result { return Result{State: Processing, Unconfirmed: true} }
