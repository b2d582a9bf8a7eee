package accountant

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// chargeWait is how long service goes on while a charge is awaited.
const chargeWait = day

// gift is service that needs no payment: a trial, what an admin gave, or a free plan.
type gift struct {
	// plan is empty for a trial, which may be moved to another.
	plan catalog.PlanCode
	span
	// listed marks a plan that was free in the catalog, and is so until it is migrated.
	listed bool
}

// noteGift records the service that an event gives, within the dates that were ordered.
func (r *review) noteGift(e view.Event, before standing) {
	s := r.standing
	given := span{e.At, s.until}
	if before.source == "grant" && (s.plan != before.plan || e.Type == "subscription.assigned" || e.Type == "subscription.plan_changed") {
		r.giftReplacedAt = e.At
	}
	switch {
	case e.Type == "subscription.trial_started":
		if days := r.terms.plan(s.plan).TrialDays; days > 0 {
			given.to = e.At.Add(time.Duration(days) * day)
		}
		r.gifts = append(r.gifts, gift{span: given})
	case s.isFree() && (s.plan != before.plan || !before.isFree()) && r.costsNothing(s.plan):
		r.gifts = append(r.gifts, gift{plan: s.plan, span: given, listed: true})
	case e.Type == "subscription.extended":
		if before.hasOwnPlan() && before.status != "grace" {
			given.from = earlier(before.until, s.until.Add(-time.Duration(r.Order.Days)*day))
		}
		r.give("", given)
	case e.Type == "subscription.assigned", byAdmin(e) && e.Type == "subscription.plan_changed" && s.source != "paid":
		r.give(s.plan, given)
	case s.source == "fallback" && before.source != "fallback":
		// Time that was bought keeps the fallback that the catalog had then, which was free then.
		r.gifts = append(r.gifts, gift{plan: s.plan, span: span{e.At, e.At.AddDate(0, 1, 3)}})
	}
}

func (r *review) give(plan catalog.PlanCode, given span) {
	if r.Order.Days > 0 {
		given.to = earlier(given.to, given.from.Add(time.Duration(r.Order.Days)*day))
	}
	r.gifts = append(r.gifts, gift{plan: plan, span: given})
}

// passTime moves the books on, and wants a ground for all that was served meanwhile.
func (r *review) passTime(to time.Time) {
	if to.After(r.at) {
		r.checkGrounds(span{r.at, to})
		for i, h := range r.holdings {
			if h.plan != "" && !r.standing.serves(h) && h.served().within(span{r.at, to}).length() > 0 {
				r.cut(i, r.at)
			}
		}
		r.at = to
	}
}

// checkPromise wants a ground for what is being served now.
func (r *review) checkPromise() { r.checkGrounds(span{r.at, r.at.Add(time.Second)}) }

func (r *review) checkGrounds(served span) {
	s := r.standing
	for at := served.from; s.hasAccess() && at.Before(served.to); {
		end := r.groundEnd(at)
		if !end.After(at) {
			r.breach(NothingFree, "service has no ground", "%s is served as %q from %s, while %s, and nothing paid for it or gave it", s.plan, s.source, stamp(at), s.status)
			return
		}
		at = end
	}
}

// groundEnd is how long the best ground for serving the plan at a time lasts.
func (r *review) groundEnd(at time.Time) (end time.Time) {
	s, tier := r.standing, r.terms.plan(r.standing.plan).Tier
	wait := r.longestWait()
	cover := func(ground span, plan catalog.PlanCode, earnsGrace bool) {
		if ground.holds(at) && (plan == s.plan || plan == "") {
			end = later(end, ground.to)
		}
		unpaid := span{ground.to, ground.to.Add(wait)}
		if unpaid.holds(at) && !s.isFree() && (plan == "" || tier <= r.terms.plan(plan).Tier) && (earnsGrace || s.status != "grace") {
			end = later(end, unpaid.to)
		}
	}
	for _, g := range r.gifts {
		if g.plan != "" || !s.isFree() {
			cover(g.span, g.plan, true)
		}
		if displaced, ok := r.lastPlan(func(h holding) bool { return !h.end.After(g.from) }); ok {
			cover(span{g.to, g.to}, displaced.plan, true)
		}
	}
	for _, h := range r.holdings {
		if h.plan != "" && h.end.After(h.from) {
			cover(h.served(), h.plan, !r.witnessed || tier <= r.graceTier())
		}
	}
	return end
}

// longestWait is how long service may go on unpaid.
func (r *review) longestWait() time.Duration {
	wait := max(chargeWait, r.terms.grace())
	for _, h := range r.holdings {
		wait = max(wait, h.grace)
	}
	return wait
}

// graceTier is the highest that grace may be on: that of the last plan which was really paid for, for
// at least as long as grace lasts. An account that has never had one has grace on whatever it had.
func (r *review) graceTier() int {
	h, ok := r.lastPlan(func(h holding) bool { return !h.bygone && !h.unbegun && !h.waived && h.length() >= h.grace })
	if !ok {
		h, _ = r.lastPlan(func(holding) bool { return true })
	}
	return r.terms.plan(h.plan).Tier
}

// endFreePlans bounds the free time on a plan that has been migrated to a price, by the current period.
func (r *review) endFreePlans(plan catalog.PlanCode) {
	for i, g := range r.gifts {
		if g.listed && g.plan == plan && r.Subscription != nil && r.Subscription.PeriodEnd != nil && r.standing.source != "fallback" {
			r.gifts[i].to = earlier(g.to, *r.Subscription.PeriodEnd)
		}
	}
}

// lastGiftEnd is when a gift last ended. The add-ons that had merged into it fall due then.
func (r *review) lastGiftEnd() time.Time {
	end := r.giftReplacedAt
	for _, g := range r.gifts {
		if g.plan != "" && !g.listed && !g.to.After(r.at) {
			end = later(end, g.to)
		}
	}
	return end
}
