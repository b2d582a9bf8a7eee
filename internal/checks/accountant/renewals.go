package accountant

import (
	"maps"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// renewal is what is known of a paid plan's going on.
type renewal struct {
	// wanted means that a plan was paid for, and that neither the store nor an admin has stopped it.
	wanted bool
	// due is when its time, or the gift that displaced it, ran out, if no charge has been tried since.
	due time.Time
	// stopped means that a payment for the plan was reversed while the account had none, which ends its renewal.
	stopped bool
}

func (r *review) noteRenewal(e view.Event, before standing) {
	switch s := r.standing; {
	case r.reversing() && !r.isPaidAt(e.At):
		r.renewal = renewal{stopped: !s.hasOwnPlan() && slices.ContainsFunc(r.holdings, func(h holding) bool {
			return h.plan != "" && slices.Contains(r.balance.undone, h.invoice)
		})}
	case r.renewal.stopped && s.hasOwnPlan():
		r.renewal = renewal{wanted: s.source == "paid"}
	case s.status == "canceled" || s.source == "free" || s.source == "trial" || s.source == "grant" && (r.agreesPrice(e) || !before.hasOwnPlan()):
		r.renewal = renewal{}
	case s.source == "paid" && s.status == "active" && r.isPaidAt(e.At) || e.Type == "payment.succeeded" && e.Plan != nil:
		r.renewal = renewal{wanted: true}
	case r.renewal.wanted && before.until.Equal(e.At) && before.status == "active" && r.renewal.due.IsZero():
		r.renewal.due = e.At
	}
}

// agreesPrice reports whether an admin puts assigned time on an agreed price, which makes it no gift.
func (r *review) agreesPrice(e view.Event) bool {
	price := deref(deref(r.Subscription).Price)
	listed := slices.ContainsFunc(r.terms.plan(r.standing.plan).Prices, func(p catalog.Price) bool { return r.terms.read(p.Amount) == r.terms.read(price.Amount) })
	return r.terms.read(r.Order.Amount) > 0 || byAdmin(e) && e.Type == "subscription.plan_changed" && !listed
}

func (r *review) isPaidAt(at time.Time) bool {
	_, paid := r.lastPlan(func(h holding) bool { return h.served().holds(at) })
	return paid
}

// checkRenewals wants whatever was paid for and not stopped to go on, given the means, once a sweep has run.
func (r *review) checkRenewals() {
	was := deref(r.seen.Subscription)
	r.checkCard(was)
	tried := slices.ContainsFunc(r.Requests, func(q view.UpgradeRequest) bool { return q.Plan != nil })
	if tried || r.Order.By != "" || r.awaitsPlan() {
		r.renewal.due = time.Time{}
	}
	if due := r.renewal.due; r.Swept && !due.IsZero() {
		r.renewal = renewal{}
		if means := r.meansOf(was); means != "" {
			r.breach(NothingLost, "a plan is not renewed that has "+means, "its time ran out on %s, and after a sweep it is %s", stamp(due), r.standing.status)
		}
	}
}

func (r *review) awaitsPlan() bool {
	return slices.ContainsFunc(r.pages, func(p page) bool { return p.plan })
}

// meansOf names what could have paid for the plan's next period.
func (r *review) meansOf(s view.Subscription) string {
	switch {
	case s.Card != nil:
		return "a card"
	case r.coversNextPeriod():
		return "a coupon for all of it"
	case slices.ContainsFunc(r.Documents, func(d Document) bool { return r.terms.read(d.CreditApplied) > 0 }):
		return "" // an add-on that fell due first had the credit
	case s.Price != nil && s.ScheduledChange == nil && deref(s.Access.Source) == "paid" && len(r.prices) == 0 && r.terms.revision.Migrations == nil &&
		r.terms.read(s.Credit) >= r.terms.read(s.Price.Amount)*amount(1+number(r.terms.revision.Document.Tax.Percent)/100):
		return "credit for all of it"
	}
	return ""
}

// checkCard keeps a payment for an add-on from deciding how the plan is paid.
func (r *review) checkCard(was view.Subscription) {
	if len(r.Requests) != 1 || r.Requests[0].Addon == nil || r.Order.By != Store {
		return
	}
	switch now := r.Subscription; {
	case now.Status == "trialing" && now.AutoRenew && !was.AutoRenew:
		r.breach(NothingLost, "paying for an add-on makes a trial convert", "%s would be charged on %s", deref(now.Price).Amount, stamp(r.standing.until))
	case was.Card != nil && deref(deref(now.Card).Last4) != deref(was.Card.Last4):
		r.breach(NothingLost, "paying for an add-on replaces the plan's card", "%s for %s", deref(deref(now.Card).Last4), deref(was.Card.Last4))
	}
}

// checkAsked lets nothing be asked for, unbidden, once the subscription is canceled, but for an add-on that the fallback plan can use.
func (r *review) checkAsked(q view.UpgradeRequest) {
	grants := slices.Collect(maps.Keys(r.terms.addon(deref(q.Addon)).Grants))
	if len(grants) > 0 && !slices.ContainsFunc(grants, func(f catalog.FeatureCode) bool { return !r.terms.isOff(f) }) && r.Order.By == "" && r.terms.revision.SavedAt.Before(spanOf(q.Lines[0]).from) {
		r.breach(NothingLost, "an add-on is renewed whose features are switched off", "%s for %s on %s", q.Amount, *q.Addon, stamp(q.CreatedAt))
	}
	stopped := deref(r.seen.Subscription).Status == "canceled" || r.wasStopped && q.Plan != nil
	if r.Order.By == "" && stopped && !r.outlivesPlan(deref(q.Addon)) {
		r.breach(NothingLost, "money is asked for after a cancellation", "%s for %s%s on %s", q.Amount, deref(q.Plan), deref(q.Addon), stamp(q.CreatedAt))
	}
}

func (r *review) outlivesPlan(addon catalog.AddonCode) bool {
	return addon != "" && r.terms.offers(r.terms.module().FallbackPlan, addon)
}
