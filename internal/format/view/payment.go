package view

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// Payment is one attempt to pay. A refunded one still reads succeeded.
type Payment struct {
	ID               ident.PaymentID          `json:"id"`
	Kind             subscription.PaymentKind `json:"kind" enum:"plan_upgrade,plan_renewal,addon_purchase"`
	Status           payment.State            `json:"status" enum:"succeeded,failed"`
	Amount           money.Decimal            `json:"amount"`
	Currency         money.Currency           `json:"currency"`
	Provider         *catalog.Provider        `json:"provider" doc:"Null where credit or a coupon paid for all of it."`
	GatewayPaymentID *payment.GatewayID       `json:"gateway_payment_id"`
	SubscriptionID   ident.SubscriptionID     `json:"subscription_id"`
	UpgradeRequestID ident.RequestID          `json:"upgrade_request_id"`
	AddonID          *ident.AddonID           `json:"addon_id"`
	InvoiceID        *ident.InvoiceID         `json:"invoice_id"`
	FailureReason    *string                  `json:"failure_reason"`
	RefundedAmount   money.Decimal            `json:"refunded_amount"`
	Refunds          []Refund                 `json:"refunds"`
	CreatedAt        time.Time                `json:"created_at"`
}

// PaymentOf presents a payment.
func PaymentOf(p subscription.Payment) Payment {
	return Payment{
		ID: p.ID, Kind: p.Kind, Status: p.Status, Amount: p.Amount.Decimal(), Currency: p.Amount.Currency(),
		Provider: OrNull(p.Provider), GatewayPaymentID: OrNull(p.GatewayID), SubscriptionID: p.Subscription, UpgradeRequestID: p.Request,
		AddonID: OrNull(p.Addon), InvoiceID: OrNull(p.Invoice), FailureReason: OrNull(p.FailureReason),
		RefundedAmount: p.Refunded(payment.Succeeded).Decimal(), CreatedAt: p.CreatedAt,
		Refunds: Each(p.Refunds, func(r subscription.Refund) Refund { return RefundOf(p, r) }),
	}
}

// RefundStatus is where a refund stands.
type RefundStatus string

// Refund is money going back from a payment.
type Refund struct {
	ID              ident.RefundID    `json:"id"`
	PaymentID       ident.PaymentID   `json:"payment_id"`
	Status          RefundStatus      `json:"status" enum:"pending,succeeded,failed"`
	Amount          money.Decimal     `json:"amount"`
	Currency        money.Currency    `json:"currency"`
	Reason          *string           `json:"reason"`
	EndAccess       bool              `json:"end_access"`
	Chargeback      bool              `json:"chargeback"`
	GatewayRefundID *payment.RefundID `json:"gateway_refund_id"`
	CreditNoteID    *ident.InvoiceID  `json:"credit_note_id" doc:"Null until it succeeds, and where only credit went back."`
	FailureReason   *string           `json:"failure_reason"`
	CreatedAt       time.Time         `json:"created_at"`
}

// RefundOf presents one of a payment's refunds.
func RefundOf(p subscription.Payment, r subscription.Refund) Refund {
	status := RefundStatus(r.Status)
	if r.Status == payment.Processing {
		status = "pending"
	}
	return Refund{
		ID: r.ID, PaymentID: p.ID, Status: status, Amount: r.Amount.Decimal(), Currency: r.Amount.Currency(), Reason: OrNull(r.Reason),
		EndAccess: r.EndAccess, Chargeback: r.Chargeback, GatewayRefundID: OrNull(r.GatewayID), CreditNoteID: OrNull(r.CreditNote),
		FailureReason: OrNull(r.FailureReason), CreatedAt: r.CreatedAt,
	}
}
