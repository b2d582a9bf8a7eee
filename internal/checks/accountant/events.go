package accountant

import (
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// standing is the plan that is served, on what ground, and until when. Without access it has only a status.
type standing struct {
	status, source string
	plan           catalog.PlanCode
	until          time.Time
}

func standingOf(v view.Standing) standing {
	s := standing{status: string(deref(v.Status))}
	if v.Access.Allowed {
		s.source, s.plan, s.until = string(deref(v.Access.Source)), deref(v.Plan), never
	}
	if v.Access.Until != nil {
		s.until = *v.Access.Until
	}
	return s
}

func (s standing) hasAccess() bool { return s.source != "" }

func (s standing) hasOwnPlan() bool { return s.hasAccess() && s.source != "fallback" }

func (s standing) isFree() bool { return s.source == "free" || s.source == "fallback" }

func byAdmin(e view.Event) bool { return strings.HasPrefix(string(e.Actor), "admin") }

// follow enters one event in the books.
func (r *review) follow(e view.Event) {
	before := r.standing
	r.standing = standingOf(e.After)
	if r.standing.hasOwnPlan() && !before.hasOwnPlan() {
		r.servedSince = e.At
		for i := range r.holdings {
			r.holdings[i].bygone = true
		}
	}
	r.noteChoice(r.standing.plan)
	r.noteChoice(deref(e.Plan))
	r.noteGift(e, before)
	switch string(e.Type) {
	case "payment.succeeded":
		r.enterPurchase(e)
	case "payment.refunded", "payment.charged_back":
		r.enterReversal(e)
	case "addon.started":
		r.holdAddon(*e.Addon)
	case "addon.ended", "addon.lapsed":
		r.stopAddon(e.Addon.ID, e.Type == "addon.lapsed")
	case "addon.merged":
		r.mergeAddon(*e.Addon)
	case "subscription.access_ended":
		if byAdmin(e) && (!r.witnessed || !r.happened("payment.refunded")) {
			r.balance.revocations = append(r.balance.revocations, e.At)
		}
	}
	r.dropUnserved(e.Type == "subscription.assigned")
	if r.reversing() {
		r.restoreServed()
	}
	r.noteRenewal(e, before)
}

// checkTold wants the events, which the books follow, to end on the access that the account is shown.
func (r *review) checkTold() {
	s := r.Subscription
	if s == nil {
		return
	}
	shown := standingOf(view.Standing{Status: &s.Status, Plan: &s.Plan.Code, Access: s.Access})
	if told := r.standing; shown.plan != told.plan || shown.source != told.source || !shown.until.Equal(told.until) {
		r.breach(NothingLost, "access changes with no event", "%s is shown until %s, and the last event has %s until %s", shown.plan, stamp(shown.until), told.plan, stamp(told.until))
	}
}

func (r *review) happened(kinds ...string) bool {
	for _, e := range r.Events {
		for _, kind := range kinds {
			if string(e.Type) == kind {
				return true
			}
		}
	}
	return false
}
