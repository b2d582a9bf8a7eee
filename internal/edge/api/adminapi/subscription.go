package adminapi

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

func (k ownerKind) subscriptionRoutes() {
	handle(k, Views("GET /subscription", "get-subscription", "Read the subscription"), k.subscription)
	handle(k, Views("GET /subscription/history", "list-history", "List the subscription's changes, newest first"), k.history)
	handle(k, Views("GET /subscription/usage", "get-usage", "Read every feature"), k.usage)
	handle(k, Manages("POST /subscription", "assign", "Put a plan in force without payment", http.StatusCreated).WithKey(), k.assign)
	handle(k, Views("POST /subscription/preview-change", "preview-change", "Work out a change of plan, changing nothing"), k.preview)
	handle(k, Manages("POST /subscription/change-plan", "change-plan", "Change plan in either direction, now or next period").WithKey(), k.changePlan)
	handle(k, Manages("DELETE /subscription/scheduled-change", "withdraw-change", "Withdraw the scheduled change"), k.withdraw)
	handle(k, Manages("POST /subscription/extend", "extend", "Add days to a trial or to paid time").WithKey(), k.extend)
	handle(k, Manages("POST /subscription/cancel", "cancel", "Revoke now, or cancel at the period's end").WithKey(), k.cancel)
	handle(k, Manages("POST /subscription/reactivate", "reactivate", "Undo a cancellation while its time lasts").WithKey(), k.reactivate)
	handle(k, Views("GET /subscription/overrides", "get-overrides", "Read the account's own values"), k.overrides)
	handle(k, Manages("PUT /subscription/overrides", "replace-overrides", "Replace the account's own values"), k.override(true))
	handle(k, Manages("PATCH /subscription/overrides", "merge-overrides", "Set some of the account's own values"), k.override(false))
	handle(k, Manages("DELETE /subscription/overrides/{feature}", "remove-override", "Give one feature back to the plan"), k.removeOverride)
}

func (r request) subscription(state *ledger.State, err error) (view.Subscription, error) {
	if err != nil {
		return view.Subscription{}, err
	}
	return view.SubscriptionOf(state, r.Language), nil
}

func (a API) subscription(ctx context.Context, r request, _ *OfSubscription) (view.Subscription, error) {
	return r.subscription(a.Billing.Subscription(ctx, r.Target))
}

func (a API) history(ctx context.Context, r request, in *subscriptionPage) (view.List[view.Event], error) {
	events, err := a.Billing.History(ctx, r.Target, in.Page())
	return view.ListOf(events, view.EventOf), err
}

func (a API) usage(ctx context.Context, r request, _ *OfSubscription) (view.Usage, error) {
	state, err := a.Billing.Ledger.Read(ctx, r.Target)
	if err != nil {
		return view.Usage{}, err
	}
	return view.UsageOf(state, r.Language), nil
}

// Why is embedded by the bodies of an admin's changes.
type Why struct {
	Reason string `json:"reason,omitempty" maxLength:"500" doc:"Kept in the history, which the store can read."`
	Notify *bool  `json:"notify,omitempty" doc:"False sends the store no email about this change."`
}

func (r request) call(why Why) ledger.Call {
	call := r.Call(why.Reason)
	call.Quiet = why.Notify != nil && !*why.Notify
	return call
}

// MustSayWhy is Why where a reason is required.
type MustSayWhy struct {
	Reason string `json:"reason" minLength:"1" maxLength:"500" doc:"Kept in the history, which the store can read."`
	Notify *bool  `json:"notify,omitempty" doc:"False sends the store no email about this change."`
}

func (r request) reasonedCall(why MustSayWhy) (ledger.Call, error) {
	if strings.TrimSpace(why.Reason) == "" {
		return ledger.Call{}, fault.Invalid("reason", "is required")
	}
	return r.call(Why(why)), nil
}

// AnyPlan is embedded by the bodies that name a plan, hidden and retired ones too.
type AnyPlan struct {
	Plan         catalog.PlanCode  `json:"plan" minLength:"1" maxLength:"128" doc:"It implies the module."`
	Price        catalog.PriceCode `json:"price,omitempty" maxLength:"128"`
	CustomAmount money.Decimal     `json:"custom_amount,omitempty" doc:"An agreed price for each period, at which the store then renews."`
}

func (p AnyPlan) order() subscription.Order {
	return subscription.Order{ByAdmin: true, Plan: p.Plan, Price: p.Price, CustomAmount: p.CustomAmount}
}

// Length is embedded by the bodies that give something for a time; with neither field, one period.
type Length struct {
	Days   int       `json:"days,omitempty" minimum:"1" maximum:"36500"`
	EndsAt time.Time `json:"ends_at,omitzero"`
}

type assignment struct {
	AnyPlan
	Length
	Why
}

