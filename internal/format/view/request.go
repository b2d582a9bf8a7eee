package view

import (
	"cmp"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// UpgradeRequest is a quote and what became of it.
type UpgradeRequest struct {
	ID                      ident.RequestID            `json:"id"`
	StoreID                 *ident.StoreID             `json:"store_id"`
	MerchantID              *ident.MerchantID          `json:"merchant_id"`
	Module                  catalog.ModuleCode         `json:"module"`
	Kind                    subscription.Kind          `json:"kind" enum:"plan,renewal,addon,payment_method"`
	Status                  subscription.RequestStatus `json:"status" enum:"pending_payment,activated,failed,credited"`
	Plan                    *catalog.PlanCode          `json:"plan"`
	Price                   *catalog.PriceCode         `json:"price"`
	Addon                   *catalog.AddonCode         `json:"addon"`
	Amount                  money.Decimal              `json:"amount"`
	Currency                money.Currency             `json:"currency"`
	Lines                   []Line                     `json:"lines" doc:"They add up to the amount."`
	Provider                *catalog.Provider          `json:"provider"`
	PaymentURL              *string                    `json:"payment_url"`
	GatewayRequestID        *payment.SessionID         `json:"gateway_request_id"`
	CreatedAt               time.Time                  `json:"created_at"`
	ExpiresAt               time.Time                  `json:"expires_at"`
	PaidAt                  *time.Time                 `json:"paid_at"`
	ActivatedAt             *time.Time                 `json:"activated_at"`
	ActivatedSubscriptionID *ident.SubscriptionID      `json:"activated_subscription_id"`
	AddonID                 *ident.AddonID             `json:"addon_id"`
	PaymentID               *ident.PaymentID           `json:"payment_id"`
	FailureReason           *string                    `json:"failure_reason" doc:"Also why a payment became credit."`
	Unresolved              bool                       `json:"unresolved" doc:"The gateway cannot say whether this charge was made; an admin must resolve it."`
}

// RequestOf presents an upgrade request.
func RequestOf(r subscription.Request, language catalog.Language) UpgradeRequest {
	q := r.Quote
	v := UpgradeRequest{
		ID: r.ID, StoreID: OrNull(cmp.Or(r.Store, r.Account.Store)), MerchantID: OrNull(r.Account.Merchant), Module: r.Module, Kind: q.Kind, Status: r.Status,
		Plan: OrNull(q.Choice.Plan), Price: OrNull(q.Choice.Price.Code), Addon: OrNull(q.Addon.Code),
		Amount: q.Amount.Decimal(), Currency: q.Amount.Currency(), Lines: LinesOf(q.Lines(), language),
		Provider: OrNull(r.Provider), PaymentURL: OrNull(r.URL), GatewayRequestID: OrNull(r.Session),
		CreatedAt: r.CreatedAt, ExpiresAt: r.ExpiresAt, PaidAt: Time(r.PaidAt),
		AddonID: OrNull(r.Addon), PaymentID: OrNull(r.Payment), FailureReason: OrNull(r.FailureReason), Unresolved: r.Unresolved,
	}
	if r.Status == subscription.RequestActivated {
		v.ActivatedAt, v.ActivatedSubscriptionID = v.PaidAt, &r.Subscription
	}
	return v
}
