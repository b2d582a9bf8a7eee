package subscription

import (
	"cmp"
	"encoding/json"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// format is that of the shapes in this package. This file reads those of format 1.
const format = 2

// unknownPayment stands for the source of credit that was spent in format 1, which kept no trail.
const unknownPayment ident.PaymentID = "unknown"

// paidWith is the credit that paid towards the payment's invoice.
func (p Payment) paidWith() []CreditLot {
	if credit := p.Total.Sub(p.Amount); p.PaidWith == nil && p.Invoice != "" && credit.IsPositive() {
		return []CreditLot{{unknownPayment, credit}}
	}
	return p.PaidWith
}

// UnmarshalJSON also reads an add-on of format 1, which had its own fields for paid time.
func (a *Addon) UnmarshalJSON(data []byte) error {
	type fields Addon
	if err := json.Unmarshal(data, (*fields)(a)); err != nil || !a.Lapsed() || a.Owes() || a.Final != "" {
		return err
	}
	var old struct {
		PaidSpan
		Next   PaidSpan `json:"next"`
		Unpaid Dunning  `json:"unpaid"`
	}
	if err := json.Unmarshal(data, &old); err != nil {
		return err
	}
	source := map[Origin]Source{Bought: FromPayment, Given: FromGrant, Included: FromFreePlan, Merged: FromFreePlan}[a.Origin]
	choice := Choice{Price: a.Price}
	a.End, a.Term = time.Time{}, withPayment(Term{Source: source, Choice: choice, PaidSpan: old.PaidSpan})
	if !old.Next.End.IsZero() {
		a.Ahead = []Term{withPayment(Term{Source: source, Choice: choice, PaidSpan: old.Next})}
	}
	if owed := old.Unpaid; !owed.Since.IsZero() {
		a.Renewal = Renewal{choice, owed}
		a.Term = Term{Source: source, Choice: choice, PaidSpan: periodFrom(old.Anchor, owed.Since, a.Price.Every), Unpaid: true}
		if a.Term.End = owed.GraceEndsAt; !owed.Declined {
			a.Term.End = period.Latest(owed.GraceEndsAt, owed.Since.Add(chargeWindow))
		}
	}
	return nil
}

// withPayment names the payment that bought a term, whose fund format 1 kept last.
func withPayment(t Term) Term {
	if n := len(t.Funds); n > 0 {
		t.Payment = t.Funds[n-1].Payment
	}
	return t
}

// upgradeFormat works out what format 1 did not store. It is stored with the subscription's next change.
func (c *Change) upgradeFormat() {
	if c.Format == format {
		return
	}
	c.Format = format
	terms := c.terms()
	for i, term := range terms {
		if terms[i] = withPayment(term); terms[i].Payment != "" && term.Paid.Equal(term.Price.Amount.Sub(c.Discount.off(term.Price.Amount))) {
			terms[i].Discount = c.Discount
		}
	}
	c.Term, c.Ahead = terms[0], append([]Term(nil), terms[1:]...)
	c.ScheduledByAdmin = c.Scheduled.Plan != "" && (c.Scheduled.Price.Custom && c.Scheduled != c.Agreed || c.QuietPlan == c.Scheduled.Plan)
	if !c.Agreed.Price.agreed() || c.Revoked {
		c.Agreed = Choice{}
	}
	if c.Owes() {
		c.Renewal.Choice = c.migrated(c.Renewal.Choice)
	}
	if c.isCustomer() && (!c.HasAccess() || c.onFreePlan() || c.onTrial()) {
		c.ChurnedAt = cmp.Or(c.Ended.End, c.Term.Start)
	}
	for i, a := range c.Addons {
		if a.isPack() {
			c.Addons[i].Windows = c.packWindows(a.Code)
		}
	}
	c.findAttempt()
}

// findAttempt gives the one attempt of format 1 to each add-on that it can be for. It stays the plan's
// too, unless an add-on is awaiting its first answer, which only that attempt can be.
func (c *Change) findAttempt() {
	attempt, planMayOwnIt := c.Attempt, c.Owes() && c.Renewal.ChargeAt.IsZero()
	for i, a := range c.Addons {
		if attempt == "" || !a.Owes() || !a.Renewal.ChargeAt.IsZero() {
			continue
		}
		if c.Addons[i].Attempt = attempt; !a.Renewal.Declined && !planMayOwnIt {
			c.Attempt = ""
		}
	}
}
