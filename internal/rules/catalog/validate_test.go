package catalog_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// wantFaults expects one fault for each "location: part of the message", in order.
func wantFaults(t *testing.T, got []fault.Field, want ...string) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(f fault.Field, w string) bool {
		location, part, _ := strings.Cut(w, ": ")
		return f.Location == location && strings.Contains(f.Message, part)
	}) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func addFeatures(d *doc, n int, f catalog.Feature) {
	for i := range n {
		f.Code = catalog.FeatureCode(fmt.Sprint("extra", i))
		d.Features = append(d.Features, f)
	}
}

func TestValidateNamesEachFaultOnce(t *testing.T) {
	for name, edits := range map[string]map[string]func(*doc){
		"fulfillment": {
			`currency: Did you mean "IQD"?`:                      func(d *doc) { d.Currency = "iqd" },
			"providers[1]: twice":                                func(d *doc) { d.Providers = append(d.Providers, "qicard") },
			"brand.color: #rrggbb":                               func(d *doc) { d.Brand.Color = "#12g456" },
			"brand.logo_url: https":                              func(d *doc) { d.Brand.LogoURL = "http://example.com/a.png" },
			"seller.name: one line":                              func(d *doc) { d.Seller.Name = "A\r\nB" },
			"seller.address: control":                            func(d *doc) { d.Seller.Address = "A\x1b" },
			"tax.percent: required":                              func(d *doc) { d.Tax.Name = "VAT" },
			"capacity.features.webhooks: only a count":           func(d *doc) { d.Capacity.Features = map[catalog.FeatureCode]int64{"webhooks": 1} },
			`modules[0].upgrade: Did you mean "prorate"?`:        func(d *doc) { d.Modules[0].Upgrade = "prorated" },
			"modules[0].grace_days: 0 to 365":                    func(d *doc) { d.Modules[0].GraceDays = 366 },
			"modules[0].signup: not both":                        func(d *doc) { d.Modules[0].Signup.Plan = "free_trial" },
			"modules[0].signup.trial: trial_days or a price":     func(d *doc) { d.Plans[0].TrialDays, d.Plans[0].Prices = 0, nil },
			"modules[0].signup.trial: retired":                   func(d *doc) { d.Plans[0].Active = new(false) },
			"modules[0].fallback_plan: not free":                 func(d *doc) { d.Modules[0].FallbackPlan = "starter" },
			"modules[0]: 51 counts and quotas":                   func(d *doc) { addFeatures(d, 45, catalog.Feature{Type: catalog.Count}) },
			"features: at most 500":                              func(d *doc) { addFeatures(d, 500, catalog.Feature{Type: catalog.Flag}) },
			": at most 200000":                                   func(d *doc) { d.Seller.Address = strings.Repeat("a", 200_000) },
			"features[0].type: required":                         func(d *doc) { d.Features[0].Type = "" },
			"features[1].resets: only a quota":                   func(d *doc) { d.Features[1].Resets = catalog.EachMonth },
			"features[0].name.english: language tag":             func(d *doc) { d.Features[0].Name = catalog.Text{"english": "Orders"} },
			"features[0].name: blank":                            func(d *doc) { d.Features[0].Name = catalog.Plain(" ") },
			`features[0].module: Did you mean "main"?`:           func(d *doc) { d.Features[0].Module = "mian" },
			"actions[0].code: not a code":                        func(d *doc) { d.Actions[0].Code = "_write" },
			"actions[1].code: already the code of actions[0]":    func(d *doc) { d.Actions[1].Code = "write" },
			"actions[2].requires[0]: only flags":                 func(d *doc) { d.Actions[2].Requires[0] = "orders" },
			"actions[1].consumes.webhooks: only counts":          func(d *doc) { d.Actions[1].Consumes["webhooks"] = 1 },
			"actions[1].consumes.orders: 1 to 1000000000":        func(d *doc) { d.Actions[1].Consumes["orders"] = 0 },
			`plans[2].tier: "starter" already has tier 1`:        func(d *doc) { d.Plans[2].Tier = 1 },
			"plans[1].extends: starter → starter":                func(d *doc) { d.Plans[1].Extends, d.Plans[2].Extends = "starter", "starter" },
			"plans[1].trial_days: 0 to 365":                      func(d *doc) { d.Plans[1].TrialDays = -1 },
			"plans[1].prices[0].amount: at most 0 decimals":      func(d *doc) { d.Plans[1].Prices[0].Amount = "25000.5" },
			"plans[1].prices[0].amount: could mean 25 or 25000":  func(d *doc) { d.Plans[1].Prices[0].Amount = "25.000" },
			"plans[1].prices[0].amount: negative":                func(d *doc) { d.Plans[1].Prices[0].Amount = "-1" },
			"plans[1].prices[0].amount: at most 10000000000 IQD": func(d *doc) { d.Plans[1].Prices[0].Amount = "10000000001" },
			"plans[1].prices[0].every: not a period":             func(d *doc) { d.Plans[1].Prices[0].Every.Unit = "week" },
			`plans[2].features.order: Did you mean "orders"?`:    func(d *doc) { d.Plans[2].Features["order"] = catalog.Limit(1) },
			"plans[2].features.webhooks: true or false":          func(d *doc) { d.Plans[2].Features["webhooks"] = catalog.Limit(1) },
			"plans[2].features.orders: only the word":            func(d *doc) { d.Plans[2].Features["orders"] = catalog.Limit(-1) },
		},
		"freemium": {
			"plans[0].features.inbox_channels[1]: twice": func(d *doc) { d.Plans[0].Features["inbox_channels"] = catalog.Items("a", "a") },
			`addons[0].plans[0]: Did you mean "free"?`:   func(d *doc) { d.Addons[0].Plans[0] = "Free" },
			"addons[0].amount: required":                 func(d *doc) { d.Addons[0].Amount = "" },
			"addons[0].grants.messages: whole number":    func(d *doc) { d.Addons[0].Grants["messages"] = catalog.Switch(true) },
		},
		"marketplace": {
			"plans[0].prices: free or paid":                   func(d *doc) { d.Plans[0].Prices[1].Amount = "0" },
			"plans[0].prices[1].code: already":                func(d *doc) { d.Plans[0].Prices[1].Code = "monthly" },
			`plans[1].includes.domian: Did you mean "domain"`: func(d *doc) { d.Plans[1].Includes["domian"] = 1 },
			"addons[0].config[1].unique: only one": func(d *doc) {
				d.Addons[0].Config = append(d.Addons[0].Config, catalog.ConfigField{Code: "other", Unique: true})
			},
		},
		"modules": {
			`plans[2].extends: belongs to module "courses"`:         func(d *doc) { d.Plans[2].Extends = "courses_basic" },
			`plans[0].features.alerts: belongs to module "signals"`: func(d *doc) { d.Plans[0].Features["alerts"] = catalog.Limit(1) },
			"coupons[1].code: letter case":                          func(d *doc) { d.Coupons[1].Code = "welcome" },
			"coupons[0].plans[0]: there is no plan":                 func(d *doc) { d.Coupons[0].Plans = []catalog.PlanCode{"courses_plsu"} },
			"coupons[0].prices[0]: there is no price": func(d *doc) {
				d.Coupons[0].Plans, d.Coupons[0].Prices = []catalog.PlanCode{"courses_plus"}, []catalog.PriceCode{"quarterly"}
			},
			"coupons[0]: exactly one":             func(d *doc) { d.Coupons[0].AmountOff = "5" },
			"coupons[0].percent_off: 0 to 100":    func(d *doc) { d.Coupons[0].PercentOff = "101" },
			"coupons[0].percent_off: more than 0": func(d *doc) { d.Coupons[0].PercentOff = "0" },
		},
	} {
		for want, edit := range edits {
			t.Run(want, func(t *testing.T) {
				d := preset(t, name)
				edit(&d)
				wantFaults(t, catalog.Validate(d), want)
			})
		}
	}
}

