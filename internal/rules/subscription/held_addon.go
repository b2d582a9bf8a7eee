package subscription

import (
	"cmp"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// heldAddon is an add-on as a holding.
type heldAddon struct {
	*Change
	id ident.AddonID
}

func (h heldAddon) get() *Addon { return h.addon(h.id) }

func (h heldAddon) holding() *Holding {
	if a := h.get(); a != nil {
		return &a.Holding
	}
	return nil
}

func (h heldAddon) units() int64         { return h.get().Quantity }
func (h heldAddon) hasCard() bool        { return h.HasAnyCard() }
func (h heldAddon) unitsLeft() []portion { return h.Change.unitsLeft(h.unitsUsed())[h.id] }

// next is always at the price that the add-on was bought for.
func (h heldAddon) next() (Choice, bool) {
	return Choice{Price: h.get().Price}, h.Renews(h.catalog, *h.get())
}

func (h heldAddon) quoteRenewal(_ Choice, pricing PricingContext) (Quote, error) {
	a := h.get()
	_, span := a.nextPeriod(a.Price.Every, h.at, maxAddonAhead)
	return h.quoteAddon(AddonQuote{Code: a.Code, Quantity: a.Quantity, Price: a.Price, Renews: a.ID}, span.Span, pricing)
}

func (h heldAddon) unpaidTerm(next Choice) Term { return Term{Source: FromPayment, Choice: next} }

func (h heldAddon) advance(term Term) {
	a := h.get()
	a.UsedAtLeast = nil
	a.Used = h.usedBeforeTerm(*a)
	h.restore(term)
}

func (h heldAddon) restore(term Term) {
	a := h.get()
	if a.Term = term; !term.Unpaid {
		a.Span = period.Span{Start: term.Start}
	}
}

func (h heldAddon) startGrace() {
	a := h.get()
	a.Term.End = a.Renewal.GraceEndsAt
}

// lapse keeps an add-on whose charge is overdue or unanswered, since that is no fault of the store's.
func (h heldAddon) lapse() {
	switch a := h.get(); {
	case h.awaitsCharge(*a):
		h.suspend(a, nil)
	case a.CanceledAt.IsZero():
		h.endAddon(*a, AddonStatusExpired, nil)
	default:
		h.revoke()
	}
}

func (h heldAddon) revoke() { h.endAddon(*h.get(), AddonStatusCanceled, nil) }

func (h heldAddon) stopRenewal() {
	switch a := h.get(); {
	case a.Absorbed:
		a.Absorbed = false
		h.emitAddon(AddonCanceled, *a)
	case !a.InPlan() && a.CanceledAt.IsZero():
		h.cancelAddon(a)
	}
}

// cancelAddon ends at once an add-on that has no paid time left.
func (c *Change) cancelAddon(a *Addon) {
	a.CanceledAt = c.at
	c.emitAddon(AddonCanceled, *a)
	if a.InPlan() || a.Owes() {
		c.endAddon(*a, AddonStatusCanceled, nil)
	}
}

func (c *Change) awaitsCharge(a Addon) bool {
	return a.Owes() && c.Renews(c.catalog, a) && (a.Attempt != "" || c.HasAnyCard() && c.reached(a.Renewal.ChargeAt))
}

// suspend takes an add-on's grants away, and keeps its config and claim until it is charged for again.
func (c *Change) suspend(a *Addon, unused []Fund) {
	if a.Attempt == "" || !a.Owes() {
		a.Renewal = Renewal{Choice{Price: a.Price}, Dunning{Since: cmp.Or(a.Renewal.Since, c.at), GraceEndsAt: c.at, ChargeAt: c.at}}
	}
	c.leaveUnits(*a)
	a.Term, a.Ahead, a.Used, a.UsedAtLeast, a.End = Term{}, nil, nil, nil, c.at
	c.emitAddon(AddonLapsed, *a)
	c.grantCredit(unused, a.Quantity)
}

// reviewAddons ends the add-ons that were kept for a payment which is no longer to come.
func (c *Change) reviewAddons() {
	if c.AddonsKeptFor != "" && !c.HasOwnPlan() && !c.planMayReturn() {
		c.fitAddons(c.AddonsKeptFor, nil)
	}
	for _, a := range slices.Clone(c.Addons) {
		if a.Owes() && !c.waits(a) && (!c.Renews(c.catalog, a) || a.Lapsed() && !c.awaitsCharge(a)) {
			c.endAddon(a, AddonStatusExpired, nil)
		}
	}
}

// planMayReturn reports whether the plan has lapsed with a charge still to come.
func (s Subscription) planMayReturn() bool {
	return !s.HasOwnPlan() && s.chargeToCome() && (s.HasCard() || s.Attempt != "")
}
