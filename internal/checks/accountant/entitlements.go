package accountant

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// shortestWindow is the shortest month.
const shortestWindow = 28 * day

func (s Sight) usage() []view.Feature {
	if s.Subscription == nil {
		return nil
	}
	return s.Subscription.Usage
}

func (s Sight) meter(code catalog.FeatureCode) view.Feature {
	return find(s.usage(), func(f view.Feature) bool { return f.Code == code })
}

// checkEntitlements wants each limit to be what the plan and the add-ons come to, and each add-on to have a ground.
func (r *review) checkEntitlements() {
	for _, a := range r.Addons {
		if paid := r.paidUntil(a); a.Origin == "bought" && a.Every != nil && !r.at.Before(later(paid, r.lastGiftEnd()).Add(r.longestWait())) {
			r.breach(NothingFree, "an add-on has no ground", "%s is in force on %s, and was paid through %s", a.Addon, stamp(r.at), stamp(paid))
		}
		if a.Origin == "bought" && a.CreatedAt.Equal(r.at) && !slices.ContainsFunc(r.seen.Addons, func(old view.Addon) bool { return old.ID == a.ID }) && r.addsNothing(a) {
			r.breach(NothingLost, "an add-on is sold that adds nothing", "%d of %s, for %s", a.Quantity, a.Addon, a.Amount)
		}
	}
	for _, f := range r.usage() {
		if f.Limit == nil || f.Scope == "override" || r.terms.isOff(f.Code) || r.at.Before(r.rewindowed) || !r.standing.hasAccess() {
			continue
		}
		switch least, most := r.limitOf(f); {
		case *f.Limit < least:
			r.breach(NothingLost, "a limit is less than was bought", "%s is %d, and plan and add-ons come to %d", f.Code, *f.Limit, least)
		case *f.Limit > most:
			r.breach(NothingFree, "a limit is more than was bought", "%s is %d, and plan and add-ons come to %d", f.Code, *f.Limit, most)
		}
	}
}

// addsNothing reports whether some unit of a new add-on only turns on flags that were on.
func (r *review) addsNothing(a view.Addon) bool {
	offer := r.terms.addon(a.Addon)
	for code := range offer.Grants {
		if r.terms.feature(code).Type != "flag" || !r.seen.Flags[code] && a.Quantity == 1 {
			return false
		}
	}
	return len(offer.Grants) > 0 && len(offer.Config) == 0
}

// limitOf bounds a limit. A pack counts in the window that it was bought in, and a recurring add-on
// once, or once for each payment where its periods are much shorter than the window.
func (r *review) limitOf(f view.Feature) (least, most int64) {
	least = r.terms.value(r.standing.plan, f.Code).Limit()
	for code, units := range r.terms.plan(r.standing.plan).Includes {
		least += units * r.terms.addon(code).Grants[f.Code].Limit()
	}
	most = least
	opened := r.windowStart(f)
	for _, a := range r.Addons {
		units := a.Quantity * r.terms.addon(a.Addon).Grants[f.Code].Limit()
		switch {
		case a.Origin == "included" || a.Origin == "merged":
		case slices.ContainsFunc(r.holdings, func(h holding) bool { return h.addon == a.ID && r.bringsUnusedUnits(h, f) }):
			most += units
		case a.Every != nil && a.Origin == "bought" && !r.at.Before(r.paidUntil(a)):
			if paidEach := f.Resets != nil && r.usualWindow(f) > 2*31*day; !paidEach {
				least, most = least+units, most+units
			}
		case a.Every != nil || f.Resets == nil || a.CreatedAt.After(opened) && (*f.Resets == "period" || f.ResetsAt.Sub(a.CreatedAt) < shortestWindow):
			least, most = least+units, most+units
		case !a.CreatedAt.Before(opened):
			most += units
		}
	}
	for _, h := range r.holdings {
		if h.pack && f.Resets != nil && !h.from.Before(opened) && !slices.ContainsFunc(r.Addons, func(a view.Addon) bool { return a.ID == h.addon }) {
			most += r.coveredUse(h, f)
		}
		ended := h.addon != "" && !h.pack && !h.end.After(r.at)
		if !ended || h.end.Before(opened) || f.Resets == nil {
			continue
		}
		units := h.units * r.terms.addon(h.code).Grants[f.Code].Limit()
		isShorter := func(window time.Duration) bool { return 3*h.length() <= 2*window }
		_, wasShorter := r.lastPlan(func(plan holding) bool {
			return *f.Resets == "period" && plan.holds(h.from) && isShorter(plan.period.length())
		})
		if isShorter(r.usualWindow(f)) || wasShorter || *f.Resets == "period" && isShorter(h.planPeriod) {
			most += units
		} else {
			most += r.coveredUse(h, f)
		}
		if h.end.After(opened) && isShorter(r.usualWindow(f)) && wasShorter && h.end.Equal(h.to) && (h.from.After(opened) || h.from.Equal(opened) && h.drawn.most == 0) {
			least += units
		}
	}
	return least, most
}

