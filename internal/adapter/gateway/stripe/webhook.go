package stripe

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/stripe/stripe-go/v85/webhook"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/remote"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// event holds only fields that have kept their meaning across API versions, so that an endpoint
// need not be pinned to the SDK's.
type event struct {
	Type string `json:"type"`
	Data struct {
		Object   subject `json:"object"`
		Previous subject `json:"previous_attributes"`
	} `json:"data"`
}

type subject struct {
	ID       string             `json:"id"`
	Customer payment.CustomerID `json:"customer"`
	Intent   string             `json:"payment_intent"`
	Metadata map[string]string  `json:"metadata"`
}

// Verify implements payment.Gateway. For a refund or a dispute it may have to ask Stripe whose
// payment that is; any error but payment.ErrBadSignature calls for the webhook to be sent again.
func (g *Gateway) Verify(ctx context.Context, header payment.Header, body []byte) (_ payment.WebhookHint, err error) {
	ctx, finish := withTimeout(ctx, "verify a webhook", &err)
	defer finish()

	// A proxy may have split the header at its commas.
	signature := strings.ReplaceAll(strings.Join(header.Values("Stripe-Signature"), ","), " ", "")
	if !slices.ContainsFunc(g.secrets, func(secret string) bool { return webhook.ValidatePayload(body, signature, secret) == nil }) {
		return payment.WebhookHint{}, payment.ErrBadSignature
	}
	if !json.Valid(body) {
		return payment.WebhookHint{}, remote.BadReply("the event is not JSON")
	}
	var e event
	_ = json.Unmarshal(body, &e) // a field of another shape, in an event of no interest, stays empty
	about := e.Data.Object
	switch {
	case e.is("checkout.session.", "payment_intent.", "setup_intent."):
		return payment.WebhookHint{Request: valid(ident.RequestID(about.Metadata[requestKey]))}, nil
	case e.is("customer.updated", "customer.deleted"):
		return payment.WebhookHint{Customer: valid(payment.CustomerID(about.ID))}, nil
	case e.is("payment_method."):
		return payment.WebhookHint{Customer: valid(cmp.Or(about.Customer, e.Data.Previous.Customer))}, nil
	case e.is("refund.", "charge.refund", "charge.dispute."):
		request, err := g.reversed(ctx, about)
		return payment.WebhookHint{Request: request, Reversal: request != ""}, err
	default:
		return payment.WebhookHint{}, nil
	}
}

func (e event) is(prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(e.Type, prefix) })
}

// reversed finds the request behind a refund or a dispute, which inherit no metadata from their intent.
func (g *Gateway) reversed(ctx context.Context, about subject) (ident.RequestID, error) {
	if request := about.Metadata[requestKey]; request != "" || about.Intent == "" {
		return valid(ident.RequestID(request)), nil
	}
	intent, err := g.api.V1PaymentIntents.Retrieve(ctx, about.Intent, nil)
	switch {
	case isMissing(err):
		return "", nil
	case err != nil:
		return "", safeError(err)
	case intent.ID != about.Intent:
		return "", remote.BadReply("it is not about this payment")
	}
	return valid(ident.RequestID(intent.Metadata[requestKey])), nil
}

func valid[T ~string](id T) T {
	if !ident.Valid(id) {
		return ""
	}
	return id
}
