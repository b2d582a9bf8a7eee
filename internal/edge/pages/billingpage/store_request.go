package billingpage

import (
	"net/url"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// storeRequest is a request by a store's owner or staff, with the subscription that it is about.
type storeRequest struct {
	*kit.Request
	pages
	State   *ledger.State
	Account account.Details
	target  ledger.Target
}

func (p pages) handler(h func(*storeRequest) error) kit.Handler {
	return func(base *kit.Request) error {
		r, err := p.open(base, moduleOf(base))
		if err != nil {
			return err
		}
		return h(r)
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

// open with no module is about the first that the account subscribes to.
func (p pages) open(base *kit.Request, module catalog.ModuleCode) (*storeRequest, error) {
	ctx, directory := base.Context(), p.billing.Directory
	store, err := directory.Table.Store(ctx, base.Principal.Store)
	if err != nil {
		return nil, err
	}
	r := &storeRequest{Request: base, pages: p, target: ledger.Target{Account: store.Account(), Store: store.ID, Module: module}}
	if r.Account, err = p.billing.Records.Details(ctx, store.Account()); err != nil {
		return nil, err
	}
	base.PreferLanguage(r.Account.Language)
	if _, ok := base.Catalog.Module(module); !ok {
		return nil, fault.New(fault.NotFound, "There is no module %q.", module)
	}
	if module == "" {
		if r.target.Module, err = directory.FirstModule(ctx, base.Catalog, store.Account()); err != nil {
			return nil, err
		}
	}
	if r.State, err = p.billing.Ledger.Read(ctx, r.target); err != nil {
		return nil, err
	}
	base.Catalog, r.target.Module = r.State.Catalog(), r.State.Module
	base.Frame = r.frame(store)
	return r, nil
}

// hostURL is the host's own page that the link named, if its origin is allowed.
func (p pages) hostURL(r *kit.Request) string {
	u, err := url.Parse(r.Remembered("return_url"))
	if err != nil || u.User != nil || !p.billing.Links.Allows(u.Scheme+"://"+u.Host) {
		return ""
	}
	return u.String()
}

// refuse shows a page again with the reason, and with the subscription as it now stands.
func (r *storeRequest) refuse(err error, page func(*storeRequest) error) error {
	return r.Refuse(err, r.handler(page))
}
