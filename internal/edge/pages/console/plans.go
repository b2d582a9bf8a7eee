package console

import (
	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/report"
	"github.com/tollgate-billing/tollgate/internal/service/revisions"
)

// loadLatestCatalog reads the catalog past the cache, so that an edit starts from what another function has just saved.
func (r *adminRequest) loadLatestCatalog() error {
	cat, err := r.Catalogs.Latest(r.Context())
	if cat != nil {
		r.Catalog = cat
	}
	return err
}

// formRevision is the revision that a form was drawn from.
func (r *adminRequest) formRevision() (int64, error) {
	number, ok := parseWhole(r.Value("revision"))
	if !ok || number < 1 || number > r.Catalog.Revision() {
		return 0, fault.Invalid("revision", "is not one of the catalog's; open the page again")
	}
	return number, nil
}

// edit is refused unless seen is still the latest revision when it is saved.
func (r *adminRequest) edit(seen int64, apply func(*catalog.Revision) error) revisions.Edit {
	return revisions.Edit{Author: r.Principal.Actor(), IfRevision: &seen, Apply: apply}
}

// staleRevision refuses an edit of a revision that is no longer the latest, and says what to do next.
func (r *adminRequest) staleRevision(advice string) error {
	return fault.New(fault.Conflict, "%s %s", r.T("catalog.overtaken", "Revision", r.Catalog.Revision(), "Author", r.author()), r.T(advice))
}

func (r *adminRequest) author() string { return r.Actor(subscription.Actor(r.Catalog.Saved.Author)) }

// RevisionNote says which revision is shown.
func (r *adminRequest) RevisionNote() string {
	return r.T("catalog.revision", "Revision", r.Catalog.Revision(), "Date", r.Catalog.Saved.SavedAt, "Author", r.author())
}

// Visibility says who can have a plan.
func (r *adminRequest) Visibility(p catalog.Plan) kit.Badge {
	switch {
	case !p.IsActive():
		return kit.Badge{Label: r.T("plan.retired")}
	case !p.IsPublic():
		return kit.Badge{Label: r.T("plan.hidden")}
	case p.ContactSales:
		return kit.Badge{Tone: kit.Info, Label: r.T("plan.sales")}
	default:
		return kit.Badge{Tone: kit.Good, Label: r.T("plan.public")}
	}
}

// ListPrice words a price of the catalog.
func (r *adminRequest) ListPrice(p catalog.Price) string {
	if amount := r.Catalog.Money(p.Amount); amount.IsPositive() {
		return r.L.Rate(amount, p.Every)
	}
	return r.T("price.free")
}

func (r *adminRequest) plans() error {
	if err := r.loadLatestCatalog(); err != nil {
		return err
	}
	module, err := r.module()
	if err != nil {
		return err
	}
	stats, err := r.Reports.Stats(r.Context(), module.Code)
	if err != nil {
		return err
	}
	return r.Render("plans", r.T("nav.plans"), struct {
		*adminRequest
		Modules []kit.Link
		New     string
		Plans   []report.PlanStats
		Addons  []catalog.Addon
	}{r, r.moduleTabs(root+"/plans", module.Code), r.inModule(root+"/new-plan", module.Code), stats.Plans, r.Catalog.AddonsOf(module.Code)})
}

func (r *adminRequest) migratePlan() error {
	if err := r.loadLatestCatalog(); err != nil {
		return err
	}
	seen, err := r.formRevision()
	if err != nil {
		return err
	}
	code := catalog.PlanCode(r.PathValue("plan"))
	if seen != r.Catalog.Revision() {
		return r.refuse(r.staleRevision("catalog.look_again"), (*adminRequest).plan)
	}
	if _, err := r.Catalogs.Save(r.Context(), r.edit(seen, revisions.Migrate(code))); err != nil {
		return r.refuse(err, (*adminRequest).plan)
	}
	return r.Done(root+"/plans/"+string(code), r.T("done.migrated"))
}
