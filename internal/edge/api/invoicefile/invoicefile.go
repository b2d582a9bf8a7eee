// Package invoicefile answers with an invoice or a credit note to print or save, for stores and admins alike.
package invoicefile

import (
	"context"
	"errors"
	"net/http"
	"reflect"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/invoicedoc"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
)

// Format is html or pdf.
type Format string

// Input is embedded by the inputs of the routes, whose paths end in /{invoice_id}/{format}.
type Input struct {
	Invoice ident.InvoiceID `path:"invoice_id"`
	Format  Format          `path:"format" enum:"html,pdf" doc:"A PDF that could not show the text rightly, such as Arabic, redirects to the page."`
}

// Route documents what such a route answers.
func Route(route api.Route) api.Route {
	route.Statuses = []int{http.StatusOK, http.StatusSeeOther}
	route.Gives = map[string]reflect.Type{"text/html": nil, "application/pdf": nil}
	return route
}

// Get sets one of the account's documents.
func Get(ctx context.Context, s *billing.Service, owner ident.Account, in Input) (api.File, error) {
	document, err := s.Records.Document(ctx, owner, in.Invoice)
	if err != nil {
		return api.File{}, err
	}
	cat, err := s.Ledger.Catalogs.Current(ctx)
	if err != nil {
		return api.File{}, err
	}
	if in.Format == "html" {
		file := api.FileOf("text/html; charset=utf-8", nil)
		file.Policy = invoicedoc.ContentSecurityPolicy
		file.Body, err = invoicedoc.HTML(document, cat.Brand)
		return file, err
	}
	file := api.FileOf("application/pdf", nil)
	file.Disposition = `attachment; filename="` + document.Number + `.pdf"`
	if file.Body, err = invoicedoc.PDF(document, cat.Brand); errors.Is(err, invoicedoc.ErrNeedsHTML) {
		return api.File{Status: http.StatusSeeOther, ContentType: "text/html", Location: "html"}, nil
	}
	return file, err
}