func TestTheSmallestCatalog(t *testing.T) {
	wantFaults(t, catalog.Validate(doc{}), "currency: required", "modules: at least one", "plans: at least one")
	wantFaults(t, catalog.Validate(doc{Currency: "USD", Modules: []catalog.Module{{Code: "main"}}, Plans: []catalog.Plan{{Code: "1"}}}))
}

func TestValidateEdit(t *testing.T) {
	for _, tt := range []struct {
		preset string
		edit   func(*doc)
		want   []string
	}{
		{"freemium", func(d *doc) { d.Plans[1].Active, d.Actions, d.Features = new(false), nil, d.Features[1:] }, nil},
		{"freemium", func(d *doc) { d.Currency = "EGP" }, []string{"currency: cannot change"}},
		{"freemium", func(d *doc) { d.Plans, d.Addons = d.Plans[:1], d.Addons[1:] }, []string{"plans: active: false", "addons: active: false"}},
		{"freemium", func(d *doc) { d.Addons[1].Every = period.Month }, []string{"addons[1].every: pack"}},
		{"modules", func(d *doc) { d.Modules = d.Modules[:1] }, []string{`modules: "signals" cannot be deleted`}},
		{"modules", func(d *doc) { d.Features[3].Module, d.Plans[2].Module = "", "" }, []string{"features[3].module: cannot move", "plans[2].module: cannot move"}},
	} {
		next := preset(t, tt.preset)
		tt.edit(&next)
		wantFaults(t, catalog.ValidateEdit(preset(t, tt.preset), next), tt.want...)
	}
}

