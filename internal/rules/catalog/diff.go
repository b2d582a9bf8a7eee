package catalog

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
)

// DifferenceKind says what became of one part of a catalog.
type DifferenceKind string

// The kinds of difference.
const (
	Added   DifferenceKind = "added"
	Removed DifferenceKind = "removed"
	Changed DifferenceKind = "changed"
)

// Difference is one edit to a catalog, and whom it reaches.
type Difference struct {
	Kind DifferenceKind `json:"kind"`
	// Path goes by code, as in "plans.growth.features.orders".
	Path string `json:"path"`
	// From and To are written as in a catalog file, and are null where there is nothing.
	From json.RawMessage `json:"from"`
	To   json.RawMessage `json:"to"`
	// Plans are those whose existing subscribers may do more or less once the edit is saved.
	Plans []PlanCode `json:"plans,omitempty"`
	// Addon is set when the edit reaches the holders of that add-on.
	Addon AddonCode `json:"addon,omitempty"`
	// Lowers is true when some of those reached lose something.
	Lowers bool `json:"lowers"`
}

// Diff lists the edits from old to next, section by section. Spelling out a default is no edit.
func Diff(old, next *Catalog) []Difference {
	d := &differ{old: old, next: next}
	d.fields("", settingsOf(old), settingsOf(next), nil)
	diffParts(d, "modules", old.Modules, next.Modules, func(m Module) ModuleCode { return m.Code }, nil,
		func(at string, was, now Module) { d.fields(at, was, now, nil) })
	diffParts(d, "features", old.Features, next.Features, func(f Feature) FeatureCode { return f.Code },
		func(f Feature) reach { return d.holders(f, true) }, d.feature)
	diffParts(d, "actions", old.Actions, next.Actions, func(a Action) ActionCode { return a.Code },
		func(a Action) reach { return d.callers(a, true) }, d.action)
	diffParts(d, "plans", old.Plans, next.Plans, func(p Plan) PlanCode { return p.Code }, nil, d.plan)
	diffParts(d, "addons", old.Addons, next.Addons, func(a Addon) AddonCode { return a.Code }, nil, d.addon)
	diffParts(d, "coupons", old.Coupons, next.Coupons, func(c Coupon) CouponCode { return c.Code }, nil,
		func(at string, was, now Coupon) { d.fields(at, was, now, nil) })
	return d.found
}

type differ struct {
	old, next *Catalog
	found     []Difference
}

// reach is whom an edit touches. The zero value is nobody.
type reach struct {
	plans  []PlanCode
	addon  AddonCode
	lowers bool
}

// settingsOf is all that lies outside the lists of parts.
func settingsOf(c *Catalog) map[string]any {
	module, _ := c.Module("")
	settings := map[string]any{"default_module": module.Code}
	for name, value := range jsonFields(Document{Currency: c.Currency, Providers: c.Providers,
		Brand: c.Brand, Seller: c.Seller, Tax: c.Tax, Capacity: c.Capacity}) {
		settings[name] = value
	}
	return settings
}

// Catalogs are stored as JSON, so their parts cannot fail to convert.
func asJSON(part any) json.RawMessage {
	data, _ := json.Marshal(part)
	return data
}

func jsonFields(part any) (fields map[string]json.RawMessage) {
	_ = json.Unmarshal(asJSON(part), &fields)
	return fields
}

func keysOfBoth[K ~string, V any](a, b map[K]V) []K {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(keys)
	return slices.Compact(keys)
}

func (d *differ) add(path string, from, to json.RawMessage, r reach) {
	kind := Changed
	switch {
	case bytes.Equal(from, to):
		return
	case from == nil:
		kind = Added
	case to == nil:
		kind = Removed
	}
	d.found = append(d.found, Difference{kind, path, from, to, r.plans, r.addon, r.lowers})
}

// fields compares two structs or maps key by key. Without whom, no difference reaches anyone.
func (d *differ) fields(at string, was, now any, whom func(key string) reach) {
	from, to := jsonFields(was), jsonFields(now)
	for _, key := range keysOfBoth(from, to) {
		var r reach
		if whom != nil && !bytes.Equal(from[key], to[key]) {
			r = whom(key)
		}
		d.add(Child(at, key), from[key], to[key], r)
	}
}

// diffParts pairs the parts of two lists by code. Without removal, a removed part reaches nobody.
func diffParts[T any, C ~string](d *differ, list string, old, next []T, code func(T) C, removal func(T) reach, edit func(at string, was, now T)) {
	before, after := index(old, code), index(next, code)
	for _, now := range next {
		if was, ok := before[code(now)]; ok {
			edit(Child(list, code(now)), was, now)
		} else {
			d.add(Child(list, code(now)), nil, asJSON(now), reach{})
		}
	}
	for _, was := range old {
		if _, kept := after[code(was)]; !kept {
			var r reach
			if removal != nil {
				r = removal(was)
			}
			d.add(Child(list, code(was)), asJSON(was), nil, r)
		}
	}
}

func (d *differ) feature(at string, was, now Feature) {
	was.Active, now.Active = new(was.IsActive()), new(now.IsActive())
	d.fields(at, was, now, func(key string) reach {
		switch {
		case key == "active" && now.IsActive():
			return reach{plans: d.plansWith(d.next, now)}
		case key == "active", key == "type":
			return d.holders(was, true)
		case key == "resets":
			return d.holders(was, false)
		default:
			return reach{}
		}
	})
}

