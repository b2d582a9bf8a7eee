package gatewaytest

import (
	"bytes"
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

type story func(*testing.T, *Rig)

func run(t *testing.T, provider catalog.Provider, price money.Money, stories map[string]story) {
	t.Helper()
	for name, tell := range stories {
		t.Run(name, func(t *testing.T) { tell(t, New(t, provider, price)) })
	}
}

// Gateway is the suite that every adapter must pass. A quarter of price must be a valid refund.
func Gateway(t *testing.T, provider catalog.Provider, price money.Money) {
	t.Helper()
	run(t, provider, price, map[string]story{
		"a page is paid once":                  paidOnce,
		"success follows failure and stays":    successAfterFailure,
		"a closed page has failed":             closedPage,
		"a lookup outranks a webhook":          misreported,
		"an unknown or foreign page":           unknownPayments,
		"forged webhooks are refused":          forgeries,
		"refunds add up and never repeat":      refundsAddUp,
		"a refund survives a lost reply":       lostRefund,
		"a refund can be pending or refused":   slowAndRefusedRefunds,
		"a faulty gateway gives plain errors":  faults,
		"nonsense gives plain errors":          badReplies,
		"a page must have an http(s) location": unsafePage,
	})
}

func paidOnce(t *testing.T, r *Rig) {
	page := r.Open(r.Checkout())
	Equal(t, "a new page", r.Lookup(page).State, payment.Open)
	for range 2 {
		statuses, err := r.Sandbox.Pay(t.Context(), page.URL, sandbox.Success, 2)
		r.Must(err)
		Equal(t, "two webhooks accepted", slices.Equal(statuses, []int{http.StatusOK, http.StatusOK}), true)
		expectHints(t, r, payment.WebhookHint{Request: page.Request})
	}
	result := r.Lookup(page)
	Equal(t, "the state", result.State, payment.Succeeded)
	Equal(t, "the amount", result.Amount, r.Price)
	Equal(t, "the money taken", sum(r.Sandbox.Charges()), r.Price)
	Equal(t, "the price is below the minimum", r.Price.Less(r.Gateway.Limits(r.Price.Currency()).Minimum), false)
}

func expectHints(t *testing.T, r *Rig, want payment.WebhookHint) {
	t.Helper()
	if got := slices.Compact(r.Hints()); len(got) != 1 || got[0] != want {
		t.Errorf("the webhooks were about %+v, want %+v", got, want)
	}
}

func successAfterFailure(t *testing.T, r *Rig) {
	page := r.Open(r.Checkout())
	for range 4 {
		failed := r.Pay(page, sandbox.Failure)
		Equal(t, "after a decline", failed.State, payment.Failed)
		Equal(t, "it has a reason", failed.Reason != "", true)
	}
	Equal(t, "charges", len(r.Sandbox.Charges()), 0)
	result := r.Pay(page, sandbox.Success)
	Equal(t, "after paying", result.State, payment.Succeeded)
	Equal(t, "after a late failure", r.Pay(page, sandbox.Failure), result)
	for _, notification := range slices.Backward(r.Sandbox.Notifications(page.URL)) {
		status, err := notification.Send(t.Context())
		r.Must(err)
		Equal(t, "a webhook's status", status, http.StatusOK)
	}
	expectHints(t, r, payment.WebhookHint{Request: page.Request})
	Equal(t, "its refund", r.Refund(Order(page, result, r.Price)).State, payment.Succeeded)
}

func closedPage(t *testing.T, r *Rig) {
	page := r.Open(r.Checkout())
	r.Must(r.Sandbox.Expire(page.URL))
	Equal(t, "the state", r.Lookup(page).State, payment.Failed)
}

func misreported(t *testing.T, r *Rig) {
	page, _ := r.Paid()
	r.Must(r.Sandbox.Misreport(page.URL, sandbox.SmallerAmount))
	Equal(t, "the amount", r.Lookup(page).Amount, r.Price.Share(1, 2))
	r.Must(r.Sandbox.Misreport(page.URL, sandbox.OtherCurrency))
	Equal(t, "the currency differs", r.Lookup(page).Amount.Currency() != r.Price.Currency(), true)
	r.Must(r.Sandbox.Misreport(page.URL, sandbox.NotPaid))
	Equal(t, "the state", r.Lookup(page).State, payment.Open)
}

func unknownPayments(t *testing.T, r *Rig) {
	for _, id := range []payment.SessionID{"unknown", ""} {
		_, err := r.Gateway.Lookup(t.Context(), "req_unknown", id)
		expectError(t, "a lookup of "+string(id), err, payment.ErrNotFound)
	}
	page, _ := r.Paid()
	_, err := r.Gateway.Lookup(t.Context(), "req_other", page.ID)
	expectError(t, "a lookup of another request's page", err, nil)
}

func forgeries(t *testing.T, r *Rig) {
	page := r.Open(r.Checkout())
	r.Pay(page, sandbox.Failure)
	r.Pay(page, sandbox.Success)
	sent := r.Sandbox.Notifications(page.URL)
	failure, success := sent[0], sent[1]
	for name, forged := range map[string]sandbox.Notification{
		"no signature":        {Header: http.Header{}, Body: success.Body},
		"another's signature": {Header: failure.Header, Body: success.Body},
		"no body":             {Header: success.Header},
		"half a body":         {Header: success.Header, Body: success.Body[:len(success.Body)/2]},
		"another currency":    {Header: success.Header, Body: bytes.ReplaceAll(success.Body, []byte(`"currency":"`), []byte(`"currency":"X`))},
	} {
		_, err := r.Gateway.Verify(t.Context(), forged.Header, forged.Body)
		expectError(t, name, err, payment.ErrBadSignature)
	}
}

func refundsAddUp(t *testing.T, r *Rig) {
	page, result := r.Paid()
	quarter := r.Price.Share(1, 4)
	var before money.Money
	for _, amount := range []money.Money{quarter, quarter, r.Price.Sub(quarter.Times(2))} {
		tooMuch := Order(page, result, r.Price.Sub(before).Add(quarter))
		tooMuch.Before = before
		Equal(t, "an over-refund", r.Refund(tooMuch).State, payment.Failed)

		order := Order(page, result, amount)
		order.Before, before = before, before.Add(amount)
		refund := r.Refund(order)
		Equal(t, "the refund", refund, payment.Refund{ID: refund.ID, Order: order.ID, State: payment.Succeeded, Amount: amount})
		Equal(t, "it has an id", refund.ID != "", true)
		Equal(t, "its repeat failed", r.Refund(order).State == payment.Failed, false)
		Equal(t, "the money given back", sum(r.Sandbox.Refunds()), before)
		Equal(t, "the refunded payment", r.Lookup(page), result)
	}
}

func lostRefund(t *testing.T, r *Rig) {
	page, result := r.Paid()
	order := Order(page, result, r.Price.Share(1, 4))
	r.Sandbox.SetFault(r.Provider, sandbox.LostReply)
	_, err := r.Gateway.Refund(t.Context(), order)
	expectError(t, "a lost reply", err, nil)
	r.StopTampering()
	r.Sandbox.ForgetIdempotencyKeys()
	Equal(t, "its repeat failed", r.Refund(order).State == payment.Failed, false)
	Equal(t, "the money given back", sum(r.Sandbox.Refunds()), order.Amount)
}

func slowAndRefusedRefunds(t *testing.T, r *Rig) {
	page, result := r.Paid()
	r.Sandbox.SetRefundOutcome(sandbox.RefundFailed)
	Equal(t, "a refused refund", r.Refund(Order(page, result, r.Price)).State, payment.Failed)

	r.Sandbox.SetRefundOutcome(sandbox.RefundPending)
	order := Order(page, result, r.Price.Share(1, 4))
	for range 2 {
		Equal(t, "a pending refund", r.Refund(order).State, payment.Processing)
	}
	Equal(t, "refunds made", len(r.Sandbox.Refunds()), 0)
	r.Must(r.Sandbox.SettleRefunds(t.Context(), sandbox.RefundSucceeded))
	Equal(t, "its repeat failed", r.Refund(order).State == payment.Failed, false)
	Equal(t, "the money given back", sum(r.Sandbox.Refunds()), order.Amount)
}

// methods returns a call of each method that the adapter has, about a payment made beforehand.
func methods(r *Rig) map[string]func(context.Context) error {
	page, result := r.Paid()
	fresh, order := r.Checkout(), Order(page, result, r.Price.Share(1, 4))
	calls := map[string]func(context.Context) error{
		"Open":   func(ctx context.Context) error { return second(r.Gateway.Open(ctx, fresh)) },
		"Lookup": func(ctx context.Context) error { return second(r.Gateway.Lookup(ctx, page.Request, page.ID)) },
		"Refund": func(ctx context.Context) error { return second(r.Gateway.Refund(ctx, order)) },
	}
	if w, ok := r.Gateway.(payment.Wallet); ok {
		charge := r.ChargeOf(page, result.Card)
		calls["NewCustomer"] = func(ctx context.Context) error { return second(w.NewCustomer(ctx, page.Account, page.Payer, "")) }
		calls["Card"] = func(ctx context.Context) error { return second(w.Card(ctx, page.Customer, "")) }
		calls["Charge"] = func(ctx context.Context) error { return second(w.Charge(ctx, charge)) }
		calls["FindCharge"] = func(ctx context.Context) error { return second(w.FindCharge(ctx, page.Customer, charge.Request)) }
	}
	if w, ok := r.Gateway.(payment.HostedWallet); ok {
		calls["Prefer"] = func(ctx context.Context) error { return w.SetDefaultCard(ctx, page.Customer, result.Card.ID) }
		calls["Portal"] = func(ctx context.Context) error { return second(w.Portal(ctx, page.Customer, page.ReturnURL)) }
	}
	if reverser, ok := r.Gateway.(payment.Reverser); ok {
		calls["Reversals"] = func(ctx context.Context) error { return second(reverser.Reversals(ctx, page.Request, result.ID)) }
	}
	return calls
}

func second[T any](_ T, err error) error { return err }

// expectError wants an error with exactly the given certain meaning, or with none if that is nil.
func expectError(t *testing.T, what string, err, meaning error) {
	t.Helper()
	if err == nil {
		t.Errorf("%s gave no error", what)
		return
	}
	for _, certain := range []error{payment.ErrNotFound, payment.ErrNotConfigured, payment.ErrBadSignature} {
		if errors.Is(err, certain) != errors.Is(meaning, certain) {
			t.Errorf("%s gave %q, want the meaning %v", what, err, meaning)
		}
	}
	// Every sandbox credential, and every planted secret, has one of these in it.
	for _, leak := range []string{"sandbox-", "_sandbox", "S3CRET", "<", "{"} {
		if strings.Contains(err.Error(), leak) {
			t.Errorf("%s leaked %q: %v", what, leak, err)
		}
	}
}

func faults(t *testing.T, r *Rig) {
	for name, call := range methods(r) {
		for fault, meaning := range map[sandbox.Fault]error{sandbox.Down: nil, sandbox.Nonsense: nil, sandbox.BadCredentials: payment.ErrNotConfigured} {
			r.Sandbox.SetFault(r.Provider, fault)
			expectError(t, name+" when "+string(fault), call(t.Context()), meaning)
		}
		r.Sandbox.SetFault(r.Provider, sandbox.Slow)
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
		Equal(t, name+" gave up", errors.Is(call(ctx), context.DeadlineExceeded), true)
		cancel()
	}
	Equal(t, "the money taken", sum(r.Sandbox.Charges()), r.Price)
	Equal(t, "refunds made", len(r.Sandbox.Refunds()), 0)
}

func badReplies(t *testing.T, r *Rig) {
	calls := methods(r)
	bodies := []string{
		"", "null", "{}", "[]", `"S3CRET"`, "<html>S3CRET</html>", `{"error":"S3CRET"}`, `{"id":"S3CRET","object":"other"}`,
		`{"id":1,"_id":1,"paymentId":1,"data":"S3CRET"}`, `{"object":"list","data":[null]}`,
	}
	expectErrors := func(status int, body string) {
		r.StopTampering()
		r.Answer("", status, body)
		for name, call := range calls {
			expectError(t, name+" answered by "+http.StatusText(status)+" "+body, call(t.Context()), nil)
		}
	}
	for _, body := range bodies {
		expectErrors(http.StatusOK, body)
	}
	expectErrors(http.StatusTemporaryRedirect, "")
	expectErrors(http.StatusNotFound, "<html>S3CRET</html>")
	expectErrors(http.StatusInternalServerError, `{"error":{"code":"S3CRET","type":"S3CRET","message":"S3CRET"}}`)

	r.StopTampering()
	r.Edit("GET", `"currency":`, `"padding":"`+strings.Repeat("x", 4<<20)+`","currency":`)
	expectError(t, "a huge reply", calls["Lookup"](t.Context()), nil)
}

func unsafePage(t *testing.T, r *Rig) {
	checkout := r.Checkout()
	r.Edit("", "http://", "javascript://")
	expectError(t, "Open", second(r.Gateway.Open(t.Context(), checkout)), nil)
}
