package billingpage

import (
	"net/url"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
)

// purchase is what a checkout page is about. It is all in the page's address.
type purchase struct {
	subscription.Order
	// asIs buys the plan as the rules of payment have it, on a gateway's page, instead of changing plan.
	asIs bool
}

func (v *visit) purchase() purchase {
	query := v.URL.Query()
	p := purchase{asIs: query.Has("renew"), Order: subscription.Order{
		Plan: catalog.PlanCode(v.PathValue("plan")), Price: catalog.PriceCode(query.Get("price")), Coupon: catalog.CouponCode(query.Get("coupon")),
	}}
	if query.Get("when") == string(subscription.NextPeriod) {
		p.When = subscription.NextPeriod
	}
	return p
}

func (p purchase) address() string {
	var renew string
	if p.asIs {
		renew = "1"
	}
	return kit.Path(root+"/plans/"+url.PathEscape(string(p.Plan)), "price", string(p.Price), "when", string(p.When), "coupon", string(p.Coupon), "renew", renew)
}

func (v *visit) preview(p purchase) (billing.Preview, error) {
	if !p.asIs {
		return v.billing.PreviewChange(v.Context(), v.target, p.Order)
	}
	quote, err := v.billing.QuotePlan(v.Context(), v.target, p.Order)
	return billing.Preview{PlanChange: subscription.PlanChange{Choice: quote.Choice, Direction: subscription.SamePlan, Quote: quote}}, err
}

