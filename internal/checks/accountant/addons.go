package accountant

import (
	"slices"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// heldAddon is an add-on beside the plan, bought or given.
type heldAddon struct {
	id    ident.AddonID
	code  catalog.AddonCode
	units int64
}

// holdAddon notes an add-on that starts, or that is paid for again after a gift had taken it over.
func (r *review) holdAddon(a view.EventAddon) {
	if !slices.ContainsFunc(r.addons, func(held heldAddon) bool { return held.id == a.ID }) {
		r.addons = append(r.addons, heldAddon{a.ID, a.Addon, a.Quantity})
	}
}

// stopAddon ends an add-on's paid time. One that has only lapsed can still be merged.
func (r *review) stopAddon(id ident.AddonID, lapsed bool) {
	if !lapsed {
		r.addons = slices.DeleteFunc(r.addons, func(a heldAddon) bool { return a.id == id })
	}
	for i, h := range r.holdings {
		if h.addon == id {
			r.cut(i, r.at)
		}
	}
}

// mergeAddon releases the units that the plan has taken over. Part of a purchase is merged under a new id.
func (r *review) mergeAddon(merged view.EventAddon) {
	whole := slices.ContainsFunc(r.addons, func(a heldAddon) bool { return a.id == merged.ID })
	split := slices.IndexFunc(r.addons, func(a heldAddon) bool { return a.code == merged.Addon && a.units > merged.Quantity })
	if whole || split < 0 {
		r.stopAddon(merged.ID, false)
		return
	}
	r.addons[split].units -= merged.Quantity
	for i, h := range r.holdings {
		if h.addon == r.addons[split].id && !h.pack && h.left(r.at) > 0 {
			part := amount(merged.Quantity) / amount(h.units)
			r.release(i, span{later(r.at, h.from), h.end}, part*h.left(r.at))
			r.holdings[i].funds, r.holdings[i].units = scaled(h.funds, 1-part), h.units-merged.Quantity
		}
	}
}
