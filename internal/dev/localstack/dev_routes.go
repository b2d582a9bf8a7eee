package localstack

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"time"

	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// devRouter serves the routes that hosts use in their own tests. They take no credential.
func (s *Stack) devRouter() http.Handler {
	router := sync.OnceValue(func() *api.Router {
		r := api.NewRouter(nil, s.options.Log)
		api.Handle(r, api.Route{Pattern: "GET /dev/clock"}, s.readClock)
		api.Handle(r, api.Route{Pattern: "POST /dev/clock"}, s.moveClock)
		api.Handle(r, api.Route{Pattern: "POST /dev/pay"}, s.pay)
		api.Handle(r, api.Route{Pattern: "POST /dev/cards"}, s.setCards)
		api.Handle(r, api.Route{Pattern: "GET /dev/charges"}, s.charges)
		s.gatewayRoutes(r)
		s.sentRoutes(r)
		return r
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { router().ServeHTTP(w, r) })
}

type clockReading struct {
	Now time.Time `json:"now"`
}

func (s *Stack) readClock(context.Context, api.Caller, *api.Nothing) (clockReading, error) {
	return clockReading{period.Instant(s.Clock.Now())}, nil
}

type clockMove struct {
	To    time.Time `json:"to"`
	Sweep *bool     `json:"sweep,omitempty"`
}

func (s *Stack) moveClock(ctx context.Context, _ api.Caller, in *struct{ Body clockMove }) (clockReading, error) {
	err := s.MoveClock(ctx, in.Body.To, in.Body.Sweep == nil || *in.Body.Sweep)
	return clockReading{period.Instant(s.Clock.Now())}, err
}

// MoveClock jumps the billing clock forward, and with sweep then does all that is due.
func (s *Stack) MoveClock(ctx context.Context, to time.Time, sweep bool) error {
	s.moving.Lock()
	defer s.moving.Unlock()
	if err := s.Clock.jump(to); err != nil {
		return err
	}
	if err := s.data.keepClock(s.Clock); err != nil || !sweep {
		return err
	}
	return s.Sweep(ctx)
}

// sweepOnTimer stands in for the schedule, more often than each minute so that a demo feels alive.
func (s *Stack) sweepOnTimer(ctx context.Context) {
	const every = 5 * time.Second
	ctx, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() {
		for ticks := time.Tick(every); ; {
			select {
			case <-ctx.Done():
				return
			case <-ticks:
				if err := s.Sweep(ctx); err != nil && ctx.Err() == nil {
					s.options.Log.ErrorContext(ctx, "the sweep failed", "error", err)
				}
			}
		}
	})
	s.onClose(func() error { stop(); running.Wait(); return nil })
}

type payRequest struct {
	PaymentURL string          `json:"payment_url"`
	Outcome    sandbox.Outcome `json:"outcome" enum:"success,failure,delayed"`
	Webhooks   *int            `json:"webhooks,omitempty" minimum:"0" maximum:"100"`
}

type webhookStatuses struct {
	Statuses []int `json:"webhook_statuses"`
}

func (s *Stack) pay(ctx context.Context, _ api.Caller, in *struct{ Body payRequest }) (webhookStatuses, error) {
	webhooks := 1
	if in.Body.Webhooks != nil {
		webhooks = *in.Body.Webhooks
	}
	statuses, err := s.Sandbox.Pay(ctx, in.Body.PaymentURL, in.Body.Outcome, webhooks)
	switch {
	case errors.Is(err, sandbox.ErrUnknownPayment):
		err = fault.New(fault.NotFound, "No sandbox gateway has a page at that payment_url.")
	case errors.Is(err, sandbox.ErrUnknownOutcome):
		err = fault.Invalid("outcome", "this gateway has no such outcome")
	case errors.Is(err, sandbox.ErrClosed):
		err = fault.New(fault.Conflict, "The payment page has expired.")
	}
	return webhookStatuses{append([]int{}, statuses...)}, err
}

type cardBehaviour struct {
	Outcome sandbox.CardOutcome `json:"outcome" enum:"success,declined,stolen_card,do_not_try_again,authentication_required,timeout_after_charge,processing,unlisted"`
}

func (s *Stack) setCards(_ context.Context, _ api.Caller, in *struct{ Body cardBehaviour }) (cardBehaviour, error) {
	return in.Body, s.Sandbox.SetCardOutcome(in.Body.Outcome)
}

type charge struct {
	Amount   money.Decimal    `json:"amount"`
	Currency money.Currency   `json:"currency"`
	Provider catalog.Provider `json:"provider"`
	Request  ident.RequestID  `json:"upgrade_request_id"`
}

func (s *Stack) charges(context.Context, api.Caller, *api.Nothing) (view.List[charge], error) {
	return view.List[charge]{Items: view.Each(s.Sandbox.Charges(), func(c sandbox.Charge) charge {
		return charge{c.Amount.Decimal(), c.Amount.Currency(), c.Provider, c.Request}
	})}, nil
}
