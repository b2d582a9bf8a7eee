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

type heldAddon struct {
	subscription.Addon
	Offer               catalog.Addon
	Name, Note          string
	CanRenew, CanCancel bool
	Cancellation        string
}

func (r *storeRequest) addons() error {
	var data struct {
		*storeRequest
		Held   []heldAddon
		Offers []offer
	}
	data.storeRequest = r
	for _, addon := range r.State.Addons {
		data.Held = append(data.Held, r.heldAddon(addon))
	}
	for _, addon := range r.Catalog.AddonsOf(r.State.Module) {
		if addon.IsActive() || r.State.AvailabilityOf(r.Catalog, addon) == subscription.InThePlan {
			data.Offers = append(data.Offers, r.offer(addon))
		}
	}
	return r.Render("addons", r.T("nav.addons"), data)
}

func (r *storeRequest) offer(addon catalog.Addon) offer {
	o := offer{
		Addon: addon, Amount: r.L.Money(r.Catalog.Money(addon.Amount)), Term: cmp.Or(r.L.Every(addon.Every), r.T("addons.once")),
		Free: r.State.Unclaimed(r.Catalog, addon), Single: true,
	}
	for _, f := range r.Catalog.FeaturesOf(addon.Module) {
		switch grant := addon.Grants[f.Code]; {
		case !grant.Enabled():
		case f.Type == catalog.Flag:
			o.Grants = append(o.Grants, r.L.Name(f.Name))
		case f.Type == catalog.List || grant.Limit() == catalog.Unlimited:
			o.Grants = append(o.Grants, r.T("named", "Name", f.Name, "Value", r.Allowance(f, grant)))
		default:
			o.Grants, o.Single = append(o.Grants, r.T("addons.more", "Name", f.Name, "More", grant.Limit())), false
		}
	}
	o.Single = o.Single && len(addon.Grants) > 0
	for _, field := range addon.Config {
		o.Single = o.Single || field.Unique
	}
	switch r.State.AvailabilityOf(r.Catalog, addon) {
	case subscription.Available:
		o.Action = r.T("addons.buy")
	case subscription.InThePlan:
		o.Mark = kit.Badge{Tone: kit.Good, Label: r.T("addons.included")}
		if o.Free > 0 {
			o.Action = r.T("addons.claim")
		} else if r.State.Sells(addon, 1) == nil {
			o.Action = r.T("addons.buy_more")
		}
	case subscription.NotNeeded:
		o.Mark = kit.Badge{Label: r.T("addons.not_needed")}
	case subscription.NotOffered:
		if o.Mark.Label = r.T("addons.not_offered"); !r.State.HasAccess() {
			o.Mark.Label = r.T("addons.needs_plan")
		}
	}
	return o
}

func (r *storeRequest) heldAddon(addon subscription.Addon) heldAddon {
	h := heldAddon{Addon: addon}
	h.Offer, _ = r.Catalog.Addon(addon.Code)
	h.Name = r.nameWithQuantity(h.Offer.Name, addon.Quantity)
	end, due := r.State.EndOf(addon), addon.Owes()
	renews := r.State.Renews(r.Catalog, addon)
	price := r.L.Rate(addon.Price.Amount.Times(addon.Quantity), addon.Price.Every)
	switch {
	case addon.InPlan() && renews:
		end = r.State.Term.End
		h.Note = r.T("held.absorbed", "Price", price, "Date", end)
	case addon.InPlan():
		h.Note = r.T("addons.included")
	case due:
		h.Note = r.T("held.due", "Price", price, "Date", end)
	case renews && r.State.HasAnyCard():
		h.Note = r.T("held.renews", "Price", price, "Date", end)
	case renews:
		h.Note = r.T("held.paid", "Price", price, "Date", end)
	default:
		h.Note = r.T("held.ends", "Date", end)
	}
	_, err := r.State.QuoteAddonRenewal(addon.ID, r.pricingContext())
	h.CanRenew = err == nil && (due || !renews || !r.State.HasAnyCard())
	h.CanCancel = renews
	if h.Cancellation = r.T("held.cancel_later", "Date", end); due {
		h.Cancellation = r.T("held.cancel_now")
	}
	return h
}

// Inputs are the fields of an add-on's config, for a form.
func (r *storeRequest) Inputs(form *kit.Form, addon catalog.Addon, config catalog.Config) ([]kit.Field, error) {
	fields := make([]kit.Field, len(addon.Config))
	for i, f := range addon.Config {
		field, err := form.Field("config."+f.Code, cmp.Or(r.L.Name(f.Name), kit.Heading(f.Code)), config[f.Code], "required", true)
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

func (r *storeRequest) config(addon catalog.Addon) catalog.Config {
	config := catalog.Config{}
	for _, f := range addon.Config {
		config[f.Code] = r.Value("config." + f.Code)
	}
	return config
}

func (r *storeRequest) addon() error {
	addon, ok := r.Catalog.Addon(catalog.AddonCode(r.PathValue("addon")))
	if !ok {
		return fault.New(fault.NotFound, "There is no such add-on.")
	}
	o := r.offer(addon)
	if o.Action == "" {
		return r.addons()
	}
	quantity, _ := strconv.ParseInt(r.Value("quantity"), 10, 64)
	most := cmp.Or(o.Free, subscription.MaxQuantity)
	return r.Render("addon", r.L.Name(addon.Name), struct {
		*storeRequest
		Offer          offer
		Quantity, Most int64
	}{r, o, min(max(quantity, 1), most), most})
}

func (r *storeRequest) buyAddon() error {
	order := subscription.AddonOrder{Code: catalog.AddonCode(r.PathValue("addon"))}
	addon, _ := r.Catalog.Addon(order.Code)
	order.Config = r.config(addon)
	var err error
	if order.Quantity, err = strconv.ParseInt(cmp.Or(r.Value("quantity"), "1"), 10, 64); err != nil || order.Quantity < 1 {
		return r.refuse(fault.Invalid("quantity", "must be a whole number from 1 to %d", subscription.MaxQuantity), (*storeRequest).addon)
	}
	request, err := r.billing.BuyAddon(r.Context(), r.target, r.Call(), order, r.paymentOptions())
	return r.pay(request, err, (*storeRequest).addon)
}

func (r *storeRequest) heldID() ident.AddonID { return ident.AddonID(r.PathValue("id")) }

func (r *storeRequest) renewAddon() error {
	request, err := r.billing.RenewAddon(r.Context(), r.target, r.Call(), r.heldID(), r.paymentOptions())
	return r.pay(request, err, (*storeRequest).addons)
}

func (r *storeRequest) cancelAddon() error {
	if _, err := r.billing.CancelAddon(r.Context(), r.target, r.Call(), r.heldID()); err != nil {
		return r.refuse(err, (*storeRequest).addons)
	}
	return r.Done(r.To("addons"), r.T("done.addon_canceled"))
}

func (r *storeRequest) reconfigureAddon() error {
	addon, err := r.billing.Directory.FindAddon(r.Context(), r.target.Account, r.heldID())
	if err == nil {
		offered, _ := r.Catalog.Addon(addon.Code)
		_, err = r.billing.ReconfigureAddon(r.Context(), r.target, r.Call(), addon.ID, r.config(offered))
	}
	if err != nil {
		return r.refuse(err, (*storeRequest).addons)
	}
	return r.Done(r.To("addons"), r.T("done.saved"))
}
