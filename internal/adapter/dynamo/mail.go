package dynamo

import (
	"context"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/notify"
)

func mailKey(id ident.EventID) key { return standaloneKey("MAIL", id) }

// Event reads a stored event.
func (t *Table) Event(ctx context.Context, ref notify.EventRef) (subscription.Event, error) {
	e, err := find[subscription.Event](ctx, t, eventKey(subscription.Event{Type: ref.Type, Account: ref.Account, Module: ref.Module, Sequence: ref.Sequence}))
	if err == nil && (e.ID != ref.ID || e.Type != ref.Type) {
		return subscription.Event{}, fault.New(fault.NotFound, "There is no event %s.", ref.ID)
	}
	return e, err
}

// MailRecord reads the record of an event's email.
func (t *Table) MailRecord(ctx context.Context, id ident.EventID) (notify.Record, error) {
	return find[notify.Record](ctx, t, mailKey(id))
}

// PutMailRecord stores the record of an event's email.
func (t *Table) PutMailRecord(ctx context.Context, r notify.Record) error {
	return t.put(ctx, newRecord(mailKey(r.Event.ID), r).versioned(r.Version).due(r.NextAt).expiring(notify.RecordLifetime))
}
