package invoicedoc_test

import (
	"fmt"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

var (
	brand = catalog.Brand{
		Name:  catalog.Text{"en": "Example Commerce", "ar": "منصة المثال"},
		Color: "#4f46e5", LogoURL: "https://example.com/logo.png",
	}
	issued = time.Date(2027, 3, 1, 0, 0, 0, 0, time.UTC)
	march  = period.Span{Start: issued, End: issued.AddDate(0, 1, 0)}
	plan   = invoice.Line{Kind: invoice.LinePlan, Name: catalog.Plain("Professional"), Quantity: 1, Period: march, Amount: eur(9900)}
)

func eur(cents int64) money.Money { return money.FromMinor(cents, "EUR") }

func vat(inclusive bool, status invoice.TaxStatus) invoice.Tax {
	return invoice.TaxFor(catalog.Tax{Name: "VAT", Percent: "17", Inclusive: inclusive}, status)
}

func issue(tax invoice.Tax, lines ...invoice.Line) invoice.Document {
	subtotal := invoice.Sum(lines)
	totals := tax.On(subtotal)
	return invoice.Document{
		Kind: invoice.KindInvoice, Number: "7K2M9QXA-0003", Account: ident.Account{Store: "42"}, IssuedAt: issued,
		Seller: invoice.Party{Name: "Example Commerce S.A.", Address: "1 Example Street\r\nL-0000 Luxembourg", TaxID: "LU00000000"},
		Buyer:  invoice.Party{Name: "Café Müller GmbH", Address: "Beispielstraße 12\n10115 Berlin\nGermany", TaxID: "DE000000000", Email: "books@example.com"},
		Lines:  append(lines, tax.Lines(subtotal)...), Tax: tax, Net: totals.Net, TaxAmount: totals.Tax, Total: totals.Total,
	}
}

// upgrade has a line of every kind that a taxed invoice can have, and is part paid by credit.
func upgrade(inclusive bool) invoice.Document {
	d := issue(vat(inclusive, invoice.Standard), plan,
		invoice.Line{Kind: invoice.LineAddon, Name: catalog.Plain("Message pack"), Quantity: 3, Amount: eur(3510)},
		invoice.Line{Kind: invoice.LineUnused, Name: catalog.Plain("Essential"), Period: march, Amount: eur(-2900)},
		invoice.Line{Kind: invoice.LineDiscount, Code: "SPRING", Amount: eur(-510)})
	d.CreditApplied = eur(1200)
	return d
}

func creditNote(inclusive bool) invoice.Document {
	d := issue(vat(inclusive, invoice.Standard), plan)
	note := invoice.Totals{Net: d.Net, Tax: d.TaxAmount, Total: d.Total}.CreditNote(eur(0), eur(3300))
	d.Kind, d.Number, d.Corrects = invoice.KindCreditNote, "7K2M9QXA-0004", d.Number
	d.Lines = []invoice.Line{{Kind: invoice.LineRefund, Name: plan.Name, Amount: note.Total}}
	d.Net, d.TaxAmount, d.Total = note.Net, note.Tax, note.Total
	return d
}

func dinars(language catalog.Language) invoice.Document {
	d := issue(invoice.Tax{},
		invoice.Line{Kind: invoice.LinePlan, Name: catalog.Text{"en": "Growth", "ar": "خطة النمو"}, Period: march, Amount: money.FromMinor(75000, "IQD")},
		invoice.Line{Kind: invoice.LineDiscount, Code: "HELLO10", Amount: money.FromMinor(-7500, "IQD")})
	d.Language = language
	return d
}

func long(items int) invoice.Document {
	lines := make([]invoice.Line, items)
	for i := range lines {
		lines[i] = plan
		lines[i].Name = catalog.Plain(fmt.Sprintf("Item %d.", i))
	}
	return issue(vat(false, invoice.Standard), lines...)
}
