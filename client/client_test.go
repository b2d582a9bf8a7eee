package client_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/tollgate-billing/tollgate/client"
	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

var (
	message = client.Action("send_message")
	product = client.Feature("products")
)

func same[T any](t *testing.T, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.IgnoreUnexported(client.Refusal{})); diff != "" {
		t.Fatalf("(-want +got)\n%s", diff)
	}
}

func TestItImportsOnlyTheStandardLibrary(t *testing.T) {
	t.Parallel()
	others := must(exec.CommandContext(t.Context(), "go", "list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{end}}", ".").Output())
	same(t, strings.Fields(string(others)), []string{"github.com/tollgate-billing/tollgate/client"})
}

func TestNewRefusesWhatCouldNeverWork(t *testing.T) {
	t.Parallel()
	const url = "https://billing.example.com"
	for _, config := range []client.Config{
		{}, {URL: "billing.example.com"}, {URL: "https://"}, {URL: url + "?a=b"},
		{URL: url, Key: "tg_a\nb"}, {URL: url, Attempts: -1}, {URL: url, Timeout: -1},
	} {
		if _, err := client.New(config); err == nil {
			t.Errorf("%+v is accepted", config)
		}
	}
}

func TestRegisterAndSignIn(t *testing.T) {
	t.Parallel()
	r, ctx := start(t, "marketplace"), t.Context()
	store := r.client(client.Config{Key: r.ServiceKey + "\r\n", Timeout: patient}).Store("shop@7")
	registration := client.Registration{MerchantID: "m1", Name: "Dates & Co", Email: "owner@example.com", Language: "ar", Plan: "business"}
	r.suffer(lostReply)
	held := must(store.Register(ctx, registration))
	stored := r.Admin.Get("/stores/shop@7").Has(`{"merchant_id": "m1", "name": "Dates & Co", "email": "owner@example.com", "language": "ar"}`)
	same(t, held, []client.Subscription{{ID: stored.Text("subscriptions.0.id"), Module: "main", Plan: "business", Status: client.Trialing}})
	failed(t, errorOf(store.Register(ctx, client.Registration{MerchantID: "m2"})), client.Conflict)
	same(t, must(r.tollgate.Store("bare").Register(ctx, client.Registration{NoSignup: true})), []client.Subscription{})

	failed(t, errorOf(store.SetCount(ctx, "team_members", 4)), client.Conflict)
	same(t, must(r.tollgate.SetMerchantCount(ctx, "m1", "team_members", 4)), client.Usage{"team_members": {Current: 4, Limit: 10, Remaining: 6}})
	same(t, must(store.Consume(ctx, product)).Usage, client.Usage{"products": {Current: 1, Limit: client.Unlimited, Remaining: client.Unlimited}})

	staff, owner := must(store.Token(ctx, client.Staff, "")), must(store.Token(ctx, client.Owner, "u7"))
	if left := time.Until(owner.ExpiresAt); left < 50*time.Minute || !strings.HasPrefix(owner.PortalURL, r.URL+"/billing/") {
		t.Errorf("the token lasts %s, with the link %s", left, owner.PortalURL)
	}
	r.Anyone.As(staff.Bearer).Post("/api/v1/store/subscription/cancel", "").Is(403)
	r.Anyone.As(owner.Bearer).Post("/api/v1/store/subscription/cancel", "").Is(200)
	r.Admin.Get("/stores/shop@7/subscription/history").Has(`{"items.0.actor": "store_owner:shop@7/u7"}`)
}

func TestRefusalsSayWhatWouldHelp(t *testing.T) {
	t.Parallel()
	r, ctx := start(t, "freemium"), t.Context()
	full := client.Usage{"messages": {Current: 50, Limit: 50, ResetsAt: story.Time("04-01")}}
	same(t, must(r.s1.Check(ctx, message.Times(50)))["messages"].Current, 0)
	same(t, must(r.s1.Consume(ctx, message.Times(50))).Usage, full)

	pro := client.Offer{Type: client.PlanOffer, Code: "pro", Name: "Pro", Quantity: 1, Amount: "20.00", Currency: "USD", Every: "1 month"}
	want := client.Refusal{
		Code: client.LimitReached, Detail: "The Free plan allows 50 messages a period, and 50 are used.", Module: "main", Plan: "free", Status: client.Active,
		Feature: "messages", Current: 50, Limit: 50, ResetsAt: story.Time("04-01"),
		Offers: []client.Offer{{Type: client.AddonOffer, Code: "message_pack", Name: "100 more messages", Quantity: 1, Amount: "2.50", Currency: "USD"}, pro},
	}
	r.suffer()
	same(t, refused(t, errorOf(r.s1.Consume(ctx, message)), client.LimitReached), want)
	r.requests(1)
	usage, err := r.s1.Check(ctx, message)
	same(t, refused(t, err, client.LimitReached), want)
	same(t, usage, full)

	layouts := client.Feature("product_layouts")
	must(r.s1.Check(ctx, layouts.Value("grid")))
	same(t, refused(t, errorOf(r.s1.Check(ctx, layouts.Value("advanced"))), client.FeatureNotInPlan).Offers, []client.Offer{pro})
	refused(t, errorOf(r.tollgate.Store("unregistered").Consume(ctx, message)), client.NoSubscription)
}

