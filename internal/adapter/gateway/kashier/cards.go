package kashier

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/remote"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// Recipe is one of the two ways in which Kashier's clients save and charge a card.
type Recipe string

// The recipes.
const (
	// ByToken charges the bare token, as RECURRING.
	ByToken Recipe = "token"
	// ByAgreement has the page make an agreement, and charges under that, as CONTAUTH.
	ByAgreement Recipe = "agreement"
)

// sessionFields make a page save its card. Only a card can be saved.
func (r Recipe) sessionFields() map[string]any {
	fields := map[string]any{"saveCard": "forced", "allowedMethods": "card"}
	if r == ByAgreement {
		fields["interactionSource"] = "RECURRING"
		fields["agreement"] = map[string]string{"type": "RECURRING", "amountVariability": "VARIABLE", "paymentFrequency": "AD_HOC"}
	}
	return fields
}

// Wallet is a Gateway that also saves cards and charges them.
type Wallet struct{ *Gateway }

var _ interface {
	payment.Wallet
	payment.ConsentWallet
	payment.Reverser
} = (*Wallet)(nil)

// token can charge a card, so it never leaves this package: Tollgate stores only its digest, and
// reads the token from Kashier each time.
type token string

func (t token) id() payment.CardID { return payment.CardID("card-" + digest(string(t))) }

func digest(text string) string { return fmt.Sprintf("%.16x", sha256.Sum256([]byte(text))) }

type savedCard struct {
	Token     token  `json:"cardToken"`
	Masked    string `json:"number"`
	Agreement struct {
		ID string `json:"id"`
	} `json:"agreement"`
}

func (c savedCard) card() payment.Card {
	return payment.Card{ID: c.Token.id(), Last4: lastFour(c.Masked)}
}

func lastFour(masked string) string {
	last := masked[max(0, len(masked)-4):]
	if strings.Trim(last, "0123456789") != "" {
		return ""
	}
	return last
}

// NewCustomer implements payment.Wallet. Kashier has no customers, only a reference that cards are filed
// under. It is signed between dots, so it must hold none.
func (w *Wallet) NewCustomer(_ context.Context, account ident.Account, _ payment.Payer, _ payment.CustomerID) (payment.CustomerID, error) {
	return payment.CustomerID("tollgate-" + digest(account.String())), nil
}

// signed is the one header of a call about cards.
func (w *Wallet) signed(purpose string, parts ...string) http.Header {
	text := "/?" + purpose + "=" + w.settings.MerchantID + "." + strings.Join(parts, ".")
	return http.Header{"Kashier-Hash": {hex.EncodeToString(w.sign(text))}}
}

func (w *Wallet) callCards(ctx context.Context, method, path string, customer payment.CustomerID, into any) error {
	query := url.Values{"customerReference": {string(customer)}, "merchantId": {w.settings.MerchantID}}
	reply, err := remote.Call(ctx, w.client, method, w.settings.RefundURL+"/v3/cards/"+path+"?"+query.Encode(), w.signed("tokenization", string(customer)), nil)
	if err != nil {
		return err
	}
	return decode(reply, into)
}

// find returns the customer's card that matches, if there is one.
func (w *Wallet) find(ctx context.Context, customer payment.CustomerID, matches ...func(savedCard) bool) (_ savedCard, found bool, _ error) {
	var list struct {
		Response struct {
			Methods []struct {
				Card savedCard `json:"card"`
			} `json:"paymentMethods"`
		} `json:"response"`
	}
	if err := w.callCards(ctx, http.MethodGet, "customer", customer, &list); err != nil {
		return savedCard{}, false, err
	}
	if list.Response.Methods == nil {
		return savedCard{}, false, remote.BadReply("it lists no cards")
	}
	for _, match := range matches {
		for _, method := range list.Response.Methods {
			if method.Card.Token != "" && match(method.Card) {
				return method.Card, true, nil
			}
		}
	}
	return savedCard{}, false, nil
}

func withID(id payment.CardID) func(savedCard) bool {
	return func(c savedCard) bool { return c.Token.id() == id }
}

// Card implements payment.Wallet. It is only ever the known card, to which the store consented.
func (w *Wallet) Card(ctx context.Context, customer payment.CustomerID, known payment.CardID) (_ payment.Card, err error) {
	defer remote.WrapError(&err, "kashier: read cards")
	ctx, cancel := context.WithTimeout(ctx, payment.Timeout)
	defer cancel()

	saved, found, err := w.find(ctx, customer, withID(known))
	if !found {
		return payment.Card{}, err
	}
	return saved.card(), nil
}

// SavedCard implements payment.ConsentWallet. An order has a token even where nothing was saved, so
// only one in the list of cards counts. A Meeza card cannot be charged unattended.
func (w *Wallet) SavedCard(ctx context.Context, customer payment.CustomerID, request ident.RequestID) (_ payment.Card, err error) {
	defer remote.WrapError(&err, "kashier: read the saved card")
	ctx, cancel := context.WithTimeout(ctx, payment.Timeout)
	defer cancel()

	orders, err := w.orders(ctx, request)
	i := slices.IndexFunc(orders, order.succeeded)
	if i < 0 {
		return payment.Card{}, cmp.Or(err, errNotListed)
	}
	used := orders[i].Funds.Card
	brand := remote.Code(strings.ToLower(used.Brand), "card")
	saved, found, err := w.find(ctx, customer, withID(used.Token.id()), func(c savedCard) bool {
		return lastFour(c.Masked) != "" && lastFour(c.Masked) == lastFour(used.Masked)
	})
	if !found || brand == "meeza" {
		return payment.Card{}, err
	}
	card := saved.card()
	card.Brand = brand
	return card, nil
}

// RemoveCard implements payment.ConsentWallet.
func (w *Wallet) RemoveCard(ctx context.Context, customer payment.CustomerID, card payment.CardID) (err error) {
	defer remote.WrapError(&err, "kashier: remove a card")
	ctx, cancel := context.WithTimeout(ctx, payment.Timeout)
	defer cancel()

	saved, found, err := w.find(ctx, customer, withID(card))
	if !found {
		return err
	}
	return w.callCards(ctx, http.MethodDelete, "tokens/"+url.PathEscape(string(saved.Token)), customer, &struct{}{})
}
