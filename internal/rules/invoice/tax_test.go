package invoice_test

import (
	"flag"
	"os"
	"testing"

	"pgregory.net/rapid"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// TestMain fixes rapid's seed; -rapid.seed still overrides it.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "2027"); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

func eur(cents int64) money.Money { return money.FromMinor(cents, "EUR") }

func totals(net, tax, total int64) invoice.Totals {
	return invoice.Totals{Net: eur(net), Tax: eur(tax), Total: eur(total)}
}

func add(a, b invoice.Totals) invoice.Totals {
	return invoice.Totals{Net: a.Net.Add(b.Net), Tax: a.Tax.Add(b.Tax), Total: a.Total.Add(b.Total)}
}

func TestTaxIsRoundedOnceOnTheTotal(t *testing.T) {
	lines := []invoice.Line{{Amount: eur(6833)}, {Amount: eur(6833)}, {Amount: eur(5750)}, {Amount: eur(8500)}}
	got := invoice.TaxFor(catalog.Tax{Percent: "20"}, "").On(invoice.Sum(lines))
	if want := totals(27916, 5583, 33499); got != want { // rounding each line gives 335.00
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestTaxByStatus(t *testing.T) {
	exclusive, inclusive := catalog.Tax{Percent: "17"}, catalog.Tax{Percent: "17", Inclusive: true}
	for name, c := range map[string]struct {
		tax  invoice.Tax
		want invoice.Totals
		line invoice.LineKind
	}{
		"none":                      {invoice.TaxFor(catalog.Tax{}, invoice.Standard), totals(9900, 0, 9900), ""},
		"exclusive":                 {invoice.TaxFor(exclusive, invoice.Standard), totals(9900, 1683, 11583), invoice.LineTax},
		"exclusive, half a cent":    {invoice.TaxFor(catalog.Tax{Percent: "7.5"}, ""), totals(9900, 743, 10643), invoice.LineTax},
		"exclusive, exempt":         {invoice.TaxFor(exclusive, invoice.Exempt), totals(9900, 0, 9900), ""},
		"inclusive":                 {invoice.TaxFor(inclusive, invoice.Standard), totals(8462, 1438, 9900), ""},
		"inclusive, exempt":         {invoice.TaxFor(inclusive, invoice.Exempt), totals(8462, 0, 8462), invoice.LineTaxRemoved},
		"inclusive, reverse charge": {invoice.TaxFor(inclusive, invoice.ReverseCharge), totals(8462, 0, 8462), invoice.LineTaxRemoved},
	} {
		var line invoice.LineKind
		for _, l := range c.tax.Lines(eur(9900)) {
			line += l.Kind
		}
		if got := c.tax.On(eur(9900)); got != c.want || line != c.line {
			t.Errorf("%s: got %v and line %q, want %v and %q", name, got, line, c.want, c.line)
		}
	}
}

func TestThreeRefundsAddUpToTheInvoice(t *testing.T) {
	invoiced := invoice.TaxFor(catalog.Tax{Percent: "17", Inclusive: true}, "").On(eur(9900))
	var credited invoice.Totals
	for i, want := range []invoice.Totals{totals(2821, 479, 3300), totals(2820, 480, 3300), totals(2821, 479, 3300)} {
		note := invoiced.CreditNote(credited.Total, eur(3300))
		if note != want {
			t.Errorf("note %d is %v, want %v", i+1, note, want)
		}
		credited = add(credited, note)
	}
	if want := totals(8462, 1438, 9900); credited != want || invoiced != want {
		t.Errorf("invoiced %v and credited %v, want both %v", invoiced, credited, want)
	}
}

func drawTax(t *rapid.T) invoice.Tax {
	return invoice.Tax{
		Percent:   money.Percent(rapid.OneOf(rapid.Int64Range(0, int64(money.Whole)), rapid.Int64Range(5_0000, 27_0000)).Draw(t, "percent")),
		Inclusive: rapid.Bool().Draw(t, "inclusive"),
		Status:    rapid.SampledFrom([]invoice.TaxStatus{invoice.Standard, invoice.Standard, invoice.Exempt, invoice.ReverseCharge}).Draw(t, "status"),
	}
}

func drawSubtotal(t *rapid.T) money.Money {
	return money.FromMinor(rapid.Int64Range(0, 1e12).Draw(t, "subtotal"), rapid.SampledFrom([]money.Currency{"EUR", "IQD", "KWD"}).Draw(t, "currency"))
}

func TestLinesReachTheTotal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tax, subtotal := drawTax(t), drawSubtotal(t)
		got := tax.On(subtotal)
		if sum := subtotal.Add(invoice.Sum(tax.Lines(subtotal))); sum != got.Total || got.Net.Add(got.Tax) != got.Total {
			t.Fatalf("the lines come to %v and the totals are %v", sum, got)
		}
		var due int64 // in millionths of a minor unit
		if tax.Charged() {
			due = got.Net.Minor() * int64(tax.Percent)
		}
		if off := got.Tax.Minor()*int64(money.Whole) - due; max(off, -off) > int64(money.Whole) {
			t.Fatalf("the tax of %v is more than a minor unit from its rate", got)
		}
		if tax.Inclusive && tax.Charged() && got.Total != subtotal || !tax.Inclusive && got.Net != subtotal {
			t.Fatalf("the price %v became %v", subtotal, got)
		}
	})
}

func TestCreditNotesAddUpToTheInvoice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		subtotal := drawSubtotal(t)
		invoiced := drawTax(t).On(subtotal)
		var credited invoice.Totals
		for notes := rapid.IntRange(1, 8).Draw(t, "notes"); notes > 0; notes-- {
			amount := invoiced.Total.Sub(credited.Total)
			if notes > 1 {
				amount = money.FromMinor(rapid.Int64Range(0, amount.Minor()).Draw(t, "amount"), amount.Currency())
			}
			note := invoiced.CreditNote(credited.Total, amount)
			if note.Net.Minor() < 0 || note.Tax.Minor() < 0 || note.Net.Add(note.Tax) != amount {
				t.Fatalf("a note for %v is %v", amount, note)
			}
			credited = add(credited, note)
		}
		if credited != invoiced {
			t.Fatalf("credited %v of %v", credited, invoiced)
		}
	})
}
