package deployment_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

func TestRolesAllowNoMoreThanTheyShould(t *testing.T) {
	roles := newIAM(t).roles
	write := func(partition string) need {
		return need{"dynamodb:PutItem", "Table.Arn", "dynamodb:LeadingKeys", partition}
	}
	send := func(from string) need {
		return need{"ses:SendEmail", "arn:aws:ses:" + arnScope + ":identity/example.com", "ses:FromAddress", from}
	}
	invoke := func(name wiring.Function) need {
		return need{Action: "lambda:InvokeFunction", Resource: "arn:aws:lambda:" + arnScope + ":function:" + readTemplate(t, nil).functions()[name].FunctionName}
	}
	for n, want := range map[need]string{
		{Action: "secretsmanager:GetSecretValue", Resource: "GatewaySecret"}: "admin portal store sweeper webhooks",
		{Action: "secretsmanager:GetSecretValue", Resource: "SigningSecret"}: "admin guard notifier portal store sweeper",
		{Action: "secretsmanager:PutSecretValue", Resource: "GatewaySecret"}: "",
		{Action: "dynamodb:Scan", Resource: "Table.Arn"}:                     "",
		{Action: "dynamodb:DeleteTable", Resource: "Table.Arn"}:              "",
		{Action: "dynamodb:GetItem", Resource: "AnotherTable.Arn"}:           "",
		{Action: "events:PutEvents", Resource: "AnotherBus.Arn"}:             "",

		write("APIKEY#key_1"):   "admin portal",
		write("CATALOG"):        "admin portal",
		send(sender):            "notifier sweeper",
		send("ceo@example.com"): "",
		invoke(wiring.Sweeper):  "sweeper",
		invoke(wiring.Notifier): "",
	} {
		var allowed []string
		for _, name := range names(roles) {
			if roles[name].allows(n) {
				allowed = append(allowed, string(name))
			}
		}
		same(t, fmt.Sprintf("who may %+v", n), strings.Join(allowed, " "), want)
	}
}

// watch starts a world whose functions are each held to their role.
func watch(t *testing.T, preset string) (*story.World, *iam) {
	i := newIAM(t)
	return story.Start(t, preset, "03-01", func(o *localstack.Options) {
		o.Isolated = true
		o.Adjust = func(name wiring.Function, env *wiring.Env) {
			env.MailFrom, i.settings = sender, env.Settings
			env.AWS.HTTPClient = &http.Client{Transport: i.guard(name, localstack.RoundTripper(env.AWS.HTTPClient.Do))}
		}
	}), i
}

func TestRolesAllowEveryCallOfAStoresLife(t *testing.T) {
	w, i := watch(t, "marketplace")
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusServiceUnavailable) // so that the sweeper retries
	}))
	defer receiver.Close()
	w.Admin.Post("/webhook-endpoints", `{"url": %q}`, receiver.URL).Has(`{"enabled": true}`)
	shop := w.Register("shop", `{"merchant_id": "m1", "email": "owner@example.com"}`)
	shop.Consume("orders", 90).Is(200)
	shop.Guard.Keyed("k1").Post("/consume", `{"action": "create_product"}`).Is(200)
	shop.Guard.Keyed("k3").Post("/consume", `{"feature": "basic_analytics"}`).Is(200)
	shop.Guard.Post("/release", `{"key": "k1"}`).Is(200)
	w.Host.Put("/merchants/m1/usage/team_members", `{"current": 1}`).Is(200)
	shop.Consume("orders", 11).Is(422)

	shop.Put("/billing/details", `{"name": "Shop", "email": "owner@example.com"}`).Is(200)
	shop.Buy("professional").Has(`{"status": "activated"}`)
	shop.Keyed("k2").Post("/subscription/change-plan", `{"plan": "business"}`).Has(`{"outcome": "applied"}`)
	shop.Post("/billing/addons/purchase", `{"addon": "domain", "config": {"domain": "shop.example.com"}}`).Is(201)
	w.Advance("03-20")
	w.Advance("04-20")
	payment := shop.Get("/billing/payments").Text("items.0.id")
	shop.Admin.Post("/payments/"+payment+"/refund", `{"amount": "1.00", "end_access": false, "reason": "goodwill"}`).Is(200)
	shop.Admin.Put("/subscription/overrides", `{"features": {"orders": 5000}}`).Is(200)
	shop.Post("/subscription/cancel", `{}`).Is(200)

	key := w.Admin.Post("/api-keys", `{"name": "backend", "role": "service"}`)
	w.Admin.Delete("/api-keys/" + key.Text("id")).Is(200)
	w.Admin.Patch("/subscription-plans/essential/features", `{"features": {"orders": 150}}`).Is(200)
	readEverything(w, shop)
	signIn(w, shop.Guard.Post("/tokens", `{"role": "store_owner"}`).Text("portal_url")).Get("/billing").Is(200)
	signIn(w, w.Admin.Post("/console-links", `{}`).Text("url")).Get("/console").Is(200)
	w.Advance("2029-01-01") // late enough for the clean-up to find work

	for _, name := range wiring.Functions {
		if len(i.made(name, "dynamodb:GetItem")) == 0 {
			t.Errorf("the story never made %s work, so its role went untested", name)
		}
	}
	// The sweeper invokes itself only when time is short, which an emulated test arranges.
	same(t, "actions that are allowed and were never needed", i.unused(), []string{"lambda:InvokeFunction"})
}

func signIn(w *story.World, link string) story.Client {
	entered := w.Anyone.With("Sec-Fetch-Dest", "document").Get(strings.TrimPrefix(link, w.URL)).Is(http.StatusSeeOther)
	return w.Anyone.With("Cookie", cookies(entered.Header.Values("Set-Cookie")))
}

// cookies is what a browser sends back for these Set-Cookie headers.
func cookies(set []string) string {
	var pairs []string
	for _, header := range set {
		pair, _, _ := strings.Cut(header, ";")
		pairs = append(pairs, pair)
	}
	return strings.Join(pairs, "; ")
}

var pathParameter = regexp.MustCompile(`\{\w+\}`)

// readEverything calls each GET that the API documents, so that a new one is covered as it is added.
func readEverything(w *story.World, s story.Store) {
	owner := s.Guard.Post("/tokens", `{"role": "store_owner"}`).Text("token")
	credentials := map[wiring.Function]string{wiring.Guard: w.ServiceKey, wiring.Admin: w.AdminKey, wiring.Store: owner}
	for path, item := range w.App.OpenAPI().Paths {
		if item.Get == nil {
			continue
		}
		reply := w.Anyone.As(credentials[wiring.Routes[wiring.RouteOf(path)]]).Get(pathParameter.ReplaceAllString(path, s.ID))
		if !slices.Contains([]int{200, 400, 404}, reply.Status) {
			w.T.Errorf("GET %s answered %d %s", path, reply.Status, reply.Body)
		}
	}
}
