package sandbox

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

const (
	stripeKey           = "sk_test_sandbox"
	stripeWebhookSecret = "whsec_sandbox"
	// stripeEventVersion is older than any SDK's, as an endpoint's version may be.
	stripeEventVersion = "2020-08-27"
)

type stripe struct {
	*Gateways
	customers, otherCustomers map[string]*customer
	intents                   map[*payment]*intent
	portals                   map[string]portal
	replays                   map[string]replay
}

// replay is the stored result of a call with an idempotency key.
type replay struct {
	request string
	answer  answer
	at      time.Time
}

// stripeCall is a call with its parameters, from the query or the form.
type stripeCall struct {
	call
	url.Values
}

func newStripe(g *Gateways) *stripe {
	s := &stripe{g, map[string]*customer{}, map[string]*customer{}, map[*payment]*intent{}, map[string]portal{}, map[string]replay{}}
	s.route("POST", "/checkout/sessions", s.createSession)
	s.route("GET", "/checkout/sessions", s.listSessions)
	s.route("GET", "/checkout/sessions/{id}", s.getSession)
	s.route("POST", "/payment_intents", s.charge)
	s.route("GET", "/payment_intents", s.listIntents)
	s.route("GET", "/payment_intents/{id}", s.getIntent)
	s.route("POST", "/customers", s.createCustomer)
	s.route("GET", "/customers/{id}", s.updateCustomer)
	s.route("POST", "/customers/{id}", s.updateCustomer)
	s.route("GET", "/customers/{id}/payment_methods", s.listCards)
	s.route("GET", "/payment_methods/{id}", s.getCard)
	s.route("POST", "/billing_portal/sessions", s.createPortal)
	s.route("POST", "/refunds", s.createRefund)
	s.route("GET", "/refunds", func(c stripeCall) answer { return s.listReversals(c, false) })
	s.route("GET", "/disputes", func(c stripeCall) answer { return s.listReversals(c, true) })
	g.page(Stripe, "/stripe/pay/{id}")
	g.mux.HandleFunc("GET /stripe/portal/{id}", s.servePortal)
	g.mux.HandleFunc("POST /stripe/portal/{id}", s.servePortal)
	return s
}

func (s *stripe) settings() map[string]any {
	return object{"base_url": s.base + "/stripe", "secret_key": stripeKey, "webhook_secrets": []string{stripeWebhookSecret}}
}

func (s *stripe) route(method, path string, handle func(stripeCall) answer) {
	s.api(Stripe, method+" /stripe/v1"+path, func(c call) answer {
		if c.Header.Get("Authorization") != "Bearer "+stripeKey {
			return stripeError(http.StatusUnauthorized, object{"type": "invalid_request_error", "message": "The API key is not valid."})
		}
		values, err := url.ParseQuery(c.URL.RawQuery + "&" + string(c.body))
		if err != nil {
			return invalid("parameter_invalid_empty", "")
		}
		key := c.Header.Get("Idempotency-Key")
		if method == http.MethodGet || key == "" {
			return handle(stripeCall{c, values})
		}
		request := c.URL.Path + "?" + values.Encode()
		if earlier, found := s.replays[key]; found && time.Since(earlier.at) < 24*time.Hour {
			if earlier.request != request {
				return stripeError(http.StatusBadRequest, object{"type": "idempotency_error", "message": "This key was used with other parameters."})
			}
			earlier.answer.lost = earlier.answer.lost && s.cardOutcome == CardTimeoutAfterCharge
			return earlier.answer
		}
		result := handle(stripeCall{c, values})
		if result.status != http.StatusBadRequest { // a call that fails validation has not begun
			s.replays[key] = replay{request, result, time.Now()}
		}
		return result
	})
}

// ForgetIdempotencyKeys does what Stripe may do to a key after 24 hours.
func (g *Gateways) ForgetIdempotencyKeys() {
	g.mu.Lock()
	defer g.mu.Unlock()
	clear(g.stripe.replays)
}

func stripeError(status int, detail object) answer {
	return answer{status: status, body: object{"error": detail}}
}

func invalid(code, param string) answer {
	return stripeError(http.StatusBadRequest, object{"type": "invalid_request_error", "code": code, "param": param, "message": "The request is not valid."})
}

func missing() answer {
	return stripeError(http.StatusNotFound, object{"type": "invalid_request_error", "code": "resource_missing", "message": "There is no such object."})
}

