// Package kashier takes payments through Kashier (Egypt). Kashier's replies can echo the API key,
// so nothing but ids and amounts leaves this package.
package kashier

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/remote"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

const timeLayout = "2006-01-02T15:04:05.000Z"

// Settings are one merchant's credentials, for either test or live mode. All but SavedCards are required.
type Settings struct {
	BaseURL string `json:"base_url"`
	// RefundURL is the host that Kashier calls FEP.
	RefundURL  string `json:"refund_url"`
	MerchantID string `json:"merchant_id"`
	SecretKey  string `json:"secret_key"`
	// APIKey is the Payment API Key, which also signs webhooks.
	APIKey string `json:"api_key"`
	// SavedCards switches renewal by saved card on.
	SavedCards Recipe `json:"saved_cards,omitempty"`
}

// Gateway is a payment.Gateway and Reverser for one Kashier merchant.
type Gateway struct {
	settings Settings
	client   *http.Client
}

// New makes no call. It returns a Gateway, or with SavedCards a Wallet. Bad settings give payment.ErrNotConfigured.
func New(s Settings, client *http.Client) (payment.Gateway, error) {
	if err := cmp.Or(remote.BaseURL("base_url", &s.BaseURL), remote.BaseURL("refund_url", &s.RefundURL),
		remote.Setting("merchant_id", &s.MerchantID), remote.Setting("secret_key", &s.SecretKey),
		remote.Setting("api_key", &s.APIKey)); err != nil {
		return nil, err
	}
	switch g := (&Gateway{s, withoutHTTP2(remote.Client(client))}); s.SavedCards {
	case "":
		return g, nil
	case ByToken, ByAgreement:
		return &Wallet{g}, nil
	default:
		return nil, fmt.Errorf("%w: saved_cards must be %q or %q, or be left out", payment.ErrNotConfigured, ByToken, ByAgreement)
	}
}

// Mode implements payment.Moded.
func (g *Gateway) Mode() payment.Mode {
	return map[string]payment.Mode{"https://api.kashier.io": payment.Live, "https://test-api.kashier.io": payment.Test}[g.settings.BaseURL]
}

// withoutHTTP2 keeps to HTTP/1.1, because Kashier's test host drops HTTP/2 connections.
func withoutHTTP2(client *http.Client) *http.Client {
	if shared, ok := client.Transport.(*http.Transport); ok {
		own := shared.Clone()
		own.Protocols = new(http.Protocols)
		own.Protocols.SetHTTP1(true)
		if own.TLSClientConfig != nil {
			own.TLSClientConfig.NextProtos = nil
		}
		client.Transport = own
	}
	return client
}

// Open implements payment.Gateway.
func (g *Gateway) Open(ctx context.Context, checkout payment.Checkout) (_ payment.Session, err error) {
	defer remote.WrapError(&err, "kashier: open")
	ctx, cancel := context.WithTimeout(ctx, payment.Timeout)
	defer cancel()

	header := g.authorization()
	header.Set("Api-Key", g.settings.APIKey)
	reply, err := remote.Call(ctx, g.client, http.MethodPost, g.settings.BaseURL+"/v3/payment/sessions", header, g.newSession(checkout))
	if err != nil {
		return payment.Session{}, err
	}
	var created struct {
		ID     payment.SessionID `json:"_id"`
		URL    string            `json:"sessionUrl"`
		Params struct {
			Order ident.RequestID `json:"order"`
		} `json:"paymentParams"`
	}
	if err := decode(reply, &created); err != nil {
		return payment.Session{}, err
	}
	if !ident.Valid(created.ID) || !remote.IsWebURL(created.URL) || cmp.Or(created.Params.Order, checkout.Request) != checkout.Request {
		return payment.Session{}, remote.BadReply("it holds no page for this request")
	}
	return payment.Session{ID: created.ID, URL: created.URL}, nil
}

func (g *Gateway) newSession(checkout payment.Checkout) map[string]any {
	display := "en"
	if checkout.Payer.Language.Base() == "ar" {
		display = "ar"
	}
	customer := map[string]string{"reference": cmp.Or(string(checkout.Customer), strings.Replace(checkout.Account.String(), "/", "-", 1))}
	if checkout.Payer.Email != "" {
		customer["email"] = checkout.Payer.Email
	}
	fields := map[string]any{
		"merchantId":         g.settings.MerchantID,
		"order":              checkout.Request,
		"amount":             checkout.Amount.Decimal(),
		"currency":           checkout.Amount.Currency(),
		"description":        remote.Truncate(checkout.Description, 120),
		"expireAt":           time.Now().Add(cmp.Or(checkout.Lifetime, time.Hour)).UTC().Format(timeLayout),
		"maxFailureAttempts": 3,
		"merchantRedirect":   checkout.ReturnURL,
		"serverWebhook":      checkout.WebhookURL,
		"type":               "one-time",
		"display":            display,
		"customer":           customer,
		"paymentType":        "credit",
		"interactionSource":  "ECOMMERCE",
		"failureRedirect":    false,
		"manualCapture":      false,
	}
	if checkout.Customer != "" {
		maps.Copy(fields, g.settings.SavedCards.sessionFields())
	}
	return fields
}

