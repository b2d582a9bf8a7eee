package revisions

import (
	"context"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// Before returns the last catalog that was saved before a time, but none older than that revision.
// It reads the table only where the catalog has been edited since both.
func (s *Service) Before(ctx context.Context, at time.Time, oldest int64) (*catalog.Catalog, error) {
	current, err := s.AtLeast(ctx, oldest)
	if err != nil || current.Revision() <= max(oldest, 1) || current.Saved.SavedAt.Before(at) {
		return current, err
	}
	s.past.Lock()
	defer s.past.Unlock()
	before, after := max(oldest, 1), current.Revision()
	for after-before > 1 {
		middle := (before + after) / 2
		if _, known := s.savedAt[middle]; !known {
			if _, err := s.old(ctx, middle); err != nil {
				return nil, err
			}
		}
		if s.savedAt[middle].Before(at) {
			before = middle
		} else {
			after = middle
		}
	}
	return s.old(ctx, before)
}

// old reads an earlier revision. It keeps the last, since the subscriptions of one sweep tend to need the same.
func (s *Service) old(ctx context.Context, number int64) (*catalog.Catalog, error) {
	if s.lastOld != nil && s.lastOld.Revision() == number {
		return s.lastOld, nil
	}
	revision, err := s.Table.Revision(ctx, number)
	if err != nil {
		return nil, err
	}
	if s.savedAt == nil {
		s.savedAt = map[int64]time.Time{}
	}
	s.savedAt[number], s.lastOld = revision.SavedAt, catalog.Open(revision)
	return s.lastOld, nil
}
