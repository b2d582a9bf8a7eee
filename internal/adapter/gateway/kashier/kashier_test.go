package kashier_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/kashier"
	"github.com/tollgate-billing/tollgate/internal/checks/gatewaytest"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

var price = money.FromMinor(19960, "EGP")

func TestConformance(t *testing.T) { gatewaytest.Gateway(t, sandbox.Kashier, price) }

func FuzzVerify(f *testing.F) {
	gatewaytest.FuzzVerify(f, sandbox.Kashier, price, "X-Kashier-Signature", "SUCCESS")
}

func newGateway(t *testing.T, address string, client *http.Client) payment.Gateway {
	t.Helper()
	g, err := kashier.New(kashier.Settings{BaseURL: address, RefundURL: address, MerchantID: "MID-1", SecretKey: "secret", APIKey: "11111"}, client)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func verify(t *testing.T, signature, data string) (payment.WebhookHint, error) {
	t.Helper()
	header := http.Header{"X-Kashier-Signature": {signature}}
	return newGateway(t, "http://127.0.0.1", nil).Verify(t.Context(), header, []byte(`{"event":"pay","data":{`+data+`}}`))
}

func TestPublishedSignatureVector(t *testing.T) {
	hint, err := verify(t, "9610477b2255b2a8ef84fd89adfaa5f1305ff9c20324205851890f1ea03109f4", `
		"amount":1, "channel":"online | e-commerce", "currency":"EGP", "kashierOrderId":"9ad06b17-755b-4e21-9774-aff3e2726ac9",
		"merchantOrderId":"1653481557813", "method":"card", "orderReference":"TEST-ORD-38855", "status":"SUCCESS",
		"transactionId":"TX-249893963", "transactionResponseCode":"00", "hash":"ignored",
		"signatureKeys":["status","transactionResponseCode","amount","channel","currency","kashierOrderId","merchantOrderId","method","orderReference","transactionId"]`)
	if err != nil || hint != (payment.WebhookHint{Request: "1653481557813"}) {
		t.Errorf("got %+v and %v", hint, err)
	}
}

func TestSignatureMustCoverWhatMatters(t *testing.T) {
	const data = `"amount":1.50,"channel":null,"currency":"EGP","merchantOrderId":"req_1","status":"SUCCESS","transactionId":"TX(1)!",`
	pairs := []string{"amount=1.50", "currency=EGP", "merchantOrderId=req_1", "status=SUCCESS", "transactionId=TX%281%29%21"}
	for omitted := -1; omitted < len(pairs); omitted++ {
		var signed []string
		keys := `"channel"`
		for i, pair := range pairs {
			if key, _, _ := strings.Cut(pair, "="); i != omitted {
				signed, keys = append(signed, pair), keys+`,"`+key+`"`
			}
		}
		mac := hmac.New(sha256.New, []byte("11111"))
		mac.Write([]byte(strings.Join(signed, "&")))
		_, err := verify(t, hex.EncodeToString(mac.Sum(nil)), data+`"signatureKeys":[`+keys+`]`)
		gatewaytest.Equal(t, "refused with keys "+keys, errors.Is(err, payment.ErrBadSignature), omitted >= 0)
	}
}

func TestStatuses(t *testing.T) {
	r := gatewaytest.New(t, sandbox.Kashier, price)
	page, _ := r.Paid()
	for status, want := range map[string]payment.State{
		"AUTHORIZED": payment.Processing, "VOIDED": payment.Failed, "REFUND_PENDING": payment.Succeeded,
		// A captured order outranks a session that has not caught up with it.
		"FAILED": payment.Succeeded, "OPENED": payment.Succeeded, "EXPIRED": payment.Succeeded,
	} {
		r.StopTampering()
		r.Edit("sessions", `"PAID"`, `"`+status+`"`)
		gatewaytest.Equal(t, status, r.Lookup(page).State, want)
	}
	r.StopTampering()
	r.Edit("sessions", `"capturedAmount":199.6`, `"capturedAmount":0`)
	gatewaytest.Equal(t, "a capture that only the order shows", r.Lookup(page).Amount, price)
	r.Edit("orders", `"totalCapturedAmount":199.6`, `"totalCapturedAmount":0`)
	gatewaytest.Equal(t, "paid with nothing captured", r.Lookup(page).State, payment.Processing)
}

func TestPartialMatchesOfTheSearchAreIgnored(t *testing.T) {
	r := gatewaytest.New(t, sandbox.Kashier, price)
	short, long := r.Checkout(), r.Checkout()
	long.Request = short.Request + "0"
	r.Pay(r.Open(long), sandbox.Success)
	page := r.Open(short)
	gatewaytest.Equal(t, "the declined page", r.Pay(page, sandbox.Failure).State, payment.Failed)
	r.Refund(gatewaytest.Order(page, r.Pay(page, sandbox.Success), price))
	gatewaytest.Equal(t, "the refund", r.Sandbox.Refunds()[0], sandbox.Charge{Provider: sandbox.Kashier, Request: short.Request, Amount: price})
}

func TestRefundReadsTheTotalFirst(t *testing.T) {
	r := gatewaytest.New(t, sandbox.Kashier, price)
	page, paid := r.Paid()
	order := gatewaytest.Order(page, paid, price.Share(1, 4))
	r.Sandbox.SetRefundOutcome(sandbox.RefundPending)
	pending := r.Refund(order)
	r.Must(r.Sandbox.SettleRefunds(t.Context(), sandbox.RefundSucceeded))
	pending.State = payment.Succeeded
	gatewaytest.Equal(t, "the settled refund", r.Refund(order), pending)

	ahead := gatewaytest.Order(page, paid, order.Amount)
	ahead.Before = price.Share(1, 2)
	if _, err := r.Gateway.Refund(t.Context(), ahead); err == nil {
		t.Error("a refund went ahead of a total that lags")
	}
	sent := slices.DeleteFunc(r.Requests(), func(s gatewaytest.Sent) bool { return s.Method != http.MethodPut })
	gatewaytest.Equal(t, "refunds sent", len(sent), 1)
}

func TestOnlyHTTP1WithALength(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Proto != "HTTP/1.1" || r.ContentLength <= 0 {
			t.Errorf("got %s with length %d", r.Proto, r.ContentLength)
		}
		_, _ = w.Write([]byte(`{"_id":"abc","sessionUrl":"http://127.0.0.1/abc"}`))
	}))
	server.EnableHTTP2 = true
	server.StartTLS()
	defer server.Close()
	if _, err := newGateway(t, server.URL, server.Client()).Open(t.Context(), payment.Checkout{Request: "req_1", Amount: price}); err != nil {
		t.Fatal(err)
	}
}
