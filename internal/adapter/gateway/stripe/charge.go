package stripe

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	sdk "github.com/stripe/stripe-go/v85"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/remote"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

const authenticationRequired = "authentication_required"

var (
	// finalDeclines rule out another unattended try at the same card.
	finalDeclines = []string{
		authenticationRequired, "fraudulent", "highest_risk_level", "incorrect_number", "lost_card", "merchant_blacklist", "pickup_card",
		"revocation_of_all_authorizations", "revocation_of_authorization", "stolen_card", "stop_payment_order", "transaction_not_allowed",
	}
	// discreetDeclines are not told to the payer, who may be the thief.
	discreetDeclines = []string{"fraudulent", "highest_risk_level", "lost_card", "merchant_blacklist", "pickup_card", "stolen_card"}
)

func declined(id payment.GatewayID, failure *sdk.Error, advice sdk.ChargeOutcomeAdviceCode) payment.Result {
	if failure == nil {
		return payment.Result{ID: id, State: payment.Failed, Reason: "canceled"}
	}
	reason := remote.Code(failure.DeclineCode, cause(failure))
	result := payment.Result{ID: id, State: payment.Failed, Reason: reason}
	result.NeedsPayer = reason == authenticationRequired || failure.Code == authenticationRequired
	result.Final = result.NeedsPayer || slices.Contains(finalDeclines, reason) || advice == sdk.ChargeOutcomeAdviceCodeDoNotTryAgain
	if slices.Contains(discreetDeclines, reason) {
		result.Reason = "card_declined"
	}
	return result
}

// Charge implements payment.Wallet. It looks before it charges, because Stripe may forget an
// idempotency key after a day.
func (g *Gateway) Charge(ctx context.Context, charge payment.Charge) (_ payment.Result, err error) {
	ctx, finish := withTimeout(ctx, "charge", &err)
	defer finish()

	if earlier, err := g.findCharge(ctx, charge.Customer, charge.Request); errors.Is(err, payment.ErrUnknownCustomer) {
		return earlier, errors.Join(err, payment.ErrNotSent)
	} else if !errors.Is(err, payment.ErrNotFound) {
		return earlier, err
	}
	if charge.Card == "" {
		return payment.Result{State: payment.Failed, Reason: "no_card", Final: true}, nil
	}
	units, unfit := toUnits(charge.Amount)
	if unfit != nil {
		return payment.Result{State: payment.Failed, Reason: "invalid_amount"}, nil
	}
	intent, err := g.api.V1PaymentIntents.Create(ctx, &sdk.PaymentIntentCreateParams{
		Params:        sdk.Params{IdempotencyKey: new("charge-" + string(charge.Request))},
		Amount:        &units,
		Currency:      currencyOf(charge.Amount),
		Customer:      new(string(charge.Customer)),
		PaymentMethod: new(string(charge.Card)),
		Confirm:       new(true),
		OffSession:    new(true),
		Description:   optional(remote.Truncate(charge.Description, 250)),
		Metadata:      map[string]string{requestKey: string(charge.Request), unattendedKey: "true"},
		Expand:        sdk.StringSlice([]string{"payment_method", "latest_charge"}),
	})
	if failure := refusal(err); failure != nil {
		return refusedCharge(failure), nil
	}
	if err != nil {
		return payment.Result{}, safeError(err)
	}
	if intent.Metadata[requestKey] != string(charge.Request) {
		return payment.Result{}, remote.BadReply("it is not about this payment")
	}
	return g.chargeOutcome(ctx, intent)
}

func refusedCharge(failure *sdk.Error) payment.Result {
	// The SDK's error has no field for the advice code.
	var raw struct {
		Error struct {
			Advice sdk.ChargeOutcomeAdviceCode `json:"advice_code"`
		} `json:"error"`
	}
	if failure.LastResponse != nil {
		_ = json.Unmarshal(failure.LastResponse.RawJSON, &raw) // no advice is the safe reading
	}
	result := declined("", failure, raw.Error.Advice)
	if failure.PaymentIntent != nil {
		result.ID = payment.GatewayID(failure.PaymentIntent.ID)
	}
	if failure.Type == sdk.ErrorTypeInvalidRequest {
		// The customer or the card is gone, and waiting will not bring it back.
		gone := failure.Code == sdk.ErrorCodeResourceMissing || strings.HasPrefix(failure.Param, "payment_method")
		result.Final = result.Final || gone
	}
	return result
}

// chargeOutcome cancels an intent that waits for the absent payer, so that it cannot succeed beside
// the link that they are sent instead.
func (g *Gateway) chargeOutcome(ctx context.Context, intent *sdk.PaymentIntent) (payment.Result, error) {
	const abandoned = sdk.PaymentIntentCancellationReasonAbandoned
	result, err := intentOutcome(intent)
	if err != nil {
		return payment.Result{}, err
	}
	if result.State == payment.Open {
		params := &sdk.PaymentIntentCancelParams{CancellationReason: new(string(abandoned))}
		if _, err := g.api.V1PaymentIntents.Cancel(ctx, intent.ID, params); err != nil {
			return payment.Result{}, safeError(err)
		}
	}
	if result.State == payment.Open || intent.CancellationReason == abandoned {
		return declined(result.ID, &sdk.Error{Code: authenticationRequired}, ""), nil
	}
	return result, nil
}

// FindCharge implements payment.Wallet.
func (g *Gateway) FindCharge(ctx context.Context, customer payment.CustomerID, request ident.RequestID) (_ payment.Result, err error) {
	ctx, finish := withTimeout(ctx, "find a charge", &err)
	defer finish()
	return g.findCharge(ctx, customer, request)
}

// findCharge lists the customer's intents: Stripe's search lags, so it cannot prove absence.
func (g *Gateway) findCharge(ctx context.Context, customer payment.CustomerID, request ident.RequestID) (payment.Result, error) {
	params := &sdk.PaymentIntentListParams{
		ListParams: fullPages(),
		Customer:   new(string(customer)),
		Expand:     sdk.StringSlice([]string{"data.payment_method", "data.latest_charge"}),
	}
	for intent, err := range g.api.V1PaymentIntents.List(ctx, params).All(ctx) {
		switch {
		case isMissing(err):
			// Under a key for another mode or account, a charge that was made would be missing too.
			_, err := g.Card(ctx, customer, "")
			return payment.Result{}, cmp.Or(err, payment.ErrNotFound)
		case err != nil:
			return payment.Result{}, safeError(err)
		case intent.Metadata[requestKey] == string(request) && intent.Metadata[unattendedKey] != "":
			return g.chargeOutcome(ctx, intent)
		}
	}
	return payment.Result{}, payment.ErrNotFound
}
