package revisions

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// Replace swaps the whole document.
func Replace(d catalog.Document) func(*catalog.Revision) error {
	return func(r *catalog.Revision) error {
		r.Document = d
		return nil
	}
}

// AddPlan appends a plan whose code is new.
func AddPlan(plan catalog.Plan) func(*catalog.Revision) error {
	return func(r *catalog.Revision) error {
		if slices.ContainsFunc(r.Document.Plans, func(p catalog.Plan) bool { return p.Code == plan.Code }) {
			return fault.New(fault.Conflict, "The plan %q exists, perhaps retired; update it instead.", plan.Code)
		}
		r.Document.Plans = append(r.Document.Plans, plan)
		return nil
	}
}

// EditPlan changes one plan, as its author wrote it.
func EditPlan(code catalog.PlanCode, edit func(*catalog.Plan) error) func(*catalog.Revision) error {
	return func(r *catalog.Revision) error {
		i := slices.IndexFunc(r.Document.Plans, func(p catalog.Plan) bool { return p.Code == code })
		if i < 0 {
			return subscription.NoSuchPlan(code)
		}
		plan := &r.Document.Plans[i]
		if err := edit(plan); err != nil || plan.Code == code {
			return err
		}
		return fault.Invalid("code", "a plan's code never changes; create another plan and retire this one")
	}
}

// SetPlanFeatures merges values into a plan's own, or with replace puts them in their place.
func SetPlanFeatures(code catalog.PlanCode, values map[catalog.FeatureCode]catalog.Value, replace bool) func(*catalog.Revision) error {
	return EditPlan(code, func(plan *catalog.Plan) error {
		next := map[catalog.FeatureCode]catalog.Value{}
		if !replace {
			maps.Copy(next, plan.Features)
		}
		maps.Copy(next, values)
		plan.Features = next
		return nil
	})
}

// RetirePlan takes a plan off sale. Its subscribers keep it.
func RetirePlan(code catalog.PlanCode) func(*catalog.Revision) error {
	return EditPlan(code, func(plan *catalog.Plan) error {
		plan.Active = new(false)
		return nil
	})
}

// maxMigrationBytes is what the largest catalog leaves of the one table item that holds a revision.
const maxMigrationBytes = 200_000

// Migrate moves a plan's subscribers to its present prices, each from their next unpaid period.
func Migrate(code catalog.PlanCode) func(*catalog.Revision) error {
	return func(r *catalog.Revision) error {
		return EditPlan(code, func(plan *catalog.Plan) error {
			if len(plan.Prices) == 0 {
				return fault.New(fault.PriceNotConfigured, "The plan %q has no price to migrate to.", code)
			}
			if r.Migrations == nil {
				r.Migrations = map[catalog.PlanCode]catalog.Migration{}
			}
			r.Migrations[code] = catalog.Migration{Revision: r.Number, Prices: plan.Prices}
			if stored, err := json.Marshal(r.Migrations); err != nil || len(stored) > maxMigrationBytes {
				return fault.New(fault.Conflict, "The prices of all migrated plans may take %d bytes together; migrate this plan with fewer prices.", maxMigrationBytes)
			}
			return nil
		})(r)
	}
}

// EditFeature changes one feature.
func EditFeature(code catalog.FeatureCode, edit func(*catalog.Feature)) func(*catalog.Revision) error {
	return func(r *catalog.Revision) error {
		i := slices.IndexFunc(r.Document.Features, func(f catalog.Feature) bool { return f.Code == code })
		if i < 0 {
			return fault.New(fault.NotFound, "There is no feature %q.", code)
		}
		edit(&r.Document.Features[i])
		return nil
	}
}
