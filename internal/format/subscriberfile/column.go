package subscriberfile

import (
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/spelling"
)

// column is the proper name of something that a file can say, whatever title it has there.
type column string

// The columns of an export.
const (
	storeID      column = "store_id"
	merchantID   column = "merchant_id"
	name         column = "name"
	email        column = "email"
	language     column = "language"
	module       column = "module"
	plan         column = "plan"
	price        column = "price"
	customAmount column = "custom_amount"
	status       column = "status"
	source       column = "source"
	periodStart  column = "period_start"
	periodEnd    column = "period_end"
	paidThrough  column = "paid_through"
	anchor       column = "anchor"
	trialEndsAt  column = "trial_ends_at"
	customerID   column = "stripe_customer_id"

	usagePrefix = "usage."
)

// The columns in which other systems say the same. They are read into those above.
const (
	amount            column = "amount"
	currency          column = "currency"
	quantity          column = "quantity"
	interval          column = "interval"
	intervalCount     column = "interval_count"
	autoRenew         column = "auto_renew"
	cancelAtPeriodEnd column = "cancel_at_period_end"
	canceledAt        column = "canceled_at"
	cancelAt          column = "cancel_at"
	endedAt           column = "ended_at"
)

// The columns that only a vendor's export has.
const (
	product       column = "product"
	productID     column = "product_id"
	mrr           column = "mrr"
	pauseAt       column = "pause_date"
	nextBillingAt column = "next_billing_at"
)

var (
	// exported are in the order of an export, which adds one for each count and quota.
	exported = []column{
		storeID, merchantID, name, email, language, module, plan, price, customAmount, status, source,
		periodStart, periodEnd, paidThrough, anchor, trialEndsAt, customerID,
	}
	foreign     = []column{amount, currency, quantity, interval, intervalCount, autoRenew, cancelAtPeriodEnd, canceledAt, cancelAt, endedAt}
	dateColumns = []column{periodStart, periodEnd, paidThrough, anchor, trialEndsAt, canceledAt, cancelAt, endedAt, pauseAt, nextBillingAt}

	// otherTitles mean the same in any system.
	otherTitles = map[column][]string{
		periodStart: {"current_period_start", "current_term_start", "term_start"},
		periodEnd:   {"current_period_end", "current_term_end", "term_end"},
		trialEndsAt: {"trial_end"},
		currency:    {"currency_code"},
		interval:    {"billing_interval"},
		canceledAt:  {"cancelled_at"},
	}
)

func exportedBy(cat *catalog.Catalog) []column {
	all := slices.Clone(exported)
	for _, f := range cat.Features {
		if f.Type.Metered() {
			all = append(all, usagePrefix+column(f.Code))
		}
	}
	return all
}

// match finds the one known name that text is, exactly or else apart from case and punctuation.
func match[T ~string](text string, known []T) (found T, ok bool) {
	if slices.Contains(known, T(text)) {
		return T(text), true
	}
	alike := slices.DeleteFunc(slices.Clone(known), func(k T) bool { return !alike(text, k) })
	if len(alike) != 1 {
		return found, false
	}
	return alike[0], true
}

func alike[T ~string](text string, known T) bool {
	squeezed := spelling.Squeeze(text)
	return text == string(known) || squeezed != "" && squeezed == spelling.Squeeze(known)
}
