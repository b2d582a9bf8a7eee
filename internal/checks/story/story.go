// Package story is the harness of the tests: each starts a whole local stack, calls it over HTTP as a
// host, a store or an admin would, and moves the clock. With TOLLGATE_TEST_DYNAMODB set, the table is at that engine.
package story

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// World is one running Tollgate, with a client for each kind of caller.
type World struct {
	*localstack.Stack
	T testing.TB
	// Anyone has no credential, and takes whole paths, /dev too. The others take paths below their API.
	Anyone, Host, Admin Client
}

// Option changes how a world starts.
type Option func(*localstack.Options)

// Edited changes the preset before the world starts.
func Edited(edit func(*catalog.Document)) Option {
	return func(o *localstack.Options) { edit(&o.Catalog) }
}

// requestTime is long, so that a busy machine fails no story. One about a deadline sets its own.
const requestTime = 10 * time.Minute

// Start runs a preset with the clock standing at a Time. The world ends with the test.
func Start(t testing.TB, preset, at string, options ...Option) *World {
	t.Helper()
	document, err := catalogfile.Preset(preset)
	if err != nil {
		t.Fatal(err)
	}
	o := localstack.Options{
		Catalog: document, Now: Time(at), DynamoDB: os.Getenv("TOLLGATE_TEST_DYNAMODB"),
		Log: slog.New(slog.NewTextHandler(t.Output(), nil)), Timeout: requestTime,
	}
	for _, option := range options {
		option(&o)
	}
	stack, err := localstack.Start(context.WithoutCancel(t.Context()), o)
	if err != nil {
		t.Fatal(err)
	}
	transport := &http.Transport{MaxIdleConnsPerHost: 64}
	t.Cleanup(func() {
		transport.CloseIdleConnections()
		if err := stack.Close(); err != nil {
			t.Error(err)
		}
	})
	w := &World{Stack: stack, T: t}
	w.Anyone = Client{t: t, base: stack.URL, http: &http.Client{
		Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
	w.Host, w.Admin = w.Anyone.Under("/api/v1/guard").As(stack.ServiceKey), w.Anyone.Under("/api/v1/admin").As(stack.AdminKey)
	return w
}

// Time reads "03-01" or "03-01 12:30" as in 2027, and also "2028-03-01" and RFC 3339.
func Time(text string) time.Time {
	if strings.Index(text, "-") == len("03") {
		text = "2027-" + text
	}
	for _, layout := range []string{time.DateOnly, "2006-01-02 15:04", time.DateTime, time.RFC3339} {
		if t, err := time.Parse(layout, text); err == nil {
			return t
		}
	}
	panic(fmt.Sprintf("story: %q is not a time", text))
}

// Advance moves the clock and runs all that is due.
func (w *World) Advance(to string) { w.T.Helper(); w.move(to, true) }

// Jump moves the clock and runs no job.
func (w *World) Jump(to string) { w.T.Helper(); w.move(to, false) }

func (w *World) move(to string, sweep bool) {
	w.T.Helper()
	w.Anyone.Post("/dev/clock", `{"to": %q, "sweep": %t}`, Time(to).Format(time.RFC3339), sweep).Is(http.StatusOK)
}

// Pay pays the page of an upgrade request, or of a change of plan that needs it, with one webhook.
func (w *World) Pay(request Reply) {
	w.T.Helper()
	w.Finish(request, "success", 1).Has(`{"webhook_statuses": [200]}`)
}

// Finish acts as the payer, and has the gateway send that many webhooks.
func (w *World) Finish(request Reply, outcome string, webhooks int) Reply {
	w.T.Helper()
	return w.Anyone.Post("/dev/pay", `{"payment_url": %q, "outcome": %q, "webhooks": %d}`, request.PaymentURL(), outcome, webhooks).Is(http.StatusOK)
}

// Cards says how charges of saved cards end from now on.
func (w *World) Cards(outcome string) {
	w.T.Helper()
	w.Anyone.Post("/dev/cards", `{"outcome": %q}`, outcome).Is(http.StatusOK)
}

// Charged checks all the money that the gateways have taken, in order.
func (w *World) Charged(amounts ...string) {
	w.T.Helper()
	w.Anyone.Get("/dev/charges").Lists("amount", amounts...)
}

// Store is a registered store. As a Client it is its owner, below /api/v1/store.
type Store struct {
	Client
	ID string
	// Guard and Admin take paths below the store's own in those APIs.
	Guard, Admin Client

	world *World
}

// Register registers a new store with the given body, which may be empty.
func (w *World) Register(id, body string, args ...any) Store {
	w.T.Helper()
	w.Host.Put("/stores/"+id, body, args...).Is(http.StatusCreated)
	return w.Store(id)
}

// Store signs in as the owner of a store that exists.
func (w *World) Store(id string) Store {
	w.T.Helper()
	s := Store{ID: id, Guard: w.Host.Under("/stores/" + id), Admin: w.Admin.Under("/stores/" + id), world: w}
	s.Client = w.Anyone.Under("/api/v1/store").As(s.Guard.Post("/tokens", `{"role": "store_owner"}`).Is(http.StatusCreated).Text("token"))
	return s
}

// Consume uses an amount of a count or a quota.
func (s Store) Consume(feature string, amount int) Reply {
	s.t.Helper()
	return s.Guard.Post("/consume", `{"feature": %q, "amount": %d}`, feature, amount)
}

// Do consumes an action.
func (s Store) Do(action string) Reply {
	s.t.Helper()
	return s.Guard.Post("/consume", `{"action": %q}`, action)
}

// Subscription reads the subscription of the first module.
func (s Store) Subscription() Reply {
	s.t.Helper()
	return s.Get("/subscription").Is(http.StatusOK)
}

// Request opens an upgrade request for a plan.
func (s Store) Request(plan string) Reply {
	s.t.Helper()
	return s.Post("/subscription/upgrade-requests", `{"plan": %q}`, plan)
}

// Buy opens an upgrade request for a plan, pays it, and returns it as it is afterwards.
func (s Store) Buy(plan string) Reply {
	s.t.Helper()
	return s.Pay(s.Request(plan))
}

// Pay pays a new upgrade request, and returns it as it is afterwards.
func (s Store) Pay(request Reply) Reply {
	s.t.Helper()
	s.world.Pay(request.Is(http.StatusCreated))
	return s.Get("/subscription/upgrade-requests/" + request.Text("id")).Is(http.StatusOK)
}
