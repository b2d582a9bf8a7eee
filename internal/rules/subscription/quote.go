package subscription

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// Kind says what an upgrade request is for.
type Kind string

// The kinds of request.
const (
	KindPlan          Kind = "plan"
	KindRenewal       Kind = "renewal"
	KindAddon         Kind = "addon"
	KindPaymentMethod Kind = "payment_method"
)

// PricingContext is what a quote or a payment needs to know from outside the subscription.
type PricingContext struct {
	TaxStatus invoice.TaxStatus
	payment.Limits
	// CouponUsed means that this account has redeemed the coupon; Redemptions counts all accounts.
	// The coupon is the order's, or else the subscription's NamedCoupon.
	CouponUsed  bool
	Redemptions int64
	// ValueTaken means that another add-on holds the unique config value.
	ValueTaken bool
}

// Quote is a purchase, priced. The preview shows one and an upgrade request stores one.
type Quote struct {
	Kind   Kind       `json:"kind"`
	Choice Choice     `json:"choice,omitzero"`
	Addon  AddonQuote `json:"addon,omitzero"`
	// Replaces is set when the plan is to take the place of paid time instead of following it.
	Replaces *Replacement `json:"replaces,omitempty"`
	// OwnTerms means that it is at the terms that the store had, so it lapses if an admin changes them.
	OwnTerms bool `json:"own_terms,omitempty"`
	// Rate is what a whole period is really being paid, after discounts.
	Rate money.Money `json:"rate,omitzero"`
	// Discount is the coupon that was applied; Redeems means that this purchase is its first.
	Discount Discount `json:"discount,omitzero"`
	Redeems  bool     `json:"redeems,omitempty"`
	// Items are the lines before tax and credit. The first is what is bought.
	Items  []invoice.Line `json:"items,omitempty"`
	Tax    invoice.Tax    `json:"tax,omitzero"`
	Credit money.Money    `json:"credit,omitzero"`
	// Rounding is what was let off to bring the amount down to a step of the gateway's Limits.
	Rounding money.Money    `json:"rounding,omitzero"`
	Limits   payment.Limits `json:"limits,omitzero"`
	// Amount is what the gateway is to take.
	Amount money.Money `json:"amount"`
}

// Replacement pins the terms that a quote replaces, and says what their unused time pays for.
type Replacement struct {
	TermsVersion int64     `json:"purchases"`
	TermEnd      time.Time `json:"term_end"`
	// Prorated keeps the anchor and the usage; otherwise a new period starts.
	Prorated bool `json:"prorated,omitempty"`
	// ByAdmin keeps a cancellation, unless the store itself pays on a page.
	ByAdmin bool `json:"by_admin,omitempty"`
	// KeepsDiscount means that the coupon has counted this period already.
	KeepsDiscount bool `json:"keeps_discount,omitempty"`
	// CreditedFrom is where the unused time begins; paid time before it is forfeited.
	CreditedFrom time.Time `json:"credited_from,omitzero"`
	// Applied is a line of the invoice. Surplus gets credit notes.
	Applied []Fund `json:"applied,omitempty"`
	Surplus []Fund `json:"surplus,omitempty"`
}

// Lines add up to Amount.
func (q Quote) Lines() []invoice.Line {
	lines := q.invoiceLines()
	if q.Credit.IsPositive() {
		lines = append(lines, invoice.Line{Kind: invoice.LineCredit, Amount: q.Credit.Neg()})
	}
	return lines
}

func (q Quote) invoiceLines() []invoice.Line {
	lines := slices.Concat(q.Items, q.Tax.Lines(q.subtotal()))
	if q.Rounding.IsPositive() {
		lines = append(lines, invoice.Line{Kind: invoice.LineRounding, Amount: q.Rounding.Neg()})
	}
	return lines
}

// totals are the invoice's. Rounding comes off the net amount.
func (q Quote) totals() invoice.Totals {
	t := q.Tax.On(q.subtotal())
	t.Total = t.Total.Sub(q.Rounding)
	t.Tax = money.Min(t.Tax, t.Total)
	t.Net = t.Total.Sub(t.Tax)
	return t
}

func (q Quote) has(kind invoice.LineKind) bool {
	return slices.ContainsFunc(q.Items, func(l invoice.Line) bool { return l.Kind == kind })
}

func (q Quote) subtotal() money.Money { return invoice.Sum(q.Items).In(q.Amount.Currency()) }

// surplus is the credit that the purchase grants, for unused time that is not a line of its invoice.
func (q Quote) surplus() (sum money.Money) {
	if q.Replaces != nil {
		for _, fund := range q.Replaces.Surplus {
			sum = sum.Add(fund.gross())
		}
	}
	return sum
}
