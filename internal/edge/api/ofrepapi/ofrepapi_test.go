package ofrepapi_test

import (
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/open-feature/go-sdk-contrib/providers/ofrep"
	"github.com/open-feature/go-sdk/openfeature"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
)

const ofS1 = `{"context": {"targetingKey": "s1", "email": "ignored@example.com"}}`

func flags(w *story.World) story.Client {
	return w.Anyone.Under("/ofrep/v1/evaluate/flags").As(w.ServiceKey)
}

func sdk(t *testing.T, w *story.World, key string) *openfeature.Client {
	t.Helper()
	domain := t.Name() + key
	if err := openfeature.SetNamedProviderAndWait(domain, ofrep.NewProvider(w.URL, ofrep.WithBearerToken(key))); err != nil {
		t.Fatal(err)
	}
	return openfeature.NewClient(domain)
}

func TestTheStockSDKReadsEveryKindOfFeature(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	s := w.Register("s1", "")
	s.Consume("messages", 8).Is(200)
	features, ctx, store := sdk(t, w, w.ServiceKey), t.Context(), openfeature.NewEvaluationContext("s1", nil)

	expect := func(domain bool, products int64, layouts ...any) {
		t.Helper()
		if got, err := features.BooleanValue(ctx, "custom_domain", !domain, store); err != nil || got != domain {
			t.Errorf("custom_domain is %v, %v", got, err)
		}
		if got, err := features.IntValue(ctx, "products", -1, store); err != nil || got != products {
			t.Errorf("products is %v, %v", got, err)
		}
		if got, err := features.IntValue(ctx, "palettes", -1, store); err != nil || got != 20 {
			t.Errorf("palettes is %v, %v", got, err)
		}
		if got, err := features.ObjectValue(ctx, "product_layouts", nil, store); err != nil || !cmp.Equal(got, map[string]any{"values": layouts}) {
			t.Errorf("product_layouts is %v, %v", got, err)
		}
	}
	expect(false, 10, "grid", "list", "minimal")
	messages, err := features.IntValueDetails(ctx, "messages", 0, store)
	want := openfeature.FlagMetadata{"module": "main", "access": true, "plan": "free", "status": "active", "current": 8.0, "remaining": 42.0}
	if err != nil || messages.Value != 50 || !cmp.Equal(messages.FlagMetadata, want) {
		t.Errorf("messages is %+v, %v", messages, err)
	}
	s.Buy("pro")
	expect(true, 1<<31-1, "advanced", "grid", "list", "minimal")
	flags(w).Post("/products", ofS1).Is(200).Has(`{"key": "products", "variant": "unlimited"}`)

	w.Jump("04-08") // the month and the grace are over, and no job has run
	expect(false, 10, "grid", "list", "minimal")
}

func TestTheStockSDKUnderstandsTheErrors(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	w.Register("s1", "")
	for _, c := range []struct {
		key, flag, store string
		want             openfeature.ErrorCode
	}{
		{w.ServiceKey, "custom_domian", "s1", openfeature.FlagNotFoundCode},
		{w.ServiceKey, "custom_domain", "", openfeature.TargetingKeyMissingCode},
		{w.ServiceKey, "custom_domain", "two words", openfeature.InvalidContextCode},
		{w.ServiceKey, "messages", "s1", openfeature.TypeMismatchCode},
		{w.AdminKey, "custom_domain", "s1", openfeature.GeneralCode},
	} {
		got, err := sdk(t, w, c.key).BooleanValueDetails(t.Context(), c.flag, false, openfeature.NewEvaluationContext(c.store, nil))
		if err == nil || got.ErrorCode != c.want {
			t.Errorf("%s of %q: %+v, %v; want %s", c.flag, c.store, got, err, c.want)
		}
	}
}

func TestAStoreWithoutAccessGetsOffAndNotTheCallersDefault(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	w.Register("lapsed", "")
	w.Register("unsubscribed", `{"signup": false}`)
	flags(w).Post("/basic_analytics", `{"context": {"targetingKey": "lapsed"}}`).Has(`{"value": true, "variant": "on"}`)
	w.Jump("03-15")
	features := sdk(t, w, w.ServiceKey)
	for _, id := range []string{"lapsed", "unsubscribed", "unregistered"} {
		store := openfeature.NewEvaluationContext(id, nil)
		if on, err := features.BooleanValue(t.Context(), "basic_analytics", true, store); on || err != nil {
			t.Errorf("%s has the flag %v, %v", id, on, err)
		}
		if limit, err := features.IntValue(t.Context(), "orders", 99, store); limit != 0 || err != nil {
			t.Errorf("%s has the limit %v, %v", id, limit, err)
		}
	}
}

