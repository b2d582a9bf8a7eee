// Package console is the admins' pages. They call the same use cases as the admin API.
package console

import (
	"embed"
	"time"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
	"github.com/tollgate-billing/tollgate/internal/service/report"
	"github.com/tollgate-billing/tollgate/internal/service/revisions"
	"github.com/tollgate-billing/tollgate/internal/service/webhook"
)

const (
	root            = "/console"
	sessionLifetime = 8 * time.Hour
)

//go:embed assets messages pages parts
var files embed.FS

var resources = kit.MustLoad(files)

// UseCases are what the pages call.
type UseCases struct {
	Billing  *billing.Service
	Catalogs *revisions.Service
	Keys     *auth.Keys
	Reports  *report.Reports
	Webhooks *webhook.Service
}

// Mount adds the console to a site. A viewer may call every GET, and no POST but signing out.
func Mount(site *kit.Site, u UseCases) {
	area := site.Area(root, resources)
	area.ShowsFaultDetails = true
	area.SignIn(kit.SignInPolicy{Needs: auth.AdminView, Lifetime: sessionLifetime})
	view := func(path string, h func(*adminRequest) error) {
		area.Handle("GET "+root+path, auth.AdminView, u.handler(h))
	}
	change := func(path string, h func(*adminRequest) error) {
		area.Handle("POST "+root+path, auth.AdminManage, u.handler(h))
	}

	view("", (*adminRequest).overview)
	for _, kind := range []ownerKind{stores, merchants} {
		list := "/" + string(kind)
		view(list, func(r *adminRequest) error { return r.search(kind) })
		for path, h := range map[string]func(*accountCard) error{
			"":                        (*accountCard).summary,
			"/history":                (*accountCard).history,
			"/payments":               (*accountCard).payments,
			"/invoices":               (*accountCard).invoices,
			"/credit-notes":           (*accountCard).creditNotes,
			"/invoices/{invoice}":     (*accountCard).documentPage,
			"/invoices/{invoice}/pdf": (*accountCard).documentPDF,
		} {
			view(list+"/{id}"+path, kind.handler(h))
		}
		for path, h := range map[string]func(*accountCard) error{
			"/change-plan":                (*accountCard).changePlan,
			"/withdraw":                   (*accountCard).withdraw,
			"/assign":                     (*accountCard).assign,
			"/extend":                     (*accountCard).extend,
			"/cancel":                     (*accountCard).cancel,
			"/reactivate":                 (*accountCard).reactivate,
			"/overrides":                  (*accountCard).override,
			"/overrides/{feature}/remove": (*accountCard).removeOverride,
			"/addons":                     (*accountCard).giveAddon,
			"/addons/{addon}/remove":      (*accountCard).removeAddon,
			"/tax-status":                 (*accountCard).setTaxStatus,
			"/payments/{payment}/refund":  (*accountCard).refund,
			"/payments/{payment}/refunds/{refund}/resolve": (*accountCard).resolveRefund,
		} {
			change(list+"/{id}"+path, kind.handler(h))
		}
	}

	view("/plans", (*adminRequest).plans)
	view("/plans/{plan}", (*adminRequest).plan)
	view("/new-plan", (*adminRequest).plan)
	change("/plans/{plan}/save", (*adminRequest).savePlan)
	change("/plans/{plan}/migrate", (*adminRequest).migratePlan)
	change("/new-plan/save", (*adminRequest).savePlan)
	view("/features", (*adminRequest).features)
	change("/features/save", (*adminRequest).saveFeatures)

	view("/requests", (*adminRequest).requests)
	view("/requests/{id}", (*adminRequest).request)
	change("/requests/{id}/resolve", (*adminRequest).resolveCharge)

	view("/keys", (*adminRequest).keys)
	change("/keys/create", (*adminRequest).createKey)
	change("/keys/{id}/revoke", (*adminRequest).revokeKey)

	view("/webhooks", (*adminRequest).endpoints)
	view("/webhooks/{id}", (*adminRequest).endpoint)
	change("/webhooks/create", (*adminRequest).createEndpoint)
	change("/webhooks/{id}/save", (*adminRequest).saveEndpoint)
	change("/webhooks/{id}/rotate", (*adminRequest).rotateSecret)
	change("/webhooks/{id}/revoke", (*adminRequest).revokeEndpoint)
	change("/webhooks/{id}/deliveries/{event}/redeliver", (*adminRequest).redeliver)
}
