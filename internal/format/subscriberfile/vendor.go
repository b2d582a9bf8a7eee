package subscriberfile

import (
	"regexp"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// vendor describes the subscription export of a billing system. The zero value is any other file.
type vendor struct {
	name   string
	titles map[column][]string
	// statuses are those that mean something else here.
	statuses map[string]subscription.Status
	// harmless matches the squeezed titles of columns that change nothing, and idle those that change nothing while they are zero or off.
	harmless, idle *regexp.Regexp
}

var stripe = vendor{
	name: "Stripe",
	titles: map[column][]string{
		storeID: {"store_id (metadata)"}, merchantID: {"merchant_id (metadata)"},
		name: {"Customer Name"}, email: {"Customer Email"}, customerID: {"Customer ID"}, product: {"Product"}, productID: {"Product ID"},
	},
	// Stripe pauses a subscription only when its trial ends with no card.
	statuses: map[string]subscription.Status{"pastdue": subscription.Grace, "canceled": over, "paused": over},
	harmless: regexp.MustCompile(`^(id|customer(id|description|name|email|phone|address.*)|plan|created|start(date)?|trialstart|cancellation(reason|feedback|comment)|applicationfeepercent|taxlocationrecognized|shipping.*)$`),
	idle:     regexp.MustCompile(`^(taxpercent|(ex|in)clusivetaxrate|automatictaxenabled|collectionmethod|billing)$`),
}

var chargebee = vendor{
	name: "Chargebee",
	titles: map[column][]string{
		name: {"customers.company"}, email: {"customers.email"},
		plan: {"subscriptions.plan_id"}, status: {"subscriptions.status"}, quantity: {"subscriptions.plan_quantity"},
		amount: {"subscriptions.plan_unit_price"}, currency: {"subscriptions.currency_code", "subscriptions.currency"},
		interval: {"subscriptions.billing_period_unit"}, intervalCount: {"subscriptions.billing_period"},
		periodStart: {"subscriptions.current_term_start"}, periodEnd: {"subscriptions.current_term_end"},
		trialEndsAt: {"subscriptions.trial_end"}, nextBillingAt: {"subscriptions.next_billing_at"},
		cancelAt: {"subscriptions.cancelled_at"}, pauseAt: {"subscriptions.pause_date"}, mrr: {"subscriptions.mrr"},
	},
	statuses: map[string]subscription.Status{"cancelled": over},
	harmless: regexp.MustCompile(`^((customers|addresses|cards).*|subscriptions(id|customerid|(created|started|activated|updated)at|(start|resume)date|trialstart|` +
		`cancelreason(code)?|exchangerate|basecurrencycode|planamount|plan(amount|quantity|unitprice)indecimal|setupfee|ponumber|autocollection|duesince))$`),
	idle: regexp.MustCompile(`^subscriptions(remainingbillingcycles|hasscheduledchanges|dueinvoicescount|totaldues|planfreequantity|deleted)$`),
}

var idleValue = regexp.MustCompile(`(?i)^(0([.,]0+)?%?|false|no|charge_automatically)$`)

func (v vendor) known() bool { return v.name != "" }

// vendorOf goes by a header's titles. Any database's dump can have Stripe's words, so they must be written as only Stripe does.
func vendorOf(titles []string) vendor {
	has := func(wanted string) bool {
		return slices.ContainsFunc(titles, func(title string) bool { return alike(title, wanted) })
	}
	hasExactly := func(wanted string) bool {
		return slices.ContainsFunc(titles, func(title string) bool { return tidy(title) == wanted })
	}
	switch {
	case has("subscriptions.id") && has("subscriptions.status"):
		return chargebee
	case has("Customer ID") && has("Status") && (has("Current Period End (UTC)") || has("id") && has("Created (UTC)") || hasExactly("id") && hasExactly("Current Period End")):
		return stripe
	}
	return vendor{}
}
