package accountant

import (
	"cmp"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// pageLifetime is how long a quote may be paid as it stands, though the time that it prices has begun.
const pageLifetime = time.Hour

// enterPurchase makes a holding of the invoice that a payment's event names.
func (r *review) enterPurchase(e view.Event) {
	d := find(r.Documents, func(d Document) bool { return d.ID == deref(e.InvoiceID) }).Invoice
	if len(d.Lines) == 0 {
		r.breach(DocumentsFinal, "a purchase has no invoice", "%s at %s", deref(e.PaymentID), stamp(e.At))
		return
	}
	line := d.Lines[0]
	h := holding{
		invoice: d.Number, opener: d.Number, span: spanOf(line), period: spanOf(line), end: spanOf(line).to, units: deref(line.Quantity),
		grace: r.terms.grace(), funds: []fund{{d.Number, r.terms.read(d.Total)}}, waived: r.terms.sum(d.Lines, "waived") < 0,
		coupon: deref(discountOf(d).Code),
	}
	h.gift = h.waived && r.Order.Waive
	if line.Kind == "addon" {
		h.addon, h.code = deref(e.Addon).ID, catalog.AddonCode(deref(line.Code))
		r.holdAddon(deref(e.Addon))
		h.pack = r.terms.addon(h.code).Every.N == 0
		if price := deref(r.seen.Subscription).Price; price != nil {
			end, _ := periodEnd(r.at, price.Every)
			h.planPeriod = end.Sub(r.at)
		}
	} else {
		h.plan = catalog.PlanCode(deref(line.Code))
		h.resumed = deref(r.seen.Subscription).Status == "canceled" && r.standing.status != "canceled"
		r.replacePlan(&h, d)
		for i, beside := range r.holdings {
			if beside.addon != "" && beside.holds(r.at) {
				r.holdings[i].planPeriod = max(beside.planPeriod, h.period.length())
			}
		}
	}
	if r.witnessed && h.plan != "" {
		r.checkDiscount(&h, d)
	}
	if unserved := total(h.funds) * r.shareUnserved(h, d); r.at.Sub(h.from) > pageLifetime {
		r.balance.unserved += unserved
	} else {
		r.balance.withinHour += unserved
	}
	r.holdings = append(r.holdings, h)
}

// replacePlan ends the paid time that a new holding overlaps, and carries over what its invoice took off for that.
func (r *review) replacePlan(h *holding, d view.Invoice) {
	if h.holds(r.at) {
		for i, old := range r.holdings {
			if old.plan != "" {
				r.cut(i, r.at)
			}
		}
	}
	taken := -r.terms.sum(d.Lines, "unused") * withTax(d)
	r.balance.returned += taken
	var replaced []fund
	for i, rel := range r.balance.releases {
		old := r.holdings[rel.holding]
		if rel.carried || old.plan == "" || !rel.at.Equal(r.at) {
			continue
		}
		r.balance.releases[i].carried, r.holdings[rel.holding].replacedBy = true, h.invoice
		prorated := old.to.Equal(h.to) && !old.from.After(r.at) && (!r.isWholePeriod(*h, d) || old.period == h.span && !r.restarts())
		if prorated {
			h.period, h.opener = old.period, old.opener
		}
		if old.holds(r.at) && h.waived {
			h.coupon = cmp.Or(h.coupon, old.coupon)
		}
		kept := amount(1)
		if old.holds(r.at) && r.restarts() && !prorated {
			kept = r.allowForRestart(rel)
		}
		replaced, h.mixed = append(replaced, scaled(rel.funds, kept)...), h.mixed || old.mixed
	}
	replaced = r.lessCredited(replaced)
	if r.witnessed && taken > 0 {
		r.checkCarriedFirst(d, replaced)
	}
	if worth := total(replaced); taken > 0 && worth > 0 {
		h.funds = append(h.funds, scaled(replaced, taken/worth)...)
		h.mixed = h.mixed || len(replaced) > 1 && !taken.near(worth, rounding*amount(len(replaced)))
	} else if taken > 0 {
		h.funds = append(h.funds, fund{amount: taken})
	}
}

// lessCredited takes off the funds what went to credit notes in the same change, and not to its invoice.
func (r *review) lessCredited(funds []fund) []fund {
	for _, note := range r.Documents {
		credited := r.terms.sum(note.Lines, "unused")
		for i, f := range funds {
			if f.invoice == deref(note.Corrects) && note.Kind == "credit_note" {
				part := min(credited, f.amount)
				if funds[i].amount, credited = f.amount-part, credited-part; part > 0 && funds[i].amount < rounding {
					funds[i].amount = 0
				}
			}
		}
	}
	return slices.DeleteFunc(funds, func(f fund) bool { return f.amount < 1 })
}

// checkCarriedFirst wants an upgrade paid for by the earliest time that it replaces. Otherwise reversing
// the payment for a period that lies ahead would end the present one.
func (r *review) checkCarriedFirst(upgrade view.Invoice, carried []fund) {
	var credited string
	for _, old := range r.holdings {
		if old.replacedBy != upgrade.Number {
			continue
		}
		if credited != "" && (holding{funds: carried}).partOf(old.invoice) > rounding {
			r.breach(OwnPaymentOnly, "an upgrade rests on a later payment than it need", "%s carries %s, while the earlier %s became credit", upgrade.Number, old.invoice, credited)
			return
		}
		if slices.ContainsFunc(r.Documents, func(d Document) bool {
			return deref(d.Corrects) == old.invoice && r.terms.sum(d.Lines, "unused") > rounding && d.TaxPercent == upgrade.TaxPercent && d.TaxStatus == upgrade.TaxStatus
		}) {
			credited = old.invoice
		}
	}
}

// isWholePeriod tells a new period from the rest of a longer one that happens to be as long.
func (r *review) isWholePeriod(h holding, d view.Invoice) bool {
	prices := r.terms.plan(h.plan).Prices
	if slices.ContainsFunc(r.holdings, func(old holding) bool { return old.plan != "" && old.period == h.span }) {
		return true
	}
	return slices.ContainsFunc(prices, func(p catalog.Price) bool {
		return h.isPeriod(p.Every) && r.terms.read(p.Amount) == r.terms.read(d.Lines[0].Amount)
	})
}

// restarts reports whether an upgrade may forfeit time. An admin's never does.
func (r *review) restarts() bool {
	return r.terms.module().Upgrade != "prorate" && r.Order.By != Admin
}

// allowForRestart lets the rest of the current month go, and returns the share of the release that is kept.
func (r *review) allowForRestart(rel release) amount {
	old := &r.holdings[rel.holding]
	monthEnd := old.to
	for n := 1; old.period.length() > 31*day; n++ {
		end, slack := periodEnd(old.period.from, period.Every{N: n, Unit: "month"})
		if monthEnd = end.Add(slack); end.After(r.at) {
			break
		}
	}
	share := rel.time.share(span{r.at, monthEnd})
	old.forfeit = total(rel.funds) * share
	r.balance.restart += old.forfeit
	return 1 - share
}

// shareUnserved is the part of a new holding that lies in the past and was not had: time without access,
// or time that another purchase had paid for. Grace and the wait for a charge are had.
func (r *review) shareUnserved(h holding, d view.Invoice) amount {
	if h.addon != "" {
		return 0
	}
	past := span{h.from, r.at}
	if r.terms.sum(d.Lines, "unused") < 0 { // until an upgrade is paid the old plan is had, also if that was assigned
		return h.share(past)
	}
	share := h.share(past.within(span{h.from, r.servedSince}))
	for _, old := range r.holdings {
		if old.plan != "" {
			share += h.share(past.within(old.served()))
		}
	}
	return share
}

// paidUntil is when the paid time of an add-on ends.
func (b *Books) paidUntil(a view.Addon) (end time.Time) {
	for _, h := range b.holdings {
		if h.addon == a.ID && !h.reversed {
			end = later(end, h.to)
		}
	}
	return end
}