// hash collects parameters such as metadata[key].
func (c stripeCall) hash(name string) map[string]string {
	members := map[string]string{}
	for param := range c.Values {
		if key, found := strings.CutPrefix(param, name+"["); found {
			members[strings.TrimSuffix(key, "]")] = c.Get(param)
		}
	}
	return members
}

// expansion says which fields are given as objects rather than ids.
type expansion []string

func (c stripeCall) expansion() (paths expansion) {
	for _, path := range c.hash("expand") {
		paths = append(paths, path)
	}
	return paths
}

// under returns the paths below a field, which is not nil if the field is expanded.
func (e expansion) under(field string) (paths expansion) {
	for _, path := range e {
		if first, rest, _ := strings.Cut(path, "."); first == field {
			paths = append(paths, rest)
		}
	}
	return paths
}

// link sets a field of parent to child or to its id.
func (e expansion) link(parent object, field string, child object) {
	parent[field] = child["id"]
	if e.under(field) != nil {
		parent[field] = child
	}
}

// list pages through items, which are given oldest first and listed newest first.
func (c stripeCall) list(items []object) answer {
	slices.Reverse(items)
	after := slices.IndexFunc(items, func(item object) bool { return item["id"] == c.Get("starting_after") })
	items = items[after+1:]
	limit, err := strconv.Atoi(c.Get("limit"))
	if err != nil || limit < 1 || limit > 100 {
		limit = 10
	}
	return ok(object{"object": "list", "data": append([]object{}, items[:min(limit, len(items))]...), "has_more": len(items) > limit})
}

// stripeUnits is how many of Stripe's units make one of a currency.
func stripeUnits(currency money.Currency) int64 {
	switch {
	case slices.Contains(strings.Fields("BIF CLP DJF GNF JPY KMF KRW MGA PYG RWF VND VUV XAF XOF XPF"), string(currency)):
		return 1
	case slices.Contains(strings.Fields("BHD JOD KWD OMR TND"), string(currency)):
		return 1000
	default:
		return 100
	}
}

func minorUnits(currency money.Currency) int64 {
	return [...]int64{1, 10, 100, 1000, 10000}[currency.Digits()]
}

func stripeAmount(amount money.Money) int64 {
	return amount.Minor() * stripeUnits(amount.Currency()) / minorUnits(amount.Currency())
}

func stripeCurrency(amount money.Money) string { return strings.ToLower(string(amount.Currency())) }

// readAmount returns Stripe's error code for an amount that it would not take.
func readAmount(text, code string) (amount money.Money, refusal string) {
	currency := money.Currency(strings.ToUpper(code))
	units, err := strconv.ParseInt(text, 10, 64)
	switch {
	case err != nil || units <= 0 || !currency.Valid():
		return amount, "parameter_invalid_integer"
	case units > 99_999_999:
		return amount, "amount_too_large"
	case stripeUnits(currency) == 1000 && units%10 != 0, units*minorUnits(currency)%stripeUnits(currency) != 0:
		return amount, "parameter_invalid_integer"
	}
	return money.FromMinor(units*minorUnits(currency)/stripeUnits(currency), currency), ""
}

// readPrice is readAmount with the least charge in the commonest currencies.
func readPrice(text, code string) (amount money.Money, refusal string) {
	amount, refusal = readAmount(text, code)
	if refusal == "" && stripeAmount(amount) < map[string]int64{"usd": 50, "eur": 50, "gbp": 30, "jpy": 50, "nzd": 50, "myr": 200, "ron": 200, "thb": 1000, "krw": 50}[code] {
		refusal = "amount_too_small"
	}
	return amount, refusal
}

// event also signs with a secret that has been rolled, as Stripe does while two overlap.
func (s *stripe) event(kind string, subject, previous object) Notification {
	now := time.Now().Unix()
	body := encode(object{
		"id": "evt_" + randomID(), "object": "event", "api_version": stripeEventVersion, "created": now, "livemode": false,
		"type": kind, "data": object{"object": subject, "previous_attributes": previous},
	})
	signed := fmt.Sprintf("%d.%s", now, body)
	return Notification{s.webhookURL(Stripe), http.Header{
		"Content-Type":     {"application/json; charset=utf-8"},
		"Stripe-Signature": {fmt.Sprintf("t=%d,v1=%s,v1=%s", now, hexHMAC("whsec_rolled", signed), hexHMAC(stripeWebhookSecret, signed))},
	}, body}
}

func (s *stripe) returnQuery(*payment) url.Values { return nil }
