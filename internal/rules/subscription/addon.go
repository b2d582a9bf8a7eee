package subscription

import (
	"cmp"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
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

// Addon is an add-on that an account holds or held. A pack's term has no end of its own: it ends with its windows.
type Addon struct {
	ID       ident.AddonID      `json:"id"`
	Module   catalog.ModuleCode `json:"module"`
	Code     catalog.AddonCode  `json:"code"`
	Store    ident.StoreID      `json:"store,omitempty"`
	Origin   Origin             `json:"origin"`
	Quantity int64              `json:"quantity"`
	Config   catalog.Config     `json:"config,omitempty"`
	Claim    UniqueValue        `json:"claim,omitempty"`
	// Price is for one unit, and Payment is the latest.
	Price   Price           `json:"price"`
	Payment ident.PaymentID `json:"payment,omitempty"`
	Holding
	// Span begins with the last paid period that began, and has an end once the add-on has lapsed or ended.
	period.Span
	// Windows are the serials of the windows that a pack was bought in.
	Windows map[catalog.Resets]int64 `json:"windows,omitempty"`
	// Used is added to an add-on's use in the open window to give its use in this term.
	Used map[catalog.FeatureCode]int64 `json:"used,omitempty"`
	// UsedAtLeast is its use in the open window under an earlier limit, which a higher one does not undo.
	UsedAtLeast map[catalog.FeatureCode]int64 `json:"used_at_least,omitempty"`
	// Absorbed marks units that merged into a gift, and are bought again when it ends.
	Absorbed bool `json:"absorbed,omitempty"`

	AwaitsSetup   bool      `json:"awaits_setup,omitempty"`
	CreatedAt     time.Time `json:"created_at"`
	ProvisionedAt time.Time `json:"provisioned_at,omitzero"`
	CanceledAt    time.Time `json:"canceled_at,omitzero"`
	// Final is the status that it ended with.
	Final AddonStatus `json:"final,omitempty"`
}

// Status is derived, so that it cannot disagree with the dates.
func (a Addon) Status() AddonStatus {
	switch {
	case a.Final != "":
		return a.Final
	case a.Lapsed():
		return AddonStatusExpired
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

// Lapsed reports whether the add-on grants nothing. One that is still held awaits a charge.
func (a Addon) Lapsed() bool { return a.Term.Source == "" }

// recurs reports whether the add-on was bought by the period, and has not been canceled.
func (a Addon) recurs() bool {
	return a.Origin == Bought && a.Price.Exists() && a.CanceledAt.IsZero() && a.Final == ""
}

// Renews reports whether another period of an add-on is expected. Once the plan is canceled, only
// what the fallback plan can use goes on.
func (s Subscription) Renews(cat *catalog.Catalog, a Addon) bool {
	offer, _ := cat.Addon(a.Code)
	switch {
	case a.Absorbed:
		return s.Status != Canceled && len(s.Ahead) == 0
	case !a.recurs():
		return false
	case s.waits(a):
		return true
	case s.Status == Canceled && s.HasOwnPlan() && !s.outlastsPlan(cat, a):
		return false
	}
	return s.HasAccess() && !cat.AddsNothing(offer, s.Term.Plan)
}

// waits reports whether the add-on is kept for the plan's return.
func (s Subscription) waits(a Addon) bool {
	return s.AddonsKeptFor != "" && !s.HasOwnPlan() && a.Lapsed()
}

// outlastsPlan reports whether the fallback plan can use the add-on.
func (s Subscription) outlastsPlan(cat *catalog.Catalog, a Addon) bool {
	return suits(cat, a, s.lastTerm().Fallback)
}

func suits(cat *catalog.Catalog, a Addon, plan catalog.PlanCode) bool {
	offer, _ := cat.Addon(a.Code)
	return plan != "" && offer.OfferedTo(plan) && !cat.AddsNothing(offer, plan)
}

// EndOf is when an add-on ends or ended unless it is renewed; zero if it lasts as long as the plan.
func (s Subscription) EndOf(a Addon) time.Time {
	if a.Lapsed() {
		return a.End
	}
	end := period.Latest(a.lastTerm().End, a.Renewal.GraceEndsAt)
	for kind, serial := range a.Windows {
		if w := s.window(kind); w.Serial == serial {
			end = period.Latest(end, w.End)
		}
	}
	return end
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

// endAddon takes an add-on away now, and credits the given unused time.
func (c *Change) endAddon(a Addon, final AddonStatus, unused []Fund) {
	c.Addons = slices.DeleteFunc(c.Addons, func(held Addon) bool { return held.ID == a.ID })
	c.releaseClaim(a)
	c.leaveUnits(a)
	a.Final, a.End, a.Holding, a.Absorbed = final, cmp.Or(a.End, c.at), Holding{}, false
	c.EndedAddons = append(c.EndedAddons, a)
	c.emitAddon(AddonEnded, a)
	c.grantCredit(unused, a.Quantity)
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

func (c *Change) findAddon(id ident.AddonID) (*Addon, error) {
	if held := c.addon(id); held != nil {
		return held, nil
	}
	return nil, fault.New(fault.Conflict, "The add-on has ended; it can be bought again.")
}

// CancelAddon stops an add-on's renewal; it works to the end of its paid time. One that the plan
// includes ends now, so that its unit can be claimed again.
func (c *Change) CancelAddon(id ident.AddonID) error {
	a := c.addon(id)
	switch {
	case a == nil || !a.CanceledAt.IsZero():
		return nil
	case a.Absorbed:
		heldAddon{c, id}.stopRenewal()
		return nil
	case a.isPack():
		return fault.New(fault.Conflict, "A pack does not renew, so there is nothing to cancel; it ends on %s.", c.EndOf(*a).Format(time.DateOnly))
	}
	c.cancelAddon(a)
	return nil
}

// RemoveAddon takes an add-on away now. Unused paid time becomes credit.
func (c *Change) RemoveAddon(id ident.AddonID) {
	if a := c.addon(id); a != nil {
		a.CanceledAt = c.at
		c.endAddon(*a, AddonStatusCanceled, c.unusedOf(*a, heldAddon{c, id}.unitsLeft()))
	}
}
