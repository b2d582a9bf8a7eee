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
	*storeRequest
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

func (r *storeRequest) plans() error {
	offered := slices.DeleteFunc(r.Catalog.PlansOf(r.State.Module), func(p catalog.Plan) bool { return !p.OnOffer() })
	c := comparison{storeRequest: r, Groups: r.featureGroups(offered)}
	var every period.Every
	every, c.Periods = r.periods(offered)
	suggested := false
	for i, plan := range offered {
		card := r.planCard(plan, every)
		r.highlight(&card, offered[:i])
		card.Primary, suggested = card.Primary && !suggested, suggested || card.Primary
		c.Plans = append(c.Plans, card)
	}
	return r.Render("plans", r.T("nav.plans"), c)
}

// periods returns the billing period whose prices are shown, and the switch to the others.
func (r *storeRequest) periods(plans []catalog.Plan) (period.Every, []kit.Link) {
	var all []period.Every
	for _, plan := range plans {
		for _, price := range plan.Prices {
			if !plan.ContactSales && !r.Catalog.IsFree(plan) && !slices.Contains(all, price.Every) {
				all = append(all, price.Every)
			}
		}
	}
	if len(all) < 2 {
		return period.Every{}, nil
	}
	shown := all[0]
	asked, _ := period.Parse(r.Value("every"))
	for _, preferred := range []period.Every{r.State.Choice().Price.Every, asked} {
		if slices.Contains(all, preferred) {
			shown = preferred
		}
	}
	links := make([]kit.Link, len(all))
	for i, every := range all {
		links[i] = kit.Link{Label: kit.Heading(r.L.Every(every)), URL: r.To("plans", "every", every.String()), Current: every == shown}
	}
	return shown, links
}

func (r *storeRequest) planCard(plan catalog.Plan, every period.Every) planCard {
	s := r.State
	change, _ := s.ScheduledChange()
	card := planCard{Plan: plan, Current: s.HasAccess() && s.Term.Plan == plan.Code}
	card.Scheduled = change.Plan == plan.Code && !card.Current
	for _, code := range slices.Sorted(maps.Keys(plan.Includes)) {
		addon, _ := r.Catalog.Addon(code)
		card.Addons = append(card.Addons, r.nameWithQuantity(addon.Name, plan.Includes[code]))
	}
	card.Trial = plan.TrialDays > 0 && s.TrialEndsAt.IsZero() && !s.HasOwnPlan()
	if plan.ContactSales || len(plan.Prices) == 0 {
		card.Action = kit.Link{Label: r.T("plans.contact"), URL: r.Catalog.Brand.SalesURL}
		return card
	}
	card.Price = plan.Prices[max(0, slices.IndexFunc(plan.Prices, func(p catalog.Price) bool { return p.Every == every }))]
	amount, every := r.rate(plan, card.Price)
	held := card.Current && s.Term.Price.Code == card.Price.Code
	card.Amount, card.Every = r.L.Money(amount), r.L.Every(every)
	card.Action.URL = kit.Path(root+"/plans/"+string(plan.Code), "price", string(card.Price.Code))
	paying := s.HasOwnPlan() && s.Term.Source != subscription.FromTrial
	switch upgrade := s.DirectionTo(subscription.Choice{Plan: plan.Code}) == subscription.Upgrade; {
	case card.Scheduled:
		card.Action = kit.Link{Label: r.T("checkout.from", "Date", change.At)}
	case held && (amount.IsZero() || paying && s.AutoRenews() && !s.Term.Unpaid):
		card.Action = kit.Link{Label: r.T("plans.yours")}
	case held && paying:
		card.Action.Label = r.T("action.renew")
	case card.Current && s.HasOwnPlan() && !held:
		card.Action.Label = r.T("plans.switch_period")
	case !paying:
		card.Action.Label, card.Primary = r.T("plans.choose", "Plan", plan.Name), !amount.IsZero() && (upgrade || plan.Code == s.Choice().Plan)
	case upgrade:
		card.Action.Label, card.Primary = r.T("plans.upgrade"), true
	default:
		card.Action.Label = r.T("plans.downgrade")
	}
	return card
}

// highlight lists the first things that a plan gives, limits before flags.
func (r *storeRequest) highlight(card *planCard, lower []catalog.Plan) {
	const most = 6
	features := slices.DeleteFunc(r.Catalog.FeaturesOf(card.Module), func(f catalog.Feature) bool { return !f.IsActive() })
	var base catalog.Plan
	valueOn := func(plan catalog.Plan, f catalog.Feature) catalog.Value {
		if plan.Code == "" {
			return catalog.Nothing(f.Type)
		}
		return entitlement.OfPlan(r.Catalog, plan.Code, f)
	}
	if n := len(lower); n > 0 && !slices.ContainsFunc(features, func(f catalog.Feature) bool { return !valueOn(card.Plan, f).Covers(valueOn(lower[n-1], f)) }) {
		base = lower[n-1]
	}
	var limits, rest []string
	for _, f := range features {
		switch value := valueOn(card.Plan, f); {
		case valueOn(base, f).Covers(value):
		case f.Type == catalog.Flag || f.Type == catalog.List:
			rest = append(rest, r.L.Name(f.Name))
		default:
			limits = append(limits, r.T("named", "Name", f.Name, "Value", r.Allowance(f, value)))
		}
	}
	all := slices.Concat(limits, rest)
	card.Base, card.Highlights, card.More = base.Name, all[:min(len(all), most)], max(0, len(all)-most)
}

// featureGroups groups by category. A category is a code with no translation, so only English shows it.
func (r *storeRequest) featureGroups(plans []catalog.Plan) []featureGroup {
	var groups []featureGroup
	for _, f := range r.Catalog.FeaturesOf(r.State.Module) {
		if !f.IsActive() {
			continue
		}
		row, title := featureRow{Feature: f}, ""
		for _, plan := range plans {
			row.Values = append(row.Values, entitlement.OfPlan(r.Catalog, plan.Code, f))
		}
		if r.L.Lang() == catalog.English {
			title = kit.Heading(f.Category)
		}
		i := slices.IndexFunc(groups, func(g featureGroup) bool { return g.Title == title })
		if i < 0 {
			i, groups = len(groups), append(groups, featureGroup{Title: title})
		}
		groups[i].Rows = append(groups[i].Rows, row)
	}
	return groups
}

func (r *storeRequest) startTrial() error {
	plan := catalog.PlanCode(r.PathValue("plan"))
	if _, err := r.billing.StartTrial(r.Context(), r.target, r.Call(), plan, catalog.PriceCode(r.Value("price"))); err != nil {
		return r.refuse(err, (*storeRequest).plans)
	}
	return r.Done(r.To(""), r.T("done.trial", "Plan", r.planName(plan)))
}
