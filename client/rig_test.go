package client_test

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"github.com/tollgate-billing/tollgate/client"
	"github.com/tollgate-billing/tollgate/internal/checks/story"
)

// patient keeps a busy machine from adding retries of its own.
const patient = time.Minute

// mishap is what happens to one request on its way. send delivers it.
type mishap func(r *http.Request, send func() (*http.Response, error)) (*http.Response, error)

func delivered(_ *http.Request, send func() (*http.Response, error)) (*http.Response, error) {
	return send()
}

func lostRequest(*http.Request, func() (*http.Response, error)) (*http.Response, error) {
	return nil, io.ErrUnexpectedEOF
}

func noConnection(*http.Request, func() (*http.Response, error)) (*http.Response, error) {
	return nil, &net.OpError{Op: "dial", Err: errors.New("connection refused")}
}

func lostReply(_ *http.Request, send func() (*http.Response, error)) (*http.Response, error) {
	if response, err := send(); err == nil {
		response.Body.Close()
	}
	return nil, io.ErrUnexpectedEOF
}

func cutBody(_ *http.Request, send func() (*http.Response, error)) (*http.Response, error) {
	response, err := send()
	if err == nil {
		response.Body.Close()
		response.Body = io.NopCloser(iotest.ErrReader(io.ErrUnexpectedEOF))
	}
	return response, err
}

func hung(r *http.Request, _ func() (*http.Response, error)) (*http.Response, error) {
	<-r.Context().Done()
	return nil, r.Context().Err()
}

// answered is something in front of Tollgate that answers by itself. header is names and values in turn.
func answered(status int, body string, header ...string) mishap {
	return func(*http.Request, func() (*http.Response, error)) (*http.Response, error) {
		response := &http.Response{StatusCode: status, Header: http.Header{}, Body: io.NopCloser(strings.NewReader(body))}
		for i := 0; i < len(header); i += 2 {
			response.Header.Set(header[i], header[i+1])
		}
		return response, nil
	}
}

// wire is the network between the client and a stack, and takes the client's log.
type wire struct {
	next http.RoundTripper

	mu      sync.Mutex
	mishaps []mishap
	sent    []*http.Request
	log     bytes.Buffer
}

// suffer has the next requests meet these mishaps, and forgets those sent so far.
func (n *wire) suffer(mishaps ...mishap) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.mishaps, n.sent = mishaps, nil
}

func (n *wire) RoundTrip(r *http.Request) (*http.Response, error) {
	n.mu.Lock()
	befall := mishap(delivered)
	if n.sent = append(n.sent, r); len(n.mishaps) > 0 {
		befall, n.mishaps = n.mishaps[0], n.mishaps[1:]
	}
	n.mu.Unlock()
	return befall(r, func() (*http.Response, error) { return n.next.RoundTrip(r) })
}

func (n *wire) Write(line []byte) (int, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.log.Write(line)
}

func (n *wire) logger() *slog.Logger { return slog.New(slog.NewTextHandler(n, nil)) }

// rig is a stack with the store s1, and a client that reaches it over a wire.
type rig struct {
	*story.World
	*wire
	tollgate *client.Client
	s1       client.Store
}

func start(t testing.TB, preset string, options ...story.Option) rig {
	t.Helper()
	transport := &http.Transport{MaxIdleConnsPerHost: 16}
	r := rig{World: story.Start(t, preset, "03-01", options...), wire: &wire{next: transport}}
	t.Cleanup(transport.CloseIdleConnections)
	r.tollgate = r.client(client.Config{Key: r.ServiceKey, Timeout: patient})
	r.s1 = r.tollgate.Store("s1")
	must(r.s1.Register(t.Context(), client.Registration{}))
	r.suffer()
	return r
}

func (r rig) client(config client.Config) *client.Client {
	config.URL, config.Transport, config.Log = r.URL+"/", r.wire, r.logger()
	return must(client.New(config))
}

// used checks what the stack itself has counted for s1.
func (r rig) used(feature string, want int) {
	r.T.Helper()
	r.Host.Post("/stores/s1/check", `{"feature": %q}`, feature).Has(`{"usage.0.current": %d}`, want)
}

func (r rig) requests(want int) {
	r.T.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.sent) != want {
		r.T.Fatalf("%d requests were sent, want %d", len(r.sent), want)
	}
}

func (r rig) logged(words string) {
	r.T.Helper()
	r.mu.Lock()
	defer r.mu.Unlock()
	if !strings.Contains(r.log.String(), words) || strings.Contains(r.log.String(), r.ServiceKey) {
		r.T.Fatalf("want %q, and no key, in the log:\n%s", words, &r.log)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func errorOf[T any](_ T, err error) error { return err }

func refused(t *testing.T, err error, code client.Code) client.Refusal {
	t.Helper()
	refusal, ok := errors.AsType[*client.Refusal](err)
	if !ok || refusal.Code != code {
		t.Fatalf("got %v, want the refusal %s", err, code)
	}
	return *refusal
}

func failed(t *testing.T, err error, code client.Code) client.Error {
	t.Helper()
	failure, ok := errors.AsType[*client.Error](err)
	if !ok || failure.Code != code || errors.Is(err, client.ErrUnavailable) {
		t.Fatalf("got %v, want the error %q", err, code)
	}
	return *failure
}

func is(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Fatalf("got %v, want %v", err, want)
	}
}
