package dynamo

import (
	"context"
	"fmt"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/sweep"
)

const (
	// overflowBytes keeps an overflow item under DynamoDB's 400 KB.
	overflowBytes = 300_000

	// attrOverflows, on a subscription, counts the overflow items of its last commit.
	attrOverflows = "overflows"
	// attrAsOf, on a record that can change, is the version of the subscription that it was written with.
	attrAsOf = "as_of"
)

// followUp is a write that the subscription's version guards, and that is safe to repeat: a record, or
// the release of a claim. Those that do not fit in their transaction go into overflow items in it.
// They are written out straight afterwards, or else by the sweep, and always before the next decision.
type followUp struct {
	Put     *record                  `json:"put,omitempty"`
	Release subscription.UniqueValue `json:"release,omitempty"`
	Holder  ident.AddonID            `json:"holder,omitempty"`
}

func (t *Table) followUpAction(f followUp) types.TransactWriteItem {
	if f.Put != nil {
		return t.putAction(*f.Put)
	}
	var e expression
	e.requireIfSet(attrHolder, "=", str(f.Holder))
	return types.TransactWriteItem{Delete: t.deleteOf(claimKey(f.Release), e)}
}

// WriteOut is the sweep's handler for an overflow item.
func (t *Table) WriteOut(ctx context.Context, work sweep.Work) error {
	return t.writeOut(ctx, key{work.Position.Partition, work.Position.Sort})
}

// writeOut never puts a record back over a later one, so a slow writer does no harm.
func (t *Table) writeOut(ctx context.Context, k key) error {
	all, err := find[[]followUp](ctx, t, k)
	if err != nil || len(all) == 0 {
		return err
	}
	for _, f := range all {
		if f.Put != nil {
			err = t.put(ctx, *f.Put)
		} else {
			err = t.delete(ctx, t.followUpAction(f).Delete)
		}
		if err = ignoreClash(err); err != nil {
			return err
		}
	}
	return t.delete(ctx, t.deleteOf(k, expression{}))
}

// finishCommit writes out what is left of the overflow of a subscription's last commit.
func (t *Table) finishCommit(ctx context.Context, s subscription.Subscription, stored item) error {
	for n := range int(numOf(stored, attrOverflows)) {
		if err := t.writeOut(ctx, overflowKey(s, n)); err != nil {
			return err
		}
	}
	return nil
}

func overflowKey(s subscription.Subscription, n int) key {
	return inAccount(s.Account, prefixOverflow, fmt.Sprintf("%s#%d#%d", s.Module, s.Version, n))
}

func overflowRecords(s subscription.Subscription, later []followUp) (records []record) {
	for len(later) > 0 {
		n, size := 1, later[0].size()
		for ; n < len(later) && size+later[n].size() <= overflowBytes; n++ {
			size += later[n].size()
		}
		records, later = append(records, newRecord(overflowKey(s, len(records)), later[:n]).due(s.SettledAt)), later[n:]
	}
	return records
}

// size is a bound on what the follow-up takes in an overflow item.
func (f followUp) size() int {
	const mostBesidesData = 1000
	if f.Put == nil {
		return mostBesidesData + 6*len(f.Release) // JSON may spell a byte in six
	}
	return mostBesidesData + len(f.Put.Data)
}
