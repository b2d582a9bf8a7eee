// Package invoicedoc sets invoices and credit notes as a page, a PDF, and the rows of a CSV file.
package invoicedoc

import (
	"cmp"
	"embed"
	"regexp"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/format/locale"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

//go:embed messages
var messageFiles embed.FS

var messages = locale.MustLoad(messageFiles)

// layout is every word and figure of a document, so that the page and the PDF cannot disagree.
type layout struct {
	Lang     catalog.Language
	Dir      string
	Brand    string
	Color    string // "#rrggbb"
	Title    string
	Number   string
	Facts    []row
	Parties  [2]party
	Headline string
	Columns  columns
	Items    []item
	Sums     []row
	// Notice says why no tax is charged.
	Notice *row
}

type row struct {
	Label, Value string
	Strong       bool
}

type party struct {
	Heading, Name string
	Lines         []string
}

// columns has no Quantity or UnitPrice when no item has them.
type columns struct {
	Item, Quantity, UnitPrice, Amount heading
}

type heading struct{ Label, Note string }

type item struct {
	Name, When, Quantity, UnitPrice, Amount string
}

// layoutBuilder words one document.
type layoutBuilder struct {
	*locale.Localizer
	doc invoice.Document
	// symbol is false to name the currency by its code.
	symbol bool
}

func newLayoutBuilder(d invoice.Document) layoutBuilder {
	return layoutBuilder{Localizer: messages.For(d.Language), doc: d, symbol: true}
}

func (w layoutBuilder) layout(brand catalog.Brand) (layout, error) {
	d := w.doc
	name := cmp.Or(w.Name(brand.Name), w.Isolate(d.Seller.Name))
	page := layout{
		Lang: w.Lang(), Dir: w.Dir(), Brand: name, Color: color(brand.Color),
		Title: w.ofKind("title"), Number: w.Isolate(d.Number), Facts: w.facts(),
		Parties: [2]party{
			w.party(w.T("party.seller"), d.Seller, name),
			w.party(w.ofKind("buyer"), d.Buyer, w.Isolate(d.Account.String())),
		},
		Headline: w.headline(), Items: w.items(), Sums: w.sums(), Notice: w.notice(),
	}
	page.Columns = w.columns(page.Items)
	return page, w.Err()
}

// ofKind words a message that invoices and credit notes each have their own of.
func (w layoutBuilder) ofKind(id string) string { return w.T(string(w.doc.Kind) + "." + id) }

func (w layoutBuilder) amount(m money.Money) string {
	m = m.In(w.doc.Total.Currency())
	if w.symbol {
		return w.Isolate(w.Money(m))
	}
	return w.Isolate(w.MoneyByCode(m))
}

func (w layoutBuilder) facts() []row {
	d := w.doc
	facts := []row{
		{Label: w.ofKind("number"), Value: w.Isolate(d.Number), Strong: true},
		{Label: w.T("fact.issued"), Value: w.Date(d.IssuedAt)},
		{Label: w.T("fact.corrects"), Value: w.Isolate(d.Corrects)},
		{Label: w.T("fact.currency"), Value: string(d.Total.Currency())},
	}
	return slices.DeleteFunc(facts, func(r row) bool { return r.Value == "" })
}

func (w layoutBuilder) party(heading string, p invoice.Party, unnamed string) party {
	var lines []string
	for line := range strings.Lines(p.Address + "\n" + p.Email) {
		if line = strings.TrimSpace(line); line != "" {
			lines = append(lines, w.Isolate(line))
		}
	}
	if p.TaxID != "" {
		id := "party.tax_id"
		if strings.EqualFold(w.doc.Tax.Name, "VAT") {
			id = "party.vat_id"
		}
		lines = append(lines, w.T(id, "ID", p.TaxID))
	}
	name := cmp.Or(w.Isolate(p.Name), unnamed)
	if name == "" && len(lines) == 0 {
		return party{} // the catalog names no seller
	}
	return party{Heading: heading, Name: name, Lines: lines}
}

func (w layoutBuilder) paid() money.Money { return w.doc.Total.Sub(w.doc.CreditApplied) }

func (w layoutBuilder) headline() string {
	switch d := w.doc; {
	case d.Kind == invoice.KindCreditNote:
		return w.T("headline.credited", "Amount", w.amount(d.Total), "Date", d.IssuedAt)
	case w.paid().IsZero():
		return w.T("headline.nothing")
	default:
		return w.T("headline.paid", "Amount", w.amount(w.paid()), "Date", d.IssuedAt)
	}
}

func (w layoutBuilder) has(kind invoice.LineKind) bool {
	return slices.ContainsFunc(w.doc.Lines, func(l invoice.Line) bool { return l.Kind == kind })
}

// taxIncluded is read from the lines, because a refund holds its tax even where prices do not.
func (w layoutBuilder) taxIncluded() bool {
	return !w.doc.TaxAmount.IsZero() && !w.has(invoice.LineTax)
}

func (w layoutBuilder) columns(items []item) columns {
	c := columns{Item: heading{Label: w.T("column.item")}, Amount: heading{Label: w.T("column.amount")}}
	if slices.ContainsFunc(items, func(i item) bool { return i.Quantity != "" }) {
		c.Quantity.Label, c.UnitPrice.Label = w.T("column.quantity"), w.T("column.unit_price")
	}
	if w.doc.Tax.Percent != 0 {
		c.UnitPrice.Note = w.T("column.without_tax")
	}
	switch {
	case w.taxIncluded():
		c.Amount.Note = w.T("column.with_tax")
	case w.has(invoice.LineTaxRemoved):
		c.Amount.Note = w.T("column.list_price")
	case w.has(invoice.LineTax):
		c.Amount.Note = w.T("column.without_tax")
	}
	return c
}

// adjusts reports whether a line stands under the subtotal, and not among the items.
func adjusts(l invoice.Line) bool {
	return l.Kind == invoice.LineDiscount || l.Kind == invoice.LineWaived || l.Kind == invoice.LineRounding || l.Kind == invoice.LineTaxRemoved
}

func (w layoutBuilder) itemLines() []invoice.Line {
	return slices.DeleteFunc(slices.Clone(w.doc.Lines), func(l invoice.Line) bool {
		return adjusts(l) || l.Kind == invoice.LineTax
	})
}

func (w layoutBuilder) items() []item {
	var items []item
	for _, line := range w.itemLines() {
		i := item{Name: w.Line(line), When: w.Span(line.Period), Amount: w.amount(line.Amount)}
		if line.Kind == invoice.LinePlan || line.Kind == invoice.LineAddon {
			quantity := max(line.Quantity, 1)
			i.Quantity = w.Number(quantity)
			// An EU invoice gives the unit price without tax, even where prices hold it.
			i.UnitPrice = w.amount(w.doc.Tax.On(line.Amount).Net.Share(1, quantity))
			i.When = cmp.Or(i.When, w.T("item.supplied", "Date", w.doc.IssuedAt))
		}
		items = append(items, i)
	}
	return items
}

func (w layoutBuilder) sums() []row {
	d := w.doc
	var sums []row
	add := func(label string, m money.Money, strong bool) {
		sums = append(sums, row{Label: label, Value: w.amount(m), Strong: strong})
	}
	if slices.ContainsFunc(d.Lines, adjusts) {
		add(w.T("sum.subtotal"), invoice.Sum(w.itemLines()), false)
	}
	for _, line := range d.Lines {
		if adjusts(line) {
			add(w.Line(line), line.Amount, false)
		}
	}
	if d.Tax != (invoice.Tax{}) {
		add(w.T("sum.net", "Tax", w.TaxName(d.Tax.Name)), d.Net, false)
		add(w.taxLabel(), d.TaxAmount, false)
	}
	add(w.ofKind("total"), d.Total, true)
	if !d.CreditApplied.IsZero() {
		add(w.Line(invoice.Line{Kind: invoice.LineCredit}), d.CreditApplied.Neg(), false)
	}
	if d.Kind == invoice.KindInvoice {
		add(w.T("sum.paid"), w.paid(), true)
	}
	return sums
}

func (w layoutBuilder) taxLabel() string {
	tax, id := w.doc.Tax, "sum.tax"
	switch {
	case !tax.Charged():
		id = "sum." + string(tax.Status)
	case w.taxIncluded():
		id = "sum.tax_included"
	}
	return w.T(id, "Tax", w.TaxName(tax.Name), "Rate", tax.Percent)
}

func (w layoutBuilder) notice() *row {
	tax := w.doc.Tax
	if tax.Charged() {
		return nil
	}
	id := "notice." + string(tax.Status)
	return &row{Label: w.T(id + ".title"), Value: w.T(id+".reason", "Tax", w.TaxName(tax.Name))}
}

var hexColor = regexp.MustCompile(`^#([[:xdigit:]]{3}){1,2}$`)

// color returns a brand's color as "#rrggbb", or the ink's if it has none that can be read.
func color(c string) string {
	switch {
	case !hexColor.MatchString(c):
		return "#1a1f2b"
	case len(c) == len("#rgb"):
		return string([]byte{'#', c[1], c[1], c[2], c[2], c[3], c[3]})
	default:
		return c
	}
}
