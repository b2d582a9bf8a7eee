package catalog

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

// The limits of a catalog, as docs/catalog.md lists them.
const (
	// maxStoredBytes leaves room for migrations in the one table item that holds a revision.
	maxStoredBytes = 200_000
	// maxListBytes leaves room for all else in the one table item that holds an account's gate.
	maxListBytes = 200_000

	maxProviders = 10
	maxModules   = 10
	maxFeatures  = 500
	maxActions   = 500
	maxPlans     = 200
	maxAddons    = 200
	maxCoupons   = 1000

	maxMetered      = 50
	maxRequires     = 20
	maxConsumes     = 10
	maxPrices       = 20
	maxConfigFields = 10
	maxListItems    = 200

	maxCodeLength        = 64
	maxItemLength        = 128
	maxNameLength        = 200
	maxDescriptionLength = 2000

	maxDays       = 365
	maxTier       = 1_000_000
	maxIncluded   = 1000
	maxPayments   = 1000
	maxConsumed   = 1_000_000_000
	maxMajorUnits = 10_000_000_000
)

// Validate returns every fault of a document, each at a path such as "plans[2].features.orders".
// A document that is too large is refused for that alone.
func Validate(d Document) []fault.Field {
	v := &validator{written: d}
	if v.size(); len(v.faults) > 0 {
		return v.faults
	}
	v.Catalog = Open(Revision{Document: d})
	v.settings()
	each(v, "modules", d.Modules, func(m Module) ModuleCode { return m.Code }, v.module)
	each(v, "features", d.Features, func(f Feature) FeatureCode { return f.Code }, v.feature)
	each(v, "actions", d.Actions, func(a Action) ActionCode { return a.Code }, v.action)
	each(v, "plans", d.Plans, func(p Plan) PlanCode { return p.Code }, v.plan)
	v.tiers()
	each(v, "addons", d.Addons, func(a Addon) AddonCode { return a.Code }, v.addon)
	v.coupons()
	return v.faults
}

// CheckValues returns the faults of values given to a module's features, at location + "." + code.
func (c *Catalog) CheckValues(module ModuleCode, location string, values map[FeatureCode]Value) []fault.Field {
	v := &validator{Catalog: c}
	v.values(location, v.moduleOr(module), values)
	return v.faults
}

// validator walks the document as written, for its positions, and looks names up in the Catalog.
type validator struct {
	report
	*Catalog
	written Document
}

func (v *validator) size() {
	d := v.written
	v.atMost("providers", len(d.Providers), maxProviders, "providers")
	v.atMost("modules", len(d.Modules), maxModules, "modules")
	v.atMost("features", len(d.Features), maxFeatures, "features")
	v.atMost("actions", len(d.Actions), maxActions, "actions")
	v.atMost("plans", len(d.Plans), maxPlans, "plans")
	v.atMost("addons", len(d.Addons), maxAddons, "add-ons")
	v.atMost("coupons", len(d.Coupons), maxCoupons, "coupons")
	if stored, err := json.Marshal(d); err != nil {
		v.add("", "the catalog cannot be stored: %v", err)
	} else if len(stored) > maxStoredBytes {
		v.add("", "the catalog takes %d bytes as JSON, and at most %d can be stored", len(stored), maxStoredBytes)
	}
}

func (v *validator) settings() {
	d := v.written
	switch upper := money.Currency(strings.ToUpper(strings.TrimSpace(string(d.Currency)))); {
	case d.Currency.Valid():
	case d.Currency == "":
		v.add("currency", "a currency is required, such as USD")
	case upper.Valid():
		v.add("currency", "%.70q is not a currency. Did you mean %q?", d.Currency, upper)
	default:
		v.add("currency", "%.70q is not a currency: write an ISO 4217 code, such as USD", d.Currency)
	}
	distinct(&v.report, "providers", d.Providers, func(at string, p Provider) { v.code(at, string(p)) })
	v.brand(d.Brand)
	v.line("seller.name", d.Seller.Name, maxNameLength)
	v.paragraph("seller.address", d.Seller.Address, maxDescriptionLength)
	v.line("seller.tax_id", d.Seller.TaxID, maxNameLength)
	if d.Tax != (Tax{}) {
		v.line("tax.name", d.Tax.Name, maxNameLength)
		v.percent("tax.percent", d.Tax.Percent)
	}
	v.capacity(d.Capacity)
	if len(d.Modules) == 0 {
		v.add("modules", "a catalog needs at least one module, such as {code: main}")
	}
	if len(d.Plans) == 0 {
		v.add("plans", "a catalog needs at least one plan")
	}
}

