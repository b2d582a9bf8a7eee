package console

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/service/directory"
	"github.com/tollgate-billing/tollgate/internal/service/revisions"
)

// gridEdit is the cells in which a form differs from the revision that it was drawn from.
type gridEdit struct {
	module catalog.ModuleCode
	values map[place]catalog.Value
	// typed has the text of those, and of the cells that could not be read.
	typed map[place]string
}

func (e *entry) gridEdit(seen *catalog.Catalog, module catalog.ModuleCode) gridEdit {
	edit := gridEdit{module, map[place]catalog.Value{}, map[place]string{}}
	for _, f := range seen.FeaturesOf(module) {
		for _, plan := range seen.PlansOf(module) {
			at, was, faults := place{plan.Code, f.Code}, seen.PlanValue(plan.Code, f), len(e.faults)
			if value := e.value(at.field(), f, was); len(e.faults) > faults {
				edit.typed[at] = e.v.Value(at.field())
			} else if !value.Equal(was) {
				edit.values[at], edit.typed[at] = value, e.v.textOf(f, value)
			}
		}
	}
	return edit
}

// over makes every plan of cat give what the grid shows. A plan gets a value of its own only where
// it would not inherit that one, so a cell that was left alone never changes.
func (g gridEdit) over(cat *catalog.Catalog) func(*catalog.Revision) error {
	shown := func(plan catalog.PlanCode, f catalog.Feature) catalog.Value {
		if value, edited := g.values[place{plan, f.Code}]; edited {
			return value
		}
		return cat.PlanValue(plan, f)
	}
	return func(r *catalog.Revision) error {
		for _, plan := range cat.PlansOf(g.module) {
			values := map[catalog.FeatureCode]catalog.Value{}
			for _, f := range cat.FeaturesOf(g.module) {
				left, own := plan.Features[f.Code]
				if !own {
					left = shown(plan.Extends, f)
				}
				if wanted := shown(plan.Code, f); !wanted.Equal(left) {
					values[f.Code] = wanted
				}
			}
			if len(values) == 0 {
				continue
			}
			if err := revisions.SetPlanFeatures(plan.Code, values, false)(r); err != nil {
				return err
			}
		}
		return nil
	}
}

// gridReview is what saving would change, and for whom.
type gridReview struct {
	Changes []gridChange
	Impact  directory.Impact
	// Seal stands for these changes to this revision. Only a form that sends it back is saved.
	Seal string
}

type gridChange struct {
	difference
	Plan   string
	Lowers bool
}

// Lowers reports whether anyone loses something.
func (r *gridReview) Lowers() bool {
	for _, plan := range r.Impact.Plans {
		if plan.Losing > 0 {
			return true
		}
	}
	return false
}

func (v *visit) reviewOf(old, next *catalog.Catalog, module catalog.ModuleCode) *gridReview {
	r, seal := &gridReview{}, sha256.New()
	for _, f := range next.FeaturesOf(module) {
		for _, plan := range next.PlansOf(module) {
			if was, now := old.PlanValue(plan.Code, f), next.PlanValue(plan.Code, f); !was.Equal(now) {
				r.Changes = append(r.Changes, gridChange{difference{v.L.Name(f.Name), v.Allowance(f, was), v.Allowance(f, now)}, v.L.Name(plan.Name), !now.Covers(was)})
				fmt.Fprintf(seal, "%d %s %s %d %q\n", old.Revision(), plan.Code, f.Code, now.Limit(), now.Items())
			}
		}
	}
	r.Seal = hex.EncodeToString(seal.Sum(nil))
	return r
}

// saveFeatures shows whom an edit affects, and saves it once that has been seen. An edit of an older
// revision is never saved: it is laid over the latest, to be reviewed again.
func (v *visit) saveFeatures() error {
	ctx := v.Context()
	if err := v.latest(); err != nil {
		return err
	}
	module, err := v.module()
	if err != nil {
		return err
	}
	seen, err := v.seen()
	if err != nil {
		return err
	}
	revision, err := v.Catalogs.Revision(ctx, seen)
	if err != nil {
		return err
	}
	e := v.entry()
	edit := e.gridEdit(catalog.Open(revision), module.Code)
	refuse := func(err error) error {
		if failure := v.latest(); failure != nil {
			return failure
		}
		if fault.CodeOf(err) == fault.Conflict {
			err = v.overtaken("grid.laid_over")
		}
		return v.Refuse(relocated(err, v.cellOf), func(*kit.Request) error { return v.gridOf(module.Code, edit.typed).show() })
	}
	if err := e.err(); err != nil {
		return refuse(err)
	}
	apply := edit.over(v.Catalog)
	old, next, err := v.Catalogs.Draft(ctx, v.edit(v.Catalog.Revision(), apply))
	if err != nil {
		return refuse(err)
	}
	p, review := v.gridOf(module.Code, edit.typed), v.reviewOf(old, next, module.Code)
	switch {
	case len(review.Changes) == 0 && v.Value("seal") != "": // a confirmation that was sent twice
	case len(review.Changes) == 0:
		p.Unchanged = true
		return p.show()
	case seen != old.Revision():
		return refuse(&fault.Error{Code: fault.Conflict})
	case v.Value("seal") != review.Seal:
		if review.Impact, err = v.Billing.Directory.ImpactOf(ctx, next); err != nil {
			return refuse(err)
		}
		p.Review = review
		return p.show()
	default:
		if _, err := v.Catalogs.Save(ctx, v.edit(seen, apply)); err != nil {
			return refuse(err)
		}
	}
	return v.Done(p.Here, v.T("done.grid"))
}

// cellOf finds the field of a location such as "plans[1].features.channels[0]".
func (v *visit) cellOf(location string) string {
	for i, plan := range v.Catalog.Saved.Document.Plans {
		if rest, ok := strings.CutPrefix(location, catalog.Nth("plans", i)+".features."); ok {
			feature, _, _ := strings.Cut(rest, "[")
			return place{plan.Code, catalog.FeatureCode(feature)}.field()
		}
	}
	return ""
}
