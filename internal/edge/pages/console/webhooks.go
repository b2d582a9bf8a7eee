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

func (v *visit) endpoints() error {
	all, err := v.Hooks.List(v.Context())
	if err != nil {
		return err
	}
	return v.Render("endpoints", v.T("nav.webhooks"), struct {
		*visit
		Items []webhook.Endpoint
		Blank webhook.Endpoint
	}{visit: v, Items: all})
}

// EndpointBadge says whether an endpoint is sent anything.
func (v *visit) EndpointBadge(e webhook.Endpoint) kit.Badge {
	switch {
	case e.Revoked():
		return kit.Badge{Label: v.T("revoked")}
	case e.Disabled:
		return kit.Badge{Tone: kit.Warning, Label: v.T("endpoint.disabled")}
	default:
		return kit.Badge{Tone: kit.Good, Label: v.T("endpoint.enabled")}
	}
}

// EventsOf lists the patterns of an endpoint's filter.
func (v *visit) EventsOf(e webhook.Endpoint) string {
	patterns := make([]string, len(e.Events))
	for i, pattern := range e.Events {
		patterns[i] = string(pattern)
	}
	return strings.Join(patterns, ", ")
}

// EventTypes are what a filter can name.
func (v *visit) EventTypes() []subscription.EventType { return webhook.EventTypes }

type endpointPage struct {
	*visit
	Item       webhook.Endpoint
	Path       string
	Tabs       []kit.Link
	Deliveries []webhook.Delivery
	Pager      pager
	// Secret is one that was just made. It is in this answer alone.
	Secret webhook.Secret
}

func (v *visit) endpoint() error {
	e, err := v.Hooks.Get(v.Context(), webhook.EndpointID(v.PathValue("id")))
	if err != nil {
		return err
	}
	return v.showEndpoint(e, "")
}

func (v *visit) showEndpoint(e webhook.Endpoint, secret webhook.Secret) error {
	p, status := endpointPage{visit: v, Item: e, Path: webhooks + "/" + string(e.ID), Secret: secret}, webhook.Status(v.query("status"))
	got, err := v.Hooks.Deliveries(v.Context(), e.ID, status, v.page())
	if err != nil && secret == "" { // a list that fails must not lose the only sight of a secret
		return err
	}
	p.Deliveries, p.Pager = got.Items, v.pager(p.Path, got.Next)
	p.Tabs = []kit.Link{{Label: v.T("filter.all"), URL: p.Path, Current: status == ""}}
	for _, s := range []webhook.Status{webhook.Succeeded, webhook.Pending, webhook.Failed} {
		p.Tabs = append(p.Tabs, kit.Link{Label: v.T("delivery." + string(s)), URL: kit.Path(p.Path, "status", string(s)), Current: s == status})
	}
	return v.Render("endpoint", v.T("endpoint.title"), p)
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
		all.add(fact{Label: p.T("endpoint.overlap_until"), Value: p.Moment(e.PreviousUntil)})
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

// Answer is an attempt's HTTP status, or why it got none.
func (v *visit) Answer(a webhook.Attempt) string {
	if a.Code == 0 {
		return v.L.Isolate(a.Error)
	}
	return v.L.Isolate("HTTP " + strconv.Itoa(a.Code))
}

func (v *visit) endpointEdit() webhook.Edit {
	events := webhook.Filter{}
	for _, pattern := range splitAtCommas(strings.Join(strings.Fields(v.Value("events")), ",")) {
		events = append(events, webhook.Pattern(pattern))
	}
	return webhook.Edit{URL: new(v.Value("url")), Description: new(v.Value("description")), Events: &events, Enabled: new(v.entry().checked("enabled"))}
}

var endpointFields = among("url", "description", "events")

func (v *visit) createEndpoint() error {
	e, secret, err := v.Hooks.Create(v.Context(), v.endpointEdit(), v.Principal.Actor())
	if err != nil {
		return v.refuse(relocated(err, endpointFields), (*visit).endpoints)
	}
	return v.showEndpoint(e, secret)
}

// finishEndpoint answers a form of an endpoint's page.
func (v *visit) finishEndpoint(err error, news string) error {
	if err != nil {
		return v.refuse(relocated(err, endpointFields), (*visit).endpoint)
	}
	return v.Done(webhooks+"/"+v.PathValue("id"), news)
}

func (v *visit) saveEndpoint() error {
	_, err := v.Hooks.Update(v.Context(), webhook.EndpointID(v.PathValue("id")), v.endpointEdit())
	return v.finishEndpoint(err, v.T("done.endpoint_saved"))
}

func (v *visit) revokeEndpoint() error {
	_, err := v.Hooks.Revoke(v.Context(), webhook.EndpointID(v.PathValue("id")))
	return v.finishEndpoint(err, v.T("done.endpoint_revoked"))
}

func (v *visit) rotateSecret() error {
	e := v.entry()
	e.require("overlap_hours")
	hours := e.whole("overlap_hours", 0, int(webhook.MaxOverlap/time.Hour))
	if err := e.err(); err != nil {
		return v.finishEndpoint(err, "")
	}
	endpoint, secret, err := v.Hooks.Rotate(v.Context(), webhook.EndpointID(v.PathValue("id")), time.Duration(hours)*time.Hour)
	if err != nil {
		return v.finishEndpoint(err, "")
	}
	return v.showEndpoint(endpoint, secret)
}

func (v *visit) redeliver() error {
	event, err := pathID[ident.EventID](v, "event")
	if err != nil {
		return err
	}
	d, err := v.Hooks.Redeliver(v.Context(), webhook.EndpointID(v.PathValue("id")), event)
	if last := len(d.Attempts) - 1; err == nil && last >= 0 && !d.Attempts[last].Succeeded() {
		err = fault.New(fault.Conflict, "%s", v.T("delivery.refused", "Answer", v.Answer(d.Attempts[last])))
	}
	return v.finishEndpoint(err, v.T("done.delivered"))
}
