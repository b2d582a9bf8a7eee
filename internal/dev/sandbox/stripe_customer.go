package sandbox

import (
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

type customer struct {
	id string
	// cards are those attached, oldest first.
	cards     []*card
	preferred *card
	// saved counts the cards ever attached.
	saved   int
	deleted bool
}

type card struct {
	id, brand, last4 string
	owner            *customer
}

type portal struct {
	customer  *customer
	returnURL string
}

const sepaDebit = "sepa_debit"

func newCard() *card { return &card{id: "pm_" + randomID(), brand: "visa", last4: "4242"} }

// attach gives each of a customer's cards other digits, starting with Visa 4242.
func (c *customer) attach(added *card) {
	if c.saved > 0 && added.brand != sepaDebit {
		added.brand, added.last4 = "mastercard", fmt.Sprintf("%04d", (4443+c.saved)%10000)
	}
	added.owner, c.cards = c, append(c.cards, added)
	c.saved++
}

func (c *customer) card(id string) *card {
	if i := slices.IndexFunc(c.cards, func(saved *card) bool { return saved.id == id }); i >= 0 {
		return c.cards[i]
	}
	return nil
}

func (c *customer) describe() object {
	if c.deleted {
		return object{"id": c.id, "object": "customer", "deleted": true}
	}
	settings := object{"default_payment_method": nil}
	if c.preferred != nil {
		settings["default_payment_method"] = c.preferred.id
	}
	return object{"id": c.id, "object": "customer", "invoice_settings": settings}
}

func (c *card) describe() object {
	body := object{"id": c.id, "object": "payment_method", "type": "card", "customer": nil, "card": object{"brand": c.brand, "last4": c.last4}}
	if c.brand == sepaDebit {
		body["type"], body["card"], body[sepaDebit] = sepaDebit, nil, object{"last4": c.last4}
	}
	if c.owner != nil {
		body["customer"] = c.owner.id
	}
	return body
}

func (s *stripe) createCustomer(stripeCall) answer {
	created := &customer{id: "cus_" + randomID()}
	s.customers[created.id] = created
	return ok(created.describe())
}

// updateCustomer also serves a read, which is an update of nothing.
func (s *stripe) updateCustomer(c stripeCall) answer {
	const param = "invoice_settings[default_payment_method]"
	owner, known := s.customers[c.PathValue("id")]
	if !known {
		return missing()
	}
	if c.Has(param) {
		chosen := owner.card(c.Get(param))
		if chosen == nil {
			return invalid("resource_missing", param)
		}
		owner.preferred = chosen
	}
	return ok(owner.describe())
}

func (s *stripe) listCards(c stripeCall) answer {
	owner, known := s.customers[c.PathValue("id")]
	if !known {
		return missing()
	}
	var cards []object
	for _, saved := range owner.cards {
		cards = append(cards, saved.describe())
	}
	return c.list(cards)
}

func (s *stripe) getCard(c stripeCall) answer {
	for _, owner := range s.customers {
		if saved := owner.card(c.PathValue("id")); saved != nil {
			return ok(saved.describe())
		}
	}
	return missing()
}

// named returns the customer that a call is for, unless Stripe would not take it.
func (s *stripe) named(c stripeCall) (_ *customer, known bool) {
	owner := s.customers[c.Get("customer")]
	return owner, owner != nil && !owner.deleted
}

func (s *stripe) createPortal(c stripeCall) answer {
	owner, known := s.named(c)
	if !known {
		return invalid("resource_missing", "customer")
	}
	if c.Has("return_url") && !isWebURL(c.Get("return_url")) {
		return invalid("url_invalid", "return_url")
	}
	id := "bps_" + randomID()
	s.portals[id] = portal{owner, c.Get("return_url")}
	return ok(object{"id": id, "object": "billing_portal.session", "customer": owner.id, "url": s.base + "/stripe/portal/" + id})
}

// servePortal takes the outcomes "change" and "remove".
func (s *stripe) servePortal(w http.ResponseWriter, r *http.Request) {
	change := map[string]func(*customer) []Notification{"change": s.changeCard, "remove": s.removeCards}[r.PostFormValue("outcome")]
	v := view{Gateway: titles[Stripe], Heading: "Your card", Detail: "No card is saved.", Buttons: []button{{"change", "Use a new card"}}}
	var news []Notification

	s.mu.Lock()
	visit, known := s.portals[r.PathValue("id")]
	if known && change != nil {
		news = change(visit.customer)
	}
	if known && len(visit.customer.cards) > 0 {
		shown := visit.customer.cards[len(visit.customer.cards)-1]
		v.Detail, v.Buttons = shown.brand+" ending in "+shown.last4, append(v.Buttons, button{"remove", "Remove card"})
	}
	s.mu.Unlock()

	v.ReturnURL = visit.returnURL
	switch {
	case !known:
		render(w, http.StatusNotFound, view{Gateway: v.Gateway, Heading: "No such page"})
	case r.Method == http.MethodPost && change == nil:
		v.Notice = "The outcome must be change or remove."
		render(w, http.StatusBadRequest, v)
	case r.Method == http.MethodPost:
		_ = deliver(r.Context(), news) // a lost webhook does not stop the payer
		if visit.returnURL != "" {
			http.Redirect(w, r, visit.returnURL, http.StatusSeeOther)
			return
		}
		fallthrough
	default:
		render(w, http.StatusOK, v)
	}
}

func (s *stripe) changeCard(owner *customer) []Notification {
	previous := object{"invoice_settings": owner.describe()["invoice_settings"]}
	owner.preferred = newCard()
	owner.attach(owner.preferred)
	return []Notification{
		s.event("payment_method.attached", owner.preferred.describe(), nil),
		s.event("customer.updated", owner.describe(), previous),
	}
}

// removeCards names the customer only among an event's previous attributes, as Stripe does.
func (s *stripe) removeCards(owner *customer) (news []Notification) {
	for _, saved := range owner.cards {
		saved.owner = nil
		news = append(news, s.event("payment_method.detached", saved.describe(), object{"customer": owner.id}))
	}
	owner.cards, owner.preferred = nil, nil
	return news
}

func atStripe(request ident.RequestID) func(*payment) bool {
	return func(p *payment) bool { return p.provider == Stripe && p.request == request }
}

// ChangeCard makes a new card the default of a Stripe request's customer, and sends the webhooks.
func (g *Gateways) ChangeCard(ctx context.Context, request ident.RequestID) error {
	return g.announce(ctx, atStripe(request), func(p *payment) ([]Notification, error) {
		return g.stripe.changeCard(g.stripe.intents[p].customer), nil
	})
}

// RemoveCard leaves a Stripe request's customer with no card, and sends the webhooks.
func (g *Gateways) RemoveCard(ctx context.Context, request ident.RequestID) error {
	return g.announce(ctx, atStripe(request), func(p *payment) ([]Notification, error) {
		return g.stripe.removeCards(g.stripe.intents[p].customer), nil
	})
}

// DeleteCustomer deletes a Stripe request's customer, and sends the webhook.
func (g *Gateways) DeleteCustomer(ctx context.Context, request ident.RequestID) error {
	return g.announce(ctx, atStripe(request), func(p *payment) ([]Notification, error) {
		owner := g.stripe.intents[p].customer
		owner.deleted = true
		return []Notification{g.stripe.event("customer.deleted", owner.describe(), nil)}, nil
	})
}

// SwitchStripeAccount hides Stripe's customers, as a key for another mode or account does. Called again, it switches back.
func (g *Gateways) SwitchStripeAccount() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.stripe.customers, g.stripe.otherCustomers = g.stripe.otherCustomers, g.stripe.customers
}

// SettleCharge ends a charge that CardProcessing left open, and sends the webhook.
func (g *Gateways) SettleCharge(ctx context.Context, request ident.RequestID, outcome Outcome) error {
	if outcome != Success && outcome != Failure {
		return fmt.Errorf("%w: %.40q", ErrUnknownOutcome, outcome)
	}
	open := func(p *payment) bool { return p.request == request && p.url == "" && p.outcome == Delayed }
	return g.announce(ctx, open, func(p *payment) ([]Notification, error) {
		if g.conclude(p, outcome); p.provider == Kashier {
			return []Notification{g.kashier.settled(p, outcome)}, nil
		}
		return []Notification{g.stripe.intentEvent(p, outcome)}, nil
	})
}
