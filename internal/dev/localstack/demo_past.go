package localstack

import (
	"context"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
	"github.com/tollgate-billing/tollgate/internal/service/directory"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
	"github.com/tollgate-billing/tollgate/internal/wiring/full"
)

var demoCall = ledger.Call{Actor: author}

// past plays a demo store's history through the real use cases and sandboxes, on a clock of its own.
// After a step has failed, the later ones do nothing.
type past struct {
	ctx        context.Context
	stack      *Stack
	app        *full.App
	billing    *billing.Service
	catalog    *catalog.Catalog
	now, today time.Time
	targets    []ledger.Target

	module       catalog.Module
	registration directory.Registration
	target       ledger.Target
	// paid are the module's plans that a store can buy, lowest first.
	paid []catalog.Plan
	err  error
}

func (s *Stack) newPast(ctx context.Context, cat *catalog.Catalog) *past {
	p := &past{ctx: ctx, stack: s, catalog: cat, today: period.Instant(s.Clock.Now())}
	env := s.App.Env
	env.Now = func() time.Time { return p.now }
	p.app = full.New(env)
	p.app.Ledger.Bus, p.billing = history{}, p.app.Billing
	return p
}

// history takes the events of the past and tells nobody, since a listener would read the store as of today.
type history struct{}

func (history) Publish(_ context.Context, events []subscription.Event) ([]subscription.Event, error) {
	return events, nil
}

// arrive brings every store up to today.
func (p *past) arrive() error {
	p.now = p.today
	for _, target := range p.targets {
		if _, err := p.app.Ledger.Read(p.ctx, target); err != nil {
			return err
		}
	}
	return nil
}

func (p *past) begin(module catalog.Module, r directory.Registration) {
	p.module, p.registration, p.err = module, r, nil
	p.paid = slices.DeleteFunc(p.catalog.PlansOf(module.Code), func(plan catalog.Plan) bool {
		return !forSale(plan) || p.catalog.IsFree(plan) || len(p.catalog.Providers) == 0
	})
}

func forSale(plan catalog.Plan) bool {
	return plan.OnOffer() && !plan.ContactSales && len(plan.Prices) > 0
}

func lengthOf(plan catalog.Plan) time.Duration { return plan.Prices[0].Every.Nominal() }

func only[T any](_ T, err error) error { return err }

func (p *past) do(step func() error) {
	if p.err == nil {
		p.err = step()
	}
}

func (p *past) startAt(at time.Time) { p.now = period.Instant(at) }

func (p *past) grace() time.Duration { return time.Duration(p.module.GraceDays) * period.Day }

// register adds the store with no subscription.
func (p *past) register() {
	p.registration.Signup = new(false)
	p.signUp()
}

func (p *past) signUp() {
	p.do(func() error {
		done, err := p.app.Directory.Register(p.ctx, p.registration, demoCall)
		if err == nil {
			p.target = ledger.Target{Account: done.Store.Account(), Store: done.Store.ID, Module: p.module.Code}
			p.targets = append(p.targets, p.target)
		}
		return err
	})
}

// read returns nil after a failure.
func (p *past) read() (state *ledger.State) {
	p.do(func() (err error) {
		state, err = p.app.Ledger.Read(p.ctx, p.target)
		return err
	})
	if p.err != nil {
		return nil
	}
	return state
}

func (p *past) request(plan catalog.Plan) (r subscription.Request) {
	p.do(func() (err error) {
		r, err = p.billing.BuyPlan(p.ctx, p.target, demoCall, subscription.Order{Plan: plan.Code}, billing.PaymentOptions{})
		return err
	})
	return r
}

// pay sends no webhook, which would be taken as of today.
func (p *past) pay(r subscription.Request) {
	if !r.Settled() {
		p.do(func() error { return only(p.stack.Sandbox.Pay(p.ctx, r.URL, sandbox.Success, 0)) })
		p.do(func() error { return only(p.billing.Verify(p.ctx, r.Account, r.ID)) })
	}
}

