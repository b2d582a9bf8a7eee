package job_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/pagetest"
	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/edge/job"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

// busHasTheHistory checks that the bus has delivered each change of a store, under the id that was stored.
func busHasTheHistory(t *testing.T, w *story.World, s story.Store) {
	t.Helper()
	history, delivered := s.Get("/subscription/history").Column("id"), w.Anyone.Get("/dev/events").Column("id")
	slices.Sort(history)
	slices.Sort(delivered)
	if len(history) < 3 || !slices.Equal(history, delivered) {
		t.Errorf("the history is %v, and the bus delivered %v", history, delivered)
	}
}

func TestEveryEventArrivesOnceTheBusIsBack(t *testing.T) {
	t.Parallel()
	var down atomic.Bool
	down.Store(true)
	w := story.Start(t, "fulfillment", "03-01", intercepted(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
		if toBus(r) && down.Load() {
			return nil, errors.New("the bus is down")
		}
		return next.RoundTrip(r)
	}))
	s := w.Register("s1", owner)
	s.Buy("starter").Has(`{"status": "activated"}`)
	s.Post("/subscription/cancel", `{}`).Is(http.StatusOK)
	s.Post("/subscription/reactivate", `{}`).Is(http.StatusOK)
	w.Advance("03-01 00:01")
	w.Anyone.Get("/dev/events").Lists("id")

	down.Store(false)
	w.Advance("03-01 00:05")
	busHasTheHistory(t, w, s)
	w.Anyone.Get("/dev/events").Lists("sequence", "1", "2", "3", "4", "5").Has(`{"items.2": {
		"type": "payment.succeeded", "at": "03-01", "store_id": "s1", "merchant_id": null, "amount": "25000", "currency": "IQD", "after.plan": "starter"}}`)
	w.Anyone.Get("/dev/mail").Lists("subject", "Receipt for your payment of IQD 25,000")
}

func TestOnlyTheEntriesThatTheBusRefusedAreSentAgain(t *testing.T) {
	t.Parallel()
	var refused, accepted atomic.Int64
	w := story.Start(t, "fulfillment", "03-01", intercepted(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
		if !toBus(r) {
			return next.RoundTrip(r)
		}
		var in struct{ Entries []json.RawMessage }
		if err := json.NewDecoder(r.Body).Decode(&in); err != nil {
			return nil, err
		}
		partial := len(in.Entries) == 2
		if partial {
			in.Entries = in.Entries[1:]
		}
		body, _ := json.Marshal(in)
		r.Body, r.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
		reply, err := next.RoundTrip(r)
		if accepted.Add(int64(len(in.Entries))); err != nil || !partial {
			return reply, err
		}
		refused.Add(1)
		reply.Body.Close()
		return answer(http.StatusOK, "", `{"FailedEntryCount": 1, "Entries": [{"ErrorCode": "ThrottlingException"}, {"EventId": "1"}]}`)
	}))
	s := w.Register("s1", "")
	s.Buy("starter")
	w.Anyone.Get("/dev/events").Lists("sequence", "1", "3")
	w.Advance("03-01")
	w.Advance("03-02")
	busHasTheHistory(t, w, s)
	if refused.Load() != 1 || accepted.Load() != 3 {
		t.Errorf("the bus refused %d entries and accepted %d", refused.Load(), accepted.Load())
	}
}

