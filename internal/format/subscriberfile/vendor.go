package subscriberfile

import (
	"regexp"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// vendor describes the subscription export of a billing system. The zero value is any other file.
type vendor struct {
	name string
	// signature is titles that together only its export has.
	signature []string
	titles    map[column][]string
	// statuses are those that mean something else here.
	statuses map[string]subscription.Status
	// harmless matches the squeezed titles of columns that change nothing, and idle those that change nothing while they are zero or off.
	harmless, idle *regexp.Regexp
}

var stripe = vendor{
	name:      "Stripe",
	signature: []string{"id", "Customer ID", "Plan", "Status"},
	titles: map[column][]string{
		storeID: {"store_id (metadata)"}, merchantID: {"merchant_id (metadata)"},
		name: {"Customer Name"}, email: {"Customer Email"}, customerID: {"Customer ID"}, product: {"Product"}, productID: {"Product ID"},
	},
	// Stripe pauses a subscription only when its trial ends with no card.
	statuses: map[string]subscription.Status{"pastdue": subscription.Grace, "canceled": over, "paused": over},
	harmless: regexp.MustCompile(`^(id|customer.*|plan|created|start(date)?|trialstart|cancellation(reason|feedback|comment)|applicationfeepercent|taxlocationrecognized|shipping.*)$`),
	idle:     regexp.MustCompile(`^(taxpercent|(ex|in)clusivetaxrate|automatictaxenabled|collectionmethod|billing)$`),
}

var chargebee = vendor{
	name:      "Chargebee",
	signature: []string{"subscriptions.id", "subscriptions.status"},
	titles: map[column][]string{
		name: {"customers.company"}, email: {"customers.email"},
		plan: {"subscriptions.plan_id"}, status: {"subscriptions.status"}, quantity: {"subscriptions.plan_quantity"},
		amount: {"subscriptions.plan_unit_price"}, currency: {"subscriptions.currency_code", "subscriptions.currency"},
		interval: {"subscriptions.billing_period_unit"}, intervalCount: {"subscriptions.billing_period"},
		periodStart: {"subscriptions.current_term_start"}, periodEnd: {"subscriptions.current_term_end"},
		trialEndsAt: {"subscriptions.trial_end"}, nextBillingAt: {"subscriptions.next_billing_at"},
		cancelAt: {"subscriptions.cancelled_at"}, pauseAt: {"subscriptions.pause_date"},
	},
	statuses: map[string]subscription.Status{"cancelled": over},
	harmless: regexp.MustCompile(`^((customers|addresses|cards).*|subscriptions(id|customerid|(created|started|activated|updated)at|(start|resume)date|trialstart|` +
		`cancelreason(code)?|mrr|exchangerate|basecurrencycode|planamount|plan(amount|quantity|unitprice)indecimal|setupfee|ponumber|autocollection|duesince))$`),
	idle: regexp.MustCompile(`^subscriptions(remainingbillingcycles|hasscheduledchanges|dueinvoicescount|totaldues|planfreequantity|deleted)$`),
}

var idleValue = regexp.MustCompile(`(?i)^(0([.,]0+)?%?|false|no|charge_automatically)$`)

func (v vendor) known() bool { return v.name != "" }

// vendorOf goes by a header's titles. Stripe's are plain words, so it also takes one that only Stripe writes.
func vendorOf(titles []string) vendor {
	has := func(wanted string) bool {
		return slices.ContainsFunc(titles, func(title string) bool { return alike(title, wanted) })
	}
	lacks := func(wanted string) bool { return !has(wanted) }
	switch {
	case !slices.ContainsFunc(chargebee.signature, lacks):
		return chargebee
	case !slices.ContainsFunc(stripe.signature, lacks) && (has("Current Period End") || has("Current Period End (UTC)") || has("Created (UTC)")):
		return stripe
	}
	return vendor{}
}
