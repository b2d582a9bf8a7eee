package subscription

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// Limits on add-ons, which keep a subscription inside one item and every total inside an int64.
const (
	MaxAddons   = 50
	MaxQuantity = 1000
	// maxConfigBytes is for all the configs of a subscription together, as they are stored.
	maxConfigBytes = 100_000
	maxAddonAhead  = 1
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
	case s.addsNothing(cat, offer, 1):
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

// NoSuchAddon refuses an unknown add-on.
func NoSuchAddon(code catalog.AddonCode) error {
	return fault.New(fault.AddonNotAvailable, "There is no add-on %q.", code)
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
	default:
		err = c.roomForConfig("", config)
	}
	return offer, q, err
}

// Sells refuses units of an add-on that are not on sale to the account.
func (c *Change) Sells(offer catalog.Addon, units int64) error {
	name, plan := offer.Name.In(catalog.English), c.Term.Plan
	switch {
	case c.catalog.AddsNothing(offer, plan):
		return fault.New(fault.AddonNotAvailable, "%s would add nothing to %s.", name, c.planName(plan))
	case !offer.IsActive() || !offer.OfferedTo(plan):
		return fault.New(fault.AddonNotAvailable, "%s is not on offer with %s.", name, c.planName(plan))
	case c.addsNothing(c.catalog, offer, 1):
		return fault.New(fault.AddonNotAvailable, "%s would add nothing to what the account has.", name)
	case c.addsNothing(c.catalog, offer, units):
		return fault.New(fault.AddonNotAvailable, "More than one of %s would add nothing; buy one.", name)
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
	if err := c.Sells(offer, addon.Quantity); err != nil {
		return Quote{}, err
	}
	return c.quoteAddon(addon, c.firstAddonSpan(addon).Span, pricing)
}

func (c *Change) quoteAddon(addon AddonQuote, span period.Span, pricing PricingContext) (Quote, error) {
	s := sale{Quote: Quote{Kind: KindAddon, Addon: addon, Rate: addon.Price.Amount.Times(addon.Quantity)}, line: c.addonLine(addon.Code, addon.Quantity)}
	s.line.Period = c.withPackEnd(addon, span)
	return c.price(s, pricing)
}

// withPackEnd gives a pack's span the end that it has today.
func (c *Change) withPackEnd(addon AddonQuote, span period.Span) period.Span {
	if !addon.Price.Exists() {
		for kind := range c.packWindows(addon.Code) {
			span.End = period.Latest(span.End, c.window(kind).End)
		}
	}
	return span
}

func (c *Change) firstAddonSpan(addon AddonQuote) PaidSpan {
	if addon.Price.Exists() {
		return firstPeriod(c.at, addon.Price.Every)
	}
	return PaidSpan{Span: period.Span{Start: c.at}}
}

// QuoteAddonRenewal prices the next period of a recurring add-on, at the price it was bought for.
func (c *Change) QuoteAddonRenewal(id ident.AddonID, pricing PricingContext) (Quote, error) {
	a, err := c.findAddon(id)
	if err == nil {
		err = c.renewable(*a)
	}
	if err != nil {
		return Quote{}, err
	}
	return heldAddon{c, id}.quoteRenewal(Choice{}, pricing)
}

// renewable refuses a period of an add-on that the account could not use.
func (c *Change) renewable(a Addon) error {
	offer, _ := c.catalog.Addon(a.Code)
	ends := c.Status == Canceled && c.HasOwnPlan() && !c.outlastsPlan(c.catalog, a)
	switch {
	case !c.HasAccess() || c.waits(a):
		return fault.New(fault.NoActiveSubscription, "%s; an add-on renews only beside a plan in force.", c.statusText())
	case a.Origin != Bought || !a.Price.Exists() || len(a.Ahead) >= maxAddonAhead:
		return fault.New(fault.Conflict, "Only a recurring add-on that was bought can be renewed, and one period ahead at most.")
	case ends && !a.Owes() && !a.Term.End.Before(c.lastTerm().End):
		return fault.New(fault.Conflict, "The subscription is canceled, and ends before the add-on's next period; reactivate it first.")
	case c.catalog.AddsNothing(offer, c.Term.Plan):
		return c.Sells(offer, 1)
	}
	return nil
}

func (c *Change) addonStaleReason(q AddonQuote, pricing PricingContext) string {
	offer, _ := c.catalog.Addon(q.Code)
	held := c.addon(q.Renews)
	switch {
	case !c.HasAccess():
		return "access ended before the add-on was paid for"
	case q.Renews != "" && (held == nil || c.renewable(*held) != nil || held.Quantity != q.Quantity):
		return "the add-on changed after the price was quoted"
	case q.Renews != "":
		return ""
	case pricing.ValueTaken:
		return "the value was taken before the add-on was paid for"
	case len(c.Addons) >= MaxAddons || c.Sells(offer, q.Quantity) != nil || c.roomForConfig("", q.Config) != nil || c.Unclaimed(c.catalog, offer) > 0:
		return "the plan no longer offers the add-on at a price"
	}
	return ""
}

// buyAddon applies a quote that holds, and returns the add-on and the time that it bought.
func (c *Change) buyAddon(r Request, term Term) (ident.AddonID, period.Span) {
	q, a := r.Quote.Addon, c.addon(r.Quote.Addon.Renews)
	term.Price, term.Fallback = q.Price, ""
	if a == nil || a.Lapsed() {
		c.coverUsedUnits(q.Code)
	}
	if a == nil {
		term = term.during(c.firstAddonSpan(q))
		return c.startAddon(r.Store, q, Bought, term), c.withPackEnd(q, term.Span)
	}
	effect, span := a.nextPeriod(q.Price.Every, c.at, maxAddonAhead)
	if term = term.during(span); effect == followsPaidTime {
		a.Ahead = append(slices.Clone(a.Ahead), term)
	} else {
		heldAddon{c, a.ID}.restore(term)
	}
	if a.Renewal, a.Payment = (Renewal{}), term.Payment; !r.Automatic {
		a.CanceledAt = time.Time{}
	}
	c.emitAddon(AddonRenewed, *a)
	return a.ID, term.Span
}

func (c *Change) startAddon(store ident.StoreID, q AddonQuote, origin Origin, term Term) ident.AddonID {
	a := Addon{
		ID: ident.AddonID(c.env.NewID("add")), Module: c.Module, Code: q.Code, Store: store, Origin: origin, Quantity: q.Quantity,
		Price: q.Price, Payment: term.Payment, Holding: Holding{Term: term}, Span: period.Span{Start: term.Start}, CreatedAt: c.at,
	}
	if a.isPack() {
		a.Windows = c.packWindows(a.Code)
	}
	c.Addons = append(c.Addons, a)
	c.configure(c.addon(a.ID), q.Config, q.Claim, AddonStarted)
	return a.ID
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
	span := c.firstAddonSpan(addon)
	if !end.IsZero() {
		if !addon.Price.Exists() {
			return "", fault.Invalid("days", "a pack always ends with the current period or window")
		}
		span.End = end
	}
	return c.startAddon(store, addon, Given, Term{Source: FromGrant, PaidSpan: span}), nil
}
