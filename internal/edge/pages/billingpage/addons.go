package billingpage

import (
	"cmp"
	"strconv"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// offer is an add-on of the catalog, as it stands to this account.
type offer struct {
	catalog.Addon
	Amount, Term string
	Grants       []string
	Mark         kit.Badge
	// Action is the label of its button; empty if it cannot be had.
	Action string
	// Free counts the included units that are still to be claimed.
	Free   int64
	Single bool
}

type held struct {
	subscription.Addon
	Offer               catalog.Addon
	Name, Note          string
	CanRenew, CanCancel bool
	Cancellation        string
}

func (v *visit) addons() error {
	var data struct {
		*visit
		Held   []held
		Offers []offer
	}
	data.visit = v
	for _, addon := range v.State.Addons {
		data.Held = append(data.Held, v.held(addon))
	}
	for _, addon := range v.Catalog.AddonsOf(v.State.Module) {
		if addon.IsActive() || v.State.AvailabilityOf(v.Catalog, addon) == subscription.InThePlan {
			data.Offers = append(data.Offers, v.offer(addon))
		}
	}
	return v.Render("addons", v.T("nav.addons"), data)
}

func (v *visit) offer(addon catalog.Addon) offer {
	o := offer{
		Addon: addon, Amount: v.L.Money(v.Catalog.Money(addon.Amount)), Term: cmp.Or(v.L.Every(addon.Every), v.T("addons.once")),
		Free: v.State.Unclaimed(v.Catalog, addon), Single: true,
	}
	for _, f := range v.Catalog.FeaturesOf(addon.Module) {
		switch grant := addon.Grants[f.Code]; {
		case !grant.Enabled():
		case f.Type == catalog.Flag:
			o.Grants = append(o.Grants, v.L.Name(f.Name))
		case f.Type == catalog.List || grant.Limit() == catalog.Unlimited:
			o.Grants = append(o.Grants, v.T("named", "Name", f.Name, "Value", v.Allowance(f, grant)))
		default:
			o.Grants, o.Single = append(o.Grants, v.T("addons.more", "Name", f.Name, "More", grant.Limit())), false
		}
	}
	o.Single = o.Single && len(addon.Grants) > 0
	for _, field := range addon.Config {
		o.Single = o.Single || field.Unique
	}
	plan := v.State.Term.Plan
	switch v.State.AvailabilityOf(v.Catalog, addon) {
	case subscription.Available:
		o.Action = v.T("addons.buy")
	case subscription.InThePlan:
		o.Mark = kit.Badge{Tone: kit.Good, Label: v.T("addons.included")}
		if o.Free > 0 {
			o.Action = v.T("addons.claim")
		} else if addon.IsActive() && addon.OfferedTo(plan) && !v.Catalog.AddsNothing(addon, plan) {
			o.Action = v.T("addons.buy_more")
		}
	case subscription.NotNeeded:
		o.Mark = kit.Badge{Label: v.T("addons.not_needed")}
	case subscription.NotOffered:
		if o.Mark.Label = v.T("addons.not_offered"); !v.State.HasAccess() {
			o.Mark.Label = v.T("addons.needs_plan")
		}
	}
	return o
}

func (v *visit) held(addon subscription.Addon) held {
	h := held{Addon: addon}
	h.Offer, _ = v.Catalog.Addon(addon.Code)
	h.Name = v.counted(h.Offer.Name, addon.Quantity)
	end, due := v.State.EndOf(addon), !addon.Unpaid.Since.IsZero()
	price := v.rate(addon.Price.Amount.Times(addon.Quantity), addon.Price.Every)
	switch {
	case addon.InPlan():
		h.Note = v.T("addons.included")
	case due:
		h.Note = v.T("held.due", "Price", price, "Date", end)
	case addon.Renews() && v.State.HasCard():
		h.Note = v.T("held.renews", "Price", price, "Date", end)
	case addon.Renews():
		h.Note = v.T("held.paid", "Price", price, "Date", end)
	default:
		h.Note = v.T("held.ends", "Date", end)
	}
	_, err := v.State.QuoteAddonRenewal(addon.ID, v.facts())
	h.CanRenew = err == nil && (due || !addon.Renews() || !v.State.HasCard())
	h.CanCancel = addon.Renews()
	if h.Cancellation = v.T("held.cancel_later", "Date", end); due {
		h.Cancellation = v.T("held.cancel_now")
	}
	return h
}

// Inputs are the fields of an add-on's config, for a form.
func (v *visit) Inputs(form *kit.Form, addon catalog.Addon, config catalog.Config) ([]kit.Field, error) {
	fields := make([]kit.Field, len(addon.Config))
	for i, f := range addon.Config {
		field, err := form.Field("config."+f.Code, cmp.Or(v.L.Name(f.Name), capitalized(f.Code)), config[f.Code], "required", true)
		if err != nil {
			return nil, err
		}
		switch f.Type {
		case catalog.Hostname:
			field.Dir, field.Placeholder = "ltr", "shop.example.com"
		case catalog.Email:
			field.Dir, field.Type = "ltr", "email"
		case catalog.PlainText:
		}
		fields[i] = field
	}
	return fields, nil
}

func (v *visit) config(addon catalog.Addon) catalog.Config {
	config := catalog.Config{}
	for _, f := range addon.Config {
		config[f.Code] = v.Value("config." + f.Code)
	}
	return config
}

func (v *visit) addon() error {
	addon, ok := v.Catalog.Addon(catalog.AddonCode(v.PathValue("addon")))
	if !ok {
		return fault.New(fault.NotFound, "There is no such add-on.")
	}
	o := v.offer(addon)
	if o.Action == "" {
		return v.addons()
	}
	quantity, _ := strconv.ParseInt(v.Value("quantity"), 10, 64)
	most := cmp.Or(o.Free, subscription.MaxQuantity)
	return v.Render("addon", v.L.Name(addon.Name), struct {
		*visit
		Offer          offer
		Quantity, Most int64
	}{v, o, min(max(quantity, 1), most), most})
}

func (v *visit) buyAddon() error {
	order := subscription.AddonOrder{Code: catalog.AddonCode(v.PathValue("addon"))}
	addon, _ := v.Catalog.Addon(order.Code)
	order.Config = v.config(addon)
	var err error
	if order.Quantity, err = strconv.ParseInt(cmp.Or(v.Value("quantity"), "1"), 10, 64); err != nil || order.Quantity < 1 {
		return v.refuse(fault.Invalid("quantity", "must be a whole number from 1 to %d", subscription.MaxQuantity), (*visit).addon)
	}
	request, err := v.billing.BuyAddon(v.Context(), v.target, v.Call(), order, v.paying())
	return v.pay(request, err, (*visit).addon)
}

func (v *visit) heldID() ident.AddonID { return ident.AddonID(v.PathValue("id")) }

func (v *visit) renewAddon() error {
	request, err := v.billing.RenewAddon(v.Context(), v.target, v.Call(), v.heldID(), v.paying())
	return v.pay(request, err, (*visit).addons)
}

func (v *visit) cancelAddon() error {
	if _, err := v.billing.CancelAddon(v.Context(), v.target, v.Call(), v.heldID()); err != nil {
		return v.refuse(err, (*visit).addons)
	}
	return v.Done(v.To("addons"), v.T("done.addon_canceled"))
}

func (v *visit) reconfigureAddon() error {
	addon, err := v.billing.Directory.FindAddon(v.Context(), v.target.Account, v.heldID())
	if err == nil {
		offered, _ := v.Catalog.Addon(addon.Code)
		_, err = v.billing.ReconfigureAddon(v.Context(), v.target, v.Call(), addon.ID, v.config(offered))
	}
	if err != nil {
		return v.refuse(err, (*visit).addons)
	}
	return v.Done(v.To("addons"), v.T("done.saved"))
}
