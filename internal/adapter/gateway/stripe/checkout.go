package stripe

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	sdk "github.com/stripe/stripe-go/v85"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/remote"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// Stripe allows 30 minutes to 24 hours by its own clock; these leave a margin for ours.
const (
	shortestLife = 31 * time.Minute
	longestLife  = 24*time.Hour - time.Minute
)

// locales are the languages that Checkout has. For any other it follows the browser.
var locales = strings.Fields("bg cs da de el en es et fi fil fr hr hu id it ja ko lt lv ms mt nb nl pl pt ro ru sk sl sv th tr vi zh")

// Open implements payment.Gateway. The checkout must name a customer, or no card could be saved.
func (g *Gateway) Open(ctx context.Context, checkout payment.Checkout) (_ payment.Session, err error) {
	ctx, finish := withTimeout(ctx, "open", &err)
	defer finish()

	params, err := newSession(checkout)
	if err != nil {
		return payment.Session{}, err
	}
	session, err := g.api.V1CheckoutSessions.Create(ctx, params)
	if failure, ok := errors.AsType[*sdk.Error](err); ok && failure.Type == sdk.ErrorTypeIdempotency {
		// This request has been opened before, with an earlier expires_at.
		session, err = g.findSession(ctx, checkout, err)
	}
	if lacksCustomer(err) {
		return payment.Session{}, payment.ErrUnknownCustomer
	} else if err != nil {
		return payment.Session{}, safeError(err)
	}
	if session.ClientReferenceID != string(checkout.Request) || !ident.Valid(session.ID) || !remote.IsWebURL(session.URL) {
		return payment.Session{}, remote.BadReply("it holds no page for this request")
	}
	return payment.Session{ID: payment.SessionID(session.ID), URL: session.URL}, nil
}

func newSession(checkout payment.Checkout) (*sdk.CheckoutSessionCreateParams, error) {
	if checkout.Customer == "" {
		return nil, errors.New("the checkout names no customer")
	}
	metadata := map[string]string{requestKey: string(checkout.Request), accountKey: checkout.Account.String()}
	description := remote.Truncate(strings.TrimSpace(checkout.Description), 250)
	params := &sdk.CheckoutSessionCreateParams{
		Params:            sdk.Params{IdempotencyKey: new("checkout-" + string(checkout.Request) + "-" + string(checkout.Customer))},
		ClientReferenceID: new(string(checkout.Request)),
		Customer:          new(string(checkout.Customer)),
		SuccessURL:        new(checkout.ReturnURL),
		CancelURL:         new(checkout.ReturnURL),
		ExpiresAt:         new(time.Now().Add(min(max(checkout.Lifetime, shortestLife), longestLife)).Unix()),
		Metadata:          metadata,
	}
	// An account that has Managed Payments on by default refuses any other kind of session. The SDK has no field for it.
	params.AddExtra("managed_payments[enabled]", "false")
	if language := string(checkout.Payer.Language.Base()); slices.Contains(locales, language) {
		params.Locale = &language
	}
	if checkout.Amount.IsZero() {
		params.Mode, params.Currency = new("setup"), currencyOf(checkout.Amount)
		params.SetupIntentData = &sdk.CheckoutSessionCreateSetupIntentDataParams{Metadata: metadata, Description: optional(description)}
		return params, nil
	}
	units, err := toUnits(checkout.Amount)
	if err != nil {
		return nil, err
	}
	params.Mode = new("payment")
	// Adaptive pricing would let the payer choose a currency other than the quote's.
	params.AdaptivePricing = &sdk.CheckoutSessionCreateAdaptivePricingParams{Enabled: new(false)}
	params.PaymentIntentData = &sdk.CheckoutSessionCreatePaymentIntentDataParams{
		Metadata: metadata, Description: optional(description), SetupFutureUsage: new("off_session"),
	}
	params.LineItems = []*sdk.CheckoutSessionCreateLineItemParams{{
		Quantity: new(int64(1)),
		PriceData: &sdk.CheckoutSessionCreateLineItemPriceDataParams{
			Currency: currencyOf(checkout.Amount), UnitAmount: &units,
			ProductData: &sdk.CheckoutSessionCreateLineItemPriceDataProductDataParams{Name: new(cmp.Or(description, "Subscription"))},
		},
	}}
	return params, nil
}

