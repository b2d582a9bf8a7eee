// Package billingpage is the store's billing page: its plan, usage, add-ons, payments and details.
package billingpage

import (
	"embed"
	"time"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
)

const (
	root = "/billing"
	// sessionLifetime outlasts a gateway's page that was opened late in the session.
	sessionLifetime = 4 * time.Hour
)

//go:embed assets messages pages parts
var files embed.FS

var resources = kit.MustLoad(files)

type pages struct{ billing *billing.Service }

// Mount adds the pages to a site.
func Mount(site *kit.Site, service *billing.Service) {
	p, area := pages{service}, site.Area(root, resources)
	area.SignIn(kit.SignInPolicy{Needs: auth.StoreView, Lifetime: sessionLifetime, Landing: landing})
	area.Open("GET /billing/return", p.paymentReturn)

	view := func(pattern string, h func(*storeRequest) error) { area.Handle(pattern, auth.StoreView, p.handler(h)) }
	view("GET /billing", (*storeRequest).overview)
	view("GET /billing/plans", (*storeRequest).plans)
	view("GET /billing/plans/{plan}", (*storeRequest).checkout)
	view("POST /billing/plans/{plan}", (*storeRequest).reviewOrConfirm)
	view("GET /billing/addons", (*storeRequest).addons)
	view("GET /billing/addons/{addon}", (*storeRequest).addon)
	view("GET /billing/payments", (*storeRequest).payments)
	view("GET /billing/invoices", (*storeRequest).invoices)
	view("GET /billing/credit-notes", (*storeRequest).creditNotes)
	view("GET /billing/invoices/{id}", (*storeRequest).documentPage)
	view("GET /billing/invoices/{id}/pdf", (*storeRequest).documentPDF)
	view("GET /billing/details", (*storeRequest).details)

	change := func(path string, h func(*storeRequest) error) {
		area.Handle("POST "+path, auth.StoreUpgrade, p.handler(h))
	}
	change("/billing/plans/{plan}/trial", (*storeRequest).startTrial)
	change("/billing/cancel", (*storeRequest).cancel)
	change("/billing/reactivate", (*storeRequest).reactivate)
	change("/billing/withdraw", (*storeRequest).withdraw)
	change("/billing/addons/{addon}", (*storeRequest).buyAddon)
	change("/billing/held/{id}/renew", (*storeRequest).renewAddon)
	change("/billing/held/{id}/cancel", (*storeRequest).cancelAddon)
	change("/billing/held/{id}/config", (*storeRequest).reconfigureAddon)
	change("/billing/details", (*storeRequest).saveDetails)
	change("/billing/card", (*storeRequest).saveCard)
	change("/billing/card/remove", (*storeRequest).removeCard)
	change("/billing/card/manage", (*storeRequest).manageCard)
}

// landing reads what a host may add to a link. A code that is not on offer leads to the list of those that are.
func landing(r *kit.Request) string {
	r.Remember("return_url", r.Value("return_url"))
	var module string
	if m, ok := r.Catalog.Module(catalog.ModuleCode(r.Value("module"))); ok && r.Value("module") != "" {
		module = string(m.Code)
	}
	plan, isPlan := r.Catalog.Plan(catalog.PlanCode(r.Value("plan")))
	addon, isAddon := r.Catalog.Addon(catalog.AddonCode(r.Value("addon")))
	switch page := r.Value("page"); {
	case isAddon && addon.IsActive():
		return kit.Path(root+"/addons/"+string(addon.Code), "quantity", r.Value("quantity"))
	case isPlan && plan.OnOffer() && !plan.ContactSales:
		return kit.Path(root+"/plans/"+string(plan.Code), "price", r.Value("price"), "coupon", r.Value("coupon"))
	case isPlan && plan.OnOffer():
		return kit.Path(root+"/plans", "module", string(plan.Module))
	case r.Value("plan") != "":
		return kit.Path(root+"/plans", "module", module)
	case page == "plans" || page == "addons" || page == "payments" || page == "invoices" || page == "details":
		return kit.Path(root+"/"+page, "module", module)
	default:
		return kit.Path(root, "module", module)
	}
}
