package simulation_test

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/checks/accountant"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// auditLaws shows the accountant a subscriber's whole life. A change that issues a document has settled
// all before it, so the history is cut at each such time, and no stretch can make up for another.
func (w *world) auditLaws(s *subscriber, payments []subscription.Payment, bySequence map[int64]view.Event) {
	books := accountant.Open(w.withLongestGrace(), s.model.module, accountant.GatewayLimits{Step: 1})
	events := slices.SortedFunc(maps.Values(bySequence), func(a, b view.Event) int { return cmp.Compare(a.Sequence, b.Sequence) })
	documents := w.documents(s)
	for last := false; !last; {
		record := accountant.Record{Payments: view.Each(payments, view.PaymentOf)}
		if last = len(documents) == 0; last {
			record.Until, record.Events = w.Clock.Now().Add(w.behind), events
			record.Kept, record.Credit = w.kept(payments).Decimal(), w.stored(s).CreditHeld().Decimal()
		} else {
			record.Until = documents[0].IssuedAt
			record.Documents, documents = upTo(documents, record.Until, func(d accountant.Document) time.Time { return d.IssuedAt })
			record.Events, events = upTo(events, record.Until, func(e view.Event) time.Time { return e.At })
		}
		var broken error
		for _, breach := range books.Audit(record) {
			broken = errors.Join(broken, breach)
		}
		if broken != nil {
			s.fail(lawsHold, "up to %s: %v", stamp(record.Until), broken)
		}
	}
}

func upTo[T any](items []T, until time.Time, at func(T) time.Time) (taken, rest []T) {
	n := slices.IndexFunc(items, func(item T) bool { return at(item).After(until) })
	if n < 0 {
		return items, nil
	}
	return items[:n], items[n:]
}

// documents lists a subscriber's documents by date, and those of one date by number, invoices first.
func (w *world) documents(s *subscriber) (documents []accountant.Document) {
	id := w.stored(s).ID
	for _, kind := range []invoice.Kind{invoice.KindInvoice, invoice.KindCreditNote} {
		for _, d := range all(w, func(ctx context.Context, r paging.Request) (paging.Page[invoice.Document], error) {
			return w.App.Table.Documents(ctx, s.account, kind, r)
		}) {
			if d.Subscription == id {
				documents = append(documents, accountant.Document{Invoice: view.InvoiceOf(d)})
			}
		}
	}
	slices.SortFunc(documents, func(a, b accountant.Document) int {
		return cmp.Or(a.IssuedAt.Compare(b.IssuedAt), cmp.Compare(b.Kind, a.Kind), strings.Compare(a.Number, b.Number))
	})
	return documents
}

// kept is what the gateways say that they took for the payments and have not given back.
func (w *world) kept(payments []subscription.Payment) (kept money.Money) {
	taken, given := w.Sandbox.Charges(), w.Sandbox.Refunds()
	for _, p := range payments {
		kept = kept.Add(totalFor(p.Request, taken)).Sub(totalFor(p.Request, given))
	}
	return kept.In(w.cat.Currency)
}

// withLongestGrace is the world's first catalog, with the longest grace that each module has had since.
func (w *world) withLongestGrace() *catalog.Revision {
	document := w.preset.Document
	document.Modules = slices.Clone(document.Modules)
	for number := must(w.App.Table.LatestRevision(w.ctx)); number > 0; number-- {
		for i, module := range must(w.App.Table.Revision(w.ctx, number)).Document.Modules {
			document.Modules[i].GraceDays = max(document.Modules[i].GraceDays, module.GraceDays)
		}
	}
	return &catalog.Revision{Document: document}
}
