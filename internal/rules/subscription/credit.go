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
func (s Subscription) CreditHeld() money.Money { return sumLots(s.Credit).In(s.Currency) }

// freeCredit is what is held and not set aside for a charge that is under way.
func (s Subscription) freeCredit() money.Money {
	reserved := s.Reserved
	for _, a := range s.Addons {
		reserved = reserved.Add(a.Reserved)
	}
	for _, charge := range s.Buying {
		reserved = reserved.Add(charge.Reserved)
	}
	return s.CreditHeld().Sub(money.Min(reserved, s.CreditHeld()))
}

func (c *Change) addCredit(paymentID ident.PaymentID, amount money.Money) {
	if amount.IsPositive() {
		c.Credit = append(c.Credit, CreditLot{paymentID, amount})
	}
}

// grantCredit turns the unused time of some units into credit. It was invoiced, so each fund gets a credit note.
func (c *Change) grantCredit(funds []Fund, units int64) {
	var granted money.Money
	of := invoice.Line{Kind: invoice.LineUnused, Quantity: units}
	for _, fund := range funds {
		of.Amount = fund.gross()
		granted = granted.Add(of.Amount)
		c.addCredit(fund.Payment, of.Amount)
		c.queueCreditNote(fund.Payment, of)
	}
	if granted.IsPositive() {
		c.emit(Event{Type: CreditGranted, Amount: granted})
	}
}

// spendCredit takes the oldest credit first, and says whose it was.
func (c *Change) spendCredit(amount money.Money) []CreditLot {
	return c.takeCredit(amount, func(CreditLot) bool { return true })
}

// withdrawCredit takes back up to amount of the credit that a payment created, and says how much.
func (c *Change) withdrawCredit(paymentID ident.PaymentID, amount money.Money) money.Money {
	return sumLots(c.takeCredit(amount, func(lot CreditLot) bool { return lot.Payment == paymentID }))
}

func (c *Change) takeCredit(amount money.Money, from func(CreditLot) bool) (taken []CreditLot) {
	for i, lot := range c.Credit {
		if part := money.Min(lot.Amount, amount); from(lot) && part.IsPositive() {
			c.Credit[i].Amount, amount = lot.Amount.Sub(part), amount.Sub(part)
			taken = append(taken, CreditLot{lot.Payment, part})
		}
	}
	c.Credit = slices.DeleteFunc(c.Credit, func(lot CreditLot) bool { return lot.Amount.IsZero() })
	return taken
}

func sumLots(lots []CreditLot) (sum money.Money) {
	for _, lot := range lots {
		sum = sum.Add(lot.Amount)
	}
	return sum
}
