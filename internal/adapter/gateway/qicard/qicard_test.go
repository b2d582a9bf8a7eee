package qicard_test

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/qicard"
	"github.com/tollgate-billing/tollgate/internal/checks/gatewaytest"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

var price = money.FromMinor(50000, "IQD")

func TestConformance(t *testing.T) { gatewaytest.Gateway(t, sandbox.QiCard, price) }

func FuzzVerify(f *testing.F) {
	gatewaytest.FuzzVerify(f, sandbox.QiCard, price, "X-Signature", "SUCCESS")
}

func TestLostCreateReplyAndRepeatedRequestFindThePage(t *testing.T) {
	r := gatewaytest.New(t, sandbox.QiCard, price)
	checkout := r.Checkout()
	r.Sandbox.SetFault(sandbox.QiCard, sandbox.LostReply)
	page := r.Open(checkout)
	r.StopTampering()
	gatewaytest.Equal(t, "the page opened again", r.Open(checkout), page)
	gatewaytest.Equal(t, "pages", len(r.Sandbox.OpenPages()), 1)
	gatewaytest.Equal(t, "the rebuilt URL's payment", r.Pay(page, sandbox.Success).State, payment.Succeeded)

	checkout.Amount = price.Times(2)
	if _, err := r.Gateway.Open(t.Context(), checkout); err == nil {
		t.Error("a page for another amount was handed out")
	}
}

func TestStatuses(t *testing.T) {
	r := gatewaytest.New(t, sandbox.QiCard, price)
	page, _ := r.Paid()
	for _, c := range []struct {
		old, new string
		want     payment.State
	}{
		{`"canceled":false`, `"canceled":true`, payment.Failed},
		{`"confirmedAmount":50000.000`, `"confirmedAmount":0`, payment.Processing},
		{`"confirmedAmount":50000.000,`, ``, payment.Succeeded},
		{"SUCCESS", "AUTHENTICATION_STARTED", payment.Open},
		{"SUCCESS", "AUTHENTICATION_FAILED", payment.Failed},
		{"SUCCESS", "EXPIRED", payment.Failed},
	} {
		r.StopTampering()
		r.Edit("GET", c.old, c.new)
		gatewaytest.Equal(t, c.old+" as "+c.new, r.Lookup(page).State, c.want)
	}
}

func TestRefundGoesByErrorCode(t *testing.T) {
	const unknown payment.State = ""
	r := gatewaytest.New(t, sandbox.QiCard, price)
	page, paid := r.Paid()
	for code, want := range map[int]payment.State{
		1: payment.Processing, 5: payment.Failed, 10: payment.Processing, 18: payment.Failed, 20: payment.Failed, 23: unknown, 24: unknown,
	} {
		r.Answer("refund", http.StatusBadRequest, fmt.Sprintf(`{"error":{"code":%d,"message":"x"}}`, code))
		refund, err := r.Gateway.Refund(t.Context(), gatewaytest.Order(page, paid, price))
		if refund.State != want || (err != nil) != (want == unknown) {
			t.Errorf("code %d gave %q and %v, want %q", code, refund.State, err, want)
		}
	}
}

func TestTheGeneralRefusalOfARepeatedRefundProvesNothing(t *testing.T) {
	r := gatewaytest.New(t, sandbox.QiCard, price)
	page, paid := r.Paid()
	order := gatewaytest.Order(page, paid, price)
	order.Repeated = true
	r.Sandbox.SetRefundOutcome(sandbox.RefundRefused)
	gatewaytest.Equal(t, "the refund", r.Refund(order).State, payment.Processing)
}

func TestSignedText(t *testing.T) {
	key, err := rsa.GenerateKey(rand.Reader, 1024)
	if err != nil {
		t.Fatal(err)
	}
	public := string(pem.EncodeToMemory(&pem.Block{Type: "RSA PUBLIC KEY", Bytes: x509.MarshalPKCS1PublicKey(&key.PublicKey)}))
	g, err := qicard.New(qicard.Settings{
		BaseURL: "http://127.0.0.1/", Username: "u", Password: "p\n", TerminalID: "1", PublicKey: strings.ReplaceAll(public, "\n", `\n`),
	}, nil)
	if err != nil {
		t.Fatal(err)
	}
	const id = "b91e8d70-1ab7-4275-85a2-61f7dbb31410"
	for _, c := range []struct {
		amount, signed string
		valid          bool
	}{
		{"10000", "10000.000", true}, // Qi's worked example
		{"10000.000", "10000.000", true},
		{"256.5", "256.500", true},
		{"0", "-", true},
		{"null", "-", true},
		{"10000", "10000.00", false},
		{"10000.0004", "10000.000", false},
	} {
		digest := sha256.Sum256([]byte(id + "|" + c.signed + "|IQD|2025-01-13T21:25:19|SUCCESS"))
		signature, err := rsa.SignPKCS1v15(nil, key, crypto.SHA256, digest[:])
		if err != nil {
			t.Fatal(err)
		}
		body := fmt.Appendf(nil, `{"requestId":"req_1","paymentId":%q,"amount":%s,"currency":"IQD","creationDate":"2025-01-13T21:25:19","status":"SUCCESS"}`, id, c.amount)
		hint, _ := g.Verify(t.Context(), http.Header{"X-Signature": {base64.StdEncoding.EncodeToString(signature)}}, body)
		gatewaytest.Equal(t, c.amount+" signed as "+c.signed, hint.Request == "req_1", c.valid)
	}
}
