package adminapi

import (
	"bytes"
	"context"
	"net/url"
	"reflect"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/payment"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/invoicedoc"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
)

// recordRoutes are about the money records of all accounts.
func (a API) recordRoutes(r *api.Router) {
	api.Handle(r, Views("GET /subscription-upgrade-requests", "list-upgrade-requests", "List upgrade requests, newest first"), a.requests)
	api.Handle(r, Views("GET /subscription-upgrade-requests/{id}", "get-upgrade-request", "Read an upgrade request"), a.request)
	api.Handle(r, Manages("POST /subscription-upgrade-requests/{id}/resolve", "resolve-charge", "Say how a charge ended, where the gateway cannot"), a.resolveCharge)
	csv := Views("GET /invoices.csv", "export-invoices", "Export invoices and credit notes, oldest first; the Link header leads to the next part")
	csv.Gives = map[string]reflect.Type{"text/csv": nil}
	api.HandleOutput(r, csv, a.invoicesCSV)
}

// Dates is embedded by inputs that take a range of time.
type Dates struct {
	From string `query:"from" maxLength:"40" example:"2027-03-01" doc:"A date or a time."`
	To   string `query:"to" maxLength:"40" example:"2027-03-31" doc:"A date, which is included, or a time, which is not."`
}

func (d Dates) span() (span period.Span, err error) {
	if span.Start, err = instant("from", d.From, 0); err != nil {
		return span, err
	}
	if span.End, err = instant("to", d.To, period.Day); err == nil && !span.End.IsZero() && span.End.Before(span.Start) {
		err = fault.Invalid("to", "must not be before from")
	}
	return span, err
}

// instant reads a time, or a date and goes that far into it.
func instant(name, text string, intoDay time.Duration) (time.Time, error) {
	const lastYear = 9999 // later times no longer sort as text
	t, err := time.Parse(time.RFC3339, text)
	if day, notDay := time.Parse(time.DateOnly, text); notDay == nil {
		t, err = day.Add(intoDay), nil
	}
	switch {
	case text == "":
		return time.Time{}, nil
	case err != nil:
		return t, fault.Invalid(name, "must be a date such as 2027-03-01, or a time such as 2027-03-01T00:00:00Z")
	}
	return period.Earliest(t.UTC(), time.Date(lastYear, time.December, 31, 0, 0, 0, 0, time.UTC)), nil
}

type requestFilter struct {
	Status   subscription.RequestStatus `query:"status" enum:"pending_payment,activated,failed,credited"`
	Store    ident.StoreID              `query:"store_id"`
	Plan     catalog.PlanCode           `query:"plan"`
	Provider catalog.Provider           `query:"provider"`
	Dates
	api.Paging
}

func (a API) requests(ctx context.Context, caller api.Caller, in *requestFilter) (view.List[view.UpgradeRequest], error) {
	span, err := in.span()
	if err != nil {
		return view.List[view.UpgradeRequest]{}, err
	}
	filter := billing.RequestFilter{Status: in.Status, Store: in.Store, Plan: in.Plan, Provider: in.Provider, From: span.Start, To: span.End}
	requests, err := a.Billing.Requests(ctx, filter, in.Page())
	return view.ListOf(requests, func(r subscription.Request) view.UpgradeRequest { return view.RequestOf(r, caller.Language) }), err
}

func (a API) request(ctx context.Context, caller api.Caller, in *struct {
	ID ident.RequestID `path:"id"`
},
) (view.UpgradeRequest, error) {
	r, err := a.Billing.Records.Request(ctx, in.ID)
	return view.RequestOf(r, caller.Language), err
}

type chargeOutcome struct {
	Status payment.State `json:"status" enum:"succeeded,failed" doc:"As the gateway's dashboard shows it."`
	Reason string        `json:"reason,omitempty" maxLength:"500" doc:"Kept in the history, which the store can read."`
}

func (a API) resolveCharge(ctx context.Context, caller api.Caller, in *struct {
	ID   ident.RequestID `path:"id"`
	Body chargeOutcome
},
) (view.UpgradeRequest, error) {
	r, err := a.Billing.ResolveCharge(ctx, caller.Call(in.Body.Reason), in.ID, in.Body.Status)
	return view.RequestOf(r, caller.Language), err
}

type csvInput struct {
	Dates
	Rows   int           `query:"limit" minimum:"1" maximum:"2000" default:"2000" doc:"Rows in one part."`
	Cursor paging.Cursor `query:"cursor" doc:"Only the part without one has the header row, so the parts can be joined."`
}

// invoicesCSV answers in parts that each fit inside a Lambda's reply and time, holding one page of documents at a time.
func (a API) invoicesCSV(ctx context.Context, _ api.Caller, in *csvInput) (api.File, error) {
	span, err := in.span()
	if err != nil {
		return api.File{}, err
	}
	var body bytes.Buffer
	sheet, cursor := invoicedoc.NewCSV(&body, in.Cursor == ""), in.Cursor
	for left, more := in.Rows, true; left > 0 && more; left -= paging.MaxLimit {
		documents, err := a.Billing.Records.DocumentsIssued(ctx, span.Start, span.End, paging.Request{Limit: min(left, paging.MaxLimit), Cursor: cursor})
		if err != nil {
			return api.File{}, err
		}
		for _, d := range documents.Items {
			if err := sheet.Write(d); err != nil {
				return api.File{}, err
			}
		}
		cursor, more = documents.Next, documents.Next != "" && !paging.OutOfTime(ctx)
	}
	err = sheet.Flush()
	file := api.FileOf("text/csv; charset=utf-8", body.Bytes())
	file.Disposition = `attachment; filename="invoices.csv"`
	if cursor != "" {
		file.Link = "</api/v1/admin/invoices.csv?" + url.Values{"from": {in.From}, "to": {in.To}, "cursor": {string(cursor)}}.Encode() + `>; rel="next"`
	}
	return file, err
}
