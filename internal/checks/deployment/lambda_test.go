//go:build lambda

package deployment_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/aws/aws-lambda-go/events"

	"github.com/tollgate-billing/tollgate/internal/checks/deployment"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

// emulated is one sample, and the binary that sam build made for it, running in a fixture of its own
// with the template's variables and held to the template's role.
type emulated struct {
	*testing.T
	fixture  *deployment.Fixture
	iam      *iam
	name     wiring.Function
	event    []byte
	emulator *deployment.Emulator
	output   bytes.Buffer
}

// emulate gives the function the template's timeout, unless timeout is set.
func emulate(t *testing.T, sample string, timeout int) *emulated {
	rie, built := os.Getenv("AWS_LAMBDA_RIE"), os.Getenv("SAM_BUILD")
	if rie == "" || built == "" {
		t.Fatal("AWS_LAMBDA_RIE and SAM_BUILD must name the emulator and the output of sam build; make test-lambda sets them")
	}
	ctx := context.WithoutCancel(t.Context())
	e := &emulated{T: t, fixture: must(deployment.StartFixture(ctx)), iam: newIAM(t), name: deployment.FunctionFor(sample)}
	t.Cleanup(func() { check(e.fixture.Close()) })
	e.event = must(e.fixture.Fill(must(os.ReadFile(root + "events/" + sample + ".json"))))
	e.iam.settings = e.fixture.App.Settings
	e.iam.settings.MailFrom = sender

	proxy := httputil.NewSingleHostReverseProxy(must(url.Parse(e.fixture.AWSURL)))
	proxy.Transport = e.iam.guard(e.name, localstack.RoundTripper(func(r *http.Request) (*http.Response, error) {
		if invocation.MatchString(r.URL.Path) { // the local stack has no Lambda service
			return &http.Response{StatusCode: http.StatusAccepted, Body: http.NoBody}, nil
		}
		return http.DefaultTransport.RoundTrip(r)
	}))
	services := httptest.NewServer(proxy)
	t.Cleanup(services.Close)

	declared := readTemplate(t, nil).functions()[e.name]
	variables := declared.Environment.Variables
	maps.Copy(variables, deployment.Overrides(e.iam.settings, services.URL))
	variables["AWS_LAMBDA_FUNCTION_NAME"] = cmp.Or(declared.FunctionName, idOf(e.name))
	variables["AWS_LAMBDA_FUNCTION_TIMEOUT"] = strconv.Itoa(cmp.Or(timeout, declared.Timeout))
	e.emulator = &deployment.Emulator{Path: rie, Binary: filepath.Join(built, idOf(e.name), "bootstrap"), Variables: variables, Log: &e.output}
	check(e.emulator.Start(ctx))
	t.Cleanup(func() {
		for _, secret := range []string{e.fixture.AdminKey, e.fixture.ServiceKey, "whsec_", "sk_test_"} {
			if strings.Contains(e.log(), secret) {
				t.Errorf("the log holds the secret %s", secret)
			}
		}
		if t.Failed() {
			t.Log(e.log())
		}
	})
	return e
}

// log stops the function and returns all that it wrote.
func (e *emulated) log() string {
	e.emulator.Stop()
	return e.output.String()
}

func (e *emulated) invoke(event []byte) []byte {
	e.Helper()
	reply, err := e.emulator.Invoke(e.Context(), event)
	if err != nil {
		e.Fatal(err)
	}
	return reply
}

func (e *emulated) answer(event []byte, status int) events.APIGatewayV2HTTPResponse {
	e.Helper()
	reply := decode[events.APIGatewayV2HTTPResponse](e.invoke(event))
	if reply.StatusCode != status || reply.Headers["X-Request-Id"] == "" {
		e.Fatalf("want status %d and a request id, got %+v", status, reply)
	}
	return reply
}

// expect reads through the local stack, and so sees only what the function stored.
func (e *emulated) expect(adminPath string, fragments ...string) {
	e.Helper()
	request, reply := httptest.NewRequestWithContext(e.Context(), http.MethodGet, "/api/v1/admin"+adminPath, nil), httptest.NewRecorder()
	request.Header.Set("Authorization", "Bearer "+e.fixture.AdminKey)
	e.fixture.ServeHTTP(reply, request)
	e.contains(reply.Body.String(), fragments...)
}

func (e *emulated) contains(text string, fragments ...string) {
	e.Helper()
	for _, fragment := range fragments {
		if !strings.Contains(text, fragment) {
			e.Errorf("want %s in %.3000s", fragment, text)
		}
	}
}

// published counts the events of a type that the function put on the bus about a store.
func (e *emulated) published(store, kind string) (n int) {
	for _, c := range e.iam.made(e.name, "events:PutEvents") {
		for _, entry := range c.Entries {
			if about := decode[view.Event]([]byte(entry.Detail)).StoreID; entry.DetailType == kind && string(*about) == store {
				n++
			}
		}
	}
	return n
}

