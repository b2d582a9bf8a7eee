package sandbox

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

const byAgreement = "agreement"

// kashierCard has a token even where it is saved for no customer.
type kashierCard struct{ customer, token, masked string }

// KashierTokenPrefix begins every card token, so that a test can look for one that leaked.
const KashierTokenPrefix = "cardtoken"

func (k *kashier) newCard(customer string) kashierCard {
	return kashierCard{customer, KashierTokenPrefix + randomID(), fmt.Sprintf("512345******%04d", (2346+len(k.cards))%10000)}
}

func (c kashierCard) agreement() string { return "agreement-" + c.masked[len(c.masked)-4:] }

// SaveKashierCards says by which recipe, token or agreement, the merchant may save cards. Call it before Settings.
func (g *Gateways) SaveKashierCards(recipe string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.kashier.recipe = recipe
}

func (k *kashier) cardRoutes() {
	manage := func(pattern string, handle func(c call, customer string) answer) {
		k.api(Kashier, pattern, func(c call) answer {
			customer := c.URL.Query().Get("customerReference")
			if !signedWith(c, "/?tokenization="+c.URL.Query().Get("merchantId")+"."+customer) {
				return kashierError(http.StatusForbidden, "INVALID_HASH_CHECK")
			}
			return handle(c, customer)
		})
	}
	manage("GET /kashier/fep/v3/cards/customer", k.listCards)
	manage("GET /kashier/fep/v3/cards/tokens/{token}", k.useToken)
	manage("DELETE /kashier/fep/v3/cards/tokens/{token}", k.useToken)
	k.api(Kashier, "POST /kashier/fep/v3/orders", k.charge)
}

func signedWith(c call, text string) bool {
	return c.Header.Get("Kashier-Hash") == hexHMAC(kashierAPIKey, text)
}

func (k *kashier) listCards(_ call, customer string) answer {
	methods := []object{}
	for _, saved := range k.cards {
		if saved.customer == customer {
			methods = append(methods, object{"type": "CARD", "card": object{"cardToken": saved.token, "number": saved.masked}})
		}
	}
	return ok(object{"status": "SUCCESS", "response": object{"paymentMethods": methods}})
}

func (k *kashier) card(customer, token string) int {
	return slices.IndexFunc(k.cards, func(c kashierCard) bool { return c.customer == customer && c.token == token })
}

// useToken reads a card, or deletes it.
func (k *kashier) useToken(c call, customer string) answer {
	i := k.card(customer, c.PathValue("token"))
	if i < 0 {
		return kashierError(http.StatusNotFound, "No such token")
	}
	card := object{"cardToken": k.cards[i].token, "agreement": object{"id": k.cards[i].agreement()}}
	if c.Method == http.MethodDelete {
		k.cards = slices.Delete(k.cards, i, i+1)
	}
	return ok(object{"status": "SUCCESS", "response": object{"paymentMethod": object{"card": card}}})
}

// KashierCards counts the cards that Kashier holds.
func (g *Gateways) KashierCards() int {
	g.mu.Lock()
	defer g.mu.Unlock()
	return len(g.kashier.cards)
}

// LoseChargeReplies drops Kashier's reply to each charge from now on, whatever its outcome.
func (g *Gateways) LoseChargeReplies() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.kashier.losesReplies = true
}

type kashierCharge struct {
	APIOperation, MerchantID, InteractionSource string

	Timestamp     time.Time
	Customer      struct{ Reference string }
	PaymentMethod struct {
		Card struct {
			CardToken string
			Agreement struct{ ID string }
		}
	}
	Order struct {
		Reference ident.RequestID
		Amount    money.Decimal
		Currency  money.Currency
	}
	Reconciliation struct{ WebhookURL string }
}

// charge has no idempotency: asked twice, it charges twice.
func (k *kashier) charge(c call) answer {
	var in kashierCharge
	if json.Unmarshal(c.body, &in) != nil || in.APIOperation != "PAY" || in.Timestamp.IsZero() {
		return kashierError(http.StatusBadRequest, "The body is not valid")
	}
	if !signedWith(c, fmt.Sprintf("/?payment=%s.%s.%s.%s.%s", in.MerchantID, in.Order.Reference, in.Order.Amount, in.Order.Currency, in.Customer.Reference)) {
		return kashierError(http.StatusForbidden, "INVALID_HASH_CHECK")
	}
	amount, err := money.Parse(in.Order.Amount, in.Order.Currency)
	i := k.card(in.Customer.Reference, in.PaymentMethod.Card.CardToken)
	if err != nil || i < 0 {
		return ok(object{"status": "FAILURE", "response": object{"transactionResponseCode": "k_1"}})
	}
	code := map[CardOutcome]string{CardDeclined: "51", CardStolen: "43", CardDoNotTryAgain: "57"}[k.cardOutcome]
	agreed := in.InteractionSource == "CONTAUTH" && in.PaymentMethod.Card.Agreement.ID == k.cards[i].agreement()
	if k.recipe == byAgreement && !agreed || k.recipe != byAgreement && in.InteractionSource != "RECURRING" {
		code = "57"
	}
	p := &payment{provider: Kashier, id: randomID(), request: in.Order.Reference, amount: amount, webhookURL: in.Reconciliation.WebhookURL, created: time.Now()}
	o := kashierOrder{id: uuid.NewString(), transaction: "TX-" + randomID(), outcome: Success, card: k.cards[i], code: code, unlisted: k.cardOutcome == CardUnlisted}
	status := "CAPTURED"
	switch {
	case k.cardOutcome == CardAuthenticationRequired:
		o.outcome, status = Failure, "AUTHENTICATION_INITIATED"
	case code != "":
		o.outcome, status = Failure, "FAILED"
	case k.cardOutcome == CardProcessing:
		o.outcome, status = Delayed, "PENDING"
	}
	k.payments, k.orders[p] = append(k.payments, p), []kashierOrder{o}
	k.conclude(p, o.outcome)
	result := kashierResult(o.outcome)
	response := object{"result": result, "status": status, "transactionResponseCode": cmp.Or(code, "00"), "orderId": o.id, "cardToken": o.card.token}
	return answer{http.StatusOK, object{"status": result, "response": response}, k.cardOutcome == CardTimeoutAfterCharge || o.unlisted || k.losesReplies}
}

func (k *kashier) settled(p *payment, outcome Outcome) Notification {
	k.orders[p][0].outcome = outcome
	return k.notify(p, "pay", k.orders[p][0], kashierResult(outcome), p.amount)
}

// TakeBack voids or reverses a payment at Kashier, as operation says, and sends the webhook.
func (g *Gateways) TakeBack(ctx context.Context, request ident.RequestID, operation string) error {
	return g.announce(ctx, paidFor(request), func(p *payment) ([]Notification, error) {
		var r *refund
		if p.provider == Kashier {
			r = p.giveBack(p.refundable(), RefundSucceeded)
		}
		if r == nil {
			return nil, ErrUnknownPayment
		}
		r.operation = operation
		return g.kashier.refunded(p, r), nil
	})
}
