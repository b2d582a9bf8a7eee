package invoice

import (
	"cmp"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// TaxStatus says whether an account pays tax.
type TaxStatus string

// The tax statuses.
const (
	Standard      TaxStatus = "standard"
	Exempt        TaxStatus = "exempt"
	ReverseCharge TaxStatus = "reverse_charge"
)

// Tax is the catalog's rate as it applies to one account. The zero value is no tax.
type Tax struct {
	Name      string        `json:"name,omitempty"`
	Percent   money.Percent `json:"percent,omitempty"`
	Inclusive bool          `json:"inclusive,omitempty"`
	Status    TaxStatus     `json:"status,omitempty"`
}

// TaxFor returns the tax on an account of that status; the empty status is Standard.
func TaxFor(t catalog.Tax, status TaxStatus) Tax {
	if t == (catalog.Tax{}) {
		return Tax{}
	}
	percent, _ := money.ParsePercent(t.Percent) // validation has parsed it once
	return Tax{Name: cmp.Or(t.Name, "Tax"), Percent: percent, Inclusive: t.Inclusive, Status: cmp.Or(status, Standard)}
}

// Charged is false for an exempt or a reverse-charge account.
func (t Tax) Charged() bool { return t.Status != Exempt && t.Status != ReverseCharge }

// Alike reports whether the two would tax any amount the same.
func (t Tax) Alike(o Tax) bool {
	if t.Percent == 0 || !t.Charged() && !t.Inclusive {
		return o.Percent == 0 || !o.Charged() && !o.Inclusive
	}
	return t.Percent == o.Percent && t.Inclusive == o.Inclusive && t.Charged() == o.Charged()
}

// Totals splits what a buyer pays.
type Totals struct {
	Net, Tax, Total money.Money
}

// On taxes a subtotal of catalog prices, rounding once.
func (t Tax) On(subtotal money.Money) Totals {
	net, tax := subtotal, t.Percent.Of(subtotal)
	if t.Inclusive {
		tax = subtotal.Share(int64(t.Percent), int64(money.Whole+t.Percent))
		net = subtotal.Sub(tax)
	}
	if !t.Charged() {
		tax = tax.Times(0)
	}
	return Totals{Net: net, Tax: tax, Total: net.Add(tax)}
}

// Lines returns the line, if one is needed, that takes a subtotal to its total.
func (t Tax) Lines(subtotal money.Money) []Line {
	line := Line{Kind: LineTax, Name: catalog.Plain(t.Name), Amount: t.On(subtotal).Total.Sub(subtotal)}
	if line.Amount.IsZero() {
		return nil
	}
	if !line.Amount.IsPositive() {
		line.Kind = LineTaxRemoved
	}
	return []Line{line}
}

// CreditNote splits an amount credited against an invoice, of which before was credited earlier.
// Its tax is the rounded share of all that is credited so far, less that of the earlier notes, so
// notes for the whole invoice add up to its tax exactly.
func (invoiced Totals) CreditNote(before, amount money.Money) Totals {
	share := func(m money.Money) money.Money { return invoiced.Tax.Share(m.Minor(), invoiced.Total.Minor()) }
	tax := share(before.Add(amount)).Sub(share(before)).In(amount.Currency())
	return Totals{Net: amount.Sub(tax), Tax: tax, Total: amount}
}
