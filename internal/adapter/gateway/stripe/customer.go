package stripe

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"

	sdk "github.com/stripe/stripe-go/v85"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/remote"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// NewCustomer implements payment.Wallet. The same call within a day returns the same customer.
func (g *Gateway) NewCustomer(ctx context.Context, account ident.Account, payer payment.Payer, lost payment.CustomerID) (_ payment.CustomerID, err error) {
	ctx, finish := withTimeout(ctx, "create a customer", &err)
	defer finish()

	// The key covers every parameter, since Stripe refuses one that comes back with others.
	digest := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q", account, payer.Name, payer.Email, lost))
	customer, err := g.api.V1Customers.Create(ctx, &sdk.CustomerCreateParams{
		Params:   sdk.Params{IdempotencyKey: new(fmt.Sprintf("customer-%x", digest))},
		Name:     optional(remote.Truncate(payer.Name, 150)),
		Email:    optional(payer.Email),
		Metadata: map[string]string{accountKey: account.String()},
	})
	if err != nil {
		return "", safeError(err)
	}
	if customer.Object != "customer" || !ident.Valid(customer.ID) {
		return "", remote.BadReply("it is not a customer")
	}
	return payment.CustomerID(customer.ID), nil
}

// Card implements payment.Wallet. It is the customer's default, or else known if it is still attached,
// or else the newest. Only a customer that is marked deleted has lost its cards.
func (g *Gateway) Card(ctx context.Context, id payment.CustomerID, known payment.CardID) (_ payment.Card, err error) {
	ctx, finish := withTimeout(ctx, "read cards", &err)
	defer finish()

	customer, err := g.api.V1Customers.Retrieve(ctx, string(id), nil)
	switch {
	case isMissing(err):
		return payment.Card{}, payment.ErrUnknownCustomer
	case err == nil && customer.Deleted:
		return payment.Card{}, nil
	case err != nil:
		return payment.Card{}, safeError(err)
	case customer.ID != string(id):
		return payment.Card{}, remote.BadReply("it is not about this customer")
	}
	methods, err := all(ctx, g.api.V1Customers.ListPaymentMethods(ctx, &sdk.CustomerListPaymentMethodsParams{ListParams: fullPages(), Customer: &customer.ID}))
	if err != nil {
		return payment.Card{}, safeError(err)
	}
	if len(methods) == 0 {
		return payment.Card{}, nil
	}
	var preferred string
	if settings := customer.InvoiceSettings; settings != nil && settings.DefaultPaymentMethod != nil {
		preferred = settings.DefaultPaymentMethod.ID
	}
	for _, wanted := range []string{preferred, string(known)} {
		for _, method := range methods {
			if method.ID == wanted {
				return cardOf(method), nil
			}
		}
	}
	return cardOf(methods[0]), nil
}

// attached is the zero Card for a method that was used once, or has since been removed.
func attached(method *sdk.PaymentMethod) payment.Card {
	if method == nil || method.Customer == nil {
		return payment.Card{}
	}
	return cardOf(method)
}

func cardOf(method *sdk.PaymentMethod) payment.Card {
	card := payment.Card{ID: payment.CardID(method.ID), Brand: string(method.Type)}
	switch {
	case method.Card != nil:
		card.Brand, card.Last4 = string(method.Card.Brand), method.Card.Last4
	case method.SEPADebit != nil:
		card.Last4 = method.SEPADebit.Last4
	case method.USBankAccount != nil:
		card.Last4 = method.USBankAccount.Last4
	}
	card.Brand, card.Last4 = remote.Code(card.Brand, "card"), remote.Truncate(card.Last4, 4)
	return card
}

// SetDefaultCard implements payment.HostedWallet.
func (g *Gateway) SetDefaultCard(ctx context.Context, id payment.CustomerID, card payment.CardID) (err error) {
	ctx, finish := withTimeout(ctx, "set the default card", &err)
	defer finish()

	customer, err := g.api.V1Customers.Update(ctx, string(id), &sdk.CustomerUpdateParams{
		InvoiceSettings: &sdk.CustomerUpdateInvoiceSettingsParams{DefaultPaymentMethod: new(string(card))},
	})
	if err != nil {
		return safeError(err)
	}
	if customer.ID != string(id) {
		return remote.BadReply("it is not about this customer")
	}
	return nil
}

// Portal implements payment.HostedWallet. A link that is not opened dies within minutes.
func (g *Gateway) Portal(ctx context.Context, customer payment.CustomerID, returnURL string) (_ string, err error) {
	ctx, finish := withTimeout(ctx, "open the portal", &err)
	defer finish()

	session, err := g.api.V1BillingPortalSessions.Create(ctx, &sdk.BillingPortalSessionCreateParams{
		Customer: new(string(customer)), ReturnURL: optional(returnURL),
	})
	if lacksCustomer(err) {
		return "", payment.ErrUnknownCustomer
	} else if err != nil {
		return "", safeError(err)
	}
	if session.Customer != string(customer) || !remote.IsWebURL(session.URL) {
		return "", remote.BadReply("it holds no page for this customer")
	}
	return session.URL, nil
}

// generatedDebit is the SEPA method that a payment by iDEAL, Bancontact or Sofort leaves for later
// charges, since those can be used only once. It is nil for any other.
func generatedDebit(session *sdk.CheckoutSession) *sdk.PaymentMethod {
	if intent := session.PaymentIntent; intent != nil && intent.LatestCharge != nil {
		paid := orZero(intent.LatestCharge.PaymentMethodDetails)
		return cmp.Or(orZero(paid.IDEAL).GeneratedSEPADebit, orZero(paid.Bancontact).GeneratedSEPADebit, orZero(paid.Sofort).GeneratedSEPADebit)
	}
	saved := orZero(orZero(orZero(session.SetupIntent).LatestAttempt).PaymentMethodDetails)
	return cmp.Or(orZero(saved.IDEAL).GeneratedSEPADebit, orZero(saved.Bancontact).GeneratedSEPADebit, orZero(saved.Sofort).GeneratedSEPADebit)
}

func orZero[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}
