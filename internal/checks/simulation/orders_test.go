package simulation_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

// order is a change that a store or an admin asks for. A step has at most one from each.
type order struct {
	request
	actor, reason string
	// events show where in the history it took effect. With certain, an acknowledged order must have one.
	events  []string
	certain bool
	effect  func(*model, view.Event) error
	// then is given each answer that is a success.
	then func(*rand.Rand, answer)

	answers [2]answer
	made    map[string]int
}

func (o *order) caused(e view.Event) bool {
	return strings.HasPrefix(string(e.Actor), o.actor) && or(e.Reason) == o.reason && slices.Contains(o.events, string(e.Type))
}

func (o *order) does(effect func(*model, time.Time), events ...string) *order {
	o.events, o.made = events, map[string]int{}
	o.effect = func(m *model, e view.Event) error { effect(m, e.At); return nil }
	return o
}

func (o *order) certainly() *order {
	o.certain = true
	return o
}

type fields map[string]any

func (f fields) String() string { return string(must(json.Marshal(f))) }

func (s *step) asStore(pattern string, body fields) *order {
	method, path, _ := strings.Cut(pattern, " ")
	o := &order{actor: "store_owner", request: newRequest(pick(s.dice, s.tokens), method+" /api/v1/store"+path+"?module="+string(s.model.module), "")}
	return s.place(o, body)
}

func (s *step) asAdmin(pattern string, body fields) *order {
	method, path, _ := strings.Cut(pattern, " ")
	o := &order{actor: "admin", request: newRequest(s.AdminKey, method+" /api/v1/admin/stores/"+string(pick(s.dice, s.stores))+path+"?module="+string(s.model.module), "")}
	if body != nil {
		o.reason = fmt.Sprint("step-", s.number)
		body["reason"] = o.reason
	}
	return s.place(o, body)
}

// place sends an order once, or until it is answered, or twice at the same time.
func (s *step) place(o *order, body fields) *order {
	if body != nil {
		o.body = body.String()
	}
	if o.method == "POST" {
		o.key = ident.Key(fmt.Sprint(o.actor, "-", s.number))
	}
	s.orders = append(s.orders, o)
	tries := pick(s.dice, []int{1, 3, 3})
	for i := range pick(s.dice, []int{1, 1, 1, 2}) {
		s.spawn(func(r *rand.Rand) {
			o.answers[i] = s.repeat(r, o.request, tries)
			if s.trace.add("%s: %s", o.request, o.answers[i]); o.answers[i].ok() && o.then != nil {
				o.then(r, o.answers[i])
			}
		})
	}
	return o
}

func (s *step) checkOrders(sp span) {
	for _, o := range s.orders {
		for event, times := range o.made {
			if times > 1 && o.key != "" {
				s.fail(changeOnce, "%s has one key and caused %s %d times", o.request, event, times)
			}
		}
		if len(o.made) > 0 || o.effect == nil || !o.answers[0].ok() && !o.answers[1].ok() {
			continue
		}
		if o.certain {
			s.fail(changeOnce, "%s was acknowledged and is not in the history", o.request)
		}
		// With nothing in the history it must have had nothing to do. If it had, the model now differs.
		if len(sp.events) == 0 && len(o.events) < 3 {
			must(0, o.effect(&s.model, view.Event{At: s.Clock.Now()}))
		}
	}
}