type checkout struct {
	*visit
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

func (v *visit) checkout() error { return v.showCheckout(checkout{}) }

func (v *visit) showCheckout(c checkout) error {
	p := v.purchase()
	if c.Typed != "" {
		p.Coupon = ""
	}
	preview, err := v.preview(p)
	if fault.CodeOf(err) == fault.CouponInvalid && p.Coupon != "" {
		return v.refuse(err, func(v *visit) error { return v.showCheckout(checkout{Typed: p.Coupon}) })
	} else if err != nil {
		return v.refuse(err, (*visit).plans)
	}
	plan, _ := v.Catalog.Plan(p.Plan)
	p.Price = preview.Price.Code
	c.visit, c.Preview, c.Order, c.Action, c.Name = v, preview, p.Order, p.address(), plan.Name
	c.Hosted = preview.Way == subscription.ByPaying && (preview.Direction == subscription.SamePlan || !v.State.HasCard() && preview.Quote.Replaces == nil)
	c.CanTrial = plan.OnOffer() && plan.TrialDays > 0 && v.State.TrialEndsAt.IsZero() && !v.State.HasOwnPlan()
	if !p.asIs {
		c.offerChoices(plan)
	}
	c.compare()
	c.explain()
	return v.Render("checkout", c.title(), c)
}

func (c *checkout) title() string {
	switch paid := c.State.HasOwnPlan() && c.State.Term.Source != subscription.FromTrial; {
	case c.Direction == subscription.SamePlan && !c.State.FirstPaidAt.IsZero():
		return c.T("checkout.renew", "Plan", c.Name)
	case c.Direction == subscription.Upgrade && paid:
		return c.T("usage.upgrade", "Plan", c.Name)
	case c.Direction == subscription.PriceChange && paid:
		return c.T("plans.switch_period")
	case c.Way == subscription.ByPaying:
		return c.T("checkout.subscribe", "Plan", c.Name)
	default:
		return c.T("checkout.switch", "Plan", c.Name)
	}
}

func (c *checkout) offerChoices(plan catalog.Plan) {
	if len(plan.Prices) > 1 && plan.OnOffer() && !plan.ContactSales && !c.Price.Custom {
		for _, price := range plan.Prices {
			amount := c.Catalog.Money(price.Amount)
			if price.Code == c.Price.Code {
				amount = c.Price.Amount
			}
			c.Prices = append(c.Prices, kit.Option{Value: string(price.Code), Label: c.rate(amount, price.Every)})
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
	after := c.State.AfterPlanChange(c.PlanChange)
	for _, f := range c.Catalog.FeaturesOf(c.State.Module) {
		now := c.State.Gate.Value(f)
		then, _ := entitlement.Effective(c.Catalog, after, f)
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
	case c.Way == subscription.ByWaiting:
		c.Button = c.T("checkout.schedule")
		note("checkout.waits", "Old", c.planName(c.State.Term.Plan), "Date", c.EffectiveAt)
	case c.Way == subscription.BySwitching && onTrial && !c.Price.Amount.IsZero():
		note("checkout.keeps_trial", "Date", c.State.Term.End)
	case c.Way == subscription.BySwitching:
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
		note("checkout.restarts", "Old", c.planName(c.State.Term.Plan))
	default:
		note("checkout.starts")
	}
	if surplus := quote.Surplus(); surplus.IsPositive() {
		note("checkout.surplus", "Amount", surplus)
	}
	if c.Price.Amount.IsPositive() {
		note("checkout.then", "Price", c.rate(c.Price.Amount, c.Price.Every))
	}
	switch {
	case !quote.Amount.IsPositive():
	case c.Hosted || !c.State.HasCard():
		c.Button = c.T("checkout.continue")
	default:
		c.Button = c.T("checkout.pay", "Amount", quote.Amount)
		note("checkout.card", "Card", c.Card())
	}
}

func (v *visit) module() catalog.Module {
	module, _ := v.Catalog.Module(v.State.Module)
	return module
}

// reviewOrConfirm acts only on an order that the reader has seen priced; any other is shown first.
func (v *visit) reviewOrConfirm() error {
	shown := v.purchase()
	chosen := shown
	chosen.Price, chosen.When, chosen.Coupon = catalog.PriceCode(v.Value("price")), subscription.When(v.Value("when")), catalog.CouponCode(v.Value("coupon"))
	confirmed := v.PostForm.Has("confirm")
	if confirmed && string(chosen.Coupon) == v.Value("refused_coupon") {
		chosen.Coupon = shown.Coupon
	}
	if !confirmed || chosen != shown {
		return v.Redirect(chosen.address())
	}
	if err := v.Principal.Require(auth.StoreUpgrade); err != nil {
		return err
	}
	if dearer, err := v.dearer(shown); err != nil {
		return v.refuse(err, (*visit).checkout)
	} else if dearer {
		return v.showCheckout(checkout{Repriced: true})
	}
	if v.PostForm.Has("hosted") {
		request, err := v.billing.BuyPlan(v.Context(), v.target, v.Call(), shown.Order, v.paying())
		return v.pay(request, err, (*visit).checkout)
	}
	changed, err := v.billing.ChangePlan(v.Context(), v.target, v.Call(), shown.Order, "")
	switch {
	case err != nil:
		return v.refuse(err, (*visit).checkout)
	case changed.Request != nil:
		return v.pay(*changed.Request, nil, nil)
	case changed.Outcome == billing.Scheduled:
		return v.Done(v.To(""), v.T("done.scheduled"))
	default:
		return v.Done(v.To(""), v.T("done.changed", "Plan", v.planName(shown.Plan)))
	}
}

// dearer reports whether the order now costs more than the page said, as after a new period or price.
// A form that was sent before is let through, since its key answers for it.
func (v *visit) dearer(p purchase) (bool, error) {
	agreed, err := money.Parse(money.Decimal(v.Value("amount")), v.State.Currency)
	if err != nil {
		return false, fault.Invalid("amount", "%v", err)
	}
	preview, refusal := v.preview(p)
	if refusal == nil && !agreed.Less(preview.Quote.Amount) {
		return false, nil
	}
	receipt, err := v.billing.Ledger.Table.CommandReceipt(v.Context(), v.target.Account, v.Call().Key)
	if err != nil || v.State.Now().Before(receipt.ExpiresAt) {
		return false, err
	}
	return refusal == nil, refusal
}

func (v *visit) paying() billing.PaymentOptions {
	return billing.PaymentOptions{Provider: catalog.Provider(v.Value("provider"))}
}

// pay sends the reader to the gateway's page, or to the outcome if there is none to pay on.
func (v *visit) pay(request subscription.Request, err error, page func(*visit) error) error {
	switch {
	case err != nil:
		return v.refuse(err, page)
	case request.Status == subscription.RequestPending && request.URL != "":
		return v.Leave(request.URL)
	default:
		return v.Redirect(returnPath(request.ID))
	}
}
