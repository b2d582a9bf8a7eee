package sandbox

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

const (
	kashierMerchant = "MID-1000-1"
	kashierSecret   = "kashier-sandbox-secret-key"
	kashierAPIKey   = "kashier-sandbox-api-key"
)

// kashier echoes the API key in its replies and webhooks, as the real one can.
type kashier struct {
	*Gateways
	// orders holds each session's attempts, oldest first.
	orders      map[*payment][]kashierOrder
	maxFailures map[*payment]int
	// recipe is how the merchant saves cards; empty if it does not.
	recipe string
	// savesFor is the customer whose card a session is to save.
	savesFor map[*payment]string
	cards    []kashierCard
	// stale is what the search still answers from, while it lags.
	stale        []object
	losesReplies bool
}

type kashierOrder struct {
	id, transaction string
	outcome         Outcome
	card            kashierCard
	// code is the bank's answer to a charge that it declined.
	code string
	// unlisted keeps it out of the search, which can lag.
	unlisted bool
}

func newKashier(g *Gateways) *kashier {
	k := &kashier{Gateways: g, orders: map[*payment][]kashierOrder{}, maxFailures: map[*payment]int{}, savesFor: map[*payment]string{}}
	k.route("POST /kashier/api/v3/payment/sessions", k.create)
	k.route("GET /kashier/api/v3/payment/sessions/{id}/payment", k.status)
	k.route("GET /kashier/api/v3/payment/orders", k.search)
	k.route("PUT /kashier/fep/v3/orders/{id}", k.refund)
	k.cardRoutes()
	g.page(Kashier, "/kashier/session/{id}")
	return k
}

func (k *kashier) settings() map[string]any {
	return object{
		"base_url": k.base + "/kashier/api", "refund_url": k.base + "/kashier/fep",
		"merchant_id": kashierMerchant, "secret_key": kashierSecret, "api_key": kashierAPIKey, "saved_cards": k.recipe,
	}
}

func (k *kashier) route(pattern string, handle func(call) answer) {
	k.api(Kashier, pattern, func(c call) answer {
		if c.Header.Get("Authorization") != kashierSecret {
			return kashierError(http.StatusUnauthorized, "Authentication error")
		}
		if c.ContentLength < 0 {
			return kashierError(http.StatusLengthRequired, "A chunked body is not read")
		}
		return handle(c)
	})
}

func kashierError(status int, message string) answer {
	return answer{status: status, body: object{"message": message, "messages": object{"en": message}, "statusCode": status, "apiKey": kashierAPIKey}}
}

func (k *kashier) create(c call) answer {
	var in struct {
		MerchantID, Type, Display, Description, MerchantRedirect, ServerWebhook string
		SaveCard, AllowedMethods, InteractionSource                             string

		Order              ident.RequestID
		Amount             money.Decimal
		Currency           money.Currency
		ExpireAt           time.Time
		MaxFailureAttempts int
		Customer           struct{ Reference string }
		Agreement          struct{ Type string }
	}
	if json.Unmarshal(c.body, &in) != nil {
		return kashierError(http.StatusBadRequest, "The body is not valid")
	}
	if c.Header.Get("Api-Key") != kashierAPIKey || in.MerchantID != kashierMerchant {
		return kashierError(http.StatusUnauthorized, "Authentication error")
	}
	amount, err := money.Parse(in.Amount, in.Currency)
	for field, valid := range map[string]bool{
		"amount":             err == nil && amount.IsPositive(),
		"currency":           slices.Contains([]money.Currency{"EGP", "USD", "GBP", "EUR"}, in.Currency),
		"order":              in.Order != "",
		"expireAt":           in.ExpireAt.After(time.Now()),
		"maxFailureAttempts": in.MaxFailureAttempts > 0,
		"merchantRedirect":   isWebURL(in.MerchantRedirect),
		"type":               in.Type == "one-time",
		"display":            in.Display == "en" || in.Display == "ar",
		"customer.reference": in.Customer.Reference != "",
		"saveCard":           in.SaveCard == "" || k.recipe != "" && in.AllowedMethods == "card",
		"agreement":          in.SaveCard == "" || k.recipe != byAgreement || in.Agreement.Type != "" && in.InteractionSource == "RECURRING",
	} {
		if !valid {
			return kashierError(http.StatusBadRequest, field+" is not valid")
		}
	}
	id := randomID()
	p := &payment{
		provider: Kashier, id: id, request: in.Order, amount: amount, description: in.Description,
		url: k.base + "/kashier/session/" + id + "?mode=test", returnURL: in.MerchantRedirect, webhookURL: in.ServerWebhook,
		created: time.Now(), expires: in.ExpireAt,
	}
	k.payments, k.maxFailures[p] = append(k.payments, p), in.MaxFailureAttempts
	if in.SaveCard != "" {
		k.savesFor[p] = in.Customer.Reference
	}
	return ok(object{
		"_id": id, "sessionUrl": p.url, "status": "CREATED", "expireAt": in.ExpireAt, "apiKey": kashierAPIKey,
		"paymentParams": object{"order": in.Order, "amount": in.Amount, "currency": in.Currency},
	})
}