// coveredUse bounds what was used of an add-on that has ended, which is not counted against a later purchase.
func (r *review) coveredUse(h holding, f view.Feature) int64 {
	if !slices.ContainsFunc(r.holdings, func(o holding) bool { return o.addon != "" && o.addon != h.addon && !o.from.Before(h.from) }) {
		return 0
	}
	return min(h.units*r.terms.addon(h.code).Grants[f.Code].Limit(), deref(f.Current))
}

// bringsUnusedUnits reports whether a period that was drawn on straddles the start of a much longer window.
func (r *review) bringsUnusedUnits(h holding, f view.Feature) bool {
	return !h.pack && h.holds(r.at) && h.drawn.most > 0 && !h.from.After(r.windowStart(f)) && 3*h.length() <= 2*r.usualWindow(f)
}

// usualWindow is how long a quota's window is when nothing lengthens it or cuts it short.
func (r *review) usualWindow(f view.Feature) time.Duration {
	if price := r.Subscription.Price; price != nil && deref(f.Resets) == "period" {
		end, _ := periodEnd(r.at, price.Every)
		return end.Sub(r.at)
	}
	return shortestWindow
}

// windowStart is when the quota's window opened, at the earliest.
func (r *review) windowStart(f view.Feature) time.Time {
	start := deref(r.Subscription.PeriodStart)
	if was := r.seen.meter(f.Code).ResetsAt; deref(f.Resets) == "month" && was != nil && !was.After(r.at) {
		start = later(start, *was)
	}
	return start
}

// checkWindows lets a quota start again only when its window has run its course, or with a new start
// that was paid for, given or fallen into.
func (r *review) checkWindows() {
	fresh := r.happened("subscription.trial_started", "subscription.assigned", "subscription.access_ended", "payment.refunded", "payment.charged_back") ||
		r.seen.Subscription == nil || !r.seen.Subscription.Access.Allowed || r.seen.Subscription.Access.Until == nil && !r.standing.isFree() || r.beganPeriod()
	for _, f := range r.usage() {
		was := r.seen.meter(f.Code)
		switch {
		case fresh || f.ResetsAt == nil || was.ResetsAt == nil:
		case was.ResetsAt.After(r.at) && *f.Current < *was.Current:
			r.breach(NothingFree, "a quota is refilled", "%s went from %d used to %d, in a window that runs to %s", f.Code, *was.Current, *f.Current, stamp(*was.ResetsAt))
		case !was.ResetsAt.After(r.at) && r.standing.source == "paid" && f.ResetsAt.Sub(*was.ResetsAt) < shortestWindow:
			r.breach(NothingFree, "a short window has a whole quota", "%s starts again on %s and on %s", f.Code, stamp(*was.ResetsAt), stamp(*f.ResetsAt))
		}
	}
}

// beganPeriod reports whether the step invoiced a whole period that starts now.
func (r *review) beganPeriod() bool {
	h, ok := r.lastPlan(func(holding) bool { return true })
	return ok && h.period.from.Equal(r.at) && r.happened("payment.succeeded")
}
