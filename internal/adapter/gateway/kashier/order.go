package kashier

import (
	"context"
	"encoding/json"
	"errors"
	"net/url"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/remote"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// order is one attempt to pay. A session can have several, of which at most one succeeds.
type order struct {
	ID      payment.GatewayID `json:"orderId"`
	Request ident.RequestID   `json:"merchantOrderId"`
	Status  string            `json:"status"`
	Order   struct {
		Currency string `json:"currency"`
	} `json:"order"`
	Captured     json.Number   `json:"totalCapturedAmount"`
	Refunded     json.Number   `json:"totalRefundedAmount"`
	Transactions []transaction `json:"transactions"`
	Funds        struct {
		Card struct {
			Token  token  `json:"cardDataToken"`
			Masked string `json:"maskedCard"`
			Brand  string `json:"cardBrand"`
		} `json:"cardInfo"`
	} `json:"sourceOfFunds"`
}

func (o order) succeeded() bool {
	return ident.Valid(o.ID) && slices.Contains([]string{"CAPTURED", "PARTIALLY_REFUNDED", "REFUNDED", "REFUND_PENDING"}, o.Status)
}

func (g *Gateway) orders(ctx context.Context, request ident.RequestID) ([]order, error) {
	reply, err := g.get(ctx, "/v3/payment/orders?search="+url.QueryEscape(string(request)))
	if err != nil {
		return nil, err
	}
	var found struct {
		Data []order `json:"data"`
	}
	if err := decode(reply, &found); err != nil {
		return nil, err
	}
	if found.Data == nil {
		return nil, remote.BadReply("it lists no orders")
	}
	// The search also matches parts of a reference.
	return slices.DeleteFunc(found.Data, func(o order) bool { return o.Request != request }), nil
}

type transaction struct {
	ID        payment.RefundID `json:"transactionId"`
	Operation string           `json:"operation"`
	Status    string           `json:"status"`
	Code      string           `json:"transactionResponseCode"`
	Amount    json.Number      `json:"amount"`
}

// undecided reports whether a try at paying may yet succeed, whatever the order's status says.
func (o order) undecided() bool {
	return slices.ContainsFunc(o.Transactions, func(t transaction) bool {
		return strings.EqualFold(t.Operation, "pay") && stateOf(t.Status) == payment.Processing
	})
}

// declineCode is the bank's answer to the last try; empty if the order does not give it.
func (o order) declineCode() string {
	if len(o.Transactions) == 0 {
		return ""
	}
	return o.Transactions[len(o.Transactions)-1].Code
}

// stateOf reads the status of an operation. One that is not known to be over is under way.
func stateOf(status string) payment.State {
	switch status {
	case "SUCCESS":
		return payment.Succeeded
	case "FAILURE", "FAILED", "EXPIRED", "CANCEL", "REVOKED":
		return payment.Failed
	default:
		return payment.Processing
	}
}

// reversals lists the order's refunds, voids and reversals. A reversal is not the merchant's doing, so it counts as a dispute.
func (o order) reversals() (all []payment.Refund, _ error) {
	for _, t := range o.Transactions {
		operation := strings.ToLower(t.Operation)
		r := payment.Refund{ID: t.ID, Untagged: true, State: stateOf(t.Status), Dispute: strings.Contains(operation, "revers")}
		switch {
		case r.Dispute:
			r.Reason = "reversed"
		case strings.Contains(operation, "void"):
			r.Reason = "voided"
		case !strings.Contains(operation, "refund"):
			continue
		}
		var err error
		if r.Amount, err = remote.Amount(t.Amount, o.Order.Currency); err != nil || !ident.Valid(t.ID) {
			return nil, remote.BadReply("a refund has no id or no amount")
		}
		all = append(all, r)
	}
	return all, nil
}

// Reversals implements payment.Reverser. A charge that an admin resolved has no id, and only one order.
func (g *Gateway) Reversals(ctx context.Context, request ident.RequestID, id payment.GatewayID) (_ []payment.Refund, err error) {
	defer remote.WrapError(&err, "kashier: list refunds")
	ctx, cancel := context.WithTimeout(ctx, payment.Timeout)
	defer cancel()

	orders, err := g.orders(ctx, request)
	if err != nil {
		return nil, err
	}
	for _, o := range orders {
		if id == "" || o.ID == id {
			return o.reversals()
		}
	}
	return nil, errNotListed
}

// errNotListed proves nothing, since a search can lag.
var errNotListed = errors.New("the payment's order is not listed")
