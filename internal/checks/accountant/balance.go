package accountant

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// balance weighs the paid time that a step took away against what the account got for it.
type balance struct {
	releases []release
	// unserved is the worth of time that was invoiced after it had passed unused.
	unserved amount
	// returned is what was taken off an invoice, or credited, for unused time, and what is served again.
	returned amount
	// lost is the difference, once it has been weighed.
	lost amount

	// restart is what an upgrade may forfeit, and regained what undoing one may give back.
	restart, regained amount
	// used is the worth of an add-on's units that were used ahead of their time.
	used bounds
	// reversed is what a reversed payment had in the time that was taken away.
	reversed bounds
	// withinHour is the worth of time that passed between a quote and its prompt payment, which is not credited.
	withinHour amount

	revocations []time.Time
	reversedAt  time.Time
	// undone are the invoices whose holdings a reversal ended.
	undone []string
}

// revoking reports whether an admin has ended access at this instant.
func (r *review) revoking() bool { return slices.ContainsFunc(r.balance.revocations, r.at.Equal) }

type bounds struct{ least, most amount }

// checkBalance is the first law and its converse: what leaves the holdings is given back or is a
// named forfeit, and no more than that is given back.
func (r *review) checkBalance() {
	b, write := r.balance, r.terms.write
	released, revoked := b.unserved, amount(0)
	for _, rel := range b.releases {
		released += total(rel.funds)
		if slices.ContainsFunc(b.revocations, rel.at.Equal) {
			revoked += total(rel.funds)
		}
	}
	lost, slack := released-b.returned, b.withinHour+rounding*amount(1+len(b.releases))+amount(r.terms.gateway.Step-1)
	r.balance.lost, r.forfeited = lost, r.forfeited+min(max(0, lost-b.used.least), b.restart)
	most := b.restart + revoked + b.used.most + b.reversed.most
	least := b.used.least + b.reversed.least - b.regained
	switch {
	case lost > most+slack && !b.reversedAt.IsZero():
		r.breach(OwnPaymentOnly, "what other payments bought is gone", "time worth %s ended%s, of which the payment had %s at most, and %s was given back",
			write(released), r.listReleases(), write(most), write(b.returned))
	case lost > most+slack:
		r.breach(NothingLost, "paid time is gone", "time worth %s is not served%s; %s was given back, and %s may be forfeited",
			write(released), r.listReleases(), write(b.returned), write(most))
	case lost < least-slack:
		r.breach(NothingFree, "more is given back than was left", "%s was given back for time worth %s%s, of which %s was used or reversed",
			write(b.returned), write(released), r.listReleases(), write(least))
	}
}

func (r *review) listReleases() string {
	var parts []string
	for _, rel := range r.balance.releases {
		h := r.holdings[rel.holding]
		parts = append(parts, fmt.Sprintf("%s%s %s: %s", h.plan, h.code, rel.time, r.terms.write(total(rel.funds))))
	}
	if r.balance.unserved > 0 {
		parts = append(parts, "invoiced for the past: "+r.terms.write(r.balance.unserved))
	}
	return " (" + strings.Join(parts, "; ") + ")"
}

// checkCash ties the documents to the gateways: what they kept was invoiced and not taken back, or is credit.
func (r *review) checkCash() {
	if r.Credit == "" {
		return
	}
	var earned amount
	for _, d := range r.documents {
		earned += d.total - d.noted
	}
	kept, credit := r.terms.read(r.Kept), r.terms.read(r.Credit)
	if reserved := kept - earned - credit; reserved >= 0 && reserved <= r.terms.read(r.Refunding) {
		return
	}
	law := NothingLost
	if kept < earned+credit {
		law = NothingFree
	}
	r.breach(law, "the money is not the documents and the credit", "the gateways kept %s; invoices less notes are %s, and credit is %s",
		r.Kept, r.terms.write(earned), r.Credit)
}
