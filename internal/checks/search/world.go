package search

import (
	"cmp"
	_ "embed"
	"fmt"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/checks/accountant"
	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// World is a catalog's policies, the states to start from, and the commands to try.
type World struct {
	Name string
	// Module and Tax are the fields of the catalog's one module and of its tax, in YAML. Currency is USD by default.
	Module, Tax string
	Currency    money.Currency
	// ByLink is a gateway that keeps no cards.
	ByLink bool
	// Emails has reminders written, and Large has every item weighed. Both are slow.
	Emails, Large bool

	// Each of Starts, and Alphabet, is commands set apart by semicolons.
	Starts   []string
	Alphabet string

	Tamper  Tamper
	catalog *catalog.Catalog
}

// Tamper breaks the product from outside, to show that the search notices.
type Tamper struct {
	// Commit rewrites a transaction on its way to the table, and Charge an amount on its way to the gateway.
	Commit func(*ledger.Commit)
	Charge func(money.Money) money.Money
}

//go:embed catalog.yaml
var goods string

// Open returns a copy of one of Worlds that is ready to search.
func Open(name string) (*World, error) {
	for _, w := range Worlds {
		if w.Name != name {
			continue
		}
		var file strings.Builder
		fmt.Fprintf(&file, "%s\ncurrency: %s\nmodules: [{code: %s, %s}]\n", goods, cmp.Or(w.Currency, "USD"), target.Module, w.Module)
		if w.Tax != "" {
			fmt.Fprintf(&file, "tax: {%s}\n", w.Tax)
		}
		document, err := catalogfile.Read([]byte(file.String()))
		w.catalog = catalog.Open(catalog.Revision{Number: 1, SavedAt: epoch.AddDate(0, 0, -1), Document: document})
		return &w, err
	}
	return nil, fmt.Errorf("there is no world %q", name)
}

// limits are Stripe's.
func (w *World) limits() accountant.GatewayLimits {
	if w.Currency == "KWD" {
		return accountant.GatewayLimits{Step: 10}
	}
	return accountant.GatewayLimits{Minimum: 50, Step: 1}
}
