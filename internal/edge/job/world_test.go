package job_test

import (
	"bytes"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/edge/job"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

const owner = `{"name": "Basra Books", "email": "owner@example.com"}`

// intercepted puts a function before every call to AWS. Such worlds log what is broken, so their log is dropped.
func intercepted(intercept func(r *http.Request, next http.RoundTripper) (*http.Response, error)) story.Option {
	return func(o *localstack.Options) {
		o.Log = slog.New(slog.DiscardHandler)
		o.Transport = func(next http.RoundTripper) http.RoundTripper {
			return localstack.RoundTripper(func(r *http.Request) (*http.Response, error) { return intercept(r, next) })
		}
	}
}

func adjusted(adjust func(*wiring.Env)) story.Option {
	return func(o *localstack.Options) { o.Adjust = func(_ wiring.Function, env *wiring.Env) { adjust(env) } }
}

func toBus(r *http.Request) bool { return r.Header.Get("X-Amz-Target") == "AWSEvents.PutEvents" }
func toSES(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, "/outbound-emails") }

func answer(status int, errorType, body string) (*http.Response, error) {
	return &http.Response{StatusCode: status, Header: http.Header{"X-Amzn-Errortype": {errorType}}, Body: io.NopCloser(strings.NewReader(body))}, nil
}

// output collects what functions write from several goroutines.
type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

// metric returns each value that was emitted under a name.
func (o *output) metric(t *testing.T, name string) (values []float64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for line := range bytes.Lines(o.text.Bytes()) {
		var fields map[string]any
		if err := json.Unmarshal(line, &fields); err != nil {
			t.Fatalf("%s: %v", line, err)
		}
		if value, ok := fields[name].(float64); ok {
			values = append(values, value)
		}
	}
	return values
}

// redeliver gives the notifier every event of the bus again, four times at once.
func redeliver(w *story.World) {
	var events struct{ Items []json.RawMessage }
	w.Anyone.Get("/dev/events").Decode(&events)
	notifier := w.Function(wiring.Notifier).NotifierFunction()
	var group sync.WaitGroup
	for _, detail := range slices.Repeat(events.Items, 4) {
		group.Go(func() {
			if err := notifier.Handle(localstack.Invocation(w.T.Context(), wiring.Notifier), job.Envelope{Detail: detail}); err != nil {
				w.T.Error(err)
			}
		})
	}
	group.Wait()
}

type email struct{ To, Subject, Text, HTML string }

// inbox reads the mail that has come since it last looked.
type inbox struct {
	w    *story.World
	seen int
}

func (in *inbox) fresh() []email {
	in.w.T.Helper()
	var mail struct{ Items []email }
	in.w.Anyone.Get("/dev/mail").Is(http.StatusOK).Has(`{"next_cursor": null}`).Decode(&mail)
	defer func() { in.seen = len(mail.Items) }()
	return mail.Items[in.seen:]
}

func (in *inbox) expect(subjects ...string) []email {
	in.w.T.Helper()
	mail := in.fresh()
	var got []string
	for _, m := range mail {
		got = append(got, m.Subject)
	}
	if !slices.Equal(got, subjects) {
		in.w.T.Fatalf("the mail is %q, want %q", got, subjects)
	}
	return mail
}

// says checks both parts of an email.
func (m email) says(t *testing.T, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(m.Text, phrase) || !strings.Contains(m.HTML, phrase) {
			t.Errorf("want %q in both parts of:\n%s", phrase, m.Text)
		}
	}
}
