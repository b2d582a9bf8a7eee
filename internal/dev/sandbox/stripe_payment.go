package sandbox

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"strconv"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// CardOutcome is how a charge of a saved card ends.
type CardOutcome string

// The outcomes of a charge.
const (
	CardSuccess CardOutcome = "success"
	// CardDeclined may be tried again.
	CardDeclined CardOutcome = "declined"
	// CardStolen is a final decline.
	CardStolen CardOutcome = "stolen_card"
	// CardDoNotTryAgain is a decline that only its advice code makes final.
	CardDoNotTryAgain          CardOutcome = "do_not_try_again"
	CardAuthenticationRequired CardOutcome = "authentication_required"
	// CardTimeoutAfterCharge takes the money and breaks off the reply at once.
	CardTimeoutAfterCharge CardOutcome = "timeout_after_charge"
	// CardProcessing is a bank debit, which SettleCharge ends.
	CardProcessing CardOutcome = "processing"
	// CardUnlisted is CardTimeoutAfterCharge, and at Kashier its search never shows the charge.
	CardUnlisted CardOutcome = "unlisted"
)

type decline struct{ code, reason, advice string }

// declines holds every CardOutcome, with the zero decline for those that are not one.
var declines = map[CardOutcome]decline{
	CardSuccess: {}, CardTimeoutAfterCharge: {}, CardProcessing: {}, CardUnlisted: {},
	CardDeclined:               {"card_declined", "insufficient_funds", "try_again_later"},
	CardStolen:                 {"card_declined", "stolen_card", ""},
	CardDoNotTryAgain:          {"card_declined", "generic_decline", "do_not_try_again"},
	CardAuthenticationRequired: {"authentication_required", "authentication_required", ""},
}

