package stripe

import (
	"cmp"
	"context"
	"slices"

	sdk "github.com/stripe/stripe-go/v85"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/remote"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// Refund implements payment.Gateway. It looks for the order among the payment's refunds first: an
// idempotency key lasts only a day, and replays the status of then rather than of now.
func (g *Gateway) Refund(ctx context.Context, order payment.RefundOrder) (_ payment.Refund, err error) {
	ctx, finish := withTimeout(ctx, "refund", &err)
	defer finish()

	earlier, err := g.refunds(ctx, order.Payment)
	if err != nil {
		return payment.Refund{}, err
	}
	for _, refund := range earlier {
		if refund.Metadata[refundKey] == string(order.ID) {
			return refundOf(refund, order.Payment)
		}
	}
	failed := payment.Refund{Order: order.ID, State: payment.Failed, Amount: order.Amount, Reason: "invalid_amount"}
	units, unfit := toUnits(order.Amount)
	if unfit != nil {
		return failed, nil
	}
	metadata := map[string]string{requestKey: string(order.Request), refundKey: string(order.ID)}
	if order.Reason != "" {
		metadata["reason"] = remote.Truncate(order.Reason, 500)
	}
	refund, err := g.api.V1Refunds.Create(ctx, &sdk.RefundCreateParams{
		Params:        sdk.Params{IdempotencyKey: new("refund-" + string(order.ID))},
		PaymentIntent: new(string(order.Payment)),
		Amount:        &units,
		Metadata:      metadata,
	})
	if failure := refusal(err); failure != nil {
		failed.Reason = cause(failure)
		return failed, nil
	}
	if err != nil {
		return payment.Refund{}, safeError(err)
	}
	if refund.Metadata[refundKey] != string(order.ID) {
		return payment.Refund{}, remote.BadReply("it is not about this refund")
	}
	return refundOf(refund, order.Payment)
}

func (g *Gateway) refunds(ctx context.Context, paymentID payment.GatewayID) ([]*sdk.Refund, error) {
	if paymentID == "" {
		return nil, payment.ErrNotFound
	}
	refunds, err := all(ctx, g.api.V1Refunds.List(ctx, &sdk.RefundListParams{ListParams: fullPages(), PaymentIntent: new(string(paymentID))}))
	if isMissing(err) {
		return nil, payment.ErrNotFound
	}
	if err != nil {
		return nil, safeError(err)
	}
	return refunds, nil
}

func refundOf(refund *sdk.Refund, paymentID payment.GatewayID) (payment.Refund, error) {
	if refund.PaymentIntent == nil || refund.PaymentIntent.ID != string(paymentID) {
		return payment.Refund{}, remote.BadReply("it is not about this payment")
	}
	amount, err := fromUnits(refund.Amount, refund.Currency)
	if err != nil {
		return payment.Refund{}, err
	}
	result := payment.Refund{ID: payment.RefundID(refund.ID), Order: ident.RefundID(refund.Metadata[refundKey]), Amount: amount, Reason: remote.Code(refund.Reason, "")}
	switch refund.Status {
	case sdk.RefundStatusSucceeded:
		result.State = payment.Succeeded
	case sdk.RefundStatusPending, sdk.RefundStatusRequiresAction:
		result.State = payment.Processing
	case sdk.RefundStatusFailed, sdk.RefundStatusCanceled:
		result.State, result.Reason = payment.Failed, remote.Code(refund.FailureReason, string(refund.Status))
	default:
		return payment.Refund{}, remote.BadReply("its status is unknown")
	}
	return result, nil
}

// Reversals implements payment.Reverser. An inquiry, which withdraws nothing, is not listed.
func (g *Gateway) Reversals(ctx context.Context, _ ident.RequestID, paymentID payment.GatewayID) (_ []payment.Refund, err error) {
	ctx, finish := withTimeout(ctx, "list reversals", &err)
	defer finish()

	refunds, err := g.refunds(ctx, paymentID)
	if err != nil {
		return nil, err
	}
	disputes, err := all(ctx, g.api.V1Disputes.List(ctx, &sdk.DisputeListParams{ListParams: fullPages(), PaymentIntent: new(string(paymentID))}))
	if err != nil {
		return nil, safeError(err)
	}
	var reversals []payment.Refund
	created := map[payment.RefundID]int64{}
	for _, refund := range slices.Backward(refunds) {
		reversal, err := refundOf(refund, paymentID)
		if err != nil {
			return nil, err
		}
		reversals, created[reversal.ID] = append(reversals, reversal), refund.Created
	}
	for _, dispute := range slices.Backward(disputes) {
		if len(dispute.BalanceTransactions) == 0 {
			continue
		}
		reversal, err := disputeOf(dispute, paymentID)
		if err != nil {
			return nil, err
		}
		reversals, created[reversal.ID] = append(reversals, reversal), dispute.Created
	}
	slices.SortStableFunc(reversals, func(a, b payment.Refund) int { return cmp.Compare(created[a.ID], created[b.ID]) })
	return reversals, nil
}

// disputeOf goes by the money that moved. The amounts of those movements are no guide: they are in
// the settlement currency, at each day's rate.
func disputeOf(dispute *sdk.Dispute, paymentID payment.GatewayID) (payment.Refund, error) {
	if dispute.PaymentIntent == nil || dispute.PaymentIntent.ID != string(paymentID) {
		return payment.Refund{}, remote.BadReply("it is not about this payment")
	}
	amount, err := fromUnits(dispute.Amount, dispute.Currency)
	if err != nil {
		return payment.Refund{}, err
	}
	result := payment.Refund{ID: payment.RefundID(dispute.ID), Dispute: true, State: payment.Succeeded, Amount: amount, Reason: remote.Code(dispute.Reason, "")}
	reinstated := slices.ContainsFunc(dispute.BalanceTransactions, func(t *sdk.BalanceTransaction) bool { return t != nil && t.Amount > 0 })
	if reinstated && dispute.Status != sdk.DisputeStatusLost {
		result.State = payment.Failed
	}
	return result, nil
}