var effects = map[string]func(*emulated){
	"guard-consume": func(e *emulated) {
		for range 2 { // the same key counts once
			e.contains(e.answer(e.event, 200).Body, `"allowed":true`, `"current":81`)
		}
		e.expect("/stores/shop/subscription", `"current":81`)
		e.answer(bytes.Replace(e.event, []byte(e.fixture.ServiceKey), []byte("unknown"), 1), 401)
	},
	"store-upgrade": func(e *emulated) {
		request := decode[struct {
			ID         string
			PaymentURL string `json:"payment_url"`
		}]([]byte(e.answer(e.event, 201).Body))
		same(e.T, "webhook statuses", must(e.fixture.Sandbox.Pay(e.Context(), request.PaymentURL, "success", 1)), []int{200})
		e.expect("/subscription-upgrade-requests/"+request.ID, `"status":"activated"`, `"plan":"business"`)
	},
	"admin-extend": func(e *emulated) {
		e.answer(e.event, 200)
		e.expect("/stores/shop/subscription", `"trial_ends_at":"`+e.fixture.Clock.Now().AddDate(0, 0, 14+7).Format("2006-01-02"))
		same(e.T, "events", e.published("shop", "subscription.extended"), 1)
	},
	"webhooks-stripe": func(e *emulated) {
		e.answer(bytes.Replace(e.event, []byte("evt_sample"), []byte("evt_edited"), 1), 401)
		e.expect("/subscription-upgrade-requests?store_id=payer", `"status":"pending_payment"`)
		for range 2 { // the signature's header has commas, at which the proxy library would split it
			e.answer(e.event, 200)
		}
		e.expect("/subscription-upgrade-requests?store_id=payer", `"status":"activated"`)
		same(e.T, "payments", e.published("payer", "payment.succeeded"), 1)
	},
	"portal-sign-in": func(e *emulated) {
		overview := decode[events.APIGatewayV2HTTPRequest](e.event)
		overview.RawPath, overview.RawQueryString = "/billing", ""
		overview.Cookies = strings.Split(cookies(e.answer(e.event, 303).Cookies), "; ")
		e.contains(e.answer(must(json.Marshal(overview)), 200).Body, "<html", "Essential")
		e.answer(e.event, 401) // the link is spent
	},
	"sweeper-due": func(e *emulated) {
		for range 2 {
			e.invoke(e.event)
			same(e.T, "endings", e.published("lapsed", "subscription.access_ended"), 1)
		}
		e.contains(e.log(), `"SweepLagSeconds":`, `"SweepFailures":0`, `"Stack":"`+e.iam.settings.Stack+`"`)
	},
	"sweeper-snapshot": func(e *emulated) {
		stored := func() int { return len(must(e.fixture.App.Table.Snapshots(e.Context(), 10))) }
		same(e.T, "snapshots before", stored(), 0)
		e.invoke(e.event)
		same(e.T, "snapshots after", stored(), 1)
	},
	"sweeper-cleanup": func(e *emulated) {
		working := func() int {
			return len(must(e.fixture.App.Table.WalkSubscriptions(e.Context(), paging.Request{Limit: 100})).Items)
		}
		same(e.T, "subscriptions in the working list before", working(), 4)
		e.invoke(e.event)
		same(e.T, "subscriptions in the working list after", working(), 3)
	},
	"notifier-threshold": func(e *emulated) {
		for range 2 { // a rule can fire twice
			e.invoke(e.event)
		}
		var recipients []string
		for _, c := range e.iam.made(e.name, "ses:SendEmail") {
			recipients = append(recipients, c.Destination.ToAddresses...)
		}
		same(e.T, "recipients", recipients, []string{"shop@example.com"})
	},
}

func TestEmulatedSamples(t *testing.T) {
	var samples []string
	for _, path := range must(filepath.Glob(root + "events/*.json")) {
		samples = append(samples, strings.TrimSuffix(filepath.Base(path), ".json"))
	}
	slices.Sort(samples)
	same(t, "samples whose effects are checked", names(effects), samples)
	for _, name := range names(effects) {
		t.Run(name, func(t *testing.T) { effects[name](emulate(t, name, 0)) })
	}
}

func TestEmulatedSweeperHandsOnWhatItHasNoTimeFor(t *testing.T) {
	hurried := emulate(t, "sweeper-due", 20)
	hurried.invoke(hurried.event)
	same(t, "endings", hurried.published("lapsed", "subscription.access_ended"), 0)
	if len(hurried.iam.made(wiring.Sweeper, "lambda:InvokeFunction")) == 0 {
		t.Error("the sweeper did not invoke itself")
	}
}
