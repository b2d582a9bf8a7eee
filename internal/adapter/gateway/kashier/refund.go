package kashier

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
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
}

type transaction struct {
	ID        payment.RefundID `json:"transactionId"`
	Operation string           `json:"operation"`
	Status    string           `json:"status"`
}

func (o order) succeeded() bool {
	return ident.Valid(o.ID) && slices.Contains([]string{"CAPTURED", "PARTIALLY_REFUNDED", "REFUNDED", "REFUND_PENDING"}, o.Status)
}

// lastRefund finds the latest refund with the given status.
func (o order) lastRefund(status string) (payment.RefundID, bool) {
	for _, t := range slices.Backward(o.Transactions) {
		if strings.Contains(strings.ToLower(t.Operation), "refund") && t.Status == status {
			return t.ID, true
		}
	}
	return "", false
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

// Refund implements payment.Gateway. Kashier has no idempotency keys, so the refunded total tells
// whether the order has been carried out; two calls for one order must not overlap.
func (g *Gateway) Refund(ctx context.Context, wanted payment.RefundOrder) (_ payment.Refund, err error) {
	defer remote.WrapError(&err, "kashier: refund")
	ctx, cancel := context.WithTimeout(ctx, payment.Timeout)
	defer cancel()

	orders, err := g.orders(ctx, wanted.Request)
	if err != nil {
		return payment.Refund{}, err
	}
	index := slices.IndexFunc(orders, order.succeeded)
	if len(orders) == 0 { // a search can lag, so this proves nothing
		return payment.Refund{}, errors.New("the payment's order is not listed")
	}
	refund := payment.Refund{Order: wanted.ID, Amount: wanted.Amount}
	if index < 0 {
		refund.State, refund.Reason = payment.Failed, "not_captured"
		return refund, nil
	}
	captured := orders[index]
	total, err := remote.Amount(captured.Refunded, captured.Order.Currency)
	if err != nil || total.Currency() != wanted.Amount.Currency() {
		return payment.Refund{}, remote.BadReply("it has no refunded total in the payment's currency")
	}
	pendingID, pending := captured.lastRefund("PENDING")
	switch {
	case pending || captured.Status == "REFUND_PENDING":
		refund.ID, refund.State = pendingID, payment.Processing
	case !total.Less(wanted.Before.Add(wanted.Amount)):
		refund.ID, _ = captured.lastRefund("SUCCESS")
		refund.State = payment.Succeeded
	case total.Less(wanted.Before):
		// A retry could not tell this refund from the one that is missing.
		return payment.Refund{}, errors.New("an earlier refund is not yet in Kashier's total")
	default:
		return g.sendRefund(ctx, captured.ID, wanted)
	}
	return refund, nil
}

func (g *Gateway) sendRefund(ctx context.Context, id payment.GatewayID, wanted payment.RefundOrder) (payment.Refund, error) {
	reply, err := remote.Call(ctx, g.client, http.MethodPut, g.settings.RefundURL+"/v3/orders/"+url.PathEscape(string(id)), g.authorization(), map[string]any{
		"apiOperation": "REFUND",
		"reason":       remote.Truncate(cmp.Or(wanted.Reason, "Refund"), 200),
		"transaction":  map[string]json.Number{"amount": json.Number(wanted.Amount.Decimal())},
	})
	if err != nil {
		return payment.Refund{}, err
	}
	refund := payment.Refund{Order: wanted.ID, Amount: wanted.Amount}
	if refused(reply) {
		refund.State, refund.Reason = payment.Failed, "refused"
		return refund, nil
	}
	var made struct {
		Status   string `json:"status"`
		Response struct {
			Result string           `json:"result"`
			ID     payment.RefundID `json:"transactionId"`
		} `json:"response"`
	}
	if err := decode(reply, &made); err != nil {
		return payment.Refund{}, err
	}
	refund.ID = made.Response.ID
	switch cmp.Or(made.Response.Result, made.Status) {
	case "SUCCESS":
		refund.State = payment.Succeeded
	case "PENDING":
		refund.State = payment.Processing
	case "FAILURE", "FAILED":
		refund.State, refund.Reason = payment.Failed, "declined"
	default:
		return payment.Refund{}, remote.BadReply("its status is unknown")
	}
	return refund, nil
}

// refused counts 401, Kashier's answer to an over-refund: the same key has just read the order.
func refused(reply remote.Reply) bool {
	if reply.Status/100 != 4 || !json.Valid(reply.Body) {
		return false
	}
	return reply.Status == http.StatusBadRequest || reply.Status == http.StatusUnauthorized ||
		bytes.Contains(reply.Body, []byte("REFUND_DISABLED"))
}
