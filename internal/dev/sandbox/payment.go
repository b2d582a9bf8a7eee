package sandbox

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// Outcome is how a payer's attempt ends.
type Outcome string

// The outcomes.
const (
	Success Outcome = "success"
	Failure Outcome = "failure"
	// Delayed is a bank debit at Stripe, which a later Success or Failure resolves.
	Delayed Outcome = "delayed"
)

// Misreport is a way for a lookup to disagree with a webhook that says paid.
type Misreport string

// The misreports.
const (
	Truthful      Misreport = ""
	SmallerAmount Misreport = "smaller_amount"
	OtherCurrency Misreport = "other_currency"
	NotPaid       Misreport = "not_paid"
)

// Charge is money that moved for a request.
type Charge struct {
	Provider catalog.Provider
	Request  ident.RequestID
	Amount   money.Money
}

// payment is a hosted page, or a charge of a saved card, which has no url.
type payment struct {
	provider    catalog.Provider
	id          string
	request     ident.RequestID
	amount      money.Money
	description string

	url, returnURL, webhookURL string
	created, expires           time.Time

	// outcome is empty until the first attempt, and stays Success once it is.
	outcome       Outcome
	misreport     Misreport
	refunds       []*refund
	notifications []Notification
}

func (p *payment) expired() bool {
	return (p.outcome == "" || p.outcome == Failure) && !p.expires.IsZero() && !time.Now().Before(p.expires)
}

// reported is what a lookup says.
func (p *payment) reported() (Outcome, money.Money) {
	switch p.misreport {
	case NotPaid:
		return "", p.amount
	case SmallerAmount:
		return p.outcome, p.amount.Share(1, 2)
	case OtherCurrency:
		other := money.Currency("USD")
		if p.amount.Currency() == other {
			other = "EUR"
		}
		if sameFigure, err := money.Parse(p.amount.Decimal(), other); err == nil {
			return p.outcome, sameFigure
		}
		return p.outcome, money.FromMinor(p.amount.Minor(), other)
	default:
		return p.outcome, p.amount
	}
}

// find returns the newest payment that matches, or nil.
func (g *Gateways) find(match func(*payment) bool) *payment {
	for _, p := range slices.Backward(g.payments) {
		if match(p) {
			return p
		}
	}
	return nil
}

func (g *Gateways) byID(provider catalog.Provider, id string) *payment {
	return g.find(func(p *payment) bool { return p.provider == provider && p.id == id })
}

func at(paymentURL string) func(*payment) bool {
	return func(p *payment) bool { return p.url != "" && p.url == paymentURL }
}

func paidFor(request ident.RequestID) func(*payment) bool {
	return func(p *payment) bool { return p.request == request && p.outcome == Success }
}

// with runs change under the lock on the payment that matches.
func (g *Gateways) with(match func(*payment) bool, change func(*payment) error) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	p := g.find(match)
	if p == nil {
		return ErrUnknownPayment
	}
	return change(p)
}

// conclude takes the money on a first success. Nothing undoes one.
func (g *Gateways) conclude(p *payment, outcome Outcome) {
	if p.outcome == Success {
		return
	}
	p.outcome = outcome
	if outcome == Success && p.amount.IsPositive() {
		g.charges = append(g.charges, Charge{p.provider, p.request, p.amount})
	}
}

// Pay acts as the payer, then sends the resulting webhook that many times and returns the statuses
// that it got. It can be repeated: success can follow failure, money is taken once, and a failure
// after success is only a late webhook.
func (g *Gateways) Pay(ctx context.Context, paymentURL string, outcome Outcome, webhooks int) ([]int, error) {
	var notification Notification
	err := g.with(at(paymentURL), func(p *payment) error {
		if outcome != Success && outcome != Failure && (outcome != Delayed || p.provider != Stripe) {
			return fmt.Errorf("%w: %.40q at %s", ErrUnknownOutcome, outcome, p.provider)
		}
		if p.expired() {
			return ErrClosed
		}
		notification = g.fakes[p.provider].attempted(p, outcome)
		g.conclude(p, outcome)
		p.notifications = append(p.notifications, notification)
		return nil
	})
	if err != nil {
		return nil, err
	}
	statuses := []int{}
	for range webhooks {
		status, err := notification.Send(ctx)
		if err != nil {
			return statuses, err
		}
		statuses = append(statuses, status)
	}
	return statuses, nil
}

// Expire closes an unpaid page now, with no webhook. QiCard reports it as canceled.
func (g *Gateways) Expire(paymentURL string) error {
	return g.with(at(paymentURL), func(p *payment) error {
		p.expires = time.Now()
		return nil
	})
}

// Misreport changes what lookups say about a page, until it is set to Truthful.
func (g *Gateways) Misreport(paymentURL string, how Misreport) error {
	return g.with(at(paymentURL), func(p *payment) error {
		p.misreport = how
		return nil
	})
}

// Charges lists the money taken, oldest first.
func (g *Gateways) Charges() []Charge {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.Clone(g.charges)
}

// Page is a hosted page that waits for its payer.
type Page struct {
	Provider catalog.Provider
	Request  ident.RequestID
	Amount   money.Money
	URL      string
}

// OpenPages lists the pages that are neither paid nor expired, oldest first.
func (g *Gateways) OpenPages() []Page {
	g.mu.Lock()
	defer g.mu.Unlock()
	var pages []Page
	for _, p := range g.payments {
		if p.url != "" && p.outcome != Success && !p.expired() {
			pages = append(pages, Page{p.provider, p.request, p.amount, p.url})
		}
	}
	return pages
}
