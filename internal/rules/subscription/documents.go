package subscription

import (
	"crypto/sha256"
	"encoding/base32"
	"fmt"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// queuedNote is a credit note to be issued once the payment that it corrects has been read.
type queuedNote struct {
	id      ident.InvoiceID
	payment ident.PaymentID
	at      time.Time
	line    invoice.Line
}

var seriesEncoding = base32.NewEncoding("0123456789ABCDEFGHJKMNPQRSTVWXYZ")

// documentNumber puts a document in the subscription's own series, so that no counter is shared.
func (c *Change) documentNumber(prefix string, n int64) string {
	const seriesLength = 12 // 60 bits: no two alike, in practice, among ten million subscriptions
	sum := sha256.Sum256([]byte(c.ID))
	return fmt.Sprintf("%s-%s-%04d", prefix, seriesEncoding.EncodeToString(sum[:])[:seriesLength], n)
}

func (c *Change) newDocument(id ident.InvoiceID, kind invoice.Kind, p Payment, totals invoice.Totals) invoice.Document {
	seller := c.catalog.Seller
	d := invoice.Document{
		ID: id, Kind: kind, Account: c.Account, Subscription: c.ID, Payment: p.ID, IssuedAt: c.at,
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
	d := c.newDocument(ident.InvoiceID(c.env.NewID("inv")), invoice.KindInvoice, p, q.Tax.On(q.subtotal()))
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
	c.queuedNotes = append(c.queuedNotes, queuedNote{id, paymentID, c.at, line})
	return id
}

// NeedsDocuments reports whether IssueDocuments must be called, and with which stored payments.
func (c *Change) NeedsDocuments() (payments []ident.PaymentID, needed bool) {
	for _, note := range c.queuedNotes {
		if c.paymentIndex(note.payment) < 0 && !slices.Contains(payments, note.payment) {
			payments = append(payments, note.payment)
		}
	}
	return payments, len(c.queuedNotes)+len(c.Documents) > 0
}

// IssueDocuments issues the credit notes that the change ordered, and names the buyer on every document.
func (c *Change) IssueDocuments(buyer invoice.Party, language catalog.Language, stored []Payment) {
	c.Payments = append(c.Payments, stored...)
	for _, note := range c.queuedNotes {
		p := &c.Payments[c.paymentIndex(note.payment)]
		sale := invoice.Totals{Tax: p.TaxAmount, Total: p.Total}
		d := c.newDocument(note.id, invoice.KindCreditNote, *p, sale.CreditNote(p.CreditNoted, note.line.Amount))
		c.CreditNotes++
		d.Number, d.IssuedAt, d.Corrects, d.Lines = c.documentNumber("CN", c.CreditNotes), note.at, p.InvoiceNumber, []invoice.Line{note.line}
		p.CreditNoted = p.CreditNoted.Add(d.Total)
		c.Documents = append(c.Documents, d)
	}
	c.queuedNotes = nil
	for i := range c.Documents {
		c.Documents[i].Buyer, c.Documents[i].Language = buyer, language
	}
}

func (c *Change) paymentIndex(id ident.PaymentID) int {
	return slices.IndexFunc(c.Payments, func(p Payment) bool { return p.ID == id })
}
