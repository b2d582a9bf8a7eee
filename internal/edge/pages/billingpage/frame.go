package billingpage

import (
	"cmp"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

// sections names, for the first part of a path, the item of the navigation that it belongs to.
var sections = map[string]string{
	"plans": "plans", "addons": "addons", "held": "addons", "details": "details", "card": "details",
	"payments": "payments", "invoices": "payments", "credit-notes": "payments",
}

func (r *storeRequest) frame(store account.Store) kit.Frame {
	frame := kit.Frame{Who: cmp.Or(store.Name, string(store.ID)), Role: r.T("role." + string(r.Principal.Role))}
	first, _, _ := strings.Cut(strings.TrimPrefix(r.URL.Path, root+"/"), "/")
	add := func(section, icon string) {
		frame.Nav = append(frame.Nav, kit.Link{
			Label: r.T("nav." + cmp.Or(section, "overview")), URL: r.To(section), Icon: icon, Current: sections[first] == section,
		})
	}
	add("", "home")
	add("plans", "layers")
	if len(r.Catalog.Addons) > 0 {
		add("addons", "plus")
	}
	add("payments", "receipt")
	add("details", "card")
	frame.Exit = kit.Link{Label: r.T("nav.exit"), URL: r.hostURL(r.Request)}
	return frame
}

// To is the address of a page about the same module.
func (r *storeRequest) To(page string, query ...string) string {
	if len(r.Catalog.Modules) > 1 {
		query = append([]string{"module", string(r.State.Module)}, query...)
	}
	return kit.Path(strings.TrimSuffix(root+"/"+page, "/"), query...)
}

// Modules is the switch between modules; empty if there is only one.
func (r *storeRequest) Modules(page string) []kit.Link {
	if len(r.Catalog.Modules) == 1 {
		return nil
	}
	links := make([]kit.Link, len(r.Catalog.Modules))
	for i, m := range r.Catalog.Modules {
		links[i] = kit.Link{Label: r.L.Name(m.Name), URL: kit.Path(root+page, "module", string(m.Code)), Current: m.Code == r.State.Module}
	}
	return links
}

// Owner reports whether the reader may change anything.
func (r *storeRequest) Owner() bool { return r.Can(auth.StoreUpgrade) }

// TaxNote says how prices stand to tax for this account; empty if there is none.
func (r *storeRequest) TaxNote() string {
	switch tax := r.Catalog.Tax; {
	case tax.Percent == "":
		return ""
	case r.Account.TaxStatus != "" && r.Account.TaxStatus != invoice.Standard:
		return r.T("tax.none", "Tax", r.L.TaxName(tax.Name))
	case tax.Inclusive:
		return r.T("tax.included", "Tax", r.L.TaxName(tax.Name))
	default:
		return r.T("tax.added", "Tax", r.L.TaxName(tax.Name))
	}
}

// Card names the plan's saved card; empty if there is none.
func (r *storeRequest) Card() string {
	if !r.State.HasCard() {
		return ""
	}
	return r.AnyCard()
}

// AnyCard names a saved card, which may be for add-ons only.
func (r *storeRequest) AnyCard() string {
	if r.State.Wallet.Last4 == "" {
		return r.T("card.saved")
	}
	return r.CardName(r.State.Wallet)
}

// KeepsCards reports whether one of the gateways can save a card without a payment.
func (r *storeRequest) KeepsCards() bool {
	_, err := r.billing.CardProvider(r.Context(), r.Catalog)
	return err == nil
}

// Providers is the choice of gateway; empty if there is none to make.
func (r *storeRequest) Providers() []kit.Option {
	if len(r.Catalog.Providers) < 2 {
		return nil
	}
	options := make([]kit.Option, len(r.Catalog.Providers))
	for i, provider := range r.Catalog.Providers {
		options[i] = kit.Option{Value: string(provider), Label: kit.Heading(string(provider))}
	}
	return options
}

func (r *storeRequest) planName(code catalog.PlanCode) catalog.Text {
	plan, _ := r.Catalog.Plan(code)
	return plan.Name
}

func (r *storeRequest) pricingContext() subscription.PricingContext {
	return r.State.PricingFor(r.Account.TaxStatus)
}
