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

// demoHistory plays a demo store's history through the real use cases and sandboxes, on a clock of its own.
// After a step has failed, the later ones do nothing.
type demoHistory struct {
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

func (s *Stack) newDemoHistory(ctx context.Context, cat *catalog.Catalog) *demoHistory {
	h := &demoHistory{ctx: ctx, stack: s, catalog: cat, today: period.Instant(s.Clock.Now())}
	env := s.App.Env
	env.Now = func() time.Time { return h.now }
	h.app = full.New(env)
	h.app.Ledger.Bus, h.billing = silentBus{}, h.app.Billing
	return h
}

// silentBus takes the events of the past and tells nobody, since a listener would read the store as of today.
type silentBus struct{}

func (silentBus) Publish(_ context.Context, events []subscription.Event) ([]subscription.Event, error) {
	return events, nil
}

// catchUp brings every store up to today.
func (h *demoHistory) catchUp() error {
	h.now = h.today
	for _, target := range h.targets {
		if _, err := h.app.Ledger.Read(h.ctx, target); err != nil {
			return err
		}
	}
	return nil
}

func (h *demoHistory) begin(module catalog.Module, r directory.Registration) {
	h.module, h.registration, h.err = module, r, nil
	h.paid = slices.DeleteFunc(h.catalog.PlansOf(module.Code), func(plan catalog.Plan) bool {
		return !forSale(plan) || h.catalog.IsFree(plan) || len(h.catalog.Providers) == 0
	})
}

func forSale(plan catalog.Plan) bool {
	return plan.OnOffer() && !plan.ContactSales && len(plan.Prices) > 0
}

func lengthOf(plan catalog.Plan) time.Duration { return plan.Prices[0].Every.Nominal() }

func only[T any](_ T, err error) error { return err }

func (h *demoHistory) do(step func() error) {
	if h.err == nil {
		h.err = step()
	}
}

func (h *demoHistory) startAt(at time.Time) { h.now = period.Instant(at) }

func (h *demoHistory) grace() time.Duration { return time.Duration(h.module.GraceDays) * period.Day }

// register adds the store with no subscription.
func (h *demoHistory) register() {
	h.registration.Signup = new(false)
	h.signUp()
}

func (h *demoHistory) signUp() {
	h.do(func() error {
		done, err := h.app.Directory.Register(h.ctx, h.registration, demoCall)
		if err == nil {
			h.target = ledger.Target{Account: done.Store.Account(), Store: done.Store.ID, Module: h.module.Code}
			h.targets = append(h.targets, h.target)
		}
		return err
	})
}

// read returns nil after a failure.
func (h *demoHistory) read() (state *ledger.State) {
	h.do(func() (err error) {
		state, err = h.app.Ledger.Read(h.ctx, h.target)
		return err
	})
	if h.err != nil {
		return nil
	}
	return state
}

func (h *demoHistory) request(plan catalog.Plan) (r subscription.Request) {
	h.do(func() (err error) {
		r, err = h.billing.BuyPlan(h.ctx, h.target, demoCall, subscription.Order{Plan: plan.Code}, billing.PaymentOptions{})
		return err
	})
	return r
}

// pay sends no webhook, which would be taken as of today.
func (h *demoHistory) pay(r subscription.Request) {
	if !r.Applied() {
		h.do(func() error { return only(h.stack.Sandbox.Pay(h.ctx, r.URL, sandbox.Success, 0)) })
		h.do(func() error { return only(h.billing.Verify(h.ctx, r.Account, r.ID)) })
	}
}

func (h *demoHistory) buy(plan catalog.Plan) { h.pay(h.request(plan)) }

// buyAgo buys a plan some time ago, and comes back to today.
func (h *demoHistory) buyAgo(plan catalog.Plan, ago time.Duration) {
	h.startAt(h.today.Add(-ago))
	h.register()
	h.buy(plan)
	h.now = h.today
}

func (h *demoHistory) assign(plan catalog.Plan, days int) {
	order := subscription.Order{Plan: plan.Code, ByAdmin: true}
	h.do(func() error {
		return only(h.billing.Assign(h.ctx, h.target, demoCall, order, subscription.Length{Days: days}))
	})
}

// renew pays for the next period, by the saved card or else by link, and moves into it.
func (h *demoHistory) renew(plan catalog.Plan) {
	state := h.read()
	if state == nil {
		return
	}
	if !state.HasCard() {
		h.now = state.Term.End.Add(-time.Hour)
		h.buy(plan)
	}
	h.now = state.Term.End
	h.do(func() error { return h.billing.ProcessDue(h.ctx, h.target) })
}

// lapse buys one period that ended some time ago. A saved card was then declined for good.
func (h *demoHistory) lapse(plan catalog.Plan, ago time.Duration) {
	h.startAt(plan.Prices[0].Every.Boundary(h.today.Add(-ago), -1))
	h.register()
	h.buy(plan)
	h.use(65, 55)
	if state := h.read(); state != nil {
		h.now = state.Term.End
	}
	h.do(func() error { return h.stack.Sandbox.SetCardOutcome(sandbox.CardStolen) })
	h.do(func() error { return h.billing.ProcessDue(h.ctx, h.target) })
	_ = h.stack.Sandbox.SetCardOutcome(sandbox.CardSuccess) // it refuses only an unknown outcome
	h.now = h.today
}

func (h *demoHistory) buyAddon() {
	state := h.read()
	for _, addon := range slices.Backward(h.catalog.AddonsOf(h.module.Code)) {
		if state != nil && len(addon.Config) == 0 && state.AvailabilityOf(h.catalog, addon) == subscription.Available {
			var r subscription.Request
			r, h.err = h.billing.BuyAddon(h.ctx, h.target, demoCall, subscription.AddonOrder{Code: addon.Code}, billing.PaymentOptions{})
			h.pay(r)
			return
		}
	}
}

// use brings the meters to the percentages, in turn.
func (h *demoHistory) use(percents ...int64) {
	const standIn = 4_100 // for a limit, where there is none
	h.fill(func(i int, meter entitlement.Meter) int64 {
		if meter.Unlimited() {
			return standIn / int64(i*i*i+1) * percents[i%len(percents)] / 100
		}
		return (meter.Limit*percents[i%len(percents)] + 50) / 100
	})
}

// leaveRoom uses all but a little of the first limit.
func (h *demoHistory) leaveRoom(room int64) {
	h.fill(func(i int, meter entitlement.Meter) int64 {
		if i > 0 || meter.Unlimited() {
			return 0
		}
		return meter.Limit - room
	})
}

func (h *demoHistory) fill(wanted func(int, entitlement.Meter) int64) {
	const mostAtOnce = 1_000_000_000
	state := h.read()
	if state == nil {
		return
	}
	for i, f := range meteredFeatures(h.catalog, h.module.Code) {
		meter := state.Gate.Meters[f.Code]
		if more := min(wanted(i, meter)-meter.Used, mostAtOnce); more > 0 {
			h.do(func() error {
				return only(h.app.Guard.Consume(h.ctx, h.target.Store, entitlement.Ask{Feature: f.Code, Amount: more}, ""))
			})
		}
	}
}

func meteredFeatures(cat *catalog.Catalog, module catalog.ModuleCode) []catalog.Feature {
	return slices.DeleteFunc(cat.FeaturesOf(module), func(f catalog.Feature) bool { return !f.Type.Metered() || !f.IsActive() })
}
