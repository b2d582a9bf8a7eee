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
)

const (
	// maxActions is DynamoDB's limit on one transaction.
	maxActions = 100
	// keptInline is how many follow-ups stay in a transaction that overflows. It leaves room for the
	// writes that must be there, and for the overflow items.
	keptInline = 40

	attrHolder      = "holder"
	attrRedemptions = "redemptions"
)

// claimRecord is the record of a claim.
type claimRecord struct {
	Account ident.Account      `json:"account"`
	Module  catalog.ModuleCode `json:"module"`
}

// Commit writes one transaction.
func (t *Table) Commit(ctx context.Context, c ledger.Commit) error {
	var (
		actions []types.TransactWriteItem
		later   = make([][]followUp, len(c.Entries))
	)
	for _, r := range accountRecords(c) {
		actions = append(actions, t.putAction(r))
	}
	needed := len(c.Entries)
	for i, entry := range c.Entries {
		actions, later[i] = append(actions, t.entryActions(entry)...), followUps(entry)
		needed += len(later[i])
	}
	fits := len(actions)+needed <= maxActions
	var overflows []record
	for i, entry := range c.Entries {
		inline := len(later[i])
		if !fits {
			inline = min(inline, keptInline/len(c.Entries))
		}
		for _, f := range later[i][:inline] {
			actions = append(actions, t.followUpAction(f))
		}
		own := overflowRecords(entry.Subscription, later[i][inline:])
		overflows, actions = append(overflows, own...), append(actions, t.subscriptionAction(entry.Subscription, len(own)))
	}
	for _, r := range overflows {
		actions = append(actions, t.putAction(r))
	}
	if err := t.transact(ctx, actions...); err != nil {
		return err
	}
	for _, r := range overflows {
		if t.writeOut(ctx, r.key) != nil {
			break // the change is stored, and the next read or the sweep finishes it
		}
	}
	return nil
}

func (t *Table) subscriptionAction(s subscription.Subscription, overflows int) types.TransactWriteItem {
	sub := newRecord(inAccount(s.Account, prefixSubscription, s.Module), s).versioned(s.Version).due(s.NextWork())
	if s.Exists() {
		sub = sub.listed(listSubscriptions, s.Account.String()+"#"+string(s.Module))
	}
	action := t.putAction(sub)
	if overflows > 0 {
		action.Put.Item[attrOverflows] = num(int64(overflows))
	}
	return action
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

// entryActions are the writes, besides the subscription's, that must be in the transaction itself.
func (t *Table) entryActions(e ledger.Entry) []types.TransactWriteItem {
	s := e.Subscription
	var actions []types.TransactWriteItem
	if e.After.Serial != e.Before.Serial {
		actions = append(actions, t.gateChange(e.Before, e.After, e.Final))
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
	for _, r := range e.Requests {
		request := newRecord(requestKey(r.ID), r).due(r.NextPollAt).asOf(s.Version)
		if !r.Automatic || !r.RaisedAt.IsZero() {
			request = request.listed(listRequests, requestPosition(r))
		}
		if !r.Automatic && slices.Contains(e.Created, r.ID) || r.Automatic && r.Unresolved {
			put(newRecord(inAccount(s.Account, prefixRequest, requestPosition(r)), r.ID))
		}
		put(request)
	}
	for _, p := range e.Payments {
		put(newRecord(inAccount(s.Account, prefixPayment, p.ID), p).due(p.NextPollAt()).asOf(s.Version))
	}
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
