package view

import (
	"maps"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// Module is a product that is sold by itself.
type Module struct {
	Code        catalog.ModuleCode `json:"code"`
	Name        string             `json:"name"`
	Description *string            `json:"description"`
}

// ModuleOf presents a module.
func ModuleOf(m catalog.Module, language catalog.Language) Module {
	return Module{m.Code, m.Name.In(language), OrNull(m.Description.In(language))}
}

// Plan is a plan as stores see it.
type Plan struct {
	PlanName
	Module       catalog.ModuleCode          `json:"module"`
	Description  *string                     `json:"description"`
	Prices       []Price                     `json:"prices" doc:"The first is the default. Empty with contact_sales."`
	Features     []PlanFeature               `json:"features" doc:"Every feature of the module, with what the plan inherits and includes."`
	Includes     map[catalog.AddonCode]int64 `json:"includes"`
	TrialDays    int                         `json:"trial_days"`
	ContactSales bool                        `json:"contact_sales"`
}

// PlansOf presents the plans that are on offer in a module, or with no module in all, lowest tier first.
func PlansOf(cat *catalog.Catalog, module catalog.ModuleCode, language catalog.Language) []Plan {
	plans := []Plan{}
	for _, m := range cat.Modules {
		for _, p := range cat.PlansOf(m.Code) {
			if p.OnOffer() && (module == "" || module == m.Code) {
				plans = append(plans, planOf(cat, p, language))
			}
		}
	}
	return plans
}

func planOf(cat *catalog.Catalog, p catalog.Plan, language catalog.Language) Plan {
	v := Plan{
		PlanName: PlanName{p.Code, p.Name.In(language), p.Tier}, Module: p.Module, Description: OrNull(p.Description.In(language)),
		Features: Each(cat.FeaturesOf(p.Module), func(f catalog.Feature) PlanFeature {
			return planFeatureOf(f, entitlement.OfPlan(cat, p.Code, f), language)
		}),
		Prices: []Price{}, Includes: map[catalog.AddonCode]int64{}, TrialDays: p.TrialDays, ContactSales: p.ContactSales,
	}
	maps.Copy(v.Includes, p.Includes)
	if !p.ContactSales {
		v.Prices = Each(p.Prices, func(price catalog.Price) Price {
			return Price{price.Code, cat.Money(price.Amount).Decimal(), cat.Currency, price.Every}
		})
	}
	return v
}

// Relation says how a plan stands to an account's own.
type Relation string

// PlanChoice is a plan, marked for one account.
type PlanChoice struct {
	Plan
	Relation Relation `json:"relation" enum:"current,upgrade,downgrade"`
}

// PlanChoicesOf presents the plans on offer in a subscription's module.
func PlanChoicesOf(s *ledger.State, language catalog.Language) []PlanChoice {
	return Each(PlansOf(s.Catalog(), s.Module, language), func(p Plan) PlanChoice {
		direction := s.DirectionTo(subscription.Choice{Plan: p.Code})
		if direction == subscription.Upgrade || direction == subscription.Downgrade {
			return PlanChoice{p, Relation(direction)}
		}
		return PlanChoice{p, "current"}
	})
}
