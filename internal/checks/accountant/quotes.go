package accountant

import (
	"slices"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// page is a quote that has not been paid yet.
type page struct {
	request ident.RequestID
	amount  amount
	plan    bool
}

// wasQuoted reports whether a request is from an earlier step.
func (r *review) wasQuoted(q view.UpgradeRequest) bool {
	return slices.ContainsFunc(r.pages, func(p page) bool { return p.request == q.ID })
}

// checkQuotes follows each figure from the quote to the gateway and the invoice.
func (r *review) checkQuotes() {
	for _, q := range r.Requests {
		quoted := r.terms.read(q.Amount)
		if i := slices.IndexFunc(r.pages, func(p page) bool { return p.request == q.ID }); i < 0 {
			r.checkPrice(q)
			r.checkAsked(q)
		} else {
			quoted = r.pages[i].amount
			r.pages = slices.Delete(r.pages, i, i+1)
		}
		if q.PaidAt == nil {
			r.pages = append(r.pages, page{q.ID, quoted, q.Plan != nil && q.Status == "pending_payment"})
		}
		same := func(what string, figure amount) {
			if figure != quoted {
				r.breach(OnePrice, "the quote is not "+what, "%s was quoted, and that is %s", r.terms.write(quoted), r.terms.write(figure))
			}
		}
		same("the sum of its lines", r.terms.sum(q.Lines, ""))
		for _, charge := range r.Charges {
			if charge.Request == q.ID {
				same("what the gateway is asked for", r.terms.read(charge.Amount))
			}
		}
		for _, d := range r.Documents {
			if d.Kind == "invoice" && d.PaymentID == deref(q.PaymentID) {
				same("what the invoice leaves to pay", r.terms.read(d.Total)-r.terms.read(d.CreditApplied))
			}
		}
	}
}

// checkPreview holds a change to what its preview said.
func (r *review) checkPreview() {
	p, read := r.Preview, r.terms.read
	if p == nil {
		return
	}
	var asked amount
	for _, q := range r.Requests {
		if q.Plan != nil {
			asked = read(q.Amount)
		}
	}
	if asked != read(p.AmountDue) {
		r.breach(OnePrice, "the preview is not what is asked for", "it said %s, and the change asks for %s", p.AmountDue, r.terms.write(asked))
	}
	if !r.happened("subscription.plan_changed", "subscription.activated") {
		return
	}
	var granted, spent amount
	for _, d := range r.Documents {
		if spent += read(d.CreditApplied); d.Kind == "credit_note" {
			granted += read(d.Total)
		}
	}
	if said := read(p.CreditGranted); said < granted-spent || said > min(granted, read(r.Credit)) {
		r.breach(OnePrice, "the preview's credit is not what is granted", "it said %s; %s was granted and %s spent, which leaves %s",
			p.CreditGranted, r.terms.write(granted), r.terms.write(spent), r.Credit)
	}
	for _, kind := range r.forfeitsOfChange() {
		if !slices.ContainsFunc(p.Forfeits, func(f view.Forfeit) bool { return string(f.Kind) == kind }) {
			r.breach(NothingLost, "the preview does not name a forfeit of "+kind, "the change to %s names %v", p.Plan, p.Forfeits)
		}
	}
}

// forfeitsOfChange lists the kinds of thing that the change ended with nothing in return.
func (r *review) forfeitsOfChange() (kinds []string) {
	waived := slices.ContainsFunc(r.balance.releases, func(rel release) bool { return r.holdings[rel.holding].gift })
	if forfeited := r.balance.restart > rounding && r.balance.lost > rounding; forfeited && waived {
		kinds = append(kinds, "assigned_time")
	} else if forfeited {
		kinds = append(kinds, "paid_time")
	}
	if r.endsGivenTime() {
		kinds = append(kinds, "assigned_time")
	}
	for _, f := range r.seen.usage() {
		if r.banked(r.seen, f.Code) > 0 && r.banked(r.Sight, f.Code) <= 0 {
			return append(kinds, "pack")
		}
	}
	for _, a := range r.seen.Addons {
		if a.Every == nil && a.Origin == "bought" && !slices.ContainsFunc(r.Addons, func(held view.Addon) bool { return held.ID == a.ID }) {
			return append(kinds, "pack")
		}
	}
	return kinds
}

// endsGivenTime reports whether a change ended time that an admin had assigned or waived.
func (r *review) endsGivenTime() bool {
	if was := deref(r.seen.Subscription); deref(was.Access.Source) == "grant" {
		return deref(was.PaidThrough).After(r.at) && r.standing.source != "grant"
	}
	return slices.ContainsFunc(r.balance.releases, func(rel release) bool {
		h := r.holdings[rel.holding]
		return h.gift && h.to.After(r.standing.until)
	})
}

// checkOffer wants the cheaper remedy offered first.
func (r *review) checkOffer(refusal *view.Refusal) {
	if refusal == nil || refusal.PrimaryUpgrade == nil || refusal.SecondaryUpgrade == nil {
		return
	}
	first, second := refusal.PrimaryUpgrade, refusal.SecondaryUpgrade
	if first.Type == "addon" && second.Amount != nil && r.terms.read(*first.Amount) > r.terms.read(*second.Amount) {
		r.breach(OnePrice, "add-ons are offered before a plan that costs less", "%d of %s for %s, before %s for %s", first.Quantity, first.Code, *first.Amount, second.Code, *second.Amount)
	}
}
