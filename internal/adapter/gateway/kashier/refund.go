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

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/remote"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// Refund implements payment.Gateway. Kashier has no idempotency keys, so the order's transactions and its
// refunded total tell whether this one has been carried out; two calls for one order must not overlap.
func (g *Gateway) Refund(ctx context.Context, wanted payment.RefundOrder) (_ payment.Refund, err error) {
	defer remote.WrapError(&err, "kashier: refund")
	ctx, cancel := context.WithTimeout(ctx, payment.Timeout)
	defer cancel()

	orders, err := g.orders(ctx, wanted.Request)
	if err != nil {
		return payment.Refund{}, err
	}
	index := slices.IndexFunc(orders, order.succeeded)
	if len(orders) == 0 {
		return payment.Refund{}, errNotListed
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
	listed, err := captured.reversals()
	if err != nil {
		return payment.Refund{}, err
	}
	underWay := captured.Status == "REFUND_PENDING"
	recorded := recordedOf(listed, wanted)
	for _, r := range listed {
		unrecorded := !slices.Contains(recorded, r.ID)
		switch {
		case r.ID == wanted.Known, wanted.Known == "" && unrecorded && r.State != payment.Failed && r.Amount.Equal(wanted.Amount):
			refund.ID, refund.State = r.ID, r.State
			return refund, nil
		case r.State == payment.Processing:
			underWay = true
		case r.State == payment.Succeeded && unrecorded:
			total = total.Sub(r.Amount) // made in the dashboard, and not heard of yet
		}
	}
	switch {
	case !total.Less(wanted.Before.Add(wanted.Amount)):
		refund.State = payment.Succeeded
	case underWay || wanted.Known != "":
		refund.State = payment.Processing
	case total.Less(wanted.Before):
		// A retry could not tell this refund from the one that is missing.
		return payment.Refund{}, errors.New("an earlier refund is not yet in Kashier's total")
	default:
		return g.sendRefund(ctx, captured.ID, wanted)
	}
	return refund, nil
}

// recordedOf names the refunds that Tollgate has recorded. Where it knows an amount and no id, the earliest count.
func recordedOf(listed []payment.Refund, wanted payment.RefundOrder) []payment.RefundID {
	recorded, unnamed := slices.Clone(wanted.Recorded), wanted.Before
	for _, named := range []bool{true, false} {
		for _, r := range listed {
			if r.State == payment.Succeeded && slices.Contains(wanted.Recorded, r.ID) == named && !unnamed.Less(r.Amount) {
				recorded, unnamed = append(recorded, r.ID), unnamed.Sub(r.Amount)
			}
		}
	}
	return recorded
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
	status := cmp.Or(made.Response.Result, made.Status)
	if status == "" {
		return payment.Refund{}, remote.BadReply("it has no status")
	}
	if refund.State = stateOf(status); refund.State == payment.Failed {
		refund.Reason = "declined"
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
