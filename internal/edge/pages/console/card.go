package console

import (
	"cmp"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// card is a visit to a store or a merchant, with its subscription to one module.
type card struct {
	*visit
	Kind    ownerKind
	Owner   owner
	Details account.Details
	State   *ledger.State
	// Tab is the page of the card that is shown; the summary is empty.
	Tab    string
	target ledger.Target
}

func (k ownerKind) opening(h func(*card) error) func(*visit) error {
	return func(v *visit) error {
		c, err := v.open(k)
		if err != nil {
			return err
		}
		return h(c)
	}
}

// open with no module named is about the first that the account subscribes to.
func (v *visit) open(kind ownerKind) (*card, error) {
	ctx, directory := v.Context(), v.Billing.Directory
	id, err := pathID[string](v, "id")
	if err != nil {
		return nil, err
	}
	module, err := v.module()
	if err != nil {
		return nil, err
	}
	c := &card{visit: v, Kind: kind, target: ledger.Target{Account: ident.Account{Merchant: ident.MerchantID(id)}, Module: module.Code}}
	if kind == stores {
		store, err := directory.Table.Store(ctx, ident.StoreID(id))
		if err != nil {
			return nil, err
		}
		c.Owner, c.target.Account, c.target.Store = v.ownerOfStore(store), store.Account(), store.ID
	}
	if c.Details, err = directory.Table.Details(ctx, c.target.Account); err != nil {
		return nil, err
	}
	if kind == merchants {
		c.Owner = v.ownerOfMerchant(c.Details)
	}
	if v.query("module") == "" && len(v.Catalog.Modules) > 1 {
		held, err := directory.SubscriptionsOf(ctx, c.target.Account)
		if err != nil {
			return nil, err
		}
		if states := held[c.target.Account]; len(states) > 0 {
			c.target.Module = states[0].Module
		}
	}
	if c.State, err = v.Billing.Ledger.Read(ctx, c.target); err != nil {
		return nil, err
	}
	v.Catalog = c.State.Catalog()
	return c, nil
}

// To is the address of one of the card's pages or forms; its parts are joined by slashes.
func (c *card) To(parts ...string) string { return c.inModule(c.path(parts...), c.State.Module) }

func (c *card) path(parts ...string) string {
	path := c.Owner.Path
	for _, part := range parts {
		if part != "" {
			path += "/" + part
		}
	}
	return path
}

// Tabs are the card's pages.
func (c *card) Tabs() (tabs []kit.Link) {
	for _, tab := range []string{"", "history", "payments", "invoices", "credit-notes"} {
		tabs = append(tabs, kit.Link{Label: c.T("tab." + cmp.Or(tab, "summary")), URL: c.To(tab), Current: tab == c.Tab})
	}
	return tabs
}

// Modules is the switch between modules, on the pages that are about one.
func (c *card) Modules() []kit.Link {
	if c.Tab != "" && c.Tab != "history" {
		return nil
	}
	return c.moduleTabs(c.path(c.Tab), c.State.Module)
}

// finish answers a form of one of the card's pages: with the news, or with that page again and the reason.
func (c *card) finish(err error, tab, news string) error {
	if err == nil {
		return c.Done(c.To(tab), news)
	}
	page := (*card).summary
	if tab == "payments" {
		page = (*card).payments
	}
	return c.refuse(err, c.Kind.opening(page))
}
