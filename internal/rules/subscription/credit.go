package subscription

import (
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// CreditLot is credit that came from one payment, so that refunding the payment can withdraw it.
type CreditLot struct {
	Payment ident.PaymentID `json:"payment"`
	Amount  money.Money     `json:"amount"`
}

// CreditHeld is what will pay towards the next purchase.
func (s Subscription) CreditHeld() money.Money {
	held := money.FromMinor(0, s.Currency)
	for _, lot := range s.Credit {
		held = held.Add(lot.Amount)
	}
	return held
}

func (c *Change) addCredit(paymentID ident.PaymentID, amount money.Money) {
	if amount.IsPositive() {
		c.Credit = append(c.Credit, CreditLot{paymentID, amount})
	}
}

// grantCredit turns unused time into credit. It was invoiced, so each fund gets a credit note.
func (c *Change) grantCredit(funds []Fund, of invoice.Line) {
	var granted money.Money
	of.Kind = invoice.LineUnused
	for _, fund := range funds {
		of.Amount = fund.Tax.On(fund.Amount).Total
		granted = granted.Add(of.Amount)
		c.addCredit(fund.Payment, of.Amount)
		c.queueCreditNote(fund.Payment, of)
	}
	if granted.IsPositive() {
		c.emit(Event{Type: CreditGranted, Amount: granted})
	}
}

func (c *Change) spendCredit(amount money.Money) {
	c.takeCredit(amount, func(CreditLot) bool { return true })
}

// withdrawCredit takes back up to amount of the credit that a payment created, and says how much.
func (c *Change) withdrawCredit(paymentID ident.PaymentID, amount money.Money) money.Money {
	return c.takeCredit(amount, func(lot CreditLot) bool { return lot.Payment == paymentID })
}

func (c *Change) takeCredit(amount money.Money, from func(CreditLot) bool) money.Money {
	left := amount
	for i, lot := range c.Credit {
		if from(lot) {
			part := money.Min(lot.Amount, left)
			c.Credit[i].Amount, left = lot.Amount.Sub(part), left.Sub(part)
		}
	}
	c.Credit = slices.DeleteFunc(c.Credit, func(lot CreditLot) bool { return lot.Amount.IsZero() })
	return amount.Sub(left)
}
