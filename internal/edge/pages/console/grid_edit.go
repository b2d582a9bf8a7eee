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
	values map[cellID]catalog.Value
	// typed has the text of those, and of the cells that could not be read.
	typed map[cellID]string
}

func (in *formInput) gridEdit(seen *catalog.Catalog, module catalog.ModuleCode) gridEdit {
	edit := gridEdit{module, map[cellID]catalog.Value{}, map[cellID]string{}}
	for _, f := range seen.FeaturesOf(module) {
		for _, plan := range seen.PlansOf(module) {
			at, was, faults := cellID{plan.Code, f.Code}, seen.PlanValue(plan.Code, f), len(in.faults)
			if value := in.value(at.field(), f, was); len(in.faults) > faults {
				edit.typed[at] = in.r.Value(at.field())
			} else if !value.Equal(was) {
				edit.values[at], edit.typed[at] = value, in.r.textOf(f, value)
			}
		}
	}
	return edit
}

// applyTo makes every plan of cat give what the grid shows. A plan gets a value of its own only where
// it would not inherit that one, so a cell that was left alone never changes.
func (g gridEdit) applyTo(cat *catalog.Catalog) func(*catalog.Revision) error {
	shown := func(plan catalog.PlanCode, f catalog.Feature) catalog.Value {
		if value, edited := g.values[cellID{plan, f.Code}]; edited {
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
	// Digest stands for these changes to this revision. Only a form that sends it back is saved.
	Digest string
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

func (r *adminRequest) reviewOf(old, next *catalog.Catalog, module catalog.ModuleCode) *gridReview {
	review, digest := &gridReview{}, sha256.New()
	for _, f := range next.FeaturesOf(module) {
		for _, plan := range next.PlansOf(module) {
			if was, now := old.PlanValue(plan.Code, f), next.PlanValue(plan.Code, f); !was.Equal(now) {
				review.Changes = append(review.Changes, gridChange{difference{r.L.Name(f.Name), r.Allowance(f, was), r.Allowance(f, now)}, r.L.Name(plan.Name), !now.Covers(was)})
				fmt.Fprintf(digest, "%d %s %s %d %q\n", old.Revision(), plan.Code, f.Code, now.Limit(), now.Items())
			}
		}
	}
	review.Digest = hex.EncodeToString(digest.Sum(nil))
	return review
}

// saveFeatures shows whom an edit affects, and saves it once that has been seen. An edit of an older
// revision is never saved: it is laid over the latest, to be reviewed again.
func (r *adminRequest) saveFeatures() error {
	ctx := r.Context()
	if err := r.loadLatestCatalog(); err != nil {
		return err
	}
	module, err := r.module()
	if err != nil {
		return err
	}
	seen, err := r.formRevision()
	if err != nil {
		return err
	}
	revision, err := r.Catalogs.Revision(ctx, seen)
	if err != nil {
		return err
	}
	in := r.input()
	edit := in.gridEdit(catalog.Open(revision), module.Code)
	refuse := func(err error) error {
		if failure := r.loadLatestCatalog(); failure != nil {
			return failure
		}
		if fault.CodeOf(err) == fault.Conflict {
			err = r.staleRevision("grid.laid_over")
		}
		return r.Refuse(mapFaults(err, r.cellOf), func(*kit.Request) error { return r.gridOf(module.Code, edit.typed).show() })
	}
	if err := in.err(); err != nil {
		return refuse(err)
	}
	apply := edit.applyTo(r.Catalog)
	old, next, err := r.Catalogs.Draft(ctx, r.edit(r.Catalog.Revision(), apply))
	if err != nil {
		return refuse(err)
	}
	p, review := r.gridOf(module.Code, edit.typed), r.reviewOf(old, next, module.Code)
	switch {
	case len(review.Changes) == 0 && r.Value("seal") != "": // a confirmation that was sent twice
	case len(review.Changes) == 0:
		p.Unchanged = true
		return p.show()
	case seen != old.Revision():
		return refuse(&fault.Error{Code: fault.Conflict})
	case r.Value("seal") != review.Digest:
		if review.Impact, err = r.Billing.Directory.ImpactOf(ctx, next); err != nil {
			return refuse(err)
		}
		p.Review = review
		return p.show()
	default:
		if _, err := r.Catalogs.Save(ctx, r.edit(seen, apply)); err != nil {
			return refuse(err)
		}
	}
	return r.Done(p.Here, r.T("done.grid"))
}

// cellOf finds the field of a location such as "plans[1].features.channels[0]".
func (r *adminRequest) cellOf(location string) string {
	for i, plan := range r.Catalog.Saved.Document.Plans {
		if rest, ok := strings.CutPrefix(location, catalog.Nth("plans", i)+".features."); ok {
			feature, _, _ := strings.Cut(rest, "[")
			return cellID{plan.Code, catalog.FeatureCode(feature)}.field()
		}
	}
	return ""
}
