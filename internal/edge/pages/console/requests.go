package console

import (
	"cmp"
	"time"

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
	*visit
	Statuses, Plans, Providers []kit.Option
	Narrowed                   bool
	Items                      []subscription.Request
	Pager                      pager
}

func (v *visit) requests() error {
	e := v.entry()
	filter := billing.RequestFilter{
		Status: subscription.RequestStatus(v.query("status")), Store: ident.StoreID(v.query("store")),
		Plan: catalog.PlanCode(v.query("plan")), Provider: catalog.Provider(v.query("provider")), From: e.date("from"), To: e.date("to"),
	}
	p := requestsPage{visit: v, Plans: v.planFilter(), Narrowed: filter != billing.RequestFilter{}}
	p.Statuses, p.Providers = []kit.Option{{Label: v.T("filter.any")}}, []kit.Option{{Label: v.T("filter.any")}}
	for _, status := range requestStatuses {
		p.Statuses = append(p.Statuses, kit.Option{Value: string(status), Label: v.T("request." + string(status))})
	}
	for _, provider := range v.Catalog.Providers {
		p.Providers = append(p.Providers, kit.Option{Value: string(provider), Label: v.ProviderName(provider)})
	}
	show := func(*kit.Request) error { return v.Render("requests", v.T("requests.title"), p) }
	switch {
	case e.err() != nil || !filter.To.IsZero() && filter.To.Before(filter.From):
		return v.Refuse(fault.New(fault.InvalidRequest, "%s", v.T("wrong.range")), show)
	case filter.Store != "" && !ident.Valid(filter.Store):
		return show(v.Request)
	case !filter.To.IsZero():
		// The last day is included. Times after the year 9999 no longer sort as text.
		filter.To = period.Earliest(filter.To.Add(period.Day), time.Date(9999, time.December, 31, 0, 0, 0, 0, time.UTC))
	}
	got, err := v.Billing.Requests(v.Context(), filter, v.page())
	if err != nil {
		return err
	}
	p.Items, p.Pager = got.Items, v.pager(v.URL.Path, got.Next)
	return show(v.Request)
}

// RequestBadge words where a request stands.
func (v *visit) RequestBadge(r subscription.Request) kit.Badge {
	if r.Mismatched && !r.Settled() {
		return kit.Badge{Tone: kit.Bad, Label: v.T("request.mismatched")}
	}
	tones := map[subscription.RequestStatus]kit.Tone{
		subscription.RequestPending: kit.Warning, subscription.RequestActivated: kit.Good, subscription.RequestCredited: kit.Info,
	}
	return kit.Badge{Tone: tones[r.Status], Label: v.T("request." + string(r.Status))}
}

// Purpose says what a request buys.
func (v *visit) Purpose(r subscription.Request) string {
	switch q := r.Quote; q.Kind {
	case subscription.KindAddon:
		return v.AddonName(q.Addon.Code, q.Addon.Quantity)
	case subscription.KindPaymentMethod:
		return v.T("request.card")
	case subscription.KindRenewal:
		return v.T("request.renewal", "Plan", v.PlanName(q.Choice.Plan))
	default:
		return v.PlanName(q.Choice.Plan)
	}
}

// Requester is the store that made a request, or else its account.
func (v *visit) Requester(r subscription.Request) kit.Link {
	link := v.AccountLink(cmp.Or(ident.Account{Store: r.Store}, r.Account))
	link.URL = v.inModule(link.URL, r.Module)
	return link
}

func (v *visit) request() error {
	id, err := pathID[ident.RequestID](v, "id")
	if err != nil {
		return err
	}
	r, err := v.Billing.Records.Request(v.Context(), id)
	if err != nil {
		return err
	}
	p := struct {
		*visit
		Item  subscription.Request
		Facts facts
		// Link is the gateway's page, while it can be paid on.
		Link string
	}{visit: v, Item: r}
	requester := v.Requester(r)
	p.Facts.add(fact{Label: v.T("column.account"), Value: requester.Label, URL: requester.URL})
	p.Facts.add(fact{Label: v.T("column.created"), Value: v.Moment(r.CreatedAt)})
	p.Facts.add(fact{Label: v.T("request.paid_at"), Value: v.Moment(r.PaidAt)})
	if r.Status == subscription.RequestPending && r.ExpiresAt.After(v.Billing.Ledger.Now()) {
		p.Link = r.URL
		p.Facts.add(fact{Label: v.T("request.expires"), Value: v.Moment(r.ExpiresAt)})
	}
	p.Facts.add(fact{Label: v.T("request.failure"), Value: v.L.Isolate(r.FailureReason)})
	p.Facts.add(fact{Label: v.T("column.gateway"), Value: v.ProviderName(r.Provider)})
	p.Facts.add(fact{Label: v.T("request.reference"), Value: string(r.Session), Code: true})
	p.Facts.add(fact{Label: v.T("request.payment"), Value: string(r.Payment), Code: true, URL: v.AccountLink(r.Account).URL + "/payments"})
	return v.Render("request", v.Purpose(r), p)
}
