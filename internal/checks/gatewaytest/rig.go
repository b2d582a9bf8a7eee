// Package gatewaytest holds an adapter to the contract of package payment, against its sandbox.
package gatewaytest

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/providers"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// Rig is an adapter, its sandbox, and an endpoint that verifies the sandbox's webhooks.
// Its helpers fail the test on an error.
type Rig struct {
	Provider catalog.Provider
	Gateway  payment.Gateway
	Sandbox  *sandbox.Gateways
	// Price is what Checkout asks for.
	Price money.Money

	t    testing.TB
	base string

	mu      sync.Mutex
	hints   []payment.WebhookHint
	sent    []Sent
	tampers []tamper
}

type tamper struct {
	call   *regexp.Regexp
	change func(status int, body string) (int, string)
}

// New starts a Rig on loopback, which stops with the test.
func New(t testing.TB, provider catalog.Provider, price money.Money) *Rig {
	t.Helper()
	mux := http.NewServeMux()
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	r := &Rig{Provider: provider, Price: price, t: t, base: server.URL}

	var err error
	r.Sandbox, err = sandbox.New(server.URL+"/sandbox", func(catalog.Provider) string { return server.URL + "/webhook" })
	r.Must(err)
	settings := func(context.Context) ([]byte, error) { return r.Sandbox.Settings(), nil }
	r.Gateway, err = providers.New(settings, &http.Client{Transport: roundTripper(r.roundTrip)}).Gateway(t.Context(), provider)
	r.Must(err)
	mux.Handle("/sandbox/", r.Sandbox)
	mux.HandleFunc("/webhook", r.receive)
	return r
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(request *http.Request) (*http.Response, error) { return f(request) }

// roundTrip checks what must hold for every call of every test.
func (r *Rig) roundTrip(request *http.Request) (*http.Response, error) {
	call := request.Method + " " + request.URL.Path
	if deadline, bounded := request.Context().Deadline(); !bounded || time.Until(deadline) > payment.Timeout {
		r.t.Errorf("%s is not bounded by gateway.Timeout", call)
	}
	if !strings.HasPrefix(request.URL.String(), r.base+"/sandbox/") {
		r.t.Errorf("%s left the sandbox", call)
		return nil, http.ErrNotSupported
	}
	var payload []byte
	if request.Body != nil && request.Body != http.NoBody {
		payload, _ = io.ReadAll(request.Body)
		request = request.Clone(request.Context())
		request.Body = io.NopCloser(bytes.NewReader(payload))
	}
	response, err := http.DefaultTransport.RoundTrip(request)

	r.mu.Lock()
	defer r.mu.Unlock()
	r.sent = append(r.sent, Sent{request, payload})
	for _, t := range r.tampers {
		if err == nil && t.call.MatchString(call) {
			body, _ := io.ReadAll(response.Body)
			_ = response.Body.Close()
			status, changed := t.change(response.StatusCode, string(body))
			response.StatusCode, response.Body = status, io.NopCloser(strings.NewReader(changed))
			response.Header.Set("Location", r.base+"/elsewhere")
		}
	}
	return response, err
}

func (r *Rig) receive(w http.ResponseWriter, request *http.Request) {
	body, _ := io.ReadAll(request.Body)
	hint, err := r.Gateway.Verify(request.Context(), request.Header, body)
	if err != nil {
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.hints = append(r.hints, hint)
}

// Hints returns what the webhooks since the last call were about.
func (r *Rig) Hints() []payment.WebhookHint {
	r.mu.Lock()
	defer r.mu.Unlock()
	hints := r.hints
	r.hints = nil
	return hints
}

// Sent is a request that the adapter made.
type Sent struct {
	*http.Request
	Payload []byte
}

// Requests lists the adapter's requests so far.
func (r *Rig) Requests() []Sent {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.sent)
}

// Answer replaces the replies to calls whose "METHOD /path" matches a regular expression. The
// sandbox still carries them out.
func (r *Rig) Answer(call string, status int, body string) {
	r.tamper(call, func(int, string) (int, string) { return status, body })
}

// Edit replaces each old text with its new one in the replies to matching calls.
func (r *Rig) Edit(call string, oldNew ...string) {
	r.tamper(call, func(status int, body string) (int, string) {
		return status, strings.NewReplacer(oldNew...).Replace(body)
	})
}

func (r *Rig) tamper(call string, change func(int, string) (int, string)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.tampers = append(r.tampers, tamper{regexp.MustCompile(call), change})
}

// StopTampering undoes Answer, Edit and the sandbox's fault.
func (r *Rig) StopTampering() {
	r.Sandbox.SetFault(r.Provider, sandbox.NoFault)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.tampers = nil
}

// Must stops the test on an error.
func (r *Rig) Must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// Checkout describes a new request for Price, by a new account.
func (r *Rig) Checkout() payment.Checkout {
	r.t.Helper()
	checkout := payment.Checkout{
		Request: ident.RequestID(ident.New("req")), Account: ident.Account{Store: ident.StoreID(ident.New("store"))},
		Amount: r.Price, Description: "Pro <b>plan</b> & خطة", Payer: payment.Payer{Name: "Zoë", Email: "owner@example.com", Language: "ar-IQ"},
		ReturnURL: r.base + "/return?page=billing", WebhookURL: r.base + "/webhook", Lifetime: time.Hour,
	}
	if wallet, ok := r.Gateway.(payment.Wallet); ok {
		var err error
		checkout.Customer, err = wallet.NewCustomer(r.t.Context(), checkout.Account, checkout.Payer, "")
		r.Must(err)
	}
	return checkout
}

// Page is a checkout and the session opened for it.
type Page struct {
	payment.Checkout
	payment.Session
}

// Open opens a page.
func (r *Rig) Open(checkout payment.Checkout) Page {
	r.t.Helper()
	session, err := r.Gateway.Open(r.t.Context(), checkout)
	r.Must(err)
	return Page{checkout, session}
}

// Pay acts as the payer, with no webhook, and looks the page up.
func (r *Rig) Pay(page Page, outcome sandbox.Outcome) payment.Result {
	r.t.Helper()
	_, err := r.Sandbox.Pay(r.t.Context(), page.URL, outcome, 0)
	r.Must(err)
	return r.Lookup(page)
}

// Lookup looks a page up.
func (r *Rig) Lookup(page Page) payment.Result {
	r.t.Helper()
	result, err := r.Gateway.Lookup(r.t.Context(), page.Request, page.ID)
	r.Must(err)
	return result
}

// Paid opens a page and pays it.
func (r *Rig) Paid() (Page, payment.Result) {
	r.t.Helper()
	page := r.Open(r.Checkout())
	return page, r.Pay(page, sandbox.Success)
}

// Order describes a first refund of a payment.
func Order(page Page, result payment.Result, amount money.Money) payment.RefundOrder {
	return payment.RefundOrder{
		ID: ident.RefundID(ident.New("ref")), Request: page.Request, Session: page.ID, Payment: result.ID, Amount: amount, Reason: "Asked for",
	}
}

// Refund orders a refund.
func (r *Rig) Refund(order payment.RefundOrder) payment.Refund {
	r.t.Helper()
	refund, err := r.Gateway.Refund(r.t.Context(), order)
	r.Must(err)
	return refund
}

// Equal fails the test unless got is want.
func Equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %+v, want %+v", what, got, want)
	}
}

