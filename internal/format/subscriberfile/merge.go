package subscriberfile

import (
	"maps"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

type subscriptionKey struct {
	account ident.Account
	module  catalog.ModuleCode
}

// merger holds rows to one another. Rows about the same thing must agree, but may leave cells empty.
// Its maps give the index of the first row about each thing.
type merger struct {
	*reader
	stores        map[ident.StoreID]int
	subscriptions map[subscriptionKey]int
	customers     map[payment.CustomerID]int
	paying        map[ident.Account]int
}

func newMerger(r *reader) merger {
	return merger{r, map[ident.StoreID]int{}, map[subscriptionKey]int{}, map[payment.CustomerID]int{}, map[ident.Account]int{}}
}

func (m merger) add(row Row) {
	before, key := len(m.Faults), subscriptionKey{row.Account(), row.Module}
	if i, seen := m.stores[row.Store]; seen {
		m.sameStore(&m.Rows[i], &row)
	}
	if i, seen := m.customers[row.Customer]; seen && m.Rows[i].Account() != row.Account() {
		m.refuse(row.Line, customerID, "line %d gives %s to another account; stores that share a customer need one merchant_id", m.Rows[i].Line, row.Customer)
	}
	if i, seen := m.paying[row.Account()]; seen && row.Customer != "" && m.Rows[i].Customer != row.Customer {
		m.refuse(row.Line, customerID, "line %d gives this account the customer %s, and an account has only one", m.Rows[i].Line, m.Rows[i].Customer)
	}
	holder, shared := m.subscriptions[key]
	if shared && len(m.Faults) == before {
		m.sameSubscription(&m.Rows[holder], row)
		row.Terms = transfer.Terms{}
	}
	if len(m.Faults) > before {
		m.AtOdds = append(m.AtOdds, row.Store)
		return
	}
	if m.Rows = append(m.Rows, row); !shared {
		holder = len(m.Rows) - 1
	}
	if _, seen := m.stores[row.Store]; !seen {
		m.stores[row.Store] = len(m.Rows) - 1
	}
	if row.Plan != "" {
		m.subscriptions[key] = holder
	}
	if customer := m.Rows[holder].Customer; customer != "" {
		m.customers[customer], m.paying[row.Account()] = holder, holder
	}
}

// agreement compares a row with an earlier one.
type agreement struct {
	*reader
	first, line int
	why         string
}

// agree fills in what the earlier row left empty.
func agree[T comparable](a agreement, c column, first *T, later T) {
	var empty T
	if *first == empty {
		*first = later
	} else if later != empty && later != *first {
		a.refuse(a.line, c, "differs from line %d; %s", a.first, a.why)
	}
}

func (m merger) sameStore(first, row *Row) {
	a := agreement{m.reader, first.Line, row.Line, "the rows of one store must agree"}
	if first.Merchant != row.Merchant {
		a.refuse(a.line, merchantID, "differs from line %d; %s", a.first, a.why)
	}
	agree(a, name, &first.Name, row.Name)
	agree(a, email, &first.Email, row.Email)
	agree(a, language, &first.Language, row.Language)
}

func (m merger) sameSubscription(first *Row, row Row) {
	a := agreement{m.reader, first.Line, row.Line, "a store has one subscription to a module"}
	if row.Merchant != "" {
		a.why = "the stores of a merchant share one subscription"
	}
	before := len(m.Faults)
	agree(a, plan, &first.Plan, row.Plan)
	agree(a, price, &first.Price, row.Price)
	agree(a, customAmount, &first.CustomAmount, row.CustomAmount)
	agree(a, status, &first.Status, row.Status)
	if len(m.Faults) == before {
		agree(a, amount, &first.pays, row.pays)
		agree(a, autoRenew, &first.renews, row.renews)
	}
	agree(a, source, &first.Source, row.Source)
	for i, date := range datesOf(&first.Terms) {
		agree(a, dateColumns[i], date, *datesOf(&row.Terms)[i])
	}
	agree(a, customerID, &first.Customer, row.Customer)
	if first.Usage == nil {
		first.Usage = row.Usage
	}
	for _, code := range slices.Sorted(maps.Keys(row.Usage)) {
		if used, given := first.Usage[code]; !given {
			first.Usage[code] = row.Usage[code]
		} else if used != row.Usage[code] {
			a.refuse(a.line, usagePrefix+column(code), "differs from line %d; usage is the whole account's, so give its total once, or the same on each row", a.first)
		}
	}
}

// datesOf is in the order of the first dateColumns.
func datesOf(t *transfer.Terms) []*time.Time {
	return []*time.Time{&t.PeriodStart, &t.PeriodEnd, &t.PaidThrough, &t.Anchor, &t.TrialEndsAt}
}
