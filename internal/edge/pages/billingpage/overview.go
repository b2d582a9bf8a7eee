package billingpage

import (
	"strconv"
	"time"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

type overview struct {
	*visit
	Plan  catalog.Plan
	Price string
	Facts []fact
	// Renew is the page on which the next period can be paid for, if there is one.
	Renew string
	// Cancellation says what canceling would do, if it can be done.
	Cancellation string
	Banners      []banner
	Meters       []kit.Meter
	Offers       []kit.Link
	Features     []feature
}

type fact struct{ Label, Value, Note string }

// feature is one that has no meter to show. Unlock leads to what would open a locked one.
type feature struct {
	Name, Value string
	On          bool
	Unlock      kit.Link
}

func (v *visit) overview() error {
	o := overview{visit: v}
	o.Plan, _ = v.Catalog.Plan(v.State.Choice().Plan)
	next, renewable := v.nextPayment()
	if renewable {
		o.Renew = kit.Path(root+"/plans/"+string(next.Choice.Plan), "price", string(next.Choice.Price.Code), "renew", "1")
	}
	o.Price, o.Facts, o.Cancellation, o.Banners = v.price(o.Plan), v.planFacts(next, renewable), v.cancellation(), v.banners(o.Renew)
	for _, f := range v.Catalog.FeaturesOf(v.State.Module) {
		switch meter := v.State.Gate.Meters[f.Code]; {
		case !f.IsActive():
		case f.Type.Metered() && v.State.HasAccess() && meter != (entitlement.Meter{}):
			o.Meters = append(o.Meters, v.Meter(v.State.Gate, f))
		default:
			o.Features = append(o.Features, v.feature(f))
		}
	}
	_, fix := v.State.Gate.Recommend(v.Catalog)
	for _, offer := range []*entitlement.Offer{fix.Primary, fix.Secondary} {
		if offer != nil {
			o.Offers = append(o.Offers, v.offerLink(*offer))
		}
	}
	return v.Render("overview", v.T("nav.overview"), o)
}

// nextPayment prices the next period of the plan that is held, waits, or has ended.
func (v *visit) nextPayment() (subscription.Quote, bool) {
	choice := v.State.Choice()
	if waiting, ok := v.State.ScheduledChange(); ok {
		choice = waiting.Choice
	} else if v.State.Term.Source == subscription.FromFallback {
		choice = v.State.Ended.Choice
	}
	quote, err := v.State.QuotePlan(subscription.Order{Plan: choice.Plan, Price: choice.Price.Code}, v.facts())
	return quote, err == nil
}

// price is what the plan costs this account. A plan sold by talking to sales shows only one that was agreed.
func (v *visit) price(plan catalog.Plan) string {
	switch price, source := v.State.Choice().Price, v.State.Term.Source; {
	case source == subscription.FromGrant && !price.Custom:
		return v.T("plan.granted")
	case !price.Exists(), plan.ContactSales && !price.Custom, price.Amount.IsZero() && !plan.OnOffer():
		return ""
	case price.Amount.IsZero():
		return v.T("plan.no_charge")
	default:
		return v.rate(price.Amount, price.Every)
	}
}

func (v *visit) planFacts(next subscription.Quote, renewable bool) []fact {
	var facts []fact
	date := func(label string, at time.Time, note string) {
		if !at.IsZero() {
			facts = append(facts, fact{v.T(label), v.L.Date(at), note})
		}
	}
	s, amount := v.State, ""
	if plan, _ := v.Catalog.Plan(next.Choice.Plan); renewable && (!plan.ContactSales || next.Choice.Price.Custom) {
		amount = v.L.Money(next.Amount)
	}
	switch until := s.Standing().Access.Until; {
	case !s.HasAccess():
		date("fact.ended", s.Ended.End, "")
	case s.Term.Unpaid:
		date("fact.due_since", s.Term.Start, amount)
	case s.AutoRenews():
		date("fact.next_charge", until, amount)
	case s.Status == subscription.Trialing:
		date("fact.trial_ends", until, "")
	case s.Status == subscription.Active && s.Term.Source == subscription.FromPayment && renewable:
		date("fact.next_payment", until, amount)
	default:
		date("fact.access_until", until, "")
	}
	if s.HasAccess() {
		facts = append(facts, fact{Label: v.T("fact.period"), Value: v.L.Span(s.Period.Span)})
	}
	if card := v.Card(); card != "" {
		facts = append(facts, fact{Label: v.T("card.title"), Value: card})
	}
	if credit := s.CreditHeld(); credit.IsPositive() {
		facts = append(facts, fact{v.T("fact.credit"), v.L.Money(credit), v.T("fact.credit_note")})
	}
	if s.Discount.Left > 0 {
		facts = append(facts, fact{v.T("checkout.coupon"), string(s.Discount.Code), v.T("fact.coupon_left", "Count", s.Discount.Left)})
	}
	return facts
}

func (v *visit) cancellation() string {
	switch s := v.State; {
	case !s.HasOwnPlan() && s.AutoRenews():
		return v.T("cancel.retries")
	case s.Status == subscription.Canceled || !s.HasOwnPlan() || s.Term.Source == subscription.FromFreePlan:
		return ""
	case s.Term.Unpaid:
		return v.T("cancel.now", "Plan", v.planName(s.Term.Plan))
	default:
		return v.T("cancel.later", "Plan", v.planName(s.Term.Plan), "Date", s.Standing().Access.Until)
	}
}

func (v *visit) feature(f catalog.Feature) feature {
	value := v.State.Gate.Value(f)
	row := feature{Name: v.L.Name(f.Name), On: value.Enabled()}
	if row.On {
		if f.Type != catalog.Flag {
			row.Value = v.Allowance(f, value)
		}
		return row
	}
	present, _ := v.Catalog.Plan(v.State.Term.Plan)
	for _, plan := range v.Catalog.PlansOf(f.Module) {
		if plan.OnOffer() && (!v.State.HasAccess() || plan.Tier > present.Tier) && entitlement.OfPlan(v.Catalog, plan.Code, f).Enabled() {
			row.Unlock = kit.Link{Label: v.L.Name(plan.Name), URL: v.To("plans")}
			return row
		}
	}
	for _, addon := range v.Catalog.AddonsOf(f.Module) {
		if addon.Grants[f.Code].Enabled() && v.State.AvailabilityOf(v.Catalog, addon) == subscription.Available {
			row.Unlock = kit.Link{Label: v.T("features.addon"), URL: v.To("addons")}
		}
	}
	return row
}

func (v *visit) offerLink(o entitlement.Offer) kit.Link {
	switch {
	case o.Addon != "":
		return kit.Link{
			Label: v.T("usage.buy", "Name", v.counted(o.Name, o.Quantity), "Price", v.rate(*o.Amount, o.Every)),
			URL:   kit.Path(root+"/addons/"+string(o.Addon), "quantity", strconv.FormatInt(o.Quantity, 10)),
		}
	case o.Amount == nil:
		return kit.Link{Label: v.T("usage.upgrade", "Plan", o.Name), URL: v.To("plans")}
	default:
		return kit.Link{Label: v.T("usage.upgrade", "Plan", o.Name), URL: root + "/plans/" + string(o.Plan)}
	}
}

func (v *visit) counted(name catalog.Text, quantity int64) string {
	if quantity > 1 {
		return v.T("times", "Quantity", quantity, "Name", name)
	}
	return v.L.Name(name)
}

func (v *visit) cancel() error {
	const longest = 500
	call := v.Call()
	if call.Reason = v.Value("reason"); len([]rune(call.Reason)) > longest {
		return v.refuse(fault.Invalid("reason", "must be at most %d characters", longest), (*visit).overview)
	}
	_, err := v.billing.Cancel(v.Context(), v.target, call)
	return v.changed(err, "done.canceled")
}

func (v *visit) reactivate() error {
	_, err := v.billing.Reactivate(v.Context(), v.target, v.Call())
	return v.changed(err, "done.reactivated")
}

func (v *visit) withdraw() error {
	_, err := v.billing.WithdrawChange(v.Context(), v.target, v.Call())
	return v.changed(err, "done.withdrawn")
}

func (v *visit) changed(err error, news string) error {
	if err != nil {
		return v.refuse(err, (*visit).overview)
	}
	return v.Done(v.To(""), v.T(news))
}
