package accountant

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/view"
)

// reversing reports whether a reversal has ended access at this instant.
func (r *review) reversing() bool { return r.balance.reversedAt.Equal(r.at) }

// enterReversal takes in a refund or a chargeback. One that leaves access is a gift, and only lowers
// what the time is worth; any other may take away that payment's part in the holdings, and no more.
func (r *review) enterReversal(e view.Event) {
	p := find(r.Payments, func(p view.Payment) bool { return p.ID == deref(e.PaymentID) })
	var refund view.Refund
	for _, candidate := range p.Refunds {
		if candidate.Amount == deref(e.Amount) && deref(candidate.CreditNoteID) == deref(e.InvoiceID) {
			refund = candidate
		}
	}
	own := find(r.documents, func(d document) bool { return d.payment == p.ID })
	ends := refund.EndAccess || refund.Chargeback
	notes, reached := r.notesOf(e, refund), []string{own.number}
	for _, note := range notes {
		reached = append(reached, deref(note.Corrects))
	}
	holders := r.holdersOf(reached)
	var noted amount
	for _, note := range notes {
		if noted += r.terms.read(note.Total); !ends || deref(note.Corrects) != own.number {
			r.lowerWorth(deref(note.Corrects), r.leftBy[note.Number])
		}
	}
	if ends {
		r.balance.reversedAt = r.at
		r.allowForOwnPart(own)
		r.undo(holders)
	}
	if withdrawn := r.terms.read(deref(e.Amount)) - noted; r.witnessed && withdrawn > 0 && own.number != "" && !own.credited {
		r.breach(OwnPaymentOnly, "credit of other payments is taken", "%s never became credit, and %s of credit went with it", own.number, r.terms.write(withdrawn))
	}
}

// notesOf returns the credit notes of a reversal, which are more than one if the money had paid other invoices.
func (r *review) notesOf(e view.Event, refund view.Refund) (notes []Document) {
	for _, d := range r.Documents {
		if d.Kind == "credit_note" && d.Lines[0].Kind != "unused" && (d.ID == deref(refund.CreditNoteID) || d.IssuedAt.Equal(e.At) && !r.namesNote(d)) {
			notes = append(notes, d)
		}
	}
	return notes
}

func (r *review) namesNote(d Document) bool {
	return slices.ContainsFunc(r.Events, func(e view.Event) bool { return deref(e.InvoiceID) == d.ID })
}

// allowForOwnPart bounds what a payment has in all that is still held. What credit paid of its invoice
// is the money of other payments.
func (r *review) allowForOwnPart(own document) {
	for i, h := range r.holdings {
		left := r.leftBeforeNow(i)
		part := h.partOf(own.number) * left
		switch cash := own.total - own.byCredit; {
		case h.pack || part == 0:
		case h.mixed:
			r.balance.reversed.most += min(cash, total(h.funds)*left)
		case h.invoice == own.number:
			r.balance.reversed.least += max(0, part-own.byCredit*left)
			r.balance.reversed.most += min(part, cash*left)
		default:
			r.balance.reversed.least += max(0, part-own.byCredit)
			r.balance.reversed.most += min(part, cash)
		}
	}
}

// holdersOf lists the holdings that the invoices bought, or that took over their money.
func (r *review) holdersOf(invoices []string) (holders []int) {
	for i, h := range r.holdings {
		if slices.ContainsFunc(invoices, func(invoice string) bool { return h.invoice == invoice || h.partOf(invoice) > 0 }) {
			holders = append(holders, i)
		}
	}
	return holders
}

// undo ends holdings for good, and allows for what comes back with the plans that they had replaced.
func (r *review) undo(holders []int) {
	for _, i := range holders {
		if h := r.holdings[i]; h.plan != "" && h.left(r.at) > 0 {
			r.cutPlansAfter(i)
		}
		r.holdings[i].reversed, r.balance.undone = true, append(r.balance.undone, r.holdings[i].invoice)
		r.cut(i, r.at)
	}
	for i, h := range r.holdings {
		if slices.Contains(r.balance.undone, h.invoice) && (r.wasInForce(i) || r.comesBack(h)) {
			r.allowForOlderRate(i)
			r.balance.regained, r.holdings[i].forfeit = r.balance.regained+h.forfeit, 0
		}
	}
}

