package webhook

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

const (
	// RetryFor is how long after the first attempt the last is made.
	RetryFor = 3 * period.Day
	// LogLifetime is how long a delivery is kept after its last attempt.
	LogLifetime = 30 * period.Day

	// lease is how long an attempt is left alone, as it may still be under way.
	lease = time.Minute
	// loggedAttempts is more than the schedule makes, so only redeliveries push any out.
	loggedAttempts = 20
)

// Sender carries requests to endpoints. Its errors are shown to admins, so they hold nothing but the cause.
type Sender interface {
	// Check refuses a URL that Post would never send to.
	Check(url string) error
	// Post returns the status of the answer, or an error that is ErrSilent if none came in time.
	Post(ctx context.Context, url string, header http.Header, body []byte) (int, error)
}

// ErrSilent means that an endpoint did not answer in time.
var ErrSilent = errors.New("the endpoint did not answer in time")

// Message is an event to send. Data is the event as the bus carries it.
type Message struct {
	ID   ident.EventID          `json:"id"`
	Type subscription.EventType `json:"type"`
	At   time.Time              `json:"timestamp"`
	Data json.RawMessage        `json:"data"`
}

// Status is where a delivery stands.
type Status string

// The statuses. A redelivery can still turn Failed into Succeeded.
const (
	Pending   Status = "pending"
	Succeeded Status = "succeeded"
	Failed    Status = "failed"
)

// Delivery is one event on its way to one endpoint.
type Delivery struct {
	Endpoint  EndpointID `json:"endpoint"`
	Message   Message    `json:"message"`
	Status    Status     `json:"status"`
	CreatedAt time.Time  `json:"created_at"`
	// NextAt is when the sweep next tries; it is set only while Pending.
	NextAt time.Time `json:"next_at,omitzero"`
	// Attempts are the latest, oldest first.
	Attempts []Attempt `json:"attempts,omitempty"`
	Version  int64     `json:"version"`
}

// Attempt is one try. It has the endpoint's HTTP status, or else an Error.
type Attempt struct {
	At     time.Time `json:"at"`
	Code   int       `json:"code,omitempty"`
	Error  string    `json:"error,omitempty"`
	Millis int64     `json:"millis,omitempty"`
	Manual bool      `json:"manual,omitempty"`
}

// Succeeded is true of any 2xx answer.
func (a Attempt) Succeeded() bool { return a.Code/100 == 2 }

// after returns the delivery with an attempt logged. The wait grows with the delivery's age, so a late
// sweep shifts the schedule without using it up. A manual attempt that fails leaves the schedule alone.
func (d Delivery) after(a Attempt) Delivery {
	d.Attempts = append(slices.Clone(d.Attempts[max(0, len(d.Attempts)-loggedAttempts+1):]), a)
	switch last := d.CreatedAt.Add(RetryFor); {
	case a.Succeeded():
		d.Status, d.NextAt = Succeeded, time.Time{}
	case a.Manual || d.Status != Pending:
	case a.At.Before(last):
		wait := min(max(3*a.At.Sub(d.CreatedAt), time.Minute), 12*time.Hour)
		d.NextAt = period.Earliest(a.At.Add(wait), last)
	default:
		d.Status, d.NextAt = Failed, time.Time{}
	}
	return d
}

// Dispatch makes the first attempt at every endpoint that wants the event, all at once. An event
// that comes again is not sent again. An endpoint's failure is no error: the sweep retries it.
func (h *Service) Dispatch(ctx context.Context, m Message) error {
	endpoints, err := h.List(ctx)
	if err != nil {
		return err
	}
	errs := make([]error, len(endpoints))
	var group sync.WaitGroup
	for i, e := range endpoints {
		if e.Active() && e.Events.wants(m.Type) {
			group.Go(func() {
				errs[i] = h.deliver(ctx, e, Delivery{Endpoint: e.ID, Message: m, Status: Pending, CreatedAt: h.now()})
			})
		}
	}
	group.Wait()
	return errors.Join(errs...)
}