func (p *past) buy(plan catalog.Plan) { p.pay(p.request(plan)) }

// buyAgo buys a plan some time ago, and comes back to today.
func (p *past) buyAgo(plan catalog.Plan, ago time.Duration) {
	p.startAt(p.today.Add(-ago))
	p.register()
	p.buy(plan)
	p.now = p.today
}

func (p *past) assign(plan catalog.Plan, days int) {
	order := subscription.Order{Plan: plan.Code, ByAdmin: true}
	p.do(func() error {
		return only(p.billing.Assign(p.ctx, p.target, demoCall, order, subscription.Length{Days: days}))
	})
}

// renew pays for the next period, by the saved card or else by link, and moves into it.
func (p *past) renew(plan catalog.Plan) {
	state := p.read()
	if state == nil {
		return
	}
	if !state.HasCard() {
		p.now = state.Term.End.Add(-time.Hour)
		p.buy(plan)
	}
	p.now = state.Term.End
	p.do(func() error { return p.billing.ProcessDue(p.ctx, p.target) })
}

// lapse buys one period that ended some time ago. A saved card was then declined for good.
func (p *past) lapse(plan catalog.Plan, ago time.Duration) {
	p.startAt(plan.Prices[0].Every.Boundary(p.today.Add(-ago), -1))
	p.register()
	p.buy(plan)
	p.use(65, 55)
	if state := p.read(); state != nil {
		p.now = state.Term.End
	}
	p.do(func() error { return p.stack.Sandbox.SetCardOutcome(sandbox.CardStolen) })
	p.do(func() error { return p.billing.ProcessDue(p.ctx, p.target) })
	_ = p.stack.Sandbox.SetCardOutcome(sandbox.CardSuccess) // it refuses only an unknown outcome
	p.now = p.today
}

func (p *past) buyAddon() {
	state := p.read()
	for _, addon := range slices.Backward(p.catalog.AddonsOf(p.module.Code)) {
		if state != nil && len(addon.Config) == 0 && state.AvailabilityOf(p.catalog, addon) == subscription.Available {
			var r subscription.Request
			r, p.err = p.billing.BuyAddon(p.ctx, p.target, demoCall, subscription.AddonOrder{Code: addon.Code}, billing.PaymentOptions{})
			p.pay(r)
			return
		}
	}
}

// use brings the meters to the percentages, in turn.
func (p *past) use(percents ...int64) {
	const standIn = 4_100 // for a limit, where there is none
	p.fill(func(i int, meter entitlement.Meter) int64 {
		if meter.Unlimited() {
			return standIn / int64(i*i*i+1) * percents[i%len(percents)] / 100
		}
		return (meter.Limit*percents[i%len(percents)] + 50) / 100
	})
}

// leaveRoom uses all but a little of the first limit.
func (p *past) leaveRoom(room int64) {
	p.fill(func(i int, meter entitlement.Meter) int64 {
		if i > 0 || meter.Unlimited() {
			return 0
		}
		return meter.Limit - room
	})
}

func (p *past) fill(wanted func(int, entitlement.Meter) int64) {
	const mostAtOnce = 1_000_000_000
	state := p.read()
	if state == nil {
		return
	}
	for i, f := range meteredFeatures(p.catalog, p.module.Code) {
		meter := state.Gate.Meters[f.Code]
		if more := min(wanted(i, meter)-meter.Used, mostAtOnce); more > 0 {
			p.do(func() error {
				return only(p.app.Guard.Consume(p.ctx, p.target.Store, entitlement.Ask{Feature: f.Code, Amount: more}, ""))
			})
		}
	}
}

func meteredFeatures(cat *catalog.Catalog, module catalog.ModuleCode) []catalog.Feature {
	return slices.DeleteFunc(cat.FeaturesOf(module), func(f catalog.Feature) bool { return !f.Type.Metered() || !f.IsActive() })
}
