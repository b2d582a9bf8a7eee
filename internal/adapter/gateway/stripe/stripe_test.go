package stripe_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stripe/stripe-go/v85/webhook"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/stripe"
	"github.com/tollgate-billing/tollgate/internal/checks/gatewaytest"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

var price = money.FromMinor(9900, "EUR")

func TestConformance(t *testing.T) {
	gatewaytest.Gateway(t, sandbox.Stripe, price)
	gatewaytest.Wallet(t, sandbox.Stripe, price)
	gatewaytest.Reverser(t, sandbox.Stripe, price)
}

func FuzzVerify(f *testing.F) {
	gatewaytest.FuzzVerify(f, sandbox.Stripe, price, "Stripe-Signature", "checkout.session.completed")
}

func TestDelayedMethods(t *testing.T) {
	r := gatewaytest.New(t, sandbox.Stripe, price)
	for outcome, want := range map[sandbox.Outcome]payment.State{sandbox.Success: payment.Succeeded, sandbox.Failure: payment.Failed} {
		page, taken := r.Open(r.Checkout()), len(r.Sandbox.Charges())
		gatewaytest.Equal(t, "a completed but unpaid page", r.Pay(page, sandbox.Delayed).State, payment.Processing)
		gatewaytest.Equal(t, "charges", len(r.Sandbox.Charges()), taken)
		gatewaytest.Equal(t, "in the end", r.Pay(page, outcome).State, want)
	}
}

func TestARequestHasOnePageWhateverItsLifetime(t *testing.T) {
	r := gatewaytest.New(t, sandbox.Stripe, price)
	for _, first := range []time.Duration{time.Minute, 72 * time.Hour} {
		checkout := r.Checkout()
		checkout.Lifetime = first
		page := r.Open(checkout)
		checkout.Lifetime = 2 * time.Hour
		gatewaytest.Equal(t, "the page opened again", r.Open(checkout).Session, page.Session)
	}
}

func TestCurrencies(t *testing.T) {
	for amount, units := range map[money.Money]int{
		money.FromMinor(500, "JPY"): 500, money.FromMinor(500, "ISK"): 50000, money.FromMinor(500, "UGX"): 50000,
		money.FromMinor(500, "MGA"): 500, money.FromMinor(5120, "KWD"): 5120, money.FromMinor(50, "USD"): 50,
	} {
		r := gatewaytest.New(t, sandbox.Stripe, amount)
		page, paid := r.Paid()
		gatewaytest.Equal(t, "the amount", paid.Amount, amount)
		event := string(r.Sandbox.Notifications(page.URL)[0].Body)
		gatewaytest.Equal(t, amount.String()+" in Stripe's units", strings.Contains(event, fmt.Sprintf(`"amount_total":%d,`, units)), true)
	}
}

func TestAmountsThatStripeCannotTake(t *testing.T) {
	r := gatewaytest.New(t, sandbox.Stripe, price)
	for currency, least := range map[money.Currency]int64{"EUR": 50, "GBP": 30, "JPY": 50, "SEK": 300, "KWD": 0} {
		gatewaytest.Equal(t, "the minimum", r.Gateway.Limits(currency).Minimum.Minor(), least)
	}
	page, first := r.Paid()
	for amount, reason := range map[money.Money]string{money.FromMinor(49, "EUR"): "amount_too_small", money.FromMinor(5124, "KWD"): "invalid_amount"} {
		charge, checkout := r.ChargeOf(page, first.Card), r.Checkout()
		charge.Amount, checkout.Amount = amount, amount
		gatewaytest.Equal(t, "the charge", r.Charge(charge), payment.Result{State: payment.Failed, Reason: reason})
		if _, err := r.Gateway.Open(t.Context(), checkout); err == nil {
			t.Errorf("a page for %s was opened", amount)
		}
	}
}

func TestAnOldChargeIsFoundBeyondTheFirstPage(t *testing.T) {
	r := gatewaytest.New(t, sandbox.Stripe, price)
	page, first := r.Paid()
	oldest := r.ChargeOf(page, first.Card)
	paid := r.Charge(oldest)
	r.Answer("GET", http.StatusOK, `{"object":"list","data":[]}`) // spares the listings in between
	for range 100 {
		r.Charge(r.ChargeOf(page, first.Card))
	}
	gatewaytest.Equal(t, "a repeat that only its key protects", r.Charge(oldest), paid)
	r.StopTampering()
	r.Sandbox.ForgetIdempotencyKeys()
	gatewaytest.Equal(t, "a repeat that only the listing protects", r.Charge(oldest), paid)
}

