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
	Hooks    *webhook.Service
}

// Mount adds the console to a site. A viewer may call every GET, and no POST but signing out.
func Mount(site *kit.Site, u UseCases) {
	area := site.Area(root, resources)
	area.Technical = true
	area.SignIn(kit.Door{Needs: auth.AdminView, Lifetime: sessionLifetime})
	view := func(path string, h func(*visit) error) { area.Handle("GET "+root+path, auth.AdminView, u.visiting(h)) }
	change := func(path string, h func(*visit) error) {
		area.Handle("POST "+root+path, auth.AdminManage, u.visiting(h))
	}

	view("", (*visit).overview)
	for _, kind := range []ownerKind{stores, merchants} {
		list := "/" + string(kind)
		view(list, func(v *visit) error { return v.search(kind) })
		for path, h := range map[string]func(*card) error{
			"":                        (*card).summary,
			"/history":                (*card).history,
			"/payments":               (*card).payments,
			"/invoices":               (*card).invoices,
			"/credit-notes":           (*card).creditNotes,
			"/invoices/{invoice}":     (*card).documentPage,
			"/invoices/{invoice}/pdf": (*card).documentPDF,
		} {
			view(list+"/{id}"+path, kind.opening(h))
		}
		for path, h := range map[string]func(*card) error{
			"/change-plan":                (*card).changePlan,
			"/withdraw":                   (*card).withdraw,
			"/assign":                     (*card).assign,
			"/extend":                     (*card).extend,
			"/cancel":                     (*card).cancel,
			"/reactivate":                 (*card).reactivate,
			"/overrides":                  (*card).override,
			"/overrides/{feature}/remove": (*card).removeOverride,
			"/addons":                     (*card).giveAddon,
			"/addons/{addon}/remove":      (*card).removeAddon,
			"/tax-status":                 (*card).setTaxStatus,
			"/payments/{payment}/refund":  (*card).refund,
			"/payments/{payment}/refunds/{refund}/resolve": (*card).resolveRefund,
		} {
			change(list+"/{id}"+path, kind.opening(h))
		}
	}

	view("/plans", (*visit).plans)
	view("/plans/{plan}", (*visit).plan)
	view("/new-plan", (*visit).plan)
	change("/plans/{plan}/save", (*visit).savePlan)
	change("/plans/{plan}/migrate", (*visit).migratePlan)
	change("/new-plan/save", (*visit).savePlan)
	view("/features", (*visit).features)
	change("/features/save", (*visit).saveFeatures)

	view("/requests", (*visit).requests)
	view("/requests/{id}", (*visit).request)

	view("/keys", (*visit).keys)
	change("/keys/create", (*visit).createKey)
	change("/keys/{id}/revoke", (*visit).revokeKey)

	view("/webhooks", (*visit).endpoints)
	view("/webhooks/{id}", (*visit).endpoint)
	change("/webhooks/create", (*visit).createEndpoint)
	change("/webhooks/{id}/save", (*visit).saveEndpoint)
	change("/webhooks/{id}/rotate", (*visit).rotateSecret)
	change("/webhooks/{id}/revoke", (*visit).revokeEndpoint)
	change("/webhooks/{id}/deliveries/{event}/redeliver", (*visit).redeliver)
}
