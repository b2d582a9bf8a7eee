package adminapi

import (
	"context"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
)

func (k ownerKind) addonRoutes() {
	handle(k, Views("GET /addons", "list-addons", "List the add-ons held and ended, newest first"), k.addons)
	handle(k, Manages("POST /addons", "give-addon", "Give an add-on without payment").WithKey(), k.giveAddon)
	handle(k, Manages("DELETE /addons/{addon_id}", "remove-addon", "Take an add-on away now; unused paid time becomes credit"), k.removeAddon)
}

func (a API) addons(ctx context.Context, r request, in *subscriptionPage) (view.List[view.Addon], error) {
	state, addons, err := a.Billing.Addons(ctx, r.Target, in.Page())
	return view.AddonsOf(state, addons, r.Language), err
}

func (r request) addon(held billing.HeldAddon, err error) (view.Addon, error) {
	if err != nil {
		return view.Addon{}, err
	}
	return view.AddonOf(held.State, held.Addon, r.Language), nil
}

type addonGift struct {
	api.AddonOrder
	Length
	Why
}

func (a API) giveAddon(ctx context.Context, r request, in *subscriptionBody[addonGift]) (view.Addon, error) {
	return r.addon(a.Billing.GiveAddon(ctx, r.Target, r.call(in.Body.Why), subscription.AddonOrder(in.Body.AddonOrder), subscription.Length(in.Body.Length)))
}

type addonRemoval struct {
	OfOwner
	Addon  ident.AddonID `path:"addon_id"`
	Reason string        `query:"reason" maxLength:"500"`
}

func (a API) removeAddon(ctx context.Context, r request, in *addonRemoval) (view.Addon, error) {
	return r.addon(a.Billing.RemoveAddon(ctx, r.Target, r.Call(in.Reason), in.Addon))
}
