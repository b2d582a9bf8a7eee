package localstack

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"github.com/tollgate-billing/tollgate/internal/edge/job"
	"github.com/tollgate-billing/tollgate/internal/edge/lambdahttp"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
	"github.com/tollgate-billing/tollgate/internal/service/notify"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

const (
	// invocations is Lambda's first try of an asynchronous call, and its two retries.
	invocations = 3
	// notifiers bounds how many events are worked on at once, leaving out those that wait for an endpoint.
	notifiers = 16
	// webhookWait is how long an event's webhooks may hold up the request that caused it.
	webhookWait = 100 * time.Millisecond
	// lostAfter is when an event that the bus accepted is no longer waited for.
	lostAfter = 15 * time.Second
)

// relay does Lambda's part between the bus and the notifier, and makes the outcome repeatable: the
// notifier gets an event once the request or sweep that caused it has ended, and that caller returns
// once the event's email is settled. On AWS the two race, which a test could not assert on.
type relay struct {
	notifier func() job.Notifier
	log      *slog.Logger
	events   sentLog[json.RawMessage]
	slots    chan struct{}
	causes   atomic.Int64
	off      atomic.Bool
	lifetime context.Context
	stop     context.CancelFunc

	mu         sync.Mutex
	deliveries map[*delivery]bool
	expected   map[ident.EventID][]*delivery
}

// cause is one request or sweep, with the events that it published.
type cause struct {
	number     int64
	ended      chan struct{}
	deliveries []*delivery
}

type causeKey struct{}

// delivery is one event between the bus and the end of the notifier's work.
type delivery struct {
	id      ident.EventID
	cause   *cause
	arrived chan job.Envelope
	// settled is closed once only webhooks can still be under way, and done once nothing is.
	settled, done chan struct{}
}

func newRelay(notifier func() job.Notifier, log *slog.Logger) *relay {
	r := &relay{
		notifier: sync.OnceValue(notifier), log: log, slots: make(chan struct{}, notifiers),
		deliveries: map[*delivery]bool{}, expected: map[ident.EventID][]*delivery{},
	}
	r.lifetime, r.stop = context.WithCancel(context.Background())
	return r
}

func (r *relay) close() error {
	r.stop()
	return r.drain(context.Background())
}

func (r *relay) newCause() *cause { return &cause{number: r.causes.Add(1), ended: make(chan struct{})} }

// during runs a request or a sweep.
func (r *relay) during(ctx context.Context, run func(context.Context)) {
	c := r.newCause()
	func() {
		defer close(c.ended)
		run(context.WithValue(ctx, causeKey{}, c))
	}()
	for _, d := range c.deliveries {
		<-d.settled
	}
}

func (r *relay) around(function func() lambdahttp.Handler) func() lambdahttp.Handler {
	return func() lambdahttp.Handler {
		return func(ctx context.Context, event events.APIGatewayV2HTTPRequest) (reply events.APIGatewayV2HTTPResponse, err error) {
			r.during(ctx, func(ctx context.Context) { reply, err = function()(ctx, event) })
			return reply, err
		}
	}
}

// drain waits for the events of every request and sweep that has ended.
func (r *relay) drain(ctx context.Context) error {
	r.mu.Lock()
	var waiting []*delivery
	for d := range r.deliveries {
		select {
		case <-d.cause.ended:
			waiting = append(waiting, d)
		default:
		}
	}
	r.mu.Unlock()
	for _, d := range waiting {
		select {
		case <-d.done:
		case <-ctx.Done():
			return fault.Wrap(ctx.Err(), fault.Unavailable, "Events are still being delivered; try again.")
		}
	}
	return nil
}

// watchedBus tells the relay what to expect.
type watchedBus struct {
	ledger.Bus
	relay *relay
}

