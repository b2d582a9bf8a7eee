//go:build sdk

package sdk_test

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"
)

// Each app has the same routes, and takes the store from X-Store. /products consumes a product, and /open does so
// failing open; /room checks for one, and /domain for a flag. The handler answers as ?then= says, and with ?wait=
// only once the caller has left. /work counts the handlers that have started and ended.
var apps = map[string]func(*testing.T, []string) string{
	"express4": func(t *testing.T, env []string) string {
		return nodeProject(t).with(env...).serve("node express-app.js express4")
	},
	"express5": func(t *testing.T, env []string) string {
		return nodeProject(t).with(env...).serve("node express-app.js express")
	},
	"nestjs": func(t *testing.T, env []string) string {
		p := nodeProject(t).with(env...)
		p.run(tsc + "--experimentalDecorators --allowJs --outDir built nest-app.ts")
		return p.serve("node built/nest-app.js")
	},
	"fastapi": func(t *testing.T, env []string) string {
		return pythonProject(t).with(env...).serve("python fastapi_app.py")
	},
}

type routeCase struct {
	name, path, body string
	// store replaces the header that names a registered store.
	store  []string
	faults []string
	// before is how many products the store has.
	before int
	// leave makes the caller leave while the guard asks ("asking"), or while the handler works ("working").
	leave string

	status  int
	problem object
	// sent are the guard's calls.
	sent            string
	worked, counted int
}

var routeCases = []routeCase{
	{name: "success", path: "/products", status: 201, sent: "consume", worked: 1, counted: 1},
	{name: "a redirect", path: "/products?then=303", status: 303, sent: "consume", worked: 1, counted: 1},
	{name: "a returned 400", path: "/products?then=400", status: 400, sent: "consume release", worked: 1},
	{name: "a raised 409", path: "/products?then=raise", status: 409, sent: "consume release", worked: 1},
	{name: "a crash", path: "/products?then=throw", status: 500, sent: "consume release", worked: 1},
	{name: "a crash after a 200", path: "/products?then=break", status: 200, sent: "consume", worked: 1, counted: 1},
	{name: "a lost reply", path: "/products", faults: []string{"lose"}, status: 201, sent: "consume consume", worked: 1, counted: 1},
	{name: "a caller who leaves work that succeeds", path: "/products?wait=1", leave: "working", sent: "consume", worked: 1, counted: 1},
	{name: "a caller who leaves work that fails", path: "/products?wait=1&then=throw", leave: "working", sent: "consume release", worked: 1},
	{name: "a caller whose leaving breaks a stream", path: "/products?wait=1&then=break", leave: "working", sent: "consume", worked: 1, counted: 1},
	{name: "a check", path: "/room", status: 201, sent: "check", worked: 1},
	{name: "failing open", path: "/open", faults: []string{"503", "503", "503"}, status: 201, sent: "consume consume consume", worked: 1},
	{name: "failing open on a stranger", path: "/open", faults: []string{"html"}, status: 500, sent: "consume"},
	{
		name: "a limit", path: "/products", before: 10, status: 422, sent: "consume", counted: 10,
		problem: object{"code": "LIMIT_REACHED", "context": object{"primary_upgrade": object{"code": "product_pack"}}},
	},
	{name: "a flag", path: "/domain", status: 403, sent: "check", problem: object{"code": "FEATURE_NOT_IN_PLAN"}},
	{name: "no store", path: "/open", store: []string{}, status: 403, problem: object{"code": "NO_SUBSCRIPTION"}},
	{name: "a store that is no id", path: "/open", store: []string{"a/b"}, status: 403, problem: object{"code": "NO_SUBSCRIPTION"}},
	{
		name: "an outage", path: "/products", faults: []string{"lose", "503", "503"}, status: 503, sent: "consume consume consume release",
		problem: object{"code": "UNAVAILABLE"},
	},
}

