package gatewaytest

import (
	"reflect"
	"slices"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// Wallet is the suite for an adapter that is a payment.Wallet and a HostedWallet.
func Wallet(t *testing.T, provider catalog.Provider, price money.Money) {
	t.Helper()
	run(t, provider, price, map[string]story{
		"a card is saved without a payment":    savedCard,
		"the right card is chosen":             chosenCard,
		"a request is charged once":            chargedOnce,
		"declines say whether to try again":    declines,
		"a charge with a lost reply is found":  lostCharge,
		"a charge can take days":               slowCharge,
		"a removed card is not charged at all": removedCard,
	})
}

// Reverser is the suite for an adapter that is a payment.Reverser.
func Reverser(t *testing.T, provider catalog.Provider, price money.Money) {
	t.Helper()
	run(t, provider, price, map[string]story{
		"refunds are listed whoever made them": listedRefunds,
		"a refund can fail after succeeding":   lateRefundFailure,
		"disputes follow the money":            disputes,
	})
}

// as fails the test if the adapter is not an I.
func as[I any](r *Rig) I {
	r.t.Helper()
	adapter, ok := r.Gateway.(I)
	if !ok {
		r.t.Fatalf("%s is not a %s", r.Provider, reflect.TypeFor[I]())
	}
	return adapter
}

// HostedWallet returns the adapter as a payment.HostedWallet.
func (r *Rig) HostedWallet() payment.HostedWallet { return as[payment.HostedWallet](r) }

// Wallet returns the adapter as a payment.Wallet.
func (r *Rig) Wallet() payment.Wallet { return as[payment.Wallet](r) }

// ChargeOf describes a new charge of Price to the customer of a page.
func (r *Rig) ChargeOf(page Page, card payment.Card) payment.Charge {
	return payment.Charge{Request: ident.RequestID(ident.New("req")), Customer: page.Customer, Card: card.ID, Amount: r.Price, Description: "Renewal"}
}

// Charge charges a saved card.
func (r *Rig) Charge(charge payment.Charge) payment.Result {
	r.t.Helper()
	result, err := r.Wallet().Charge(r.t.Context(), charge)
	r.Must(err)
	return result
}

func (r *Rig) findCharge(charge payment.Charge) payment.Result {
	r.t.Helper()
	result, err := r.Wallet().FindCharge(r.t.Context(), charge.Customer, charge.Request)
	r.Must(err)
	return result
}

func (r *Rig) card(page Page, known payment.CardID) payment.Card {
	r.t.Helper()
	card, err := r.Wallet().Card(r.t.Context(), page.Customer, known)
	r.Must(err)
	return card
}

// setUp opens a page that only saves a card, for a new customer unless one is given.
func (r *Rig) setUp(customer payment.CustomerID) Page {
	checkout := r.Checkout()
	checkout.Amount = money.FromMinor(0, r.Price.Currency())
	if customer != "" {
		checkout.Customer = customer
	}
	return r.Open(checkout)
}

func savedCard(t *testing.T, r *Rig) {
	page := r.setUp("")
	Equal(t, "a new page", r.Lookup(page).State, payment.Open)
	Equal(t, "after a decline", r.Pay(page, sandbox.Failure).State, payment.Failed)
	Equal(t, "the card so far", r.card(page, ""), payment.Card{})
	saved := r.Pay(page, sandbox.Success)
	Equal(t, "the state", saved.State, payment.Succeeded)
	Equal(t, "the card", saved.Card, payment.Card{ID: r.card(page, "").ID, Brand: "visa", Last4: "4242"})
	Equal(t, "charges", len(r.Sandbox.Charges()), 0)
	Equal(t, "a later charge", r.Charge(r.ChargeOf(page, saved.Card)).State, payment.Succeeded)
}

func chosenCard(t *testing.T, r *Rig) {
	page, first := r.Paid()
	newest := r.Pay(r.setUp(page.Customer), sandbox.Success).Card
	Equal(t, "with none known", r.card(page, ""), newest)
	Equal(t, "with one that is gone", r.card(page, "gone"), newest)
	Equal(t, "with one known", r.card(page, first.Card.ID), first.Card)
	r.Must(r.HostedWallet().SetDefaultCard(t.Context(), page.Customer, first.Card.ID))
	Equal(t, "with a default", r.card(page, newest.ID), first.Card)

	r.Must(r.Sandbox.ChangeCard(t.Context(), page.Request))
	expectHints(t, r, payment.WebhookHint{Customer: page.Customer})
	Equal(t, "an old card is still chosen", slices.Contains([]payment.Card{{}, first.Card, newest}, r.card(page, first.Card.ID)), false)
}

func removedCard(t *testing.T, r *Rig) {
	page, result := r.Paid()
	r.Must(r.Sandbox.RemoveCard(t.Context(), page.Request))
	expectHints(t, r, payment.WebhookHint{Customer: page.Customer})
	Equal(t, "the card", r.card(page, result.Card.ID), payment.Card{})
	Equal(t, "the page's card", r.Lookup(page).Card, payment.Card{})
	for _, card := range []payment.Card{result.Card, {}} {
		refused := r.Charge(r.ChargeOf(page, card))
		Equal(t, "a final failure", refused.State == payment.Failed && refused.Final, true)
	}
}

func chargedOnce(t *testing.T, r *Rig) {
	page, first := r.Paid()
	charge := r.ChargeOf(page, first.Card)
	expectError(t, "finding it beforehand", second(r.Wallet().FindCharge(t.Context(), charge.Customer, charge.Request)), payment.ErrNotFound)
	result := r.Charge(charge)
	Equal(t, "the payment", result, payment.Result{ID: result.ID, State: payment.Succeeded, Amount: r.Price, Card: first.Card})
	r.Sandbox.ForgetIdempotencyKeys()
	Equal(t, "its repeat a day later", r.Charge(charge), result)
	Equal(t, "what is found", r.findCharge(charge), result)
	Equal(t, "the money taken", sum(r.Sandbox.Charges()), r.Price.Times(2))
}

func declines(t *testing.T, r *Rig) {
	page, first := r.Paid()
	for outcome, want := range map[sandbox.CardOutcome]payment.Result{
		sandbox.CardDeclined:               {Reason: "insufficient_funds"},
		sandbox.CardStolen:                 {Reason: "card_declined", Final: true},
		sandbox.CardDoNotTryAgain:          {Reason: "generic_decline", Final: true},
		sandbox.CardAuthenticationRequired: {Reason: "authentication_required", Final: true, NeedsPayer: true},
	} {
		r.Must(r.Sandbox.SetCardOutcome(outcome))
		charge := r.ChargeOf(page, first.Card)
		got := r.Charge(charge)
		want.ID, want.State = got.ID, payment.Failed
		Equal(t, string(outcome), got, want)
		Equal(t, string(outcome)+" found again", r.findCharge(charge), want)
	}
	Equal(t, "the money taken", sum(r.Sandbox.Charges()), r.Price)
}

func lostCharge(t *testing.T, r *Rig) {
	page, first := r.Paid()
	charge := r.ChargeOf(page, first.Card)
	r.Must(r.Sandbox.SetCardOutcome(sandbox.CardTimeoutAfterCharge))
	expectError(t, "the charge", second(r.Wallet().Charge(t.Context(), charge)), nil)
	Equal(t, "webhooks", len(r.Hints()), 0)
	Equal(t, "what is found", r.findCharge(charge).State, payment.Succeeded)
	Equal(t, "its repeat", r.Charge(charge).State, payment.Succeeded)
	Equal(t, "the money taken", sum(r.Sandbox.Charges()), r.Price.Times(2))
}

func slowCharge(t *testing.T, r *Rig) {
	page, first := r.Paid()
	r.Must(r.Sandbox.SetCardOutcome(sandbox.CardProcessing))
	for outcome, want := range map[sandbox.Outcome]payment.State{sandbox.Success: payment.Succeeded, sandbox.Failure: payment.Failed} {
		charge := r.ChargeOf(page, first.Card)
		Equal(t, "at first", r.Charge(charge).State, payment.Processing)
		r.Must(r.Sandbox.SettleCharge(t.Context(), charge.Request, outcome))
		expectHints(t, r, payment.WebhookHint{Request: charge.Request})
		Equal(t, "in the end", r.findCharge(charge).State, want)
	}
}

// expectReversals ignores the ids, which the gateway chooses.
func expectReversals(t *testing.T, r *Rig, page Page, result payment.Result, want ...payment.Refund) {
	t.Helper()
	got, err := as[payment.Reverser](r).Reversals(t.Context(), page.Request, result.ID)
	r.Must(err)
	if !slices.EqualFunc(got, want, func(g, w payment.Refund) bool { w.ID = g.ID; return g == w && g.ID != "" }) {
		t.Errorf("the reversals are %+v, want %+v", got, want)
	}
}

func listedRefunds(t *testing.T, r *Rig) {
	page, result := r.Paid()
	expectReversals(t, r, page, result)
	ours := r.Refund(Order(page, result, r.Price.Share(1, 4)))
	r.Must(r.Sandbox.RefundInDashboard(t.Context(), page.Request, r.Price.Share(1, 2)))
	expectHints(t, r, payment.WebhookHint{Request: page.Request, Reversal: true})
	expectReversals(t, r, page, result, ours, payment.Refund{State: payment.Succeeded, Amount: r.Price.Share(1, 2)})
}

func lateRefundFailure(t *testing.T, r *Rig) {
	page, result := r.Paid()
	order := Order(page, result, r.Price)
	Equal(t, "at first", r.Refund(order).State, payment.Succeeded)
	r.Must(r.Sandbox.SettleRefunds(t.Context(), sandbox.RefundFailed))
	expectHints(t, r, payment.WebhookHint{Request: page.Request, Reversal: true})
	failed := r.Refund(order)
	Equal(t, "in the end", failed.State, payment.Failed)
	expectReversals(t, r, page, result, failed)
	Equal(t, "refunds made", len(r.Sandbox.Refunds()), 0)
}

func disputes(t *testing.T, r *Rig) {
	for won, end := range map[bool]payment.State{true: payment.Failed, false: payment.Succeeded} {
		page, result := r.Paid()
		r.Must(r.Sandbox.Inquire(t.Context(), page.Request))
		expectReversals(t, r, page, result)
		r.Must(r.Sandbox.Dispute(t.Context(), page.Request))
		dispute := payment.Refund{Dispute: true, State: payment.Succeeded, Amount: r.Price, Reason: "fraudulent"}
		expectReversals(t, r, page, result, dispute)
		Equal(t, "a refund meanwhile", r.Refund(Order(page, result, r.Price)).State, payment.Failed)
		r.Must(r.Sandbox.CloseDispute(t.Context(), page.Request, won))
		dispute.State = end
		expectReversals(t, r, page, result, dispute)
		expectHints(t, r, payment.WebhookHint{Request: page.Request, Reversal: true})
	}
	Equal(t, "the money lost", sum(r.Sandbox.Refunds()), r.Price)
}
