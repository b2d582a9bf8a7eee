package billingpage

import (
	"net/url"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
)

// purchase is what a checkout page is about. It is all in the page's address.
type purchase struct {
	subscription.Order
	// renewal buys the plan as the rules of payment have it, on a gateway's page, instead of changing plan.
	renewal bool
}

func (r *storeRequest) purchase() purchase {
	query := r.URL.Query()
	p := purchase{renewal: query.Has("renew"), Order: subscription.Order{
		Plan: catalog.PlanCode(r.PathValue("plan")), Price: catalog.PriceCode(query.Get("price")), Coupon: catalog.CouponCode(query.Get("coupon")),
	}}
	if query.Get("when") == string(subscription.NextPeriod) {
		p.When = subscription.NextPeriod
	}
	return p
}

func (p purchase) address() string {
	var renew string
	if p.renewal {
		renew = "1"
	}
	return kit.Path(root+"/plans/"+url.PathEscape(string(p.Plan)), "price", string(p.Price), "when", string(p.When), "coupon", string(p.Coupon), "renew", renew)
}

func (r *storeRequest) preview(p purchase) (billing.Preview, error) {
	if !p.renewal {
		return r.billing.PreviewChange(r.Context(), r.target, p.Order)
	}
	quote, err := r.billing.QuotePlan(r.Context(), r.target, p.Order)
	if err != nil {
		return billing.Preview{}, err
	}
	change := subscription.PlanChange{Choice: quote.Choice, Direction: subscription.SamePlan, Quote: quote}
	return billing.Preview{PlanChange: change, Consequences: r.State.Foresee(change, r.Account.TaxStatus)}, nil
}

type checkout struct {
	*storeRequest
	billing.Preview
	Order subscription.Order
	// Action is the page's address, with the order as it was priced. Typed is a coupon that was refused.
	Action string
	Typed  catalog.CouponCode
	// Hosted means that the plan is bought as it is, on a gateway's page.
	Hosted             bool
	Name               catalog.Text
	Prices, Times      []kit.Option
	Gained, Lost       []difference
	Over               []string
	Notes              []string
	Button             string
	Repriced, CanTrial bool
}

type difference struct{ Name, From, To string }

func (r *storeRequest) checkout() error { return r.showCheckout(checkout{}) }

func (r *storeRequest) showCheckout(c checkout) error {
	p := r.purchase()
	if c.Typed != "" {
		p.Coupon = ""
	}
	preview, err := r.preview(p)
	if fault.CodeOf(err) == fault.CouponInvalid && p.Coupon != "" {
		return r.refuse(err, func(r *storeRequest) error { return r.showCheckout(checkout{Typed: p.Coupon}) })
	} else if err != nil {
		return r.refuse(err, (*storeRequest).plans)
	}
	plan, _ := r.Catalog.Plan(p.Plan)
	p.Price = preview.Price.Code
	c.storeRequest, c.Preview, c.Order, c.Action, c.Name = r, preview, p.Order, p.address(), plan.Name
	c.Hosted = preview.Timing == subscription.WhenPaid && (preview.Direction == subscription.SamePlan || !r.State.HasCard() && preview.Quote.Replaces == nil)
	c.CanTrial = plan.OnOffer() && plan.TrialDays > 0 && r.State.TrialEndsAt.IsZero() && !r.State.HasOwnPlan()
	if !p.renewal {
		c.offerChoices(plan)
	}
	c.compare()
	c.explain()
	return r.Render("checkout", c.title(), c)
}

func (c *checkout) title() string {
	switch paid := c.State.HasOwnPlan() && c.State.Term.Source != subscription.FromTrial; {
	case c.Direction == subscription.SamePlan && !c.State.FirstPaidAt.IsZero():
		return c.T("checkout.renew", "Plan", c.Name)
	case c.Direction == subscription.Upgrade && paid:
		return c.T("usage.upgrade", "Plan", c.Name)
	case c.Direction == subscription.PriceChange && paid:
		return c.T("plans.switch_period")
	case c.Timing == subscription.WhenPaid:
		return c.T("checkout.subscribe", "Plan", c.Name)
	default:
		return c.T("checkout.switch", "Plan", c.Name)
	}
}

func (c *checkout) offerChoices(plan catalog.Plan) {
	if len(plan.Prices) > 1 && plan.OnOffer() && !plan.ContactSales && !c.Price.Custom {
		for _, price := range plan.Prices {
			c.Prices = append(c.Prices, kit.Option{Value: string(price.Code), Label: c.L.Rate(c.rate(plan, price))})
		}
	}
	s := c.State
	if c.Direction == subscription.Upgrade && s.Status == subscription.Active && s.Term.Source == subscription.FromPayment && !s.Term.Unpaid {
		c.Times = []kit.Option{
			{Label: c.T("checkout.now")},
			{Value: string(subscription.NextPeriod), Label: c.T("checkout.later", "Date", s.PaidThrough())},
		}
	}
}

