package transfer

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// Outlook is what would follow from importing a subscription.
type Outlook struct {
	HasAccess     bool           `json:"has_access"`
	Currency      money.Currency `json:"currency"`
	YearlyRevenue money.Decimal  `json:"yearly_revenue" doc:"Twelve times what it adds to the reports' MRR."`
	AtRisk        bool           `json:"at_risk" doc:"That revenue is canceled or overdue."`
	FirstCharge   *Charge        `json:"first_charge" doc:"Null if nothing is to be charged or asked for."`
}

// ChargedBy says how a payment is collected.
type ChargedBy string

// The ways to collect.
const (
	ByCard ChargedBy = "card"
	ByLink ChargedBy = "link"
)

// Charge is a payment to come.
type Charge struct {
	At     time.Time     `json:"at" doc:"In the past for a subscription in grace."`
	Amount money.Decimal `json:"amount" doc:"With tax."`
	By     ChargedBy     `json:"by" enum:"card,link" doc:"A saved card is charged, or the store is asked to pay."`
}

func outlookOf(c *subscription.Change, tax invoice.TaxStatus) *Outlook {
	yearly, atRisk := c.YearlyRevenue(c.Catalog())
	o := &Outlook{HasAccess: c.HasAccess(), Currency: c.Currency, YearlyRevenue: yearly.In(c.Currency).Decimal(), AtRisk: atRisk.IsPositive()}
	charge := Charge{At: c.RenewsAt(), By: ByLink}
	switch {
	case c.Status == subscription.Grace:
		charge.At = c.PaidThrough()
	case c.AutoRenews():
		charge.By = ByCard
	case !c.MustPay(nil):
		return o
	}
	if quote, err := c.NextPayment(tax); err == nil {
		charge.Amount, o.FirstCharge = quote.Amount.Decimal(), &charge
	}
	return o
}
