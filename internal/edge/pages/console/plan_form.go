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
	*visit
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

func (v *visit) planPage() (p planPage, err error) {
	if err := v.latest(); err != nil {
		return p, err
	}
	p = planPage{visit: v, New: v.PathValue("plan") == ""}
	if p.New {
		module, err := v.module()
		if err != nil {
			return p, err
		}
		p.Module, p.Here, p.Action = module.Code, v.inModule(root+"/new-plan", module.Code), v.inModule(root+"/new-plan/save", module.Code)
		p.Plan, p.Parents = catalog.Plan{Public: new(false)}, []kit.Option{{Label: v.T("plan.extends.none")}}
		if len(v.Catalog.Modules) > 1 {
			p.Plan.Module = module.Code
		}
		for _, plan := range v.Catalog.PlansOf(module.Code) {
			p.Plan.Tier = plan.Tier + 1
			p.Parents = append(p.Parents, kit.Option{Value: string(plan.Code), Label: v.L.Name(plan.Name)})
		}
	} else {
		plan, ok := v.Catalog.Plan(catalog.PlanCode(v.PathValue("plan")))
		if !ok {
			return p, subscription.NoSuchPlan(catalog.PlanCode(v.PathValue("plan")))
		}
		written := v.Catalog.Saved.Document.Plans
		p.Plan, p.Module = written[slices.IndexFunc(written, func(w catalog.Plan) bool { return w.Code == plan.Code })], plan.Module
		p.Here = root + "/plans/" + string(plan.Code)
		p.Action = p.Here + "/save"
	}
	p.Back, p.Grid = v.inModule(root+"/plans", p.Module), v.inModule(root+"/features", p.Module)
	for i, price := range append(slices.Clone(p.Plan.Prices), catalog.Price{Every: period.Month}) {
		p.Prices = append(p.Prices, priceRow{catalog.Nth("prices", i), price})
	}
	for _, unit := range []period.Unit{period.Days, period.Months, period.Years} {
		p.Periods = append(p.Periods, kit.Option{Value: string(unit), Label: v.T("unit." + string(unit))})
	}
	return p, nil
}

func (v *visit) plan() error {
	p, err := v.planPage()
	if err != nil {
		return err
	}
	if p.New {
		return v.Render("plan", v.T("plan.new"), p)
	}
	return v.Render("plan", v.PlanName(p.Plan.Code), p)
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
func (p planPage) typed(e *entry) (plan catalog.Plan, rows []string) {
	plan = p.Plan
	e.require("tier")
	if p.New {
		e.require("code")
		plan.Code, plan.Extends = catalog.PlanCode(p.Value("code")), catalog.PlanCode(p.Value("extends"))
		if _, taken := p.Catalog.Plan(plan.Code); taken {
			e.refuse("code", "wrong.taken")
		}
	}
	plan.Name, plan.Description = p.text("name", plan.Name), p.text("description", plan.Description)
	plan.Tier, plan.TrialDays, plan.ContactSales = e.whole("tier", 0, longestNumber), e.whole("trial_days", 0, longestNumber), e.checked("contact_sales")
	if public := e.checked("public"); public != plan.IsPublic() {
		plan.Public = &public
	}
	if active := !e.checked("retired"); active != plan.IsActive() {
		plan.Active = &active
	}
	plan.Prices = nil
	for _, row := range p.Prices {
		if p.Value(row.Name+".amount") == "" {
			continue
		}
		e.require(row.Name+".code", row.Name+".every")
		every := period.Every{N: e.whole(row.Name+".every", 1, longestNumber), Unit: oneOf(e, row.Name+".unit", period.Days, period.Months, period.Years)}
		plan.Prices = append(plan.Prices, catalog.Price{Code: catalog.PriceCode(p.Value(row.Name + ".code")), Amount: e.amount(row.Name + ".amount"), Every: every})
		rows = append(rows, row.Name)
	}
	return plan, rows
}

func (v *visit) savePlan() error {
	p, err := v.planPage()
	if err != nil {
		return err
	}
	seen, err := v.seen()
	if err != nil {
		return err
	}
	e := v.entry()
	plan, rows := p.typed(e)
	apply, at := revisions.AddPlan(plan), len(v.Catalog.Plans)
	if p.New {
		seen = v.Catalog.Revision() // a new plan overwrites nothing
	} else {
		apply = revisions.EditPlan(plan.Code, func(p *catalog.Plan) error { *p = plan; return nil })
		at = slices.IndexFunc(v.Catalog.Saved.Document.Plans, func(p catalog.Plan) bool { return p.Code == plan.Code })
	}
	if seen != v.Catalog.Revision() {
		return v.refuse(v.overtaken("catalog.reload"), (*visit).plan)
	}
	if err = e.err(); err == nil {
		_, err = v.Catalogs.Save(v.Context(), v.edit(seen, apply))
	}
	if err != nil {
		return v.refuse(relocated(err, planFields(catalog.Nth("plans", at)+".", rows)), (*visit).plan)
	}
	if p.New {
		return v.Done(p.Grid, v.T("done.plan_added"))
	}
	return v.Done(p.Here, v.T("done.plan_saved"))
}

// Overtaken reports whether the form was drawn from an older revision than the latest.
func (p planPage) Overtaken() bool {
	seen, err := p.seen()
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
		return among("code", "name", "name_ar", "description", "description_ar", "tier", "trial_days")(name)
	}
}
