package catalogfile

import "maps"

// note is what an editor shows for a field.
type note struct {
	text     string
	required bool
}

func must(text string) note { return note{text, true} }
func may(text string) note  { return note{text, false} }

// fieldNotes returns the notes for the fields of the catalog struct with that name.
func fieldNotes(structName string) map[string]note {
	notes := map[string]note{
		"code":        must("The permanent name by which the API and the rest of the catalog refer to this."),
		"module":      may("The module this belongs to. The first, if left out."),
		"name":        may("What people see: a string, or a map from language to string."),
		"description": may("A longer text: a string, or a map from language to string."),
		"category":    may("A heading to group this under."),
	}
	maps.Copy(notes, ownNotes[structName])
	return notes
}

var ownNotes = map[string]map[string]note{
	"Document": {
		"currency":  must("The ISO 4217 code of every amount. It never changes."),
		"providers": may("The payment gateways in use."),
		"brand":     may("How you appear on pages and in email."),
		"seller":    may("How you appear on invoices."),
		"tax":       may("The one tax rate."),
		"capacity":  may("Totals that the capacity report counts down to. They refuse nothing."),
		"modules":   must("Products sold by themselves. The first is the default."),
		"features":  may("What plans can allow."),
		"actions":   may("Named checks for the guard."),
		"plans":     must("The tiers of each module."),
		"addons":    may("What can be bought beside a plan."),
		"coupons":   may("Discounts on plan payments."),
	},
	"Brand": {
		"logo_url":  may("An https address of your logo."),
		"color":     may(`The accent color, as "#rrggbb" in quotes.`),
		"sales_url": may("An https address for plans with contact_sales."),
	},
	"Seller": {
		"name":    may("Your legal name."),
		"address": may("Your postal address, on one line or several."),
		"tax_id":  may("Your VAT or tax number."),
	},
	"Tax": {
		"name":      may("What invoices call the tax, such as VAT."),
		"percent":   must("The rate, from 0 to 100, with up to four decimals."),
		"inclusive": may("True if prices already hold the tax."),
	},
	"Capacity": {
		"stores":        may("How many stores you can serve."),
		"subscriptions": may("How many subscriptions you can serve."),
		"features":      may("A total across all accounts for each count or quota named."),
	},
	"Module": {
		"signup":        may("What a new account starts on. Nothing, if left out."),
		"upgrade":       may("restart (the default) charges in full and starts a new period; prorate charges the difference."),
		"grace_days":    may("Days of access after paid time runs out, up to 365."),
		"fallback_plan": may("A free plan that applies whenever access ends."),
	},
	"Signup": {
		"trial": may("The plan to try. It needs trial_days or a price."),
		"plan":  may("The free plan to start on."),
	},
	"Feature": {
		"type":   must("flag: on or off. list: allowed values. number: a setting. count: things that exist now. quota: things done in a window."),
		"resets": may("A quota's window: each billing period (the default) or each month."),
		"active": may("False switches the feature off for everyone."),
	},
	"Action": {
		"requires": may("Flags that must be on."),
		"consumes": may("How much of each count or quota one call takes."),
	},
	"Plan": {
		"tier":          may("The plan's rank, unique in its module. A move to a higher tier is an upgrade."),
		"extends":       may("A plan whose feature values this one inherits."),
		"public":        may("False hides the plan from stores."),
		"active":        may("False retires the plan. Its subscribers keep it."),
		"contact_sales": may("True lists the plan without a price."),
		"trial_days":    may("The length of the plan's trial, up to 365."),
		"prices":        may("The ways to pay. The first is the default."),
		"includes":      may("Add-ons that come free, with their quantities."),
		"features":      may(`A value for each feature: true or false, a number, "unlimited", or a list. One left out is off.`),
	},
	"Price": {
		"amount": must(`The amount in major units, such as "20.00".`),
		"every":  must(`The period it pays for, such as "30 days", "1 month" or "1 year".`),
	},
	"Addon": {
		"amount":      must("The price of one unit."),
		"every":       may("The period at which it renews. If left out, it is a pack that ends with the plan's period."),
		"plans":       may("The plans that may buy it. All, if left out."),
		"grants":      may("What each unit adds to each feature."),
		"config":      may("What the buyer must fill in."),
		"needs_setup": may("True keeps it pending_setup until you confirm that it is provisioned."),
		"active":      may("False retires the add-on. Its holders keep it."),
	},
	"ConfigField": {
		"type":   may("How the answer is checked. text, if left out."),
		"unique": may("True lets one account at a time hold a value. At most one field of an add-on."),
	},
	"Coupon": {
		"code":            must("What the buyer types, in any letter case."),
		"percent_off":     may("The share taken off. Give this or amount_off."),
		"amount_off":      may("The amount taken off. Give this or percent_off."),
		"payments":        may("How many periods of a plan it applies to. One, if left out."),
		"plans":           may("The plans that it applies to. All, if left out."),
		"prices":          may("The codes of the prices that it applies to, such as yearly. All, if left out."),
		"max_redemptions": may("How many accounts may use it. Any number, if left out."),
		"expires_at":      may("When it stops working: an RFC 3339 time, or a date for the start of that day in UTC."),
	},
}
