package invoicedoc

import (
	"encoding/csv"
	"io"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/csvcell"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// byteOrderMark tells Excel that a file is UTF-8.
const byteOrderMark = "\ufeff"

// CSV writes invoices and credit notes, one to a row, for an accountant's spreadsheet.
type CSV struct{ rows *csv.Writer }

// NewCSV starts an export. The first page of one takes the header; pages appended to it do not.
func NewCSV(w io.Writer, header bool) *CSV {
	c := &CSV{csv.NewWriter(w)}
	if header {
		_ = c.rows.Write([]string{ // a failure stays with the writer, and Flush reports it
			byteOrderMark + "number", "kind", "date", "account", "buyer", "tax_id", "tax_status", "tax_rate",
			"currency", "net", "tax", "total", "credit_applied", "corrects",
		})
	}
	return c
}

// Write adds a document. A credit note's figures are negative, so that each column can be summed,
// and the rate is the one charged: 0 for an exempt or a reverse-charge buyer.
func (c *CSV) Write(d invoice.Document) error {
	figure := func(m money.Money) string {
		if d.Kind == invoice.KindCreditNote {
			m = m.Neg()
		}
		return string(m.In(d.Total.Currency()).Decimal())
	}
	var rate money.Percent
	if d.Tax.Charged() {
		rate = d.Tax.Percent
	}
	return c.rows.Write([]string{
		csvcell.Neutralize(d.Number), string(d.Kind), d.IssuedAt.UTC().Format(time.DateOnly), d.Account.String(),
		csvcell.Neutralize(d.Buyer.Name), csvcell.Neutralize(d.Buyer.TaxID), string(d.Tax.Status), rate.String(),
		string(d.Total.Currency()), figure(d.Net), figure(d.TaxAmount), figure(d.Total), figure(d.CreditApplied),
		csvcell.Neutralize(d.Corrects),
	})
}

// Flush writes what is buffered, and returns the first failure of any write.
func (c *CSV) Flush() error {
	c.rows.Flush()
	return c.rows.Error()
}
