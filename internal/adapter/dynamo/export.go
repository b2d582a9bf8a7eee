package dynamo

import (
	"context"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

// StoresAfter lists the stores whose ids follow one.
func (t *Table) StoresAfter(ctx context.Context, id ident.StoreID, limit int) ([]account.Store, bool, error) {
	got, err := listOf[account.Store](ctx, t, listStores, ascendingFrom("").after(string(id)), paging.Request{Limit: limit})
	return got.Items, got.Next != "", err
}

// MerchantsAfter lists the merchants whose ids follow one.
func (t *Table) MerchantsAfter(ctx context.Context, id ident.MerchantID, limit int) ([]account.Details, bool, error) {
	got, err := listOf[account.Details](ctx, t, listMerchants, ascendingFrom("").after(string(id)), paging.Request{Limit: limit})
	return got.Items, got.Next != "", err
}

// AccountRecords reads a page of an account's partition, leaving out what only serves the running system.
func (t *Table) AccountRecords(ctx context.Context, a ident.Account, request paging.Request) (got paging.Page[transfer.Record], _ error) {
	s, err := ascending("").resume(request.Cursor)
	if err != nil {
		return got, err
	}
	items, err := t.query(ctx, primary, partitionOf(a), s, request.Limit+1)
	if err != nil {
		return got, err
	}
	items, got.Next = pageFrom(items, attrSort, request.Limit)
	for i, it := range items {
		if i > 0 && paging.OutOfTime(ctx) { // each upgrade request is a read of its own
			got.Next = cursorAt(keyOf(items[i-1]).Sort)
			break
		}
		r := transfer.Record{Account: a}
		kind, rest, _ := strings.Cut(keyOf(it).Sort, "#")
		module, _, _ := strings.Cut(rest, "#")
		switch kind + "#" {
		case detailsKey(a).Sort + "#":
			err = decodeInto(it, &r.Details)
		case prefixSubscription:
			r.Module, err = catalog.ModuleCode(module), decodeInto(it, &r.Subscription)
		case prefixEvent:
			err = decodeInto(it, &r.Event)
		case prefixWindow:
			r.Module, err = catalog.ModuleCode(module), decodeInto(it, &r.Window)
		case prefixAddon:
			if err = decodeInto(it, &r.Addon); err == nil {
				r.Module = r.Addon.Module
			}
		case prefixRequest:
			var id ident.RequestID
			if id, err = decode[ident.RequestID](it); err == nil {
				request, failure := t.Request(ctx, id)
				r.Request, err = &request, failure
			}
		case prefixPayment:
			err = decodeInto(it, &r.Payment)
		case prefixDocument:
			err = decodeInto(it, &r.Document)
		default:
			continue
		}
		if err != nil {
			return got, err
		}
		got.Items = append(got.Items, r)
	}
	return got, nil
}

func decodeInto[T any](it item, into **T) (err error) {
	*into, err = decode[*T](it)
	return err
}