// Retry is the sweep's attempt at a delivery that is due.
func (h *Service) Retry(ctx context.Context, id EndpointID, event ident.EventID) error {
	d, err := h.Table.Delivery(ctx, id, event)
	switch {
	case fault.CodeOf(err) == fault.NotFound:
		return nil
	case err != nil || d.Status != Pending || d.NextAt.After(h.now()):
		return err // the index was behind
	}
	e, err := h.Get(ctx, id)
	switch {
	case fault.CodeOf(err) == fault.NotFound || err == nil && !e.Active():
		d.Status, d.NextAt = Failed, time.Time{}
		_, err = h.recordAttempt(ctx, d, Attempt{At: h.now(), Error: "not sent: the endpoint is disabled or revoked"})
	case err != nil:
	case h.silence.tripped(id, h.now()):
		_, err = h.recordAttempt(ctx, d, Attempt{At: h.now(), Error: "not sent: the endpoint has not answered its last few requests"})
	default:
		err = h.deliver(ctx, e, d)
	}
	return err
}

// deliver takes the lease on a delivery, which only one of several callers gets, and makes an attempt.
func (h *Service) deliver(ctx context.Context, e Endpoint, d Delivery) error {
	d.NextAt = h.now().Add(lease)
	d.Version++
	if err := h.Table.PutDelivery(ctx, d); errors.Is(err, ledger.ErrClash) {
		return nil
	} else if err != nil {
		return err
	}
	attempt, err := h.attempt(ctx, e, d.Message)
	if err == nil {
		_, err = h.recordAttempt(ctx, d, attempt)
	}
	return err
}

// Redeliver sends a delivery again now, whatever its status, and returns it with the outcome.
func (h *Service) Redeliver(ctx context.Context, id EndpointID, event ident.EventID) (Delivery, error) {
	e, err := h.Get(ctx, id)
	switch {
	case err != nil:
		return Delivery{}, err
	case e.Revoked():
		return Delivery{}, revoked(id)
	}
	d, err := h.Table.Delivery(ctx, id, event)
	if err != nil {
		return Delivery{}, err
	}
	attempt, err := h.attempt(ctx, e, d.Message)
	if err != nil {
		return Delivery{}, err
	}
	attempt.Manual = true
	return h.recordAttempt(ctx, d, attempt)
}

// Deliveries lists an endpoint's deliveries, newest first: all, or those of one status.
func (h *Service) Deliveries(ctx context.Context, id EndpointID, status Status, request paging.Request) (paging.Page[Delivery], error) {
	if _, err := h.Get(ctx, id); err != nil {
		return paging.Page[Delivery]{}, err
	}
	return paging.Fill(ctx, request, func(ctx context.Context, request paging.Request) (paging.Page[Delivery], error) {
		got, err := h.Table.Deliveries(ctx, id, request)
		got.Items = slices.DeleteFunc(got.Items, func(d Delivery) bool { return status != "" && d.Status != status })
		return got, err
	})
}

// attempt returns an error only for a fault on our side.
func (h *Service) attempt(ctx context.Context, e Endpoint, m Message) (Attempt, error) {
	sealer, err := h.sealer(ctx)
	if err != nil {
		return Attempt{}, err
	}
	body, err := json.Marshal(m)
	if err != nil {
		return Attempt{}, err
	}
	a, began := Attempt{At: h.now()}, time.Now()
	header, err := e.sign(sealer, string(m.ID), began, body)
	if err == nil {
		a.Code, err = h.Sender.Post(ctx, e.URL, header, body)
		a.Millis = time.Since(began).Milliseconds()
		h.silence.record(e.ID, errors.Is(err, ErrSilent), h.now())
	}
	if err != nil {
		a.Error = err.Error()
	}
	return a, nil
}

// recordAttempt stores an attempt, on top of any that raced it.
func (h *Service) recordAttempt(ctx context.Context, d Delivery, a Attempt) (Delivery, error) {
	var next Delivery
	err := ledger.Retry(ctx, func() (err error) {
		if next.Version > 0 {
			if d, err = h.Table.Delivery(ctx, d.Endpoint, d.Message.ID); err != nil {
				return err
			}
		}
		next = d.after(a)
		next.Version++
		return h.Table.PutDelivery(ctx, next)
	})
	return next, err
}
