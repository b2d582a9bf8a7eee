package subscription

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// AddonCharge stands in for a Holding's Attempt and Reserved, for an add-on's first purchase.
type AddonCharge struct {
	Addon    catalog.AddonCode `json:"addon"`
	Attempt  ident.RequestID   `json:"attempt"`
	Reserved money.Money       `json:"reserved,omitzero"`
}

// CreateChargeRequest stores a quote as an attempt on the saved card, before that is charged.
func (c *Change) CreateChargeRequest(q Quote, store ident.StoreID) (Request, error) {
	h := c.heldOf(q)
	sameAddon := func(charge AddonCharge) bool { return charge.Addon == q.Addon.Code }
	if h != nil && h.holding().Attempt != "" || h == nil && slices.ContainsFunc(c.Buying, sameAddon) {
		return Request{}, fault.New(fault.Conflict, "A charge to the saved card is still being confirmed; try again in a few minutes.")
	}
	r := c.newRequest(q, store)
	r.Provider, r.Customer, r.Card = c.Wallet.Provider, c.Wallet.Customer, c.Wallet.Card
	if reserved := money.Min(q.Credit, c.freeCredit()); h != nil {
		h.holding().Attempt, h.holding().Reserved = r.ID, reserved
	} else {
		c.Buying = append(c.Buying, AddonCharge{q.Addon.Code, r.ID, reserved})
	}
	return c.putRequest(r), nil
}

func (c *Change) releaseAttempt(r Request) {
	c.Buying = slices.DeleteFunc(c.Buying, func(charge AddonCharge) bool { return charge.Attempt == r.ID })
	for _, h := range c.allHeld() {
		if t := h.holding(); t.Attempt == r.ID {
			t.dropAttempt()
		}
	}
}

// Attempts lists the card charges whose outcome is not known yet.
func (s Subscription) Attempts() []ident.RequestID {
	all := []ident.RequestID{s.Attempt}
	for _, a := range s.Addons {
		all = append(all, a.Attempt)
	}
	for _, charge := range s.Buying {
		all = append(all, charge.Attempt)
	}
	return slices.DeleteFunc(all, func(id ident.RequestID) bool { return id == "" })
}

// ChargeNotFound decides on a charge that the gateway does not have. Once its sender has had its time,
// a renewal that is still owed is to be sent again, under its key; any other charge is abandoned.
func (c *Change) ChargeNotFound(r Request, reason string) (_ Request, resend bool) {
	if !c.reached(r.NextPollAt) {
		return r, false
	}
	if c.dunningOf(r) == nil || !slices.Contains(c.Attempts(), r.ID) || c.Wallet.Card != r.Card {
		return c.Abandon(r, reason), false
	}
	r.NextPollAt = period.Latest(c.nextPoll(r, payment.Open), c.at.Add(lease))
	return c.putRequest(r), true
}

// ChargeNotSent closes an attempt that certainly took nothing. A renewal is tried again a little later.
func (c *Change) ChargeNotSent(r Request, reason string) Request {
	const pause = 15 * time.Minute
	if r.Status != RequestPending {
		return r
	}
	r = c.Abandon(r, reason)
	if owed := c.dunningOf(r); owed != nil {
		owed.ChargeAt = c.at.Add(pause)
	}
	r.NextPollAt = time.Time{}
	return c.putRequest(r)
}

// ResolveCharge takes an admin's word for a charge that the gateway cannot confirm. The gateway is asked
// again a day later, and on any webhook, and its word then counts either way.
func (c *Change) ResolveCharge(r Request, outcome payment.State, pricing PricingContext) (Request, error) {
	switch {
	case outcome == payment.Succeeded && r.Applied(), outcome == payment.Failed && r.Status == RequestFailed:
		return r, nil
	case !r.Unresolved:
		return r, fault.New(fault.Conflict, "The request is %s; only a charge that the gateway has not confirmed within an hour can be resolved.", r.Status)
	}
	r = c.ApplyResult(r, payment.Result{State: outcome, Amount: r.Quote.Amount, Reason: "not_charged"}, pricing)
	r.OnAdminsWord, r.NextPollAt = r.Applied(), c.at.Add(period.Day)
	if owed := c.dunningOf(r); owed != nil && !r.Applied() {
		owed.GivenUp = r.ID
	}
	return c.putRequest(r), nil
}

// ConfirmCharge takes what the gateway says of a charge that was applied on an admin's word. If it
// was never made, the caller must apply the reversal that is returned.
func (c *Change) ConfirmCharge(r Request, p Payment, result payment.Result) (Request, []payment.Refund) {
	var reversals []payment.Refund
	switch {
	case !r.OnAdminsWord:
		return r, nil
	case result.State == payment.Succeeded:
		p.GatewayID, r.OnAdminsWord = result.ID, false
		c.putPayment(p)
	case result.State == payment.Failed:
		r.OnAdminsWord = false
		reversals = []payment.Refund{{ID: "not_charged", Reason: "not_charged", State: payment.Succeeded, Dispute: true, Amount: p.Amount}}
	case !c.reached(r.NextPollAt):
		return r, nil
	}
	r.NextPollAt = time.Time{}
	return c.putRequest(r), reversals
}
