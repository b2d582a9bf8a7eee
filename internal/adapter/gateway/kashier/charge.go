package kashier

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/remote"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

var (
	// finalCodes are a lost, stolen, unknown or barred card, and a token that is gone.
	finalCodes = []string{"04", "14", "41", "43", "57", "BLOCKED", "k_1"}
	// openCodes come with a failure that may yet have taken the money.
	openCodes = []string{"68", "CC", "LOCK_FAILURE", "SUBMITTED", "TIMED_OUT", "UNKNOWN", "k_101", "k_timeout"}
)

// Charge implements payment.Wallet. Kashier has no idempotency keys, and FindCharge never proves
// that nothing was taken, so a request is sent once at most.
func (w *Wallet) Charge(ctx context.Context, charge payment.Charge) (_ payment.Result, err error) {
	defer remote.WrapError(&err, "kashier: charge")
	ctx, cancel := context.WithTimeout(ctx, payment.Timeout)
	defer cancel()

	saved, found, err := w.chargeable(ctx, charge)
	if err != nil {
		return payment.Result{}, errors.Join(err, payment.ErrNotSent)
	} else if !found {
		return payment.Result{State: payment.Failed, Reason: "no_card", Final: true, DropsCard: true}, nil
	}
	amount, currency := string(charge.Amount.Decimal()), string(charge.Amount.Currency())
	header := w.signed("payment", string(charge.Request), amount, currency, string(charge.Customer))
	reply, err := remote.Call(ctx, w.client, http.MethodPost, w.settings.RefundURL+"/v3/orders", header, w.newCharge(charge, saved))
	if err != nil {
		return payment.Result{}, err
	}
	return chargeOutcome(reply, charge.Amount)
}

// chargeable reads the card's token, and its agreement where the recipe has one.
func (w *Wallet) chargeable(ctx context.Context, charge payment.Charge) (_ savedCard, found bool, _ error) {
	saved, found, err := w.find(ctx, charge.Customer, withID(charge.Card))
	if !found || w.settings.SavedCards != ByAgreement {
		return saved, found, err
	}
	var read struct {
		Response struct {
			Method struct {
				Card savedCard `json:"card"`
			} `json:"paymentMethod"`
		} `json:"response"`
	}
	err = w.callCards(ctx, http.MethodGet, "tokens/"+url.PathEscape(string(saved.Token)), charge.Customer, &read)
	saved.Agreement = read.Response.Method.Card.Agreement
	return saved, saved.Agreement.ID != "", err
}

func (w *Wallet) newCharge(charge payment.Charge, saved savedCard) map[string]any {
	card, source := map[string]any{"cardToken": saved.Token, "enable3DS": false}, "RECURRING"
	if w.settings.SavedCards == ByAgreement {
		card["agreement"], source = saved.Agreement, "CONTAUTH"
	}
	return map[string]any{
		"apiOperation":  "PAY",
		"merchantId":    w.settings.MerchantID,
		"timestamp":     time.Now().UTC().Format(timeLayout),
		"paymentMethod": map[string]any{"type": "CARD", "card": card},
		"order": map[string]any{
			"reference": charge.Request, "amount": charge.Amount.Decimal(), "currency": charge.Amount.Currency(),
			"description": remote.Truncate(charge.Description, 120),
		},
		"customer":          map[string]any{"reference": charge.Customer},
		"interactionSource": source,
		"reconciliation":    map[string]any{"webhookUrl": charge.WebhookURL, "redirect": false},
	}
}

// chargeOutcome takes for a decline only what is certainly one: another charge follows a decline.
func chargeOutcome(reply remote.Reply, amount money.Money) (payment.Result, error) {
	var made struct {
		Status   string `json:"status"`
		Response struct {
			Result string            `json:"result"`
			Status string            `json:"status"`
			Code   string            `json:"transactionResponseCode"`
			ID     payment.GatewayID `json:"orderId"`
		} `json:"response"`
	}
	if err := decode(reply, &made); errors.Is(err, payment.ErrNotConfigured) {
		return payment.Result{}, errors.Join(err, payment.ErrNotSent)
	} else if err != nil && (reply.Status/100 != 4 || reply.Decode(&made) != nil) {
		return payment.Result{}, err
	}
	switch r := made.Response; {
	case made.Status == "SUCCESS" && r.Result == "SUCCESS" && r.Status == "CAPTURED" && ident.Valid(r.ID):
		return payment.Result{ID: r.ID, State: payment.Succeeded, Amount: amount}, nil
	case r.Status == "AUTHENTICATION_INITIATED":
		return payment.Result{State: payment.Failed, Reason: "authentication_required", Final: true, NeedsPayer: true}, nil
	case made.Status == "FAILURE" && r.Code != "" && !slices.Contains(openCodes, r.Code) && !slices.Contains(openCodes, r.Status):
		return decline(r.Code), nil
	}
	return payment.Unconfirmed(), nil
}

func decline(code string) payment.Result {
	final := slices.Contains(finalCodes, code)
	return payment.Result{State: payment.Failed, Reason: "declined", Final: final, DropsCard: final}
}

// FindCharge implements payment.Wallet. Kashier's search can lag, so finding nothing proves nothing.
func (w *Wallet) FindCharge(ctx context.Context, _ payment.CustomerID, request ident.RequestID) (_ payment.Result, err error) {
	defer remote.WrapError(&err, "kashier: find a charge")
	ctx, cancel := context.WithTimeout(ctx, payment.Timeout)
	defer cancel()
	return w.attempts(ctx, request, payment.Unconfirmed())
}
