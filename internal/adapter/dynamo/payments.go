package dynamo

import (
	"context"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// between narrows a span of positions that go on from prefix with a time to [from, to). Either can be zero.
func (s keyRange) between(prefix string, from, to time.Time) keyRange {
	if !from.IsZero() {
		s.from = prefix + sortableTime(from)
	}
	if !to.IsZero() {
		s.to = prefix + sortableTime(to)
	}
	return s
}

// Request reads an upgrade request.
func (t *Table) Request(ctx context.Context, id ident.RequestID) (subscription.Request, error) {
	return get[subscription.Request](ctx, t, requestKey(id), "upgrade request", id)
}

// Requests lists upgrade requests.
func (t *Table) Requests(ctx context.Context, a ident.Account, from, to time.Time, request paging.Request) (paging.Page[subscription.Request], error) {
	if a == (ident.Account{}) {
		return listOf[subscription.Request](ctx, t, listRequests, descending("").between("", from, to), request)
	}
	ids, err := pageOf[ident.RequestID](ctx, t, partitionOf(a), descending(prefixRequest).between(prefixRequest, from, to), request)
	if err != nil {
		return paging.Page[subscription.Request]{}, err
	}
	keys := make([]key, len(ids.Items))
	for i, id := range ids.Items {
		keys[i] = requestKey(id)
	}
	requests, err := getAll[subscription.Request](ctx, t, keys)
	return paging.Page[subscription.Request]{Items: requests, Next: ids.Next}, err
}

// Payment reads a payment.
func (t *Table) Payment(ctx context.Context, a ident.Account, id ident.PaymentID) (subscription.Payment, error) {
	return get[subscription.Payment](ctx, t, inAccount(a, prefixPayment, id), "payment", id)
}

// Payments lists an account's payments.
func (t *Table) Payments(ctx context.Context, a ident.Account, request paging.Request) (paging.Page[subscription.Payment], error) {
	return pageOf[subscription.Payment](ctx, t, partitionOf(a), descending(prefixPayment), request)
}

// Document reads an invoice or a credit note.
func (t *Table) Document(ctx context.Context, a ident.Account, id ident.InvoiceID) (invoice.Document, error) {
	return get[invoice.Document](ctx, t, documentKey(a, id), "invoice or credit note", id)
}

// Documents lists an account's invoices or its credit notes.
func (t *Table) Documents(ctx context.Context, a ident.Account, kind invoice.Kind, request paging.Request) (paging.Page[invoice.Document], error) {
	return pageOf[invoice.Document](ctx, t, partitionOf(a), descending(documentPrefixes[kind]), request)
}

// DocumentsIssued lists every account's invoices and credit notes by date.
func (t *Table) DocumentsIssued(ctx context.Context, from, to time.Time, request paging.Request) (paging.Page[invoice.Document], error) {
	return listOf[invoice.Document](ctx, t, listDocuments, ascending("").between("", from, to), request)
}
