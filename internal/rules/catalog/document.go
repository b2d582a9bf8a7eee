// Package catalog is everything that differs between hosts: modules, features, plans and add-ons.
package catalog

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// Codes name the parts of a catalog. Each has its own type, so that a plan cannot pass for a feature.
type (
	ModuleCode  string
	FeatureCode string
	ActionCode  string
	PlanCode    string
	PriceCode   string
	AddonCode   string
	CouponCode  string
	// Provider names a payment gateway.
	Provider string
)

// Document is a catalog as a file writes it. Its JSON form is also what is stored.
type Document struct {
	Currency  money.Currency `json:"currency"`
	Providers []Provider     `json:"providers,omitempty"`
	Brand     Brand          `json:"brand,omitzero"`
	Seller    Seller         `json:"seller,omitzero"`
	Tax       Tax            `json:"tax,omitzero"`
	Capacity  Capacity       `json:"capacity,omitzero"`
	Modules   []Module       `json:"modules"`
	Features  []Feature      `json:"features,omitempty"`
	Actions   []Action       `json:"actions,omitempty"`
	Plans     []Plan         `json:"plans"`
	Addons    []Addon        `json:"addons,omitempty"`
	Coupons   []Coupon       `json:"coupons,omitempty"`
}

// Brand is how the host appears on pages and in email.
type Brand struct {
	Name     Text   `json:"name,omitzero"`
	LogoURL  string `json:"logo_url,omitempty"`
	Color    string `json:"color,omitempty"`
	SalesURL string `json:"sales_url,omitempty"`
}

// Seller is the host as its invoices name it.
type Seller struct {
	Name    string `json:"name,omitempty"`
	Address string `json:"address,omitempty"`
	TaxID   string `json:"tax_id,omitempty"`
}

// Tax is the one rate of a catalog. Inclusive means that prices already hold it.
type Tax struct {
	Name      string        `json:"name,omitempty"`
	Percent   money.Decimal `json:"percent"`
	Inclusive bool          `json:"inclusive,omitempty"`
}

// Capacity holds the totals, across all accounts, that the capacity report counts down to.
type Capacity struct {
	Stores        int64                 `json:"stores,omitempty"`
	Subscriptions int64                 `json:"subscriptions,omitempty"`
	Features      map[FeatureCode]int64 `json:"features,omitempty"`
}

// UpgradePolicy says what a change to a higher tier costs.
type UpgradePolicy string

// The upgrade policies. A module that names none restarts.
const (
	Restart UpgradePolicy = "restart"
	Prorate UpgradePolicy = "prorate"
)

// Module is a product sold by itself.
type Module struct {
	Code         ModuleCode    `json:"code"`
	Name         Text          `json:"name,omitzero"`
	Description  Text          `json:"description,omitzero"`
	Signup       Signup        `json:"signup,omitzero"`
	Upgrade      UpgradePolicy `json:"upgrade,omitempty"`
	GraceDays    int           `json:"grace_days,omitempty"`
	FallbackPlan PlanCode      `json:"fallback_plan,omitempty"`
}

// Signup is what a new account starts on: a trial, a free plan, or with neither field nothing.
type Signup struct {
	Trial PlanCode `json:"trial,omitempty"`
	Plan  PlanCode `json:"plan,omitempty"`
}

// FeatureType says what kind of value a feature has.
type FeatureType string

// The feature types.
const (
	Flag   FeatureType = "flag"
	List   FeatureType = "list"
	Number FeatureType = "number"
	Count  FeatureType = "count"
	Quota  FeatureType = "quota"
)

// Metered reports whether use of such a feature is counted.
func (t FeatureType) Metered() bool { return t == Count || t == Quota }

// Resets names the window of a quota.
type Resets string

// The windows. A quota that names none resets each period.
const (
	EachPeriod Resets = "period"
	EachMonth  Resets = "month"
)

// Feature is one thing that a plan can allow. With Active false it is off for everyone.
type Feature struct {
	Code        FeatureCode `json:"code"`
	Module      ModuleCode  `json:"module,omitempty"`
	Name        Text        `json:"name,omitzero"`
	Description Text        `json:"description,omitzero"`
	Category    string      `json:"category,omitempty"`
	Type        FeatureType `json:"type"`
	Resets      Resets      `json:"resets,omitempty"`
	Active      *bool       `json:"active,omitempty"`
}

