package billing

import (
	"context"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// Subscription returns a subscription that exists, as it stands now.
func (s *Service) Subscription(ctx context.Context, target ledger.Target) (*ledger.State, error) {
	state, err := s.Ledger.Read(ctx, target)
	if err == nil && !state.Exists() {
		return nil, fault.New(fault.NotFound, "The account has no subscription to the module %s.", state.Module)
	}
	return state, err
}

// StartTrial begins the account's one trial in the plan's module.
func (s *Service) StartTrial(ctx context.Context, target ledger.Target, call ledger.Call, plan catalog.PlanCode, price catalog.PriceCode) (*ledger.State, error) {
	return s.onPlan(ctx, target, call, plan, func(state *ledger.State) error { return state.StartTrial(plan, price) })
}

// Assign puts a plan in force without payment.
func (s *Service) Assign(ctx context.Context, target ledger.Target, call ledger.Call, order subscription.Order, length subscription.Length) (*ledger.State, error) {
	return s.onPlan(ctx, target, call, order.Plan, func(state *ledger.State) error { return state.Assign(order, length) })
}

func (s *Service) onPlan(ctx context.Context, target ledger.Target, call ledger.Call, plan catalog.PlanCode, decide ledger.Decision) (*ledger.State, error) {
	target, err := s.ForPlan(ctx, target, plan)
	if err != nil {
		return nil, err
	}
	return s.Ledger.Change(ctx, target, call, decide)
}

// Cancel stops renewal, keeping access to the end.
func (s *Service) Cancel(ctx context.Context, target ledger.Target, call ledger.Call) (*ledger.State, error) {
	return s.Ledger.Change(ctx, target, call, (*ledger.State).Cancel)
}

// Revoke cancels and ends access now.
func (s *Service) Revoke(ctx context.Context, target ledger.Target, call ledger.Call) (*ledger.State, error) {
	return s.Ledger.Change(ctx, target, call, (*ledger.State).Revoke)
}

// Reactivate undoes a cancellation.
func (s *Service) Reactivate(ctx context.Context, target ledger.Target, call ledger.Call) (*ledger.State, error) {
	return s.Ledger.Change(ctx, target, call, (*ledger.State).Reactivate)
}

// WithdrawChange drops the scheduled change, unless an admin made it.
func (s *Service) WithdrawChange(ctx context.Context, target ledger.Target, call ledger.Call) (*ledger.State, error) {
	return s.Ledger.Change(ctx, target, call, func(state *ledger.State) error { return state.WithdrawChange(false) })
}

// WithdrawAnyChange is WithdrawChange for an admin.
func (s *Service) WithdrawAnyChange(ctx context.Context, target ledger.Target, call ledger.Call) (*ledger.State, error) {
	return s.Ledger.Change(ctx, target, call, func(state *ledger.State) error { return state.WithdrawChange(true) })
}

// Extend adds days to a trial or to paid time.
func (s *Service) Extend(ctx context.Context, target ledger.Target, call ledger.Call, days int) (*ledger.State, error) {
	return s.Ledger.Change(ctx, target, call, func(state *ledger.State) error { return state.Extend(days) })
}

// Preview is a change of plan as it would be made now.
type Preview struct {
	subscription.PlanChange
	subscription.Consequences
	entitlement.Comparison
}

// PreviewChange works out what ChangePlan would do, by the same rule, and changes nothing.
func (s *Service) PreviewChange(ctx context.Context, target ledger.Target, order subscription.Order) (Preview, error) {
	target, err := s.ForPlan(ctx, target, order.Plan)
	if err != nil {
		return Preview{}, err
	}
	state, pricing, err := s.readForQuote(ctx, target, uniqueClaims{coupon: order.Coupon}, true)
	if err != nil {
		return Preview{}, err
	}
	change, err := state.PreparePlanChange(order, pricing)
	if err != nil {
		return Preview{}, err
	}
	then := state.Foresee(change, pricing.TaxStatus)
	return Preview{change, then, entitlement.Compare(state.Gate, state.Catalog(), then.After)}, nil
}

// Outcome says how far a change of plan has got.
type Outcome string

// The outcomes.
const (
	Applied         Outcome = "applied"
	Scheduled       Outcome = "scheduled"
	PaymentRequired Outcome = "payment_required"
	// Processing means that the saved card was charged and the gateway's answer is on its way.
	Processing Outcome = "processing"
	// Credited means that the card was charged while another change got in first.
	Credited Outcome = "credited"
)

// ChangeResult is the result of ChangePlan. Request is nil if there was nothing to pay.
type ChangeResult struct {
	Outcome Outcome
	State   *ledger.State
	Request *subscription.Request
}

// ChangePlan schedules or makes a change. What it costs is charged to the saved card; with no card,
// or after a decline, the result has a page to pay on, and the old plan stays whole until that is paid.
func (s *Service) ChangePlan(ctx context.Context, target ledger.Target, call ledger.Call, order subscription.Order, options PaymentOptions) (ChangeResult, error) {
	target, err := s.ForPlan(ctx, target, order.Plan)
	if err != nil {
		return ChangeResult{}, err
	}
	if _, err := s.Links.returnURL(options.ReturnURL); err != nil {
		return ChangeResult{}, err
	}
	state, err := s.Ledger.Change(ctx, target, call, func(state *ledger.State) error { return s.startChange(ctx, state, order) })
	if err != nil {
		return ChangeResult{}, err
	}
	if !state.Result.Pays {
		if state.Result.Scheduled {
			return ChangeResult{Outcome: Scheduled, State: state}, nil
		}
		return ChangeResult{Outcome: Applied, State: state}, nil
	}
	r, err := s.collect(ctx, state, target, call, options, uniqueClaims{coupon: order.Coupon}, changeQuoter(order))
	if err != nil {
		return ChangeResult{}, err
	}
	changed := ChangeResult{Outcome: PaymentRequired, Request: &r}
	switch {
	case r.Status == subscription.RequestActivated:
		changed.Outcome = Applied
	case r.Status == subscription.RequestCredited:
		changed.Outcome = Credited
	case r.Card != "":
		changed.Outcome = Processing
	}
	changed.State, err = s.Ledger.Read(ctx, target)
	return changed, err
}

// startChange makes a change that costs nothing, or stores the attempt on the saved card if there is one.
func (s *Service) startChange(ctx context.Context, state *ledger.State, order subscription.Order) error {
	selected, err := s.cardGateway(ctx, state, state.HasCard())
	if err != nil {
		return err
	}
	pricing, err := s.pricingContext(ctx, state, selected.gateway, uniqueClaims{coupon: order.Coupon})
	if err != nil {
		return err
	}
	change, err := state.PreparePlanChange(order, pricing)
	if err != nil {
		return err
	}
	if err := state.ApplyPlanChange(change); err != nil {
		return err
	}
	state.Result = ledger.Result{Scheduled: change.Timing == subscription.AtPeriodEnd, Pays: change.Timing == subscription.WhenPaid}
	if !state.Result.Pays {
		return nil
	}
	return startCharge(state, change.Quote, pricing, selected, state.HasCard())
}

func changeQuoter(order subscription.Order) quoter {
	return func(state *ledger.State, pricing subscription.PricingContext) (subscription.Quote, error) {
		change, err := state.PreparePlanChange(order, pricing)
		if err != nil {
			return change.Quote, err
		}
		if change.Timing != subscription.WhenPaid {
			return change.Quote, fault.New(fault.Conflict, "The subscription changed while the plan was being changed; try again.")
		}
		return change.Quote, state.ApplyPlanChange(change)
	}
}