func (b watchedBus) Publish(ctx context.Context, all []subscription.Event) ([]subscription.Event, error) {
	if b.relay.off.Load() {
		return b.Bus.Publish(ctx, all)
	}
	deliveries := make([]*delivery, len(all))
	for i, event := range all {
		deliveries[i] = b.relay.expect(ctx, event.ID)
	}
	accepted, err := b.Bus.Publish(ctx, all)
	for _, d := range deliveries {
		if !slices.ContainsFunc(accepted, func(e subscription.Event) bool { return e.ID == d.id }) && b.relay.forget(d) {
			close(d.arrived)
		}
	}
	return accepted, err
}

func (r *relay) expect(ctx context.Context, id ident.EventID) *delivery {
	r.mu.Lock()
	defer r.mu.Unlock()
	d := r.startDelivery(ctx, id)
	r.expected[id] = append(r.expected[id], d)
	return d
}

// startDelivery is called with the lock held.
func (r *relay) startDelivery(ctx context.Context, id ident.EventID) *delivery {
	c, known := ctx.Value(causeKey{}).(*cause)
	if !known {
		c = r.newCause()
		close(c.ended)
	}
	d := &delivery{id: id, cause: c, arrived: make(chan job.Envelope, 1), settled: make(chan struct{}), done: make(chan struct{})}
	c.deliveries, r.deliveries[d] = append(c.deliveries, d), true
	go r.deliver(d)
	return d
}

// forget stops expecting a delivery, and reports whether it was still expected.
func (r *relay) forget(d *delivery) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.unlist(d)
}

func (r *relay) unlist(d *delivery) bool {
	before := r.expected[d.id]
	rest := slices.DeleteFunc(before, func(other *delivery) bool { return other == d })
	if r.expected[d.id] = rest; len(rest) == 0 {
		delete(r.expected, d.id)
	}
	return len(rest) < len(before)
}

// ServeHTTP takes a delivery from the bus. One that nothing expects was put there from outside.
func (r *relay) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	var (
		envelope job.Envelope
		event    view.Event
	)
	err := json.NewDecoder(http.MaxBytesReader(w, request.Body, 1<<20)).Decode(&envelope)
	if err == nil {
		event, err = envelope.Event()
	}
	if err != nil {
		http.Error(w, "This route takes the bus's deliveries.", http.StatusBadRequest)
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if waiting := r.expected[event.ID]; len(waiting) > 0 {
		waiting[0].arrived <- envelope
		r.unlist(waiting[0])
	} else if r.lifetime.Err() == nil {
		r.startDelivery(request.Context(), event.ID).arrived <- envelope
	}
}

func (r *relay) deliver(d *delivery) {
	settle := sync.OnceFunc(func() { close(d.settled) })
	defer func() {
		settle()
		r.mu.Lock()
		defer r.mu.Unlock()
		r.unlist(d)
		delete(r.deliveries, d)
		close(d.done)
	}()
	select {
	case envelope, accepted := <-d.arrived:
		if !accepted {
			return
		}
		if <-d.cause.ended; r.lifetime.Err() == nil {
			r.notify(d, envelope, settle)
		}
	case <-time.After(lostAfter):
		r.log.Error("the bus did not deliver an event", "event", d.id)
	case <-r.lifetime.Done():
	}
}

func (r *relay) notify(d *delivery, envelope job.Envelope, settle func()) {
	event, _ := envelope.Event() // ServeHTTP has read it once
	at := sendOrderOf(d.cause.number, event)
	r.events.put(string(event.ID), at, envelope.Detail)

	r.slots <- struct{}{}
	freeSlot := sync.OnceFunc(func() { <-r.slots; settle() })
	defer freeSlot()
	notifier := r.notifier()
	mail := notifier.Mail
	notifier.Mail = func(ctx context.Context, ref notify.EventRef) error {
		defer func() { time.AfterFunc(webhookWait, freeSlot) }()
		return mail(context.WithValue(ctx, sendOrderKey{}, at), ref)
	}
	var err error
	for range invocations {
		if err = notifier.Handle(Invocation(r.lifetime, wiring.Notifier), envelope); err == nil || r.lifetime.Err() != nil {
			return
		}
	}
	r.log.Error("the notifier gave an event up", "event", d.id, "error", err)
}
