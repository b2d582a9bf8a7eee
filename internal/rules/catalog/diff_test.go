package catalog_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

func summary(d catalog.Difference) string {
	s := fmt.Sprintf("%s %s %.12s>%.12s %v%s", d.Kind, d.Path, d.From, d.To, d.Plans, d.Addon)
	if d.Lowers {
		s += " lowers"
	}
	return s
}

func TestDiffSaysWhomAnEditReaches(t *testing.T) {
	const everyPlan = "[essential professional business enterprise]"
	for _, tt := range []struct {
		name string
		edit func(*doc)
		want []string
	}{
		{"defaults spelled out", func(d *doc) {
			d.Plans[0].Public, d.Plans[0].Module, d.Plans[0].Prices[0].Amount, d.Features[0].Active = new(true), "main", "49", new(true)
		}, nil},
		{"a limit that heirs replace", func(d *doc) { d.Plans[0].Features["orders"] = catalog.Limit(150) },
			[]string{"changed plans.essential.features.orders 100>150 [essential]"}},
		{"a limit that heirs inherit", func(d *doc) { d.Plans[1].Features["products"] = catalog.Limit(900) },
			[]string{`changed plans.professional.features.products "unlimited">900 [professional business enterprise] lowers`}},
		{"a value removed falls to the parent's", func(d *doc) { delete(d.Plans[2].Features, "orders") },
			[]string{"removed plans.business.features.orders 2000> [business] lowers"}},
		{"an inherited value repeated", func(d *doc) { d.Plans[2].Features["order_export"] = catalog.Switch(true) },
			[]string{"added plans.business.features.order_export >true []"}},
		{"extends", func(d *doc) { d.Plans[2].Extends = "essential" },
			[]string{`changed plans.business.extends "professiona>"essential" [business enterprise] lowers`}},
		{"a price", func(d *doc) { d.Plans[0].Prices[0].Amount = "59" },
			[]string{`changed plans.essential.prices.monthly.amount "49.00">"59.00" []`}},
		{"the default price", func(d *doc) { slices.Reverse(d.Plans[0].Prices) },
			[]string{`changed plans.essential.default_price "monthly">"yearly" []`}},
		{"retiring", func(d *doc) { d.Plans[1].Active = new(false) }, []string{"changed plans.professional.active true>false []"}},
		{"a feature switched off", func(d *doc) { d.Features[1].Active = new(false) },
			[]string{"changed features.order_export.active true>false [professional business enterprise] lowers"}},
		{"an action that takes more", func(d *doc) { d.Actions[0].Consumes["orders"] = 2 },
			[]string{"changed actions.create_order.consumes.orders 1>2 " + everyPlan + " lowers"}},
		{"an action removed", func(d *doc) { d.Actions = d.Actions[1:] },
			[]string{`removed actions.create_order {"code":"cre> ` + everyPlan + " lowers"}},
		{"includes", func(d *doc) { d.Plans[1].Includes = nil }, []string{"removed plans.professional.includes.domain 1> [professional] lowers"}},
		{"a grant", func(d *doc) { d.Addons[5].Grants["storage_gb"] = catalog.Limit(5) },
			[]string{"changed addons.storage_10.grants.storage_gb 10>5 [enterprise]storage_10 lowers"}},
		{"settings", func(d *doc) {
			d.Tax, d.Modules[0].GraceDays, d.Coupons = catalog.Tax{}, 3, []catalog.Coupon{{Code: "A"}}
		}, []string{`removed tax {"name":"VAT> []`, "changed modules.main.grace_days 7>3 []", `added coupons.A >{"code":"A", []`}},
	} {
		next := preset(t, "marketplace")
		tt.edit(&next)
		var got []string
		for _, d := range catalog.Diff(open(preset(t, "marketplace")), open(next)) {
			got = append(got, summary(d))
		}
		if !slices.Equal(got, tt.want) {
			t.Errorf("%s:\ngot  %q\nwant %q", tt.name, got, tt.want)
		}
	}
}

func TestDifferenceAsJSON(t *testing.T) {
	next := preset(t, "fulfillment")
	delete(next.Plans[2].Features, "orders")
	got, err := json.Marshal(catalog.Diff(open(preset(t, "fulfillment")), open(next)))
	const want = `[{"kind":"removed","path":"plans.growth.features.orders","from":2000,"to":null,"plans":["growth"],"lowers":true}]`
	if err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}