func (v *validator) brand(b Brand) {
	v.name("brand.name", b.Name)
	v.link("brand.logo_url", b.LogoURL)
	if hex, ok := strings.CutPrefix(b.Color, "#"); b.Color != "" && (!ok || len(hex) != 6 || !only(hex, digits+"abcdefABCDEF")) {
		v.add("brand.color", `%.70q is not a color: write "#rrggbb" in quotes, such as "#0f766e"`, b.Color)
	}
	v.link("brand.sales_url", b.SalesURL)
}

func (v *validator) capacity(c Capacity) {
	v.between("capacity.stores", c.Stores, 0, MaxLimit)
	v.between("capacity.subscriptions", c.Subscriptions, 0, MaxLimit)
	for _, code := range sortedKeys(c.Features) {
		at := Child("capacity.features", code)
		if f, ok := v.featureIn(at, "", code); ok && !f.Type.Metered() {
			v.add(at, "%q is a %s; only a count or a quota has a capacity", code, f.Type)
		}
		v.between(at, c.Features[code], 1, MaxLimit)
	}
}

func (v *validator) coupons() {
	seen := map[string]string{}
	for i, c := range v.written.Coupons {
		at, folded := Nth("coupons", i), strings.ToLower(string(c.Code))
		if earlier, taken := seen[folded]; taken {
			v.add(at+".code", "%q is already the code of %s; letter case does not tell coupons apart", c.Code, earlier)
		} else if v.code(at+".code", string(c.Code)) {
			seen[folded] = at
		}
		v.discount(at, c)
		v.couponScope(at, c)
		if c.Payments != 0 {
			v.between(at+".payments", int64(c.Payments), 1, maxPayments)
		}
		if c.MaxRedemptions != 0 {
			v.between(at+".max_redemptions", c.MaxRedemptions, 1, MaxLimit)
		}
	}
}

// couponScope wants each price to be one of the coupon's plans', or with no plans of any plan.
func (v *validator) couponScope(at string, c Coupon) {
	distinct(&v.report, at+".plans", c.Plans, func(at string, code PlanCode) {
		if _, ok := v.plans[code]; !ok {
			unknown(&v.report, at, "plan", code, v.plans)
		}
	})
	if len(c.Prices) == 0 {
		return
	}
	prices := map[PriceCode]Price{}
	for code, plan := range v.plans {
		if len(c.Plans) == 0 || slices.Contains(c.Plans, code) {
			maps.Copy(prices, index(plan.Prices, func(p Price) PriceCode { return p.Code }))
		}
	}
	distinct(&v.report, at+".prices", c.Prices, func(at string, code PriceCode) {
		if _, ok := prices[code]; !ok {
			unknown(&v.report, at, "price", code, prices)
		}
	})
}

func (v *validator) discount(at string, c Coupon) {
	switch {
	case (c.PercentOff == "") == (c.AmountOff == ""):
		v.add(at, "a coupon needs exactly one of percent_off and amount_off")
	case c.PercentOff != "":
		if p, ok := v.percent(at+".percent_off", c.PercentOff); ok && p == 0 {
			v.add(at+".percent_off", "a coupon must take off more than 0")
		}
	default:
		if m, ok := v.amount(at+".amount_off", c.AmountOff); ok && m.IsZero() {
			v.add(at+".amount_off", "a coupon must take off more than 0")
		}
	}
}

func (v *validator) percent(at string, d money.Decimal) (money.Percent, bool) {
	p, err := money.ParsePercent(d)
	if d == "" {
		v.add(at, `a percentage is required, such as "17"`)
	} else if err != nil {
		v.add(at, "%v", err)
	}
	return p, err == nil
}

// amount is silent about digits when the currency is unknown: that fault is reported once, at its source.
func (v *validator) amount(at string, d money.Decimal) (money.Money, bool) {
	m, err := money.Parse(d, v.Currency)
	whole, fraction, _ := strings.Cut(string(d), ".")
	switch {
	case d == "":
		v.add(at, `an amount is required; write "0" for free`)
	case !v.Currency.Valid():
	case err != nil:
		v.add(at, "%v", err)
	case strings.HasPrefix(whole, "-"):
		v.add(at, "an amount cannot be negative")
	case len(whole) <= 3 && whole[0] != '0' && len(fraction) == 3 && v.Currency.Digits() < 3:
		v.add(at, "%q could mean %s or %s%s: write one of those", d, m.Decimal(), whole, fraction)
	case m.Minor() > maxMinorUnits(v.Currency):
		v.add(at, "an amount may be at most %d %s", int64(maxMajorUnits), v.Currency)
	default:
		return m, true
	}
	return money.Money{}, false
}

func maxMinorUnits(c money.Currency) int64 {
	n := int64(maxMajorUnits)
	for range c.Digits() {
		n *= 10
	}
	return n
}
