package storeapi

import (
	"context"
	"net/http"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
)

func (a API) addonRoutes(r *api.Router) {
	handle(a, r, views("GET /billing/addons", "list-addon-offers", "List the add-ons on offer, each marked against the plan"), a.addonOffers)
	handle(a, r, views("GET /billing/my-addons", "list-addons", "List the add-ons held and ended, newest first"), a.addons)
	handle(a, r, changes("POST /billing/addons/purchase", "buy-addon", "Buy an add-on, or claim one that the plan includes", http.StatusCreated).WithKey(), a.buyAddon)
	handle(a, r, changes("POST /billing/addons/check", "check-addon", "Say whether a config is valid and free"), a.checkAddon)
	handle(a, r, changes("POST /billing/addons/{id}/renew", "renew-addon", "Pay for a recurring add-on's next period on a hosted page", http.StatusCreated).WithKey(), a.renewAddon)
	handle(a, r, changes("PATCH /billing/addons/{id}", "reconfigure-addon", "Replace an add-on's config; its set-up starts again"), a.reconfigureAddon)
	handle(a, r, changes("DELETE /billing/addons/{id}", "cancel-addon", "Cancel an add-on at the end of its period"), a.cancelAddon)
}

func (a API) addonOffers(ctx context.Context, r request, in *api.PageInModule) (view.List[view.AddonOffer], error) {
	state, err := a.Billing.Ledger.Read(ctx, r.Target)
	if err != nil {
		return view.List[view.AddonOffer]{}, err
	}
	return api.ListOf(view.AddonOffersOf(state, r.Language), in.Paging)
}

func (a API) addons(ctx context.Context, r request, in *api.PageInModule) (view.List[view.Addon], error) {
	state, addons, err := a.Billing.Addons(ctx, r.Target, in.Page())
	return view.AddonsOf(state, addons, r.Language), err
}

type addonPurchase struct {
	api.AddonOrder
	Paying
	UseSavedCard bool `json:"use_saved_card,omitempty" doc:"Charges the saved card. With none, or after a decline, the reply has a page to pay on."`
}

func (a API) buyAddon(ctx context.Context, r request, in *api.BodyInModule[addonPurchase]) (view.UpgradeRequest, error) {
	options := in.Body.paying()
	options.UseSavedCard = in.Body.UseSavedCard
	return r.upgradeRequest(a.Billing.BuyAddon(ctx, r.Target, r.Call(""), subscription.AddonOrder(in.Body.AddonOrder), options))
}

type addonCheck struct {
	Addon  catalog.AddonCode `json:"addon" minLength:"1" maxLength:"128"`
	Config catalog.Config    `json:"config,omitempty" maxProperties:"100"`
}

type addonAvailability struct {
	Available bool    `json:"available"`
	Reason    *string `json:"reason"`
}

func (a API) checkAddon(ctx context.Context, _ request, in *struct{ Body addonCheck }) (addonAvailability, error) {
	reason, err := a.Billing.CheckAddon(ctx, in.Body.Addon, in.Body.Config)
	return addonAvailability{reason == "", view.OrNull(reason)}, err
}

// OfAddon is embedded by inputs that name a held add-on.
type OfAddon struct {
	ID ident.AddonID `path:"id"`
}

func (a API) renewAddon(ctx context.Context, r request, in *struct {
	OfAddon
	Body *Paying
},
) (view.UpgradeRequest, error) {
	return r.upgradeRequest(a.Billing.RenewAddon(ctx, r.Target, r.Call(""), in.ID, api.OrZero(in.Body).paying()))
}

func (r request) addon(held billing.HeldAddon, err error) (view.Addon, error) {
	if err != nil {
		return view.Addon{}, err
	}
	return view.AddonOf(held.State, held.Addon, r.Language), nil
}

type addonConfig struct {
	Config catalog.Config `json:"config" maxProperties:"100"`
}

func (a API) reconfigureAddon(ctx context.Context, r request, in *struct {
	OfAddon
	Body addonConfig
},
) (view.Addon, error) {
	return r.addon(a.Billing.ReconfigureAddon(ctx, r.Target, r.Call(""), in.ID, in.Body.Config))
}

func (a API) cancelAddon(ctx context.Context, r request, in *OfAddon) (view.Addon, error) {
	return r.addon(a.Billing.CancelAddon(ctx, r.Target, r.Call(""), in.ID))
}
