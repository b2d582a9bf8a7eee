//go:build stripemock

package stripe_test

import (
	"bytes"
	"io"
	"maps"
	"net"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/checks/gatewaytest"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

func freeAddress(t *testing.T) string {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	return listener.Addr().String()
}

func startMock(t *testing.T) string {
	t.Helper()
	binary := os.Getenv("STRIPE_MOCK")
	if binary == "" {
		t.Fatal("STRIPE_MOCK must name the stripe-mock binary")
	}
	address := freeAddress(t)
	mock := exec.CommandContext(t.Context(), binary, "-http-addr", address, "-https-addr", freeAddress(t))
	if err := mock.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = mock.Wait() })
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
		if conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", address); err == nil {
			_ = conn.Close()
			return address
		}
	}
	t.Fatal("stripe-mock did not start")
	return ""
}

// stripe-mock's canned replies would stop the adapter at its first call. So the adapter talks to
// the sandbox, and each request that it made is then put to stripe-mock.
func TestStripeMockAcceptsEveryRequest(t *testing.T) {
	address := startMock(t)
	send := func(request *http.Request, body []byte) (int, []byte) {
		target := "http://" + address + strings.TrimPrefix(request.URL.RequestURI(), "/sandbox/stripe")
		copied, _ := http.NewRequestWithContext(t.Context(), request.Method, target, bytes.NewReader(body))
		copied.Header = request.Header
		response, err := http.DefaultClient.Do(copied)
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = response.Body.Close() }()
		reply, _ := io.ReadAll(response.Body)
		return response.StatusCode, reply
	}

	r := gatewaytest.New(t, sandbox.Stripe, price)
	useEverything(t, r)
	routes, id := map[string]bool{}, regexp.MustCompile(`[a-z_]+_[0-9a-f]{24}`)
	for _, sent := range r.Requests() {
		route := sent.Method + " " + id.ReplaceAllString(strings.TrimPrefix(sent.URL.Path, "/sandbox/stripe/v1/"), "ID")
		routes[route] = true
		if status, reply := send(sent.Request, sent.Payload); status != http.StatusOK {
			t.Errorf("%s: HTTP %d: %s", route, status, reply)
		}
		if route == "POST refunds" {
			status, _ := send(sent.Request, slices.Concat(sent.Payload, []byte("&no_such_parameter=1")))
			gatewaytest.Equal(t, "the mock's answer to a wrong request", status, http.StatusBadRequest)
		}
	}
	gatewaytest.Equal(t, "the routes checked", strings.Join(slices.Sorted(maps.Keys(routes)), ", "),
		"GET checkout/sessions, GET checkout/sessions/ID, GET customers/ID, GET customers/ID/payment_methods, GET disputes, "+
			"GET payment_intents, GET payment_intents/ID, GET refunds, POST billing_portal/sessions, POST checkout/sessions, "+
			"POST customers, POST customers/ID, POST payment_intents, POST payment_intents/ID/cancel, POST refunds")
}

func useEverything(t *testing.T, r *gatewaytest.Rig) {
	t.Helper()
	ctx, wallet := t.Context(), r.Wallet()
	setup := r.Checkout()
	setup.Amount, setup.Payer.Language = money.FromMinor(0, "EUR"), "de-AT"
	r.Open(setup)
	setup.Lifetime *= 2
	r.Open(setup)

	page, paid := r.Paid()
	_, err := wallet.Card(ctx, page.Customer, "")
	r.Must(err)
	r.Must(r.HostedWallet().SetDefaultCard(ctx, page.Customer, paid.Card.ID))
	_, err = r.HostedWallet().Portal(ctx, page.Customer, page.ReturnURL)
	r.Must(err)
	r.Refund(gatewaytest.Order(page, paid, price.Share(1, 4)))
	r.Must(r.Sandbox.Dispute(ctx, page.Request))
	_, err = r.Gateway.(payment.Reverser).Reversals(ctx, "", paid.ID)
	r.Must(err)

	r.Edit("POST .*payment_intents$", "succeeded", "requires_action")
	r.Answer("cancel$", http.StatusOK, `{"id":"pi_1","object":"payment_intent"}`)
	r.Charge(r.ChargeOf(page, paid.Card))
}
