package localstack

import (
	"context"

	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/edge/api"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// gatewayRoutes bring about what happens at a gateway after a payment.
func (s *Stack) gatewayRoutes(r *api.Router) {
	api.Handle(r, api.Route{Pattern: "POST /dev/refunds"}, s.setRefunds)
	api.Handle(r, api.Route{Pattern: "POST /dev/gateway"}, s.atGateway)
}

type refundBehaviour struct {
	Outcome sandbox.RefundOutcome `json:"outcome" enum:"succeeded,pending,failed"`
}

// setRefunds also ends the refunds that are pending, where there are any.
func (s *Stack) setRefunds(ctx context.Context, _ api.Caller, in *struct{ Body refundBehaviour }) (refundBehaviour, error) {
	s.Sandbox.SetRefundOutcome(in.Body.Outcome)
	if in.Body.Outcome == sandbox.RefundPending || !s.Sandbox.HasPendingRefunds() {
		return in.Body, nil
	}
	return in.Body, s.Sandbox.SettleRefunds(ctx, in.Body.Outcome)
}

type gatewayEvent struct {
	Request ident.RequestID `json:"upgrade_request_id"`
	Event   string          `json:"event" enum:"charge_succeeded,charge_failed,dispute,dispute_won,dispute_lost,dashboard_refund,void,reversal"`
}

func (s *Stack) atGateway(ctx context.Context, _ api.Caller, in *struct{ Body gatewayEvent }) (_ gatewayEvent, err error) {
	switch request, event := in.Body.Request, in.Body.Event; event {
	case "charge_succeeded":
		err = s.Sandbox.SettleCharge(ctx, request, sandbox.Success)
	case "charge_failed":
		err = s.Sandbox.SettleCharge(ctx, request, sandbox.Failure)
	case "dispute":
		err = s.Sandbox.Dispute(ctx, request)
	case "dispute_won", "dispute_lost":
		err = s.Sandbox.CloseDispute(ctx, request, event == "dispute_won")
	case "dashboard_refund":
		err = sandbox.ErrUnknownPayment
		for _, taken := range s.Sandbox.Charges() {
			if taken.Request == request {
				err = s.Sandbox.RefundInDashboard(ctx, request, taken.Amount)
			}
		}
	default:
		err = s.Sandbox.TakeBack(ctx, request, event)
	}
	if err != nil {
		err = fault.Wrap(err, fault.Conflict, "That cannot happen to this request at its gateway: %v.", err)
	}
	return in.Body, err
}
