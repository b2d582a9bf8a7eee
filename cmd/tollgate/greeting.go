package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// greeting is what dev prints once it is ready: the links, and calls that work with this catalog.
func greeting(info localstack.Info, cat *catalog.Catalog, standing time.Time) string {
	var text strings.Builder
	fmt.Fprintf(&text, "Tollgate is running. Ctrl-C stops it.\n\n  Front page     %[1]s/\n  API reference  %[1]s/docs\n", info.URL)
	if !standing.IsZero() {
		text.WriteString("  Billing clock  standing still; POST /dev/clock moves it\n")
	}
	fmt.Fprintf(&text, "\nPaste into another terminal:\n\nexport URL=%[1]s TOLLGATE_URL=%[1]s\nexport SERVICE_KEY=%s\nexport TOLLGATE_KEY=%s\n\n", info.URL, info.ServiceKey, info.AdminKey)
	call := func(method, path, key, body string) {
		if body != "" {
			body = " -d '" + body + "'"
		}
		fmt.Fprintf(&text, "curl -sS %s$URL/api/v1/%s -H \"Authorization: Bearer $%s\"%s\n", method, path, key, body)
	}
	const store = "/stores/my-store"
	plan, ask, signsUp := sampleUse(cat)
	call("-X PUT ", "guard"+store, "SERVICE_KEY", `{"name": "My store"}`)
	if !signsUp {
		call("", "admin"+store+"/subscription", "TOLLGATE_KEY", fmt.Sprintf(`{"plan": %q}`, plan.Code))
	}
	if ask != "" {
		call("", "guard"+store+"/consume", "SERVICE_KEY", ask)
	}
	call("", "guard"+store+"/entitlements", "SERVICE_KEY", "")
	return text.String() + "tollgate console\n"
}

// sampleUse finds a plan of the first module, and the body of a call that it allows. It prefers
// the plan that a new store starts on, and something that is counted.
func sampleUse(cat *catalog.Catalog) (_ catalog.Plan, ask string, signsUp bool) {
	module, _ := cat.Module("")
	plans := slices.DeleteFunc(cat.PlansOf(module.Code), func(p catalog.Plan) bool { return !p.IsActive() })
	first, signsUp := cat.Plan(cmp.Or(module.Signup.Trial, module.Signup.Plan))
	if signsUp {
		plans = slices.Insert(plans, 0, first)
	}
	for _, wanted := range []func(catalog.FeatureType) bool{catalog.FeatureType.Metered, func(t catalog.FeatureType) bool { return t == catalog.Flag }} {
		for i, plan := range plans {
			for _, f := range cat.FeaturesOf(module.Code) {
				if wanted(f.Type) && f.IsActive() && cat.PlanValue(plan.Code, f).Enabled() {
					return plan, fmt.Sprintf(`{"feature": %q}`, f.Code), signsUp && i == 0
				}
			}
		}
	}
	if len(plans) == 0 {
		return catalog.Plan{}, "", true
	}
	return plans[0], "", signsUp
}
