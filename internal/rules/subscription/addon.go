package subscription

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// AddonStatus is where a held add-on stands.
type AddonStatus string

// The statuses of an add-on. A canceled one works until its period ends.
const (
	AddonStatusPendingSetup AddonStatus = "pending_setup"
	AddonStatusActive       AddonStatus = "active"
	AddonStatusCanceled     AddonStatus = "canceled"
	AddonStatusExpired      AddonStatus = "expired"
	AddonStatusMerged       AddonStatus = "merged_into_plan"
)

// Origin says how an account came by an add-on.
type Origin string

// The origins. The last two live as long as the plan includes them, and add nothing to its grants.
const (
	Bought   Origin = "bought"
	Given    Origin = "given"
	Included Origin = "included"
	Merged   Origin = "merged"
)

// Addon is an add-on that an account holds or held. A pack's span has no end of its own: it ends with the period.
type Addon struct {
	ID       ident.AddonID      `json:"id"`
	Module   catalog.ModuleCode `json:"module"`
	Code     catalog.AddonCode  `json:"code"`
	Store    ident.StoreID      `json:"store,omitempty"`
	Origin   Origin             `json:"origin"`
	Quantity int64              `json:"quantity"`
	Config   catalog.Config     `json:"config,omitempty"`
	Claim    UniqueValue        `json:"claim,omitempty"`
	// Price is for one unit.
	Price Price `json:"price"`
	PaidSpan
	// Next is a period paid ahead; Unpaid is set while the next period has begun but is not paid.
	Next    PaidSpan        `json:"next,omitzero"`
	Unpaid  Dunning         `json:"unpaid,omitzero"`
	Payment ident.PaymentID `json:"payment,omitempty"`

	AwaitsSetup   bool      `json:"awaits_setup,omitempty"`
	CreatedAt     time.Time `json:"created_at"`
	ProvisionedAt time.Time `json:"provisioned_at,omitzero"`
	CanceledAt    time.Time `json:"canceled_at,omitzero"`
	// Final is the status that it ended with.
	Final AddonStatus `json:"final,omitempty"`
}

// UniqueValue is a config value that one add-on may hold at a time, as "field=value".
type UniqueValue string

// Claim ties a unique value to the add-on that holds it.
type Claim struct {
	Value UniqueValue
	Addon ident.AddonID
}

// Status is derived, so that it cannot disagree with the dates.
func (a Addon) Status() AddonStatus {
	switch {
	case a.Final != "":
		return a.Final
	case !a.CanceledAt.IsZero():
		return AddonStatusCanceled
	case a.Origin == Merged:
		return AddonStatusMerged
	case a.AwaitsSetup:
		return AddonStatusPendingSetup
	default:
		return AddonStatusActive
	}
}

// InPlan reports whether the add-on is one of those that the plan includes.
func (a Addon) InPlan() bool { return a.Origin == Included || a.Origin == Merged }

func (a Addon) isPack() bool { return !a.Price.Exists() && !a.InPlan() }

// Renews reports whether another period is expected.
func (a Addon) Renews() bool {
	return a.Origin == Bought && a.Price.Exists() && a.CanceledAt.IsZero() && a.Final == ""
}

func (a Addon) paidThrough() time.Time { return period.Latest(a.End, a.Next.End) }

// boundary is when time next changes the add-on; zero for packs and those in the plan.
func (a Addon) boundary() time.Time {
	switch unpaid := a.Unpaid; {
	case unpaid.Since.IsZero():
		return a.End
	case unpaid.Declined:
		return unpaid.GraceEndsAt
	default:
		return period.Latest(unpaid.GraceEndsAt, unpaid.Since.Add(chargeWindow))
	}
}

// EndOf is when an add-on ends or ended unless it is renewed; zero if it lasts as long as the plan.
func (s Subscription) EndOf(a Addon) time.Time {
	if a.isPack() && a.Final == "" {
		return s.Period.End
	}
	return period.Latest(a.boundary(), a.Next.End)
}

func (c *Change) addon(id ident.AddonID) *Addon {
	if i := slices.IndexFunc(c.Addons, func(a Addon) bool { return a.ID == id }); i >= 0 {
		return &c.Addons[i]
	}
	return nil
}

func (c *Change) emitAddon(kind EventType, a Addon) { c.emit(Event{Type: kind, Addon: &a}) }

func (c *Change) addonLine(code catalog.AddonCode, quantity int64) invoice.Line {
	offer, _ := c.catalog.Addon(code)
	return invoice.Line{Kind: invoice.LineAddon, Code: string(code), Name: offer.Name, Quantity: quantity}
}

func (a Addon) unusedTime(at time.Time) []Fund {
	if !a.Price.Exists() {
		return nil
	}
	return append(a.unused(at), a.Next.unused(at)...)
}

