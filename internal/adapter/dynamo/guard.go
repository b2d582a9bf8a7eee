package dynamo

import (
	"context"
	"errors"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/service/guard"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// receiptLifetime outlasts the key's, so that DynamoDB deletes only receipts that no longer count.
const receiptLifetime = ledger.KeyLifetime + period.Day

// Gate reads a gate.
func (t *Table) Gate(ctx context.Context, a ident.Account, module catalog.ModuleCode) (entitlement.Gate, error) {
	it, err := t.getItem(ctx, gateKey(a, module))
	if err != nil {
		return entitlement.Gate{}, err
	}
	return gateOf(it, a, module)
}

// consumeUpdate is the whole guard as one conditional update: the gate still holds, is no older than the
// caller's catalog, gives access, has the flags, and has the room.
func consumeUpdate(c guard.AccountUse) *expression {
	var e expression
	e.require(gateUntil, ">", num(c.Now.Unix()))
	e.require(gateRevision, ">=", num(c.Revision))
	e.conditions = append(e.conditions, "attribute_exists("+e.name(gateSource)+")")
	for _, need := range c.Needs {
		e.requireMember(gateOn, string(need))
	}
	for _, take := range c.Takes {
		e.require(roomAttr(take.Feature), ">=", num(take.Amount))
		count(&e, take)
	}
	return &e
}

func count(e *expression, take entitlement.Take) {
	e.add(usedAttr(take.Feature), take.Amount)
	e.add(roomAttr(take.Feature), -take.Amount)
}

func inWindowsOf(e *expression, g entitlement.Gate) {
	e.require(gatePeriod+"n", "=", num(g.Period.Serial))
	e.require(gateMonth+"n", "=", num(g.Month.Serial))
}

// Consume counts a use in one UpdateItem.
func (t *Table) Consume(ctx context.Context, c guard.AccountUse) (entitlement.Gate, bool, error) {
	update := t.updateOf(gateKey(c.Account, c.Module), consumeUpdate(c))
	update.ReturnValuesOnConditionCheckFailure = types.ReturnValuesOnConditionCheckFailureAllOld
	it, err := t.update(ctx, update, types.ReturnValueAllNew)
	granted := err == nil
	if refused, ok := errors.AsType[*types.ConditionalCheckFailedException](err); ok {
		if it, err = refused.Item, nil; len(it) == 0 { // there is no gate, or the engine does not return it
			it, err = t.getItem(ctx, gateKey(c.Account, c.Module))
		}
	}
	if err != nil {
		return entitlement.Gate{}, false, err
	}
	gate, err := gateOf(it, c.Account, c.Module)
	return gate, granted, err
}

// GateAndReceipt reads both in one call.
func (t *Table) GateAndReceipt(ctx context.Context, a ident.Account, module catalog.ModuleCode, store ident.StoreID, k ident.Key) (entitlement.Gate, guard.Receipt, error) {
	items, err := t.getItems(ctx, gateKey(a, module), receiptKey(store, k))
	if err != nil {
		return entitlement.Gate{}, guard.Receipt{}, err
	}
	gate, gateErr := gateOf(items[gateKey(a, module)], a, module)
	receipt, err := decode[guard.Receipt](items[receiptKey(store, k)])
	return gate, receipt, errors.Join(gateErr, err)
}

// Receipt reads the receipt of a guard call.
func (t *Table) Receipt(ctx context.Context, store ident.StoreID, k ident.Key) (guard.Receipt, error) {
	return find[guard.Receipt](ctx, t, receiptKey(store, k))
}

func (t *Table) receiptAction(r guard.Receipt) types.TransactWriteItem {
	return t.putAction(newRecord(receiptKey(r.Store, r.Key), r).versioned(r.Version).expiring(receiptLifetime))
}

// ConsumeOnce counts a use and stores its receipt, in one transaction.
func (t *Table) ConsumeOnce(ctx context.Context, c guard.AccountUse, read entitlement.Gate, receipt guard.Receipt) error {
	e := consumeUpdate(c)
	inWindowsOf(e, read)
	return t.transact(ctx, t.actionOf(gateKey(c.Account, c.Module), e), t.receiptAction(receipt))
}

// Release applies negative takes.
func (t *Table) Release(ctx context.Context, read entitlement.Gate, back []entitlement.Take, receipt *guard.Receipt) error {
	var e expression
	inWindowsOf(&e, read)
	for _, take := range back {
		operator := ">="
		if read.Meters[take.Feature].Used == -take.Amount {
			operator = "=" // the amount may have been cut to what was used, so that must not have grown
		}
		e.require(usedAttr(take.Feature), operator, num(-take.Amount))
		count(&e, take)
	}
	k := gateKey(read.Account, read.Module)
	switch {
	case receipt != nil:
		return t.transact(ctx, t.actionOf(k, &e), t.receiptAction(*receipt))
	case e.changes():
		_, err := t.update(ctx, t.updateOf(k, &e), types.ReturnValueNone)
		return err
	}
	return nil
}

// SetCount sets what is used, under the limit that was read.
func (t *Table) SetCount(ctx context.Context, read entitlement.Gate, feature catalog.FeatureCode, used int64) error {
	var e expression
	e.require(gateSerial, "=", num(read.Serial))
	e.set(usedAttr(feature), num(used))
	e.set(roomAttr(feature), num(read.Meters[feature].Limit-used))
	_, err := t.update(ctx, t.updateOf(gateKey(read.Account, read.Module), &e), types.ReturnValueNone)
	return err
}
