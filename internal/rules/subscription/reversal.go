package subscription

import (
	"cmp"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// reversal is money going back. Each payment's money is in three places: credit that it created, its
// own invoice, and the invoices that this credit paid. It is taken from them in that order.
type reversal struct {
	*Change
	refund *Refund
	others []Payment
	// corrected are the payments whose invoices it reached.
	corrected []Payment
}

// GaveCredit reports whether some of the payment's money may since have paid other invoices.
func (p Payment) GaveCredit() bool { return p.Invoice == "" || p.CreditNoted.IsPositive() }

// trace takes an amount back from wherever a payment's money went, and returns what it did not find.
func (v *reversal) trace(p Payment, amount money.Money) money.Money {
	withdrawn := v.withdrawCredit(p.ID, amount)
	withdrawn = withdrawn.Add(v.overtake(p, amount.Sub(withdrawn)))
	v.refund.FromCredit, amount = v.refund.FromCredit.Add(withdrawn), amount.Sub(withdrawn)
	amount = amount.Sub(v.correctInvoice(p, amount))
	for _, source := range []ident.PaymentID{p.ID, unknownPayment} {
		for _, other := range v.others {
			if other.ID == p.ID || other.CreatedAt.Before(p.CreatedAt) {
				continue
			}
			if spender, part := v.latest(other).unspend(source, amount); part.IsPositive() {
				v.putPayment(spender)
				amount = amount.Sub(part).Add(v.trace(spender, part))
			}
		}
	}
	return amount
}

// overtake takes up to amount of the credit that the payment's other open refunds have reserved, and
// says how much. A bank does not wait for them, and they can no longer give that credit back.
func (v *reversal) overtake(p Payment, amount money.Money) (taken money.Money) {
	for _, open := range v.latest(p).Refunds {
		if part := money.Min(open.FromCredit, amount.Sub(taken)); open.Status == payment.Processing && open.ID != v.refund.ID && part.IsPositive() {
			open.FromCredit, taken = open.FromCredit.Sub(part), taken.Add(part)
			v.putRefund(p, open)
		}
	}
	return taken
}

// unspend takes up to amount off the credit from source that paid towards p, and says how much.
func (p Payment) unspend(source ident.PaymentID, amount money.Money) (_ Payment, taken money.Money) {
	p.PaidWith = slices.Clone(p.paidWith())
	for i, lot := range p.PaidWith {
		if part := money.Min(lot.Amount, amount.Sub(taken)); lot.Payment == source && part.IsPositive() {
			p.PaidWith[i].Amount, taken = lot.Amount.Sub(part), taken.Add(part)
		}
	}
	return p, taken
}

// correctInvoice orders a credit note for as much of amount as the payment's invoice has left, and says
// how much. The time that it bought is then worth that much less, so nothing is credited twice.
func (v *reversal) correctInvoice(p Payment, amount money.Money) money.Money {
	before := v.stillInvoiced(p)
	line := invoice.Line{Kind: invoice.LineRefund, Amount: money.Min(amount, before)}
	if !line.Amount.IsPositive() {
		return money.Money{}
	}
	if v.refund.Chargeback {
		line.Kind = invoice.LineChargeback
	}
	note := v.queueCreditNote(p.ID, line)
	v.refund.CreditNote = cmp.Or(v.refund.CreditNote, note)
	if !slices.ContainsFunc(v.corrected, func(o Payment) bool { return o.ID == p.ID }) {
		v.corrected = append(v.corrected, p)
	}
	if h := v.heldBy(p); h != nil {
		t := h.holding()
		terms := t.terms()
		for i, term := range terms {
			if term.holds(p.ID) && p.Kind != AddonPurchase {
				v.TermsVersion++
			}
			terms[i] = term.refunded(p.ID, before, before.Sub(line.Amount))
		}
		t.Term, t.Ahead = terms[0], append([]Term(nil), terms[1:]...)
	}
	return line.Amount
}

// heldBy returns what a payment was for, or nil for an add-on that has ended.
func (c *Change) heldBy(p Payment) held {
	if p.Kind != AddonPurchase {
		return heldPlan{c}
	}
	return c.heldOf(Quote{Kind: KindAddon, Addon: AddonQuote{Renews: p.Addon}})
}

// endPurchases ends what a payment bought, itself or through its credit. What is left of its own money
// is forfeited; what other payments put into the same time becomes credit.
func (v *reversal) endPurchases(p Payment) {
	if p.Invoice != "" {
		invoiced := v.stillInvoiced(p)
		v.endPurchase(p, portion{gone: invoiced.Sub(sumLots(p.paidWith())).Minor(), whole: invoiced.Minor()})
	}
	for _, other := range v.corrected {
		if other.ID != p.ID {
			v.endPurchase(other, portion{})
		}
	}
}

// endPurchase ends the time that holds a payment's money, and credits that portion of the payment's unused part.
// If the time has passed or is yet to come, the present period stays and only renewal stops.
func (v *reversal) endPurchase(p Payment, credited portion) {
	h, plan := v.heldBy(p), p.Kind != AddonPurchase
	if h == nil || plan && (!v.HasAccess() || v.onFreePlan()) && !v.chargeToCome() {
		return
	}
	t := h.holding()
	terms := t.terms()
	kept := v.without(h, terms, p.ID, credited)
	if plan {
		v.TermsVersion++
	}
	if len(kept) == 0 {
		v.setAhead(t, nil)
		h.revoke()
		return
	}
	undone := terms[0].holds(p.ID)
	if undone {
		v.undoDiscount(terms[0])
	}
	if v.setAhead(t, append([]Term(nil), kept[1:]...)); undone {
		h.restore(kept[0])
	} else {
		t.Term = kept[0]
	}
	if !undone || v.refund.Chargeback || terms[0].Resumed {
		if plan && !undone {
			v.unpay(terms[len(kept):])
		} else if plan && v.refund.Chargeback {
			v.unpay(nil)
		}
		h.stopRenewal()
	}
	if v.Standing() != v.standing {
		v.emit(Event{Type: StatusChanged})
	}
}

// without returns the terms that are left when a payment's time is taken out, and credits the rest.
// An upgrade gives way to the terms that it replaced.
func (v *reversal) without(h held, terms []Term, id ident.PaymentID, credited portion) []Term {
	first := slices.IndexFunc(terms, func(t Term) bool { return t.holds(id) })
	if first < 0 {
		return forgetting(terms, id)
	}
	restored := remaining(terms[first].Replaced, v.at, mostUndone)
	for i, term := range terms[first:] {
		var freed []Fund
		for _, fund := range term.unused(v.at, unitsOf(h, first+i)...) {
			if fund.Payment == id {
				fund.Amount = credited.of(fund.Amount)
			}
			if i > 0 || !slices.ContainsFunc(restored, func(t Term) bool { return t.holds(fund.Payment) }) {
				freed = append(freed, fund)
			}
		}
		v.grantCredit(freed, h.units())
	}
	if first > 0 {
		return terms[:first]
	}
	return v.without(h, restored, id, credited)
}

func unitsOf(h held, nth int) []portion {
	if nth > 0 {
		return nil
	}
	return h.unitsLeft()
}

// forgetting keeps the time of a payment that went back from returning when a later upgrade is undone.
func forgetting(terms []Term, id ident.PaymentID) []Term {
	terms = slices.Clone(terms)
	for i, term := range terms {
		if slices.ContainsFunc(term.Replaced, func(t Term) bool { return t.holds(id) }) {
			terms[i].Replaced = nil
		} else {
			terms[i].Replaced = forgetting(term.Replaced, id)
		}
	}
	return terms
}