// holders are the plans that had the feature. Its loss also lowers those who had it by an add-on.
func (d *differ) holders(f Feature, lowers bool) reach {
	if !f.IsActive() {
		return reach{}
	}
	plans := d.plansWith(d.old, f)
	granted := slices.ContainsFunc(d.old.Addons, func(a Addon) bool { return a.Grants[f.Code].Enabled() })
	return reach{plans: plans, lowers: lowers && (len(plans) > 0 || granted)}
}

// plansWith lists the plans, new ones aside, to which c gives some of the feature.
func (d *differ) plansWith(c *Catalog, f Feature) (plans []PlanCode) {
	for _, p := range d.old.PlansOf(f.Module) {
		if c.PlanValue(p.Code, f).Enabled() {
			plans = append(plans, p.Code)
		}
	}
	return plans
}

func (d *differ) action(at string, was, now Action) {
	was.Requires, now.Requires = slices.Sorted(slices.Values(was.Requires)), slices.Sorted(slices.Values(now.Requires))
	from, to := was.Consumes, now.Consumes
	was.Consumes, now.Consumes = nil, nil
	d.fields(at, was, now, func(key string) reach {
		switch key {
		case "requires":
			return d.callers(was, slices.ContainsFunc(now.Requires, func(f FeatureCode) bool { return !slices.Contains(was.Requires, f) }))
		case "module":
			return d.callers(was, true)
		default:
			return reach{}
		}
	})
	d.fields(at+".consumes", from, to, func(key string) reach {
		return d.callers(was, to[FeatureCode(key)] > from[FeatureCode(key)])
	})
}

// callers are all the plans of an action's module.
func (d *differ) callers(a Action, lowers bool) reach {
	r := reach{lowers: lowers}
	for _, p := range d.old.PlansOf(a.Module) {
		r.plans = append(r.plans, p.Code)
	}
	return r
}

func (d *differ) plan(at string, was, now Plan) {
	d.fields(at, planTerms(was), planTerms(now), func(key string) reach {
		if key != "extends" {
			return reach{}
		}
		return d.inheritingPlans(was.Code, d.old.FeaturesOf(was.Module), true)
	})
	if len(was.Prices) > 0 && len(now.Prices) > 0 {
		d.add(at+".default_price", asJSON(was.Prices[0].Code), asJSON(now.Prices[0].Code), reach{})
	}
	diffParts(d, at+".prices", d.old.spelledOut(was.Prices), d.next.spelledOut(now.Prices), func(p Price) PriceCode { return p.Code }, nil,
		func(at string, was, now Price) { d.fields(at, was, now, nil) })
	d.fields(at+".includes", was.Includes, now.Includes, func(key string) reach {
		return reach{plans: []PlanCode{was.Code}, lowers: now.Includes[AddonCode(key)] < was.Includes[AddonCode(key)]}
	})
	d.fields(at+".features", was.Features, now.Features, func(key string) reach {
		f, ok := d.next.Feature(FeatureCode(key))
		if !ok {
			f, _ = d.old.Feature(FeatureCode(key))
		}
		return d.inheritingPlans(was.Code, []Feature{f}, false)
	})
}

// planTerms is a plan without the parts that are compared entry by entry.
func planTerms(p Plan) Plan {
	p.Public, p.Active = new(p.IsPublic()), new(p.IsActive())
	p.Prices, p.Includes, p.Features = nil, nil, nil
	return p
}

// spelledOut writes amounts with the currency's digits, so that "20" and "20.00" do not differ.
func (c *Catalog) spelledOut(prices []Price) []Price {
	return edited(prices, func(p *Price) { p.Amount = c.Money(p.Amount).Decimal() })
}

// inheritingPlans are the plans whose value for one of the features changes, and is looked up through source:
// at source itself, or with past set, in the plans that source extends.
func (d *differ) inheritingPlans(source PlanCode, features []Feature, past bool) (r reach) {
	for _, p := range d.old.Plans {
		reached := false
		for _, f := range features {
			if !d.old.inheritsFrom(source, p.Code, f.Code, past) && !d.next.inheritsFrom(source, p.Code, f.Code, past) {
				continue
			}
			if was, now := d.old.inForce(p.Code, f.Code), d.next.inForce(p.Code, f.Code); !was.Equal(now) {
				reached, r.lowers = true, r.lowers || !now.Covers(was)
			}
		}
		if reached {
			r.plans = append(r.plans, p.Code)
		}
	}
	return r
}

// inheritsFrom reports whether the search for a plan's value gets as far as source, or past it.
func (c *Catalog) inheritsFrom(source, plan PlanCode, feature FeatureCode, past bool) bool {
	for range c.Plans {
		_, own := c.plans[plan].Features[feature]
		if plan == source {
			return !past || !own
		}
		if plan = c.plans[plan].Extends; own || plan == "" {
			break
		}
	}
	return false
}

// inForce is a plan's value, or nothing where the feature is missing or switched off.
func (c *Catalog) inForce(plan PlanCode, code FeatureCode) Value {
	if f, ok := c.features[code]; ok && f.IsActive() {
		return c.PlanValue(plan, f)
	}
	return Value{}
}

func (d *differ) addon(at string, was, now Addon) {
	d.fields(at, d.old.addonTerms(was), d.next.addonTerms(now), nil)
	d.fields(at+".grants", was.Grants, now.Grants, func(key string) reach {
		code := FeatureCode(key)
		r := reach{addon: was.Code, lowers: !now.Grants[code].Covers(was.Grants[code])}
		for _, p := range d.old.Plans {
			if p.Includes[was.Code] > 0 {
				r.plans = append(r.plans, p.Code)
			}
		}
		return r
	})
}

func (c *Catalog) addonTerms(a Addon) Addon {
	a.Active, a.Amount, a.Grants = new(a.IsActive()), c.Money(a.Amount).Decimal(), nil
	return a
}
