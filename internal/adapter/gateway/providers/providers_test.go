package providers_test

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/adapter/gateway/providers"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

func complete(t *testing.T) []byte {
	t.Helper()
	gateways, err := sandbox.New("http://127.0.0.1/sandbox", nil)
	if err != nil {
		t.Fatal(err)
	}
	return gateways.Settings()
}

func expectNotConfigured(t *testing.T, secret string, provider catalog.Provider, named string) {
	t.Helper()
	built, err := providers.New(func(context.Context) ([]byte, error) { return []byte(secret), nil }, nil).Gateway(t.Context(), provider)
	if built != nil || !errors.Is(err, payment.ErrNotConfigured) || !strings.Contains(err.Error(), named) || strings.Contains(err.Error(), "31337") {
		t.Errorf("%s gave %v, want ErrNotConfigured naming %q and no value", provider, err, named)
	}
}

func TestEachMissingOrWrongFieldIsNamed(t *testing.T) {
	var sections map[catalog.Provider]map[string]any
	if err := json.Unmarshal(complete(t), &sections); err != nil {
		t.Fatal(err)
	}
	if names := slices.Sorted(maps.Keys(sections)); !slices.Equal(names, providers.Names()) {
		t.Fatalf("the sandboxes are %v and the adapters %v", names, providers.Names())
	}
	for provider, section := range sections {
		for field := range section {
			for _, value := range []any{nil, 31337, " ", "31337\n31337", []string{""}} {
				if (provider == sandbox.Stripe && field == "base_url" || field == "saved_cards") && value == nil {
					continue // optional
				}
				broken := maps.Clone(section)
				broken[field] = value
				secret, _ := json.Marshal(map[catalog.Provider]any{provider: broken})
				expectNotConfigured(t, string(secret), provider, field)
			}
		}
	}
}

func TestUnusableSecrets(t *testing.T) {
	expectNotConfigured(t, string(complete(t)), "paypal", `"paypal" is not one of`)
	expectNotConfigured(t, "", "stripe", `has no "stripe"`)
	expectNotConfigured(t, `{"qicard":{}}`, "stripe", `has no "stripe"`)
	expectNotConfigured(t, `{"stripe":31337}`, "stripe", "JSON object")
	expectNotConfigured(t, `{"stripe":sk_31337`, "stripe", "JSON object")
}

func TestGatewaysFollowTheSecret(t *testing.T) {
	secret := append([]byte("\ufeff"), complete(t)...)
	var unreadable error
	set := providers.New(func(context.Context) ([]byte, error) { return secret, unreadable }, nil)
	get := func() payment.Gateway {
		built, err := set.Gateway(t.Context(), "stripe")
		if err != nil {
			t.Fatal(err)
		}
		return built
	}
	first := get()
	if get() != first {
		t.Error("an unchanged secret rebuilt the gateway")
	}
	secret = []byte(`{"qicard":"broken","stripe":{"secret_key":"sk","webhook_secrets":["whsec"],"base_url":"http://127.0.0.1"}}`)
	if get() == first {
		t.Error("a changed secret kept the gateway")
	}
	unreadable = errors.New("throttled")
	if _, err := set.Gateway(t.Context(), "stripe"); !errors.Is(err, unreadable) || errors.Is(err, payment.ErrNotConfigured) {
		t.Errorf("an unreadable secret gave %v", err)
	}
}
