package view

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/directory"
)

// Revision says who saved a catalog, and when.
type Revision struct {
	Revision int64     `json:"revision"`
	Author   string    `json:"author"`
	SavedAt  time.Time `json:"saved_at"`
}

// RevisionOf presents a revision without its catalog.
func RevisionOf(r catalog.Revision) Revision { return Revision{r.Number, r.Author, r.SavedAt} }

// EditPreview is what saving a catalog would change, and for whom.
type EditPreview struct {
	Revision    int64                `json:"revision" doc:"The one compared with, to send as If-Match; 0 before the first."`
	Differences []catalog.Difference `json:"differences"`
	Affected    []Affected           `json:"affected" doc:"The subscribers whose entitlements would change, by plan."`
	Examined    int                  `json:"examined" doc:"How many subscriptions were looked at."`
	Complete    bool                 `json:"complete" doc:"False if there are more than one request can examine."`
}

// Affected counts the subscribers of one plan whose entitlements would change.
type Affected struct {
	Plan          catalog.PlanCode `json:"plan"`
	Subscriptions int              `json:"subscriptions"`
	Gaining       int              `json:"gaining"`
	Losing        int              `json:"losing"`
	OverLimit     int              `json:"over_limit"`
	Examples      []ident.Account  `json:"examples" doc:"A few accounts, as store/ID or merchant/ID; first those that would be over a limit."`
}

// EditPreviewOf presents a comparison with a revision.
func EditPreviewOf(revision int64, differences []catalog.Difference, impact directory.Impact) EditPreview {
	return EditPreview{revision, orEmpty(differences), Each(impact.Plans, func(p directory.PlanImpact) Affected {
		return Affected{p.Plan, p.Affected, p.Gaining, p.Losing, p.OverLimit, p.Examples}
	}), impact.Examined, impact.Complete}
}

// PlanValues are a plan's limits and flags.
type PlanValues struct {
	Plan      catalog.PlanCode                      `json:"plan"`
	Features  map[catalog.FeatureCode]catalog.Value `json:"features" doc:"The plan's own, as a catalog file writes them."`
	Effective map[catalog.FeatureCode]catalog.Value `json:"effective" doc:"Every feature of the module, with what the plan inherits."`
}

// PlanValuesOf presents a plan's values.
func PlanValuesOf(cat *catalog.Catalog, plan catalog.Plan) PlanValues {
	v := PlanValues{plan.Code, map[catalog.FeatureCode]catalog.Value{}, map[catalog.FeatureCode]catalog.Value{}}
	for _, f := range cat.FeaturesOf(plan.Module) {
		v.Effective[f.Code] = cat.PlanValue(plan.Code, f)
		if own, ok := plan.Features[f.Code]; ok {
			v.Features[f.Code] = own
		}
	}
	return v
}