func TestOffersAreNamedInTheLanguageAskedFor(t *testing.T) {
	t.Parallel()
	r := start(t, "freemium", story.Edited(func(d *catalog.Document) { d.Plans[1].Name = catalog.Text{"en": "Pro", "ar": "احترافي"} }))
	for language, want := range map[string]string{"ar,en;q=0.8": "احترافي", "": "Pro", "ar\r\nX: y": "Pro"} {
		_, err := r.s1.In(language).Check(t.Context(), client.Feature("custom_domain"))
		same(t, refused(t, err, client.FeatureNotInPlan).Offers[0].Name, want)
	}
}

func TestKeysAndReleases(t *testing.T) {
	t.Parallel()
	r, ctx := start(t, "freemium"), t.Context()
	must(r.s1.Consume(ctx, message.WithKey("m-1")))
	must(r.s1.Consume(ctx, message.WithKey("m-1")))
	failed(t, errorOf(r.s1.Consume(ctx, message.Times(2).WithKey("m-1"))), client.IdempotencyKeyReused)
	must(r.s1.Consume(ctx, message))
	grant := must(r.s1.Consume(ctx, message.Times(5)))
	r.used("messages", 7)
	must(r.s1.ReleaseKey(ctx, grant.Key))
	same(t, must(r.s1.ReleaseKey(ctx, grant.Key))["messages"].Current, 2)
	failed(t, errorOf(r.s1.ReleaseKey(ctx, "unknown")), client.NotFound)

	same(t, must(r.s1.SetCount(ctx, "products", 12)), client.Usage{"products": {Current: 12, Limit: 10}})
	same(t, must(r.s1.Release(ctx, product.Times(3))), client.Usage{"products": {Current: 9, Limit: 10, Remaining: 1}})
	must(r.s1.SetCount(ctx, "products", 0))
	r.used("products", 0)
}

func TestAWrongCallNamesItsCause(t *testing.T) {
	t.Parallel()
	r, ctx := start(t, "freemium"), t.Context()
	for words, err := range map[string]error{
		"send_message":    errorOf(r.s1.Consume(ctx, client.Action("send_mesage"))),
		"amount":          errorOf(r.s1.Consume(ctx, message.Times(0))),
		"either":          errorOf(r.s1.Consume(ctx, client.Ask{}.Times(1))),
		"idempotency key": errorOf(r.s1.Consume(ctx, message.WithKey(""))),
		"store id":        errorOf(r.tollgate.Store("s2/../s1").Consume(ctx, message)),
		"merchant id":     errorOf(r.tollgate.SetMerchantCount(ctx, "", "products", 1)),
		"only a count":    errorOf(r.s1.Release(ctx, client.Feature("messages"))),
	} {
		if !strings.Contains(failed(t, err, client.InvalidRequest).Detail, words) {
			t.Errorf("want %q in %q", words, err)
		}
	}
	r.used("messages", 0)
	if failed(t, errorOf(r.s1.Entitlements(ctx, "a&b")), client.InvalidRequest).RequestID == "" {
		t.Error("the error has no request id")
	}
}

func TestPrintingAClientShowsNoKey(t *testing.T) {
	t.Parallel()
	c := must(client.New(client.Config{URL: "https://billing.example.com", Key: "tg_secret"}))
	if printed := fmt.Sprintf("%v %+v %#v %s %+v", c, c, c, c, c.Store("s1")); strings.Contains(printed, "tg_secret") {
		t.Error(printed)
	}
}

func TestAServerThatDoesNotSpeakHTTPIsNoOutage(t *testing.T) {
	t.Parallel()
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		connection, _, _ := http.NewResponseController(w).Hijack()
		defer connection.Close()
		fmt.Fprint(connection, "-ERR unknown command\r\n")
	}))
	defer other.Close()
	store := must(client.New(client.Config{URL: other.URL, Key: "key", Timeout: patient})).Store("s1")
	if _, err := store.Consume(t.Context(), message.FailOpen()); err == nil || !strings.Contains(err.Error(), "check the URL") {
		t.Errorf("got %v", err)
	}
}