// register opens the accounts: lone stores, merchants whose two stores race, and some with no sign-up.
func (w *world) register(r *rand.Rand) {
	for i := range w.accounts {
		stores, body := []ident.StoreID{ident.StoreID(fmt.Sprint("s", i))}, fields{"signup": i%4 != 3}
		account := ident.Account{Store: stores[0]}
		if i%3 == 1 {
			account, stores = ident.Account{Merchant: ident.MerchantID(stores[0])}, append(stores, stores[0]+"b")
			body["merchant_id"] = account.Merchant
		}
		var jobs []func()
		tokens := make([]string, len(stores))
		for j, store := range stores {
			r, path := fork(r), " /api/v1/guard/stores/"+string(store)
			jobs = append(jobs, func() {
				decode[view.Owner](w.insist(r, newRequest(w.ServiceKey, "PUT"+path, body.String())))
				tokens[j] = decode[struct{ Token string }](w.look(newRequest(w.ServiceKey, "POST"+path+"/tokens", `{"role": "store_owner"}`))).Token
			})
		}
		w.race(jobs)
		for _, module := range w.cat.Modules {
			s := &subscriber{account: account, stores: stores, tokens: tokens, model: model{module: module.Code}, meters: metersOf(r, w.cat, module.Code)}
			signUp := (&order{actor: "service"}).does((*model).signUp, "subscription.trial_started", "subscription.activated")
			(&step{world: w, subscriber: s, orders: []*order{signUp}}).follow(time.Time{})
			w.subscribers = append(w.subscribers, s)
		}
	}
}

// act picks what the store, an admin and the payer do in a step.
func (s *step) act() {
	store := []func(){
		s.buyPlan, s.buyPlan, s.buyPlan, s.renew, s.renew, s.renew, s.changeAsStore, s.changeAsStore, s.changeAsStore,
		s.buyAddon, s.buyAddon, s.keepAddon, s.saveCard, s.startTrial, s.cancel, s.reactivate, s.withdraw,
	}
	if chance(s.dice, 60) && len(s.model.terms) == 0 {
		store = slices.Repeat([]func(){s.buyPlan}, len(store)) // without access there is little else to try
	}
	for _, actor := range []struct {
		percent int
		actions []func()
	}{
		{50, store},
		{18, []func(){s.assign, s.changeAsAdmin, s.changeAsAdmin, s.extend, s.revoke, s.override, s.override, s.giveAddon, s.refund, s.refund, s.setTaxStatus}},
		{22, []func(){s.payLater, s.payLater, s.payLater, s.verify, s.settleCharge, s.settleCharge, s.settleRefunds, s.changeCard, s.reverse}},
	} {
		// An action throws its own dice, so that how many it needs changes no other's.
		r := s.dice
		s.dice = fork(r)
		if action := pick(r, actor.actions); chance(r, actor.percent) {
			action()
		}
		s.dice = r
	}
}

// anyChoice is a plan of the module, on offer or not, and the fields that name it.
func (s *step) anyChoice() (choice, fields) {
	plan := pick(s.dice, s.cat.PlansOf(s.model.module))
	if len(plan.Prices) == 0 {
		return choose(s.cat, plan.Code, ""), fields{"plan": plan.Code}
	}
	price := pick(s.dice, append([]catalog.Price{plan.Prices[0], plan.Prices[0], plan.Prices[0]}, plan.Prices...))
	return choose(s.cat, plan.Code, price.Code), fields{"plan": plan.Code, "price": price.Code}
}

func (s *step) withCoupon(body fields) fields {
	if coupon := pick(s.dice, s.cat.Coupons); chance(s.dice, 25) {
		body["coupon"] = coupon.Code
	}
	return body
}

func (s *step) buyPlan() {
	_, body := s.anyChoice()
	s.checkOut(s.asStore("POST /subscription/upgrade-requests", s.withCoupon(body)))
}

func (s *step) renew() {
	plan := cmp.Or(s.model.scheduled.plan, s.model.now().plan, s.model.ended.plan, s.cat.PlansOf(s.model.module)[1].Code)
	s.checkOut(s.asStore("POST /subscription/upgrade-requests", fields{"plan": plan}))
}

func (s *step) saveCard() { s.checkOut(s.asStore("POST /subscription/setup-payment", fields{})) }

func (s *step) startTrial() {
	c, _ := s.anyChoice()
	s.asStore("POST /subscription/trial", fields{"plan": c.plan}).
		does(func(m *model, at time.Time) { m.startTrial(c.plan, at) }, "subscription.trial_started").certainly()
}

func (s *step) changeAsStore() {
	c, body := s.anyChoice()
	s.changePlan(s.asStore, c, s.withCoupon(body))
}

