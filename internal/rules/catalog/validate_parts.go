package catalog

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

func (v *validator) module(at string, m Module) {
	v.labels(at, m.Name, m.Description)
	oneOf(&v.report, at+".upgrade", cmp.Or(m.Upgrade, Restart), Restart, Prorate)
	v.between(at+".grace_days", int64(m.GraceDays), 0, maxDays)
	if m.Signup.Trial != "" && m.Signup.Plan != "" {
		v.add(at+".signup", "sign-up starts a trial or a free plan, not both")
	}
	if p, ok := v.entryPlan(at+".signup.trial", m.Code, m.Signup.Trial); ok && p.TrialDays == 0 && len(p.Prices) == 0 {
		v.add(at+".signup.trial", "plan %q needs trial_days or a price, to give the trial a length", p.Code)
	}
	v.freePlan(at+".signup.plan", m.Code, m.Signup.Plan)
	v.freePlan(at+".fallback_plan", m.Code, m.FallbackPlan)
	metered := where(v.FeaturesOf(m.Code), func(f Feature) bool { return f.Type.Metered() })
	v.atMost(at, len(metered), maxMetered, "counts and quotas in one module")
	if size := v.listBytes(m.Code); size > maxListBytes {
		v.add(at, "the values of its list features take %d bytes, each with its feature's code, and at most %d can be stored", size, maxListBytes)
	}
}

// listBytes is the room that every list value of a module would take in one gate, which spells each as "code=value".
func (v *validator) listBytes(module ModuleCode) (size int) {
	for _, f := range where(v.FeaturesOf(module), func(f Feature) bool { return f.Type == List }) {
		var items []string
		for _, p := range v.Plans {
			items = append(items, p.Features[f.Code].items...)
		}
		for _, a := range v.Addons {
			items = append(items, a.Grants[f.Code].items...)
		}
		slices.Sort(items)
		for _, item := range slices.Compact(items) {
			size += len(f.Code) + len("=") + len(item)
		}
	}
	return size
}

// entryPlan finds a plan, if one is named, that accounts are put on without asking.
func (v *validator) entryPlan(at string, module ModuleCode, code PlanCode) (Plan, bool) {
	if code == "" {
		return Plan{}, false
	}
	p, ok := v.planIn(at, module, code)
	if ok && !p.IsActive() {
		v.add(at, "plan %q is retired, so no account can start on it; name another plan here first", code)
	}
	return p, ok
}

func (v *validator) freePlan(at string, module ModuleCode, code PlanCode) {
	switch p, ok := v.entryPlan(at, module, code); {
	case !ok:
	case !v.IsFree(p):
		v.add(at, `plan %q is not free: its first price must have the amount "0"`, code)
	case p.ContactSales:
		v.add(at, "plan %q has contact_sales, so it cannot also be given free", code)
	}
}

func (v *validator) feature(at string, f Feature) {
	v.moduleOf(at, f.Module)
	v.labels(at, f.Name, f.Description)
	v.line(at+".category", f.Category, maxNameLength)
	known := oneOf(&v.report, at+".type", f.Type, Flag, List, Number, Count, Quota)
	if known && f.Type != Quota && f.Resets != "" {
		v.add(at+".resets", "only a quota resets, and this is a %s", f.Type)
	} else {
		oneOf(&v.report, at+".resets", cmp.Or(f.Resets, EachPeriod), EachPeriod, EachMonth)
	}
}

func (v *validator) action(at string, a Action) {
	module := v.moduleOf(at, a.Module)
	v.labels(at, a.Name, a.Description)
	v.atMost(at+".requires", len(a.Requires), maxRequires, "required flags")
	distinct(&v.report, at+".requires", a.Requires, func(at string, code FeatureCode) {
		if f, ok := v.featureIn(at, module, code); ok && f.Type != Flag {
			v.add(at, "%q is a %s; an action can require only flags", code, f.Type)
		}
	})
	v.atMost(at+".consumes", len(a.Consumes), maxConsumes, "consumed features")
	for _, code := range sortedKeys(a.Consumes) {
		at := Child(at+".consumes", code)
		if f, ok := v.featureIn(at, module, code); ok && !f.Type.Metered() {
			v.add(at, "%q is a %s; an action can consume only counts and quotas", code, f.Type)
		}
		v.between(at, a.Consumes[code], 1, maxConsumed)
	}
}

func (v *validator) plan(at string, p Plan) {
	module := v.moduleOf(at, p.Module)
	v.labels(at, p.Name, p.Description)
	v.between(at+".tier", int64(p.Tier), 0, maxTier)
	v.between(at+".trial_days", int64(p.TrialDays), 0, maxDays)
	if p.Extends != "" {
		v.planIn(at+".extends", module, p.Extends)
		v.cycle(at+".extends", p)
	}
	v.prices(at+".prices", p.Prices)
	for _, code := range sortedKeys(p.Includes) {
		at := Child(at+".includes", code)
		if a, ok := v.addons[code]; ok {
			v.sameModule(at, "add-on", string(code), a.Module, module)
		} else {
			unknown(&v.report, at, "add-on", code, v.addons)
		}
		v.between(at, p.Includes[code], 1, maxIncluded)
	}
	v.values(at+".features", module, p.Features)
}

func (v *validator) cycle(at string, p Plan) {
	chain := []string{string(p.Code)}
	for next := p.Extends; next != "" && len(chain) <= len(v.plans); next = v.plans[next].Extends {
		if chain = append(chain, string(next)); next == p.Code {
			v.add(at, "plans cannot extend in a circle: %.300s", strings.Join(chain, " → "))
			return
		}
	}
}

