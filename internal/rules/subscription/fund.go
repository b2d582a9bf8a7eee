package subscription

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// Fund is the part of one payment that paid for a span, as the catalog states prices.
type Fund struct {
	Payment ident.PaymentID `json:"payment"`
	Amount  money.Money     `json:"amount"`
	Tax     invoice.Tax     `json:"tax,omitzero"`
}

// gross is the fund with the tax that was paid on it.
func (f Fund) gross() money.Money { return f.Tax.On(f.Amount).Total }

// atMost keeps the rounding of tax from making a fund worth more than is left of its invoice.
func (f Fund) atMost(gross money.Money) Fund {
	for f.Amount.IsPositive() && gross.Less(f.gross()) {
		f.Amount = f.Amount.Sub(money.FromMinor(1, f.Amount.Currency()))
	}
	return f
}

// divideFunds takes from each fund what part says. It returns that and the rest.
func divideFunds(funds []Fund, part func(Fund) money.Money) (taken, rest []Fund) {
	for _, whole := range funds {
		some, other := whole, whole
		some.Amount = part(whole)
		other.Amount = whole.Amount.Sub(some.Amount)
		if some.Amount.IsPositive() {
			taken = append(taken, some)
		}
		if other = other.atMost(whole.gross().Sub(some.gross())); other.Amount.IsPositive() {
			rest = append(rest, other)
		}
	}
	return taken, rest
}

// takeFunds takes up to amount, from the earliest funds first.
func takeFunds(funds []Fund, amount money.Money) (taken, rest []Fund) {
	return divideFunds(funds, func(f Fund) money.Money {
		part := money.Min(f.Amount, amount)
		amount = amount.Sub(part)
		return part
	})
}

// shareFunds takes up to amount from all the funds in proportion, as time uses them.
func shareFunds(funds []Fund, amount money.Money) (taken, rest []Fund) {
	left := sumFunds(funds)
	amount = money.Min(amount, left)
	return divideFunds(funds, func(f Fund) money.Money {
		part := amount.Share(f.Amount.Minor(), left.Minor())
		amount, left = amount.Sub(part), left.Sub(f.Amount)
		return part
	})
}

func sumFunds(funds []Fund) (sum money.Money) {
	for _, fund := range funds {
		sum = sum.Add(fund.Amount)
	}
	return sum
}

// portion is a part of a whole. The zero value is all of it.
type portion struct{ gone, whole int64 }

func (p portion) of(m money.Money) money.Money {
	if p.whole == 0 {
		return m
	}
	return m.Share(p.whole-min(max(p.gone, 0), p.whole), p.whole)
}

// paidSpan is the span without an extension.
func (s PaidSpan) paidSpan() period.Span {
	return period.Span{Start: s.Start, End: period.Earliest(s.PaidEnd, s.End)}
}

// unused returns what the time from at onwards is worth, by the second, but no more than the
// portions of units that are left.
func (s PaidSpan) unused(at time.Time, units ...portion) []Fund {
	worth := s.Paid.Share(s.paidSpan().SecondsLeft(at), s.paidSpan().Seconds())
	for _, left := range units {
		worth = money.Min(worth, left.of(s.Paid))
	}
	funds, _ := shareFunds(s.Funds, worth)
	return funds
}

// splitByUnits divides the money behind a span between some units and the rest.
func (s PaidSpan) splitByUnits(units, of int64) (some, rest PaidSpan) {
	some, rest = s, s
	some.Paid = s.Paid.Share(units, of)
	rest.Paid = s.Paid.Sub(some.Paid)
	some.Funds, rest.Funds = shareFunds(s.Funds, sumFunds(s.Funds).Share(units, of))
	return some, rest
}

// holds reports whether the payment bought the term, or its unused time went into it.
func (t Term) holds(id ident.PaymentID) bool {
	return t.Payment == id || slices.ContainsFunc(t.Funds, func(f Fund) bool { return f.Payment == id })
}

// refunded lowers a payment's part of the term as its invoice falls from before to after.
func (t Term) refunded(id ident.PaymentID, before, after money.Money) Term {
	sum := sumFunds(t.Funds)
	t.Funds, t.Replaced = slices.Clone(t.Funds), slices.Clone(t.Replaced)
	for i, fund := range t.Funds {
		if fund.Payment == id {
			fund.Amount = fund.Amount.Share(after.Minor(), before.Minor())
			t.Funds[i] = fund.atMost(after)
		}
	}
	if sum.IsPositive() {
		t.Paid = t.Paid.Share(sumFunds(t.Funds).Minor(), sum.Minor())
	}
	for i, old := range t.Replaced {
		t.Replaced[i] = old.refunded(id, before, after)
	}
	return t
}
