// Package qicard takes payments through the Qi Card gateway (Iraq).
package qicard

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/remote"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// Settings are one terminal's credentials. All are required.
type Settings struct {
	// BaseURL ends in /api/v1.
	BaseURL    string `json:"base_url"`
	Username   string `json:"username"`
	Password   string `json:"password"`
	TerminalID string `json:"terminal_id"`
	// PublicKey is the PEM key that verifies webhooks.
	PublicKey string `json:"public_key"`
}

// Gateway is a payment.Gateway for one Qi Card terminal.
type Gateway struct {
	base   string
	header http.Header
	key    *rsa.PublicKey
	client *http.Client
}

// New makes no call. Bad settings give payment.ErrNotConfigured.
func New(s Settings, client *http.Client) (*Gateway, error) {
	key, keyErr := parseKey(s.PublicKey)
	if err := cmp.Or(remote.BaseURL("base_url", &s.BaseURL), remote.Setting("username", &s.Username),
		remote.Setting("password", &s.Password), remote.Setting("terminal_id", &s.TerminalID), keyErr); err != nil {
		return nil, err
	}
	header := http.Header{
		"Authorization": {"Basic " + base64.StdEncoding.EncodeToString([]byte(s.Username+":"+s.Password))},
		"X-Terminal-Id": {s.TerminalID},
	}
	return &Gateway{s.BaseURL, header, key, remote.Client(client)}, nil
}

type qiPayment struct {
	RequestID       ident.RequestID `json:"requestId"`
	PaymentID       string          `json:"paymentId"`
	Status          string          `json:"status"`
	Canceled        bool            `json:"canceled"`
	Amount          json.Number     `json:"amount"`
	ConfirmedAmount json.Number     `json:"confirmedAmount"`
	Currency        string          `json:"currency"`
	CreationDate    string          `json:"creationDate"`
	FormURL         string          `json:"formUrl"`
}

// Open implements payment.Gateway. Qi chooses the page's lifetime and shows no description.
func (g *Gateway) Open(ctx context.Context, checkout payment.Checkout) (_ payment.Session, err error) {
	defer remote.WrapError(&err, "qicard: open")
	ctx, cancel := context.WithTimeout(ctx, payment.Timeout)
	defer cancel()

	var created qiPayment
	err = g.call(ctx, http.MethodPost, "/payment", newPayment(checkout), &created)
	if err != nil && mayExist(err) {
		// Qi refuses a repeated requestId instead of replaying its answer.
		if found, lookupErr := g.status(ctx, checkout.Request, ""); lookupErr == nil {
			created, err = found, nil
			created.FormURL = cmp.Or(found.FormURL, g.base+"/payment/"+url.PathEscape(found.PaymentID))
		}
	}
	if err != nil {
		return payment.Session{}, err
	}
	if !ident.Valid(created.PaymentID) || created.RequestID != checkout.Request || !remote.IsWebURL(created.FormURL) {
		return payment.Session{}, remote.BadReply("it holds no page for this request")
	}
	if amount, err := remote.Amount(created.Amount, created.Currency); err != nil || !amount.Equal(checkout.Amount) {
		return payment.Session{}, remote.BadReply("the page is for another amount")
	}
	return payment.Session{ID: payment.SessionID(created.PaymentID), URL: created.FormURL}, nil
}

func newPayment(checkout payment.Checkout) map[string]any {
	locale := "en_US"
	if checkout.Payer.Language.Base() == "ar" {
		locale = "ar_IQ"
	}
	customer := map[string]string{"accountId": checkout.Account.String()}
	if checkout.Payer.Email != "" {
		customer["email"] = checkout.Payer.Email
	}
	return map[string]any{
		"requestId":        checkout.Request,
		"amount":           json.Number(checkout.Amount.Decimal()),
		"currency":         checkout.Amount.Currency(),
		"locale":           locale,
		"finishPaymentUrl": checkout.ReturnURL,
		"notificationUrl":  checkout.WebhookURL,
		"customerInfo":     customer,
		"additionalInfo":   map[string]string{"description": remote.Truncate(checkout.Description, 200)},
		"appChannel":       false,
	}
}

// mayExist reports whether a payment can have been created despite err.
func mayExist(err error) bool {
	if refused, ok := errors.AsType[refusal](err); ok {
		return refused.repeated()
	}
	return !errors.Is(err, payment.ErrNotConfigured)
}

// Lookup implements payment.Gateway. With no session it asks by request.
func (g *Gateway) Lookup(ctx context.Context, request ident.RequestID, session payment.SessionID) (_ payment.Result, err error) {
	defer remote.WrapError(&err, "qicard: look up")
	ctx, cancel := context.WithTimeout(ctx, payment.Timeout)
	defer cancel()

	found, err := g.status(ctx, request, session)
	if refused, ok := errors.AsType[refusal](err); ok && refused.notFound() {
		return payment.Result{}, payment.ErrNotFound
	}
	if err != nil {
		return payment.Result{}, err
	}
	return found.outcome()
}

func (g *Gateway) status(ctx context.Context, request ident.RequestID, session payment.SessionID) (qiPayment, error) {
	path := "/payment/" + url.PathEscape(string(session)) + "/status"
	if session == "" {
		path = "/payment/status/by/request/" + url.PathEscape(string(request))
	}
	var found qiPayment
	if err := g.call(ctx, http.MethodGet, path, nil, &found); err != nil {
		return qiPayment{}, err
	}
	if !ident.Valid(found.PaymentID) || found.RequestID != request || session != "" && found.PaymentID != string(session) {
		return qiPayment{}, remote.BadReply("it is not about this payment")
	}
	return found, nil
}

