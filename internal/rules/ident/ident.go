// Package ident holds the identifiers that hosts choose and those that Tollgate generates.
package ident

import (
	"encoding/base32"
	"fmt"
	"strings"

	"github.com/google/uuid"
)

// Identifiers that the host chooses.
type (
	StoreID    string
	MerchantID string
	// Key is an idempotency key.
	Key string
)

// Identifiers that Tollgate generates.
type (
	SubscriptionID string
	RequestID      string
	PaymentID      string
	RefundID       string
	InvoiceID      string
	AddonID        string
	EventID        string
	APIKeyID       string
	ReservationID  string
)

// Rule says in words what Valid accepts.
const Rule = "1 to 128 ASCII letters, digits and " + signs

// signs leave out # and ~, which the table's keys use, and /, which a path cannot carry through API Gateway.
const signs = "._:@|+=-"

// Valid reports whether a host may use s as an id.
func Valid[T ~string](s T) bool { return madeOf(string(s), signs) }

func madeOf(s, signs string) bool {
	if len(s) == 0 || len(s) > 128 {
		return false
	}
	for _, b := range []byte(s) {
		alphanumeric := 'a' <= b && b <= 'z' || 'A' <= b && b <= 'Z' || '0' <= b && b <= '9'
		if !alphanumeric && strings.IndexByte(signs, b) < 0 {
			return false
		}
	}
	return true
}

// Account is who subscribes and pays: a merchant, or else a store alone. Exactly one field is set.
type Account struct {
	Store    StoreID
	Merchant MerchantID
}

// AccountOf returns the account of a store; merchant is empty for a store that has none.
func AccountOf(store StoreID, merchant MerchantID) Account {
	if merchant != "" {
		return Account{Merchant: merchant}
	}
	return Account{Store: store}
}

// String is "store/ID" or "merchant/ID".
func (a Account) String() string {
	if a.Merchant != "" {
		return "merchant/" + string(a.Merchant)
	}
	return "store/" + string(a.Store)
}

// MarshalText writes String.
func (a Account) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// UnmarshalText reads String.
func (a *Account) UnmarshalText(text []byte) error {
	switch kind, id, _ := strings.Cut(string(text), "/"); kind {
	case "merchant":
		*a = Account{Merchant: MerchantID(id)}
	case "store":
		*a = Account{Store: StoreID(id)}
	default:
		return fmt.Errorf("%q is not an account", text)
	}
	return nil
}

// Source makes unique ids that start with prefix and sort in the order made. Rules are given one,
// so that they stay free of clocks and randomness.
type Source func(prefix string) string

var sortable = base32.NewEncoding("0123456789abcdefghjkmnpqrstvwxyz").WithPadding(base32.NoPadding)

// New is the production Source: prefix, an underscore, and a UUIDv7 in 26 characters.
func New(prefix string) string {
	id := uuid.Must(uuid.NewV7())
	return prefix + "_" + sortable.EncodeToString(id[:])
}
