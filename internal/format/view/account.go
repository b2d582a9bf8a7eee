package view

import (
	"cmp"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// Contact is how a store or an account is addressed.
type Contact struct {
	Name     *string           `json:"name"`
	Email    *string           `json:"email"`
	Language *catalog.Language `json:"language"`
}

func contactOf(c account.Contact) Contact {
	return Contact{OrNull(c.Name), OrNull(c.Email), OrNull(c.Language)}
}

// Owner is a store or a merchant, with its account's subscriptions and the add-ons that those hold.
type Owner struct {
	StoreID    *ident.StoreID    `json:"store_id" doc:"Null for a merchant."`
	MerchantID *ident.MerchantID `json:"merchant_id"`
	Contact
	CreatedAt     time.Time      `json:"created_at"`
	Subscriptions []Subscription `json:"subscriptions"`
	Addons        []Addon        `json:"addons"`
}

// StoreOf presents a store.
func StoreOf(store account.Store, states []*ledger.State, language catalog.Language) Owner {
	v := Owner{
		StoreID: OrNull(store.ID), MerchantID: OrNull(store.Merchant), Contact: contactOf(store.Contact), CreatedAt: store.CreatedAt,
		Subscriptions: []Subscription{}, Addons: []Addon{},
	}
	for _, state := range states {
		s := SubscriptionOf(state, language)
		s.StoreID = v.StoreID
		v.Subscriptions, v.Addons = append(v.Subscriptions, s), append(v.Addons, HeldAddonsOf(state, language)...)
	}
	return v
}

// MerchantOf presents a merchant.
func MerchantOf(d account.Details, states []*ledger.State, language catalog.Language) Owner {
	return StoreOf(account.Store{Merchant: d.Account.Merchant, Contact: d.Contact, CreatedAt: d.CreatedAt}, states, language)
}

// Details are what an account's invoices and email go by.
type Details struct {
	Contact
	Address   *string           `json:"address"`
	TaxID     *string           `json:"tax_id"`
	TaxStatus invoice.TaxStatus `json:"tax_status" enum:"standard,exempt,reverse_charge"`
}

// DetailsOf presents billing details.
func DetailsOf(d account.Details) Details {
	return Details{contactOf(d.Contact), OrNull(d.Address), OrNull(d.TaxID), cmp.Or(d.TaxStatus, invoice.Standard)}
}

// Summary is all that a billing page shows at first.
type Summary struct {
	Subscription *Subscription `json:"subscription"`
	Entitlements Entitlements  `json:"entitlements"`
	Addons       []Addon       `json:"addons" doc:"Those in force."`
	Payments     []Payment     `json:"payments" doc:"The latest ten."`
}
