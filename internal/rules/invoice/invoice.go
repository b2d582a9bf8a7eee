// Package invoice is the arithmetic and the shape of invoices and credit notes.
package invoice

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// Kind tells an invoice from a credit note.
type Kind string

// The kinds of document.
const (
	KindInvoice    Kind = "invoice"
	KindCreditNote Kind = "credit_note"
)

// LineKind says what a line is for. Pages word a line from its kind and its name.
type LineKind string

// The kinds of line. The first two and those of credit notes are positive; the rest, but tax, negative.
const (
	// LinePlan and LineAddon name what was supplied.
	LinePlan  LineKind = "plan"
	LineAddon LineKind = "addon"
	// LineUnused is the unused time of the named plan or add-on.
	LineUnused LineKind = "unused"
	// LineDiscount names a coupon.
	LineDiscount LineKind = "discount"
	// LineWaived is what an admin let off, or a remainder too small for the gateway to take.
	LineWaived LineKind = "waived"
	// LineTax is tax added to exclusive prices.
	LineTax LineKind = "tax"
	// LineTaxRemoved is tax taken out of inclusive prices for a buyer who does not pay it.
	LineTaxRemoved LineKind = "tax_removed"
	// LineRounding brings a total down to an amount that the gateway can take.
	LineRounding LineKind = "rounding"
	// LineCredit is credit spent. It is a means of payment, so it is a line of a quote, and on an
	// invoice stands under the total as CreditApplied.
	LineCredit LineKind = "credit"
	// LineRefund and LineChargeback are lines of credit notes.
	LineRefund     LineKind = "refund"
	LineChargeback LineKind = "chargeback"
)

// Line is one row of a quote, an invoice or a credit note. Amount is for the whole quantity.
type Line struct {
	Kind     LineKind     `json:"kind"`
	Code     string       `json:"code,omitempty"`
	Name     catalog.Text `json:"name,omitzero"`
	Quantity int64        `json:"quantity,omitempty"`
	Period   period.Span  `json:"period,omitzero"`
	Amount   money.Money  `json:"amount"`
}

// Party is a seller or a buyer as it was when the document was issued.
type Party struct {
	Name    string `json:"name,omitempty"`
	Address string `json:"address,omitempty"`
	TaxID   string `json:"tax_id,omitempty"`
	Email   string `json:"email,omitempty"`
}

// Document is an invoice or a credit note, and never changes. Its lines add up to Total, as do Net
// and TaxAmount. The figures of a credit note are positive.
type Document struct {
	ID           ident.InvoiceID      `json:"id"`
	Kind         Kind                 `json:"kind"`
	Number       string               `json:"number"`
	Account      ident.Account        `json:"account"`
	Subscription ident.SubscriptionID `json:"subscription"`
	Payment      ident.PaymentID      `json:"payment"`
	IssuedAt     time.Time            `json:"issued_at"`
	Language     catalog.Language     `json:"language,omitempty"`
	Seller       Party                `json:"seller"`
	Buyer        Party                `json:"buyer"`
	Lines        []Line               `json:"lines"`
	Tax          Tax                  `json:"tax,omitzero"`
	Net          money.Money          `json:"net"`
	TaxAmount    money.Money          `json:"tax_amount"`
	Total        money.Money          `json:"total"`
	// CreditApplied is the part of an invoice's total that credit paid; a gateway took the rest.
	CreditApplied money.Money `json:"credit_applied,omitzero"`
	// Corrects is the number of the invoice that a credit note lowers.
	Corrects string `json:"corrects,omitempty"`
}

// Sum adds up lines.
func Sum(lines []Line) money.Money {
	var sum money.Money
	for _, line := range lines {
		sum = sum.Add(line.Amount)
	}
	return sum
}

// Describe words the line in English, but for its name, which is in the given language.
func (l Line) Describe(language catalog.Language) string {
	name := l.Name.In(language)
	switch l.Kind {
	case LineUnused:
		return "Unused time on " + name
	case LineDiscount:
		return "Coupon " + l.Code
	case LineWaived:
		return "Waived"
	case LineTaxRemoved:
		return name + " not charged"
	case LineRounding:
		return "Rounding"
	case LineCredit:
		return "Credit"
	case LineRefund:
		return "Refund"
	case LineChargeback:
		return "Chargeback"
	default:
		return name
	}
}
