package console

import (
	"cmp"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// cellID is a cell of the grid.
type cellID struct {
	plan    catalog.PlanCode
	feature catalog.FeatureCode
}

// field is the name of the cell's field.
func (p cellID) field() string { return string(p.plan) + "." + string(p.feature) }

type gridPage struct {
	*adminRequest
	Modules      []kit.Link
	Here, Action string
	Plans        []catalog.Plan
	Groups       []group
	// Review is set while an edit waits to be confirmed, and Unchanged when there was none to review.
	Review    *gridReview
	Unchanged bool
}

// group is the features of one category.
type group struct {
	Label string
	Rows  []gridRow
}

type gridRow struct {
	catalog.Feature
	Cells []cell
}

// cell is a plan's value for a feature. Text is what its field holds, and Saved what the catalog has.
type cell struct {
	Field, Label, Text, Saved, Worded string
	On                                bool
	// Follows is the field that the value is inherited from.
	Follows string
}

func (r *adminRequest) features() error {
	if err := r.loadLatestCatalog(); err != nil {
		return err
	}
	module, err := r.module()
	if err != nil {
		return err
	}
	return r.gridOf(module.Code, nil).show()
}

// gridOf is the latest catalog with what was typed laid over it.
func (r *adminRequest) gridOf(module catalog.ModuleCode, typed map[cellID]string) gridPage {
	p := gridPage{
		adminRequest: r, Plans: r.Catalog.PlansOf(module), Modules: r.moduleTabs(root+"/features", module),
		Here: r.inModule(root+"/features", module), Action: r.inModule(root+"/features/save", module),
	}
	for _, f := range r.Catalog.FeaturesOf(module) {
		row := gridRow{Feature: f}
		for _, plan := range p.Plans {
			at, value := cellID{plan.Code, f.Code}, r.Catalog.PlanValue(plan.Code, f)
			c := cell{Field: at.field(), Label: r.L.Name(f.Name) + " · " + r.L.Name(plan.Name), Saved: r.textOf(f, value), Worded: r.Allowance(f, value), On: value.Enabled()}
			if text, edited := typed[at]; edited {
				c.Text = text
			} else {
				c.Text = c.Saved
			}
			row.Cells = append(row.Cells, c)
		}
		for i, plan := range p.Plans {
			parent := slices.IndexFunc(p.Plans, func(q catalog.Plan) bool { return q.Code == plan.Extends })
			if _, own := plan.Features[f.Code]; !own && parent >= 0 && row.Cells[i].Text == row.Cells[parent].Text {
				row.Cells[i].Follows = row.Cells[parent].Field
			}
		}
		label := cmp.Or(kit.Heading(f.Category), r.T("grid.other"))
		i := slices.IndexFunc(p.Groups, func(g group) bool { return g.Label == label })
		if i < 0 {
			i, p.Groups = len(p.Groups), append(p.Groups, group{Label: label})
		}
		p.Groups[i].Rows = append(p.Groups[i].Rows, row)
	}
	return p
}

func (p gridPage) show() error { return p.Render("features", p.T("grid.title"), p) }

// Inherits reports whether any plan extends another.
func (p gridPage) Inherits() bool {
	return slices.ContainsFunc(p.Plans, func(plan catalog.Plan) bool { return plan.Extends != "" })
}

// Span is the number of columns.
func (p gridPage) Span() int { return len(p.Plans) + 1 }