func sum(movements []sandbox.Charge) (total money.Money) {
	for _, movement := range movements {
		total = total.Add(movement.Amount)
	}
	return total
}

// FuzzVerify checks that no mutation of a genuine webhook panics, or passes with the signed text
// changed. signed is a part of the body that the signature in header must cover.
func FuzzVerify(f *testing.F, provider catalog.Provider, price money.Money, header, signed string) {
	r := New(f, provider, price)
	page, _ := r.Paid()
	genuine := r.Sandbox.Notifications(page.URL)[0]
	f.Add(genuine.Header.Get(header), genuine.Body)
	f.Add(genuine.Header.Get(header), bytes.ReplaceAll(genuine.Body, []byte(signed), []byte("x")))
	f.Add("", []byte(`{"data":{"signatureKeys":[]},"amount":1e999999}`))
	f.Add("t=1,v1=00", []byte("null"))
	f.Fuzz(func(t *testing.T, signature string, body []byte) {
		hint, err := r.Gateway.Verify(t.Context(), http.Header{header: {signature}}, body)
		if err != nil {
			Equal(t, "the hint of a refused webhook", hint, payment.WebhookHint{})
		} else if !bytes.Contains(body, []byte(signed)) && !bytes.Contains(body, []byte(`\u`)) {
			t.Errorf("a webhook passed without %q: %s", signed, body)
		}
	})
}