// compare words what is gained and lost, with the figures before and after.
func (c *checkout) compare() {
	for _, f := range c.Catalog.FeaturesOf(c.State.Module) {
		now := c.State.Gate.Value(f)
		then, _ := c.After.Effective(c.Catalog, f)
		d := difference{Name: c.L.Name(f.Name)}
		if f.Type != catalog.Flag && f.Type != catalog.List && then.Enabled() {
			if d.To = c.Allowance(f, then); now.Enabled() {
				d.From = c.Allowance(f, now)
			}
		}
		if slices.Contains(c.Gains, f.Code) {
			c.Gained = append(c.Gained, d)
		}
		if slices.Contains(c.Loses, f.Code) {
			c.Lost = append(c.Lost, d)
		}
		if slices.Contains(c.OverLimit, f.Code) {
			c.Over = append(c.Over, c.T("checkout.over", "Name", f.Name, "Used", c.State.Gate.Meters[f.Code].Used, "Limit", then.Limit()))
		}
	}
	figuresFirst := func(a, b difference) int { return min(len(b.To), 1) - min(len(a.To), 1) }
	slices.SortStableFunc(c.Gained, figuresFirst)
	slices.SortStableFunc(c.Lost, figuresFirst)
}

// explain says what pressing the button will do.
func (c *checkout) explain() {
	note := func(id string, args ...any) { c.Notes = append(c.Notes, c.T(id, args...)) }
	quote, onTrial := c.Quote, c.State.Term.Source == subscription.FromTrial && !c.State.Term.Unpaid
	c.Button = c.T("checkout.confirm")
	switch {
	case c.Timing == subscription.AtPeriodEnd:
		c.Button = c.T("checkout.schedule")
		note("checkout.waits", "Old", c.planName(c.State.Term.Plan), "Date", c.EffectiveAt)
	case c.Timing == subscription.Immediately && onTrial && !c.Price.Amount.IsZero():
		note("checkout.keeps_trial", "Date", c.State.Term.End)
	case c.Timing == subscription.Immediately:
		note("checkout.at_once")
	case quote.Replaces != nil && quote.Replaces.Prorated:
		note("checkout.prorated", "Date", c.State.Term.End)
	case quote.Items[0].Period.Start.After(c.State.Now()):
		note("checkout.adds_time", "Date", quote.Items[0].Period.End)
	case quote.Items[0].Period.Start.Before(c.State.Now()):
		note("checkout.pays_due")
	case onTrial:
		note("checkout.ends_trial")
	case c.State.HasOwnPlan() && c.State.Term.Source == subscription.FromPayment && !c.State.Term.Unpaid && c.module().Upgrade == catalog.Restart:
		note("checkout.restarts")
	default:
		note("checkout.starts")
	}
	if c.State.Attempt != "" {
		note("banner.grace.confirming")
	}
	if surplus := c.CreditGranted; surplus.IsPositive() {
		note("checkout.surplus", "Amount", surplus)
	}
	if c.Price.Amount.IsPositive() {
		note("checkout.then", "Price", c.L.Rate(c.Price.Amount, c.Price.Every))
	}
	if !c.NextAt.IsZero() && !c.NextAmount.Equal(c.Price.Amount) {
		note("checkout.next", "Amount", c.NextAmount, "Date", c.NextAt)
	}
	switch {
	case !quote.Amount.IsPositive():
	case c.Hosted || !c.State.HasCard():
		if c.Button = c.T("checkout.continue"); c.State.HasCard() && c.ConsentGateway() != "" {
			note("checkout.keeps_card", "Card", c.Card())
		}
	default:
		c.Button = c.T("checkout.pay", "Amount", quote.Amount)
		note("checkout.card", "Card", c.Card())
	}
}

// rate is what this account would pay for one of a plan's prices: the list price, unless it holds another.
func (r *storeRequest) rate(plan catalog.Plan, price catalog.Price) (money.Money, period.Every) {
	if own, err := r.State.RateOf(plan.Code, price.Code); err == nil {
		return own.Amount, own.Every
	}
	return r.Catalog.Money(price.Amount), price.Every
}

func (r *storeRequest) module() catalog.Module {
	module, _ := r.Catalog.Module(r.State.Module)
	return module
}

// ConsentGateway names the gateway beside the box that asks to save the card; empty if there is no box.
// Only a hosted purchase has a choice of gateways.
func (c checkout) ConsentGateway() string {
	asking := c.ConsentProvider()
	if asking == "" || !c.Quote.Amount.IsPositive() || !c.Hosted && (c.State.HasCard() || asking != c.Catalog.Providers[0]) {
		return ""
	}
	return kit.Heading(string(asking))
}