func TestCheckValues(t *testing.T) {
	got := open(preset(t, "modules")).CheckValues("", "features", values{
		"alerts": catalog.Limit(1), "downloads": catalog.Limit(catalog.Unlimited), "lesson": catalog.Switch(true), "lessons": catalog.Items(), "live_classes": {},
	})
	wantFaults(t, got, "features.alerts: belongs to", `features.lesson: "lessons"?`, "features.lessons: true or false", "features.live_classes: only the word")
}

func TestCheckConfig(t *testing.T) {
	for kind, answers := range map[catalog.ConfigType]map[string]string{
		catalog.Hostname: {
			" Shop.Example.COM. ": "shop.example.com", "Bücher.example": "xn--bcher-kva.example",
			"XN--BCHER-KVA.example": "xn--bcher-kva.example", "ｓｈｏｐ。example。": "shop.example",
			"": "", ".": "", "localhost": "", "https://a.example": "", "a.example:80": "", "a.example/x": "", "192.0.2.1": "", "0xc0.0x201": "", "[2001:db8::1]": "",
			"a..example": "", "a.example..": "", "-a.example": "", "*.a.example": "", "a b.example": "", strings.Repeat("a", 64) + ".example": "",
		},
		catalog.Email:     {" Info@Example.COM": "info@example.com", "A <a@example.com>": "", "a@localhost": "", "a": ""},
		catalog.PlainText: {" My Shop ": "My Shop", "a\nb": "", " ": "", strings.Repeat("a", 501): ""},
	} {
		addon := catalog.Addon{Config: []catalog.ConfigField{{Code: "answer", Type: kind}}}
		for typed, want := range answers {
			got, faults := addon.CheckConfig(catalog.Config{"answer": typed})
			if got["answer"] != want || (want == "") != (len(faults) == 1) {
				t.Errorf("%s %q: got %q, %v", kind, typed, got, faults)
			}
		}
	}
	_, faults := preset(t, "marketplace").Addons[0].CheckConfig(catalog.Config{"domian": "a.example"})
	wantFaults(t, faults, "config.domain: required", `config.domian: Did you mean "domain"?`)
}

func TestSuggest(t *testing.T) {
	known := []string{"orders", "order_export", "tier", "x"}
	for typed, want := range map[string]string{"ORDERS": "orders", "odrers": "orders", "order-exprt": "order_export", "teir": "tier", "users": "", "y": "", "": ""} {
		if want != "" {
			want = fmt.Sprintf(" Did you mean %q?", want)
		}
		if got := catalog.Suggest(typed, known); got != want {
			t.Errorf("%q: got %q, want %q", typed, got, want)
		}
	}
}
