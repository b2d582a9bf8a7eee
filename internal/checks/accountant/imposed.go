package accountant

// checkImposedChange lets a store get out of a change that an admin scheduled only by leaving the plan.
// A cancellation hides the change, and does not drop it.
func (r *review) checkImposedChange() {
	s, was := r.Subscription, r.imposed
	moved := r.happened("subscription.plan_changed", "subscription.assigned", "subscription.activated") && !r.happened("payment.charged_back", "payment.refunded")
	switch {
	case !r.standing.hasOwnPlan() || moved || r.happened("payment.refunded", "subscription.extended") && s.Status == "canceled" || was != nil && !r.at.Before(was.At):
		r.imposed = nil
	case r.Order.By == Admin && r.happened("subscription.change_scheduled"), was != nil && r.happened("subscription.extended") && s.ScheduledChange != nil:
		r.imposed = s.ScheduledChange
	case was == nil || s.Status == "canceled":
	case r.Order.By == Store && s.ScheduledChange != nil && s.ScheduledChange.Plan == was.Plan && s.ScheduledChange.Price == was.Price && r.wasPutOff() && r.happened("subscription.renewed"):
		r.imposed = s.ScheduledChange
		r.breach(NothingFree, "a store puts off an admin's terms", "the change to %s on %s waits until %s", was.Plan, stamp(was.At), stamp(r.imposed.At))
	case s.ScheduledChange == nil || s.ScheduledChange.Plan != was.Plan || s.ScheduledChange.Price != was.Price:
		if r.Order.By != Store {
			r.imposed = nil
		} else if !r.isPaidAt(was.At) && !r.happened("payment.succeeded") {
			r.imposed = nil
			r.breach(NothingFree, "a store undoes an admin's terms", "the change to %s on %s is gone", was.Plan, stamp(was.At))
		}
	}
}

// wasPutOff reports whether the step moved a scheduled change that was shown to a later date.
func (r *review) wasPutOff() bool {
	shown := r.seen.Subscription.ScheduledChange
	return shown != nil && r.Subscription.ScheduledChange.At.After(shown.At)
}
