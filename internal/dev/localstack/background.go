package localstack

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/eventbridge"
	"github.com/aws/aws-sdk-go-v2/service/eventbridge/types"

	"github.com/tollgate-billing/tollgate/internal/adapter/eventbus"
	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/edge/job"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/service/sweep"
	"github.com/tollgate-billing/tollgate/internal/wiring"
	"github.com/tollgate-billing/tollgate/internal/wiring/full"
)

// busPath is where the stack's rule delivers.
const busPath = "/dev/bus"

// background is what happens without a request: the notifier, and the sweeper's schedules.
type background struct {
	*relay
	client  *eventbridge.Client
	mail    sentLog[sentMail]
	sweeper func() func(context.Context, job.Input) (sweep.Report, error)

	mu      sync.Mutex
	lastRun map[job.Name]time.Time
}

// startBackground joins the bus to the notifier, by a rule that delivers to the stack's own address.
func (s *Stack) startBackground(ctx context.Context) error {
	b := &background{
		relay:   newRelay(s.apps[wiring.Notifier].NotifierFunction, s.options.Log),
		sweeper: sync.OnceValue(s.apps[wiring.Sweeper].SweeperFunction),
		client:  eventbridge.NewFromConfig(awsConfig(s.AWSURL, nil)), lastRun: map[job.Name]time.Time{},
	}
	s.background = b
	s.onClose(b.close)
	s.mux.Handle("POST "+busPath, b)

	apps := map[*full.App]bool{s.App: true}
	for _, app := range s.apps {
		apps[app] = true
	}
	for app := range apps {
		app.Ledger.Bus, app.AWS.HTTPClient = watchedBus{app.Ledger.Bus, b.relay}, watchedMail{app.AWS.HTTPClient, &b.mail}
	}
	for name, function := range s.functions {
		s.functions[name] = b.around(function)
	}
	return s.addRule(ctx, b.client)
}

// LeaveNotifierOut is for long simulations. From now on events reach the bus and go no further, and
// a sweep does only what is due: no email, no webhooks, no daily or weekly job.
func (s *Stack) LeaveNotifierOut(ctx context.Context) error {
	b := s.background
	if err := b.drain(ctx); err != nil {
		return err
	}
	b.off.Store(true)
	_, err := b.client.DeleteRule(ctx, &eventbridge.DeleteRuleInput{EventBusName: &s.name, Name: &s.name, Force: true})
	return err
}

func (s *Stack) addRule(ctx context.Context, client *eventbridge.Client) error {
	name := &s.name
	destination, err := client.CreateApiDestination(ctx, &eventbridge.CreateApiDestinationInput{
		Name: name, InvocationEndpoint: new(s.URL + busPath), HttpMethod: types.ApiDestinationHttpMethodPost,
		ConnectionArn: new("none"), // the embedded bus never looks it up
	})
	if err != nil {
		return err
	}
	s.onClose(func() error {
		_, err := client.DeleteApiDestination(context.WithoutCancel(ctx), &eventbridge.DeleteApiDestinationInput{Name: name})
		return err
	})
	_, err = client.PutRule(ctx, &eventbridge.PutRuleInput{
		EventBusName: name, Name: name, State: types.RuleStateEnabled, EventPattern: new(fmt.Sprintf(`{"source": [%q]}`, eventbus.Source)),
	})
	if err == nil {
		_, err = client.PutTargets(ctx, &eventbridge.PutTargetsInput{
			EventBusName: name, Rule: name, Targets: []types.Target{{Id: new(string(wiring.Notifier)), Arn: destination.ApiDestinationArn}},
		})
	}
	return err
}

// sentRoutes adds /dev/mail and /dev/events. Each first waits for all that is on its way.
func (s *Stack) sentRoutes(r *api.Router) {
	b := s.background
	api.Handle(r, api.Route{Pattern: "GET /dev/mail"}, func(ctx context.Context, _ api.Caller, _ *api.Nothing) (view.List[sentMail], error) {
		err := b.drain(ctx)
		return b.mail.list(), err
	})
	api.Handle(r, api.Route{Pattern: "GET /dev/events"}, func(ctx context.Context, _ api.Caller, _ *api.Nothing) (view.List[json.RawMessage], error) {
		err := b.drain(ctx)
		return b.events.list(), err
	})
}

// Sweep does all that is due, to the end: also the email and webhooks that it causes, and the daily and weekly jobs.
func (s *Stack) Sweep(ctx context.Context) error {
	const mostSweeps = 20 // each has several rounds, so only work that never stops being due gets this far
	b := s.background
	run := func(ctx context.Context, name job.Name) (sweep.Report, error) {
		return b.sweeper()(Invocation(ctx, wiring.Sweeper), job.Input{Job: name})
	}
	sweepAll := func(ctx context.Context) error {
		for range mostSweeps {
			if report, err := run(ctx, job.Due); err != nil || report.Idle {
				return err
			}
		}
		return nil
	}
	if b.off.Load() {
		return sweepAll(ctx)
	}
	err := b.drain(ctx)
	if err == nil {
		b.during(ctx, func(ctx context.Context) { err = sweepAll(ctx) })
	}
	for _, name := range b.scheduled(s.Clock.Now()) {
		_, failure := run(ctx, name)
		err = errors.Join(err, failure)
	}
	return errors.Join(err, b.drain(ctx))
}

// scheduled returns the jobs whose day or week has begun since they last ran.
func (b *background) scheduled(now time.Time) (due []job.Name) {
	b.mu.Lock()
	defer b.mu.Unlock()
	today := now.Truncate(period.Day)
	sunday := today.AddDate(0, 0, -int(today.Weekday()))
	for i, since := range []time.Time{sunday, today} {
		if name := []job.Name{job.Cleanup, job.Snapshot}[i]; b.lastRun[name].Before(since) {
			b.lastRun[name], due = now, append(due, name)
		}
	}
	return due
}
