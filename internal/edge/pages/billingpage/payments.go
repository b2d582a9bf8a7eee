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

func showList[T any](v *visit, name, template string, read func(paging.Request) (paging.Page[T], error)) error {
	cursor := paging.Cursor(v.Value("cursor"))
	got, err := read(paging.Request{Limit: pageSize, Cursor: cursor})
	if err != nil {
		return err
	}
	l := listing[T]{Items: got.Items}
	for _, tab := range []string{"payments", "invoices", "credit-notes"} {
		l.Tabs = append(l.Tabs, kit.Link{Label: v.T("list." + tab), URL: v.To(tab), Current: tab == name})
	}
	if cursor != "" {
		l.Newest = v.To(name)
	}
	if got.Next != "" {
		l.Older = v.To(name, "cursor", string(got.Next))
	}
	return v.Render(template, v.T("list."+name), l)
}

func (v *visit) payments() error {
	return showList(v, "payments", "payments", func(request paging.Request) (paging.Page[subscription.Payment], error) {
		return v.billing.Records.Payments(v.Context(), v.target.Account, request)
	})
}

func (v *visit) invoices() error { return v.documents("invoices", invoice.KindInvoice) }

func (v *visit) creditNotes() error { return v.documents("credit-notes", invoice.KindCreditNote) }

func (v *visit) documents(name string, kind invoice.Kind) error {
	return showList(v, name, "documents", func(request paging.Request) (paging.Page[invoice.Document], error) {
		return v.billing.Records.Documents(v.Context(), v.target.Account, kind, request)
	})
}

func (v *visit) document() (invoice.Document, error) {
	id := ident.InvoiceID(v.PathValue("id"))
	if !ident.Valid(id) {
		return invoice.Document{}, fault.New(fault.NotFound, "There is no such invoice.")
	}
	return v.billing.Records.Document(v.Context(), v.target.Account, id)
}

func (v *visit) documentPage() error {
	d, err := v.document()
	if err != nil {
		return err
	}
	return v.SendPaper(d)
}

func (v *visit) documentPDF() error {
	d, err := v.document()
	if err != nil {
		return err
	}
	return v.SendPDF(d, root+"/invoices/"+string(d.ID))
}