// Action is a named check: access, the flags it requires and what it consumes, all or nothing.
type Action struct {
	Code        ActionCode            `json:"code"`
	Module      ModuleCode            `json:"module,omitempty"`
	Name        Text                  `json:"name,omitzero"`
	Description Text                  `json:"description,omitzero"`
	Requires    []FeatureCode         `json:"requires,omitempty"`
	Consumes    map[FeatureCode]int64 `json:"consumes,omitempty"`
}

// Plan is one tier of a module. Features holds its own values; Catalog.PlanValue adds what it inherits.
type Plan struct {
	Code         PlanCode              `json:"code"`
	Module       ModuleCode            `json:"module,omitempty"`
	Name         Text                  `json:"name,omitzero"`
	Description  Text                  `json:"description,omitzero"`
	Tier         int                   `json:"tier"`
	Extends      PlanCode              `json:"extends,omitempty"`
	Public       *bool                 `json:"public,omitempty"`
	Active       *bool                 `json:"active,omitempty"`
	ContactSales bool                  `json:"contact_sales,omitempty"`
	TrialDays    int                   `json:"trial_days,omitempty"`
	Prices       []Price               `json:"prices,omitempty"`
	Includes     map[AddonCode]int64   `json:"includes,omitempty"`
	Features     map[FeatureCode]Value `json:"features,omitempty"`
}

// Price is an amount for each period. A plan's first price is its default.
type Price struct {
	Code   PriceCode     `json:"code"`
	Amount money.Decimal `json:"amount"`
	Every  period.Every  `json:"every"`
}

// Addon is bought beside a plan. Without Every it is a pack; without Plans, every plan offers it.
type Addon struct {
	Code        AddonCode             `json:"code"`
	Module      ModuleCode            `json:"module,omitempty"`
	Name        Text                  `json:"name,omitzero"`
	Description Text                  `json:"description,omitzero"`
	Category    string                `json:"category,omitempty"`
	Amount      money.Decimal         `json:"amount"`
	Every       period.Every          `json:"every,omitzero"`
	Plans       []PlanCode            `json:"plans,omitempty"`
	Grants      map[FeatureCode]Value `json:"grants,omitempty"`
	Config      []ConfigField         `json:"config,omitempty"`
	NeedsSetup  bool                  `json:"needs_setup,omitempty"`
	Active      *bool                 `json:"active,omitempty"`
}

// ConfigType says how an add-on's config value is checked.
type ConfigType string

// The config types. A field that names none is text.
const (
	Hostname  ConfigType = "hostname"
	Email     ConfigType = "email"
	PlainText ConfigType = "text"
)

// ConfigField is one thing that the buyer of an add-on must fill in.
type ConfigField struct {
	Code   string     `json:"code"`
	Name   Text       `json:"name,omitzero"`
	Type   ConfigType `json:"type,omitempty"`
	Unique bool       `json:"unique,omitempty"`
}

// Config holds a buyer's answers, by ConfigField code.
type Config map[string]string

// Coupon takes PercentOff or AmountOff from a number of periods of a plan: one, if it names none.
// With no MaxRedemptions, any number of accounts may use it.
type Coupon struct {
	Code           CouponCode    `json:"code"`
	PercentOff     money.Decimal `json:"percent_off,omitempty"`
	AmountOff      money.Decimal `json:"amount_off,omitempty"`
	Payments       int           `json:"payments,omitempty"`
	MaxRedemptions int64         `json:"max_redemptions,omitempty"`
	ExpiresAt      time.Time     `json:"expires_at,omitzero"`
	// Plans and Prices limit where it applies; without them it applies to all.
	Plans  []PlanCode  `json:"plans,omitempty"`
	Prices []PriceCode `json:"prices,omitempty"`
}

func unlessFalse(b *bool) bool { return b == nil || *b }

// IsActive is false for a feature that is switched off for everyone.
func (f Feature) IsActive() bool { return unlessFalse(f.Active) }

// IsActive is false for a retired plan.
func (p Plan) IsActive() bool { return unlessFalse(p.Active) }

// IsPublic is false for a plan that is hidden from stores.
func (p Plan) IsPublic() bool { return unlessFalse(p.Public) }

// OnOffer reports whether stores can see and choose the plan.
func (p Plan) OnOffer() bool { return p.IsActive() && p.IsPublic() }

// IsActive is false for a retired add-on.
func (a Addon) IsActive() bool { return unlessFalse(a.Active) }

// IsPack reports whether the add-on ends with the current period or window instead of renewing.
func (a Addon) IsPack() bool { return a.Every.IsZero() }

// NeedsClaim reports whether a plan's included unit must still be asked for, to configure or set it up.
func (a Addon) NeedsClaim() bool { return a.NeedsSetup || len(a.Config) > 0 }
