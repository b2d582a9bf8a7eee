package search

import (
	"context"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// catalogs are the revisions, oldest first.
type catalogs []*catalog.Catalog

func (c catalogs) latest() *catalog.Catalog { return c[len(c)-1] }

func (c *catalogs) Current(context.Context) (*catalog.Catalog, error) { return c.latest(), nil }

func (c *catalogs) AtLeast(context.Context, int64) (*catalog.Catalog, error) { return c.latest(), nil }

func (c *catalogs) Before(_ context.Context, at time.Time, oldest int64) (*catalog.Catalog, error) {
	for _, cat := range slices.Backward(*c) {
		if cat.Revision() <= oldest || cat.Saved.SavedAt.Before(at) {
			return cat, nil
		}
	}
	return (*c)[0], nil
}

// save makes an edit the next revision, if it is valid and changes something.
func (s *stack) save(edit func(*catalog.Revision) error) error {
	old := s.catalogs.latest().Saved
	next := old
	next.Document.Plans, next.Document.Modules, next.Migrations = slices.Clone(old.Document.Plans), slices.Clone(old.Document.Modules), maps.Clone(old.Migrations)
	next.Document.Features = slices.Clone(old.Document.Features)
	next.Number++
	if err := edit(&next); err != nil {
		return err
	}
	if sameTerms(old, next) {
		return errIdle
	}
	if faults := append(catalog.Validate(next.Document), catalog.ValidateEdit(old.Document, next.Document)...); len(faults) > 0 {
		return fault.InvalidFields(faults...)
	}
	next.SavedAt = s.now
	s.catalogs = append(slices.Clip(s.catalogs), catalog.Open(next))
	s.journal.changed, s.journal.revision = true, &s.catalogs.latest().Saved
	return nil
}

// sameTerms also takes a migration to the prices of the last one for no change.
func sameTerms(old, next catalog.Revision) bool {
	samePrices := func(a, b catalog.Migration) bool { return slices.Equal(a.Prices, b.Prices) }
	return reflect.DeepEqual(old.Document, next.Document) && maps.EqualFunc(old.Migrations, next.Migrations, samePrices)
}
