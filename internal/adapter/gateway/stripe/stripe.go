// Package stripe takes payments through Stripe Checkout and charges the cards that it saves.
// Stripe Billing is not used.
package stripe

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"

	sdk "github.com/stripe/stripe-go/v85"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/remote"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// Keys of the metadata that ties Stripe's objects to Tollgate's.
const (
	requestKey = "tollgate_request"
	refundKey  = "tollgate_refund"
	accountKey = "tollgate_account"
	// unattendedKey marks an intent made by Charge rather than by a Checkout page.
	unattendedKey = "tollgate_unattended"
)

// Settings are one Stripe account's credentials, for either test or live mode.
type Settings struct {
	SecretKey string `json:"secret_key"`
	// WebhookSecrets holds the endpoint's signing secret, and its successor while it is rolled.
	WebhookSecrets []string `json:"webhook_secrets"`
	// BaseURL is optional, and Stripe's own by default.
	BaseURL string `json:"base_url,omitempty"`
}

// Gateway is a payment.Gateway, Wallet and Reverser for one Stripe account.
type Gateway struct {
	api     *sdk.Client
	secrets []string
	mode    payment.Mode
}

var _ interface {
	payment.Gateway
	payment.Moded
	payment.Wallet
	payment.HostedWallet
	payment.Reverser
} = (*Gateway)(nil)

// New makes no call. Bad settings give payment.ErrNotConfigured.
func New(s Settings, client *http.Client) (*Gateway, error) {
	s.BaseURL = cmp.Or(s.BaseURL, sdk.APIURL)
	secrets := slices.Clone(s.WebhookSecrets)
	if len(secrets) == 0 {
		secrets = []string{""}
	}
	err := cmp.Or(remote.Setting("secret_key", &s.SecretKey), remote.BaseURL("base_url", &s.BaseURL))
	for i := range secrets {
		err = cmp.Or(err, remote.Setting(fmt.Sprintf("webhook_secrets[%d]", i), &secrets[i]))
	}
	if err != nil {
		return nil, err
	}
	base, _ := url.Parse(s.BaseURL) // checked above
	client = remote.Client(client)
	client.Transport = transport{client.Transport, base.Path}
	backends := sdk.NewBackendsWithConfig(&sdk.BackendConfig{
		URL:             new(base.Scheme + "://" + base.Host),
		HTTPClient:      client,
		LeveledLogger:   &sdk.LeveledLogger{Level: sdk.LevelNull},
		EnableTelemetry: new(false),
		// The SDK sleeps between retries without watching the context, which would overrun payment.Timeout.
		MaxNetworkRetries: new(int64(0)),
	})
	return &Gateway{sdk.NewClient(s.SecretKey, sdk.WithBackends(backends)), secrets, modeOf(s.SecretKey)}, nil
}

// modeOf reads the middle of a secret or a restricted key, as in sk_live_….
func modeOf(key string) payment.Mode {
	for _, mode := range []payment.Mode{payment.Live, payment.Test} {
		if _, rest, _ := strings.Cut(key, "_"); strings.HasPrefix(rest, string(mode)+"_") {
			return mode
		}
	}
	return ""
}

// Mode implements payment.Moded.
func (g *Gateway) Mode() payment.Mode { return g.mode }

// transport does what the SDK does not: it allows a base URL with a path, bounds replies, and
// refuses those that the SDK would read as an empty object or an empty list.
type transport struct {
	next   http.RoundTripper
	prefix string
}

// exchangeError is a failure already worded safely.
type exchangeError struct{ error }

func (t transport) RoundTrip(request *http.Request) (*http.Response, error) {
	request = request.Clone(request.Context())
	request.URL.Path, request.URL.RawPath = t.prefix+request.URL.Path, t.prefix+request.URL.EscapedPath()
	response, err := t.next.RoundTrip(request)
	if err != nil {
		return nil, exchangeError{remote.TransportError(err)}
	}
	reply, err := remote.Read(response)
	_ = response.Body.Close()
	if err == nil {
		err = checkShape(reply, request.URL.Query().Has("limit"))
	}
	if err != nil {
		return nil, exchangeError{err}
	}
	response.Body = io.NopCloser(bytes.NewReader(reply.Body))
	return response, nil
}

