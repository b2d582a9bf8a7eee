package console

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/format/locale"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/revisions"
)

// longestNumber only keeps a typed number inside an int. The catalog's own rules give the real bounds.
const longestNumber = 1_000_000_000

// planPage is the form of a plan, new or not.
type planPage struct {
	*adminRequest
	// Plan is as its author wrote it, so that saving spells out no default.
	Plan             catalog.Plan
	New              bool
	Module           catalog.ModuleCode
	Here, Action     string
	Back, Grid       string
	Prices           []priceRow
	Parents, Periods []kit.Option
}

// priceRow is a price's fields, whose names begin with Name. The last row is blank.
type priceRow struct {
	Name string
	catalog.Price
}

func (r *adminRequest) planPage() (p planPage, err error) {
	if err := r.loadLatestCatalog(); err != nil {
		return p, err
	}
	p = planPage{adminRequest: r, New: r.PathValue("plan") == ""}
	if p.New {
		module, err := r.module()
		if err != nil {
			return p, err
		}
		p.Module, p.Here, p.Action = module.Code, r.inModule(root+"/new-plan", module.Code), r.inModule(root+"/new-plan/save", module.Code)
		p.Plan, p.Parents = catalog.Plan{Public: new(false)}, []kit.Option{{Label: r.T("plan.extends.none")}}
		if len(r.Catalog.Modules) > 1 {
			p.Plan.Module = module.Code
		}
		for _, plan := range r.Catalog.PlansOf(module.Code) {
			p.Plan.Tier = plan.Tier + 1
			p.Parents = append(p.Parents, kit.Option{Value: string(plan.Code), Label: r.L.Name(plan.Name)})
		}
	} else {
		plan, ok := r.Catalog.Plan(catalog.PlanCode(r.PathValue("plan")))
		if !ok {
			return p, subscription.NoSuchPlan(catalog.PlanCode(r.PathValue("plan")))
		}
		written := r.Catalog.Saved.Document.Plans
		p.Plan, p.Module = written[slices.IndexFunc(written, func(w catalog.Plan) bool { return w.Code == plan.Code })], plan.Module
		p.Here = root + "/plans/" + string(plan.Code)
		p.Action = p.Here + "/save"
	}
	p.Back, p.Grid = r.inModule(root+"/plans", p.Module), r.inModule(root+"/features", p.Module)
	for i, price := range append(slices.Clone(p.Plan.Prices), catalog.Price{Every: period.Month}) {
		p.Prices = append(p.Prices, priceRow{catalog.Nth("prices", i), price})
	}
	for _, unit := range []period.Unit{period.Days, period.Months, period.Years} {
		p.Periods = append(p.Periods, kit.Option{Value: string(unit), Label: r.T("unit." + string(unit))})
	}
	return p, nil
}

func (r *adminRequest) plan() error {
	p, err := r.planPage()
	if err != nil {
		return err
	}
	if p.New {
		return r.Render("plan", r.T("plan.new"), p)
	}
	return r.Render("plan", r.PlanName(p.Plan.Code), p)
}

// English is a text as its first field holds it.
func (p planPage) English(t catalog.Text) string { return cmp.Or(t[""], t[catalog.English]) }

// Arabic is a text as its second field holds it.
func (p planPage) Arabic(t catalog.Text) string { return t[locale.Arabic] }

// text reads the two fields of a text, and keeps its other languages.
func (p planPage) text(name string, was catalog.Text) catalog.Text {
	english, arabic := p.Value(name), p.Value(name+"_ar")
	if english == strings.TrimSpace(p.English(was)) && arabic == strings.TrimSpace(p.Arabic(was)) {
		return was
	}
	text := catalog.Text{}
	maps.Copy(text, was)
	text[""], text[catalog.English], text[locale.Arabic] = "", english, arabic
	maps.DeleteFunc(text, func(_ catalog.Language, s string) bool { return s == "" })
	if len(text) == 1 && english != "" {
		return catalog.Plain(english)
	}
	return text
}

// typed returns the plan as the form has it, and the row that each of its prices came from.
func (p planPage) typed(in *formInput) (plan catalog.Plan, rows []string) {
	plan = p.Plan
	in.require("tier")
	if p.New {
		in.require("code")
		plan.Code, plan.Extends = catalog.PlanCode(p.Value("code")), catalog.PlanCode(p.Value("extends"))
		if _, taken := p.Catalog.Plan(plan.Code); taken {
			in.refuse("code", "wrong.taken")
		}
	}
	plan.Name, plan.Description = p.text("name", plan.Name), p.text("description", plan.Description)
	plan.Tier, plan.TrialDays, plan.ContactSales = in.whole("tier", 0, longestNumber), in.whole("trial_days", 0, longestNumber), in.checked("contact_sales")
	if public := in.checked("public"); public != plan.IsPublic() {
		plan.Public = &public
	}
	if active := !in.checked("retired"); active != plan.IsActive() {
		plan.Active = &active
	}
	plan.Prices = nil
	for _, row := range p.Prices {
		if p.Value(row.Name+".amount") == "" {
			continue
		}
		in.require(row.Name+".code", row.Name+".every")
		every := period.Every{N: in.whole(row.Name+".every", 1, longestNumber), Unit: oneOf(in, row.Name+".unit", period.Days, period.Months, period.Years)}
		plan.Prices = append(plan.Prices, catalog.Price{Code: catalog.PriceCode(p.Value(row.Name + ".code")), Amount: in.amount(row.Name + ".amount"), Every: every})
		rows = append(rows, row.Name)
	}
	return plan, rows
}

func (r *adminRequest) savePlan() error {
	p, err := r.planPage()
	if err != nil {
		return err
	}
	seen, err := r.formRevision()
	if err != nil {
		return err
	}
	in := r.input()
	plan, rows := p.typed(in)
	apply, at := revisions.AddPlan(plan), len(r.Catalog.Plans)
	if p.New {
		seen = r.Catalog.Revision() // a new plan overwrites nothing
	} else {
		apply = revisions.EditPlan(plan.Code, func(p *catalog.Plan) error { *p = plan; return nil })
		at = slices.IndexFunc(r.Catalog.Saved.Document.Plans, func(p catalog.Plan) bool { return p.Code == plan.Code })
	}
	if seen != r.Catalog.Revision() {
		return r.refuse(r.staleRevision("catalog.reload"), (*adminRequest).plan)
	}
	if err = in.err(); err == nil {
		_, err = r.Catalogs.Save(r.Context(), r.edit(seen, apply))
	}
	if err != nil {
		return r.refuse(mapFaults(err, planFields(catalog.Nth("plans", at)+".", rows)), (*adminRequest).plan)
	}
	if p.New {
		return r.Done(p.Grid, r.T("done.plan_added"))
	}
	return r.Done(p.Here, r.T("done.plan_saved"))
}

// IsStale reports whether the form was drawn from an older revision than the latest.
func (p planPage) IsStale() bool {
	seen, err := p.formRevision()
	return !p.New && err == nil && seen != p.Catalog.Revision()
}

// planFields finds the field of a location in the catalog, of which the plan is at prefix.
func planFields(prefix string, rows []string) func(string) string {
	return func(location string) string {
		name, own := strings.CutPrefix(location, prefix)
		if !own {
			return ""
		}
		for i, row := range rows {
			if field, ok := strings.CutPrefix(name, catalog.Nth("prices", i)+"."); ok {
				return row + "." + field
			}
		}
		name = strings.NewReplacer(".ar", "_ar", ".en", "").Replace(name)
		return fieldsNamed("code", "name", "name_ar", "description", "description_ar", "tier", "trial_days")(name)
	}
}
