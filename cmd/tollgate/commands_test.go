package main

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/charmap"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
)

// tollgate runs the command in this process, and returns all that it printed.
func tollgate(t *testing.T, want exitCode, args ...string) string {
	t.Helper()
	var out bytes.Buffer
	if got := run(t.Context(), args, &terminal{out: &out, err: &out}); got != want {
		t.Fatalf("%s ended with %d, want %d:\n%s", args[0], got, want, &out)
	}
	return out.String()
}

func at(w *story.World, url string, args ...string) []string {
	return append(args, "--url", url, "--key", w.AdminKey)
}

// through serves a world by way of a function that can watch, change or hold up its requests.
func through(w *story.World, before func(*http.Request)) string {
	server := httptest.NewServer(http.HandlerFunc(func(reply http.ResponseWriter, r *http.Request) {
		before(r)
		w.ServeHTTP(reply, r)
	}))
	w.T.Cleanup(server.Close)
	return server.URL
}

func saved(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// subscribers returns a file for the preset marketplace. Every fifth store shares a merchant with the one before.
func subscribers(n int) string {
	var text strings.Builder
	text.WriteString("store_id,merchant_id,name,email,plan,status,period_end,usage.orders,usage.products\n")
	for i := range n {
		account, merchant := i, ""
		if i%5 >= 3 {
			account = i / 5 * 5
			merchant = fmt.Sprintf("m%05d", account)
		}
		fmt.Fprintf(&text, "s%05d,%s,Store %[1]d,owner%[1]d@example.com,%[3]s,%s,2027-03-%d,%d,%d\n", i, merchant,
			[]string{"essential", "professional", "business"}[account%3], []string{"active", "trialing", "active", "canceled"}[account%4], 11+account%21, account%120, account%300)
	}
	return text.String()
}

func TestAnImportThatIsKilledAndRepeatedGivesTheSame(t *testing.T) {
	t.Parallel()
	const rows = batchRows + 20
	file := saved(t, "subscribers.csv", subscribers(rows))
	whole := story.Start(t, "marketplace", "03-10")
	tollgate(t, exitOK, at(whole, whole.URL, "import", file)...)

	var commits atomic.Int32
	halfway, killed := make(chan struct{}), make(chan struct{})
	broken := story.Start(t, "marketplace", "03-10", func(o *localstack.Options) {
		o.Isolated = true
		o.Transport = func(next http.RoundTripper) http.RoundTripper {
			return localstack.RoundTripper(func(r *http.Request) (*http.Response, error) {
				if localstack.TableCall(r) == "TransactWriteItems" && commits.Add(1) == rows/2 {
					close(halfway)
					<-killed
				}
				return next.RoundTrip(r)
			})
		}
	})
	command := exec.CommandContext(t.Context(), "tollgate", at(broken, broken.URL, "import", file)...)
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan error)
	go func() { ended <- command.Wait() }()
	select {
	case <-halfway:
	case err := <-ended:
		t.Fatalf("the import ended before it was killed: %v", err)
	}
	failure, ending := command.Process.Kill(), <-ended
	if close(killed); failure != nil || ending == nil {
		t.Fatalf("it was not killed: %v", failure)
	}
	if n := len(broken.Admin.Get("/stores?limit=100").Column("store_id")); n == 0 || n == rows {
		t.Fatalf("%d of %d stores were stored when it was killed", n, rows)
	}

	tollgate(t, exitOK, at(broken, broken.URL, "import", file)...)
	generated := regexp.MustCompile(`\b(sub|evt|key)_\w{26}`)
	for _, format := range []string{"csv", "jsonl"} {
		export := func(w *story.World) []string {
			return strings.Split(generated.ReplaceAllString(tollgate(t, exitOK, at(w, w.URL, "export", "--format", format)...), "id"), "\n")
		}
		if want, got := export(whole), export(broken); len(got) < rows || !cmp.Equal(want, got) {
			t.Errorf("%d lines of %s differ from one whole run:\n%s", len(got), format, cmp.Diff(want, got))
		}
	}
}

