package released_test

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

// stripeStep is one thing that happened at Stripe: a call by Tollgate, or one of the last four fields.
type stripeStep struct {
	Method string `json:"method,omitempty"`
	Path   string `json:"path,omitempty"`
	Body   string `json:"body,omitempty"`
	Key    string `json:"key,omitempty"`
	// IDs are all that the reply named, in order.
	IDs []string `json:"ids,omitempty"`

	PaidPage    string                `json:"paid_page,omitempty"`
	RemovedCard ident.RequestID       `json:"removed_card,omitempty"`
	Cards       sandbox.CardOutcome   `json:"cards,omitempty"`
	Refunds     sandbox.RefundOutcome `json:"refunds,omitempty"`
}

var stripeID = regexp.MustCompile(`(cus|cs_test|pi|seti|pm|re)_[0-9a-f]{24}`)

// stripeTape lets Stripe outlive a restart, as the real one does and the sandbox does not. It records what happened
// there, and plays that to a new sandbox. The new one gives other ids, so the tape then translates between
// them on the wire, and the table stays exactly as it was written.
type stripeTape struct {
	mu       sync.Mutex
	steps    []stripeStep
	now, was map[string]string
}

func (p *stripeTape) add(step stripeStep) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.steps = append(p.steps, step)
}

func translate(text string, ids map[string]string) string {
	return stripeID.ReplaceAllStringFunc(text, func(id string) string {
		if other, known := ids[id]; known {
			return other
		}
		return id
	})
}

// option puts the tape between Tollgate and the sandbox.
func (p *stripeTape) option(o *localstack.Options) {
	o.Adjust = func(_ wiring.Function, env *wiring.Env) {
		next := env.Outbound.Transport
		env.Outbound = &http.Client{Transport: localstack.RoundTripper(func(r *http.Request) (*http.Response, error) { return p.relay(r, next) })}
	}
}

func (p *stripeTape) relay(r *http.Request, next http.RoundTripper) (*http.Response, error) {
	var sent []byte
	if r.Body != nil {
		var err error
		if sent, err = io.ReadAll(r.Body); err != nil {
			return nil, err
		}
	}
	onward, err := http.NewRequestWithContext(r.Context(), r.Method, translate(r.URL.String(), p.now), strings.NewReader(translate(string(sent), p.now)))
	if err != nil {
		return nil, err
	}
	onward.Header = r.Header
	reply, err := next.RoundTrip(onward)
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	answer, err := io.ReadAll(reply.Body)
	p.add(stripeStep{Method: r.Method, Path: r.URL.RequestURI(), Body: string(sent), Key: r.Header.Get("Idempotency-Key"), IDs: stripeID.FindAllString(string(answer), -1)})
	translated := *reply
	translated.Body = io.NopCloser(bytes.NewReader([]byte(translate(string(answer), p.was))))
	return &translated, err
}

// play brings the sandbox of a new world to where the steps left the old one.
func (p *stripeTape) play(t *testing.T, w *story.World, steps []stripeStep) {
	t.Helper()
	p.now, p.was = map[string]string{}, map[string]string{}
	for _, step := range steps {
		switch {
		case step.PaidPage != "":
			_, err := w.Sandbox.Pay(t.Context(), p.page(w, step.PaidPage), sandbox.Success, 0)
			must(t, err)
		case step.RemovedCard != "":
			must(t, w.Sandbox.RemoveCard(t.Context(), step.RemovedCard))
		case step.Cards != "":
			must(t, w.Sandbox.SetCardOutcome(step.Cards))
		case step.Refunds != "":
			w.Sandbox.SetRefundOutcome(step.Refunds)
		default:
			must(t, p.call(t, w, step))
		}
	}
	must(t, w.Sandbox.SetCardOutcome(sandbox.CardSuccess))
	w.Sandbox.SetRefundOutcome(sandbox.RefundSucceeded)
}

func (p *stripeTape) call(t *testing.T, w *story.World, step stripeStep) error {
	t.Helper()
	form, err := url.ParseQuery(translate(step.Body, p.now))
	if err != nil {
		return err
	}
	maps.DeleteFunc(form, func(name string, _ []string) bool { return name == "expires_at" }) // it goes by real time
	if form.Has("success_url") {
		form.Set("managed_payments[enabled]", "false") // the recorded account did not have it on
	}
	request := httptest.NewRequestWithContext(t.Context(), step.Method, translate(step.Path, p.now), strings.NewReader(form.Encode()))
	request.Header = http.Header{"Authorization": {"Bearer sk_test_sandbox"}, "Idempotency-Key": {step.Key}}
	reply := httptest.NewRecorder()
	w.Sandbox.ServeHTTP(reply, request)
	ids := stripeID.FindAllString(reply.Body.String(), -1)
	for i := range min(len(ids), len(step.IDs)) {
		if _, known := p.now[step.IDs[i]]; !known {
			p.now[step.IDs[i]], p.was[ids[i]] = ids[i], step.IDs[i]
		}
	}
	if !slices.EqualFunc(step.IDs, ids, func(was, now string) bool { return p.now[was] == now }) {
		return fmt.Errorf("%s %s was answered with %q, and now with %s", step.Method, step.Path, step.IDs, reply.Body)
	}
	return nil
}

// page is where a recorded payment page is now.
func (p *stripeTape) page(w *story.World, recorded string) string {
	return w.URL + "/sandbox/stripe/pay/" + translate(stripeID.FindString(recorded), p.now)
}
