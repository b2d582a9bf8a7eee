package storeapi

import (
	"context"
	"net/http"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
)

func (a API) purchaseRoutes(r *api.Router) {
	const requests = " /subscription/upgrade-requests"
	handle(a, r, changes("POST"+requests, "create-upgrade-request", "Buy, renew or upgrade a plan on a hosted page", http.StatusCreated).WithKey(), a.buyPlan)
	handle(a, r, views("GET"+requests+"/{id}", "get-upgrade-request", "Read an upgrade request"), a.request)
	handle(a, r, changes("POST"+requests+"/{id}/verify", "verify-upgrade-request", "Ask the gateway now, and apply its answer").WithKey(), a.verify)
	handle(a, r, views("POST /subscription/preview-change", "preview-change", "Work out a change of plan, changing nothing"), a.preview)
	handle(a, r, changes("POST /subscription/change-plan", "change-plan", "Change plan, charging the saved card if there is one").WithKey(), a.changePlan)
	handle(a, r, changes("POST /subscription/setup-payment", "setup-payment", "Save a card", http.StatusCreated).WithKey(), a.setUpPayment)
	handle(a, r, changes("POST /billing/portal", "create-card-portal-link", "Get a link to the gateway's page for managing cards"), a.cardPortal)
	handle(a, r, changes("DELETE /billing/card", "remove-card", "Remove a card that was saved with save_card"), a.removeCard)
}

func (r request) upgradeRequest(got subscription.Request, err error) (view.UpgradeRequest, error) {
	return view.RequestOf(got, r.Language), err
}

// Returning is embedded by the bodies of calls that can end on a gateway's page.
type Returning struct {
	ReturnURL string `json:"return_url,omitempty" doc:"On one of the deployment's origins; by default the billing page. It is given ?upgrade_request=ID."`
}

// Paying also lets the store pick among the catalog's gateways.
type Paying struct {
	Provider catalog.Provider `json:"provider,omitempty" maxLength:"128" doc:"By default the catalog's first."`
	Returning
}

func (p Paying) paying() billing.PaymentOptions {
	return billing.PaymentOptions{Provider: p.Provider, ReturnURL: p.ReturnURL}
}

// PlanOrder is embedded by the bodies that name a plan.
type PlanOrder struct {
	Plan   catalog.PlanCode   `json:"plan" minLength:"1" maxLength:"128" doc:"It implies the module."`
	Price  catalog.PriceCode  `json:"price,omitempty" maxLength:"128" doc:"By default one of the present length, or else the plan's first."`
	Coupon catalog.CouponCode `json:"coupon,omitempty" maxLength:"128"`
}

func (o PlanOrder) order(when subscription.When) subscription.Order {
	return subscription.Order{Plan: o.Plan, Price: o.Price, Coupon: o.Coupon, When: when}
}

type planPurchase struct {
	PlanOrder
	Paying
	SaveCard bool `json:"save_card,omitempty" doc:"The store's consent to saving the card for renewals, which Kashier needs. Stripe's page asks for it itself."`
}

func (a API) buyPlan(ctx context.Context, r request, in *api.BodyInModule[planPurchase]) (view.UpgradeRequest, error) {
	options := in.Body.paying()
	options.SaveCard = in.Body.SaveCard
	return r.upgradeRequest(a.Billing.BuyPlan(ctx, r.Target, r.Call(""), in.Body.order(""), options))
}

// OfRequest is embedded by inputs that name an upgrade request.
type OfRequest struct {
	ID ident.RequestID `path:"id"`
}

func (a API) request(ctx context.Context, r request, in *OfRequest) (view.UpgradeRequest, error) {
	return r.upgradeRequest(a.Billing.Request(ctx, r.Account, in.ID))
}

func (a API) verify(ctx context.Context, r request, in *struct {
	OfRequest
	Body *api.Empty
},
) (view.UpgradeRequest, error) {
	return r.upgradeRequest(a.Billing.Verify(ctx, r.Account, in.ID))
}

// ChangeOrder is the body of a preview, and most of that of a change.
type ChangeOrder struct {
	PlanOrder
	When subscription.When `json:"when,omitempty" enum:"now,next_period" doc:"By default an upgrade is now, and any other change waits."`
}

func (a API) preview(ctx context.Context, r request, in *api.BodyInModule[ChangeOrder]) (view.Preview, error) {
	preview, err := a.Billing.PreviewChange(ctx, r.Target, in.Body.order(in.Body.When))
	return view.PreviewOf(preview.PlanChange, preview.Consequences, preview.Comparison, r.Language), err
}

type planChangeOrder struct {
	ChangeOrder
	Returning
	SaveCard bool `json:"save_card,omitempty" doc:"As in an upgrade request, if the change is paid on a page."`
}

func (a API) changePlan(ctx context.Context, r request, in *api.BodyInModule[planChangeOrder]) (view.PlanChange, error) {
	changed, err := a.Billing.ChangePlan(ctx, r.Target, r.Call(""), in.Body.order(in.Body.When), billing.PaymentOptions{ReturnURL: in.Body.ReturnURL, SaveCard: in.Body.SaveCard})
	if err != nil {
		return view.PlanChange{}, err
	}
	return view.PlanChangeOf(changed.Outcome, changed.State, changed.Request, r.Language), nil
}

func (a API) setUpPayment(ctx context.Context, r request, in *api.BodyInModule[*Returning]) (view.UpgradeRequest, error) {
	return r.upgradeRequest(a.Billing.SetUpPayment(ctx, r.Target, r.Call(""), api.OrZero(in.Body).ReturnURL))
}

type cardPortal struct {
	URL string `json:"url"`
}

func (a API) cardPortal(ctx context.Context, r request, in *struct{ Body *Returning }) (cardPortal, error) {
	url, err := a.Billing.CardPortal(ctx, r.Target, api.OrZero(in.Body).ReturnURL)
	return cardPortal{url}, err
}

func (a API) removeCard(ctx context.Context, r request, _ *api.InModule) (view.Subscription, error) {
	if _, err := a.Billing.Subscription(ctx, r.Target); err != nil {
		return view.Subscription{}, err
	}
	return r.subscription(a.Billing.RemoveCard(ctx, r.Target, r.Call("")))
}