func TestApplyDoesNotOverwriteAnEditMadeAfterItsComparison(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-10")
	url := through(w, func(r *http.Request) {
		if r.Method == http.MethodPut {
			w.Admin.Patch("/subscription-plans/free/features", `{"features": {"messages": 70}}`)
		}
	})
	preset, _ := catalogfile.PresetFile("freemium")
	file := saved(t, "catalog.yaml", strings.Replace(string(preset), "messages: 50", "messages: 60", 1))
	tollgate(t, exitDiffers, at(w, url, "catalog", "apply", "--force", file)...)
	w.Admin.Get("/subscription-plans/free/features").Has(`{"features.messages": 70}`)
}

func TestACatalogInACodePageIsAppliedAndStaysInIt(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-10")
	text := strings.NewReplacer("name: Free", "name: مجاني", "\n", "\r\n").Replace(tollgate(t, exitOK, at(w, w.URL, "catalog", "export")...))
	arabic, _ := charmap.Windows1256.NewEncoder().String(text)
	file := saved(t, "catalog.yaml", arabic)
	if out := tollgate(t, exitBadFile, "dev", "--catalog", file); !strings.Contains(out, "--encoding windows-1256") {
		t.Errorf("the flag is not named in: %s", out)
	}
	tollgate(t, exitOK, at(w, w.URL, "catalog", "apply", "--encoding", "windows-1256", file)...)
	w.Admin.Get("/subscription-plans/free").Has(`{"name": "مجاني"}`)
	if after, _ := os.ReadFile(file); string(after) != strings.Replace(arabic, "revision: 1", "revision: 2", 1) {
		t.Errorf("the file became:\n%s", after)
	}
}

func TestInvoicesJoinsItsParts(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	for _, day := range []string{"03-01", "03-02", "03-03", "03-04", "03-05"} {
		w.Jump(day)
		s.Buy("starter")
	}
	var parts atomic.Int32
	url := through(w, func(r *http.Request) {
		parts.Add(1)
		r.URL.RawQuery += "&limit=1"
	})
	got := tollgate(t, exitOK, at(w, url, "invoices", "--from", "2027-03-02", "--to", "2027-03-04")...)
	if want := string(w.Admin.Get("/invoices.csv?from=2027-03-02&to=2027-03-04").Body); got != want || strings.Count(got, "\n") != 4 || parts.Load() != 3 {
		t.Errorf("%d parts gave\n%s\nwant\n%s", parts.Load(), got, want)
	}
}

var printedCall = regexp.MustCompile(`(?m)^curl -sS (-X PUT )?\$URL(\S+) -H "Authorization: Bearer \$(\w+)"(?: -d '(.*)')?$`)

// makePrintedCalls makes the calls of a greeting, all of which must succeed, and one of which must count.
func makePrintedCalls(t *testing.T, info localstack.Info, greeting string) {
	t.Helper()
	calls := printedCall.FindAllStringSubmatch(greeting, -1)
	if len(calls) != strings.Count(greeting, "curl") || !strings.Contains(greeting, "/consume") {
		t.Fatalf("the calls cannot be read from:\n%s", greeting)
	}
	for _, call := range calls {
		method := http.MethodGet
		if call[1] != "" {
			method = http.MethodPut
		} else if call[4] != "" {
			method = http.MethodPost
		}
		request, _ := http.NewRequestWithContext(t.Context(), method, info.URL+call[2], strings.NewReader(call[4]))
		request.Header.Set("Authorization", "Bearer "+map[string]string{"SERVICE_KEY": info.ServiceKey, "TOLLGATE_KEY": info.AdminKey}[call[3]])
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		if response.Body.Close(); response.StatusCode/100 != 2 {
			t.Errorf("%s gave %d", call[0], response.StatusCode)
		}
	}
}

func TestTheCallsThatDevPrintsWork(t *testing.T) {
	t.Parallel()
	for _, preset := range catalogfile.Presets() {
		w := story.Start(t, preset, "03-10")
		cat, err := w.App.Catalogs.Current(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		makePrintedCalls(t, w.Info, greeting(w.Info, cat, time.Time{}))
	}
}