type session struct {
	ID       payment.SessionID `json:"sessionId"`
	Request  ident.RequestID   `json:"merchantOrderId"`
	OrderID  payment.GatewayID `json:"orderId"`
	Status   string            `json:"status"`
	Amount   json.Number       `json:"amount"`
	Captured json.Number       `json:"capturedAmount"`
	Currency string            `json:"currency"`
}

// attempted reports whether the payer has tried to pay.
func (s session) attempted() bool { return ident.Valid(s.OrderID) && s.OrderID != "NA" }

// Lookup implements payment.Gateway.
func (g *Gateway) Lookup(ctx context.Context, request ident.RequestID, id payment.SessionID) (_ payment.Result, err error) {
	defer remote.WrapError(&err, "kashier: look up")
	ctx, cancel := context.WithTimeout(ctx, payment.Timeout)
	defer cancel()

	found, err := g.session(ctx, request, id)
	if err != nil {
		return payment.Result{}, err
	}
	var unpaid payment.Result
	switch found.Status {
	case "PAID", "PARTIALLY_REFUNDED", "REFUNDED", "REFUND_PENDING":
		if !found.attempted() {
			return payment.Result{}, remote.BadReply("a paid session has no order")
		}
		if result, err := paid(found.OrderID, cmp.Or(found.Captured, found.Amount), found.Currency); err != nil || result.State == payment.Succeeded {
			return result, err
		}
		unpaid = payment.Result{State: payment.Processing} // unless its order shows the capture
	case "AUTHORIZED":
		return payment.Result{State: payment.Processing}, nil
	case "VOIDED", "REVERSED":
		return payment.Result{State: payment.Failed, Reason: strings.ToLower(found.Status)}, nil
	case "FAILED", "REJECTED", "ABANDONED", "EXPIRED":
		unpaid = payment.Result{State: payment.Failed, Reason: strings.ToLower(found.Status)}
	case "CREATED", "OPENED", "PENDING":
		unpaid = payment.Result{State: payment.Open}
	default:
		return payment.Result{}, remote.BadReply("its status is unknown")
	}
	if !found.attempted() {
		return unpaid, nil
	}
	return g.attempts(ctx, request, unpaid)
}

func (g *Gateway) session(ctx context.Context, request ident.RequestID, id payment.SessionID) (session, error) {
	if id == "" {
		return session{}, payment.ErrNotFound
	}
	reply, err := g.get(ctx, "/v3/payment/sessions/"+url.PathEscape(string(id))+"/payment")
	if err != nil {
		return session{}, err
	}
	if reply.Status == http.StatusNotFound && json.Valid(reply.Body) {
		return session{}, payment.ErrNotFound
	}
	var found struct {
		Data session `json:"data"`
	}
	if err := decode(reply, &found); err != nil {
		return session{}, err
	}
	if found.Data.Request != request || cmp.Or(found.Data.ID, id) != id {
		return session{}, remote.BadReply("it is not about this payment")
	}
	return found.Data, nil
}

// attempts reads what became of each try, which a session with nothing captured does not tell.
func (g *Gateway) attempts(ctx context.Context, request ident.RequestID, otherwise payment.Result) (payment.Result, error) {
	orders, err := g.orders(ctx, request)
	if err != nil {
		return payment.Result{}, err
	}
	declined := len(orders) > 0
	for _, o := range orders {
		if o.succeeded() {
			return paid(o.ID, o.Captured, o.Order.Currency)
		}
		declined = declined && (o.Status == "FAILED" || o.Status == "REJECTED") && !o.undecided()
	}
	if declined {
		return decline(orders[0].declineCode()), nil
	}
	return otherwise, nil
}

func paid(id payment.GatewayID, number json.Number, currency string) (payment.Result, error) {
	taken, err := remote.Amount(number, currency)
	if err != nil {
		return payment.Result{}, err
	}
	if taken.IsZero() {
		return payment.Result{ID: id, State: payment.Processing}, nil
	}
	return payment.Result{ID: id, State: payment.Succeeded, Amount: taken}, nil
}

// Limits implements payment.Gateway. Kashier publishes none.
func (g *Gateway) Limits(money.Currency) payment.Limits { return payment.Limits{} }

func (g *Gateway) authorization() http.Header {
	return http.Header{"Authorization": {g.settings.SecretKey}}
}

func (g *Gateway) get(ctx context.Context, path string) (remote.Reply, error) {
	return remote.Call(ctx, g.client, http.MethodGet, g.settings.BaseURL+path, g.authorization(), nil)
}

func decode(reply remote.Reply, into any) error {
	switch {
	case reply.Status == http.StatusUnauthorized || reply.Status == http.StatusForbidden:
		return fmt.Errorf("%w: the keys or this IP address were refused (HTTP %d)", payment.ErrNotConfigured, reply.Status)
	case !reply.OK():
		return fmt.Errorf("HTTP %d", reply.Status)
	}
	return reply.Decode(into)
}

// sign is the signature of webhooks, and of calls about cards.
func (g *Gateway) sign(text string) []byte {
	mac := hmac.New(sha256.New, []byte(g.settings.APIKey))
	mac.Write([]byte(text))
	return mac.Sum(nil)
}
