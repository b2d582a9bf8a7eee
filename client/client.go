// Package client guards a host's operations with Tollgate. It imports only the standard library.
//
//	tollgate, err := client.New(client.Config{URL: url, Key: serviceKey})
//	...
//	err = tollgate.Store("s1").Do(ctx, client.Action("create_order"), saveOrder)
//
// A nil error is the only permission. A [*Refusal] means that the store may not, and says what it
// could buy; [ErrUnavailable] means that Tollgate gave no answer; an [*Error] is a call that is
// wrong, such as one with a revoked key or an unknown action.
//
// A call that counts carries an idempotency key, so a lost reply is retried and counts once.
package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"
)

// Config says how to reach a deployment.
type Config struct {
	// URL is the deployment's, such as https://billing.example.com.
	URL string
	// Key is an API key with the role service. Only [Store.Verify] works without one.
	Key string
	// Timeout bounds each attempt; 3 seconds by default.
	Timeout time.Duration
	// Attempts is how often a call that is safe to repeat is tried; 3 by default.
	Attempts int
	// Transport is [http.DefaultTransport] by default.
	Transport http.RoundTripper
	// Log is told what no returned error tells, such as a call that failed open or a use that could
	// not be given back. It is [slog.Default] by default.
	Log *slog.Logger
}

// Client calls one deployment. It is safe for concurrent use; make one and keep it.
type Client struct {
	// config is a pointer so that printing a Client does not show the key.
	config *Config
	http   *http.Client
	keys   keyCache
	// plainUntil is when to try stamped keys again, after Tollgate refused one.
	plainUntil atomic.Pointer[time.Time]
}

// New checks the configuration, and calls nothing.
func New(config Config) (*Client, error) {
	config.URL, config.Key = strings.TrimRight(strings.TrimSpace(config.URL), "/"), strings.TrimSpace(config.Key)
	switch u, err := url.Parse(config.URL); {
	case err != nil || u.Scheme != "https" && u.Scheme != "http" || u.Hostname() == "" || strings.ContainsAny(config.URL, "?#"):
		return nil, errors.New("tollgate: the URL must be like https://billing.example.com")
	case !printable(config.Key):
		return nil, errors.New("tollgate: the key has a character that no API key has")
	case config.Timeout < 0 || config.Attempts < 0:
		return nil, errors.New("tollgate: the timeout and the number of attempts cannot be negative")
	}
	config.Timeout, config.Attempts = cmp.Or(config.Timeout, 3*time.Second), cmp.Or(config.Attempts, 3)
	return &Client{
		config: &config,
		keys:   keyCache{turn: make(chan struct{}, 1)},
		http: &http.Client{
			Transport: config.Transport,
			// A redirect would turn a POST into a GET.
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}, nil
}

// String leaves out the key.
func (c *Client) String() string { return "Tollgate at " + c.config.URL }

// Store names one of the host's customers. It calls nothing.
func (c *Client) Store(id string) Store { return Store{client: c, id: id} }

// SetMerchantCount sets a count that a merchant's stores share to its true figure, even above the limit.
func (c *Client) SetMerchantCount(ctx context.Context, merchant, feature string, current int64) (Usage, error) {
	if err := checkID("merchant id", merchant); err != nil {
		return nil, err
	}
	var reply usageReply
	err := c.guard(ctx, setCount(feature, current).under("/merchants/"+segment(merchant)), &reply)
	return reply.usage(), err
}

func (c *Client) warn(ctx context.Context, message string, args ...any) {
	cmp.Or(c.config.Log, slog.Default()).WarnContext(ctx, "tollgate: "+message, args...)
}

const idSigns = "._:@|+=-"

// checkID refuses before sending, since what cannot be sent must not pass for an outage.
func checkID(what, id string) error {
	if id == "." || id == ".." {
		return &Error{Status: http.StatusBadRequest, Code: InvalidRequest, Detail: fmt.Sprintf("The %s cannot be %q, which a path cannot hold.", what, id)}
	}
	return checkText(what, id, idSigns)
}

func checkText(what, text, signs string) error {
	const alphanumeric = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
	if text != "" && len(text) <= 128 && strings.Trim(text, alphanumeric+signs) == "" {
		return nil
	}
	return &Error{
		Status: http.StatusBadRequest, Code: InvalidRequest,
		Detail: fmt.Sprintf("The %s %.140q must be 1 to 128 ASCII letters, digits and %s", what, text, signs),
	}
}

// segment escapes an id for a path. It escapes + too, which some proxies read as a space.
func segment(id string) string { return strings.ReplaceAll(url.PathEscape(id), "+", "%2B") }

func printable(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' })
}