func (s *step) changeAsAdmin() {
	c, body := s.anyChoice()
	body["waive"] = chance(s.dice, 30)
	s.changePlan(s.asAdmin, c, body)
}

func (s *step) changePlan(as func(string, fields) *order, c choice, body fields) {
	if when := pick(s.dice, []string{"", "now", "next_period"}); when != "" {
		body["when"] = when
	}
	o := as("POST /subscription/change-plan", body).
		does(nil, "subscription.change_scheduled", "subscription.plan_changed", "subscription.activated", "payment.succeeded")
	o.effect = func(m *model, e view.Event) error {
		switch string(e.Type) {
		case "payment.succeeded":
		case "subscription.change_scheduled":
			m.scheduled, m.imposed = m.withAgreement(c), o.actor == "admin"
		default:
			return m.switchTo(m.withAgreement(c), e.At)
		}
		return nil
	}
	s.checkOut(o)
}

func (s *step) withdraw() {
	s.asStore("DELETE /subscription/scheduled-change", nil).does((*model).withdraw, "subscription.change_withdrawn")
}

func (s *step) cancel() {
	s.asStore("POST /subscription/cancel", fields{}).does((*model).cancel, "subscription.canceled")
}

func (s *step) reactivate() {
	s.asStore("POST /subscription/reactivate", fields{}).does((*model).reactivate, "subscription.reactivated").certainly()
}

func (s *step) revoke() {
	s.asAdmin("POST /subscription/cancel", fields{}).does((*model).revoke, "subscription.canceled", "subscription.access_ended")
}

func (s *step) assign() {
	c, body := s.anyChoice()
	days := pick(s.dice, []int{0, 0, 3, 45, 100})
	if days > 0 {
		body["days"] = days
	}
	if chance(s.dice, 25) {
		c, body["custom_amount"] = agree(c), "77"
	}
	s.asAdmin("POST /subscription", body).
		does(func(m *model, at time.Time) { m.assign(c, days, at) }, "subscription.assigned").certainly()
}

func (s *step) extend() {
	days := 1 + s.dice.IntN(40)
	s.asAdmin("POST /subscription/extend", fields{"days": days}).
		does(func(m *model, at time.Time) { m.extend(days, at) }, "subscription.extended").certainly()
}

func (s *step) setTaxStatus() {
	o := s.asAdmin("PUT /tax-status", nil)
	o.body = fields{"status": pick(s.dice, []string{"standard", "exempt", "reverse_charge"}), "tax_id": "LU12345678"}.String()
}

// anyValue is for a meter that is watched, or for a flag.
func (s *step) anyValue() (catalog.FeatureCode, catalog.Value) {
	if f := pick(s.dice, s.cat.FeaturesOf(s.model.module)); f.Type == catalog.Flag && chance(s.dice, 40) {
		return f.Code, catalog.Switch(chance(s.dice, 50))
	}
	return pick(s.dice, s.meters).Code, catalog.Limit(pick(s.dice, []int64{0, 1, 5, 20, 100, 1000, catalog.Unlimited}))
}

func (s *step) override() {
	code, value := s.anyValue()
	body, given := fields{"features": fields{string(code): value}}, override{value: value}
	if end := s.Clock.Now().Add(pick(s.dice, []time.Duration{10 * time.Second, time.Hour, 20 * day})); chance(s.dice, 60) {
		body["ends_at"], given.end = end, end
	}
	s.asAdmin("PUT /subscription/overrides", body).does(func(m *model, _ time.Time) {
		m.overrides = map[catalog.FeatureCode]override{code: given}
	}, "subscription.overrides_changed")
}

// anyAddon asks for one of a few domains, so that accounts compete for them.
func (s *step) anyAddon() (catalog.Addon, fields) {
	addons := s.cat.AddonsOf(s.model.module)
	if len(addons) == 0 {
		return catalog.Addon{}, nil
	}
	addon := pick(s.dice, addons)
	if len(addon.Config) > 0 {
		return addon, fields{"addon": addon.Code, "config": fields{"domain": fmt.Sprintf("shop%d.example.com", s.dice.IntN(3))}}
	}
	return addon, fields{"addon": addon.Code, "quantity": 1 + s.dice.IntN(3)}
}

