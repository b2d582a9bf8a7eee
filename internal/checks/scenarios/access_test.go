package scenarios_test

import (
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
)

type operation struct {
	method, path string
	Security     []map[string][]string
	RequestBody  *struct{}
}

// operations reads every route from the OpenAPI document, so that a new one is tested too.
func operations(w *story.World) (all []operation) {
	var document struct {
		Paths map[string]map[string]operation
	}
	w.Anyone.Get("/openapi.json").Is(200).Decode(&document)
	for _, path := range slices.Sorted(maps.Keys(document.Paths)) {
		for method, op := range document.Paths[path] {
			op.method, op.path = strings.ToUpper(method), path
			all = append(all, op)
		}
	}
	return all
}

var placeholder = regexp.MustCompile(`\{\w+}`)

// mayCall is the rule of who may call what, written apart from the routes' own declarations.
func mayCall(role string, op operation) bool {
	reads := op.method == http.MethodGet || strings.HasSuffix(op.path, "/preview-change")
	switch {
	case strings.HasPrefix(op.path, "/api/v1/guard/"), strings.HasPrefix(op.path, "/ofrep/"):
		return role == "service"
	case strings.HasPrefix(op.path, "/api/v1/store/"):
		return role == "store_owner" || role == "store_staff" && reads
	default:
		changesNothing := strings.HasSuffix(op.path, "/catalog/preview") || strings.HasSuffix(op.path, "/console-links")
		return role == "admin" || role == "admin_viewer" && (reads || changesNothing)
	}
}

func TestEachRouteWithEachRole(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("x", `{"merchant_id": "x"}`)
	grant := func(role string) story.Reply { return s.Guard.Post("/tokens", `{"role": %q}`, role).Is(201) }
	credentials := map[string]string{
		"service": w.ServiceKey, "admin": w.AdminKey, "admin_viewer": w.Admin.Post("/api-keys", `{"role": "admin_viewer"}`).Text("key"),
		"store_owner": grant("store_owner").Text("token"), "store_staff": grant("store_staff").Text("token"),
	}
	_, link, _ := strings.Cut(grant("store_owner").Text("portal_url"), "token=")
	foreign := story.Start(t, "marketplace", "03-01").Register("x", "").Guard.Post("/tokens", `{"role": "store_owner"}`).Text("token")
	s.Guard.Post("/tokens", `{"role": "admin"}`).Refused(400, "INVALID_REQUEST", "role")

	guarded := 0
	for _, op := range operations(w) {
		path := placeholder.ReplaceAllString(op.path, "x")
		if !strings.HasPrefix(path, "/ofrep/") && !regexp.MustCompile(`^/api/v1/(guard|store|admin)/`).MatchString(path) {
			continue
		}
		guarded++
		w.Anyone.Call(op.method, path, "{}").Is(401)
		w.Anyone.As([]string{link, foreign, "tg_key_x.y"}[guarded%3]).Call(op.method, path, "{}").Is(401)
		for role, credential := range credentials {
			reply := w.Anyone.As(credential).Call(op.method, path, "{}")
			denied := reply.Status == 403 && strings.Contains(string(reply.Body), "PERMISSION_DENIED")
			if denied == mayCall(role, op) || reply.Status == 401 || reply.Status >= 500 || len(op.Security) == 0 {
				t.Errorf("%s %s as %s: %d %s", op.method, op.path, role, reply.Status, reply.Body)
			}
		}
	}
	if guarded < 100 {
		t.Errorf("only %d routes were tried", guarded)
	}
}

func TestAnotherAccountsIDsAreNotFound(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	owner, other := paid(w, "owner", "essential"), w.Register("other", `{"merchant_id": "other"}`)
	request := buyAddon(owner, `{"addon": "domain", "config": {"domain": "a.example.com"}}`)
	refunded := refund(owner, `"1.00"`, false).Is(200)
	theirs := strings.NewReplacer(
		"/stores/{id}", "/stores/other", "/stores/{store_id}", "/stores/other", "/merchants/{id}", "/merchants/other",
		"/upgrade-requests/{id}", "/upgrade-requests/"+request.Text("id"), "/addons/{id}", "/addons/"+request.Text("addon_id"),
		"{addon_id}", request.Text("addon_id"), "{payment_id}", request.Text("payment_id"), "{refund_id}", refunded.Text("id"),
		"{invoice_id}", owner.Get("/billing/invoices").Text("items.0.id"), "{format}", "html",
	)
	bodies := map[string]string{"refund": `{"end_access": true, "reason": "x"}`, "resolve": `{"status": "failed"}`, http.MethodPatch: `{"config": {}}`}
	clients := map[string]story.Client{"store": other.Client, "admin": w.Admin, "guard": w.Host}
	tried := 0
	for _, op := range operations(w) {
		if path := theirs.Replace(op.path); regexp.MustCompile(`/(upr|add|pay|inv)_`).MatchString(path) {
			area, rest, _ := strings.Cut(strings.TrimPrefix(path, "/api/v1/"), "/")
			clients[area].Call(op.method, "/"+rest, bodies[path[strings.LastIndex(path, "/")+1:]]+bodies[op.method]).Refused(404, "NOT_FOUND")
			tried++
		}
	}
	if tried < 18 {
		t.Errorf("only %d routes were tried", tried)
	}
}