func TestARouteCountsOnlyWhatSucceeds(t *testing.T) {
	t.Parallel()
	for name, start := range apps {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := startDev(t, "freemium")
			front := startProxy(t, server)
			app := start(t, []string{"TOLLGATE_URL=" + front.URL, "SERVICE_KEY=" + server.ServiceKey})

			// FastAPI validates before the handler, and serves a caller who has left. The others do neither.
			invalid := routeCase{name: "an invalid body", path: "/products", body: `{}`, status: 422, sent: "consume release", worked: 1}
			left := routeCase{name: "a caller who leaves the guard", path: "/products", faults: []string{"slow"}, leave: "asking", sent: "consume release"}
			if name == "fastapi" {
				invalid.worked, left.sent, left.worked, left.counted = 0, "consume", 1, 1
			}
			for i, c := range append(slices.Clone(routeCases), invalid, left) {
				t.Run(c.name, func(t *testing.T) { c.play(t, server, front, app, fmt.Sprint("store", i)) })
			}
		})
	}
}

func (c routeCase) play(t *testing.T, server dev, front *proxy, app, store string) {
	server.register(t, store)
	server.guard(t, http.MethodPut, store, "/usage/products", object{"current": c.before})
	front.expect(c.faults...)
	sent := func() string {
		requests, _ := front.seen()
		var routes []string
		for _, request := range requests {
			routes = append(routes, strings.Fields(request)[0])
		}
		return strings.Join(routes, " ")
	}
	before := workOf(t, app)

	ctx, leave := context.WithCancel(t.Context())
	defer leave()
	request := must(http.NewRequestWithContext(ctx, http.MethodPost, app+c.path, strings.NewReader(cmp.Or(c.body, `{"name": "Dates"}`))))
	request.Close, request.Header = true, http.Header{"Content-Type": {"application/json"}, "Accept-Language": {"pt"}, "X-Store": {store}}
	if c.store != nil {
		request.Header["X-Store"] = c.store
	}
	answers := make(chan answer, 1)
	go func() { answers <- answerTo(request) }()
	if c.leave != "" {
		eventually(func() bool { return sent() != "" && (c.leave == "asking" || workOf(t, app).Started > before.Started) })
		leave()
	}

	got := <-answers
	if got.status != c.status {
		t.Errorf("answered %d, want %d: %s", got.status, c.status, got.body)
	}
	if language := front.language.Load(); c.sent != "" && language != "pt" {
		t.Errorf("the guard asked in the language %q", language)
	}
	if c.problem != nil {
		var problem object
		check(t, json.Unmarshal(got.body, &problem))
		if faults := differences("", c.problem, problem); len(faults) > 0 || got.header.Get("Content-Type") != "application/problem+json" {
			t.Errorf("%q in %v %s", faults, got.header, got.body)
		}
	}

	const format = "sent %q, worked %d, counted %d"
	state := func() string {
		return fmt.Sprintf(format, sent(), workOf(t, app).Ended-before.Ended, server.counted(t, store, "products"))
	}
	want := fmt.Sprintf(format, c.sent, c.worked, c.counted)
	eventually(func() bool { return state() == want })
	time.Sleep(100 * time.Millisecond) // for a release that should not come
	if got := state(); got != want {
		t.Errorf("%s; want %s", got, want)
	}
}

// answer has the status 0 where there was none.
type answer struct {
	status int
	header http.Header
	body   []byte
}

func answerTo(request *http.Request) answer {
	response, err := http.DefaultTransport.RoundTrip(request)
	if err != nil {
		return answer{body: []byte(err.Error())}
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body) // one route breaks off
	return answer{response.StatusCode, response.Header, body}
}

func workOf(t *testing.T, app string) (work struct{ Started, Ended int }) {
	t.Helper()
	check(t, json.Unmarshal(answerTo(must(http.NewRequestWithContext(t.Context(), http.MethodGet, app+"/work", nil))).body, &work))
	return work
}

// eventually waits until the condition holds, or for 10 seconds.
func eventually(holds func() bool) {
	for deadline := time.Now().Add(10 * time.Second); !holds() && time.Now().Before(deadline); {
		time.Sleep(20 * time.Millisecond)
	}
}
