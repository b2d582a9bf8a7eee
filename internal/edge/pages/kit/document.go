package kit

import (
	"errors"
	"mime"
	"net/http"

	"github.com/tollgate-billing/tollgate/internal/format/invoicedoc"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
)

// SendDocument answers with an invoice or a credit note as a page to print.
func (r *Request) SendDocument(d invoice.Document) error {
	body, err := invoicedoc.HTML(d, r.Catalog.Brand)
	if err != nil {
		return err
	}
	return r.Send(http.Header{"Content-Type": {"text/html; charset=utf-8"}, "Content-Security-Policy": {invoicedoc.ContentSecurityPolicy}}, body)
}

// SendPDF answers with its PDF, or leads to the page at that path where a PDF would show some text wrongly.
func (r *Request) SendPDF(d invoice.Document, page string) error {
	body, err := invoicedoc.PDF(d, r.Catalog.Brand)
	if errors.Is(err, invoicedoc.ErrNeedsHTML) {
		return r.Redirect(page)
	} else if err != nil {
		return err
	}
	disposition := mime.FormatMediaType("attachment", map[string]string{"filename": d.Number + ".pdf"})
	return r.Send(http.Header{"Content-Type": {"application/pdf"}, "Content-Disposition": {disposition}}, body)
}
