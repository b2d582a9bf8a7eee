// Package remote is the care that every adapter takes when it talks to a gateway: bounded
// replies, no redirects, and errors that quote nothing the gateway said.
package remote

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// maxReply holds a page of a hundred expanded Stripe objects with room to spare.
const maxReply = 4 << 20

// ErrBadReply means that a reply was not what the gateway's protocol promises.
var ErrBadReply = errors.New("the reply makes no sense")

// BadReply is ErrBadReply with a cause, which must not quote the reply.
func BadReply(cause string) error { return fmt.Errorf("%w: %s", ErrBadReply, cause) }

// Client returns a copy of base, or of a default client if base is nil, that follows no redirects:
// they would carry the credentials elsewhere.
func Client(base *http.Client) *http.Client {
	var client http.Client
	if base != nil {
		client = *base
	}
	if client.Transport == nil {
		client.Transport = http.DefaultTransport
	}
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &client
}

// Reply is a gateway's answer. Its body can hold secrets.
type Reply struct {
	Status int
	Body   []byte
}

// OK reports whether the status is 2xx.
func (r Reply) OK() bool { return r.Status/100 == 2 }

// Decode reads the body as JSON.
func (r Reply) Decode(into any) error {
	if json.Unmarshal(r.Body, into) != nil {
		return BadReply(fmt.Sprintf("HTTP %d without the expected JSON", r.Status))
	}
	return nil
}

// Call sends payload, unless it is nil, as JSON of a stated length.
func Call(ctx context.Context, client *http.Client, method, address string, header http.Header, payload any) (Reply, error) {
	var body []byte
	if payload != nil {
		var err error
		if body, err = json.Marshal(payload); err != nil {
			return Reply{}, fmt.Errorf("encode the request: %w", err)
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, address, bytes.NewReader(body))
	if err != nil {
		return Reply{}, TransportError(err)
	}
	request.Header = header.Clone()
	request.Header.Set("Accept", "application/json")
	request.Header.Set("Content-Type", "application/json")
	response, err := client.Do(request)
	if err != nil {
		return Reply{}, TransportError(err)
	}
	defer func() { _ = response.Body.Close() }()
	return Read(response)
}

// Read takes a response's body, up to a limit, and leaves closing it to the caller.
func Read(response *http.Response) (Reply, error) {
	body, err := io.ReadAll(io.LimitReader(response.Body, maxReply+1))
	if err != nil {
		return Reply{}, TransportError(err)
	}
	if len(body) > maxReply {
		return Reply{}, BadReply("it is too long")
	}
	return Reply{response.StatusCode, body}, nil
}

// TransportError rewords a transport error, since net/http quotes what it could not parse.
func TransportError(err error) error {
	for _, known := range []error{context.DeadlineExceeded, context.Canceled, io.ErrUnexpectedEOF, io.EOF} {
		if errors.Is(err, known) {
			return fmt.Errorf("no answer: %w", known)
		}
	}
	if network, ok := errors.AsType[*net.OpError](err); ok {
		return fmt.Errorf("no answer: %w", network)
	}
	return errors.New("no answer: the TLS or HTTP exchange failed")
}

// Amount reads a JSON number of major units.
func Amount(number json.Number, currency string) (money.Money, error) {
	amount, err := money.Parse(money.Decimal(number), money.Currency(currency))
	if err != nil || amount.Minor() < 0 {
		return money.Money{}, BadReply("an amount or its currency cannot be read")
	}
	return amount, nil
}

// IsWebURL reports whether text is an absolute http or https URL without credentials.
func IsWebURL(text string) bool {
	address, err := url.Parse(text)
	return err == nil && (address.Scheme == "https" || address.Scheme == "http") && address.Hostname() != "" && address.User == nil
}

var codeShape = regexp.MustCompile(`^[a-z]+(_[a-z]+)*$`)

// Code returns a gateway's word for a cause if it looks like one, such as "card_declined", and
// otherwise fallback. Keys and card numbers hold digits or capitals, so they never pass.
func Code[T ~string](code T, fallback string) string {
	if len(code) > 64 || !codeShape.MatchString(string(code)) {
		return fallback
	}
	return string(code)
}

// Truncate cuts text to at most limit characters.
func Truncate(text string, limit int) string {
	if runes := []rune(text); len(runes) > limit {
		return string(runes[:limit])
	}
	return text
}

// WrapError prefixes *err, if there is one, with the call that failed. It is meant to be deferred.
func WrapError(err *error, call string) {
	if *err != nil {
		*err = fmt.Errorf("%s: %w", call, *err)
	}
}

// Setting checks a one-line setting, and drops the spaces that pasting leaves around it.
func Setting(name string, value *string) error {
	*value = strings.TrimSpace(*value)
	switch {
	case *value == "":
		return fmt.Errorf("%w: %s is missing", payment.ErrNotConfigured, name)
	case strings.ContainsFunc(*value, func(r rune) bool { return r < ' ' }):
		return fmt.Errorf("%w: %s must be one line", payment.ErrNotConfigured, name)
	}
	return nil
}

// BaseURL checks a Setting that paths are appended to, and drops its trailing slash.
func BaseURL(name string, value *string) error {
	if err := Setting(name, value); err != nil {
		return err
	}
	if *value = strings.TrimRight(*value, "/"); !IsWebURL(*value) || strings.ContainsAny(*value, "?#") {
		return fmt.Errorf("%w: %s is not an http or https URL", payment.ErrNotConfigured, name)
	}
	return nil
}
