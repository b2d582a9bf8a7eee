package catalog

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// Revision is one saved catalog.
type Revision struct {
	Number   int64     `json:"number"`
	Author   string    `json:"author"`
	SavedAt  time.Time `json:"saved_at"`
	Document Document  `json:"document"`
	// Migrations are carried from each revision to the next. Renewals read them, so moving
	// subscribers to a new price rewrites no subscription.
	Migrations map[PlanCode]Migration `json:"migrations,omitempty"`
}

// Migration moves whoever took a price before Revision to Prices, from their next unpaid period.
type Migration struct {
	Revision int64   `json:"revision"`
	Prices   []Price `json:"prices"`
}

// Catalog is a revision made ready for look-ups, and is never changed. Its embedded Document has
// every default filled in and its plans in tier order; Saved.Document is as the author wrote it.
type Catalog struct {
	Document
	Saved Revision

	features map[FeatureCode]Feature
	actions  map[ActionCode]Action
	plans    map[PlanCode]Plan
	addons   map[AddonCode]Addon
}

// Open indexes a revision. It validates nothing, so that a stored catalog opens under any later rules.
func Open(r Revision) *Catalog {
	c := &Catalog{Document: withDefaults(r.Document), Saved: r}
	c.features = index(c.Features, func(f Feature) FeatureCode { return f.Code })
	c.actions = index(c.Actions, func(a Action) ActionCode { return a.Code })
	c.plans = index(c.Plans, func(p Plan) PlanCode { return p.Code })
	c.addons = index(c.Addons, func(a Addon) AddonCode { return a.Code })
	return c
}

func withDefaults(d Document) Document {
	var first ModuleCode
	if len(d.Modules) > 0 {
		first = d.Modules[0].Code
	}
	d.Modules = edited(d.Modules, func(m *Module) {
		m.Name, m.Upgrade = named(m.Name, m.Code), cmp.Or(m.Upgrade, Restart)
	})
	d.Features = edited(d.Features, func(f *Feature) {
		f.Name, f.Module = named(f.Name, f.Code), cmp.Or(f.Module, first)
		if f.Type == Quota {
			f.Resets = cmp.Or(f.Resets, EachPeriod)
		}
	})
	d.Actions = edited(d.Actions, func(a *Action) { a.Name, a.Module = named(a.Name, a.Code), cmp.Or(a.Module, first) })
	d.Plans = edited(d.Plans, func(p *Plan) { p.Name, p.Module = named(p.Name, p.Code), cmp.Or(p.Module, first) })
	d.Addons = edited(d.Addons, func(a *Addon) { a.Name, a.Module = named(a.Name, a.Code), cmp.Or(a.Module, first) })
	d.Coupons = edited(d.Coupons, func(c *Coupon) { c.Payments = max(c.Payments, 1) })
	slices.SortStableFunc(d.Plans, func(a, b Plan) int { return cmp.Compare(a.Tier, b.Tier) })
	return d
}

func edited[T any](items []T, edit func(*T)) []T {
	items = slices.Clone(items)
	for i := range items {
		edit(&items[i])
	}
	return items
}

func named[C ~string](name Text, code C) Text {
	if name.IsZero() {
		return Plain(string(code))
	}
	return name
}

func index[C comparable, T any](items []T, code func(T) C) map[C]T {
	byCode := make(map[C]T, len(items))
	for _, item := range items {
		byCode[code(item)] = item
	}
	return byCode
}

func where[T any](items []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !keep(item) })
}

func first[T any](items []T, match func(T) bool) (found T, ok bool) {
	if i := slices.IndexFunc(items, match); i >= 0 {
		return items[i], true
	}
	return found, false
}

// Revision is the number of the saved catalog.
func (c *Catalog) Revision() int64 { return c.Saved.Number }

// Module finds a module; the empty code means the first.
func (c *Catalog) Module(code ModuleCode) (Module, bool) {
	return first(c.Modules, func(m Module) bool { return code == "" || m.Code == code })
}

// Feature finds a feature.
func (c *Catalog) Feature(code FeatureCode) (Feature, bool) {
	f, ok := c.features[code]
	return f, ok
}

// Action finds an action.
func (c *Catalog) Action(code ActionCode) (Action, bool) {
	a, ok := c.actions[code]
	return a, ok
}

// Plan finds a plan, hidden and retired ones too.
func (c *Catalog) Plan(code PlanCode) (Plan, bool) {
	p, ok := c.plans[code]
	return p, ok
}

// Addon finds an add-on, retired ones too.
func (c *Catalog) Addon(code AddonCode) (Addon, bool) {
	a, ok := c.addons[code]
	return a, ok
}

// Coupon finds a coupon in any letter case, since people type them.
func (c *Catalog) Coupon(code CouponCode) (Coupon, bool) {
	return first(c.Coupons, func(k Coupon) bool { return strings.EqualFold(string(k.Code), string(code)) })
}

// FeaturesOf lists a module's features in the order written.
func (c *Catalog) FeaturesOf(module ModuleCode) []Feature {
	return where(c.Features, func(f Feature) bool { return f.Module == module })
}

// PlansOf lists a module's plans, lowest tier first.
func (c *Catalog) PlansOf(module ModuleCode) []Plan {
	return where(c.Plans, func(p Plan) bool { return p.Module == module })
}

// AddonsOf lists a module's add-ons in the order written.
func (c *Catalog) AddonsOf(module ModuleCode) []Addon {
	return where(c.Addons, func(a Addon) bool { return a.Module == module })
}

// PlanValue is what a plan gives a feature, by itself or through the plans it extends.
func (c *Catalog) PlanValue(code PlanCode, f Feature) Value {
	for range c.Plans {
		plan := c.plans[code]
		if v, ok := plan.Features[f.Code]; ok && v.Fits(f.Type) {
			return v
		}
		if code = plan.Extends; code == "" {
			break
		}
	}
	return Nothing(f.Type)
}

// Money reads an amount of this catalog, which validation has already parsed once.
func (c *Catalog) Money(amount money.Decimal) money.Money {
	m, _ := money.Parse(amount, c.Currency)
	return m.In(c.Currency)
}

// IsFree reports whether the plan's default price is zero.
func (c *Catalog) IsFree(p Plan) bool {
	return len(p.Prices) > 0 && c.Money(p.Prices[0].Amount).IsZero()
}

// Price finds one of the plan's prices; the empty code means the default.
func (p Plan) Price(code PriceCode) (Price, bool) {
	return first(p.Prices, func(price Price) bool { return code == "" || price.Code == code })
}

// OfferedTo reports whether subscribers of that plan may hold the add-on.
func (a Addon) OfferedTo(plan PlanCode) bool {
	return len(a.Plans) == 0 || slices.Contains(a.Plans, plan)
}

// AddsNothing reports whether the plan by itself, or features that are switched off, leave the add-on nothing to add.
func (c *Catalog) AddsNothing(a Addon, plan PlanCode) bool {
	for code, grant := range a.Grants {
		if has := c.PlanValue(plan, c.features[code]); c.features[code].IsActive() && !has.Covers(has.Plus(grant, 1)) {
			return false
		}
	}
	return len(a.Grants) > 0
}