func TestFiftyCallsRacingAcrossAThresholdCauseOneNotice(t *testing.T) {
	t.Parallel()
	var calls atomic.Int64
	w := story.Start(t, "fulfillment", "03-01", intercepted(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
		// The caches of keys and of the catalog go stale by real time, so their reads are left out.
		body, err := io.ReadAll(r.Body)
		if r.Body = io.NopCloser(bytes.NewReader(body)); err != nil {
			return nil, err
		}
		if localstack.FunctionOf(r.Context()) == wiring.Guard && !bytes.Contains(body, []byte(`"CATALOG"`)) && !bytes.Contains(body, []byte(`"APIKEY"`)) {
			calls.Add(1)
		}
		return next.RoundTrip(r)
	}))
	s, mail := w.Register("s1", owner), inbox{w: w}
	s.Buy("starter")
	mail.fresh()
	costsOneCall := func(when string) {
		t.Helper()
		calls.Store(0)
		if s.Consume("orders", 1).Is(http.StatusOK); calls.Load() != 1 {
			t.Errorf("%s, consume made %d calls to AWS", when, calls.Load())
		}
	}
	s.Consume("orders", 214).Is(http.StatusOK)
	costsOneCall("below 80%")

	if got := story.Race(50, func(int) story.Reply { return s.Consume("orders", 1) }); got[http.StatusOK] != 50 {
		t.Fatalf("got %v", got)
	}
	mail.expect("Orders: you have reached 80% of your limit")
	w.Anyone.Get("/dev/events").Lists("limit.percent", "", "", "", "80")
	costsOneCall("past 80%")

	story.Race(50, func(int) story.Reply { return s.Consume("orders", 1) })
	mail.expect("Orders: you have reached 100% of your limit")[0].says(t, "300 of 300")
	w.Anyone.Get("/dev/events").Has(`{"items.4.limit": {"code": "orders", "percent": 100, "current": 300, "limit": 300, "resets_at": "03-31"}}`)
}

func TestAnAddonThatNeedsSetupIsAnnounced(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", `{"merchant_id": "m1"}`)
	s.Buy("essential")
	s.Pay(s.Post("/billing/addons/purchase", `{"addon": "domain", "config": {"domain": "shop.example.com"}}`))
	events := w.Anyone.Get("/dev/events")
	events.Has(`{"items.%d": {"store_id": null, "merchant_id": "m1", "addon": {"addon": "domain", "store_id": "s1", "status": "pending_setup", "config.domain": "shop.example.com"}}}`,
		slices.Index(events.Column("type"), "addon.needs_setup"))
}

func TestAMismatchedPaymentIsCounted(t *testing.T) {
	t.Parallel()
	var metrics output
	w := story.Start(t, "fulfillment", "03-01", intercepted(func(r *http.Request, next http.RoundTripper) (*http.Response, error) { return next.RoundTrip(r) }),
		adjusted(func(env *wiring.Env) {
			gateway := env.Outbound.Transport
			env.MetricsOut = &metrics
			env.Outbound = &http.Client{Transport: localstack.RoundTripper(func(r *http.Request) (*http.Response, error) {
				reply, err := gateway.RoundTrip(r)
				if err != nil || r.Method != http.MethodGet {
					return reply, err
				}
				defer reply.Body.Close()
				body, _ := io.ReadAll(reply.Body)
				return answer(reply.StatusCode, "", strings.ReplaceAll(string(body), ":25000", ":20000"))
			})}
		}))
	s := w.Register("s1", owner)
	request := s.Buy("starter").Has(`{"status": "failed"}`)
	w.Anyone.Get("/dev/events").Lists("type", "subscription.trial_started", "payment.mismatched")
	admin := pagetest.New(t, w.URL)
	admin.Get(w.Admin.Post("/console-links", "").Text("url")).Is(http.StatusOK)
	admin.Get("/console/requests/" + request.Text("id")).Says("so nothing was granted")
	if got := metrics.metric(t, "PaymentsMismatched"); !slices.Equal(got, []float64{1}) {
		t.Errorf("got %v", got)
	}
}

func TestTheNotifierRefusesWhatIsNoStoredEvent(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	w.Register("s1", owner)
	for _, detail := range []string{
		``, `[]`, `{}`, `{"id": "evt_1", "type": "payment.succeeded"}`,
		`{"id": "evt_1", "type": "payment.succeeded", "store_id": "s1", "module": "main", "sequence": 1}`,
	} {
		if err := w.App.NotifierFunction().Handle(t.Context(), job.Envelope{Detail: []byte(detail)}); err == nil {
			t.Errorf("%s was accepted", detail)
		}
	}
	w.Anyone.Get("/dev/mail").Lists("subject")
}

func TestASimulationCanLeaveTheNotifierOut(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	if err := w.LeaveNotifierOut(t.Context()); err != nil {
		t.Fatal(err)
	}
	s := w.Register("s1", owner)
	w.Advance("03-20")
	s.Subscription().Has(`{"status": "expired"}`)
	w.Anyone.Get("/dev/events").Lists("id")
	w.Anyone.Get("/dev/mail").Lists("subject")
}