func (a API) assign(ctx context.Context, r request, in *subscriptionBody[assignment]) (view.Subscription, error) {
	return r.subscription(a.Billing.Assign(ctx, r.Target, r.call(in.Body.Why), in.Body.order(), subscription.Length(in.Body.Length)))
}

type adminChangeOrder struct {
	AnyPlan
	When  subscription.When `json:"when,omitempty" enum:"now,next_period" doc:"By default an upgrade is now, and any other change waits."`
	Waive bool              `json:"waive,omitempty" doc:"Lets off the difference that the store would owe."`
	Why
}

func (o adminChangeOrder) order() subscription.Order {
	order := o.AnyPlan.order()
	order.When, order.Waive = o.When, o.Waive
	return order
}

func (a API) preview(ctx context.Context, r request, in *subscriptionBody[adminChangeOrder]) (view.Preview, error) {
	preview, err := a.Billing.PreviewChange(ctx, r.Target, in.Body.order())
	return view.PreviewOf(preview.PlanChange, preview.Consequences, preview.Comparison, r.Language), err
}

func (a API) changePlan(ctx context.Context, r request, in *subscriptionBody[adminChangeOrder]) (view.PlanChange, error) {
	changed, err := a.Billing.ChangePlan(ctx, r.Target, r.call(in.Body.Why), in.Body.order(), billing.PaymentOptions{})
	if err != nil {
		return view.PlanChange{}, err
	}
	return view.PlanChangeOf(changed.Outcome, changed.State, changed.Request, r.Language), nil
}

func (a API) withdraw(ctx context.Context, r request, _ *OfSubscription) (view.Subscription, error) {
	return r.subscription(a.Billing.WithdrawAnyChange(ctx, r.Target, r.Call("")))
}

type extension struct {
	Days int `json:"days" minimum:"1" maximum:"3660"`
	Why
}

func (a API) extend(ctx context.Context, r request, in *subscriptionBody[extension]) (view.Subscription, error) {
	return r.subscription(a.Billing.Extend(ctx, r.Target, r.call(in.Body.Why), in.Body.Days))
}

type cancellation struct {
	When subscription.When `json:"when,omitempty" enum:"now,period_end" default:"now" doc:"Now revokes access."`
	MustSayWhy
}

func (a API) cancel(ctx context.Context, r request, in *subscriptionBody[cancellation]) (view.Subscription, error) {
	call, err := r.reasonedCall(in.Body.MustSayWhy)
	switch {
	case err != nil:
		return view.Subscription{}, err
	case in.Body.When == subscription.Now:
		return r.subscription(a.Billing.Revoke(ctx, r.Target, call))
	default:
		return r.subscription(a.Billing.Cancel(ctx, r.Target, call))
	}
}

func (a API) reactivate(ctx context.Context, r request, in *subscriptionBody[*Why]) (view.Subscription, error) {
	return r.subscription(a.Billing.Reactivate(ctx, r.Target, r.call(api.OrZero(in.Body))))
}

func overridesOf(state *ledger.State, err error) (view.Overrides, error) {
	if err != nil {
		return view.Overrides{}, err
	}
	return view.OverridesOf(state.Overrides), nil
}

func (a API) overrides(ctx context.Context, r request, _ *OfSubscription) (view.Overrides, error) {
	return overridesOf(a.Billing.Subscription(ctx, r.Target))
}

type overrideOrder struct {
	Features api.Values                        `json:"features" doc:"Each replaces the plan's value; add-ons still add to it."`
	EndsAt   time.Time                         `json:"ends_at,omitzero" doc:"When those end that endings does not name."`
	Endings  map[catalog.FeatureCode]time.Time `json:"endings,omitempty" doc:"When each ends, as a GET gives it."`
	Why
}

func (a API) override(replace bool) func(context.Context, request, *subscriptionBody[overrideOrder]) (view.Overrides, error) {
	return func(ctx context.Context, r request, in *subscriptionBody[overrideOrder]) (view.Overrides, error) {
		values, err := in.Body.Features.Parse()
		if err != nil {
			return view.Overrides{}, err
		}
		return overridesOf(a.Billing.Override(ctx, r.Target, r.call(in.Body.Why), subscription.OverrideOrder{
			Values: values, EndsAt: in.Body.EndsAt, Endings: in.Body.Endings, Replace: replace,
		}))
	}
}

type overrideRemoval struct {
	OfOwner
	Feature catalog.FeatureCode `path:"feature" maxLength:"128"`
	Reason  string              `query:"reason" maxLength:"500"`
}

func (a API) removeOverride(ctx context.Context, r request, in *overrideRemoval) (view.Overrides, error) {
	return overridesOf(a.Billing.RemoveOverride(ctx, r.Target, r.Call(in.Reason), in.Feature))
}
