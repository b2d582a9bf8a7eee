package subscription

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// chargeWindow is how long status and access wait for a renewal charge to be answered.
const chargeWindow = period.Day

// longestOutage is how long a renewal waits for a customer that the gateway does not know.
const longestOutage = 14 * period.Day

// retryDays are counted from the end of paid time.
var retryDays = []int{1, 3, 5}

// AutoRenews reports whether the plan's next period will be paid without the store doing anything.
func (c *Change) AutoRenews() bool {
	if c.Owes() {
		return c.HasCard() && c.chargeToCome()
	}
	next, wanted := heldPlan{c}.next()
	return wanted && next.Price.Amount.IsPositive() && c.paysItself(heldPlan{c}, next)
}

// paysItself reports whether a card, a coupon or credit would pay for the next period.
func (c *Change) paysItself(h held, next Choice) bool {
	if h.hasCard() {
		return true
	}
	_, free := c.freeRenewal(h, next)
	return free
}

func (c *Change) freeRenewal(h held, next Choice) (_ Quote, free bool) {
	q, err := h.quoteRenewal(next, c.ownPricing())
	return q, err == nil && !q.NeedsGateway()
}

func (c *Change) renewAtNoCost(q Quote, pricing PricingContext) Request {
	r := c.newRequest(q, "")
	r.Automatic = true
	return c.ApplyResult(r, payment.Result{State: payment.Succeeded, Amount: q.Amount}, pricing)
}

// payGraceFromCredit renews whatever is unpaid and now costs nothing.
func (c *Change) payGraceFromCredit() {
	if len(c.Credit) == 0 {
		return
	}
	for _, h := range c.allHeld() {
		if t := h.holding(); t != nil && t.Term.Unpaid && t.Attempt == "" {
			if q, free := c.freeRenewal(h, t.Renewal.Choice); free {
				c.renewAtNoCost(q, c.ownPricing())
			}
		}
	}
}

// CreditMayPayGrace reports whether the change brought credit while something is unpaid. The next Change settles that.
func (c *Change) CreditMayPayGrace() bool {
	unpaid := c.Term.Unpaid || slices.ContainsFunc(c.Addons, func(a Addon) bool { return a.Term.Unpaid })
	return unpaid && c.before.freeCredit().Less(c.freeCredit())
}

// chargeTimes says when the card is next to be charged for each of allHeld; zero where it is not to be.
func (s Subscription) chargeTimes() []time.Time {
	when := func(h Holding, chargeable bool) time.Time {
		if !chargeable || h.Attempt != "" {
			return time.Time{}
		}
		return h.Renewal.ChargeAt
	}
	times := []time.Time{when(s.Holding, s.HasCard())}
	for _, a := range s.Addons {
		times = append(times, when(a.Holding, s.HasAnyCard() && s.HasAccess() && !s.waits(a)))
	}
	return times
}

func (s Subscription) nextCharge() time.Time { return period.Earliest(s.chargeTimes()...) }

// ChargeIsDue reports whether StartRenewal has something to do.
func (c *Change) ChargeIsDue() bool { return c.reached(c.nextCharge()) }

// GivenUpCharge returns the request to look for before StartRenewal, if there is one.
func (c *Change) GivenUpCharge() ident.RequestID {
	if i := slices.IndexFunc(c.chargeTimes(), c.reached); i >= 0 {
		return c.allHeld()[i].holding().Renewal.GivenUp
	}
	return ""
}

// DropOverdueCharges stops the renewals that could not be sent for longestOutage. The card is kept.
func (c *Change) DropOverdueCharges() {
	for _, h := range c.allHeld() {
		if t := h.holding(); t.Owes() && c.reached(t.Renewal.Since.Add(longestOutage)) {
			t.Renewal.ChargeAt = time.Time{}
		}
	}
	c.reviewAddons()
}

// StartRenewal stores the next attempt that is due: the plan's first, then each add-on's. The
// request comes back settled if credit or a coupon paid for it, and otherwise must now be charged.
func (c *Change) StartRenewal(pricing PricingContext) (Request, error) {
	i := slices.IndexFunc(c.chargeTimes(), c.reached)
	if i < 0 {
		return Request{}, nil
	}
	h := c.allHeld()[i]
	owed := &h.holding().Renewal
	q, err := h.quoteRenewal(owed.Choice, pricing)
	if owed.ChargeAt = (time.Time{}); err != nil {
		c.reviewAddons()
		return Request{}, nil //nolint:nilerr // a price that the gateway cannot take runs out like one with no card
	}
	if !q.NeedsGateway() {
		return c.renewAtNoCost(q, pricing), nil
	}
	r, err := c.CreateChargeRequest(q, "")
	r.Automatic = true
	return c.putRequest(r), err
}

// dunningOf returns what an automatic charge is meant to pay, or nil if that is no longer wanted.
func (c *Change) dunningOf(r Request) *Dunning {
	h := c.heldOf(r.Quote)
	if h == nil || !r.Automatic {
		return nil
	}
	if t := h.holding(); t.Owes() && !t.Renewal.Since.After(r.CreatedAt) {
		return &t.Renewal.Dunning
	}
	return nil
}

// applyDecline starts grace, and plans the next retry unless the decline is final.
func (c *Change) applyDecline(r Request, final bool) {
	owed := c.dunningOf(r)
	if owed == nil {
		return
	}
	owed.Declined = true
	for _, day := range retryDays {
		if at := owed.Since.Add(days(day)); !final && owed.ChargeAt.IsZero() && at.After(c.at) {
			owed.ChargeAt = at
		}
	}
	if h := c.heldOf(r.Quote); h.holding().Term.Unpaid {
		c.endUnpaidPeriod(h)
	} else if r.Quote.Kind != KindAddon && c.Status == Expired {
		c.Status = PastDue
		c.emit(Event{Type: StatusChanged, Reason: "the renewal charge was declined"})
	}
}

// priceIsHeld reports whether the renewal that is owed can still be paid at its own price: through
// grace, and for as long as a retry could be made.
func (c *Change) priceIsHeld() bool {
	return c.Owes() && (c.Term.Unpaid || c.chargeToCome() || c.at.Before(lastRetry(c.Renewal.Since)))
}

func lastRetry(since time.Time) time.Time { return since.Add(days(slices.Max(retryDays))) }
