package scenarios_test

import (
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"sync"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// race makes n calls at once, and checks how many got each status.
func race(t *testing.T, n int, want map[int]int, call func(i int) story.Reply) {
	t.Helper()
	if got := story.Race(n, call); !maps.Equal(got, want) {
		t.Fatalf("the statuses are %v, want %v", got, want)
	}
}

// tap watches the calls that functions make to the table, and can answer in its place.
type tap struct {
	mu        sync.Mutex
	calls     []string
	intercept func(*http.Request, http.RoundTripper) (*http.Response, error)
}

func (p *tap) option(o *localstack.Options) {
	o.Transport = func(next http.RoundTripper) http.RoundTripper {
		return localstack.RoundTripper(func(r *http.Request) (*http.Response, error) {
			p.mu.Lock()
			intercept, call := p.intercept, localstack.TableCall(r)
			if call != "" && localstack.FunctionOf(r.Context()) != "notifier" {
				p.calls = append(p.calls, call)
			}
			p.mu.Unlock()
			if call == "" || intercept == nil {
				return next.RoundTrip(r)
			}
			return intercept(r, next)
		})
	}
}

func (p *tap) set(intercept func(*http.Request, http.RoundTripper) (*http.Response, error)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.intercept = intercept
}

func (p *tap) during(do func()) []string {
	p.mu.Lock()
	p.calls = nil
	p.mu.Unlock()
	do()
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.calls
}

// warm checks the calls of a warm function. Caches end by real time, so a slow run gets another try.
func (p *tap) warm(t *testing.T, do func(), want ...string) {
	t.Helper()
	var got []string
	for range 3 {
		if got = p.during(do); slices.Equal(got, want) {
			return
		}
	}
	t.Fatalf("the calls to the table are %q, want %q", got, want)
}

// paid registers a store and buys a plan for it.
func paid(w *story.World, id, plan string) story.Store {
	w.T.Helper()
	s := w.Register(id, "")
	s.Buy(plan).Has(`{"status": "activated"}`)
	return s
}

func buyAddon(s story.Store, body string) story.Reply {
	return s.Pay(s.Post("/billing/addons/purchase", body))
}

// editCatalog reads the catalog, edits it, and saves it, as an admin's program would.
func editCatalog(w *story.World, edit func(*catalog.Document)) {
	w.T.Helper()
	var document catalog.Document
	read := w.Admin.Get("/catalog").Is(200)
	read.Decode(&document)
	edit(&document)
	body, err := json.Marshal(document)
	if err != nil {
		w.T.Fatal(err)
	}
	w.Admin.With("If-Match", read.Header.Get("ETag")).Put("/catalog", string(body)).Is(200)
}
