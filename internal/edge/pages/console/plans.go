package console

import (
	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/report"
	"github.com/tollgate-billing/tollgate/internal/service/revisions"
)

// latest reads the catalog past the cache, so that an edit starts from what another function has just saved.
func (v *visit) latest() error {
	cat, err := v.Catalogs.Latest(v.Context())
	if cat != nil {
		v.Catalog = cat
	}
	return err
}

// seen is the revision that a form was drawn from.
func (v *visit) seen() (int64, error) {
	number, ok := parseWhole(v.Value("revision"))
	if !ok || number < 1 || number > v.Catalog.Revision() {
		return 0, fault.Invalid("revision", "is not one of the catalog's; open the page again")
	}
	return number, nil
}

// edit is refused unless seen is still the latest revision when it is saved.
func (v *visit) edit(seen int64, apply func(*catalog.Revision) error) revisions.Edit {
	return revisions.Edit{Author: v.Principal.Actor(), IfRevision: &seen, Apply: apply}
}

// overtaken refuses an edit of a revision that is no longer the latest, and says what to do next.
func (v *visit) overtaken(advice string) error {
	return fault.New(fault.Conflict, "%s %s", v.T("catalog.overtaken", "Revision", v.Catalog.Revision(), "Author", v.author()), v.T(advice))
}

func (v *visit) author() string { return v.Actor(subscription.Actor(v.Catalog.Saved.Author)) }

// Provenance says which revision is shown.
func (v *visit) Provenance() string {
	return v.T("catalog.revision", "Revision", v.Catalog.Revision(), "Date", v.Catalog.Saved.SavedAt, "Author", v.author())
}

// Visibility says who can have a plan.
func (v *visit) Visibility(p catalog.Plan) kit.Badge {
	switch {
	case !p.IsActive():
		return kit.Badge{Label: v.T("plan.retired")}
	case !p.IsPublic():
		return kit.Badge{Label: v.T("plan.hidden")}
	case p.ContactSales:
		return kit.Badge{Tone: kit.Info, Label: v.T("plan.sales")}
	default:
		return kit.Badge{Tone: kit.Good, Label: v.T("plan.public")}
	}
}

// Listed words a price of the catalog.
func (v *visit) Listed(p catalog.Price) string {
	if amount := v.Catalog.Money(p.Amount); amount.IsPositive() {
		return v.Rate(amount, p.Every)
	}
	return v.T("price.free")
}

func (v *visit) plans() error {
	if err := v.latest(); err != nil {
		return err
	}
	module, err := v.module()
	if err != nil {
		return err
	}
	stats, err := v.Reports.Stats(v.Context(), module.Code)
	if err != nil {
		return err
	}
	return v.Render("plans", v.T("nav.plans"), struct {
		*visit
		Modules []kit.Link
		New     string
		Plans   []report.PlanStats
		Addons  []catalog.Addon
	}{v, v.moduleTabs(root+"/plans", module.Code), v.inModule(root+"/new-plan", module.Code), stats.Plans, v.Catalog.AddonsOf(module.Code)})
}

func (v *visit) migratePlan() error {
	if err := v.latest(); err != nil {
		return err
	}
	seen, err := v.seen()
	if err != nil {
		return err
	}
	code := catalog.PlanCode(v.PathValue("plan"))
	if seen != v.Catalog.Revision() {
		return v.refuse(v.overtaken("catalog.look_again"), (*visit).plan)
	}
	if _, err := v.Catalogs.Save(v.Context(), v.edit(seen, revisions.Migrate(code))); err != nil {
		return v.refuse(err, (*visit).plan)
	}
	return v.Done(root+"/plans/"+string(code), v.T("done.migrated"))
}
