package sandbox_test

import (
	"errors"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/gatewaytest"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

var price = money.FromMinor(2500, "USD")

type screen struct {
	status         int
	location, html string
}

// visit opens a page, or presses one of its buttons.
func visit(t *testing.T, address, outcome string) screen {
	t.Helper()
	method := http.MethodPost
	if outcome == "" {
		method = http.MethodGet
	}
	request, err := http.NewRequestWithContext(t.Context(), method, address, strings.NewReader(url.Values{"outcome": {outcome}}.Encode()))
	if err != nil {
		t.Fatal(err)
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	response, err := http.DefaultTransport.RoundTrip(request)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	html, _ := io.ReadAll(response.Body)
	return screen{response.StatusCode, response.Header.Get("Location"), string(html)}
}

func (s screen) shows(t *testing.T, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(s.html, text) {
			t.Errorf("the page lacks %q", text)
		}
	}
}

func TestPayingOnThePage(t *testing.T) {
	for _, provider := range []catalog.Provider{sandbox.QiCard, sandbox.Kashier, sandbox.Stripe} {
		t.Run(string(provider), func(t *testing.T) {
			r := gatewaytest.New(t, provider, price)
			page := r.Open(r.Checkout())
			visit(t, page.URL, "").shows(t, "sandbox", "25.00 USD", "Pro &lt;b&gt;plan&lt;/b&gt; &amp; خطة", `value="success"`, `value="failure"`)
			gatewaytest.Equal(t, "an unknown outcome", visit(t, page.URL, "maybe").status, http.StatusBadRequest)
			for _, outcome := range []string{"failure", "success"} {
				back, err := url.Parse(visit(t, page.URL, outcome).location)
				r.Must(err)
				gatewaytest.Equal(t, "the way back", back.Path+" "+back.Query().Get("page"), "/return billing")
				gatewaytest.Equal(t, "webhooks before the redirect", len(r.Hints()), 1)
			}
			gatewaytest.Equal(t, "the payment", r.Lookup(page).State, payment.Succeeded)
			gatewaytest.Equal(t, "open pages", len(r.Sandbox.OpenPages()), 0)
			visit(t, page.URL, "").shows(t, "already complete")

			closed := r.Open(r.Checkout())
			r.Must(r.Sandbox.Expire(closed.URL))
			gatewaytest.Equal(t, "paying too late", visit(t, closed.URL, "success").status, http.StatusGone)
			gatewaytest.Equal(t, "an unknown page", visit(t, strings.Replace(page.URL, string(page.ID), "x", 1), "").status, http.StatusNotFound)
			gatewaytest.Equal(t, "charges", len(r.Sandbox.Charges()), 1)
		})
	}
}

func TestThePortal(t *testing.T) {
	r := gatewaytest.New(t, sandbox.Stripe, price)
	page, _ := r.Paid()
	link, err := r.HostedWallet().Portal(t.Context(), page.Customer, page.ReturnURL)
	r.Must(err)
	visit(t, link, "").shows(t, "sandbox", "visa ending in 4242")
	for _, step := range [][2]string{{"change", "mastercard ending in 4444"}, {"remove", "No card is saved"}} {
		gatewaytest.Equal(t, "the way back", visit(t, link, step[0]).location, page.ReturnURL)
		gatewaytest.Equal(t, "the webhook", r.Hints()[0], payment.WebhookHint{Customer: page.Customer})
		visit(t, link, "").shows(t, step[1])
	}
	gatewaytest.Equal(t, "an unknown outcome", visit(t, link, "maybe").status, http.StatusBadRequest)
}

func TestControlsRefuseWhatTheyCannotDo(t *testing.T) {
	r := gatewaytest.New(t, sandbox.Kashier, price)
	page, _ := r.Paid()
	_, unknownPage := r.Sandbox.Pay(t.Context(), "", sandbox.Success, 1)
	_, delayed := r.Sandbox.Pay(t.Context(), page.URL, sandbox.Delayed, 1)
	for _, c := range [][2]error{
		{unknownPage, sandbox.ErrUnknownPayment},
		{delayed, sandbox.ErrUnknownOutcome},
		{r.Sandbox.SetCardOutcome("maybe"), sandbox.ErrUnknownOutcome},
		{r.Sandbox.Dispute(t.Context(), page.Request), sandbox.ErrUnknownPayment},
		{r.Sandbox.ChangeCard(t.Context(), page.Request), sandbox.ErrUnknownPayment},
		{r.Sandbox.SettleRefunds(t.Context(), sandbox.RefundSucceeded), sandbox.ErrUnknownPayment},
	} {
		if !errors.Is(c[0], c[1]) {
			t.Errorf("got %v, want %v", c[0], c[1])
		}
	}
	if r.Sandbox.RefundInDashboard(t.Context(), page.Request, price.Times(2)) == nil {
		t.Error("more was refunded than was paid")
	}
}
