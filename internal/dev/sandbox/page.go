package sandbox

import (
	_ "embed" // for the page template
	"errors"
	"html/template"
	"maps"
	"net/http"
	"net/url"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("page").Parse(pageSource))

var titles = map[catalog.Provider]string{QiCard: "Qi Card", Kashier: "Kashier", Stripe: "Stripe"}

type view struct {
	Gateway, Heading, Detail, Notice, ReturnURL string
	Buttons                                     []button
}

type button struct{ Outcome, Label string }

func render(w http.ResponseWriter, status int, v view) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_ = pageTemplate.Execute(w, v)
}

// page serves a gateway's payment page at path, which ends in {id}.
func (g *Gateways) page(provider catalog.Provider, path string) {
	serve := func(w http.ResponseWriter, r *http.Request) {
		var v view
		var paymentURL string
		match := func(p *payment) bool { return p.provider == provider && p.url != "" && p.id == r.PathValue("id") }
		if g.with(match, func(p *payment) error { v, paymentURL = p.view(), p.url; return nil }) != nil {
			render(w, http.StatusNotFound, view{Gateway: titles[provider], Heading: "No such payment"})
			return
		}
		if r.Method != http.MethodPost {
			render(w, http.StatusOK, v)
			return
		}
		// As at a real gateway, a webhook that cannot be delivered does not stop the payer.
		switch _, err := g.Pay(r.Context(), paymentURL, Outcome(r.PostFormValue("outcome")), 1); {
		case errors.Is(err, ErrUnknownOutcome):
			v.Notice = "The outcome must be success or failure."
			render(w, http.StatusBadRequest, v)
		case errors.Is(err, ErrClosed):
			render(w, http.StatusGone, v)
		default:
			_ = g.with(match, func(p *payment) error {
				v.ReturnURL = withQuery(p.returnURL, g.fakes[provider].returnQuery(p))
				return nil
			})
			http.Redirect(w, r, v.ReturnURL, http.StatusSeeOther)
		}
	}
	g.mux.HandleFunc("GET "+path, serve)
	g.mux.HandleFunc("POST "+path, serve)
}

func (p *payment) view() view {
	v := view{
		Gateway: titles[p.provider], Heading: p.amount.String(), Detail: p.description, ReturnURL: p.returnURL,
		Buttons: []button{{string(Success), "Pay"}, {string(Failure), "Decline"}},
	}
	if p.amount.IsZero() {
		v.Heading, v.Buttons[0].Label = "Save a card", "Save card"
	}
	switch {
	case p.expired():
		v.Notice, v.Buttons = "This page has expired.", nil
	case p.outcome == Success:
		v.Notice, v.Buttons = "This is already complete.", nil
	case p.outcome == Failure:
		v.Notice = "The last attempt was declined. You can try again."
	case p.outcome == Delayed:
		v.Notice = "The bank has not answered yet. Choose its answer."
	}
	return v
}

func withQuery(address string, extra url.Values) string {
	parsed, err := url.Parse(address)
	if err != nil || len(extra) == 0 {
		return address
	}
	query := parsed.Query()
	maps.Copy(query, extra)
	parsed.RawQuery = query.Encode()
	return parsed.String()
}