// endAddon takes an add-on away now, and credits the given unused time.
func (c *Change) endAddon(a Addon, final AddonStatus, unused []Fund) {
	c.Addons = slices.DeleteFunc(c.Addons, func(held Addon) bool { return held.ID == a.ID })
	c.releaseClaim(a)
	a.Final, a.End, a.Next, a.Unpaid = final, c.at, PaidSpan{}, Dunning{}
	c.EndedAddons = append(c.EndedAddons, a)
	c.emitAddon(AddonEnded, a)
	c.grantCredit(unused, c.addonLine(a.Code, a.Quantity))
}

func (c *Change) releaseClaim(a Addon) {
	if a.Claim != "" {
		c.Released = append(c.Released, Claim{a.Claim, a.ID})
	}
}

func (c *Change) endPacks() {
	for _, a := range slices.Clone(c.Addons) {
		if a.isPack() {
			c.endAddon(a, AddonStatusExpired, nil)
		}
	}
}

// applyAddonBoundaries renews the add-ons whose time is up, starts their unpaid period, or ends them.
// None renews without access.
func (c *Change) applyAddonBoundaries() {
	for _, a := range slices.Clone(c.Addons) {
		switch held := c.addon(a.ID); {
		case !c.reached(a.boundary()):
		case !a.Next.End.IsZero():
			held.PaidSpan, held.Next = a.Next, PaidSpan{}
		case !a.CanceledAt.IsZero():
			c.endAddon(a, AddonStatusCanceled, nil)
		case a.Renews() && a.Unpaid.Since.IsZero() && c.HasAccess() && (c.HasCard() || a.GraceDays > 0):
			held.Unpaid = newDunning(c.at, a.GraceDays, c.HasCard())
		default:
			c.endAddon(a, AddonStatusExpired, nil)
		}
	}
}

// fitAddonsToPlan ends or merges the add-ons that do not suit the plan now in force.
func (c *Change) fitAddonsToPlan(oldPlan catalog.PlanCode) {
	plan, _ := c.catalog.Plan(c.Term.Plan)
	old, _ := c.catalog.Plan(oldPlan)
	final := AddonStatusExpired
	if c.HasAccess() && oldPlan != "" && c.isHigherTier(plan.Code, oldPlan) {
		final = AddonStatusMerged
	}
	// room is how many included units are not yet matched with a held one.
	room := map[catalog.AddonCode]int64{}
	for code, included := range plan.Includes {
		room[code] = included
		if offer, _ := c.catalog.Addon(code); !offer.NeedsClaim() {
			room[code] -= max(0, old.Includes[code]-c.inPlan(code))
		}
	}
	for _, a := range slices.Clone(c.Addons) {
		if a.InPlan() {
			if kept := min(a.Quantity, room[a.Code]); kept > 0 {
				c.addon(a.ID).Quantity = kept
				room[a.Code] -= kept
			} else {
				c.endAddon(a, AddonStatusExpired, nil)
			}
		}
	}
	for _, a := range slices.Clone(c.Addons) {
		if a.InPlan() || !c.HasAccess() {
			continue
		}
		if merged := min(a.Quantity, room[a.Code]); merged > 0 {
			room[a.Code] -= merged
			c.merge(a, merged)
		}
		offer, _ := c.catalog.Addon(a.Code)
		if rest := *c.addon(a.ID); !rest.InPlan() && (!offer.OfferedTo(plan.Code) || c.catalog.AddsNothing(offer, plan.Code)) {
			c.endAddon(rest, final, rest.unusedTime(c.at))
		}
	}
}

// merge hands units of a held add-on over to the plan, with their config, claim and set-up.
// The other units go on under the same id.
func (c *Change) merge(a Addon, units int64) {
	held, merged := c.addon(a.ID), a
	merged.Origin, merged.Quantity, merged.CanceledAt = Merged, units, time.Time{}
	merged.PaidSpan, merged.Next, merged.Unpaid = PaidSpan{Span: period.Span{Start: c.at}}, PaidSpan{}, Dunning{}
	freed := a
	if units == a.Quantity {
		*held = merged
	} else {
		held.Quantity -= units
		freed.PaidSpan, held.PaidSpan = a.splitByUnits(units, a.Quantity)
		freed.Next, held.Next = a.Next.splitByUnits(units, a.Quantity)
		merged.ID = ident.AddonID(c.env.NewID("add"))
		c.Addons = append(c.Addons, merged)
	}
	c.emitAddon(AddonMerged, merged)
	c.grantCredit(freed.unusedTime(c.at), c.addonLine(a.Code, units))
}

// splitByUnits divides the money behind a span between some units and the rest.
func (s PaidSpan) splitByUnits(units, of int64) (some, rest PaidSpan) {
	some, rest = s, s
	some.Paid = s.Paid.Share(units, of)
	rest.Paid = s.Paid.Sub(some.Paid)
	some.Funds, rest.Funds = splitFunds(s.Funds, sumFunds(s.Funds).Share(units, of))
	return some, rest
}

// inPlan counts the held units of an add-on that the plan includes.
func (s Subscription) inPlan(code catalog.AddonCode) (units int64) {
	for _, a := range s.Addons {
		if a.Code == code && a.InPlan() {
			units += a.Quantity
		}
	}
	return units
}
