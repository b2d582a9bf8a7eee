package dynamo

import (
	"context"
	"errors"
	"time"

	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

type spentLink struct {
	Holder string `json:"holder"`
}

// SpendLink gives a sign-in link to the first holder that asks, and reports whether that is this one.
func (t *Table) SpendLink(ctx context.Context, id, holder string, expiresAt time.Time) (bool, error) {
	const skew = time.Hour // the record must outlive the link on every clock
	k := standaloneKey("LINK", id)
	err := t.put(ctx, newRecord(k, spentLink{holder}).versioned(1).expiring(time.Until(expiresAt)+skew))
	if !errors.Is(err, ledger.ErrClash) {
		return err == nil, err
	}
	spent, err := find[spentLink](ctx, t, k)
	return err == nil && spent.Holder == holder, err
}
