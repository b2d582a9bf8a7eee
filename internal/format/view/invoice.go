package view

import (
	"cmp"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// Line is one row of a quote, an invoice or a credit note.
type Line struct {
	Kind        invoice.LineKind `json:"kind" enum:"plan,addon,unused,discount,waived,tax,tax_removed,rounding,credit,refund,chargeback"`
	Code        *string          `json:"code"`
	Description string           `json:"description"`
	Quantity    *int64           `json:"quantity"`
	PeriodStart *time.Time       `json:"period_start"`
	PeriodEnd   *time.Time       `json:"period_end"`
	Amount      money.Decimal    `json:"amount" doc:"For the whole quantity; negative for what is taken off."`
}

// LinesOf presents lines.
func LinesOf(lines []invoice.Line, language catalog.Language) []Line {
	return Each(lines, func(l invoice.Line) Line {
		return Line{l.Kind, OrNull(l.Code), l.Describe(language), OrNull(l.Quantity), Time(l.Period.Start), Time(l.Period.End), l.Amount.Decimal()}
	})
}

// Party is a seller or a buyer as it was when the document was issued.
type Party struct {
	Name    *string `json:"name"`
	Address *string `json:"address"`
	TaxID   *string `json:"tax_id"`
	Email   *string `json:"email"`
}

func partyOf(p invoice.Party) Party {
	return Party{OrNull(p.Name), OrNull(p.Address), OrNull(p.TaxID), OrNull(p.Email)}
}

// Invoice is an invoice or a credit note. It never changes, and a credit note's figures are positive.
type Invoice struct {
	ID             ident.InvoiceID      `json:"id"`
	Kind           invoice.Kind         `json:"kind" enum:"invoice,credit_note"`
	Number         string               `json:"number"`
	Corrects       *string              `json:"corrects" doc:"The number of the invoice that a credit note lowers."`
	StoreID        *ident.StoreID       `json:"store_id" doc:"Null for a merchant's."`
	MerchantID     *ident.MerchantID    `json:"merchant_id"`
	SubscriptionID ident.SubscriptionID `json:"subscription_id"`
	PaymentID      ident.PaymentID      `json:"payment_id"`
	IssuedAt       time.Time            `json:"issued_at"`
	Seller         Party                `json:"seller"`
	Buyer          Party                `json:"buyer"`
	Lines          []Line               `json:"lines" doc:"They add up to the total."`
	Net            money.Decimal        `json:"net"`
	Tax            money.Decimal        `json:"tax"`
	Total          money.Decimal        `json:"total"`
	CreditApplied  money.Decimal        `json:"credit_applied" doc:"The part of the total that credit paid."`
	Currency       money.Currency       `json:"currency"`
	TaxName        *string              `json:"tax_name"`
	TaxPercent     money.Decimal        `json:"tax_percent" doc:"The catalog's rate, which only a standard buyer pays."`
	TaxInclusive   bool                 `json:"tax_inclusive"`
	TaxStatus      invoice.TaxStatus    `json:"tax_status" enum:"standard,exempt,reverse_charge"`
}

// InvoiceOf presents a document, in its own language.
func InvoiceOf(d invoice.Document) Invoice {
	currency := d.Total.Currency()
	return Invoice{
		ID: d.ID, Kind: d.Kind, Number: d.Number, Corrects: OrNull(d.Corrects), StoreID: OrNull(d.Account.Store), MerchantID: OrNull(d.Account.Merchant),
		SubscriptionID: d.Subscription, PaymentID: d.Payment, IssuedAt: d.IssuedAt, Seller: partyOf(d.Seller), Buyer: partyOf(d.Buyer),
		Lines: LinesOf(d.Lines, d.Language), Net: d.Net.In(currency).Decimal(), Tax: d.TaxAmount.In(currency).Decimal(), Total: d.Total.Decimal(),
		CreditApplied: d.CreditApplied.In(currency).Decimal(), Currency: currency,
		TaxName: OrNull(d.Tax.Name), TaxPercent: money.Decimal(d.Tax.Percent.String()), TaxInclusive: d.Tax.Inclusive, TaxStatus: cmp.Or(d.Tax.Status, invoice.Standard),
	}
}
