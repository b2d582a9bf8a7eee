package console

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/webhook"
)

const webhooks = root + "/webhooks"

func (r *adminRequest) endpoints() error {
	all, err := r.Webhooks.List(r.Context())
	if err != nil {
		return err
	}
	return r.Render("endpoints", r.T("nav.webhooks"), struct {
		*adminRequest
		Items []webhook.Endpoint
		Blank webhook.Endpoint
	}{adminRequest: r, Items: all})
}

// EndpointBadge says whether an endpoint is sent anything.
func (r *adminRequest) EndpointBadge(e webhook.Endpoint) kit.Badge {
	switch {
	case e.Revoked():
		return kit.Badge{Label: r.T("revoked")}
	case e.Disabled:
		return kit.Badge{Tone: kit.Warning, Label: r.T("endpoint.disabled")}
	default:
		return kit.Badge{Tone: kit.Good, Label: r.T("endpoint.enabled")}
	}
}

// EventsOf lists the patterns of an endpoint's filter.
func (r *adminRequest) EventsOf(e webhook.Endpoint) string {
	patterns := make([]string, len(e.Events))
	for i, pattern := range e.Events {
		patterns[i] = string(pattern)
	}
	return strings.Join(patterns, ", ")
}

// EventTypes are what a filter can name.
func (r *adminRequest) EventTypes() []subscription.EventType { return webhook.EventTypes }

type endpointPage struct {
	*adminRequest
	Item       webhook.Endpoint
	Path       string
	Tabs       []kit.Link
	Deliveries []webhook.Delivery
	Pager      pager
	// Secret is one that was just made. It is in this answer alone.
	Secret webhook.Secret
}

func (r *adminRequest) endpoint() error {
	e, err := r.Webhooks.Get(r.Context(), webhook.EndpointID(r.PathValue("id")))
	if err != nil {
		return err
	}
	return r.showEndpoint(e, "")
}

func (r *adminRequest) showEndpoint(e webhook.Endpoint, secret webhook.Secret) error {
	p, status := endpointPage{adminRequest: r, Item: e, Path: webhooks + "/" + string(e.ID), Secret: secret}, webhook.Status(r.query("status"))
	got, err := r.Webhooks.Deliveries(r.Context(), e.ID, status, r.page())
	if err != nil && secret == "" { // a list that fails must not lose the only sight of a secret
		return err
	}
	p.Deliveries, p.Pager = got.Items, r.pager(p.Path, got.Next)
	p.Tabs = []kit.Link{{Label: r.T("filter.all"), URL: p.Path, Current: status == ""}}
	for _, s := range []webhook.Status{webhook.Succeeded, webhook.Pending, webhook.Failed} {
		p.Tabs = append(p.Tabs, kit.Link{Label: r.T("delivery." + string(s)), URL: kit.Path(p.Path, "status", string(s)), Current: s == status})
	}
	return r.Render("endpoint", r.T("endpoint.title"), p)
}

// Facts describe the endpoint.
func (p endpointPage) Facts() (all facts) {
	e := p.Item
	events := fact{Label: p.T("endpoint.events"), Value: p.EventsOf(e), Code: true}
	if len(e.Events) == 0 {
		events.Value, events.Code = p.T("endpoint.all_events"), false
	}
	all.add(events)
	all.add(fact{Label: p.T("column.created"), Value: p.L.Date(e.CreatedAt), Note: p.Actor(e.CreatedBy)})
	if time.Now().Before(e.PreviousUntil) {
		all.add(fact{Label: p.T("endpoint.overlap_until"), Value: p.DateTime(e.PreviousUntil)})
	}
	all.add(fact{Label: p.T("revoked"), Value: p.L.Date(e.RevokedAt)})
	return all
}

// DeliveryBadge words where a delivery stands.
func (p endpointPage) DeliveryBadge(d webhook.Delivery) kit.Badge {
	tones := map[webhook.Status]kit.Tone{webhook.Succeeded: kit.Good, webhook.Pending: kit.Warning, webhook.Failed: kit.Bad}
	return kit.Badge{Tone: tones[d.Status], Label: p.T("delivery." + string(d.Status))}
}

// Payload is the body of a delivery, indented.
func (p endpointPage) Payload(d webhook.Delivery) (string, error) {
	var body bytes.Buffer
	encoder := json.NewEncoder(&body)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	err := encoder.Encode(d.Message)
	return strings.TrimSpace(body.String()), err
}

// AttemptResult is an attempt's HTTP status, or why it got none.
func (r *adminRequest) AttemptResult(a webhook.Attempt) string {
	if a.Code == 0 {
		return r.L.Isolate(a.Error)
	}
	return r.L.Isolate("HTTP " + strconv.Itoa(a.Code))
}

func (r *adminRequest) endpointEdit() webhook.Edit {
	events := webhook.Filter{}
	for _, pattern := range splitAtCommas(strings.Join(strings.Fields(r.Value("events")), ",")) {
		events = append(events, webhook.Pattern(pattern))
	}
	return webhook.Edit{URL: new(r.Value("url")), Description: new(r.Value("description")), Events: &events, Enabled: new(r.input().checked("enabled"))}
}

var endpointFields = fieldsNamed("url", "description", "events")

func (r *adminRequest) createEndpoint() error {
	e, secret, err := r.Webhooks.Create(r.Context(), r.endpointEdit(), r.Principal.Actor())
	if err != nil {
		return r.refuse(mapFaults(err, endpointFields), (*adminRequest).endpoints)
	}
	return r.showEndpoint(e, secret)
}

// finishEndpoint answers a form of an endpoint's page.
func (r *adminRequest) finishEndpoint(err error, flash string) error {
	if err != nil {
		return r.refuse(mapFaults(err, endpointFields), (*adminRequest).endpoint)
	}
	return r.Done(webhooks+"/"+r.PathValue("id"), flash)
}

func (r *adminRequest) saveEndpoint() error {
	_, err := r.Webhooks.Update(r.Context(), webhook.EndpointID(r.PathValue("id")), r.endpointEdit())
	return r.finishEndpoint(err, r.T("done.endpoint_saved"))
}

func (r *adminRequest) revokeEndpoint() error {
	_, err := r.Webhooks.Revoke(r.Context(), webhook.EndpointID(r.PathValue("id")))
	return r.finishEndpoint(err, r.T("done.endpoint_revoked"))
}

func (r *adminRequest) rotateSecret() error {
	e := r.input()
	e.require("overlap_hours")
	hours := e.whole("overlap_hours", 0, int(webhook.MaxOverlap/time.Hour))
	if err := e.err(); err != nil {
		return r.finishEndpoint(err, "")
	}
	endpoint, secret, err := r.Webhooks.Rotate(r.Context(), webhook.EndpointID(r.PathValue("id")), time.Duration(hours)*time.Hour)
	if err != nil {
		return r.finishEndpoint(err, "")
	}
	return r.showEndpoint(endpoint, secret)
}

func (r *adminRequest) redeliver() error {
	event, err := pathID[ident.EventID](r, "event")
	if err != nil {
		return err
	}
	d, err := r.Webhooks.Redeliver(r.Context(), webhook.EndpointID(r.PathValue("id")), event)
	if last := len(d.Attempts) - 1; err == nil && last >= 0 && !d.Attempts[last].Succeeded() {
		err = fault.New(fault.Conflict, "%s", r.T("delivery.refused", "Answer", r.AttemptResult(d.Attempts[last])))
	}
	return r.finishEndpoint(err, r.T("done.delivered"))
}
