package subscription

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// RequestStatus is where an upgrade request stands. Failed can still become either of the last two.
type RequestStatus string

// The statuses of a request.
const (
	RequestPending   RequestStatus = "pending_payment"
	RequestFailed    RequestStatus = "failed"
	RequestActivated RequestStatus = "activated"
	RequestCredited  RequestStatus = "credited"
)

const (
	// RequestLifetime is how long a hosted page is offered for.
	RequestLifetime = time.Hour
	// lease is how long a call to a gateway is left alone, as it may still be under way.
	lease = 2 * time.Minute
)

// Request is an upgrade request: a quote, fixed and stored before any gateway is called.
// A charge to a saved card is one too, so that all money arrives by one path.
type Request struct {
	ID           ident.RequestID      `json:"id"`
	Account      ident.Account        `json:"account"`
	Module       catalog.ModuleCode   `json:"module"`
	Subscription ident.SubscriptionID `json:"subscription"`
	Store        ident.StoreID        `json:"store,omitempty"`
	Status       RequestStatus        `json:"status"`
	Quote        Quote                `json:"quote"`

	Provider catalog.Provider   `json:"provider,omitempty"`
	Customer payment.CustomerID `json:"customer,omitempty"`
	Session  payment.SessionID  `json:"session,omitempty"`
	URL      string             `json:"url,omitempty"`
	// Card is set for a charge; Automatic, for a charge that the sweep began.
	Card      payment.CardID `json:"card,omitempty"`
	Automatic bool           `json:"automatic,omitempty"`
	// Resumes means that the subscription was canceled before the request was made.
	Resumes bool `json:"resumes,omitempty"`
	// Cardless means that the plan had no card then.
	Cardless bool `json:"cardless,omitempty"`
	// Quiet carries an admin's wish for no email over to the payment.
	Quiet bool `json:"quiet,omitempty"`

	CreatedAt time.Time `json:"created_at"`
	ExpiresAt time.Time `json:"expires_at"`
	// NextPollAt is when the sweep next asks the gateway; zero once there is nothing left to learn.
	NextPollAt    time.Time       `json:"next_look,omitzero"`
	PaidAt        time.Time       `json:"paid_at,omitzero"`
	Payment       ident.PaymentID `json:"payment,omitempty"`
	Addon         ident.AddonID   `json:"addon,omitempty"`
	FailureReason string          `json:"failure_reason,omitempty"`
	// Mismatched means that the gateway took something other than the quote, which a person must look at.
	Mismatched bool `json:"mismatched,omitempty"`
	// Unresolved means that the gateway cannot say whether a charge was made, so an admin must.
	Unresolved bool `json:"unresolved,omitempty"`
	// RaisedAt is when admins were last told so.
	RaisedAt time.Time `json:"raised_at,omitzero"`
	// OnAdminsWord means that it was applied, and the gateway has yet to agree.
	OnAdminsWord bool `json:"on_admins_word,omitempty"`
	// CardUnread means that it was applied before the card that it saved could be read. Replaces is the card of then.
	CardUnread bool           `json:"card_unread,omitempty"`
	Replaces   payment.CardID `json:"replaces,omitempty"`
}

// Applied reports whether the request's money has taken effect, which happens once.
func (r Request) Applied() bool { return r.Status == RequestActivated || r.Status == RequestCredited }

// NeedsGateway is false for a purchase that costs nothing.
func (q Quote) NeedsGateway() bool { return q.Kind == KindPaymentMethod || q.Amount.IsPositive() }

// QuoteCard is the quote of a page that only saves a card.
func (c *Change) QuoteCard(pricing PricingContext) Quote {
	return Quote{Kind: KindPaymentMethod, Amount: c.catalog.Money("0"), Limits: pricing.Limits}
}

// CreatePageRequest stores a quote to be paid on a hosted page. One that costs nothing takes effect at once.
func (c *Change) CreatePageRequest(q Quote, store ident.StoreID, provider catalog.Provider, pricing PricingContext) Request {
	r := c.newRequest(q, store)
	if !q.NeedsGateway() {
		return c.ApplyResult(r, payment.Result{State: payment.Succeeded, Amount: q.Amount}, pricing)
	}
	r.Provider = provider
	return c.putRequest(r)
}

func (c *Change) newRequest(q Quote, store ident.StoreID) Request {
	id := ident.RequestID(c.env.NewID("upr"))
	c.Created = append(c.Created, id)
	return Request{
		ID: id, Account: c.Account, Module: c.Module, Subscription: c.ID,
		Store: store, Status: RequestPending, Quote: q, Resumes: c.Status == Canceled, Cardless: !c.HasCard(), Quiet: c.env.Quiet,
		CreatedAt: c.at, ExpiresAt: c.at.Add(RequestLifetime), NextPollAt: c.at.Add(lease),
	}
}

// RecordPage records the page that the gateway made. Only now does a first purchase show as pending,
// so that a gateway that is down changes no subscription.
func (c *Change) RecordPage(r Request, customer payment.CustomerID, session payment.Session) Request {
	r.Customer, r.Session, r.URL, r.NextPollAt = customer, session.ID, session.URL, c.at
	r.Status, r.FailureReason = RequestPending, ""
	if r.Quote.Kind == KindPlan && (c.Status == None || c.Status == PendingPayment) {
		c.Status, c.Pending = PendingPayment, Pending{Choice: r.Quote.Choice, Request: r.ID, ExpiresAt: r.ExpiresAt}
		c.emit(Event{Type: StatusChanged, Request: r.ID})
	}
	return c.putRequest(r)
}

// Abandon fails a request that never reached its gateway. A charge is looked for once more, a day later.
func (c *Change) Abandon(r Request, reason string) Request {
	if r.Applied() {
		return r
	}
	r.NextPollAt = time.Time{}
	if r.Status == RequestPending {
		r = c.fail(r, reason)
		if r.Card != "" {
			r.NextPollAt = c.at.Add(period.Day)
		}
		if owed := c.dunningOf(r); owed != nil {
			owed.ChargeAt = c.at
		}
		c.reviewAddons()
	}
	return c.putRequest(r)
}

func (c *Change) fail(r Request, reason string) Request {
	r.Status, r.FailureReason, r.Unresolved = RequestFailed, reason, false
	c.releaseAttempt(r)
	if c.Pending.Request == r.ID {
		c.abandonPurchase()
	}
	return r
}

// nextPoll backs off as the request ages: until it expires, then once a day later. An outcome
// that is on its way is waited for however long it takes.
func (c *Change) nextPoll(r Request, state payment.State) time.Time {
	wait := min(max(c.at.Sub(r.CreatedAt)/2, time.Minute), 6*time.Hour).Truncate(time.Second)
	switch lastLook := r.ExpiresAt.Add(period.Day); {
	case state == payment.Processing || r.Card != "" && r.Status == RequestPending:
		return c.at.Add(wait)
	case r.Card != "" || c.reached(lastLook):
		return time.Time{}
	case c.reached(r.ExpiresAt):
		return lastLook
	default:
		return period.Earliest(c.at.Add(wait), r.ExpiresAt)
	}
}

func (c *Change) putRequest(r Request) Request {
	c.Requests = append(slices.DeleteFunc(c.Requests, func(old Request) bool { return old.ID == r.ID }), r)
	return r
}
