package billingpage

import (
	"maps"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

type comparison struct {
	*visit
	Periods []kit.Link
	Plans   []planCard
	Groups  []featureGroup
}

type planCard struct {
	catalog.Plan
	Current, Scheduled bool
	Price              catalog.Price
	Amount, Every      string
	// Base is the plan before this one, if this has all that it has; Highlights are then what is more.
	Base       catalog.Text
	Highlights []string
	More       int
	Addons     []string
	Action     kit.Link
	Primary    bool
	Trial      bool
}

type featureGroup struct {
	Title string
	Rows  []featureRow
}

type featureRow struct {
	catalog.Feature
	Values []catalog.Value
}

func (v *visit) plans() error {
	offered := slices.DeleteFunc(v.Catalog.PlansOf(v.State.Module), func(p catalog.Plan) bool { return !p.OnOffer() })
	c := comparison{visit: v, Groups: v.featureGroups(offered)}
	var every period.Every
	every, c.Periods = v.periods(offered)
	suggested := false
	for i, plan := range offered {
		card := v.planCard(plan, every)
		v.highlight(&card, offered[:i])
		card.Primary, suggested = card.Primary && !suggested, suggested || card.Primary
		c.Plans = append(c.Plans, card)
	}
	return v.Render("plans", v.T("nav.plans"), c)
}

// periods returns the billing period whose prices are shown, and the switch to the others.
func (v *visit) periods(plans []catalog.Plan) (period.Every, []kit.Link) {
	var all []period.Every
	for _, plan := range plans {
		for _, price := range plan.Prices {
			if !plan.ContactSales && !v.Catalog.IsFree(plan) && !slices.Contains(all, price.Every) {
				all = append(all, price.Every)
			}
		}
	}
	if len(all) < 2 {
		return period.Every{}, nil
	}
	shown := all[0]
	asked, _ := period.Parse(v.Value("every"))
	for _, preferred := range []period.Every{v.State.Choice().Price.Every, asked} {
		if slices.Contains(all, preferred) {
			shown = preferred
		}
	}
	links := make([]kit.Link, len(all))
	for i, every := range all {
		links[i] = kit.Link{Label: capitalized(v.L.Every(every)), URL: v.To("plans", "every", every.String()), Current: every == shown}
	}
	return shown, links
}

func (v *visit) planCard(plan catalog.Plan, every period.Every) planCard {
	s := v.State
	waiting, _ := s.ScheduledChange()
	card := planCard{Plan: plan, Current: s.HasAccess() && s.Term.Plan == plan.Code}
	card.Scheduled = waiting.Plan == plan.Code && !card.Current
	for _, code := range slices.Sorted(maps.Keys(plan.Includes)) {
		addon, _ := v.Catalog.Addon(code)
		card.Addons = append(card.Addons, v.counted(addon.Name, plan.Includes[code]))
	}
	card.Trial = plan.TrialDays > 0 && s.TrialEndsAt.IsZero() && !s.HasOwnPlan()
	if plan.ContactSales || len(plan.Prices) == 0 {
		card.Action = kit.Link{Label: v.T("plans.contact"), URL: v.Catalog.Brand.SalesURL}
		return card
	}
	card.Price = plan.Prices[max(0, slices.IndexFunc(plan.Prices, func(p catalog.Price) bool { return p.Every == every }))]
	amount := v.Catalog.Money(card.Price.Amount)
	held := card.Current && s.Term.Price.Code == card.Price.Code
	if held && s.Term.Source == subscription.FromPayment {
		amount = s.Term.Price.Amount
	}
	card.Amount, card.Every = v.L.Money(amount), v.L.Every(card.Price.Every)
	card.Action.URL = kit.Path(root+"/plans/"+string(plan.Code), "price", string(card.Price.Code))
	paying := s.HasOwnPlan() && s.Term.Source != subscription.FromTrial
	switch upgrade := s.DirectionTo(subscription.Choice{Plan: plan.Code}) == subscription.Upgrade; {
	case card.Scheduled:
		card.Action = kit.Link{Label: v.T("checkout.from", "Date", waiting.At)}
	case held && (amount.IsZero() || paying && s.AutoRenews() && !s.Term.Unpaid):
		card.Action = kit.Link{Label: v.T("plans.yours")}
	case held && paying:
		card.Action.Label = v.T("action.renew")
	case card.Current && s.HasOwnPlan() && !held:
		card.Action.Label = v.T("plans.switch_period")
	case !paying:
		card.Action.Label, card.Primary = v.T("plans.choose", "Plan", plan.Name), !amount.IsZero() && (upgrade || plan.Code == s.Choice().Plan)
	case upgrade:
		card.Action.Label, card.Primary = v.T("plans.upgrade"), true
	default:
		card.Action.Label = v.T("plans.downgrade")
	}
	return card
}

// highlight lists the first things that a plan gives, limits before flags.
func (v *visit) highlight(card *planCard, lower []catalog.Plan) {
	const most = 6
	features := slices.DeleteFunc(v.Catalog.FeaturesOf(card.Module), func(f catalog.Feature) bool { return !f.IsActive() })
	var base catalog.Plan
	valueOn := func(plan catalog.Plan, f catalog.Feature) catalog.Value {
		if plan.Code == "" {
			return catalog.Nothing(f.Type)
		}
		return entitlement.OfPlan(v.Catalog, plan.Code, f)
	}
	if n := len(lower); n > 0 && !slices.ContainsFunc(features, func(f catalog.Feature) bool { return !valueOn(card.Plan, f).Covers(valueOn(lower[n-1], f)) }) {
		base = lower[n-1]
	}
	var limits, rest []string
	for _, f := range features {
		switch value := valueOn(card.Plan, f); {
		case valueOn(base, f).Covers(value):
		case f.Type == catalog.Flag || f.Type == catalog.List:
			rest = append(rest, v.L.Name(f.Name))
		default:
			limits = append(limits, v.T("named", "Name", f.Name, "Value", v.Allowance(f, value)))
		}
	}
	all := slices.Concat(limits, rest)
	card.Base, card.Highlights, card.More = base.Name, all[:min(len(all), most)], max(0, len(all)-most)
}

// featureGroups groups by category. A category is a code with no translation, so only English shows it.
func (v *visit) featureGroups(plans []catalog.Plan) []featureGroup {
	var groups []featureGroup
	for _, f := range v.Catalog.FeaturesOf(v.State.Module) {
		if !f.IsActive() {
			continue
		}
		row, title := featureRow{Feature: f}, ""
		for _, plan := range plans {
			row.Values = append(row.Values, entitlement.OfPlan(v.Catalog, plan.Code, f))
		}
		if v.L.Lang() == catalog.English {
			title = capitalized(f.Category)
		}
		i := slices.IndexFunc(groups, func(g featureGroup) bool { return g.Title == title })
		if i < 0 {
			i, groups = len(groups), append(groups, featureGroup{Title: title})
		}
		groups[i].Rows = append(groups[i].Rows, row)
	}
	return groups
}

func (v *visit) startTrial() error {
	plan := catalog.PlanCode(v.PathValue("plan"))
	if _, err := v.billing.StartTrial(v.Context(), v.target, v.Call(), plan, catalog.PriceCode(v.Value("price"))); err != nil {
		return v.refuse(err, (*visit).plans)
	}
	return v.Done(v.To(""), v.T("done.trial", "Plan", v.planName(plan)))
}
