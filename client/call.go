package client

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"
)

const (
	largestReply = 4 << 20
	firstPause   = 50 * time.Millisecond
	// longestPause keeps a user from waiting on an outage: a longer Retry-After ends the call.
	longestPause = 2 * time.Second
)

// call is one request, which may be sent several times.
type call struct {
	method, path  string
	body          any
	credential    string
	key, language string
	// counts means that a repeat would count again, unless there is a key.
	counts bool
	// inDoubt, if set, is told when an attempt may have taken effect without an answer.
	inDoubt *bool
	// once limits a call that is only a precaution to one attempt.
	once bool
}

func (c call) under(prefix string) call {
	c.path = prefix + c.path
	return c
}

// answer is a reply to be filled from JSON.
type answer interface {
	// whole reports whether it has what Tollgate always sends.
	whole() bool
}

// outage is an attempt that got no answer.
type outage struct {
	cause error
	// unsent means that Tollgate surely did nothing.
	unsent     bool
	retryAfter time.Duration
}

func (o *outage) Error() string   { return ErrUnavailable.Error() + ": " + o.cause.Error() }
func (o *outage) Unwrap() []error { return []error{ErrUnavailable, o.cause} }

// guard calls the guard API.
func (c *Client) guard(ctx context.Context, request call, reply answer) error {
	if request.credential = c.config.Key; request.credential == "" {
		return &Error{Status: http.StatusUnauthorized, Code: Unauthenticated, Detail: "The client has no Key."}
	}
	return c.send(ctx, request.under("/api/v1/guard"), reply)
}

// send makes the attempts. A context that has ended is never reported as an outage.
func (c *Client) send(ctx context.Context, request call, reply answer) error {
	for attempt, pause := 1, firstPause; ; attempt, pause = attempt+1, min(2*pause, longestPause/2) {
		err := c.attempt(ctx, request, reply)
		failed, ok := errors.AsType[*outage](err)
		if !ok {
			return err
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if request.inDoubt != nil && !failed.unsent {
			*request.inDoubt = true
		}
		repeatable := !request.counts || request.key != "" || failed.unsent
		if !repeatable || request.once || attempt == c.config.Attempts || failed.retryAfter > longestPause {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(max(pause, failed.retryAfter) + rand.N(pause)): //nolint:gosec // jitter
		}
	}
}

func (c *Client) attempt(ctx context.Context, request call, reply answer) error {
	ctx, cancel := context.WithTimeout(ctx, c.config.Timeout)
	defer cancel()
	r, err := request.build(ctx, c.config.URL)
	if err != nil {
		return fmt.Errorf("tollgate: %w", err)
	}
	response, err := c.http.Do(r)
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted || errors.Is(err, http.ErrSchemeMismatch) {
		return fmt.Errorf("tollgate: %w", err)
	} else if err != nil && strings.Contains(err.Error(), "malformed HTTP") { // net/http has no value for it
		return fmt.Errorf("%w: %w", errForeign, err)
	} else if err != nil {
		operation, ok := errors.AsType[*net.OpError](err)
		return &outage{cause: err, unsent: ok && operation.Op == "dial"}
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, largestReply))
	switch status := response.StatusCode; {
	case status >= http.StatusInternalServerError || status == http.StatusTooManyRequests:
		seconds, _ := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 16)
		return &outage{errorOf(response, body), status == http.StatusTooManyRequests, time.Duration(seconds) * time.Second}
	case status >= http.StatusMultipleChoices: // an answer, even if its body was cut short
		return errorOf(response, body)
	case err != nil:
		return &outage{cause: err}
	}
	if err := json.Unmarshal(body, reply); err != nil {
		return fmt.Errorf("%w: %w", errForeign, err)
	} else if !reply.whole() {
		return errForeign
	}
	return nil
}

func (c call) build(ctx context.Context, base string) (*http.Request, error) {
	var body bytes.Buffer
	if c.body != nil {
		if err := json.NewEncoder(&body).Encode(c.body); err != nil {
			return nil, err
		}
	}
	r, err := http.NewRequestWithContext(ctx, c.method, base+c.path, &body)
	if err != nil {
		return nil, err
	}
	if again := r.GetBody; again != nil && c.inDoubt != nil {
		// net/http sends a keyed request again by itself when a connection that it has used before is lost.
		r.GetBody = func() (io.ReadCloser, error) {
			*c.inDoubt = true
			return again()
		}
	}
	r.Header.Set("Content-Type", "application/json")
	if c.credential != "" {
		r.Header.Set("Authorization", "Bearer "+c.credential)
	}
	if c.key != "" {
		r.Header.Set(keyHeader, c.key)
	}
	if c.language != "" {
		r.Header.Set("Accept-Language", c.language)
	}
	return r, nil
}
