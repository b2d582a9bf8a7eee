package console

import (
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
)

func choiceValue(plan catalog.PlanCode, price catalog.PriceCode) string {
	return string(plan) + "/" + string(price)
}

// Choices are every plan of the module at each of its prices, hidden and retired ones too.
func (c *accountCard) Choices() (options []kit.Option) {
	for _, plan := range c.Catalog.PlansOf(c.State.Module) {
		label := c.L.Name(plan.Name)
		if !plan.OnOffer() {
			label += " (" + c.Visibility(plan).Label + ")"
		}
		if len(plan.Prices) == 0 {
			options = append(options, kit.Option{Value: choiceValue(plan.Code, ""), Label: label + " · " + c.T("price.none")})
		}
		for _, price := range plan.Prices {
			options = append(options, kit.Option{Value: choiceValue(plan.Code, price.Code), Label: label + " · " + c.ListPrice(price)})
		}
	}
	return options
}

// LikelyChoice is the next plan up, at the period that the account has, or else its own.
func (c *accountCard) LikelyChoice() string {
	own, plans := c.State.Choice(), c.Catalog.PlansOf(c.State.Module)
	for _, plan := range plans[slices.IndexFunc(plans, func(p catalog.Plan) bool { return p.Code == own.Plan })+1:] {
		if plan.OnOffer() && len(plan.Prices) > 0 {
			i := slices.IndexFunc(plan.Prices, func(p catalog.Price) bool { return p.Every == own.Price.Every })
			return choiceValue(plan.Code, plan.Prices[max(i, 0)].Code)
		}
	}
	return choiceValue(own.Plan, own.Price.Code)
}

// HasTimeLeft reports whether there is a period whose end a change could wait for.
func (c *accountCard) HasTimeLeft() bool {
	return c.State.HasOwnPlan() && !c.State.Term.Unpaid && c.State.Term.Source != subscription.FromFreePlan
}

// Times are when a change can take effect.
func (c *accountCard) Times() []kit.Option {
	times := []kit.Option{{Value: string(subscription.Now), Label: c.T("change.now")}}
	if c.HasTimeLeft() {
		times = append(times, kit.Option{Value: string(subscription.NextPeriod), Label: c.T("change.later"), Hint: c.L.Date(c.State.Standing().Access.Until)})
	}
	return times
}

func (in *formInput) order() subscription.Order {
	in.require("plan")
	plan, price, _ := strings.Cut(in.r.Value("plan"), "/")
	return subscription.Order{ByAdmin: true, Plan: catalog.PlanCode(plan), Price: catalog.PriceCode(price), CustomAmount: in.amount("custom_amount")}
}

// review is a change of plan as it would be made now.
type review struct {
	billing.Preview
	Gained, Lost differences
	Notes        []string
	Warnings     []string
	// Button says what confirming does.
	Button string
}

// difference is a feature's value before and after.
type difference struct{ Name, From, To string }

// differences are the values that change, and the names of the flags that do.
type differences struct {
	Values []difference
	Flags  string
	Count  int
}

func (c *accountCard) differences(codes []catalog.FeatureCode, next subscription.Subscription) differences {
	var flags []string
	all := differences{Count: len(codes)}
	for _, code := range codes {
		f, _ := c.Catalog.Feature(code)
		if value, _ := next.Effective(c.Catalog, f); f.Type == catalog.Flag {
			flags = append(flags, c.L.Name(f.Name))
		} else {
			all.Values = append(all.Values, difference{c.L.Name(f.Name), c.Allowance(f, c.State.Gate.Value(f)), c.Allowance(f, value)})
		}
	}
	all.Flags = strings.Join(flags, c.T("list.separator")+" ")
	return all
}

// changePlan previews a change, and makes it when that preview is confirmed and costs no more than it showed.
func (c *accountCard) changePlan() error {
	in := c.input()
	order, call := in.order(), in.callWithNotify()
	order.When, order.Waive = oneOf(in, "when", subscription.Now, subscription.NextPeriod), in.checked("waive")
	if err := in.err(); err != nil {
		return c.finish(err, "", "")
	}
	step := c.Value("step")
	if step == "edit" {
		return c.summary()
	}
	// A confirmation that is sent again must get its first answer, not a preview of the plan it has bought.
	receipt, err := c.Billing.Ledger.Table.CommandReceipt(c.Context(), c.target.Account, call.Key)
	if err != nil {
		return err
	}
	if step != "confirm" || receipt.Version == 0 {
		r, err := c.review(order, call.Quiet)
		if err != nil {
			return c.finish(mapFaults(err, fieldsNamed("custom_amount")), "", "")
		}
		shown, err := money.Parse(money.Decimal(c.Value("shown_amount")), c.Catalog.Currency)
		if step != "confirm" {
			return c.summaryWith(r)
		} else if err != nil || shown.Less(r.Quote.Amount) {
			r.Warnings = slices.Insert(r.Warnings, 0, c.T("change.repriced"))
			return c.summaryWith(r)
		}
	}
	changed, err := c.Billing.ChangePlan(c.Context(), c.target, call, order, billing.PaymentOptions{})
	if err != nil {
		return c.finish(err, "", "")
	}
	flash := c.T("changed."+string(changed.Outcome), "Plan", c.PlanName(order.Plan))
	if changed.Outcome == billing.Applied || changed.Outcome == billing.Scheduled {
		return c.finish(nil, "", flash)
	}
	return c.Done(root+"/requests/"+string(changed.Request.ID), flash)
}

func (c *accountCard) review(order subscription.Order, quiet bool) (*review, error) {
	preview, err := c.Billing.PreviewChange(c.Context(), c.target, order)
	if err != nil {
		return nil, err
	}
	if preview.Direction == subscription.SamePlan && c.HasTimeLeft() {
		return nil, &fault.Error{Code: fault.AlreadySubscribed}
	}
	next := preview.After
	r := &review{Preview: preview, Gained: c.differences(preview.Gains, next), Lost: c.differences(preview.Loses, next), Button: c.T("change.confirm")}
	for _, code := range preview.OverLimit {
		f, _ := c.Catalog.Feature(code)
		value, _ := next.Effective(c.Catalog, f)
		r.Warnings = append(r.Warnings, c.T("change.over", "Name", f.Name, "Used", c.State.Gate.Meters[code].Used, "Limit", value.Limit()))
	}
	if len(r.Warnings) > 0 {
		r.Warnings = append(r.Warnings, c.T("impact.kept"))
	}
	r.Warnings = append(r.Warnings, c.Losses(preview.Forfeits, preview.HeldDown)...)
	switch due := preview.Quote.Amount; {
	case preview.Timing == subscription.AtPeriodEnd:
		r.Notes, r.Button = append(r.Notes, c.T("change.waits", "Date", preview.EffectiveAt)), c.T("change.schedule")
	case !due.IsPositive():
		r.Notes = append(r.Notes, c.T("change.at_once"))
	case c.State.HasCard():
		r.Notes, r.Button = append(r.Notes, c.T("change.by_card")), c.T("change.charge", "Amount", due)
	default:
		r.Notes, r.Button = append(r.Notes, c.T("change.by_link")), c.T("change.link")
	}
	if surplus := preview.CreditGranted; surplus.IsPositive() {
		r.Notes = append(r.Notes, c.T("change.surplus", "Amount", surplus))
	}
	if quiet {
		r.Notes = append(r.Notes, c.T("change.quiet"))
	}
	return r, nil
}
