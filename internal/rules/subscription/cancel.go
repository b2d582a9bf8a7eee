package subscription

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// Cancel stops renewal. Access lasts to the end of paid or trial time, and ends now if that has run out.
func (c *Change) Cancel() error {
	if c.Status == Canceled {
		return nil // a retry must not announce it twice
	}
	if err := c.cancelable(); err != nil {
		return err
	}
	heldPlan{c}.stopRenewal()
	return nil
}

// Revoke cancels and ends access now. The store cannot undo it, and unused time, of add-ons too, is not credited.
// A free plan can be revoked only where no fallback would take its place.
func (c *Change) Revoke() error {
	if c.Status == Canceled && !c.HasOwnPlan() {
		return nil
	}
	if err := c.cancelable(); err != nil && (c.Term.Source != FromFreePlan || c.Term.Fallback != "") {
		return err
	}
	for _, a := range slices.Clone(c.Addons) {
		if c.HasOwnPlan() && a.Origin == Bought && !a.isPack() && !c.outlastsPlan(c.catalog, a) {
			c.endAddon(a, AddonStatusExpired, nil)
		}
	}
	heldPlan{c}.revoke()
	return nil
}

// cancelable allows a subscription without access to be canceled only to stop a charge that is still to come.
func (c *Change) cancelable() error {
	switch {
	case c.chargeToCome():
		return nil
	case c.onFreePlan():
		return fault.New(fault.Conflict, "%s is a free plan, which cannot be canceled; it can be changed for another.", c.planName(c.Term.Plan))
	case !c.HasAccess():
		return fault.New(fault.NoActiveSubscription, "%s, so there is nothing to cancel.", c.statusText())
	}
	return nil
}

// Reactivate undoes a cancellation, free, while paid or trial time lasts.
func (c *Change) Reactivate() error {
	switch {
	case !c.Exists():
		return fault.New(fault.NoActiveSubscription, "There is no subscription to reactivate; buy a plan instead.")
	case c.Status != Canceled:
		return fault.New(fault.SubscriptionNotCanceled, "%s, not canceled, so there is nothing to undo.", c.statusText())
	case !c.HasOwnPlan():
		return fault.New(fault.NoActiveSubscription, "The subscription is canceled and its time has ended; buy a plan to start again.")
	}
	c.Status, c.CanceledAt = Active, time.Time{}
	if c.onTrial() {
		c.Status = Trialing
	}
	c.emit(Event{Type: Reactivated})
	return nil
}
