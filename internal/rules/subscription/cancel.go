package subscription

import (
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
	c.stopRenewal()
	if c.Term.Unpaid {
		c.lapse(Canceled)
	}
	return nil
}

// Revoke cancels and ends access now. The store cannot undo it, and unused time is not credited.
// A free plan can be revoked only where no fallback would take its place.
func (c *Change) Revoke() error {
	if c.Status == Canceled && !c.HasOwnPlan() {
		return nil
	}
	if err := c.cancelable(); err != nil && (c.Term.Source != FromFreePlan || c.Term.Fallback != "") {
		return err
	}
	c.revoke()
	return nil
}

func (c *Change) revoke() {
	c.stopRenewal()
	c.TermsVersion++
	c.Revoked = true
	if c.HasOwnPlan() {
		c.endTrial()
		c.lapse(Canceled)
	}
}

// cancelable allows a subscription without access to be canceled only to stop a charge that is still to come.
func (c *Change) cancelable() error {
	switch retrying := c.Renewal.Plan != "" && (!c.Renewal.ChargeAt.IsZero() || c.Attempt != ""); {
	case retrying:
		return nil
	case c.onFreePlan():
		return fault.New(fault.Conflict, "%s is a free plan, which cannot be canceled; it can be changed for another.", c.planName(c.Term.Plan))
	case !c.HasAccess():
		return fault.New(fault.NoActiveSubscription, "%s, so there is nothing to cancel.", c.statusText())
	}
	return nil
}

func (c *Change) stopRenewal() {
	c.Scheduled, c.Renewal = Choice{}, Renewal{}
	if c.Status != Canceled {
		c.Status, c.CanceledAt = Canceled, c.at
		c.emit(Event{Type: WasCanceled})
	}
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
