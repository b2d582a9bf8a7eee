package adminapi

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/service/revisions"
)

func (p OfPlan) valuesIn(cat *catalog.Catalog, err error) (view.PlanValues, error) {
	plan, err := p.in(cat, err)
	if err != nil {
		return view.PlanValues{}, err
	}
	return view.PlanValuesOf(cat, plan), nil
}

func (a API) planValues(ctx context.Context, _ api.Caller, in *OfPlan) (view.PlanValues, error) {
	return in.valuesIn(a.latest(ctx))
}

// featureValues takes all that a GET gives.
type featureValues struct {
	Features  api.Values       `json:"features"`
	Plan      catalog.PlanCode `json:"plan,omitempty" readOnly:"true" doc:"It can be sent back as it was read."`
	Effective api.Values       `json:"effective,omitempty" readOnly:"true" doc:"It can be sent back as it was read."`
}

// unchanged refuses an edit to what is only shown. An effective value may also follow its edit in features.
func (v featureValues) unchanged(held view.PlanValues, values map[catalog.FeatureCode]catalog.Value) error {
	if v.Plan != "" && v.Plan != held.Plan {
		return fault.Invalid("plan", "is not the plan in the path, %q; leave it out", held.Plan)
	}
	for _, code := range slices.Sorted(maps.Keys(v.Effective)) {
		var sent catalog.Value
		is := func(value catalog.Value, ok bool) bool { return ok && value.Equal(sent) }
		was, known := held.Effective[code]
		if edit, edited := values[code]; sent.UnmarshalJSON(v.Effective[code]) != nil || !is(was, known) && !is(edit, edited) {
			return fault.Invalid(catalog.Child("effective", code), "is not the plan's value, and cannot be changed here; set it in features, and leave effective out")
		}
	}
	return nil
}

type planValuesInput struct {
	PlanEdit
	Body featureValues
}

func (a API) setPlanValues(replace bool) api.Handler[planValuesInput, view.PlanValues] {
	return func(ctx context.Context, caller api.Caller, in *planValuesInput) (view.PlanValues, error) {
		values, err := in.Body.Features.Parse()
		if err != nil {
			return view.PlanValues{}, err
		}
		if in.Body.Plan != "" || len(in.Body.Effective) > 0 {
			held, err := in.valuesIn(a.latest(ctx))
			if err = cmp.Or(err, in.Body.unchanged(held, values)); err != nil {
				return view.PlanValues{}, err
			}
		}
		return in.valuesIn(a.save(ctx, caller, in.IfMatch, revisions.SetPlanFeatures(in.Code, values, replace)))
	}
}
