//go:build contract

package contract_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// A longer hunt sets these, as in CONTRACT_SEED=7 CONTRACT_EXAMPLES=200 make test-contract.
var (
	seed        = cmp.Or(os.Getenv("CONTRACT_SEED"), "1")
	maxExamples = cmp.Or(os.Getenv("CONTRACT_EXAMPLES"), "10")
)

const checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_headers_conformance,response_schema_conformance"

// partOf splits the API among stacks, so that edits to the catalog spoil nothing else.
func partOf(op operation) string {
	switch {
	case op.method != http.MethodGet && op.under("/admin/catalog"):
		return "catalog"
	case op.method != http.MethodGet && (op.under("/admin/subscription-plans") || op.under("/admin/features")):
		return "plans"
	case op.under("/admin/stores/") || op.under("/admin/merchants/"):
		return "accounts"
	default:
		return "others"
	}
}

func TestNoRequestGetsA5xxOrAReplyOutsideTheDocument(t *testing.T) {
	t.Parallel()
	tool := os.Getenv("SCHEMATHESIS")
	if tool == "" {
		t.Fatal("SCHEMATHESIS must be the path of schemathesis; make test-contract installs it")
	}
	for _, part := range []string{"accounts", "others", "catalog", "plans"} {
		t.Run(part, func(t *testing.T) {
			t.Parallel()
			f := newFixture(t)
			document, operations := documentOf(f.World, func(op operation) bool { return partOf(op) == part })
			seen := watch(f, operations)
			dir := t.TempDir()
			write(t, dir, "schemathesis.toml", []byte(configure(f, operations)))
			write(t, dir, "openapi.json", must(json.Marshal(document)))

			run := exec.CommandContext(t.Context(), tool, "--no-color", "run", "openapi.json", "--url", seen.URL,
				"--checks", checks, "--phases", "examples,coverage,fuzzing", "--seed", seed, "--max-examples", maxExamples,
				"--generation-database", "none", "--no-shrink", "--max-redirects", "1", "--request-timeout", "60",
				"--suppress-health-check", "all", "--warnings", "off")
			run.Dir, run.Env = dir, append(os.Environ(), "NO_PROXY=*", "no_proxy=*")
			if out, err := run.CombinedOutput(); err != nil {
				t.Errorf("schemathesis, with the seed %s: %v\n%s", seed, err, out)
			}
			seen.report(t, operations)
		})
	}
}

// configure returns schemathesis's settings, and adds an example to each operation that has one.
func configure(f *fixture, operations []operation) string {
	var toml strings.Builder
	toml.WriteString("[phases.coverage]\nunexpected-methods = []\n") // each part has only some of a path's methods
	for _, field := range slices.Sorted(maps.Keys(words)) {
		fmt.Fprintf(&toml, "[dictionaries.%s]\nvalues = %s\n", field, must(json.Marshal(words[field])))
	}
	for _, op := range operations {
		credential, values := f.arrange(op)
		fmt.Fprintf(&toml, "[[operations]]\ninclude-operation-id = %q\nheaders = {Authorization = %q}\n[operations.parameters]\n", op.id, "Bearer "+credential)
		for name, value := range values {
			fmt.Fprintf(&toml, "\"path.%s\" = %q\n", name, value)
		}
		body := at(op.spec, "requestBody", "content", "application/json")
		if example := f.example(op); body != nil && example != "" {
			body["example"] = json.RawMessage(example)
			for _, field := range slices.Sorted(maps.Keys(words)) {
				if !strings.HasSuffix(op.id, "-catalog") && strings.Contains(example, `"`+field+`":`) {
					fmt.Fprintf(&toml, "\"body.%s\" = {dictionary = %q, probability = 0.8}\n", field, field)
				}
			}
		}
	}
	return toml.String()
}

// watcher stands in front of a stack, and counts the statuses of each operation.
type watcher struct {
	*httptest.Server
	mu       sync.Mutex
	statuses map[string]map[int]int
}

func watch(f *fixture, operations []operation) *watcher {
	seen, routes := &watcher{statuses: map[string]map[int]int{}}, http.NewServeMux()
	for _, op := range operations {
		routes.Handle(op.method+" "+op.path, http.NotFoundHandler())
		seen.statuses[op.method+" "+op.path] = map[int]int{}
	}
	seen.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, pattern := routes.Handler(r)
		f.shield(r)
		if ident.Key(r.Header.Get("Idempotency-Key")).Valid() { // the fuzzer repeats its keys, which would stop most bodies at a 409
			r.Header.Set("Idempotency-Key", ident.New("key"))
		}
		f.ServeHTTP(counted{w, func(status int) {
			seen.mu.Lock()
			defer seen.mu.Unlock()
			if counts, ok := seen.statuses[pattern]; ok {
				counts[status]++
			}
		}}, r)
	}))
	f.T.Cleanup(seen.Close)
	return seen
}

type counted struct {
	http.ResponseWriter
	count func(status int)
}

func (w counted) WriteHeader(status int) {
	w.count(status)
	w.ResponseWriter.WriteHeader(status)
}

// report fails for an operation that never succeeded, since its reply was then never held to the document.
func (seen *watcher) report(t *testing.T, operations []operation) {
	t.Helper()
	seen.mu.Lock()
	defer seen.mu.Unlock()
	total := map[int]int{}
	for _, op := range operations {
		counts := seen.statuses[op.method+" "+op.path]
		for status, n := range counts {
			total[status] += n
		}
		if signed := op.under("/payments/"); counts[http.StatusOK]+counts[http.StatusCreated] == 0 && (!signed || len(counts) == 0) {
			t.Errorf("%s never succeeded, so it needs an example or a fixture; its statuses were %v", op.id, counts)
		}
	}
	t.Logf("%d operations answered %v", len(operations), total)
}

func write(t *testing.T, dir, name string, content []byte) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
		t.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
