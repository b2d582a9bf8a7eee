package locale

import (
	"strconv"
	"strings"
	"time"

	"github.com/bojanz/currency"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// Money writes an amount with exactly its currency's everyday digits: "€1,099.00", "IQD 25,000".
// Here and elsewhere Arabic has the digits 0 to 9, as invoice numbers and tax ids do.
func (l *Localizer) Money(m money.Money) string {
	symbol, _ := currency.GetSymbol(string(m.Currency()), currency.NewLocale(string(l.lang)))
	return l.money(m, symbol)
}

// MoneyByCode is Money with the currency's code for its symbol: "EUR 1,099.00".
func (l *Localizer) MoneyByCode(m money.Money) string { return l.money(m, string(m.Currency())) }

func (l *Localizer) money(m money.Money, symbol string) string {
	code := string(m.Currency())
	amount, err := currency.NewAmount(string(m.Decimal()), code)
	if err != nil { // the zero value has no currency
		return m.String()
	}
	f := currency.NewFormatter(currency.NewLocale(string(l.lang)))
	f.MinDigits = uint8(m.Currency().Digits()) //nolint:gosec // no currency has more than four
	f.MaxDigits = f.MinDigits
	if l.lang == Arabic && !rightToLeft(symbol) {
		// Unmarked, the symbol would change sides in a negative amount, and "US$" show as "$US".
		symbol = rightToLeftMark + symbol + leftToRightMark
	}
	f.SymbolMap[code] = symbol
	return f.Format(amount)
}

// Number writes a whole number in groups of three digits.
func (l *Localizer) Number(n int64) string {
	digits, negative := strings.CutPrefix(strconv.FormatInt(n, 10), "-")
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	if negative {
		return l.Isolate("-" + digits)
	}
	return digits
}

// Percent writes a rate: "8.875%".
func (l *Localizer) Percent(p money.Percent) string { return l.Isolate(p.String() + "%") }

// Date writes the UTC day: "1 March 2027". The zero time is empty.
func (l *Localizer) Date(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	year, month, day := t.UTC().Date()
	return strconv.Itoa(day) + " " + l.T("locale.month."+strconv.Itoa(int(month))) + " " + strconv.Itoa(year)
}

// Span writes the days on which a period starts and ends, or only the first if it has no end.
func (l *Localizer) Span(s period.Span) string {
	if s.End.IsZero() {
		return l.Date(s.Start)
	}
	return l.Date(s.Start) + " – " + l.Date(s.End)
}

// Every writes what follows a price: "per month", "every 30 days". No period is empty.
func (l *Localizer) Every(e period.Every) string {
	if e.IsZero() {
		return ""
	}
	return l.T("locale.every."+string(e.Unit), count, e.N)
}

// Rate writes an amount with its period, if it has one: "€49.00 per month".
func (l *Localizer) Rate(amount money.Money, every period.Every) string {
	return strings.TrimSpace(l.Isolate(l.Money(amount)) + " " + l.Every(every))
}

// Name is a catalog's text, isolated. It is in the language asked for even if messages are not.
func (l *Localizer) Name(t catalog.Text) string { return l.Isolate(t.In(l.asked)) }

// TaxName translates "VAT" and the default "Tax"; any other name stays as the host wrote it.
func (l *Localizer) TaxName(name string) string {
	switch name {
	case "VAT":
		return l.T("locale.tax.vat")
	case "Tax", "":
		return l.T("locale.tax.unnamed")
	default:
		return l.Isolate(name)
	}
}

// Line words a line of a quote, an invoice or a credit note, without its quantity or period.
func (l *Localizer) Line(line invoice.Line) string {
	id := "locale.line." + string(line.Kind)
	name := line.Name
	if name.IsZero() {
		name = catalog.Plain(line.Code)
	}
	switch line.Kind {
	case invoice.LineUnused:
		return l.T(id, "Name", name)
	case invoice.LineDiscount:
		return l.T(id, "Code", line.Code)
	case invoice.LineTax:
		return l.TaxName(name.In(l.asked))
	case invoice.LineTaxRemoved:
		return l.T(id, "Tax", l.TaxName(name.In(l.asked)))
	case invoice.LineWaived, invoice.LineRounding, invoice.LineCredit:
		return l.T(id)
	case invoice.LineRefund, invoice.LineChargeback:
		if line.Name.IsZero() {
			return l.T(id)
		}
		return l.T(id+"_of", "Name", name)
	default:
		return l.Name(name)
	}
}