func (g *Gateway) findSession(ctx context.Context, checkout payment.Checkout, otherwise error) (*sdk.CheckoutSession, error) {
	params := &sdk.CheckoutSessionListParams{ListParams: fullPages(), Customer: new(string(checkout.Customer))}
	for session, err := range g.api.V1CheckoutSessions.List(ctx, params).All(ctx) {
		if err != nil || session.ClientReferenceID == string(checkout.Request) {
			return session, err
		}
	}
	return nil, otherwise
}

// Lookup implements payment.Gateway.
func (g *Gateway) Lookup(ctx context.Context, request ident.RequestID, id payment.SessionID) (_ payment.Result, err error) {
	ctx, finish := withTimeout(ctx, "look up", &err)
	defer finish()

	if id == "" {
		return payment.Result{}, payment.ErrNotFound
	}
	session, err := g.api.V1CheckoutSessions.Retrieve(ctx, string(id), &sdk.CheckoutSessionRetrieveParams{
		Expand: sdk.StringSlice([]string{"payment_intent.payment_method", "payment_intent.latest_charge", "setup_intent.payment_method", "setup_intent.latest_attempt"}),
	})
	switch {
	case isMissing(err):
		return payment.Result{}, payment.ErrNotFound
	case err != nil:
		return payment.Result{}, safeError(err)
	case session.ID != string(id) || session.ClientReferenceID != string(request):
		return payment.Result{}, remote.BadReply("it is not about this payment")
	}
	result := payment.Result{State: payment.Open}
	if session.PaymentIntent != nil {
		result, err = intentOutcome(session.PaymentIntent)
	} else if session.SetupIntent != nil {
		result, err = setupOutcome(session.SetupIntent)
	}
	if debit := generatedDebit(session); err == nil && result.State == payment.Succeeded && debit != nil {
		method, err := g.api.V1PaymentMethods.Retrieve(ctx, debit.ID, nil)
		if err != nil {
			return payment.Result{}, safeError(err)
		}
		result.Card = attached(method)
	}
	if err != nil || result.State != payment.Open {
		return result, err
	}
	switch {
	case session.Status == sdk.CheckoutSessionStatusOpen:
	case session.Status == sdk.CheckoutSessionStatusExpired:
		result.State, result.Reason = payment.Failed, "expired"
	case session.Status == sdk.CheckoutSessionStatusComplete && result.ID != "":
		result.State = payment.Processing // a voucher or a bank check is outstanding
	default:
		return payment.Result{}, remote.BadReply("its status is unknown")
	}
	return result, nil
}

func setupOutcome(intent *sdk.SetupIntent) (result payment.Result, err error) {
	result.ID = payment.GatewayID(intent.ID)
	if result.State, err = stateOf(string(intent.Status), intent.LastSetupError); err != nil {
		return payment.Result{}, err
	}
	if result.State == payment.Failed {
		return declined(result.ID, intent.LastSetupError, ""), nil
	}
	result.Card = attached(intent.PaymentMethod)
	return result, nil
}

func intentOutcome(intent *sdk.PaymentIntent) (result payment.Result, err error) {
	result.ID = payment.GatewayID(intent.ID)
	if result.State, err = stateOf(string(intent.Status), intent.LastPaymentError); err != nil {
		return payment.Result{}, err
	}
	if result.State == payment.Failed {
		var advice sdk.ChargeOutcomeAdviceCode
		if intent.LatestCharge != nil && intent.LatestCharge.Outcome != nil {
			advice = intent.LatestCharge.Outcome.AdviceCode
		}
		return declined(result.ID, intent.LastPaymentError, advice), nil
	}
	if result.State == payment.Succeeded {
		if result.Amount, err = fromUnits(intent.AmountReceived, intent.Currency); err != nil {
			return payment.Result{}, err
		}
	}
	result.Card = attached(intent.PaymentMethod)
	return result, nil
}

// stateOf reads the status of either kind of intent. A decline sends one back to where it began.
func stateOf(status string, lastError *sdk.Error) (payment.State, error) {
	switch status {
	case "succeeded":
		return payment.Succeeded, nil
	case "processing", "requires_capture":
		return payment.Processing, nil
	case "canceled":
		return payment.Failed, nil
	case "requires_payment_method":
		if lastError != nil {
			return payment.Failed, nil
		}
		return payment.Open, nil
	case "requires_confirmation", "requires_action":
		return payment.Open, nil
	default:
		return "", remote.BadReply("its status is unknown")
	}
}
