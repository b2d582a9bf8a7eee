package console

import (
	"cmp"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// accountCard is a request about a store or a merchant, with its subscription to one module.
type accountCard struct {
	*adminRequest
	Kind    ownerKind
	Owner   owner
	Details account.Details
	State   *ledger.State
	// Tab is the page of the card that is shown; the summary is empty.
	Tab    string
	target ledger.Target
}

func (k ownerKind) handler(h func(*accountCard) error) func(*adminRequest) error {
	return func(r *adminRequest) error {
		c, err := r.openCard(k)
		if err != nil {
			return err
		}
		return h(c)
	}
}

// openCard with no module named is about the first that the account subscribes to.
func (r *adminRequest) openCard(kind ownerKind) (*accountCard, error) {
	ctx, directory := r.Context(), r.Billing.Directory
	id, err := pathID[string](r, "id")
	if err != nil {
		return nil, err
	}
	module, err := r.module()
	if err != nil {
		return nil, err
	}
	c := &accountCard{adminRequest: r, Kind: kind, target: ledger.Target{Account: ident.Account{Merchant: ident.MerchantID(id)}, Module: module.Code}}
	if kind == stores {
		store, err := directory.Table.Store(ctx, ident.StoreID(id))
		if err != nil {
			return nil, err
		}
		c.Owner, c.target.Account, c.target.Store = r.ownerOfStore(store), store.Account(), store.ID
	}
	if c.Details, err = directory.Table.Details(ctx, c.target.Account); err != nil {
		return nil, err
	}
	if kind == merchants {
		c.Owner = r.ownerOfMerchant(c.Details)
	}
	if r.query("module") == "" {
		first, err := directory.FirstModule(ctx, r.Catalog, c.target.Account)
		if err != nil {
			return nil, err
		}
		c.target.Module = cmp.Or(first, module.Code)
	}
	if c.State, err = r.Billing.Ledger.Read(ctx, c.target); err != nil {
		return nil, err
	}
	r.Catalog = c.State.Catalog()
	return c, nil
}

// To is the address of one of the card's pages or forms; its parts are joined by slashes.
func (c *accountCard) To(parts ...string) string { return c.inModule(c.path(parts...), c.State.Module) }

func (c *accountCard) path(parts ...string) string {
	path := c.Owner.Path
	for _, part := range parts {
		if part != "" {
			path += "/" + part
		}
	}
	return path
}

// Tabs are the card's pages.
func (c *accountCard) Tabs() (tabs []kit.Link) {
	for _, tab := range []string{"", "history", "payments", "invoices", "credit-notes"} {
		tabs = append(tabs, kit.Link{Label: c.T("tab." + cmp.Or(tab, "summary")), URL: c.To(tab), Current: tab == c.Tab})
	}
	return tabs
}

// Modules is the switch between modules, on the pages that are about one.
func (c *accountCard) Modules() []kit.Link {
	if c.Tab != "" && c.Tab != "history" {
		return nil
	}
	return c.moduleTabs(c.path(c.Tab), c.State.Module)
}

// finish answers a form of one of the card's pages: with a flash message, or with that page again and the reason.
func (c *accountCard) finish(err error, tab, flash string) error {
	if err == nil {
		return c.Done(c.To(tab), flash)
	}
	page := (*accountCard).summary
	if tab == "payments" {
		page = (*accountCard).payments
	}
	return c.refuse(err, c.Kind.handler(page))
}
