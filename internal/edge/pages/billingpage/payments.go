package billingpage

import (
	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

const pageSize = 20

// listing is a page of payments, invoices or credit notes.
type listing[T any] struct {
	Tabs          []kit.Link
	Items         []T
	Newest, Older string
}

func showList[T any](r *storeRequest, name, template string, read func(paging.Request) (paging.Page[T], error)) error {
	cursor := paging.Cursor(r.Value("cursor"))
	got, err := read(paging.Request{Limit: pageSize, Cursor: cursor})
	if err != nil {
		return err
	}
	l := listing[T]{Items: got.Items}
	for _, tab := range []string{"payments", "invoices", "credit-notes"} {
		l.Tabs = append(l.Tabs, kit.Link{Label: r.T("list." + tab), URL: r.To(tab), Current: tab == name})
	}
	if cursor != "" {
		l.Newest = r.To(name)
	}
	if got.Next != "" {
		l.Older = r.To(name, "cursor", string(got.Next))
	}
	return r.Render(template, r.T("list."+name), l)
}

func (r *storeRequest) payments() error {
	return showList(r, "payments", "payments", func(request paging.Request) (paging.Page[subscription.Payment], error) {
		return r.billing.Records.Payments(r.Context(), r.target.Account, request)
	})
}

func (r *storeRequest) invoices() error { return r.documents("invoices", invoice.KindInvoice) }

func (r *storeRequest) creditNotes() error {
	return r.documents("credit-notes", invoice.KindCreditNote)
}

func (r *storeRequest) documents(name string, kind invoice.Kind) error {
	return showList(r, name, "documents", func(request paging.Request) (paging.Page[invoice.Document], error) {
		return r.billing.Records.Documents(r.Context(), r.target.Account, kind, request)
	})
}

func (r *storeRequest) document() (invoice.Document, error) {
	id := ident.InvoiceID(r.PathValue("id"))
	if !ident.Valid(id) {
		return invoice.Document{}, fault.New(fault.NotFound, "There is no such invoice.")
	}
	return r.billing.Records.Document(r.Context(), r.target.Account, id)
}

func (r *storeRequest) documentPage() error {
	d, err := r.document()
	if err != nil {
		return err
	}
	return r.SendDocument(d)
}

func (r *storeRequest) documentPDF() error {
	d, err := r.document()
	if err != nil {
		return err
	}
	return r.SendPDF(d, root+"/invoices/"+string(d.ID))
}
