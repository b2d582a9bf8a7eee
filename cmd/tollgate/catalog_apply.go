package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/tollgate-billing/tollgate/cmd/tollgate/internal/adminclient"
	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// comparison is a file beside the deployment's catalog.
type comparison struct {
	catalogSource
	client  *adminclient.Client
	preview view.EditPreview
}

func (f catalogFile) compare(ctx context.Context, t *terminal, d deployment) (c comparison, err error) {
	if c.catalogSource, err = f.readCatalog(t, f.File); err != nil {
		return c, err
	}
	if c.client, err = d.client(); err != nil {
		return c, err
	}
	c.preview, err = adminclient.JSON[view.EditPreview](ctx, c.client, adminclient.Call{Method: http.MethodPost, Path: "/catalog/preview", Body: c.document})
	if problem, ok := errors.AsType[*view.Problem](err); ok && len(problem.Errors) > 0 {
		consequence := " as an edit of the deployment's catalog"
		if slices.ContainsFunc(problem.Errors, func(f fault.Field) bool { return strings.Contains(f.Message, "cannot") }) {
			consequence += ". To try an unrelated catalog, run: tollgate dev --catalog " + c.path
		}
		err = badFile(c.path, catalogfile.Locate([]byte(c.text), problem.Errors), consequence)
	}
	return c, err
}

func (c comparison) same() bool { return c.preview.Revision > 0 && len(c.preview.Differences) == 0 }

// describe says what would change, and for whom.
func (c comparison) describe(t *terminal) {
	p := c.preview
	switch {
	case p.Revision == 0:
		t.say("The deployment has no catalog yet, so all of %s is new.\n", c.path)
		return
	case c.same():
		t.say("%s is the same as revision %d.\n", c.path, p.Revision)
		return
	}
	t.say("%s has %s from revision %d:\n\n", c.path, count(len(p.Differences), "difference"), p.Revision)
	for _, d := range p.Differences {
		t.say("  %s\n", differenceLine(d))
	}
	if len(p.Affected) == 0 {
		t.say("\nNo subscriber's limits or flags change.\n")
	} else {
		rows := []string{"  PLAN\tSUBSCRIBERS\tGAIN\tLOSE\tOVER A LIMIT\tFOR EXAMPLE"}
		for _, a := range p.Affected {
			examples := strings.Trim(fmt.Sprint(a.Examples[:min(len(a.Examples), 3)]), "[]")
			rows = append(rows, fmt.Sprintf("  %s\t%d\t%d\t%d\t%d\t%s", a.Plan, a.Subscriptions, a.Gaining, a.Losing, a.OverLimit, examples))
		}
		t.say("\nLimits or flags change for:\n\n%s", columns(rows))
	}
	if !p.Complete {
		t.say("Only the first %d subscriptions were looked at.\n", p.Examined)
	}
}

func differenceLine(d catalog.Difference) string {
	brief := func(value []byte) string {
		const longest = 70
		if text := []rune(string(value)); len(text) > longest {
			return string(text[:longest]) + "…"
		}
		return string(value)
	}
	line := map[catalog.DifferenceKind]string{
		catalog.Added:   "+ " + d.Path + ": " + brief(d.To),
		catalog.Removed: "- " + d.Path + ": " + brief(d.From),
		catalog.Changed: "~ " + d.Path + ": " + brief(d.From) + " -> " + brief(d.To),
	}[d.Kind]
	reached := view.Each(d.Plans, func(p catalog.PlanCode) string { return string(p) })
	if d.Addon != "" {
		reached = append(reached, "holders of "+string(d.Addon))
	}
	if len(reached) == 0 {
		return line
	}
	if d.Lowers {
		return line + "  (takes from " + strings.Join(reached, ", ") + ")"
	}
	return line + "  (reaches " + strings.Join(reached, ", ") + ")"
}

type catalogDiff struct {
	catalogFile
	ExitCode bool `help:"Exit with 4 if there is a difference."`
	deployment
}

func (catalogDiff) Help() string {
	return `A key of the role admin_viewer is enough.

Examples:

  tollgate catalog diff catalog.yaml
  tollgate catalog diff --exit-code --json catalog.yaml`
}

func (c catalogDiff) Run(ctx context.Context, t *terminal) error {
	compared, err := c.compare(ctx, t, c.deployment)
	if err != nil {
		return err
	}
	compared.describe(t)
	if seen, recorded := catalogfile.RecordedRevision(compared.text); recorded && compared.isStale(seen) {
		t.note("%s has seen only revision %d, so some of this may undo later edits.", c.File, seen)
	}
	if err := t.result(compared.preview, ""); err != nil || !c.ExitCode || compared.same() {
		return err
	}
	return &failure{Exit: exitDiffers}
}

// isStale reports whether applying the file could undo an edit that its author has not seen.
func (c comparison) isStale(seen int64) bool {
	return c.preview.Revision != seen && c.preview.Revision > 0 && !c.same()
}

type catalogApply struct {
	catalogFile
	Revision *int64 `xor:"seen" placeholder:"N" help:"Apply only if the deployment is at this revision, whatever the file records."`
	Force    bool   `xor:"seen" help:"Apply over revisions later than the one that the file records."`
	deployment
}

func (catalogApply) Help() string {
	return `It prints the difference and saves the file over the revision that it was compared with, and no other. An exported file records the revision that it has seen: it is refused once the deployment has moved on, and its record is brought up to date when it is applied.

Examples:

  tollgate catalog apply catalog.yaml
  tollgate catalog apply --revision 7 catalog.yaml`
}

type applied struct {
	view.EditPreview
	Saved   int64 `json:"saved_revision"`
	Changed bool  `json:"changed"`
}

func (c catalogApply) Run(ctx context.Context, t *terminal) error {
	compared, err := c.compare(ctx, t, c.deployment)
	if err != nil {
		return err
	}
	compared.describe(t)
	latest := compared.preview.Revision
	seen, recorded := catalogfile.RecordedRevision(compared.text)
	switch {
	case c.Revision != nil && *c.Revision != latest && !compared.same():
		return conflict("the deployment is at revision %d, not %d; nothing was applied", latest, *c.Revision)
	case c.Revision == nil && !c.Force && recorded && compared.isStale(seen):
		return conflict("%s has seen revision %d, but the deployment is at %d; nothing was applied. Export the catalog again and redo your edit, or apply this difference with --revision %[3]d", c.File, seen, latest)
	}
	saved, err := revisionOf(compared.client.Do(ctx, adminclient.Call{
		Method: http.MethodPut, Path: "/catalog", Body: compared.document, Once: true,
		Header: http.Header{"If-Match": {strconv.Quote(strconv.FormatInt(latest, 10))}},
	}))
	if problem, ok := errors.AsType[*view.Problem](err); ok && problem.Code == fault.Conflict {
		return conflict("someone saved the catalog after revision %d was compared; nothing was applied. Run the command again to see the new difference", latest)
	} else if err != nil {
		return err
	}
	if saved.Number != latest {
		t.say("\nSaved revision %d.\n", saved.Number)
	}
	if recorded && seen != saved.Number && c.File != standardStream {
		if data, found := catalogfile.Rerecord(compared.saved, saved.Number); !found || t.writeBytes(c.File, shared, data) != nil {
			t.note("%s could not be updated; before you apply it again, change its tollgate-revision to %d.", c.File, saved.Number)
		}
	}
	return t.result(applied{compared.preview, saved.Number, saved.Number != latest}, "")
}

func conflict(format string, args ...any) error {
	return &failure{Exit: exitDiffers, Code: fault.Conflict, Message: fmt.Sprintf(format, args...)}
}
