package billingpage

import (
	"cmp"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

// sections names, for the first part of a path, the item of the navigation that it belongs to.
var sections = map[string]string{
	"plans": "plans", "addons": "addons", "held": "addons", "details": "details", "card": "details",
	"payments": "payments", "invoices": "payments", "credit-notes": "payments",
}

func (v *visit) frame(store account.Store) kit.Frame {
	frame := kit.Frame{Who: cmp.Or(store.Name, string(store.ID)), Role: v.T("role." + string(v.Principal.Role))}
	first, _, _ := strings.Cut(strings.TrimPrefix(v.URL.Path, root+"/"), "/")
	add := func(section, icon string) {
		frame.Nav = append(frame.Nav, kit.Link{
			Label: v.T("nav." + cmp.Or(section, "overview")), URL: v.To(section), Icon: icon, Current: sections[first] == section,
		})
	}
	add("", "home")
	add("plans", "layers")
	if len(v.Catalog.Addons) > 0 {
		add("addons", "plus")
	}
	add("payments", "receipt")
	add("details", "card")
	frame.Exit = kit.Link{Label: v.T("nav.exit"), URL: v.hostURL(v.Request)}
	return frame
}

// To is the address of a page about the same module.
func (v *visit) To(page string, query ...string) string {
	if len(v.Catalog.Modules) > 1 {
		query = append([]string{"module", string(v.State.Module)}, query...)
	}
	return kit.Path(strings.TrimSuffix(root+"/"+page, "/"), query...)
}

// Modules is the switch between modules; empty if there is only one.
func (v *visit) Modules(page string) []kit.Link {
	if len(v.Catalog.Modules) == 1 {
		return nil
	}
	links := make([]kit.Link, len(v.Catalog.Modules))
	for i, m := range v.Catalog.Modules {
		links[i] = kit.Link{Label: v.L.Name(m.Name), URL: kit.Path(root+page, "module", string(m.Code)), Current: m.Code == v.State.Module}
	}
	return links
}

// Owner reports whether the reader may change anything.
func (v *visit) Owner() bool { return v.Can(auth.StoreUpgrade) }

// TaxNote says how prices stand to tax for this account; empty if there is none.
func (v *visit) TaxNote() string {
	switch tax := v.Catalog.Tax; {
	case tax.Percent == "":
		return ""
	case v.Account.TaxStatus != "" && v.Account.TaxStatus != invoice.Standard:
		return v.T("tax.none", "Tax", v.L.TaxName(tax.Name))
	case tax.Inclusive:
		return v.T("tax.included", "Tax", v.L.TaxName(tax.Name))
	default:
		return v.T("tax.added", "Tax", v.L.TaxName(tax.Name))
	}
}

// Card names the saved card; empty if there is none.
func (v *visit) Card() string {
	switch wallet := v.State.Wallet; {
	case !v.State.HasCard():
		return ""
	case wallet.Last4 == "":
		return v.T("card.saved")
	default:
		return v.L.Isolate(strings.TrimSpace(capitalized(wallet.Brand) + " •••• " + wallet.Last4))
	}
}

// KeepsCards reports whether one of the gateways can save a card.
func (v *visit) KeepsCards() bool {
	_, err := v.billing.CardProvider(v.Context(), v.Catalog)
	return err == nil
}

// Providers is the choice of gateway; empty if there is none to make.
func (v *visit) Providers() []kit.Option {
	if len(v.Catalog.Providers) < 2 {
		return nil
	}
	options := make([]kit.Option, len(v.Catalog.Providers))
	for i, provider := range v.Catalog.Providers {
		options[i] = kit.Option{Value: string(provider), Label: capitalized(string(provider))}
	}
	return options
}

func (v *visit) planName(code catalog.PlanCode) catalog.Text {
	plan, _ := v.Catalog.Plan(code)
	return plan.Name
}

func (v *visit) facts() subscription.PricingContext {
	return subscription.PricingContext{TaxStatus: v.Account.TaxStatus}
}

// rate is an amount with its period, if it has one.
func (v *visit) rate(amount money.Money, every period.Every) string {
	return strings.TrimSpace(v.L.Isolate(v.L.Money(amount)) + " " + v.L.Every(every))
}

// capitalized makes a heading of a code.
func capitalized(code string) string {
	letters := []rune(strings.ReplaceAll(code, "_", " "))
	first := min(1, len(letters))
	return strings.ToUpper(string(letters[:first])) + string(letters[first:])
}
