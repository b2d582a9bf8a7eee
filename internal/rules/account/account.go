// Package account holds stores, and the billing details of the accounts they belong to.
// The JSON form of these types is the stored format.
package account

import (
	"cmp"
	"net/mail"
	"strings"
	"time"
	"unicode"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// Contact is how a store or an account is addressed.
type Contact struct {
	Name     string           `json:"name,omitempty"`
	Email    string           `json:"email,omitempty"`
	Language catalog.Language `json:"language,omitempty"`
}

// Store is one of the host's customers. Its merchant never changes.
type Store struct {
	ID       ident.StoreID    `json:"id"`
	Merchant ident.MerchantID `json:"merchant,omitempty"`
	Contact
	CreatedAt time.Time `json:"created_at"`
	Version   int64     `json:"version"`
}

// Account is who subscribes and pays for the store.
func (s Store) Account() ident.Account { return ident.AccountOf(s.ID, s.Merchant) }

// Details are what an account's invoices and email go by.
type Details struct {
	Account ident.Account `json:"account"`
	Contact
	Address   string            `json:"address,omitempty"`
	TaxID     string            `json:"tax_id,omitempty"`
	TaxStatus invoice.TaxStatus `json:"tax_status,omitempty"`
	// Customers are the account's ids at the gateways that keep cards.
	Customers map[catalog.Provider]payment.CustomerID `json:"customers,omitempty"`
	CreatedAt time.Time                               `json:"created_at"`
	Version   int64                                   `json:"version"`
}

// Buyer is the account as an invoice names it.
func (d Details) Buyer() invoice.Party {
	return invoice.Party{Name: cmp.Or(d.Name, d.Account.String()), Address: d.Address, TaxID: d.TaxID, Email: d.Email}
}

// With returns the contact with those fields replaced that given sets.
func (c Contact) With(given Contact) Contact {
	return Contact{cmp.Or(given.Name, c.Name), cmp.Or(given.Email, c.Email), cmp.Or(given.Language, c.Language)}
}

// Following returns an account's contact after its store's went from old to next. A field follows
// the store's while it is empty or the same, so what was entered for billing stays.
func (c Contact) Following(old, next Contact) Contact {
	return Contact{follow(c.Name, old.Name, next.Name), follow(c.Email, old.Email, next.Email), follow(c.Language, old.Language, next.Language)}
}

func follow[T ~string](own, old, next T) T {
	if own == "" || own == old {
		return next
	}
	return own
}

// Check refuses what could not be put in a header or on an invoice.
func (c Contact) Check() error {
	var faults []fault.Field
	if len(c.Name) > 800 || strings.ContainsFunc(c.Name, unicode.IsControl) {
		faults = append(faults, fault.Field{Location: "name", Message: "must be one line of at most 200 characters"})
	}
	if address, err := mail.ParseAddress(c.Email); c.Email != "" && (err != nil || address.Address != c.Email || len(c.Email) > 254) {
		faults = append(faults, fault.Field{Location: "email", Message: "must be one plain address, such as owner@example.com"})
	}
	const tagLetters = "abcdefghijklmnopqrstuvwxyz0123456789-"
	if n := len(c.Language.Base()); c.Language != "" && (n < 2 || n > 3 || len(c.Language) > 35 || strings.Trim(strings.ToLower(string(c.Language)), tagLetters) != "") {
		faults = append(faults, fault.Field{Location: "language", Message: "must be a language tag, such as en or ar-IQ"})
	}
	if len(faults) > 0 {
		return fault.InvalidFields(faults...)
	}
	return nil
}

// Check also refuses reverse charge without the tax id that the invoice must show.
func (d Details) Check() error {
	if d.TaxStatus == invoice.ReverseCharge && d.TaxID == "" {
		return fault.Invalid("tax_id", "a reverse-charge invoice must show the buyer's tax id; give one")
	}
	return d.Contact.Check()
}
