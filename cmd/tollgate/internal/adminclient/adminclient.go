// Package adminclient calls a deployment's admin API for the command.
package adminclient

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

const (
	// Root is the path of the admin API.
	Root = "/api/v1/admin"
	// timeout is a little over API Gateway's.
	timeout = 35 * time.Second
	// maxReply is a little over what a Lambda can answer.
	maxReply = 8 << 20
)

// ErrUnreachable means that no answer came from Tollgate, so the outcome of a call is not known.
var ErrUnreachable = errors.New("no answer from Tollgate")

// Client is one deployment and one key.
type Client struct {
	url, key string
	http     *http.Client
	// Waits are the pauses before each further try of a call that is safe to repeat.
	Waits []time.Duration
}

// New refuses an address to which the key would travel unencrypted.
func New(address, key string) (*Client, error) {
	address = strings.TrimSuffix(strings.TrimRight(strings.TrimSpace(address), "/"), Root)
	parsed, err := url.Parse(address)
	if err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.User != nil || strings.ContainsAny(address, "?#") {
		return nil, errors.New("the deployment's URL must look like https://billing.example.com")
	}
	if host := parsed.Hostname(); parsed.Scheme == "http" && host != "localhost" && !net.ParseIP(host).IsLoopback() {
		return nil, fmt.Errorf("use https for %s: over http the key would travel unencrypted", parsed.Host)
	}
	if key = strings.TrimSpace(key); strings.ContainsFunc(key, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return nil, errors.New("the key holds a character that no key has; copy it again")
	}
	return &Client{
		url: address, key: key, Waits: []time.Duration{200 * time.Millisecond, time.Second, 3 * time.Second, 8 * time.Second},
		http: &http.Client{Timeout: timeout, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }},
	}, nil
}

// Call is one request.
type Call struct {
	// Method is GET by default. Path is below Root, with its query.
	Method, Path string
	Header       http.Header
	// Body is sent as JSON unless it is nil.
	Body any
	// Once is for a call that must not be sent again when its outcome is unknown.
	Once bool
}

// Reply is a success.
type Reply struct {
	Header http.Header
	Body   []byte
}

// Do makes a call, and again after a failure that may pass. A refusal is a *view.Problem.
func (c *Client) Do(ctx context.Context, call Call) (Reply, error) {
	for attempt := 0; ; attempt++ {
		reply, passing, err := c.send(ctx, call)
		if !passing || call.Once || attempt == len(c.Waits) {
			return reply, err
		}
		select {
		case <-ctx.Done():
			return reply, ctx.Err()
		case <-time.After(c.Waits[attempt]):
		}
	}
}

func (c *Client) send(ctx context.Context, call Call) (_ Reply, passing bool, err error) {
	var body []byte
	if call.Body != nil {
		if body, err = json.Marshal(call.Body); err != nil {
			return Reply{}, false, err
		}
	}
	request, err := http.NewRequestWithContext(ctx, cmp.Or(call.Method, http.MethodGet), c.url+Root+call.Path, bytes.NewReader(body))
	if err != nil {
		return Reply{}, false, err
	}
	maps.Copy(request.Header, call.Header)
	request.Header.Set("Authorization", "Bearer "+c.key)
	request.Header.Set("Content-Type", "application/json")
	response, err := c.http.Do(request)
	if err == nil {
		defer response.Body.Close()
		body, err = io.ReadAll(io.LimitReader(response.Body, maxReply))
	}
	switch {
	case ctx.Err() != nil:
		return Reply{}, false, ctx.Err()
	case err != nil:
		// An address that cannot be dialed is most often a wrong one, and is reported at once.
		op, ok := errors.AsType[*net.OpError](err)
		return Reply{}, !ok || op.Op != "dial", fmt.Errorf("%w at %s: %w", ErrUnreachable, c.url, cmp.Or(errors.Unwrap(err), err))
	case response.StatusCode/100 == 2:
		return Reply{response.Header, body}, false, nil
	}
	passing = response.StatusCode == http.StatusTooManyRequests || response.StatusCode >= http.StatusInternalServerError
	if problem := new(view.Problem); json.Unmarshal(body, problem) == nil && problem.Code != "" {
		return Reply{}, passing && problem.Code != fault.PaymentsNotConfigured, problem
	}
	return Reply{}, passing, fmt.Errorf("%w at %s: the reply was HTTP %d from something else; check the URL", ErrUnreachable, c.url, response.StatusCode)
}

// JSON makes a call and reads its reply.
func JSON[T any](ctx context.Context, c *Client, call Call) (value T, _ error) {
	reply, err := c.Do(ctx, call)
	if err != nil {
		return value, err
	}
	if json.Unmarshal(reply.Body, &value) != nil {
		return value, fmt.Errorf("%w at %s: the reply is not the JSON that was expected; check the URL", ErrUnreachable, c.url)
	}
	return value, nil
}

// Each visits every item of a list, holding one page of that size at a time.
func Each[T any](ctx context.Context, c *Client, path string, limit int, visit func(T) error) error {
	for cursor := ""; ; {
		list, err := JSON[view.List[T]](ctx, c, Call{Path: fmt.Sprintf("%s?limit=%d&cursor=%s", path, limit, url.QueryEscape(cursor))})
		if err != nil {
			return err
		}
		for _, item := range list.Items {
			if err := visit(item); err != nil {
				return err
			}
		}
		if list.NextCursor == nil {
			return nil
		}
		cursor = string(*list.NextCursor)
	}
}

// Next is the path of the part that follows this one, or empty. It is always on the same deployment.
func (r Reply) Next() string {
	target, relation, _ := strings.Cut(r.Header.Get("Link"), ">;")
	if path, ours := strings.CutPrefix(target, "<"+Root); ours && strings.Contains(relation, `rel="next"`) {
		return path
	}
	return ""
}
