package subscription

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// chargeWindow is how long status and access wait for a renewal charge to be answered.
const chargeWindow = period.Day

// retryDays are counted from the end of paid time.
var retryDays = []int{1, 3, 5}

// Dunning tracks a period that began unpaid.
type Dunning struct {
	Since       time.Time `json:"since"`
	GraceEndsAt time.Time `json:"grace_ends_at"`
	// ChargeAt is when the card is next to be charged; zero if it is not to be.
	ChargeAt time.Time `json:"charge_at,omitzero"`
	Declined bool      `json:"declined,omitempty"`
}

// Renewal is the plan that is to be paid for since paid time ran out. It outlives access, for late retries.
type Renewal struct {
	Choice
	Dunning
}

func newDunning(at time.Time, graceDays int, charging bool) Dunning {
	d := Dunning{Since: at, GraceEndsAt: at.Add(days(graceDays))}
	if charging {
		d.ChargeAt = at
	}
	return d
}

// HasCard reports whether there is a saved card to charge.
func (s Subscription) HasCard() bool { return s.Wallet.Card != "" }

// nextChoice is what the period after paid time would be.
func (s Subscription) nextChoice() Choice {
	if s.Scheduled.Plan != "" {
		return s.Scheduled
	}
	return s.lastTerm().Choice
}

// AutoRenews reports whether the saved card is to be charged for the next period. A trial converts
// only to a plan on offer, and an assignment goes on only at a price that was agreed or scheduled.
func (c *Change) AutoRenews() bool {
	if c.Renewal.Plan != "" {
		return c.HasCard() && (!c.Renewal.ChargeAt.IsZero() || c.Attempt != "")
	}
	next, source := c.nextChoice(), c.lastTerm().Source
	plan, _ := c.catalog.Plan(next.Plan)
	chosen := c.Scheduled.Plan != "" || next.Price.Custom
	renews := source == FromPayment || chosen && source != "" || source == FromTrial && plan.OnOffer() && !plan.ContactSales
	return renews && c.HasCard() && c.Status != Canceled && next.Price.Amount.IsPositive()
}

// nextCharge is when the card is next due to be charged, for the plan or for an add-on.
func (s Subscription) nextCharge() time.Time {
	if !s.HasCard() || s.Attempt != "" {
		return time.Time{}
	}
	next := s.Renewal.ChargeAt
	for _, addon := range s.Addons {
		if s.HasAccess() {
			next = period.Earliest(next, addon.Unpaid.ChargeAt)
		}
	}
	return next
}

// ChargeIsDue reports whether StartRenewal has something to do.
func (c *Change) ChargeIsDue() bool { return c.reached(c.nextCharge()) }

// StartRenewal stores the next attempt that is due: the plan's first, then each add-on's. The
// request comes back settled if credit or a coupon paid for it, and otherwise must now be charged.
func (c *Change) StartRenewal(pricing PricingContext) (Request, error) {
	var (
		q   Quote
		err error
	)
	if c.reached(c.Renewal.ChargeAt) {
		c.Renewal.ChargeAt, c.Renewal.Choice = time.Time{}, c.migrated(c.Renewal.Choice)
		_, span := c.effectOf(c.Renewal.Choice)
		q = c.fullPrice(c.Renewal.Choice, span)
		if !c.FirstPaidAt.IsZero() {
			q.Kind = KindRenewal
		}
		q, err = c.withDiscounts(q, Order{}, pricing)
	} else {
		q, err = c.quoteDueAddon(pricing)
	}
	if err != nil {
		return Request{}, nil //nolint:nilerr // a price that the gateway cannot take runs out like one with no card
	}
	if !q.NeedsGateway() {
		r := c.newRequest(q, "")
		r.Automatic = true
		return c.ApplyResult(r, payment.Result{State: payment.Succeeded, Amount: q.Amount}, pricing), nil
	}
	r, err := c.CreateChargeRequest(q, "")
	r.Automatic = true
	return c.putRequest(r), err
}

// dunningOf returns what an automatic charge is meant to pay, or nil if that is no longer wanted.
func (c *Change) dunningOf(r Request) *Dunning {
	owed := &c.Renewal.Dunning
	if r.Quote.Kind == KindAddon {
		addon := c.addon(r.Quote.Addon.Renews)
		if addon == nil {
			return nil
		}
		owed = &addon.Unpaid
	}
	if !r.Automatic || owed.Since.IsZero() || owed.Since.After(r.CreatedAt) {
		return nil
	}
	return owed
}

// ChargeNotFound decides on a charge that the gateway does not have. Once its sender has had its time,
// a renewal that is still owed is to be sent again, under its key; any other charge is abandoned.
func (c *Change) ChargeNotFound(r Request, reason string) (_ Request, resend bool) {
	if !c.reached(r.NextPollAt) {
		return r, false
	}
	if c.dunningOf(r) == nil || c.Attempt != r.ID || c.Wallet.Card != r.Card {
		return c.Abandon(r, reason), false
	}
	r.NextPollAt = period.Latest(c.nextPoll(r, payment.Open), c.at.Add(lease))
	return c.putRequest(r), true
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
	switch {
	case r.Quote.Kind == KindAddon:
		c.applyAddonBoundaries()
	case c.Term.Unpaid:
		c.endUnpaidPeriod()
	case c.Status == Expired:
		c.Status = PastDue
		c.emit(Event{Type: StatusChanged, Reason: "the renewal charge was declined"})
	}
}

// SetCard saves the account's card, or with the zero Card removes it. A new card is tried at once
// on whatever is in grace.
func (c *Change) SetCard(provider catalog.Provider, customer payment.CustomerID, card payment.Card) {
	before := c.Wallet
	c.Wallet = Wallet{Provider: provider, Customer: customer, Card: card.ID, Brand: card.Brand, Last4: card.Last4}
	if before.Card == card.ID {
		return
	}
	c.emit(Event{Type: CardChanged})
	var chargeAt time.Time
	if c.HasCard() {
		chargeAt = c.at
	}
	for i, addon := range c.Addons {
		if !addon.Unpaid.Since.IsZero() {
			c.Addons[i].Unpaid.ChargeAt = chargeAt
		}
	}
	if c.Term.Unpaid || !c.Renewal.ChargeAt.IsZero() {
		c.Renewal.ChargeAt = chargeAt
	}
	if c.Term.Unpaid && !c.HasCard() && c.Attempt == "" {
		c.endUnpaidPeriod()
	}
}
