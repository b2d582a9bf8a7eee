package catalog_test

import (
	"encoding/json"
	"errors"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

type (
	doc    = catalog.Document
	values = map[catalog.FeatureCode]catalog.Value
)

func preset(t *testing.T, name string) doc {
	t.Helper()
	d, err := catalogfile.Preset(name)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func open(d doc) *catalog.Catalog { return catalog.Open(catalog.Revision{Document: d}) }

func TestOpenFillsDefaultsAndKeepsWhatWasWritten(t *testing.T) {
	c := open(doc{
		Modules:  []catalog.Module{{Code: "main"}, {Code: "extra"}},
		Features: []catalog.Feature{{Code: "orders", Type: catalog.Quota}},
		Plans:    []catalog.Plan{{Code: "high", Tier: 2}, {Code: "other", Module: "extra"}, {Code: "low", Tier: 1}},
		Coupons:  []catalog.Coupon{{Code: "HALF"}},
	})
	module, _ := c.Module("")
	feature, _ := c.Feature("orders")
	coupon, _ := c.Coupon("half")
	if module.Upgrade != catalog.Restart || feature.Module != "main" || feature.Resets != catalog.EachPeriod || feature.Name.In("ar") != "orders" || coupon.Payments != 1 {
		t.Errorf("got %+v, %+v, %+v", module, feature, coupon)
	}
	if plans := c.PlansOf("main"); len(plans) != 2 || plans[0].Code != "low" {
		t.Errorf("plans: %+v", plans)
	}
	if written := c.Saved.Document.Plans[0]; written.Code != "high" || written.Module != "" {
		t.Errorf("the saved document changed: %+v", written)
	}
}

func TestPlanValueFollowsExtends(t *testing.T) {
	d := preset(t, "marketplace")
	d.Plans[0].Extends = "business" // a stored circle must not hang a look-up
	c := open(d)
	for code, want := range (values{
		"orders": catalog.Limit(2000), "products": catalog.Limit(catalog.Unlimited),
		"basic_analytics": catalog.Switch(true), "white_label": catalog.Switch(false),
	}) {
		f, _ := c.Feature(code)
		if got := c.PlanValue("business", f); !got.Equal(want) || !got.Fits(f.Type) {
			t.Errorf("%s: got %+v", code, got)
		}
	}
}

func TestAPackIsNeedlessOnlyAboveNoLimit(t *testing.T) {
	c := open(preset(t, "freemium"))
	pack, _ := c.Addon("product_pack")
	if c.AddsNothing(pack, "free") || !c.AddsNothing(pack, "pro") || !pack.OfferedTo("free") || pack.OfferedTo("pro") {
		t.Error("the product pack is for Free alone")
	}
}

func TestStoredFormReadsBack(t *testing.T) {
	for _, name := range catalogfile.Presets() {
		want := preset(t, name)
		var got doc
		stored, err := json.Marshal(want)
		if err := errors.Join(err, json.Unmarshal(stored, &got)); err != nil || !cmp.Equal(want, got) {
			t.Errorf("%s: %v\n%s", name, err, cmp.Diff(want, got))
		}
	}
}

func TestPlus(t *testing.T) {
	unlimited := catalog.Limit(catalog.Unlimited)
	for _, tt := range []struct {
		base, grant catalog.Value
		units       int64
		want        catalog.Value
	}{
		{catalog.Limit(50), catalog.Limit(100), 2, catalog.Limit(250)},
		{catalog.Limit(50), catalog.Limit(100), 0, catalog.Limit(50)},
		{unlimited, catalog.Limit(1), 1, unlimited},
		{catalog.Limit(1), unlimited, 1_000_000, unlimited},
		{catalog.Switch(false), catalog.Switch(true), 3, catalog.Switch(true)},
		{catalog.Switch(true), catalog.Switch(false), 1, catalog.Switch(true)},
		{catalog.Items("a", "b"), catalog.Items("b", "c"), 1, catalog.Items("a", "b", "c")},
	} {
		if got := tt.base.Plus(tt.grant, tt.units); !got.Equal(tt.want) {
			t.Errorf("%+v plus %d of %+v: got %+v", tt.base, tt.units, tt.grant, got)
		}
	}
}

func TestOnlyTheWordMeansUnlimited(t *testing.T) {
	var v catalog.Value
	for _, text := range []string{`null`, `""`, `-1`} {
		if err := json.Unmarshal([]byte(text), &v); !errors.Is(err, catalog.ErrNotUnlimited) {
			t.Errorf("%s: got %v", text, err)
		}
	}
	for _, text := range []string{`1.5`, `"5"`, `9000000000000000`, `{}`} {
		if json.Unmarshal([]byte(text), &v) == nil {
			t.Errorf("%s was read as %+v", text, v)
		}
	}
}

func TestTextFallsBack(t *testing.T) {
	text := catalog.Text{"ar": "طلبات", "en": "Orders", "pt-BR": "Pedidos"}
	for language, want := range map[catalog.Language]string{"ar-IQ": "طلبات", "pt-BR": "Pedidos", "pt-br": "Pedidos", "fr": "Orders", "": "Orders"} {
		if got := text.In(language); got != want {
			t.Errorf("%q: got %q", language, got)
		}
	}
	if got := (catalog.Text{"fr": "Commandes", "de": "Aufträge"}).In("ar"); got != "Aufträge" {
		t.Errorf("without English: got %q", got)
	}
}