func (s *step) buyAddon() {
	if _, body := s.anyAddon(); body != nil {
		s.checkOut(s.asStore("POST /billing/addons/purchase", body))
	}
}

// keepAddon renews, cancels or removes an add-on.
func (s *step) keepAddon() {
	if len(s.model.holdings) == 0 {
		return
	}
	switch path := "/addons/" + string(pick(s.dice, s.model.holdings).id); s.dice.IntN(3) {
	case 0:
		s.checkOut(s.asStore("POST /billing"+path+"/renew", fields{}))
	case 1:
		s.asStore("DELETE /billing"+path, nil)
	default:
		s.asAdmin("DELETE "+path, nil)
	}
}

func (s *step) giveAddon() {
	addon, body := s.anyAddon()
	if body == nil {
		return
	}
	s.asAdmin("POST /addons", body).does(nil, "addon.started").certainly().effect = func(m *model, e view.Event) error {
		h := holding{id: e.Addon.ID, code: addon.Code, units: e.Addon.Quantity}
		if !addon.IsPack() {
			h.paidThrough = boundaryAfter(e.At, addon.Every, e.At)
		}
		m.hold(h, false)
		return nil
	}
}

// editCatalog races an edit with the guard alone, so that the model knows which policy each term was bought under.
func (s *step) editCatalog() {
	document := decode[catalog.Document](answer{status: 200, body: must(json.Marshal(s.cat.Document))})
	target := pick(s.dice, s.cat.PlansOf(s.model.module)).Code
	if chance(s.dice, 60) {
		target = cmp.Or(s.model.now().plan, target)
	}
	plan := &document.Plans[slices.IndexFunc(document.Plans, func(p catalog.Plan) bool { return p.Code == target })]
	module := &document.Modules[slices.IndexFunc(document.Modules, func(m catalog.Module) bool { return m.Code == plan.Module })]
	original, _ := s.preset.Plan(target)
	code, value := s.anyValue()
	migrate, quiet := false, false
	switch s.dice.IntN(8) {
	case 0:
		module.GraceDays = pick(s.dice, []int{0, 3, 7})
	case 1, 2:
		for i, price := range original.Prices {
			plan.Prices[i].Amount = s.cat.Money(price.Amount).Share(int64(5+s.dice.IntN(15)), 10).Decimal()
		}
		migrate = chance(s.dice, 60)
	case 3:
		// Whether a trial converts depends on this, and an edit takes seconds to reach a function, so nothing may settle meanwhile.
		if quiet = true; !slices.Contains([]catalog.PlanCode{module.Signup.Trial, module.Signup.Plan, module.FallbackPlan}, target) {
			plan.Active = new(chance(s.dice, 60))
		}
	case 4:
		document.Features[slices.IndexFunc(document.Features, func(f catalog.Feature) bool { return f.Code == code })].Active = new(chance(s.dice, 75))
	default:
		plan.Features[code] = value
	}
	s.cat = catalog.Open(catalog.Revision{Document: document})
	s.catalogs, s.edits = append(s.catalogs, s.cat), append(s.edits, edit{s.Clock.Now().Add(s.skew[wiring.Admin]), s.cat})
	s.seen["catalog edit"]++
	s.spawn(func(r *rand.Rand) {
		s.trace.add("edit the catalog: %s", must(json.Marshal([]any{module, plan})))
		decode[fields](s.insist(r, newRequest(s.AdminKey, "PUT /api/v1/admin/catalog", string(must(json.Marshal(document))))))
		if migrate {
			s.insist(r, newRequest(s.AdminKey, "POST /api/v1/admin/subscription-plans/"+string(target)+"/migrate", "{}"))
		}
	})
	if !quiet {
		s.callGuard()
	}
}
