package adminapi

import (
	"cmp"
	"context"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/edge/api/invoicefile"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

func (k ownerKind) moneyRoutes() {
	handle(k, Views("GET /details", "get-details", "Read the billing details"), k.details)
	handle(k, Manages("PUT /details", "replace-details", "Replace the billing details"), k.replaceDetails)
	handle(k, Manages("PUT /tax-status", "set-tax-status", "Say whether the account pays tax"), k.setTaxStatus)
	handle(k, Views("GET /payments", "list-payments", "List payments, newest first"), k.payments)
	handle(k, Manages("POST /payments/{payment_id}/refund", "refund", "Refund a payment, whole or in part").WithKey(), k.refund)
	handle(k, Manages("POST /payments/{payment_id}/refunds/{refund_id}/resolve", "resolve-refund", "Say how a pending refund ended, where the gateway cannot").WithKey(), k.resolveRefund)
	handle(k, Views("GET /invoices", "list-invoices", "List invoices, newest first"), k.documents(invoice.KindInvoice))
	handle(k, Views("GET /credit-notes", "list-credit-notes", "List credit notes, newest first"), k.documents(invoice.KindCreditNote))
	handle(k, Views("GET /invoices/{invoice_id}", "get-invoice", "Read an invoice or a credit note"), k.document)
	file := invoicefile.Route(Views("GET /invoices/{invoice_id}/{format}", "get-invoice-file", "Get an invoice or a credit note to print or save"))
	api.HandleOutput(k.router, k.under(file), forOwner(k, k.documentFile))
}

type ownerBody[T any] struct {
	OfOwner
	Body T
}

type ownerPage struct {
	OfOwner
	api.Paging
}

func detailsOf(details account.Details, err error) (view.Details, error) {
	return view.DetailsOf(details), err
}

func (a API) details(ctx context.Context, r request, _ *OfOwner) (view.Details, error) {
	return detailsOf(a.Billing.Records.Details(ctx, r.Account))
}

func (a API) replaceDetails(ctx context.Context, r request, in *ownerBody[api.BillingDetails]) (view.Details, error) {
	return in.Body.Replace(ctx, a.Billing.Directory, r.Account)
}

type taxStatus struct {
	Status invoice.TaxStatus `json:"status" enum:"standard,exempt,reverse_charge"`
	TaxID  string            `json:"tax_id,omitempty" maxLength:"50" doc:"Replaces the one in the billing details. A reverse-charge invoice must show one."`
}

func (a API) setTaxStatus(ctx context.Context, r request, in *ownerBody[taxStatus]) (view.Details, error) {
	return detailsOf(a.Billing.Directory.EditDetails(ctx, r.Account, func(d *account.Details) {
		d.TaxStatus, d.TaxID = in.Body.Status, cmp.Or(in.Body.TaxID, d.TaxID)
	}))
}

func (a API) payments(ctx context.Context, r request, in *ownerPage) (view.List[view.Payment], error) {
	payments, err := a.Billing.Records.Payments(ctx, r.Account, in.Page())
	return view.ListOf(payments, view.PaymentOf), err
}

type refundOrder struct {
	Amount    money.Decimal `json:"amount,omitempty" doc:"By default all that is left."`
	EndAccess bool          `json:"end_access" doc:"Whether what the payment bought ends too."`
	MustSayWhy
}

type refundInput struct {
	OfOwner
	Payment ident.PaymentID `path:"payment_id"`
	Body    refundOrder
}

func (a API) refund(ctx context.Context, r request, in *refundInput) (view.Refund, error) {
	call, err := r.reasonedCall(in.Body.MustSayWhy)
	if err != nil {
		return view.Refund{}, err
	}
	done, err := a.Billing.Refund(ctx, r.Account, call, in.Payment, subscription.RefundOrder{Amount: in.Body.Amount, EndAccess: in.Body.EndAccess})
	return view.RefundOf(done.Payment, done.Refund), err
}

type refundOutcome struct {
	Status payment.State `json:"status" enum:"succeeded,failed" doc:"As the gateway's dashboard shows it."`
	Why
}

type resolutionInput struct {
	OfOwner
	Payment ident.PaymentID `path:"payment_id"`
	Refund  ident.RefundID  `path:"refund_id"`
	Body    refundOutcome
}

func (a API) resolveRefund(ctx context.Context, r request, in *resolutionInput) (view.Refund, error) {
	done, err := a.Billing.ResolveRefund(ctx, r.Account, r.call(in.Body.Why), in.Payment, in.Refund, in.Body.Status)
	return view.RefundOf(done.Payment, done.Refund), err
}

func (a API) documents(kind invoice.Kind) func(context.Context, request, *ownerPage) (view.List[view.Invoice], error) {
	return func(ctx context.Context, r request, in *ownerPage) (view.List[view.Invoice], error) {
		documents, err := a.Billing.Documents(ctx, r.Account, kind, in.Page())
		return view.ListOf(documents, view.InvoiceOf), err
	}
}

type documentInput struct {
	OfOwner
	Invoice ident.InvoiceID `path:"invoice_id"`
}

func (a API) document(ctx context.Context, r request, in *documentInput) (view.Invoice, error) {
	document, err := a.Billing.Records.Document(ctx, r.Account, in.Invoice)
	return view.InvoiceOf(document), err
}

type documentFileInput struct {
	OfOwner
	invoicefile.Input
}

func (a API) documentFile(ctx context.Context, r request, in *documentFileInput) (api.File, error) {
	return invoicefile.Get(ctx, a.Billing, r.Account, in.Input)
}
