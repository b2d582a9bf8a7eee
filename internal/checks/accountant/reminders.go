package accountant

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// checkReminders wants a store with no card to have been asked to pay for whatever ran out unpaid. It
// judges only what fell due more than a day into a step whose sweeps were on time.
func (r *review) checkReminders(began time.Time) {
	was := deref(r.seen.Subscription)
	if !r.Punctual || was.Card != nil || was.Status != "active" {
		return
	}
	unasked := func(due time.Time, addon ident.AddonID) bool {
		return due.After(began.Add(day)) && !due.After(r.at) && !slices.ContainsFunc(r.Events, func(e view.Event) bool {
			return deref(e.Addon).ID == addon && (e.Type == "subscription.renewal_due" || e.Type == "payment.succeeded")
		})
	}
	for _, e := range r.Events {
		ranOut := e.Type == "subscription.grace_started" || e.Type == "subscription.access_ended"
		if before := standingOf(e.Before); ranOut && before.status == "active" && before.source != "grant" && unasked(e.At, "") {
			r.breach(NothingLost, "a plan runs out with no reminder", "%s, on %s", before.plan, stamp(e.At))
		}
	}
	for _, a := range r.seen.Addons {
		if due := r.paidUntil(a); a.Renews && was.AddonCard == nil && r.isPaidAt(due) && unasked(due, a.ID) && r.standing.plan == was.Plan.Code {
			r.breach(NothingLost, "an add-on runs out with no reminder", "%s, on %s", a.Addon, stamp(due))
		}
	}
}
