package console

import (
	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// listing is a tab of a card that is one page of a list.
type listing[T any] struct {
	*accountCard
	Items []T
	Pager pager
}

func showList[T any](c *accountCard, template string, items []T, next paging.Cursor) error {
	title := c.T("tab."+c.Tab) + " · " + c.L.Isolate(c.Owner.Label())
	return c.Render(template, title, listing[T]{c, items, c.pager(c.path(c.Tab), next)})
}

func (c *accountCard) payments() error {
	c.Tab = "payments"
	got, err := c.Billing.Records.Payments(c.Context(), c.target.Account, c.page())
	if err != nil {
		return err
	}
	return showList(c, "payments", got.Items, got.Next)
}

// OnThisPage is To for a form in a list: if it is refused, the same page of the list is shown again.
func (c *accountCard) OnThisPage(path string) string {
	return kit.Path(c.path(path), "module", c.query("module"), "cursor", c.query("cursor"))
}

// RefundBadge words where a refund stands.
func (r *adminRequest) RefundBadge(refund subscription.Refund) kit.Badge {
	switch refund.Status {
	case payment.Succeeded:
		return kit.Badge{Label: r.T("refund.succeeded")}
	case payment.Failed:
		return kit.Badge{Tone: kit.Bad, Label: r.T("web.payment.failed")}
	default:
		return kit.Badge{Tone: kit.Warning, Label: r.T("refund.pending")}
	}
}

// IsPending reports whether a refund's outcome is not known yet.
func (r *adminRequest) IsPending(refund subscription.Refund) bool {
	return refund.Status == payment.Processing
}

func (c *accountCard) refund() error {
	id, err := pathID[ident.PaymentID](c.adminRequest, "payment")
	if err != nil {
		return err
	}
	in := c.input()
	in.require("amount", "reason")
	order, call := subscription.RefundOrder{Amount: in.amount("amount"), EndAccess: in.checked("end_access")}, in.call()
	if err := in.err(); err != nil {
		return c.finish(err, "payments", "")
	}
	done, err := c.Billing.Refund(c.Context(), c.target.Account, call, id, order)
	switch {
	case err != nil:
		return c.finish(mapFaults(err, fieldsNamed("amount")), "payments", "")
	case done.Refund.Status == payment.Failed:
		return c.finish(fault.New(fault.Conflict, "%s %s", c.T("refund.refused"), done.Refund.FailureReason), "payments", "")
	case done.Refund.Status == payment.Succeeded:
		return c.finish(nil, "payments", c.T("done.refunded", "Amount", done.Refund.Amount))
	default:
		return c.finish(nil, "payments", c.T("done.refunding", "Amount", done.Refund.Amount))
	}
}

func (c *accountCard) resolveRefund() error {
	paymentID, err := pathID[ident.PaymentID](c.adminRequest, "payment")
	if err != nil {
		return err
	}
	in := c.input()
	outcome, call := oneOf(in, "status", payment.Succeeded, payment.Failed), in.call()
	if err = in.err(); err == nil {
		_, err = c.Billing.ResolveRefund(c.Context(), c.target.Account, call, paymentID, ident.RefundID(c.PathValue("refund")), outcome)
	}
	return c.finish(err, "payments", c.T("done.resolved"))
}

func (c *accountCard) invoices() error { return c.documents("invoices", invoice.KindInvoice) }

func (c *accountCard) creditNotes() error { return c.documents("credit-notes", invoice.KindCreditNote) }

func (c *accountCard) documents(tab string, kind invoice.Kind) error {
	c.Tab = tab
	got, err := c.Billing.Documents(c.Context(), c.target.Account, kind, c.page())
	if err != nil {
		return err
	}
	return showList(c, "documents", got.Items, got.Next)
}

func (c *accountCard) document() (invoice.Document, error) {
	id, err := pathID[ident.InvoiceID](c.adminRequest, "invoice")
	if err != nil {
		return invoice.Document{}, err
	}
	return c.Billing.Records.Document(c.Context(), c.target.Account, id)
}

func (c *accountCard) documentPage() error {
	d, err := c.document()
	if err != nil {
		return err
	}
	return c.SendDocument(d)
}

func (c *accountCard) documentPDF() error {
	d, err := c.document()
	if err != nil {
		return err
	}
	return c.SendPDF(d, c.path("invoices", string(d.ID)))
}