// SetCardOutcome says how charges of saved cards end from now on. Its only error is ErrUnknownOutcome.
func (g *Gateways) SetCardOutcome(outcome CardOutcome) error {
	if _, known := declines[outcome]; !known {
		return fmt.Errorf("%w: %.40q", ErrUnknownOutcome, outcome)
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.cardOutcome = outcome
	return nil
}

// intent is Stripe's side of a payment: a PaymentIntent, or a SetupIntent if there is no amount.
type intent struct {
	id       string
	customer *customer
	card     *card
	// generated is the SEPA method that an iDEAL payment leaves, since that cannot be used again.
	generated *card
	// saves means that the card is attached to the customer on success.
	saves   bool
	decline decline
	// debit means that the payer left the page with the outcome still to come.
	debit                     bool
	metadata, sessionMetadata map[string]string
}

func (s *stripe) createSession(c stripeCall) answer {
	owner, known := s.named(c)
	if !known {
		return invalid("resource_missing", "customer")
	}
	if c.Get("managed_payments[enabled]") != "false" { // this account has it on by default
		return invalid("parameter_missing", "managed_payments")
	}
	if !isWebURL(c.Get("success_url")) {
		return invalid("url_invalid", "success_url")
	}
	id, now := "cs_test_"+randomID(), time.Now()
	p := &payment{
		provider: Stripe, id: id, request: ident.RequestID(c.Get("client_reference_id")), url: s.base + "/stripe/pay/" + id,
		returnURL: c.Get("success_url"), created: now, expires: now.Add(24 * time.Hour),
	}
	if c.Has("expires_at") {
		seconds, _ := strconv.ParseInt(c.Get("expires_at"), 10, 64)
		p.expires = time.Unix(seconds, 0)
		if life := p.expires.Sub(now); life < 30*time.Minute || life > 24*time.Hour {
			return invalid("parameter_invalid_integer", "expires_at")
		}
	}
	in := &intent{customer: owner, sessionMetadata: c.hash("metadata")}
	switch c.Get("mode") {
	case "payment":
		const price = "line_items[0][price_data]"
		var refusal string
		if p.amount, refusal = readPrice(c.Get(price+"[unit_amount]"), c.Get(price+"[currency]")); refusal != "" {
			return invalid(refusal, price)
		}
		if p.description = c.Get(price + "[product_data][name]"); p.description == "" || c.Get("line_items[0][quantity]") != "1" {
			return invalid("parameter_missing", "line_items")
		}
		in.id, in.metadata = "pi_"+randomID(), c.hash("payment_intent_data[metadata]")
		in.saves = c.Get("payment_intent_data[setup_future_usage]") == "off_session"
	case "setup":
		if c.Get("currency") == "" {
			return invalid("parameter_missing", "currency")
		}
		p.description = c.Get("setup_intent_data[description]")
		in.id, in.metadata, in.saves = "seti_"+randomID(), c.hash("setup_intent_data[metadata]"), true
	default:
		return invalid("parameter_missing", "mode")
	}
	s.payments, s.intents[p] = append(s.payments, p), in
	return ok(s.session(p, "", p.amount, nil))
}

func (s *stripe) getSession(c stripeCall) answer {
	p := s.byID(Stripe, c.PathValue("id"))
	if p == nil || p.url == "" {
		return missing()
	}
	outcome, taken := p.reported()
	return ok(s.session(p, outcome, taken, c.expansion()))
}

func (s *stripe) listSessions(c stripeCall) answer {
	var sessions []object
	for _, p := range s.payments {
		if in := s.intents[p]; in != nil && p.url != "" && in.customer.id == c.Get("customer") {
			sessions = append(sessions, s.session(p, p.outcome, p.amount, nil))
		}
	}
	return c.list(sessions)
}

// session has no intent until the payer's first attempt.
func (s *stripe) session(p *payment, outcome Outcome, taken money.Money, expand expansion) object {
	in := s.intents[p]
	body := object{
		"id": p.id, "object": "checkout.session", "client_reference_id": p.request, "customer": in.customer.id, "metadata": in.sessionMetadata,
		"mode": "setup", "status": "open", "payment_status": "no_payment_required", "url": p.url, "expires_at": p.expires.Unix(),
	}
	field := "setup_intent"
	if p.amount.IsPositive() {
		field = "payment_intent"
		maps.Copy(body, object{"mode": "payment", "payment_status": "unpaid", "amount_total": stripeAmount(p.amount), "currency": stripeCurrency(taken)})
		if outcome == Success {
			body["payment_status"] = "paid"
		}
	}
	if outcome == Success || outcome != "" && in.debit {
		body["status"], body["url"] = "complete", nil
	} else if p.expired() {
		body["status"], body["url"] = "expired", nil
	}
	if outcome != "" {
		expand.link(body, field, s.intent(p, outcome, taken, expand.under(field)))
	}
	return body
}

func (s *stripe) intent(p *payment, outcome Outcome, taken money.Money, expand expansion) object {
	in := s.intents[p]
	body := object{
		"id": in.id, "object": "setup_intent", "customer": in.customer.id, "metadata": in.metadata, "created": p.created.Unix(),
		"status": map[Outcome]string{Success: "succeeded", Delayed: "processing", Failure: "requires_payment_method"}[outcome],
	}
	failure, why := "last_setup_error", cmp.Or(in.decline, declines[CardDeclined])
	if p.amount.IsPositive() {
		failure = "last_payment_error"
		maps.Copy(body, object{"object": "payment_intent", "amount": stripeAmount(p.amount), "amount_received": 0, "currency": stripeCurrency(taken)})
		charge := object{"id": "ch_" + in.id[3:], "object": "charge"}
		if outcome == Success {
			body["amount_received"] = stripeAmount(taken)
		}
		if outcome == Failure {
			charge["outcome"] = object{"type": "issuer_declined", "reason": why.reason, "advice_code": why.advice}
		}
		if in.generated != nil {
			charge["payment_method_details"] = in.idealDetails()
		}
		expand.link(body, "latest_charge", charge)
	} else if in.generated != nil {
		expand.link(body, "latest_attempt", object{"id": "setatt_" + in.id, "object": "setup_attempt", "payment_method_details": in.idealDetails()})
	}
	if outcome == Failure {
		body[failure] = why.describe()
	} else if in.card != nil {
		expand.link(body, "payment_method", in.card.describe())
	}
	return body
}

func (in *intent) idealDetails() object {
	return object{"type": "ideal", "ideal": object{"generated_sepa_debit": in.generated.id}}
}

func (d decline) describe() object {
	return object{"type": "card_error", "code": d.code, "decline_code": d.reason, "advice_code": d.advice, "message": "The card was declined."}
}

func (s *stripe) attempted(p *payment, outcome Outcome) Notification {
	in := s.intents[p]
	wasDebit := in.debit
	if p.outcome != Success {
		in.debit = in.debit || outcome == Delayed
		if outcome == Success {
			if in.card = newCard(); in.saves {
				in.customer.attach(cmp.Or(in.generated, in.card))
			}
		}
	}
	session := s.session(p, outcome, p.amount, nil)
	switch {
	case outcome == Delayed || outcome == Success && !wasDebit:
		return s.event("checkout.session.completed", session, nil)
	case wasDebit && p.amount.IsPositive() && outcome == Success:
		return s.event("checkout.session.async_payment_succeeded", session, nil)
	case wasDebit && p.amount.IsPositive():
		return s.event("checkout.session.async_payment_failed", session, nil)
	default:
		return s.intentEvent(p, outcome)
	}
}

func (s *stripe) intentEvent(p *payment, outcome Outcome) Notification {
	kinds := map[Outcome]string{Success: "payment_intent.succeeded", Delayed: "payment_intent.processing", Failure: "payment_intent.payment_failed"}
	if p.amount.IsZero() {
		kinds = map[Outcome]string{Success: "setup_intent.succeeded", Failure: "setup_intent.setup_failed"}
	}
	return s.event(kinds[outcome], s.intent(p, outcome, p.amount, nil), nil)
}

// charge creates and confirms an intent while the payer is away.
func (s *stripe) charge(c stripeCall) answer {
	owner, known := s.named(c)
	if !known {
		return invalid("resource_missing", "customer")
	}
	saved := owner.card(c.Get("payment_method"))
	if saved == nil {
		return invalid("resource_missing", "payment_method")
	}
	if c.Get("confirm") != "true" || c.Get("off_session") != "true" {
		return invalid("parameter_missing", "off_session")
	}
	amount, refusal := readPrice(c.Get("amount"), c.Get("currency"))
	if refusal != "" {
		return invalid(refusal, "amount")
	}
	in := &intent{id: "pi_" + randomID(), customer: owner, card: saved, decline: declines[s.cardOutcome], metadata: c.hash("metadata")}
	p := &payment{provider: Stripe, id: in.id, request: ident.RequestID(in.metadata["tollgate_request"]), amount: amount, created: time.Now()}
	s.payments, s.intents[p] = append(s.payments, p), in

	outcome := Success
	if in.decline.code != "" {
		outcome = Failure
	} else if s.cardOutcome == CardProcessing {
		outcome = Delayed
	}
	s.conclude(p, outcome)
	p.notifications = append(p.notifications, s.intentEvent(p, outcome))
	if outcome == Failure {
		detail := in.decline.describe()
		detail["payment_intent"] = s.intent(p, outcome, amount, nil)
		return stripeError(http.StatusPaymentRequired, detail)
	}
	return answer{http.StatusOK, s.intent(p, outcome, amount, c.expansion()), s.cardOutcome == CardTimeoutAfterCharge || s.cardOutcome == CardUnlisted}
}

func (s *stripe) byIntent(id string) *payment {
	return s.find(func(p *payment) bool { return p.provider == Stripe && p.outcome != "" && s.intents[p].id == id })
}

func (s *stripe) getIntent(c stripeCall) answer {
	p := s.byIntent(c.PathValue("id"))
	if p == nil {
		return missing()
	}
	return ok(s.intent(p, p.outcome, p.amount, c.expansion()))
}

func (s *stripe) listIntents(c stripeCall) answer {
	if s.customers[c.Get("customer")] == nil {
		return invalid("resource_missing", "customer")
	}
	var intents []object
	for _, p := range s.payments {
		outcome, taken := p.reported()
		if in := s.intents[p]; in != nil && outcome != "" && p.amount.IsPositive() && in.customer.id == c.Get("customer") {
			intents = append(intents, s.intent(p, outcome, taken, c.expansion().under("data")))
		}
	}
	return c.list(intents)
}

// ChooseIDEAL has the payer of a Stripe page pick iDEAL.
func (g *Gateways) ChooseIDEAL(paymentURL string) error {
	return g.with(at(paymentURL), func(p *payment) error {
		in := g.stripe.intents[p]
		if in == nil {
			return ErrUnknownPayment
		}
		in.generated = &card{id: "pm_" + randomID(), brand: sepaDebit, last4: "3000"}
		return nil
	})
}
