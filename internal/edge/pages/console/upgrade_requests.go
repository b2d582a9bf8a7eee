package console

import (
	"cmp"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/payment"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
)

var requestStatuses = []subscription.RequestStatus{
	subscription.RequestPending, subscription.RequestActivated, subscription.RequestFailed, subscription.RequestCredited,
}

type requestsPage struct {
	*adminRequest
	Statuses, Plans, Providers []kit.Option
	Narrowed                   bool
	Items                      []subscription.Request
	Pager                      pager
}

func (r *adminRequest) requests() error {
	in := r.input()
	filter := billing.RequestFilter{
		Status: subscription.RequestStatus(r.query("status")), Store: ident.StoreID(r.query("store")),
		Plan: catalog.PlanCode(r.query("plan")), Provider: catalog.Provider(r.query("provider")), From: in.date("from"), To: in.date("to"),
	}
	p := requestsPage{adminRequest: r, Plans: r.planFilter(), Narrowed: filter != billing.RequestFilter{}}
	p.Statuses, p.Providers = []kit.Option{{Label: r.T("filter.any")}}, []kit.Option{{Label: r.T("filter.any")}}
	for _, status := range requestStatuses {
		p.Statuses = append(p.Statuses, kit.Option{Value: string(status), Label: r.T("request." + string(status))})
	}
	for _, provider := range r.Catalog.Providers {
		p.Providers = append(p.Providers, kit.Option{Value: string(provider), Label: r.ProviderName(provider)})
	}
	show := func(*kit.Request) error { return r.Render("requests", r.T("requests.title"), p) }
	switch {
	case in.err() != nil || !filter.To.IsZero() && filter.To.Before(filter.From):
		return r.Refuse(fault.New(fault.InvalidRequest, "%s", r.T("wrong.range")), show)
	case filter.Store != "" && !ident.Valid(filter.Store):
		return show(r.Request)
	case !filter.To.IsZero():
		// The last day is included. Times after the year 9999 no longer sort as text.
		filter.To = period.Earliest(filter.To.Add(period.Day), time.Date(9999, time.December, 31, 0, 0, 0, 0, time.UTC))
	}
	got, err := r.Billing.Requests(r.Context(), filter, r.page())
	if err != nil {
		return err
	}
	p.Items, p.Pager = got.Items, r.pager(r.URL.Path, got.Next)
	return show(r.Request)
}

// RequestBadge words where a request stands.
func (r *adminRequest) RequestBadge(request subscription.Request) kit.Badge {
	if request.Mismatched && !request.Applied() {
		return kit.Badge{Tone: kit.Bad, Label: r.T("request.mismatched")}
	}
	if request.Unresolved {
		return kit.Badge{Tone: kit.Bad, Label: r.T("request.unresolved")}
	}
	tones := map[subscription.RequestStatus]kit.Tone{
		subscription.RequestPending: kit.Warning, subscription.RequestActivated: kit.Good, subscription.RequestCredited: kit.Info,
	}
	return kit.Badge{Tone: tones[request.Status], Label: r.T("request." + string(request.Status))}
}

// Purpose says what a request buys.
func (r *adminRequest) Purpose(request subscription.Request) string {
	switch q := request.Quote; q.Kind {
	case subscription.KindAddon:
		return r.AddonName(q.Addon.Code, q.Addon.Quantity)
	case subscription.KindPaymentMethod:
		return r.T("request.card")
	case subscription.KindRenewal:
		return r.T("request.renewal", "Plan", r.PlanName(q.Choice.Plan))
	default:
		return r.PlanName(q.Choice.Plan)
	}
}

// Requester is the store that made a request, or else its account.
func (r *adminRequest) Requester(request subscription.Request) kit.Link {
	link := r.AccountLink(cmp.Or(ident.Account{Store: request.Store}, request.Account))
	link.URL = r.inModule(link.URL, request.Module)
	return link
}

func (r *adminRequest) request() error {
	id, err := pathID[ident.RequestID](r, "id")
	if err != nil {
		return err
	}
	request, err := r.Billing.Records.Request(r.Context(), id)
	if err != nil {
		return err
	}
	p := struct {
		*adminRequest
		Item  subscription.Request
		Facts facts
		// Link is the gateway's page, while it can be paid on.
		Link string
	}{adminRequest: r, Item: request}
	requester := r.Requester(request)
	p.Facts.add(fact{Label: r.T("column.account"), Value: requester.Label, URL: requester.URL})
	p.Facts.add(fact{Label: r.T("column.created"), Value: r.DateTime(request.CreatedAt)})
	p.Facts.add(fact{Label: r.T("request.paid_at"), Value: r.DateTime(request.PaidAt)})
	if request.Status == subscription.RequestPending && request.ExpiresAt.After(r.Billing.Ledger.Now()) {
		p.Link = request.URL
		p.Facts.add(fact{Label: r.T("request.expires"), Value: r.DateTime(request.ExpiresAt)})
	}
	p.Facts.add(fact{Label: r.T("request.failure"), Value: r.L.Isolate(request.FailureReason)})
	p.Facts.add(fact{Label: r.T("column.gateway"), Value: r.ProviderName(request.Provider)})
	p.Facts.add(fact{Label: r.T("request.reference"), Value: string(request.Session), Code: true})
	p.Facts.add(fact{Label: r.T("request.payment"), Value: string(request.Payment), Code: true, URL: r.AccountLink(request.Account).URL + "/payments"})
	return r.Render("request", r.Purpose(request), p)
}

func (r *adminRequest) resolveCharge() error {
	id, err := pathID[ident.RequestID](r, "id")
	if err != nil {
		return err
	}
	in := r.input()
	outcome, call := oneOf(in, "status", payment.Succeeded, payment.Failed), in.call()
	if err = in.err(); err == nil {
		_, err = r.Billing.ResolveCharge(r.Context(), call, id, outcome)
	}
	if err != nil {
		return r.Refuse(err, func(*kit.Request) error { return r.request() })
	}
	return r.Done(root+"/requests/"+string(id), r.T("done.resolved"))
}
