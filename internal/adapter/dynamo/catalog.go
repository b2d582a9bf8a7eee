package dynamo

import (
	"context"
	"strconv"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// LatestRevision reads the small head item, which is all that a warm function needs every five seconds.
func (t *Table) LatestRevision(ctx context.Context) (int64, error) {
	return find[int64](ctx, t, catalogHead)
}

// Revision reads one saved catalog.
func (t *Table) Revision(ctx context.Context, number int64) (catalog.Revision, error) {
	return get[catalog.Revision](ctx, t, revisionKey(number), "catalog revision", strconv.FormatInt(number, 10))
}

// SaveRevision stores a revision and makes it the latest.
func (t *Table) SaveRevision(ctx context.Context, r catalog.Revision) error {
	return t.transact(ctx, t.putAction(newRecord(catalogHead, r.Number).versioned(r.Number)), t.putAction(newRecord(revisionKey(r.Number), r)))
}