// kashierAmount is a JSON number with no trailing zeros, as JavaScript writes it.
func kashierAmount(amount money.Money) json.Number {
	text := string(amount.Decimal())
	if strings.Contains(text, ".") {
		text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return json.Number(text)
}

func (k *kashier) status(c call) answer {
	p := k.byID(Kashier, c.PathValue("id"))
	if p == nil {
		return kashierError(http.StatusNotFound, "Session not found")
	}
	outcome, taken := p.reported()
	data := object{
		"sessionId": p.id, "status": k.sessionStatus(p, outcome), "merchantId": kashierMerchant, "merchantOrderId": p.request,
		"orderId": "NA", "amount": kashierAmount(p.amount), "currency": taken.Currency(), "capturedAmount": 0,
		"refundedAmount": kashierAmount(p.total(RefundSucceeded)), "apiKey": kashierAPIKey,
	}
	if outcome != "" {
		data["orderId"] = k.latest(p).id
	}
	if outcome == Success {
		data["capturedAmount"] = kashierAmount(taken)
	}
	return ok(object{"message": "success", "data": data})
}

func (k *kashier) latest(p *payment) kashierOrder { return k.orders[p][len(k.orders[p])-1] }

func (k *kashier) sessionStatus(p *payment, outcome Outcome) string {
	switch refunded := p.total(RefundSucceeded); {
	case p.expired():
		return "EXPIRED"
	case outcome == "":
		return "CREATED"
	case outcome == Failure && len(k.orders[p]) < k.maxFailures[p]:
		return "OPENED"
	case outcome == Failure:
		return "FAILED"
	case p.total(RefundPending).IsPositive():
		return "REFUND_PENDING"
	case refunded.Equal(p.amount):
		return "REFUNDED"
	case refunded.IsPositive():
		return "PARTIALLY_REFUNDED"
	default:
		return "PAID"
	}
}

// search matches any part of a reference.
func (k *kashier) search(c call) answer {
	listed := k.stale
	if listed == nil {
		listed = k.listed()
	}
	found := slices.DeleteFunc(slices.Clone(listed), func(o object) bool {
		return !strings.Contains(fmt.Sprint(o["merchantOrderId"]), c.URL.Query().Get("search"))
	})
	return ok(object{"status": "SUCCESS", "message": "success", "data": found})
}

func (k *kashier) listed() []object {
	all := []object{}
	for _, p := range k.payments {
		for _, o := range k.orders[p] {
			if !o.unlisted {
				all = append(all, o.describe(p))
			}
		}
	}
	return all
}

// LagKashierSearch makes Kashier's search answer as of now, until it is called with false.
func (g *Gateways) LagKashierSearch(lags bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.kashier.stale = nil; lags {
		g.kashier.stale = g.kashier.listed()
	}
}

func (o kashierOrder) describe(p *payment) object {
	transactions := []object{{"operation": "pay", "status": kashierResult(o.outcome), "transactionId": o.transaction, "amount": kashierAmount(p.amount)}}
	if o.code != "" {
		transactions[0]["transactionResponseCode"] = o.code
	}
	body := object{
		"orderId": o.id, "merchantOrderId": p.request, "sessionId": p.id, "status": "FAILED", "totalCapturedAmount": 0, "totalRefundedAmount": 0,
		"order":         object{"amount": kashierAmount(p.amount), "currency": p.amount.Currency()},
		"sourceOfFunds": object{"cardInfo": object{"cardDataToken": o.card.token, "maskedCard": o.card.masked, "cardBrand": "Mastercard"}},
	}
	if o.outcome == Delayed {
		body["status"] = "PENDING"
	}
	if o.outcome == Success {
		body["status"], body["totalCapturedAmount"], body["totalRefundedAmount"] = "CAPTURED", kashierAmount(p.amount), kashierAmount(p.total(RefundSucceeded))
		for _, r := range p.refunds {
			if r.operation != "" {
				body["status"] = "CANCELLED"
			}
			transactions = append(transactions, object{"operation": cmp.Or(r.operation, "refund"), "status": kashierResult(r.outcome), "transactionId": "TX-" + r.id, "amount": kashierAmount(r.amount)})
		}
	}
	body["transactions"] = transactions
	return body
}

func kashierResult[T Outcome | RefundOutcome](outcome T) string {
	switch string(outcome) {
	case string(Success), string(RefundSucceeded):
		return "SUCCESS"
	case string(RefundPending):
		return "INITIATED"
	case string(Delayed):
		return "PENDING"
	default:
		return "FAILURE"
	}
}

// refund has no idempotency: asked twice, it refunds twice.
func (k *kashier) refund(c call) answer {
	var in struct {
		APIOperation string
		Transaction  struct{ Amount json.RawMessage }
	}
	p := k.find(func(p *payment) bool {
		return slices.ContainsFunc(k.orders[p], func(o kashierOrder) bool { return o.id == c.PathValue("id") && o.outcome == Success })
	})
	if p == nil {
		return kashierError(http.StatusNotFound, "No captured order has this id")
	}
	if json.Unmarshal(c.body, &in) != nil || in.APIOperation != "REFUND" {
		return kashierError(http.StatusBadRequest, "apiOperation is not valid")
	}
	amount, err := money.Parse(money.Decimal(in.Transaction.Amount), p.amount.Currency())
	if err != nil {
		return kashierError(http.StatusInternalServerError, "Internal server error")
	}
	r := p.giveBack(amount, k.refundOutcome)
	if r == nil {
		return kashierError(http.StatusUnauthorized, "The amount is more than can be refunded")
	}
	p.notifications = append(p.notifications, k.refunded(p, r)...)
	return ok(object{"status": kashierResult(r.outcome), "response": object{
		"result": kashierResult(r.outcome), "transactionId": "TX-" + r.id, "amount": kashierAmount(amount),
		"totalRefundedAmount": kashierAmount(p.total(RefundSucceeded)), "apiKey": kashierAPIKey,
	}})
}

// attempted gives each attempt an order of its own.
func (k *kashier) attempted(p *payment, outcome Outcome) Notification {
	o := kashierOrder{id: uuid.NewString(), transaction: "TX-" + randomID(), outcome: outcome, card: k.newCard(k.savesFor[p])}
	if p.outcome != Success {
		k.orders[p] = append(k.orders[p], o)
		if outcome == Success && o.card.customer != "" {
			k.cards = append(k.cards, o.card)
		}
	} else if outcome == Success {
		o = k.latest(p)
	}
	return k.notify(p, "pay", o, kashierResult(outcome), p.amount)
}

func (k *kashier) refunded(p *payment, r *refund) []Notification {
	return []Notification{k.notify(p, cmp.Or(r.operation, "refund"), kashierOrder{id: k.latest(p).id, transaction: "TX-" + r.id}, kashierResult(r.outcome), r.amount)}
}

func (k *kashier) notify(p *payment, event string, o kashierOrder, status string, amount money.Money) Notification {
	data := object{
		"amount": kashierAmount(amount), "channel": "online | e-commerce", "currency": amount.Currency(), "kashierOrderId": o.id,
		"merchantOrderId": p.request, "method": "card", "orderReference": "TEST-ORD-" + p.id[:6], "status": status,
		"transactionId": o.transaction, "transactionResponseCode": cmp.Or(map[string]string{"SUCCESS": "00"}[status], "05"),
	}
	keys := slices.Sorted(maps.Keys(data))
	pairs := make([]string, len(keys))
	for i, key := range keys {
		pairs[i] = key + "=" + percentEncode(fmt.Sprint(data[key]))
	}
	data["signatureKeys"], data["merchantDetails"] = keys, object{"apiKey": kashierAPIKey}
	return Notification{cmp.Or(p.webhookURL, k.webhookURL(Kashier)), http.Header{
		"Content-Type": {"application/json"}, "X-Kashier-Signature": {hexHMAC(kashierAPIKey, strings.Join(pairs, "&"))},
	}, encode(object{"event": event, "data": data})}
}

func (k *kashier) returnQuery(p *payment) url.Values {
	o := k.latest(p)
	query := url.Values{"mode": {"test"}}
	var pairs []string
	for _, pair := range [][2]string{
		{"paymentStatus", kashierResult(o.outcome)}, {"cardDataToken", ""}, {"maskedCard", "512345******2346"},
		{"merchantOrderId", string(p.request)}, {"orderId", o.id}, {"cardBrand", "Mastercard"}, {"orderReference", "TEST-ORD-" + p.id[:6]},
		{"transactionId", o.transaction}, {"amount", string(kashierAmount(p.amount))}, {"currency", string(p.amount.Currency())},
	} {
		query.Set(pair[0], pair[1])
		pairs = append(pairs, pair[0]+"="+pair[1])
	}
	query.Set("signature", hexHMAC(kashierAPIKey, strings.Join(pairs, "&")))
	return query
}

// percentEncode escapes all but RFC 3986's unreserved characters.
func percentEncode(text string) string {
	const unreserved = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-._~"
	var encoded []byte
	for _, b := range []byte(text) {
		if strings.IndexByte(unreserved, b) >= 0 {
			encoded = append(encoded, b)
		} else {
			encoded = fmt.Appendf(encoded, "%%%02X", b)
		}
	}
	return string(encoded)
}

func hexHMAC(key, text string) string {
	mac := hmac.New(sha256.New, []byte(key))
	mac.Write([]byte(text))
	return fmt.Sprintf("%x", mac.Sum(nil))
}
