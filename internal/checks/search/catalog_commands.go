package search

import (
	"slices"
	"strconv"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/service/revisions"
)

// reprice sets the amount of a plan's first price.
func reprice(s *stack, c command) error {
	return s.save(revisions.EditPlan(catalog.PlanCode(c.subject), func(p *catalog.Plan) error {
		p.Prices = slices.Clone(p.Prices)
		p.Prices[0].Amount = c.amount
		return nil
	}))
}

func migrate(s *stack, c command) error {
	return s.save(revisions.Migrate(catalog.PlanCode(c.subject)))
}

func retire(s *stack, c command) error {
	return s.save(revisions.RetirePlan(catalog.PlanCode(c.subject)))
}

// setGrace takes a number of days.
func setGrace(s *stack, c command) error {
	return s.save(func(r *catalog.Revision) (err error) {
		r.Document.Modules[0].GraceDays, err = strconv.Atoi(c.subject)
		return err
	})
}

// setTaxRate takes a percentage.
func setTaxRate(s *stack, c command) error {
	return s.save(func(r *catalog.Revision) error {
		r.Document.Tax.Percent = money.Decimal(c.subject)
		return nil
	})
}

func switchOff(s *stack, c command) error {
	return s.save(revisions.EditFeature(catalog.FeatureCode(c.subject), func(f *catalog.Feature) { f.Active = new(false) }))
}

// resetMonthly gives a quota a window of a month.
func resetMonthly(s *stack, c command) error {
	return s.save(revisions.EditFeature(catalog.FeatureCode(c.subject), func(f *catalog.Feature) { f.Resets = catalog.EachMonth }))
}