// fullPages is given to every listing; its limit is also how transport knows to expect a list.
func fullPages() sdk.ListParams { return sdk.ListParams{Limit: new(int64(100))} }

type identified struct {
	ID string `json:"id"`
}

func checkShape(reply remote.Reply, listing bool) error {
	var body struct {
		identified
		Object  string       `json:"object"`
		Data    []identified `json:"data"`
		HasMore bool         `json:"has_more"`
		Error   *struct{}    `json:"error"`
	}
	err := reply.Decode(&body)
	switch {
	case reply.Status == http.StatusUnauthorized || reply.Status == http.StatusForbidden:
		return fmt.Errorf("%w: the key was refused or lacks a permission (HTTP %d)", payment.ErrNotConfigured, reply.Status)
	case !reply.OK() && (reply.Status < http.StatusBadRequest || err != nil || body.Error == nil):
		return fmt.Errorf("HTTP %d", reply.Status)
	case !reply.OK() || err != nil:
		return err
	case listing && (body.Object != "list" || body.Data == nil || slices.Contains(body.Data, identified{}) || body.HasMore && len(body.Data) == 0):
		return remote.BadReply("it is not a list")
	case !listing && (body.Object == "" || body.ID == ""):
		return remote.BadReply("it is not an object with an id")
	}
	return nil
}

// withTimeout limits a method to payment.Timeout. Its finish, to be deferred, names the call in *err.
func withTimeout(ctx context.Context, call string, err *error) (_ context.Context, finish func()) {
	ctx, cancel := context.WithTimeout(ctx, payment.Timeout)
	return ctx, func() {
		cancel()
		remote.WrapError(err, "stripe: "+call)
	}
}

// safeError must be applied to every error of the SDK, which quotes bodies and parts of keys.
func safeError(err error) error {
	if failure, ok := errors.AsType[*sdk.Error](err); ok {
		return fmt.Errorf("HTTP %d, %s", failure.HTTPStatusCode, cause(failure))
	}
	if exchange, ok := errors.AsType[exchangeError](err); ok {
		return exchange.error
	}
	if _, ok := errors.AsType[*url.Error](err); ok {
		return remote.TransportError(err)
	}
	return remote.BadReply("a field has the wrong type")
}

func cause(failure *sdk.Error) string {
	return remote.Code(failure.Code, remote.Code(failure.Type, "refused"))
}

// refusal returns Stripe's error if it proves that a write did nothing, and otherwise nil.
func refusal(err error) *sdk.Error {
	failure, ok := errors.AsType[*sdk.Error](err)
	if !ok || failure.Type != sdk.ErrorTypeInvalidRequest && failure.Type != sdk.ErrorTypeCard {
		return nil
	}
	passing := []sdk.ErrorCode{sdk.ErrorCodeIdempotencyKeyInUse, sdk.ErrorCodeLockTimeout, sdk.ErrorCodeRateLimit}
	definite := []int{http.StatusBadRequest, http.StatusPaymentRequired, http.StatusNotFound}
	if slices.Contains(passing, failure.Code) || !slices.Contains(definite, failure.HTTPStatusCode) {
		return nil
	}
	return failure
}

func isMissing(err error) bool {
	failure := refusal(err)
	return failure != nil && failure.Code == sdk.ErrorCodeResourceMissing
}

// lacksCustomer reports whether a call was refused for the customer that it names.
func lacksCustomer(err error) bool { return isMissing(err) && refusal(err).Param == "customer" }

// all reads every page of a listing, newest first.
func all[T any](ctx context.Context, list *sdk.V1List[T]) ([]T, error) {
	var items []T
	for item, err := range list.All(ctx) {
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	return items, nil
}

// optional leaves out an empty string, which Stripe takes as an attempt to unset a field.
func optional(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}