// cutPlansAfter ends the periods that were to follow a holding, which must then be given back.
func (r *review) cutPlansAfter(i int) {
	for j := i + 1; j < len(r.holdings); j++ {
		if r.holdings[j].plan != "" {
			r.cut(j, r.at)
		}
	}
}

// allowForOlderRate lets the money that an undone upgrade took over have been used up meanwhile at the
// rate of the plan that it came from, which may be slower or faster.
func (r *review) allowForOlderRate(upgrade int) {
	h, left := r.holdings[upgrade], r.leftBeforeNow(upgrade)
	r.balance.regained += total(h.funds[1:]) * (1 - left)
	for _, old := range r.holdings {
		if old.replacedBy == h.invoice {
			r.balance.reversed.most += total(old.funds) * old.share(span{earlier(old.end, h.from), r.at})
		}
	}
}

// leftBeforeNow is the share of a holding that was left before anything happened at this instant.
func (r *review) leftBeforeNow(i int) amount {
	h := r.holdings[i]
	share := h.left(r.at)
	for _, rel := range r.balance.releases {
		if rel.holding == i && rel.at.Equal(r.at) && !rel.carried {
			share += h.share(rel.time)
		}
	}
	return share
}

// lowerWorth leaves that share of an invoice's money in all the time that it paid for.
func (r *review) lowerWorth(invoice string, share amount) {
	for i, h := range r.holdings {
		funds := slices.Clone(h.funds)
		for j, f := range funds {
			if f.invoice == invoice {
				funds[j].amount *= share
			}
		}
		r.holdings[i].funds = funds
	}
}

// restoreServed revives the holdings that an undone upgrade had replaced, as far as they are served again.
func (r *review) restoreServed() {
	s := r.standing
	for at := r.at; (s.source == "paid" || s.source == "grant") && at.Before(s.until); {
		if h, ok := r.lastPlan(func(h holding) bool { return h.served().holds(at) }); ok {
			at = h.end
			continue
		}
		h, ok := r.lastPlan(func(h holding) bool {
			return r.comesBack(h) && h.holds(at) && (at.Equal(r.at) && s.serves(h) || at.After(r.at) && (h.from.Equal(at) || h.end.Equal(at)))
		})
		if ok {
			at = r.restore(h.invoice, span{at, earlier(h.to, s.until)})
		} else {
			at = r.nextStart(at)
		}
	}
}

// comesBack reports whether what replaced a holding has been undone while it was in force, or come back and been undone too.
func (r *review) comesBack(h holding) bool {
	if !slices.Contains(r.balance.undone, h.replacedBy) {
		return false
	}
	by := slices.IndexFunc(r.holdings, func(o holding) bool { return o.invoice == h.replacedBy })
	return r.wasInForce(by) || r.comesBack(r.holdings[by])
}

// wasInForce reports whether a holding was running until this instant, be it on days that an admin added.
func (r *review) wasInForce(i int) bool {
	h := r.holdings[i]
	last := !slices.ContainsFunc(r.holdings[i+1:], func(o holding) bool { return o.plan != "" })
	extended := slices.ContainsFunc(r.gifts, func(g gift) bool { return g.plan == "" && g.from.Equal(h.to) && g.holds(r.at) })
	return r.leftBeforeNow(i) > 0 || extended && last
}

// nextStart is when the next purchase of a plan begins, after time that an admin added.
func (r *review) nextStart(after time.Time) time.Time {
	next := never
	for _, h := range r.holdings {
		if h.plan != "" && h.from.After(after) {
			next = earlier(next, h.from)
		}
	}
	return next
}

func (r *review) restore(invoice string, again span) (end time.Time) {
	h := &r.holdings[slices.IndexFunc(r.holdings, func(h holding) bool { return h.invoice == invoice })]
	r.balance.returned += total(h.funds) * h.share(again)
	r.balance.regained += h.forfeit
	if by := slices.IndexFunc(r.holdings, func(o holding) bool { return o.invoice == h.replacedBy }); r.leftBeforeNow(by) > 0 {
		r.holdings[by].gaveWay = true
	}
	h.end, h.forfeit, h.unbegun = again.to, 0, false
	return h.end
}