func (p qiPayment) outcome() (payment.Result, error) {
	result := payment.Result{ID: payment.GatewayID(p.PaymentID)}
	if p.Canceled { // the status stays as it was
		result.State, result.Reason = payment.Failed, "canceled"
		return result, nil
	}
	switch p.Status {
	case "SUCCESS":
		taken, err := remote.Amount(cmp.Or(p.ConfirmedAmount, p.Amount), p.Currency)
		if err != nil {
			return payment.Result{}, err
		}
		result.State, result.Amount = payment.Succeeded, taken
		if taken.IsZero() { // a two-stage terminal holds the money until it is confirmed
			result.State = payment.Processing
		}
	case "FAILED":
		result.State, result.Reason = payment.Failed, "declined"
	case "AUTHENTICATION_FAILED", "ERROR", "EXPIRED":
		result.State, result.Reason = payment.Failed, strings.ToLower(p.Status)
	case "CREATED", "FORM_SHOWED", "THREE_DS_METHOD_CALL_REQUIRED", "AUTHENTICATION_REQUIRED",
		"AUTHENTICATION_STARTED", "AUTHENTICATED", "INITIALIZED", "STARTED":
		result.State = payment.Open
	default:
		return payment.Result{}, remote.BadReply("its status is unknown")
	}
	return result, nil
}

// Refund implements payment.Gateway. Qi answers an order once and cannot be asked about it
// afterwards, so a repeated order moves no money and reads Processing.
func (g *Gateway) Refund(ctx context.Context, order payment.RefundOrder) (_ payment.Refund, err error) {
	defer remote.WrapError(&err, "qicard: refund")
	ctx, cancel := context.WithTimeout(ctx, payment.Timeout)
	defer cancel()

	var made struct {
		RefundID  payment.RefundID  `json:"refundId"`
		PaymentID payment.GatewayID `json:"paymentId"`
		Status    string            `json:"status"`
		Canceled  bool              `json:"canceled"`
	}
	err = g.call(ctx, http.MethodPost, "/payment/"+url.PathEscape(string(order.Payment))+"/refund", map[string]any{
		"requestId": order.ID,
		"amount":    json.Number(order.Amount.Decimal()),
		"message":   remote.Truncate(cmp.Or(order.Reason, "Refund"), 512),
	}, &made)

	refund := payment.Refund{ID: made.RefundID, Order: order.ID, Amount: order.Amount}
	refused, isRefusal := errors.AsType[refusal](err)
	switch {
	case isRefusal && refused.repeated() && (refused != cannotProcess || order.Repeated):
		refund.State = payment.Processing
	case isRefusal:
		refund.State, refund.Reason = payment.Failed, refused.Error()
	case err != nil:
		return payment.Refund{}, err
	case !ident.Valid(made.RefundID) || made.PaymentID != order.Payment:
		return payment.Refund{}, remote.BadReply("it holds no refund of this payment")
	case made.Canceled || made.Status == "FAILED":
		refund.State, refund.Reason = payment.Failed, "declined"
	case made.Status == "SUCCESS":
		refund.State = payment.Succeeded
	case made.Status == "PROCESSING":
		refund.State = payment.Processing
	default:
		return payment.Refund{}, remote.BadReply("its status is unknown")
	}
	return refund, nil
}

// Limits implements payment.Gateway. Qi's least, 0.01, is below one dinar.
func (g *Gateway) Limits(money.Currency) payment.Limits { return payment.Limits{} }

// Mode implements payment.Moded. Qi does not publish its live host, so only its sandbox is recognized.
func (g *Gateway) Mode() payment.Mode {
	if address, err := url.Parse(g.base); err == nil && strings.Contains(address.Hostname(), "sandbox") {
		return payment.Test
	}
	return ""
}

// refusal is Qi's code for a call that it did not carry out.
type refusal int

const (
	alreadyExists refusal = 1
	// cannotProcess is Qi's general refusal. It is also its answer to a request id that it has seen,
	// in words that may change, so it proves nothing about a call that was sent before.
	cannotProcess refusal = 5
)

func (r refusal) Error() string { return fmt.Sprintf("refused with code %d", int(r)) }
func (r refusal) repeated() bool {
	return slices.Contains([]refusal{alreadyExists, cannotProcess, 10}, r)
}
func (r refusal) notFound() bool { return r == 2 || r == 12 }

// Codes that are not a refusal.
const (
	unknownTerminal = 9
	internalError   = 23
	externalError   = 24
	badCredentials  = 27
)

// call goes by Qi's error code, since its HTTP statuses mislead: "not found" is a 403.
func (g *Gateway) call(ctx context.Context, method, path string, payload, into any) error {
	reply, err := remote.Call(ctx, g.client, method, g.base+path, g.header, payload)
	if err != nil {
		return err
	}
	if reply.OK() {
		return reply.Decode(into)
	}
	var failure struct {
		Error struct {
			Code int `json:"code"`
		} `json:"error"`
	}
	_ = reply.Decode(&failure) // an unreadable body leaves no code
	switch code := failure.Error.Code; {
	case reply.Status == http.StatusUnauthorized || code == badCredentials || code == unknownTerminal:
		return fmt.Errorf("%w: the credentials were refused", payment.ErrNotConfigured)
	case reply.Status/100 != 4 || code == 0 || code == internalError || code == externalError:
		return fmt.Errorf("HTTP %d with code %d", reply.Status, code)
	case refusal(code) == cannotProcess && bytes.Contains(bytes.ToLower(reply.Body), []byte("already used")):
		return alreadyExists
	default:
		return refusal(code)
	}
}