func (v *validator) prices(at string, prices []Price) {
	v.atMost(at, len(prices), maxPrices, "prices")
	var free, paid bool
	each(v, at, prices, func(p Price) PriceCode { return p.Code }, func(at string, p Price) {
		if m, ok := v.amount(at+".amount", p.Amount); ok {
			free, paid = free || m.IsZero(), paid || m.IsPositive()
		}
		if p.Every.IsZero() {
			v.add(at+".every", `a price needs a period, such as "1 month" or "30 days"`)
		}
		v.every(at+".every", p.Every)
	})
	if free && paid {
		v.add(at, "a plan is either free or paid, so it cannot have a zero price beside others; use a coupon or another plan")
	}
}

func (v *validator) every(at string, e period.Every) {
	if _, err := period.Parse(e.String()); err != nil && !e.IsZero() {
		v.add(at, "%v", err)
	}
}

func (v *validator) tiers() {
	type place struct {
		module ModuleCode
		tier   int
	}
	holders := map[place]PlanCode{}
	for i, p := range v.written.Plans {
		key := place{v.moduleOr(p.Module), p.Tier}
		if holder, taken := holders[key]; taken {
			v.add(Nth("plans", i)+".tier", "plan %.70q already has tier %d; each plan of a module needs its own", holder, p.Tier)
		} else {
			holders[key] = p.Code
		}
	}
}

func (v *validator) addon(at string, a Addon) {
	module := v.moduleOf(at, a.Module)
	v.labels(at, a.Name, a.Description)
	v.line(at+".category", a.Category, maxNameLength)
	v.amount(at+".amount", a.Amount)
	v.every(at+".every", a.Every)
	distinct(&v.report, at+".plans", a.Plans, func(at string, code PlanCode) { v.planIn(at, module, code) })
	v.values(at+".grants", module, a.Grants)
	v.atMost(at+".config", len(a.Config), maxConfigFields, "config fields")
	unique := false
	each(v, at+".config", a.Config, func(f ConfigField) string { return f.Code }, func(at string, f ConfigField) {
		v.name(at+".name", f.Name)
		oneOf(&v.report, at+".type", cmp.Or(f.Type, PlainText), Hostname, Email, PlainText)
		if f.Unique && unique {
			v.add(at+".unique", "only one config field of an add-on can be unique")
		}
		unique = unique || f.Unique
	})
}

func (v *validator) values(location string, module ModuleCode, values map[FeatureCode]Value) {
	for _, code := range sortedKeys(values) {
		at, value := Child(location, code), values[code]
		f, ok := v.featureIn(at, module, code)
		switch {
		case value.kind == absent || value.n < 0:
			v.add(at, "%v", ErrNotUnlimited)
		case ok && !value.Fits(f.Type):
			v.add(at, "%q is a %s: write %s", code, f.Type, spellingOf(f.Type))
		case value.n > MaxLimit && value.n != Unlimited:
			v.add(at, `a limit may be at most %d; write "unlimited" for none`, MaxLimit)
		case v.atMost(at, len(value.items), maxListItems, "values"):
			distinct(&v.report, at, value.items, func(at, item string) {
				v.filled(at, item)
				v.line(at, item, maxItemLength)
			})
		}
	}
}

func spellingOf(t FeatureType) string {
	switch t {
	case Flag:
		return "true or false"
	case List:
		return "a list, such as [a, b]"
	default:
		return `a whole number or "unlimited"`
	}
}

func (v *validator) moduleOr(code ModuleCode) ModuleCode {
	m, _ := v.Module("")
	return cmp.Or(code, m.Code)
}

// moduleOf returns the module of the part at that path, or "" if there is no such module.
func (v *validator) moduleOf(at string, code ModuleCode) ModuleCode {
	m, ok := v.Module(code)
	if !ok && code != "" {
		unknown(&v.report, at+".module", "module", code, index(v.Modules, func(m Module) ModuleCode { return m.Code }))
	}
	return m.Code
}

// sameModule passes where either module is unknown, since that is reported where it is named.
func (v *validator) sameModule(at, what, code string, has, want ModuleCode) bool {
	if _, known := v.Module(has); !known || want == "" || has == want {
		return true
	}
	v.add(at, "%s %.70q belongs to module %.70q, not %.70q", what, code, has, want)
	return false
}

// featureIn reports whether the feature is in the module and has a type to check its uses against.
func (v *validator) featureIn(at string, module ModuleCode, code FeatureCode) (Feature, bool) {
	f, ok := v.features[code]
	if !ok {
		unknown(&v.report, at, "feature", code, v.features)
		return f, false
	}
	return f, v.sameModule(at, "feature", string(code), f.Module, module) &&
		slices.Contains([]FeatureType{Flag, List, Number, Count, Quota}, f.Type)
}

func (v *validator) planIn(at string, module ModuleCode, code PlanCode) (Plan, bool) {
	p, ok := v.plans[code]
	if !ok {
		unknown(&v.report, at, "plan", code, v.plans)
		return p, false
	}
	return p, v.sameModule(at, "plan", string(code), p.Module, module)
}

// each checks that the items of a list have well-formed, distinct codes, and then checks each item.
func each[T any, C ~string](v *validator, list string, items []T, codeOf func(T) C, check func(at string, item T)) {
	seen := map[C]string{}
	for i, item := range items {
		at, code := Nth(list, i), codeOf(item)
		if earlier, taken := seen[code]; taken {
			v.add(at+".code", "%q is already the code of %s", code, earlier)
		} else if v.code(at+".code", string(code)) {
			seen[code] = at
		}
		check(at, item)
	}
}
