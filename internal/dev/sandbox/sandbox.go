// Package sandbox plays the payment gateways, for tests and local runs. Each fake keeps state, goes
// by real time, and speaks its gateway's protocol with none of the adapter's code.
package sandbox

import (
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// The providers that have a sandbox.
const (
	QiCard  catalog.Provider = "qicard"
	Kashier catalog.Provider = "kashier"
	Stripe  catalog.Provider = "stripe"
)

// Errors of the controls.
var (
	ErrUnknownPayment = errors.New("the sandbox has no such payment")
	ErrUnknownOutcome = errors.New("the sandbox has no such outcome")
	ErrClosed         = errors.New("the payment page has expired")
)

// fake is what differs between gateways. Its methods run under the lock.
type fake interface {
	settings() map[string]any
	// attempted records the gateway's own view of a try at paying, and returns the webhook about it.
	attempted(p *payment, outcome Outcome) Notification
	// refunded returns the webhooks about a refund that has changed.
	refunded(p *payment, r *refund) []Notification
	// returnQuery is what the gateway adds to the return URL.
	returnQuery(p *payment) url.Values
}

// Gateways is all the sandboxes behind one handler. It is safe for concurrent use.
type Gateways struct {
	base       string
	prefix     string
	webhookURL func(catalog.Provider) string
	mux        *http.ServeMux
	fakes      map[catalog.Provider]fake
	stripe     *stripe
	kashier    *kashier

	// mu is never held while a webhook is delivered, since its receiver calls back.
	mu            sync.Mutex
	payments      []*payment
	charges       []Charge
	faults        map[catalog.Provider]Fault
	cardOutcome   CardOutcome
	refundOutcome RefundOutcome
}

// New returns sandboxes to be mounted, with the path left whole, at baseURL. webhookURL names the
// endpoint registered at a gateway; one that is sent with a payment takes its place.
func New(baseURL string, webhookURL func(catalog.Provider) string) (*Gateways, error) {
	baseURL = strings.TrimRight(baseURL, "/")
	address, err := url.Parse(baseURL)
	if err != nil || !isWebURL(baseURL) {
		return nil, fmt.Errorf("sandbox: %q is not an http URL", baseURL)
	}
	g := &Gateways{
		base: baseURL, prefix: address.Path, webhookURL: webhookURL, mux: http.NewServeMux(),
		faults: map[catalog.Provider]Fault{}, cardOutcome: CardSuccess, refundOutcome: RefundSucceeded,
	}
	qi, err := newQiCard(g)
	if err != nil {
		return nil, fmt.Errorf("sandbox: %w", err)
	}
	g.stripe, g.kashier = newStripe(g), newKashier(g)
	g.fakes = map[catalog.Provider]fake{QiCard: qi, Kashier: g.kashier, Stripe: g.stripe}
	return g, nil
}

func (g *Gateways) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, 1<<20)
	http.StripPrefix(g.prefix, g.mux).ServeHTTP(w, r)
}

// Settings returns the gateway secret that points every adapter at its sandbox.
func (g *Gateways) Settings() []byte {
	secret := map[catalog.Provider]map[string]any{}
	for provider, f := range g.fakes {
		secret[provider] = f.settings()
	}
	return encode(secret)
}

// Fault is a way for a gateway's API to misbehave. Its pages and webhooks go on working.
type Fault string

// The faults.
const (
	NoFault Fault = ""
	// Down answers 503.
	Down Fault = "down"
	// Nonsense answers 200 with a web page.
	Nonsense       Fault = "nonsense"
	BadCredentials Fault = "bad_credentials"
	// LostReply carries out every write and breaks off its reply. Reads work.
	LostReply Fault = "lost_reply"
	// Slow does nothing until the caller gives up.
	Slow Fault = "slow"
)

// SetFault makes a gateway misbehave until it is set to NoFault.
func (g *Gateways) SetFault(provider catalog.Provider, fault Fault) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.faults[provider] = fault
}

type object = map[string]any

// call is a request to a gateway's API.
type call struct {
	*http.Request
	body []byte
}

// answer is its reply; a lost one is broken off.
type answer struct {
	status int
	body   object
	lost   bool
}

func ok(body object) answer { return answer{status: http.StatusOK, body: body} }

// api serves one route of a gateway, under the lock and subject to its fault.
func (g *Gateways) api(provider catalog.Provider, pattern string, handle func(call) answer) {
	g.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			http.Error(w, "the request could not be read", http.StatusBadRequest)
			return
		}
		g.mu.Lock()
		fault := g.faults[provider]
		g.mu.Unlock()
		if misbehave(w, r, fault) {
			return
		}
		g.mu.Lock()
		reply := handle(call{r, body})
		encoded := encode(reply.body)
		g.mu.Unlock()

		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Content-Length", fmt.Sprint(len(encoded)))
		w.WriteHeader(reply.status)
		if reply.lost || fault == LostReply && r.Method != http.MethodGet {
			encoded = encoded[:1]
		}
		_, _ = w.Write(encoded)
	})
}

// misbehave reports whether the fault has dealt with the request.
func misbehave(w http.ResponseWriter, r *http.Request, fault Fault) bool {
	switch fault {
	case Down:
		http.Error(w, "Service Unavailable", http.StatusServiceUnavailable)
		return true
	case Nonsense:
		_, _ = io.WriteString(w, "<!doctype html><title>Maintenance</title><h1>Back soon</h1>")
		return true
	case Slow:
		select {
		case <-r.Context().Done():
		case <-time.After(time.Minute):
		}
		http.Error(w, "Gateway Timeout", http.StatusGatewayTimeout)
		return true
	case BadCredentials:
		r.Header.Del("Authorization")
	case NoFault, LostReply:
	}
	return false
}

func encode(value any) []byte {
	encoded, err := json.Marshal(value)
	if err != nil {
		panic(err) // only maps of plain values are encoded
	}
	return encoded
}

// randomID is 24 hexadecimal digits.
func randomID() string {
	var id [12]byte
	_, _ = rand.Read(id[:])
	return hex.EncodeToString(id[:])
}

func isWebURL(text string) bool {
	address, err := url.Parse(text)
	return err == nil && (address.Scheme == "http" || address.Scheme == "https") && address.Host != ""
}
