package storeapi

import (
	"context"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/edge/api/invoicefile"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
)

func (a API) billingRoutes(r *api.Router) {
	handle(a, r, views("GET /billing/summary", "get-summary", "Read the subscription, entitlements, add-ons and latest payments"), a.summary)
	handle(a, r, views("GET /billing/payments", "list-payments", "List payments, newest first"), a.payments)
	handle(a, r, views("GET /billing/invoices", "list-invoices", "List invoices, newest first"), a.documents(invoice.KindInvoice))
	handle(a, r, views("GET /billing/credit-notes", "list-credit-notes", "List credit notes, newest first"), a.documents(invoice.KindCreditNote))
	handle(a, r, views("GET /billing/invoices/{invoice_id}", "get-invoice", "Read an invoice or a credit note"), a.document)
	api.HandleOutput(r, invoicefile.Route(views("GET /billing/invoices/{invoice_id}/{format}", "get-invoice-file", "Get an invoice or a credit note to print or save")), forStore(a, a.documentFile))
	handle(a, r, views("GET /billing/details", "get-details", "Read the billing details"), a.details)
	handle(a, r, changes("PUT /billing/details", "replace-details", "Replace the billing details"), a.replaceDetails)
}

func (a API) summary(ctx context.Context, r request, in *api.InModule) (view.Summary, error) {
	const latest = 10
	state, err := a.Billing.Ledger.Read(ctx, r.Target)
	if err != nil {
		return view.Summary{}, err
	}
	entitlements, err := a.entitlements(ctx, r, in)
	if err != nil {
		return view.Summary{}, err
	}
	payments, err := a.Billing.Records.Payments(ctx, r.Account, paging.Request{Limit: latest})
	return view.Summary{
		Subscription: view.SubscriptionOrNull(state, r.Language), Entitlements: entitlements,
		Addons: view.HeldAddonsOf(state, r.Language), Payments: view.Each(payments.Items, view.PaymentOf),
	}, err
}

func (a API) payments(ctx context.Context, r request, in *api.Paging) (view.List[view.Payment], error) {
	payments, err := a.Billing.Records.Payments(ctx, r.Account, in.Page())
	return view.ListOf(payments, view.PaymentOf), err
}

func (a API) documents(kind invoice.Kind) func(context.Context, request, *api.Paging) (view.List[view.Invoice], error) {
	return func(ctx context.Context, r request, in *api.Paging) (view.List[view.Invoice], error) {
		documents, err := a.Billing.Documents(ctx, r.Account, kind, in.Page())
		return view.ListOf(documents, view.InvoiceOf), err
	}
}

func (a API) document(ctx context.Context, r request, in *struct {
	ID ident.InvoiceID `path:"invoice_id"`
},
) (view.Invoice, error) {
	document, err := a.Billing.Records.Document(ctx, r.Account, in.ID)
	return view.InvoiceOf(document), err
}

func (a API) documentFile(ctx context.Context, r request, in *invoicefile.Input) (api.File, error) {
	return invoicefile.Get(ctx, a.Billing, r.Account, *in)
}

func (a API) details(ctx context.Context, r request, _ *api.Nothing) (view.Details, error) {
	details, err := a.Billing.Records.Details(ctx, r.Account)
	return view.DetailsOf(details), err
}

func (a API) replaceDetails(ctx context.Context, r request, in *struct{ Body api.BillingDetails }) (view.Details, error) {
	return in.Body.Replace(ctx, a.Billing.Directory, r.Account)
}
