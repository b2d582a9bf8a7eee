// Package billingpage is the store's billing page: its plan, usage, add-ons, payments and details.
package billingpage

import (
	"embed"
	"net/url"
	"time"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

const (
	root = "/billing"
	// sessionLifetime outlasts a gateway's page that was opened late in a visit.
	sessionLifetime = 4 * time.Hour
)

//go:embed assets messages pages parts
var files embed.FS

var resources = kit.MustLoad(files)

type pages struct{ billing *billing.Service }

// Mount adds the pages to a site.
func Mount(site *kit.Site, service *billing.Service) {
	p, area := pages{service}, site.Area(root, resources)
	area.SignIn(kit.Door{Needs: auth.StoreView, Lifetime: sessionLifetime, Landing: landing})
	area.Open("GET /billing/return", p.returned)

	view := func(pattern string, h func(*visit) error) { area.Handle(pattern, auth.StoreView, p.visiting(h)) }
	view("GET /billing", (*visit).overview)
	view("GET /billing/plans", (*visit).plans)
	view("GET /billing/plans/{plan}", (*visit).checkout)
	view("POST /billing/plans/{plan}", (*visit).reviewOrConfirm)
	view("GET /billing/addons", (*visit).addons)
	view("GET /billing/addons/{addon}", (*visit).addon)
	view("GET /billing/payments", (*visit).payments)
	view("GET /billing/invoices", (*visit).invoices)
	view("GET /billing/credit-notes", (*visit).creditNotes)
	view("GET /billing/invoices/{id}", (*visit).documentPage)
	view("GET /billing/invoices/{id}/pdf", (*visit).documentPDF)
	view("GET /billing/details", (*visit).details)

	change := func(path string, h func(*visit) error) { area.Handle("POST "+path, auth.StoreUpgrade, p.visiting(h)) }
	change("/billing/plans/{plan}/trial", (*visit).startTrial)
	change("/billing/cancel", (*visit).cancel)
	change("/billing/reactivate", (*visit).reactivate)
	change("/billing/withdraw", (*visit).withdraw)
	change("/billing/addons/{addon}", (*visit).buyAddon)
	change("/billing/held/{id}/renew", (*visit).renewAddon)
	change("/billing/held/{id}/cancel", (*visit).cancelAddon)
	change("/billing/held/{id}/config", (*visit).reconfigureAddon)
	change("/billing/details", (*visit).saveDetails)
	change("/billing/card", (*visit).saveCard)
	change("/billing/card/manage", (*visit).manageCard)
}

// landing reads what a host may add to a link. A code that is not on offer leads to the list of those that are.
func landing(r *kit.Request) string {
	r.Keep("return_url", r.Value("return_url"))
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

// visit is a request by a store's owner or staff, with the subscription that it is about.
type visit struct {
	*kit.Request
	pages
	State   *ledger.State
	Account account.Details
	target  ledger.Target
}

func (p pages) visiting(h func(*visit) error) kit.Handler {
	return func(r *kit.Request) error {
		v, err := p.visit(r, moduleOf(r))
		if err != nil {
			return err
		}
		return h(v)
	}
}

// moduleOf is that of the plan or add-on in the path, or else the one in the query.
func moduleOf(r *kit.Request) catalog.ModuleCode {
	if plan, ok := r.Catalog.Plan(catalog.PlanCode(r.PathValue("plan"))); ok {
		return plan.Module
	}
	if addon, ok := r.Catalog.Addon(catalog.AddonCode(r.PathValue("addon"))); ok {
		return addon.Module
	}
	return catalog.ModuleCode(r.Value("module"))
}

// visit with no module is about the first that the account subscribes to.
func (p pages) visit(r *kit.Request, module catalog.ModuleCode) (*visit, error) {
	ctx, directory := r.Context(), p.billing.Directory
	store, err := directory.Table.Store(ctx, r.Principal.Store)
	if err != nil {
		return nil, err
	}
	v := &visit{Request: r, pages: p, target: ledger.Target{Account: store.Account(), Store: store.ID, Module: module}}
	if v.Account, err = p.billing.Records.Details(ctx, store.Account()); err != nil {
		return nil, err
	}
	r.Prefer(v.Account.Language)
	if _, ok := r.Catalog.Module(module); !ok {
		return nil, fault.New(fault.NotFound, "There is no module %q.", module)
	}
	if module == "" && len(r.Catalog.Modules) > 1 {
		held, err := directory.SubscriptionsOf(ctx, store.Account())
		if err != nil {
			return nil, err
		}
		if states := held[store.Account()]; len(states) > 0 {
			v.target.Module = states[0].Module
		}
	}
	if v.State, err = p.billing.Ledger.Read(ctx, v.target); err != nil {
		return nil, err
	}
	r.Catalog, v.target.Module = v.State.Catalog(), v.State.Module
	r.Frame = v.frame(store)
	return v, nil
}

// hostURL is the host's own page that the link named, if its origin is allowed.
func (p pages) hostURL(r *kit.Request) string {
	u, err := url.Parse(r.Kept("return_url"))
	if err != nil || u.User != nil || !p.billing.Links.Allows(u.Scheme+"://"+u.Host) {
		return ""
	}
	return u.String()
}

// refuse shows a page again with the reason, and with the subscription as it now stands.
func (v *visit) refuse(err error, page func(*visit) error) error {
	return v.Refuse(err, v.visiting(page))
}
