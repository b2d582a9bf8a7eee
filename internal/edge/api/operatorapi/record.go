package operatorapi

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

// RecordType names the one member of an ExportRecord that is present.
type RecordType string

// ExportRecord is one line of an export. Like the shapes of the package view, it may only gain fields.
type ExportRecord struct {
	Type    RecordType    `json:"type" enum:"store,details,subscription,event,usage_window,addon,upgrade_request,payment,invoice" doc:"Names the member that is present."`
	Account ident.Account `json:"account" doc:"store/ID or merchant/ID."`

	Store          *exportedStore        `json:"store,omitempty"`
	Details        *exportedDetails      `json:"details,omitempty"`
	Subscription   *exportedSubscription `json:"subscription,omitempty"`
	Event          *view.Event           `json:"event,omitempty"`
	UsageWindow    *exportedWindow       `json:"usage_window,omitempty"`
	Addon          *view.Addon           `json:"addon,omitempty" doc:"One that has ended; those in force are in their subscription."`
	UpgradeRequest *view.UpgradeRequest  `json:"upgrade_request,omitempty"`
	Payment        *view.Payment         `json:"payment,omitempty"`
	Invoice        *view.Invoice         `json:"invoice,omitempty" doc:"An invoice or a credit note."`
}

type exportedStore struct {
	StoreID    ident.StoreID     `json:"store_id"`
	MerchantID *ident.MerchantID `json:"merchant_id"`
	view.Contact
	CreatedAt time.Time `json:"created_at"`
}

type exportedDetails struct {
	view.Details
	Customers map[catalog.Provider]payment.CustomerID `json:"customers,omitempty" doc:"The account's ids at the gateways that keep cards."`
	CreatedAt time.Time                               `json:"created_at"`
}

type exportedSubscription struct {
	view.Subscription
	Addons    []view.Addon   `json:"addons"`
	Overrides view.Overrides `json:"overrides"`
}

type exportedWindow struct {
	Module catalog.ModuleCode `json:"module"`
	view.Window
}

func recordOf(r transfer.Record, language catalog.Language) ExportRecord {
	v := ExportRecord{Account: r.Account}
	switch {
	case r.Store != nil:
		store := view.StoreOf(*r.Store, nil, language)
		v.Type, v.Store = "store", &exportedStore{r.Store.ID, store.MerchantID, store.Contact, store.CreatedAt}
	case r.Details != nil:
		v.Type, v.Details = "details", &exportedDetails{view.DetailsOf(*r.Details), r.Details.Customers, r.Details.CreatedAt}
	case r.Subscription != nil:
		v.Type = "subscription"
		v.Subscription = &exportedSubscription{view.SubscriptionOf(r.State, language), view.HeldAddonsOf(r.State, language), view.OverridesOf(r.State.Overrides)}
	case r.Event != nil:
		v.Type, v.Event = "event", new(view.EventOf(*r.Event))
	case r.Window != nil:
		v.Type, v.UsageWindow = "usage_window", &exportedWindow{r.Module, view.WindowOf(*r.Window)}
	case r.Addon != nil:
		v.Type, v.Addon = "addon", new(view.AddonOf(r.State, *r.Addon, language))
	case r.Request != nil:
		v.Type, v.UpgradeRequest = "upgrade_request", new(view.RequestOf(*r.Request, language))
	case r.Payment != nil:
		v.Type, v.Payment = "payment", new(view.PaymentOf(*r.Payment))
	case r.Document != nil:
		v.Type, v.Invoice = "invoice", new(view.InvoiceOf(*r.Document))
	}
	return v
}
