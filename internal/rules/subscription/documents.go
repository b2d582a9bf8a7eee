package subscription

import (
	"crypto/sha256"
	"encoding/base32"
	"fmt"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// queuedNote is a credit note to be issued once the payment that it corrects has been read.
type queuedNote struct {
	id      ident.InvoiceID
	payment ident.PaymentID
	line    invoice.Line
}

var seriesEncoding = base32.NewEncoding("0123456789ABCDEFGHJKMNPQRSTVWXYZ")

// documentNumber puts a document in the subscription's own series, so that no counter is shared.
func (c *Change) documentNumber(prefix string, n int64) string {
	const seriesLength = 12 // 60 bits: no two alike, in practice, among ten million subscriptions
	sum := sha256.Sum256([]byte(c.ID))
	return fmt.Sprintf("%s-%s-%04d", prefix, seriesEncoding.EncodeToString(sum[:])[:seriesLength], n)
}

// newDocument dates a document now, even for a boundary that is settled late, so that a closed month never changes.
func (c *Change) newDocument(id ident.InvoiceID, kind invoice.Kind, p Payment, totals invoice.Totals) invoice.Document {
	seller := c.catalog.Seller
	d := invoice.Document{
		ID: id, Kind: kind, Account: c.Account, Subscription: c.ID, Payment: p.ID, IssuedAt: c.now,
		Seller: invoice.Party{Name: seller.Name, Address: seller.Address, TaxID: seller.TaxID},
		Tax:    p.Tax, Net: totals.Net, TaxAmount: totals.Tax, Total: totals.Total,
	}
	if d.Seller.Name == "" {
		d.Seller.Name = c.catalog.Brand.Name.In(catalog.English)
	}
	return d
}

// issueInvoice bills a quote for the time that it really bought.
func (c *Change) issueInvoice(p Payment, q Quote, bought period.Span) Payment {
	c.Invoices++
	d := c.newDocument(ident.InvoiceID(c.env.NewID("inv")), invoice.KindInvoice, p, q.totals())
	d.Number, d.Lines, d.CreditApplied = c.documentNumber("INV", c.Invoices), q.invoiceLines(), q.Credit
	d.Lines[0].Period = bought
	c.Documents = append(c.Documents, d)
	p.Invoice, p.InvoiceNumber = d.ID, d.Number
	return p
}

func (c *Change) queueCreditNote(paymentID ident.PaymentID, line invoice.Line) ident.InvoiceID {
	if paymentID == "" || !line.Amount.IsPositive() { // imported time has no invoice here to correct
		return ""
	}
	id := ident.InvoiceID(c.env.NewID("crn"))
	c.queuedNotes = append(c.queuedNotes, queuedNote{id, paymentID, line})
	return id
}

// NeedsDocuments reports whether IssueDocuments must be called, and the stored payments whose invoices it will correct.
func (c *Change) NeedsDocuments() (payments []ident.PaymentID, needed bool) {
	for _, note := range c.queuedNotes {
		if _, own := c.ownSale(note.payment); !own && !slices.Contains(payments, note.payment) {
			payments = append(payments, note.payment)
		}
	}
	return payments, len(c.queuedNotes)+len(c.Documents) > 0
}

// Sale is a payment with its invoice.
type Sale struct {
	Payment Payment
	Invoice invoice.Document
}

// ownSale returns a sale that this change made, and that is therefore not stored yet.
func (c *Change) ownSale(id ident.PaymentID) (Sale, bool) {
	i := slices.IndexFunc(c.Documents, func(d invoice.Document) bool { return d.Kind == invoice.KindInvoice && d.Payment == id })
	if i < 0 {
		return Sale{}, false
	}
	return Sale{c.Payments[c.paymentIndex(id)], c.Documents[i]}, true
}

// IssueDocuments names the buyer on the change's invoices, and issues the credit notes that it ordered,
// each between the parties of the invoice that it corrects. Stored are the sales that NeedsDocuments named.
func (c *Change) IssueDocuments(buyer invoice.Party, language catalog.Language, stored map[ident.PaymentID]Sale) {
	for i := range c.Documents {
		c.Documents[i].Buyer, c.Documents[i].Language = buyer, language
	}
	for _, note := range c.queuedNotes {
		sale, own := c.ownSale(note.payment)
		if !own {
			sale = stored[note.payment]
		}
		p := c.latest(sale.Payment)
		invoiced := invoice.Totals{Tax: p.TaxAmount, Total: p.Total}
		d := c.newDocument(note.id, invoice.KindCreditNote, p, invoiced.CreditNote(p.CreditNoted, note.line.Amount))
		c.CreditNotes++
		if sold := sale.Invoice.Lines[0]; note.line.Kind == invoice.LineUnused {
			note.line.Code, note.line.Name = sold.Code, sold.Name
		}
		d.Number, d.Corrects, d.Lines = c.documentNumber("CN", c.CreditNotes), p.InvoiceNumber, []invoice.Line{note.line}
		d.Seller, d.Buyer, d.Language = sale.Invoice.Seller, sale.Invoice.Buyer, language
		p.CreditNoted = p.CreditNoted.Add(d.Total)
		c.putPayment(p)
		c.Documents = append(c.Documents, d)
	}
	c.queuedNotes = nil
}

// stillInvoiced is the part of a payment's invoice that no credit note, issued or ordered, has taken back.
func (c *Change) stillInvoiced(p Payment) money.Money {
	left := p.Total.Sub(p.CreditNoted)
	for _, note := range c.queuedNotes {
		if note.payment == p.ID {
			left = left.Sub(note.line.Amount)
		}
	}
	if p.Invoice == "" || !left.IsPositive() {
		return money.Money{}
	}
	return left
}

// latest returns a payment as this change has left it.
func (c *Change) latest(p Payment) Payment {
	if i := c.paymentIndex(p.ID); i >= 0 {
		return c.Payments[i]
	}
	return p
}

func (c *Change) paymentIndex(id ident.PaymentID) int {
	return slices.IndexFunc(c.Payments, func(p Payment) bool { return p.ID == id })
}
