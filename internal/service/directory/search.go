package directory

import (
	"context"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
)

// amongNames starts the cursors of the second part of a search.
const amongNames = "names:"

// SearchStores lists the stores whose id starts with text, and then those with it anywhere in their
// id, name or email, in any letter case. No index has names, so a page reads a bounded number of
// them and can be short. An exact id ends the page before any is read.
func (d *Directory) SearchStores(ctx context.Context, text string, filter Filter, request paging.Request) (paging.Page[Listed[account.Store]], error) {
	return search(ctx, d, text, filter, request, d.Table.Stores, account.Store.Account,
		func(s account.Store) (string, account.Contact) { return string(s.ID), s.Contact })
}

// SearchMerchants is SearchStores for merchants.
func (d *Directory) SearchMerchants(ctx context.Context, text string, filter Filter, request paging.Request) (paging.Page[Listed[account.Details]], error) {
	return search(ctx, d, text, filter, request, d.Table.Merchants, func(m account.Details) ident.Account { return m.Account },
		func(m account.Details) (string, account.Contact) { return string(m.Account.Merchant), m.Contact })
}

func search[T any](ctx context.Context, d *Directory, text string, filter Filter, request paging.Request,
	read func(context.Context, string, paging.Request) (paging.Page[T], error), accountOf func(T) ident.Account, describe func(T) (string, account.Contact),
) (found paging.Page[Listed[T]], err error) {
	cursor, pastIDs := strings.CutPrefix(string(request.Cursor), amongNames)
	if !pastIDs && (text == "" || ident.Valid(text)) {
		filter.Prefix, cursor = text, ""
		if found, err = list(ctx, d, filter, request, read, accountOf); err != nil || text == "" || found.Next != "" {
			return found, err
		}
		exact := slices.ContainsFunc(found.Items, func(l Listed[T]) bool { id, _ := describe(l.Owner); return id == text })
		if request.Limit -= len(found.Items); exact || request.Limit <= 0 {
			found.Next = amongNames
			return found, nil
		}
	}
	lower := strings.ToLower(text)
	request.Cursor = paging.Cursor(cursor)
	named, err := list(ctx, d, filter, request, func(ctx context.Context, _ string, request paging.Request) (paging.Page[T], error) {
		got, err := read(ctx, "", paging.Request{Limit: paging.MaxLimit, Cursor: request.Cursor})
		got.Items = slices.DeleteFunc(got.Items, func(owner T) bool {
			id, contact := describe(owner)
			return strings.HasPrefix(id, text) || !strings.Contains(strings.ToLower(id+"\n"+contact.Name+"\n"+contact.Email), lower)
		})
		return got, err
	}, accountOf)
	if found.Items = append(found.Items, named.Items...); named.Next != "" {
		found.Next = amongNames + named.Next
	}
	return found, err
}
