package subscription

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// Wallet is where the account's card is kept. The customer stays when the card is removed.
type Wallet struct {
	Provider catalog.Provider   `json:"provider"`
	Customer payment.CustomerID `json:"customer"`
	Card     payment.CardID     `json:"card,omitempty"`
	Brand    string             `json:"brand,omitempty"`
	Last4    string             `json:"last4,omitempty"`
	// AddonsOnly marks a card that was saved by paying for an add-on. The plan is not charged to it.
	AddonsOnly bool `json:"addons_only,omitempty"`
}

// HasCard reports whether there is a saved card to charge for the plan.
func (s Subscription) HasCard() bool { return s.HasAnyCard() && !s.Wallet.AddonsOnly }

// HasAnyCard reports whether there is one to charge for add-ons.
func (s Subscription) HasAnyCard() bool { return s.Wallet.Card != "" }

// ReplaceCard takes over the card that the gateway now has, or with the zero Card removes it.
func (c *Change) ReplaceCard(card payment.Card) {
	c.setWallet(c.Wallet.Provider, c.Wallet.Customer, card, c.Wallet.AddonsOnly)
}

// saveCard keeps the card that a page was paid with. An add-on's never becomes or replaces the plan's,
// even if the gateway's word of a new card came first.
func (c *Change) saveCard(r Request, card payment.Card) {
	forAddon := r.Quote.Kind == KindAddon
	if !forAddon || !c.HasCard() || r.Cardless && c.Wallet.Card == card.ID {
		c.setWallet(r.Provider, r.Customer, card, forAddon)
	}
}

// SaveLateCard takes the card of a page that was applied without it, unless the account's has changed
// since. One that stays unread is asked for during a day.
func (c *Change) SaveLateCard(r Request, result payment.Result) Request {
	switch {
	case !r.CardUnread || result.CardUnread && !c.reached(r.NextPollAt):
		return r
	case result.CardUnread && c.at.Before(r.PaidAt.Add(period.Day)):
		r.NextPollAt = c.nextPoll(r, payment.Processing)
		return c.putRequest(r)
	case result.Card.ID != "" && c.Wallet.Card == r.Replaces && !c.Revoked:
		c.saveCard(r, result.Card)
	}
	r.CardUnread, r.Replaces, r.NextPollAt = false, "", time.Time{}
	return c.putRequest(r)
}

// setWallet has a new card tried at once on whatever is in grace.
func (c *Change) setWallet(provider catalog.Provider, customer payment.CustomerID, card payment.Card, addonsOnly bool) {
	before := c.Wallet
	c.Wallet = Wallet{provider, customer, card.ID, card.Brand, card.Last4, addonsOnly && card.ID != ""}
	if before.Card == card.ID && before.AddonsOnly == c.Wallet.AddonsOnly {
		return
	}
	c.emit(Event{Type: CardChanged})
	for _, h := range c.allHeld() {
		switch t := h.holding(); {
		case t == nil || !t.Term.Unpaid && t.Renewal.ChargeAt.IsZero():
		case h.hasCard():
			t.Renewal.ChargeAt = c.at
		default:
			if t.Renewal.ChargeAt = (time.Time{}); t.Term.Unpaid && t.Attempt == "" {
				c.endUnpaidPeriod(h)
			}
		}
	}
	c.reviewAddons()
}