func TestAChargeThatWaitsForThePayerIsCanceled(t *testing.T) {
	r := gatewaytest.New(t, sandbox.Stripe, price)
	page, first := r.Paid()
	charge := r.ChargeOf(page, first.Card)
	r.Edit("payment_intents$", "succeeded", "requires_action")
	r.Answer("cancel$", http.StatusInternalServerError, "")
	if _, err := r.Wallet().Charge(t.Context(), charge); err == nil {
		t.Error("an intent that can still succeed was reported as failed")
	}
	r.Answer("cancel$", http.StatusOK, `{"id":"pi_1","object":"payment_intent","status":"canceled"}`)
	paid := r.Charge(charge)
	gatewaytest.Equal(t, "the charge", paid, payment.Result{ID: paid.ID, State: payment.Failed, Reason: "authentication_required", Final: true, NeedsPayer: true})
}

func TestPassingErrorsAreNotDeclines(t *testing.T) {
	r := gatewaytest.New(t, sandbox.Stripe, price)
	page, first := r.Paid()
	for detail, status := range map[string]int{
		`"type":"invalid_request_error","code":"rate_limit"`:             http.StatusBadRequest,
		`"type":"invalid_request_error","code":"lock_timeout"`:           http.StatusTooManyRequests,
		`"type":"invalid_request_error","code":"idempotency_key_in_use"`: http.StatusConflict,
		`"type":"idempotency_error"`:                                     http.StatusBadRequest,
		`"type":"api_error"`:                                             http.StatusInternalServerError,
	} {
		r.Answer("POST", status, `{"error":{`+detail+`}}`)
		if paid, err := r.Wallet().Charge(t.Context(), r.ChargeOf(page, first.Card)); err == nil {
			t.Errorf("%s gave %+v", detail, paid)
		}
	}
}

func signed(secret string, at time.Time, kind, object string) (http.Header, []byte) {
	body := fmt.Appendf(nil, `{"api_version":"2031-01-01.future","type":%q,"data":{"object":%s}}`, kind, object)
	signature := webhook.GenerateTestSignedPayload(&webhook.UnsignedPayload{Payload: body, Secret: secret, Timestamp: at}).Header
	return http.Header{"Stripe-Signature": strings.Split(signature, ",")}, body
}

func TestWebhookSecretsRollAndSignaturesAge(t *testing.T) {
	g, err := stripe.New(stripe.Settings{SecretKey: "sk", WebhookSecrets: []string{"whsec_old", "whsec_new"}, BaseURL: "http://127.0.0.1"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		secret string
		age    time.Duration
		valid  bool
	}{{"whsec_old", 0, true}, {"whsec_new", time.Minute, true}, {"whsec_new", 6 * time.Minute, false}, {"whsec_other", 0, false}, {"", 0, false}} {
		header, body := signed(c.secret, time.Now().Add(-c.age), "customer.deleted", `{"id":"cus_1"}`)
		hint, err := g.Verify(t.Context(), header, body)
		if (hint.Customer == "cus_1") != c.valid || errors.Is(err, payment.ErrBadSignature) == c.valid {
			t.Errorf("%+v gave %+v and %v", c, hint, err)
		}
	}
}

func TestEventsAboutOtherThings(t *testing.T) {
	r := gatewaytest.New(t, sandbox.Stripe, price)
	for kind, object := range map[string]string{
		"invoice.paid":             `{"id":"in_1","customer":{"id":"cus_1"},"metadata":{"tollgate_request":"req_1"}}`,
		"payment_intent.succeeded": `{"id":"pi_1","metadata":{}}`,
		"charge.dispute.created":   `{"id":"du_1","payment_intent":"pi_unknown"}`,
		"charge.refunded":          `{"id":"ch_1","payment_intent":null}`,
	} {
		header, body := signed("whsec_sandbox", time.Now(), kind, object)
		hint, err := r.Gateway.Verify(t.Context(), header, body)
		r.Must(err)
		gatewaytest.Equal(t, kind, hint, payment.WebhookHint{})
	}
	r.Sandbox.SetFault(sandbox.Stripe, sandbox.Down)
	header, body := signed("whsec_sandbox", time.Now(), "charge.dispute.created", `{"payment_intent":"pi_1"}`)
	if _, err := r.Gateway.Verify(t.Context(), header, body); err == nil || errors.Is(err, payment.ErrBadSignature) {
		t.Errorf("a dispute that could not be traced gave %v", err)
	}
}
