package console

import (
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// periodEnd is the cancellation that is not a revocation.
const periodEnd subscription.When = "period_end"

func (c *accountCard) withdraw() error {
	_, err := c.Billing.WithdrawAnyChange(c.Context(), c.target, c.Call())
	return c.finish(err, "", c.T("done.withdrawn"))
}

func (c *accountCard) reactivate() error {
	_, err := c.Billing.Reactivate(c.Context(), c.target, c.Call())
	return c.finish(err, "", c.T("done.reactivated"))
}

func (c *accountCard) assign() error {
	in := c.input()
	order, call := in.order(), in.call()
	length := subscription.Length{Days: in.whole("days", 1, longestGrant), EndsAt: in.date("ends_at")}
	err := in.err()
	if err == nil {
		_, err = c.Billing.Assign(c.Context(), c.target, call, order, length)
	}
	return c.finish(mapFaults(err, fieldsNamed("custom_amount", "ends_at")), "", c.T("done.assigned", "Plan", c.PlanName(order.Plan)))
}

func (c *accountCard) extend() error {
	in := c.input()
	in.require("days")
	days, call := in.whole("days", 1, longestExtension), in.call()
	if err := in.err(); err != nil {
		return c.finish(err, "", "")
	}
	state, err := c.Billing.Extend(c.Context(), c.target, call, days)
	if err != nil {
		return c.finish(err, "", "")
	}
	return c.finish(nil, "", c.T("done.extended", "Date", state.Standing().Access.Until))
}

func (c *accountCard) cancel() error {
	in := c.input()
	in.require("reason")
	call := in.callWithNotify()
	end, flash := c.Billing.Cancel, "done.canceled"
	if oneOf(in, "when", subscription.Now, periodEnd) == subscription.Now {
		end, flash = c.Billing.Revoke, "done.revoked"
	}
	err := in.err()
	if err == nil {
		_, err = end(c.Context(), c.target, call)
	}
	return c.finish(err, "", c.T(flash))
}

// override reads the one field, of the dialog's field for each feature, that is of the chosen one.
func (c *accountCard) override() error {
	in := c.input()
	f, ok := c.Catalog.Feature(catalog.FeatureCode(c.Value("feature")))
	if !ok {
		in.refuse("feature", "wrong.choice")
		return c.finish(in.err(), "", "")
	}
	was := c.Catalog.PlanValue(c.State.Choice().Plan, f).Plus(c.State.Overrides[f.Code].Value, 1)
	name := catalog.Child("features", f.Code)
	overrides := subscription.OverrideOrder{Values: map[catalog.FeatureCode]catalog.Value{f.Code: in.value(name, f, was)}, EndsAt: in.date("ends_at")}
	call := in.call()
	err := in.err()
	if err == nil {
		_, err = c.Billing.Override(c.Context(), c.target, call, overrides)
	}
	return c.finish(mapFaults(err, fieldsNamed(name, "ends_at")), "", c.T("done.overridden", "Name", f.Name))
}

func (c *accountCard) removeOverride() error {
	in := c.input()
	call := in.call()
	err := in.err()
	if err == nil {
		_, err = c.Billing.RemoveOverride(c.Context(), c.target, call, catalog.FeatureCode(c.PathValue("feature")))
	}
	return c.finish(err, "", c.T("done.override_removed"))
}

// giveAddon reads the fields that begin with the chosen add-on's code; the dialog has those of all.
func (c *accountCard) giveAddon() error {
	in := c.input()
	offer, ok := c.Catalog.Addon(catalog.AddonCode(c.Value("addon")))
	if !ok {
		in.refuse("addon", "wrong.choice")
	}
	prefix := string(offer.Code) + "."
	in.require("quantity")
	order := subscription.AddonOrder{Code: offer.Code, Quantity: int64(in.whole("quantity", 1, subscription.MaxQuantity)), Config: catalog.Config{}}
	for _, field := range offer.Config {
		order.Config[field.Code] = c.Value(prefix + "config." + field.Code)
	}
	length, call := subscription.Length{Days: in.whole(prefix+"days", 1, longestGrant)}, in.call()
	err := in.err()
	if err == nil {
		_, err = c.Billing.GiveAddon(c.Context(), c.target, call, order, length)
	}
	return c.finish(mapFaults(err, func(location string) string {
		if strings.HasPrefix(location, "config.") {
			return prefix + location
		}
		return fieldsNamed("quantity")(location)
	}), "", c.T("done.given", "Name", c.AddonName(order.Code, order.Quantity)))
}

func (c *accountCard) removeAddon() error {
	id, err := pathID[ident.AddonID](c.adminRequest, "addon")
	if err != nil {
		return err
	}
	in := c.input()
	call := in.call()
	if err = in.err(); err == nil {
		_, err = c.Billing.RemoveAddon(c.Context(), c.target, call, id)
	}
	return c.finish(err, "", c.T("done.addon_removed"))
}

func (c *accountCard) setTaxStatus() error {
	in := c.input()
	status, taxID := oneOf(in, "status", invoice.Standard, invoice.Exempt, invoice.ReverseCharge), in.line("tax_id", longestTaxID)
	err := in.err()
	if err == nil {
		_, err = c.Billing.Directory.EditDetails(c.Context(), c.target.Account, func(d *account.Details) {
			d.TaxStatus, d.TaxID = status, taxID
		})
	}
	return c.finish(mapFaults(err, fieldsNamed("tax_id")), "", c.T("done.tax"))
}
