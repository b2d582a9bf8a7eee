package console

import (
	"cmp"
	"net/url"
	"time"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/directory"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
	"github.com/tollgate-billing/tollgate/internal/service/report"
)

// ownerKind is stores or merchants, as an address has it. Each page about an account exists for both.
type ownerKind string

const (
	stores    ownerKind = "stores"
	merchants ownerKind = "merchants"
)

// owner is a store or a merchant.
type owner struct {
	account.Contact
	ID        string
	Path      string
	Account   ident.Account
	CreatedAt time.Time
	// Merchant is set for a store that has one.
	Merchant kit.Link
}

// Label is the name, or else the id.
func (o owner) Label() string { return cmp.Or(o.Name, o.ID) }

// AccountLink leads to an account's card.
func (r *adminRequest) AccountLink(a ident.Account) kit.Link {
	if a.Merchant != "" {
		return kit.Link{Label: string(a.Merchant), URL: root + "/merchants/" + url.PathEscape(string(a.Merchant))}
	}
	return kit.Link{Label: string(a.Store), URL: root + "/stores/" + url.PathEscape(string(a.Store))}
}

func (r *adminRequest) ownerOfStore(s account.Store) owner {
	o := owner{Contact: s.Contact, ID: string(s.ID), Path: r.AccountLink(ident.Account{Store: s.ID}).URL, Account: s.Account(), CreatedAt: s.CreatedAt}
	if s.Merchant != "" {
		o.Merchant = r.AccountLink(o.Account)
	}
	return o
}

func (r *adminRequest) ownerOfMerchant(d account.Details) owner {
	link := r.AccountLink(d.Account)
	return owner{Contact: d.Contact, ID: link.Label, Path: link.URL, Account: d.Account, CreatedAt: d.CreatedAt}
}

type searchPage struct {
	*adminRequest
	Kind            ownerKind
	Text            string
	Filter          directory.Filter
	Tabs            []kit.Link
	Statuses, Plans []kit.Option
	Found           []directory.Listed[owner]
	Pager           pager
}

// Narrowed reports whether anything but the kind was asked for.
func (p searchPage) Narrowed() bool { return p.Text != "" || p.Filter != directory.Filter{} }

func (r *adminRequest) search(kind ownerKind) (err error) {
	p := searchPage{adminRequest: r, Kind: kind, Text: r.query("q"), Plans: r.planFilter(), Filter: directory.Filter{
		Module: catalog.ModuleCode(r.query("module")), Status: subscription.Status(r.query("status")), Plan: catalog.PlanCode(r.query("plan")),
	}}
	var found paging.Page[directory.Listed[owner]]
	if kind == stores {
		got, failure := r.Billing.Directory.SearchStores(r.Context(), p.Text, p.Filter, r.page())
		found, err = owners(got, r.ownerOfStore), failure
	} else {
		got, failure := r.Billing.Directory.SearchMerchants(r.Context(), p.Text, p.Filter, r.page())
		found, err = owners(got, r.ownerOfMerchant), failure
	}
	if err != nil {
		return err
	}
	p.Found, p.Pager = found.Items, r.pager(r.URL.Path, found.Next)
	for _, k := range []ownerKind{stores, merchants} {
		url := kit.Path(root+"/"+string(k), "q", p.Text, "status", r.query("status"), "plan", r.query("plan"), "module", r.query("module"))
		p.Tabs = append(p.Tabs, kit.Link{Label: r.T("nav." + string(k)), URL: url, Current: k == kind})
	}
	p.Statuses = []kit.Option{{Label: r.T("filter.any")}}
	for _, status := range report.Statuses {
		p.Statuses = append(p.Statuses, kit.Option{Value: string(status), Label: r.StatusBadge(status).Label})
	}
	return r.Render("search", r.T("nav."+string(kind)), p)
}

func owners[T any](got paging.Page[directory.Listed[T]], ownerOf func(T) owner) paging.Page[directory.Listed[owner]] {
	all := paging.Page[directory.Listed[owner]]{Next: got.Next}
	for _, listed := range got.Items {
		all.Items = append(all.Items, directory.Listed[owner]{Owner: ownerOf(listed.Owner), Subscriptions: listed.Subscriptions})
	}
	return all
}

func (r *adminRequest) planFilter() []kit.Option {
	options := []kit.Option{{Label: r.T("filter.any")}}
	for _, module := range r.Catalog.Modules {
		for _, plan := range r.Catalog.PlansOf(module.Code) {
			options = append(options, kit.Option{Value: string(plan.Code), Label: r.L.Name(plan.Name)})
		}
	}
	return options
}

// ModuleFilter is empty if there is only one module.
func (p searchPage) ModuleFilter() []kit.Option {
	if len(p.Catalog.Modules) == 1 {
		return nil
	}
	options := []kit.Option{{Label: p.T("filter.any")}}
	for _, module := range p.Catalog.Modules {
		options = append(options, kit.Option{Value: string(module.Code), Label: p.L.Name(module.Name)})
	}
	return options
}

// AccessOf says whether a subscription has access, and until when.
func (r *adminRequest) AccessOf(s *ledger.State) string {
	switch access := s.Standing().Access; {
	case !access.Allowed:
		return r.T("access.none")
	case access.Until.IsZero():
		return r.T("access.endless")
	default:
		return r.T("access.until", "Date", access.Until)
	}
}