func TestBadInputIsRefusedByNameAndChangesNothing(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	before := string(s.Subscription().Body)
	for body, names := range map[string]string{
		``: "body", `{`: "body", `[]`: "body", `null`: "body", "\xff": "body", `{"action": "write"} x`: "body", `{}`: "action",
		`{"action": 1}`: "action", `{"Action": "write"}`: "Action", `{"action": "write", "feature": "orders"}`: "action",
		`{"action": "create_ordr"}`: `"create_order"`, `{"feature": "ordrs"}`: `"orders"`, `{"action": "write", "colour": 1}`: "colour",
		`{"feature": "orders", "amount": 0}`: "amount", `{"feature": "orders", "amount": -1}`: "amount", `{"feature": "orders", "amount": 1.5}`: "amount",
		`{"feature": "orders", "amount": "1"}`: "amount", `{"feature": "orders", "amount": 1000000001}`: "amount", `{"feature": "orders", "amount": 1e30}`: "amount",
		strings.Repeat("[", 100_000): "body",
	} {
		s.Guard.Call(http.MethodPost, "/consume", body).Refused(400, "INVALID_REQUEST", names)
	}
	s.Guard.Post("/consume", `{"action": "create_order"}`+strings.Repeat(" ", 256<<10)).Refused(413, "TOO_LARGE")
	w.Admin.Put("/catalog", strings.Repeat("#", 256<<10+1)).Refused(413, "TOO_LARGE")
	for _, id := range []string{"a%20b", "a%2Fb", "a%23b", "%D8%B9", strings.Repeat("a", 129)} {
		w.Host.Put("/stores/"+id, "").Refused(400, "INVALID_REQUEST", "store_id")
		s.Guard.Keyed(id+"!").Post("/consume", `{"action": "create_order"}`).Refused(400, "INVALID_REQUEST", "Idempotency-Key")
	}
	s.Guard.Put("", `{"email": "nobody", "language": "!", "name": "a\nb"}`).Refused(400, "INVALID_REQUEST", "email", "language", "name")
	s.Guard.Put("/usage/products", `{}`).Refused(400, "INVALID_REQUEST", "current: is required")
	s.Guard.Get("/consume").Refused(405, "METHOD_NOT_ALLOWED", "POST")
	s.Guard.Post("//consume", `{"action": "create_order"}`).Refused(404, "NOT_FOUND")
	w.Anyone.Get("/nowhere").Refused(404, "NOT_FOUND")
	s.Subscription().Has(before)

	s.Guard.With("Content-Type", "application/x-www-form-urlencoded").Post("/consume", `{"action": "write"}`).Is(200)
	w.Register("A.z_0:@-"+strings.Repeat("a", 120), "").Guard.Keyed(strings.Repeat("k", 128)).Post("/consume", `{"action": "create_order"}`).Is(200)
}

func TestNoRouteFailsOnAMalformedBody(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("x", `{"merchant_id": "x"}`)
	clients := map[string]story.Client{"store": s.Client, "admin": w.Admin, "guard": w.Host}
	for _, op := range operations(w) {
		area, rest, _ := strings.Cut(strings.TrimPrefix(placeholder.ReplaceAllString(op.path, "x"), "/api/v1/"), "/")
		if client, guarded := clients[area]; guarded && op.RequestBody != nil {
			for _, body := range []string{`{"a`, `[1]`, `{"unheard_of": 1}`} {
				if reply := client.Call(op.method, "/"+rest, body); reply.Status != 400 && reply.Status != 404 {
					t.Errorf("%s %s with %s: %d %s", op.method, op.path, body, reply.Status, reply.Body)
				}
			}
		}
	}
}

func TestThePublicRoutesNeedNoCredential(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	w.Anyone.Get("/healthz").Is(200)
	w.Anyone.Get("/.well-known/jwks.json").Has(`{"keys": [{"kty": "OKP", "crv": "Ed25519"}]}`)
	w.Anyone.Get("/api/v1/catalog/plans?module=signals").Lists("code", "signals_basic", "signals_max")
	if docs := string(w.Anyone.Get("/docs").Is(200).Body); !strings.Contains(docs, "/api/v1/guard/stores/{store_id}/consume") {
		t.Error("the docs page does not list consume")
	}
	preflight := func(origin string) string {
		return w.Anyone.With("Origin", origin).With("Access-Control-Request-Method", "GET").Call(http.MethodOptions, "/api/v1/store/subscription", "").Is(204).Header.Get("Access-Control-Allow-Origin")
	}
	if preflight("http://localhost:3000") != "http://localhost:3000" || preflight("https://elsewhere.example") != "" {
		t.Error("CORS does not go by the allowed origins")
	}
}
