package dynamo

import (
	"context"
	"fmt"
	"slices"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
	"github.com/tollgate-billing/tollgate/internal/service/sweep"
)

const (
	// maxActions is DynamoDB's limit on one transaction.
	maxActions = 100
	// perOverflow keeps an overflow item well under DynamoDB's 400 KB.
	perOverflow = 50

	attrHolder      = "holder"
	attrRedemptions = "redemptions"
)

// followUp is a write that nothing races for and that is safe to repeat: a record that is only ever
// added, or the release of a claim. Those that do not fit in their transaction go into overflow
// items in it, and are written out straight afterwards, or else by the sweep.
type followUp struct {
	Put     *record                  `json:"put,omitempty"`
	Release subscription.UniqueValue `json:"release,omitempty"`
	Holder  ident.AddonID            `json:"holder,omitempty"`
}

// claimRecord is the record of a claim.
type claimRecord struct {
	Account ident.Account      `json:"account"`
	Module  catalog.ModuleCode `json:"module"`
}

// Commit writes one transaction.
func (t *Table) Commit(ctx context.Context, c ledger.Commit) error {
	var (
		actions []types.TransactWriteItem
		later   []followUp
	)
	for _, r := range accountRecords(c) {
		actions = append(actions, t.putAction(r))
	}
	for _, entry := range c.Entries {
		actions = append(actions, t.entryActions(entry)...)
		later = append(later, followUps(entry)...)
	}
	if len(actions)+len(later) <= maxActions {
		for _, f := range later {
			actions = append(actions, t.followUpAction(f))
		}
		return t.transact(ctx, actions...)
	}

	s := c.Entries[0].Subscription
	var overflows []key
	for chunk := range slices.Chunk(later, perOverflow) {
		k := inAccount(s.Account, prefixOverflow, fmt.Sprintf("%s#%d#%d", s.Module, s.Version, len(overflows)))
		overflows, actions = append(overflows, k), append(actions, t.putAction(newRecord(k, chunk).due(s.SettledAt)))
	}
	if err := t.transact(ctx, actions...); err != nil {
		return err
	}
	for _, k := range overflows {
		if t.writeOut(ctx, k) != nil {
			break // the change is stored, and the sweep finishes what is due
		}
	}
	return nil
}

func accountRecords(c ledger.Commit) []record {
	var records []record
	if s := c.Store; s != nil {
		records = append(records, newRecord(storeKey(s.ID), s).versioned(s.Version).listed(listStores, string(s.ID)))
		if s.Merchant != "" && s.Version == 1 {
			records = append(records, newRecord(inAccount(s.Account(), prefixMember, s.ID), s.ID))
		}
	}
	if c.Details != nil {
		records = append(records, detailsRecords(*c.Details)...)
	}
	if r := c.Receipt; r != nil {
		records = append(records, newRecord(inAccount(r.Account, prefixReceipt, r.Key), r).versioned(r.Version).expiring(receiptLifetime))
	}
	return records
}

func detailsRecords(d account.Details) []record {
	details := newRecord(detailsKey(d.Account), d).versioned(d.Version)
	if merchant := d.Account.Merchant; merchant != "" {
		details = details.listed(listMerchants, string(merchant))
	}
	records := []record{details}
	for provider, customer := range d.Customers {
		records = append(records, newRecord(customerKey(provider, customer), d.Account))
	}
	return records
}

func requestPosition(r subscription.Request) string {
	return sortableTime(r.CreatedAt) + "#" + string(r.ID)
}

// entryActions are the writes that must be in the transaction itself.
func (t *Table) entryActions(e ledger.Entry) []types.TransactWriteItem {
	s := e.Subscription
	sub := newRecord(inAccount(s.Account, prefixSubscription, s.Module), s).versioned(s.Version).due(s.NextWork())
	if s.Exists() {
		sub = sub.listed(listSubscriptions, s.Account.String()+"#"+string(s.Module))
	}
	actions := []types.TransactWriteItem{t.putAction(sub)}
	if e.After.Serial != e.Before.Serial {
		actions = append(actions, t.gateChange(e.Before, e.After, e.Final))
	}
	for _, r := range e.Requests {
		request := newRecord(requestKey(r.ID), r).due(r.NextPollAt)
		if !r.Automatic {
			request = request.listed(listRequests, requestPosition(r))
			if slices.Contains(e.Created, r.ID) {
				actions = append(actions, t.putAction(newRecord(inAccount(s.Account, prefixRequest, requestPosition(r)), r.ID)))
			}
		}
		actions = append(actions, t.putAction(request))
	}
	for _, p := range e.Payments {
		actions = append(actions, t.putAction(newRecord(inAccount(s.Account, prefixPayment, p.ID), p).due(p.NextPollAt())))
	}
	for _, claim := range e.Claimed {
		put := t.putOf(newRecord(claimKey(claim.Value), claimRecord{s.Account, s.Module}).versioned(1))
		put.Item[attrHolder] = str(claim.Addon)
		actions = append(actions, types.TransactWriteItem{Put: put})
	}
	if e.Redeemed != "" {
		var counter expression
		counter.set(attrFormat, num(Format))
		counter.add(attrRedemptions, 1)
		if e.MaxRedemptions > 0 {
			counter.requireIfSet(attrRedemptions, "<", num(e.MaxRedemptions))
		}
		actions = append(actions, t.actionOf(couponKey(e.Redeemed), &counter),
			t.putAction(newRecord(redemptionKey(s.Account, e.Redeemed), s.SettledAt).versioned(1)))
	}
	return actions
}

func followUps(e ledger.Entry) []followUp {
	var all []followUp
	s := e.Subscription
	put := func(r record) { all = append(all, followUp{Put: &r}) }
	for _, claim := range e.Released {
		all = append(all, followUp{Release: claim.Value, Holder: claim.Addon})
	}
	for _, d := range e.Documents {
		put(newRecord(documentKey(s.Account, d.ID), d).listed(listDocuments, sortableTime(d.IssuedAt)+"#"+d.Number))
	}
	for _, a := range e.EndedAddons {
		put(newRecord(inAccount(s.Account, prefixAddon, a.ID), a))
	}
	for _, w := range e.Windows {
		put(newRecord(inAccount(s.Account, prefixWindow, fmt.Sprintf("%s#%s#%012d#%s", s.Module, sortableTime(w.End), w.Serial, w.Resets)), w))
	}
	for _, event := range e.Events {
		put(newRecord(eventKey(event), event).due(s.SettledAt))
	}
	return all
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

func (t *Table) writeOut(ctx context.Context, k key) error {
	all, err := find[[]followUp](ctx, t, k)
	if err != nil {
		return err
	}
	for _, f := range all {
		if f.Put != nil {
			err = t.put(ctx, *f.Put)
		} else {
			err = ignoreClash(t.delete(ctx, t.followUpAction(f).Delete))
		}
		if err != nil {
			return err
		}
	}
	return t.delete(ctx, t.deleteOf(k, expression{}))
}