func TestBulkCoversEveryModuleAndItsTagFollowsTheAnswer(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	s := w.Register("s1", "")
	s.Post("/subscription/trial", `{"plan": "signals_basic"}`).Is(201)
	first := flags(w).Post("", ofS1).Is(200).Has(`{"flags": [
		{"key": "lessons", "value": false, "metadata": {"module": "courses", "access": false}}, {"key": "live_classes"}, {"key": "downloads", "value": 0},
		{"key": "alerts", "value": 200, "metadata": {"module": "signals", "status": "trialing"}}, {"key": "watchlists", "value": 3}]}`)
	if strings.Contains(string(first.Body), "null") {
		t.Errorf("the protocol has no null: %s", first.Body)
	}
	tag := first.Header.Get("ETag")
	for _, header := range []string{tag, "W/" + tag, `"other", ` + tag} {
		if again := flags(w).With("If-None-Match", header).Post("", ofS1).Is(304); again.Header.Get("ETag") != tag {
			t.Errorf("the 304 has the tag %q", again.Header.Get("ETag"))
		}
	}
	w.Jump("03-04")
	flags(w).With("If-None-Match", tag).Post("", ofS1).Is(200).Has(`{"flags.3": {"key": "alerts", "value": 0}}`)
}

func TestErrorsHaveTheProtocolsShape(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	s := w.Register("s1", "")
	for body, code := range map[string]string{
		``:                                     "TARGETING_KEY_MISSING",
		`{"context": null}`:                    "TARGETING_KEY_MISSING",
		`{"context": {"targetingkey": "s1"}}`:  "TARGETING_KEY_MISSING",
		`{"context":`:                          "PARSE_ERROR",
		`[]`:                                   "PARSE_ERROR",
		`{"context": "s1"}`:                    "INVALID_CONTEXT",
		`{"context": {"targetingKey": 7}}`:     "INVALID_CONTEXT",
		`{"context": {"targetingKey": "a/b"}}`: "INVALID_CONTEXT",
		strings.Repeat(" ", 257<<10) + ofS1:    "GENERAL",
	} {
		flags(w).Post("/staff", body).Is(400).Has(`{"key": "staff", "errorCode": %q}`, code)
		flags(w).Post("", body).Is(400).Has(`{"errorCode": %q}`, code)
	}
	missing := flags(w).Post("/mesages", ofS1).Is(404).Has(`{"key": "mesages", "errorCode": "FLAG_NOT_FOUND"}`)
	if !strings.Contains(missing.Text("errorDetails"), "messages") || missing.Header.Get("Content-Type") != "application/json" {
		t.Errorf("want JSON with a suggestion: %v %s", missing.Header, missing.Body)
	}
	owner := s.Guard.Post("/tokens", `{"role": "store_owner"}`).Text("token")
	for _, path := range []string{"", "/staff"} {
		flags(w).As("").Post(path, ofS1).Is(401)
		flags(w).As(owner).Post(path, ofS1).Is(403)
		flags(w).As(w.AdminKey).Post(path, ofS1).Is(403)
	}
}

type breakable struct {
	http.RoundTripper
	broken atomic.Bool
}

func (b *breakable) RoundTrip(r *http.Request) (*http.Response, error) {
	if b.broken.Load() {
		return nil, errors.New("the table is down")
	}
	return b.RoundTripper.RoundTrip(r)
}

func TestAStorageFailureIsAnErrorAndNeverAValue(t *testing.T) {
	t.Parallel()
	table := &breakable{}
	w := story.Start(t, "freemium", "03-01", func(o *localstack.Options) {
		o.Transport = func(next http.RoundTripper) http.RoundTripper { table.RoundTripper = next; return table }
	})
	w.Register("s1", "")
	table.broken.Store(true)
	defer table.broken.Store(false)
	flags(w).Post("/staff", ofS1).Is(500).Has(`{"errorCode": "GENERAL"}`)
	flags(w).Post("", ofS1).Is(500).Has(`{"errorCode": "GENERAL"}`)
}
