package subscriberfile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// planNames are what a row calls its plan, the most exact first: Stripe gives a price's id, and then its product.
func (r rowReader) planNames() []string {
	return slices.DeleteFunc([]string{r.values[plan], r.values[productID], r.values[product]}, func(text string) bool { return text == "" })
}

// ignoredPlan reports whether Options.IgnorePlans names the row's plan, and counts the row if so.
func (r rowReader) ignoredPlan() bool {
	for _, text := range r.planNames() {
		if ignored, ok := match(text, r.options.IgnorePlans); ok {
			r.ignoredRows[ignored]++
			return true
		}
	}
	return false
}

// plan goes by Options.Plans, or else by code, or else by a name that only one plan has. The price is one that Options.Plans gives.
func (r rowReader) plan() (_ catalog.Plan, price string) {
	var modules []catalog.ModuleCode
	for _, m := range r.catalog.Modules {
		modules = append(modules, m.Code)
	}
	in, names := oneOf(r, module, modules), r.planNames()
	for _, text := range names {
		if key, ok := match(text, r.mappedPlans); ok {
			text, price, _ = strings.Cut(r.options.Plans[key], "/")
			names = []string{text}
			break
		}
	}
	for _, text := range names {
		if p, ok := r.planNamed(text, in); ok {
			if in != "" && in != p.Module {
				r.refuse(module, "the plan %q belongs to the module %q, not %q", p.Code, p.Module, in)
			}
			return p, price
		}
	}
	if len(names) > 0 {
		r.refuseUnknownPlan(names[len(names)-1])
	}
	return catalog.Plan{}, ""
}

// refuseUnknownPlan asks once about each name.
func (r rowReader) refuseUnknownPlan(text string) {
	if r.unknownPlans[text] {
		r.refuse(plan, "%v", errAsked)
		return
	}
	r.unknownPlans[text] = true
	r.refuse(plan, "there is no plan %.70q.%s Give --map-plan %.80q, or --ignore-plan %.70[1]q to leave its rows out.",
		text, catalog.Suggest(catalog.PlanCode(text), r.planCodes()), text+"=PLAN")
}

func (r *reader) planCodes() (codes []catalog.PlanCode) {
	for _, p := range r.catalog.Plans {
		codes = append(codes, p.Code)
	}
	return codes
}

func (r *reader) planNamed(text string, in catalog.ModuleCode) (catalog.Plan, bool) {
	if code, ok := match(text, r.planCodes()); ok {
		return r.catalog.Plan(code)
	}
	named := slices.DeleteFunc(slices.Clone(r.catalog.Plans), func(p catalog.Plan) bool {
		return !strings.EqualFold(p.Name.In(catalog.English), text) || in != "" && in != p.Module
	})
	if len(named) != 1 {
		return catalog.Plan{}, false
	}
	return r.catalog.Plan(named[0].Code)
}

// checkPlanMap refuses a name that is mapped to no plan of the catalog.
func (r *reader) checkPlanMap() {
	r.mappedPlans = slices.Sorted(maps.Keys(r.options.Plans))
	for _, key := range r.mappedPlans {
		code, _, _ := strings.Cut(r.options.Plans[key], "/")
		if _, ok := r.planNamed(code, ""); !ok {
			r.refuse(r.line, "", "--map-plan: there is no plan %.70q.%s", code,
				cmp.Or(catalog.Suggest(catalog.PlanCode(code), r.planCodes()), fmt.Sprintf(" The plans are %v.", r.planCodes())))
		}
	}
}
