package search

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/checks/accountant"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// till is a gateway's own account of things. As with rows, a copy of it is a fork.
type till struct {
	sales []sale
	// cards is what becomes of a charge to a saved card.
	cards payment.State
	// slowRefunds leaves each refund under way until a command ends it.
	slowRefunds  bool
	defaultCard  payment.Card
	cardsRemoved bool
	kept         money.Money
}

// sale is a page or a charge. Its ids are all that of its request.
type sale struct {
	request   ident.RequestID
	result    payment.Result
	reversals []payment.Refund
}

var errAmountRefused = errors.New("the gateway cannot take the amount")

// gateway is a stack's payment gateway, which keeps cards and has disputes.
type gateway struct{ *stack }

// byLink hides all of a gateway but its pages.
type byLink struct{ payment.Gateway }

func (g gateway) Gateway(context.Context, catalog.Provider) (payment.Gateway, error) {
	if g.world.ByLink {
		return byLink{g}, nil
	}
	return g, nil
}

func (t *till) sale(request ident.RequestID) (sale, bool) {
	if i := slices.IndexFunc(t.sales, func(s sale) bool { return s.request == request }); i >= 0 {
		return t.sales[i], true
	}
	return sale{}, false
}

func (t *till) put(s sale) {
	t.sales = with(t.sales, s, func(old sale) bool { return old.request == s.request })
}

// conclude gives a sale its outcome, and moves the money.
func (t *till) conclude(s sale, state payment.State) payment.Result {
	if s.result.State = state; state == payment.Succeeded {
		t.kept = t.kept.Add(s.result.Amount)
	}
	t.put(s)
	return s.result
}

// reverse adds a reversal to a sale, or ends one that was under way.
func (t *till) reverse(s sale, refund payment.Refund) {
	s.reversals = with(s.reversals, refund, func(old payment.Refund) bool { return old.ID == refund.ID && old.State == payment.Processing })
	if t.put(s); refund.State == payment.Succeeded {
		t.kept = t.kept.Sub(refund.Amount)
	}
}

// refunding adds up the refunds that are under way.
func (t *till) refunding() (sum money.Money) {
	for _, s := range t.sales {
		for _, refund := range s.reversals {
			if refund.State == payment.Processing {
				sum = sum.Add(refund.Amount)
			}
		}
	}
	return sum
}

func (s sale) unreversed() money.Money {
	left := s.result.Amount
	for _, refund := range s.reversals {
		if refund.State != payment.Failed || refund.Dispute {
			left = left.Sub(refund.Amount)
		}
	}
	return left
}

func (g gateway) begin(request ident.RequestID, amount money.Money, state payment.State) (payment.Result, error) {
	if g.world.Tamper.Charge != nil {
		amount = g.world.Tamper.Charge(amount)
	}
	if limits := g.world.limits(); amount.Minor()%limits.Step != 0 || amount.IsPositive() && amount.Minor() < limits.Minimum {
		return payment.Result{}, fmt.Errorf("%w: %s", errAmountRefused, amount)
	}
	g.journal.charges = append(g.journal.charges, accountant.Charge{Request: request, Amount: amount.Decimal()})
	return g.till.conclude(sale{request: request, result: payment.Result{ID: payment.GatewayID(request), Amount: amount}}, state), nil
}

func (g gateway) Open(_ context.Context, checkout payment.Checkout) (payment.Session, error) {
	_, err := g.begin(checkout.Request, checkout.Amount, payment.Open)
	return payment.Session{ID: payment.SessionID(checkout.Request), URL: "https://pay.example"}, err
}

func (g gateway) Charge(_ context.Context, charge payment.Charge) (payment.Result, error) {
	if s, made := g.till.sale(charge.Request); made {
		return s.result, nil
	}
	outcome := g.till.cards
	if g.till.cardsRemoved {
		outcome = payment.Failed
	}
	result, err := g.begin(charge.Request, charge.Amount, outcome)
	g.journal.refusedAmount = errors.Join(g.journal.refusedAmount, err)
	return result, err
}

func (g gateway) Lookup(_ context.Context, request ident.RequestID, _ payment.SessionID) (payment.Result, error) {
	if s, made := g.till.sale(request); made {
		return s.result, nil
	}
	return payment.Result{}, payment.ErrNotFound
}

func (g gateway) FindCharge(ctx context.Context, _ payment.CustomerID, request ident.RequestID) (payment.Result, error) {
	return g.Lookup(ctx, request, "")
}

// Verify takes a body that is the id of a request, or with none tells of a change of cards.
func (g gateway) Verify(_ context.Context, _ payment.Header, body []byte) (payment.WebhookHint, error) {
	if len(body) == 0 {
		return payment.WebhookHint{Customer: customer}, nil
	}
	s, _ := g.till.sale(ident.RequestID(body))
	return payment.WebhookHint{Request: s.request, Reversal: len(s.reversals) > 0}, nil
}

func (g gateway) Refund(_ context.Context, order payment.RefundOrder) (payment.Refund, error) {
	s, _ := g.till.sale(order.Request)
	if i := slices.IndexFunc(s.reversals, func(r payment.Refund) bool { return r.Order == order.ID }); i >= 0 {
		return s.reversals[i], nil
	}
	refund := payment.Refund{ID: payment.RefundID(order.ID), Order: order.ID, State: payment.Succeeded, Amount: order.Amount}
	if g.till.slowRefunds {
		refund.State = payment.Processing
	}
	g.till.reverse(s, refund)
	return refund, nil
}

func (g gateway) Reversals(_ context.Context, _ ident.RequestID, id payment.GatewayID) ([]payment.Refund, error) {
	s, _ := g.till.sale(ident.RequestID(id))
	return s.reversals, nil
}

func (g gateway) Limits(currency money.Currency) payment.Limits {
	limits := g.world.limits()
	return payment.Limits{Minimum: money.FromMinor(limits.Minimum, currency), Step: money.FromMinor(limits.Step, currency)}
}

func (gateway) NewCustomer(context.Context, ident.Account, payment.Payer, payment.CustomerID) (payment.CustomerID, error) {
	return customer, nil
}

func (g gateway) Card(_ context.Context, _ payment.CustomerID, known payment.CardID) (payment.Card, error) {
	if g.till.defaultCard.ID == "" && !g.till.cardsRemoved {
		return cardOf(known), nil
	}
	return g.till.defaultCard, nil
}

func (g gateway) SetDefaultCard(_ context.Context, _ payment.CustomerID, card payment.CardID) error {
	g.till.defaultCard = cardOf(card)
	return nil
}

func (gateway) Portal(context.Context, payment.CustomerID, string) (string, error) { return "", nil }

const customer payment.CustomerID = "customer"

// The payer pays for add-ons with one card, and for all else with another.
const (
	planCard  payment.CardID = "1111"
	addonCard payment.CardID = "2222"
)

func cardOf(id payment.CardID) payment.Card { return payment.Card{ID: id, Last4: string(id)} }
