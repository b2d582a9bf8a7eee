package subscription

import (
	"maps"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// Limits on add-ons, which keep a change inside one transaction and every total inside an int64.
const (
	MaxAddons   = 50
	MaxQuantity = 1000
)

// AddonOrder asks for an add-on.
type AddonOrder struct {
	Code     catalog.AddonCode
	Quantity int64
	Config   catalog.Config
}

// AddonQuote is the add-on that a quote buys, claims or renews.
type AddonQuote struct {
	Code     catalog.AddonCode `json:"code"`
	Quantity int64             `json:"quantity"`
	Config   catalog.Config    `json:"config,omitempty"`
	Claim    UniqueValue       `json:"claim,omitempty"`
	Price    Price             `json:"price"`
	Included bool              `json:"included,omitempty"`
	Renews   ident.AddonID     `json:"renews,omitempty"`
}

// Availability says whether an account can buy an add-on.
type Availability string

// The availabilities.
const (
	Available Availability = "available"
	// InThePlan is an add-on that the plan includes. Units beyond those can still be bought.
	InThePlan  Availability = "included"
	NotNeeded  Availability = "not_needed"
	NotOffered Availability = "not_offered"
)

// AvailabilityOf says how an add-on stands to the plan in force.
func (s Subscription) AvailabilityOf(cat *catalog.Catalog, offer catalog.Addon) Availability {
	plan, _ := cat.Plan(s.Term.Plan)
	switch {
	case !s.HasAccess():
		return NotOffered
	case plan.Includes[offer.Code] > 0:
		return InThePlan
	case cat.AddsNothing(offer, plan.Code):
		return NotNeeded
	case !offer.IsActive() || !offer.OfferedTo(plan.Code):
		return NotOffered
	default:
		return Available
	}
}

// Unclaimed counts the included units of an add-on that are still to be asked for, at no cost.
func (s Subscription) Unclaimed(cat *catalog.Catalog, offer catalog.Addon) int64 {
	plan, _ := cat.Plan(s.Term.Plan)
	if !offer.NeedsClaim() {
		return 0
	}
	return max(0, plan.Includes[offer.Code]-s.inPlan(offer.Code))
}

// CheckConfig normalizes a config, and returns the unique value in it, if there is one.
func CheckConfig(offer catalog.Addon, config catalog.Config) (catalog.Config, UniqueValue, error) {
	config, faults := offer.CheckConfig(config)
	if len(faults) > 0 {
		return nil, "", fault.InvalidFields(faults...)
	}
	for _, field := range offer.Config {
		if field.Unique {
			return config, UniqueValue(field.Code + "=" + config[field.Code]), nil
		}
	}
	return config, "", nil
}

// NoSuchAddon refuses an unknown add-on.
func NoSuchAddon(code catalog.AddonCode) error {
	return fault.New(fault.AddonNotAvailable, "There is no add-on %q.", code)
}

// ValueTaken refuses a unique value that is held.
func ValueTaken(value UniqueValue) error {
	return fault.New(fault.ValueTaken, "The value %q is already held; choose another.", value)
}

// orderAddon checks all but whether the add-on is on sale to this plan.
func (c *Change) orderAddon(o AddonOrder, pricing PricingContext) (catalog.Addon, AddonQuote, error) {
	offer, ok := c.catalog.Addon(o.Code)
	if !ok || offer.Module != c.Module {
		return offer, AddonQuote{}, NoSuchAddon(o.Code)
	}
	config, claim, err := CheckConfig(offer, o.Config)
	q := AddonQuote{Code: o.Code, Quantity: max(o.Quantity, 1), Config: config, Claim: claim}
	q.Price = Price{Amount: c.catalog.Money(offer.Amount), Every: offer.Every}
	switch {
	case !c.HasAccess():
		err = fault.New(fault.NoActiveSubscription, "%s; an add-on needs a plan in force, so buy one first.", c.statusText())
	case err != nil:
	case q.Quantity > MaxQuantity:
		err = fault.Invalid("quantity", "must be at most %d", MaxQuantity)
	case claim != "" && q.Quantity > 1:
		err = fault.Invalid("quantity", "must be 1, since each unit needs a value of its own")
	case pricing.ValueTaken:
		err = ValueTaken(claim)
	case len(c.Addons) >= MaxAddons:
		err = fault.New(fault.Conflict, "The subscription holds %d add-ons, which is the most; one purchase can have a larger quantity.", MaxAddons)
	}
	return offer, q, err
}

func (c *Change) onSale(offer catalog.Addon) error {
	name, plan := offer.Name.In(catalog.English), c.Term.Plan
	switch {
	case c.catalog.AddsNothing(offer, plan):
		return fault.New(fault.AddonNotAvailable, "%s would add nothing to %s.", name, c.planName(plan))
	case !offer.IsActive() || !offer.OfferedTo(plan):
		return fault.New(fault.AddonNotAvailable, "%s is not on offer with %s.", name, c.planName(plan))
	}
	return nil
}

// QuoteAddon prices an add-on. Units that the plan includes and that need claiming cost nothing.
func (c *Change) QuoteAddon(o AddonOrder, pricing PricingContext) (Quote, error) {
	offer, addon, err := c.orderAddon(o, pricing)
	if err != nil {
		return Quote{}, err
	}
	if free := c.Unclaimed(c.catalog, offer); free >= addon.Quantity {
		addon.Included = true
		return Quote{Kind: KindAddon, Addon: addon, Amount: c.catalog.Money("0")}, nil
	} else if free > 0 {
		return Quote{}, fault.Invalid("quantity", "the plan includes %d at no cost; claim those first, then buy the rest", free)
	}
	if err := c.onSale(offer); err != nil {
		return Quote{}, err
	}
	return c.quoteAddon(addon, c.firstAddonSpan(addon.Price).Span, pricing)
}

func (c *Change) quoteAddon(addon AddonQuote, span period.Span, pricing PricingContext) (Quote, error) {
	line := c.addonLine(addon.Code, addon.Quantity)
	line.Period, line.Amount = c.withPackEnd(span), addon.Price.Amount.Times(addon.Quantity)
	return c.withTaxAndCredit(Quote{Kind: KindAddon, Addon: addon, Rate: line.Amount, Items: []invoice.Line{line}}, pricing)
}

// withPackEnd gives a pack's span the end that it has today.
func (c *Change) withPackEnd(span period.Span) period.Span {
	if span.End.IsZero() {
		span.End = c.Period.End
	}
	return span
}

func (c *Change) firstAddonSpan(price Price) PaidSpan {
	if price.Exists() {
		return firstPeriod(c.at, price.Every)
	}
	return PaidSpan{Span: period.Span{Start: c.at}}
}

func (c *Change) heldAddon(id ident.AddonID) (*Addon, error) {
	if held := c.addon(id); held != nil {
		return held, nil
	}
	return nil, fault.New(fault.Conflict, "The add-on has ended; it can be bought again.")
}

// QuoteAddonRenewal prices the next period of a recurring add-on, at the price it was bought for.
func (c *Change) QuoteAddonRenewal(id ident.AddonID, pricing PricingContext) (Quote, error) {
	a, err := c.heldAddon(id)
	switch {
	case err != nil:
		return Quote{}, err
	case !c.HasAccess():
		return Quote{}, fault.New(fault.NoActiveSubscription, "%s; an add-on renews only beside a plan in force.", c.statusText())
	case !a.renewable():
		return Quote{}, fault.New(fault.Conflict, "Only a recurring add-on that was bought can be renewed, and one period ahead at most.")
	}
	addon := AddonQuote{Code: a.Code, Quantity: a.Quantity, Price: a.Price, Renews: id}
	return c.quoteAddon(addon, periodFrom(a.Anchor, a.End, a.Price.Every).Span, pricing)
}

func (a Addon) renewable() bool { return a.Origin == Bought && a.Price.Exists() && a.Next.End.IsZero() }

func (c *Change) quoteDueAddon(pricing PricingContext) (Quote, error) {
	for i, a := range c.Addons {
		if c.reached(a.Unpaid.ChargeAt) {
			c.Addons[i].Unpaid.ChargeAt = time.Time{}
			return c.QuoteAddonRenewal(a.ID, pricing)
		}
	}
	return Quote{}, fault.New(fault.Conflict, "No charge is due.")
}

func (c *Change) addonStaleReason(q AddonQuote, pricing PricingContext) string {
	offer, _ := c.catalog.Addon(q.Code)
	held := c.addon(q.Renews)
	switch {
	case !c.HasAccess():
		return "access ended before the add-on was paid for"
	case q.Renews != "" && (held == nil || !held.renewable() || held.Quantity != q.Quantity):
		return "the add-on changed after the price was quoted"
	case q.Renews != "":
		return ""
	case pricing.ValueTaken:
		return "the value was taken before the add-on was paid for"
	case len(c.Addons) >= MaxAddons || c.onSale(offer) != nil || c.Unclaimed(c.catalog, offer) > 0:
		return "the plan no longer offers the add-on at a price"
	}
	return ""
}

// buyAddon applies a quote that holds, and returns the add-on and the time that it bought.
func (c *Change) buyAddon(r Request, bought PaidSpan, paymentID ident.PaymentID) (ident.AddonID, period.Span) {
	q, held := r.Quote.Addon, c.addon(r.Quote.Addon.Renews)
	when := c.firstAddonSpan(q.Price)
	if held != nil {
		when = periodFrom(held.Anchor, held.End, q.Price.Every)
		if !when.End.After(c.at) {
			when = firstPeriod(c.at, q.Price.Every)
		}
	}
	bought.Span, bought.Anchor, bought.GraceDays = when.Span, when.Anchor, c.module.GraceDays
	if held == nil {
		return c.startAddon(r.Store, q, Bought, bought, paymentID), c.withPackEnd(bought.Span)
	}
	if held.Unpaid.Since.IsZero() {
		held.Next = bought
	} else {
		held.PaidSpan, held.Unpaid = bought, Dunning{}
	}
	held.Payment = paymentID
	if !r.Automatic {
		held.CanceledAt = time.Time{}
	}
	c.emitAddon(AddonRenewed, *held)
	return held.ID, bought.Span
}

func (c *Change) startAddon(store ident.StoreID, q AddonQuote, origin Origin, span PaidSpan, paymentID ident.PaymentID) ident.AddonID {
	a := Addon{
		ID: ident.AddonID(c.env.NewID("add")), Module: c.Module, Code: q.Code, Store: store, Origin: origin,
		Quantity: q.Quantity, Price: q.Price, PaidSpan: span, Payment: paymentID, CreatedAt: c.at,
	}
	c.Addons = append(c.Addons, a)
	c.configure(c.addon(a.ID), q.Config, q.Claim, AddonStarted)
	return a.ID
}

// configure gives an add-on its config, takes its unique value, and starts its set-up.
func (c *Change) configure(a *Addon, config catalog.Config, claim UniqueValue, event EventType) {
	if claim != a.Claim {
		c.releaseClaim(*a)
		if claim != "" {
			c.Claimed = append(c.Claimed, Claim{claim, a.ID})
		}
	}
	offer, _ := c.catalog.Addon(a.Code)
	a.Config, a.Claim, a.AwaitsSetup, a.ProvisionedAt = config, claim, offer.NeedsSetup, time.Time{}
	c.emitAddon(event, *a)
	if a.AwaitsSetup {
		c.emitAddon(AddonNeedsSetup, *a)
	}
}

// Reconfigure replaces an add-on's config; its set-up starts again.
func (c *Change) Reconfigure(id ident.AddonID, config catalog.Config, pricing PricingContext) error {
	a, err := c.heldAddon(id)
	if err != nil {
		return err
	}
	offer, _ := c.catalog.Addon(a.Code)
	config, claim, err := CheckConfig(offer, config)
	switch {
	case err != nil || maps.Equal(config, a.Config):
		return err
	case claim != a.Claim && pricing.ValueTaken:
		return ValueTaken(claim)
	}
	c.configure(a, config, claim, AddonReconfigured)
	return nil
}

// Provision records that the host has set an add-on up.
func (c *Change) Provision(id ident.AddonID) error {
	a, err := c.heldAddon(id)
	if err == nil && a.AwaitsSetup {
		a.AwaitsSetup, a.ProvisionedAt = false, c.at
		c.emitAddon(AddonProvisioned, *a)
	}
	return err
}

// CancelAddon stops an add-on's renewal; it works to the end of its paid time. One that the plan
// includes ends now, so that its unit can be claimed again.
func (c *Change) CancelAddon(id ident.AddonID) error {
	a := c.addon(id)
	switch {
	case a == nil || !a.CanceledAt.IsZero():
		return nil
	case a.isPack():
		return fault.New(fault.Conflict, "A pack does not renew, so there is nothing to cancel; it ends on %s.", c.Period.End.Format(time.DateOnly))
	}
	a.CanceledAt = c.at
	c.emitAddon(AddonCanceled, *a)
	if a.InPlan() || !a.Unpaid.Since.IsZero() {
		c.endAddon(*a, AddonStatusCanceled, nil)
	}
	return nil
}

// GiveAddon grants an add-on without payment, on any plan. By default a recurring one lasts one period.
func (c *Change) GiveAddon(store ident.StoreID, o AddonOrder, length Length, pricing PricingContext) (ident.AddonID, error) {
	_, addon, err := c.orderAddon(o, pricing)
	if err != nil {
		return "", err
	}
	end, err := c.endAfter(length)
	if err != nil {
		return "", err
	}
	span := c.firstAddonSpan(addon.Price)
	if !end.IsZero() {
		if !addon.Price.Exists() {
			return "", fault.Invalid("days", "a pack always ends with the current period")
		}
		span.End = end
	}
	return c.startAddon(store, addon, Given, span, ""), nil
}

// RemoveAddon takes an add-on away now. Unused paid time becomes credit.
func (c *Change) RemoveAddon(id ident.AddonID) {
	if a := c.addon(id); a != nil {
		a.CanceledAt = c.at
		c.endAddon(*a, AddonStatusCanceled, a.unusedTime(c.at))
	}
}
