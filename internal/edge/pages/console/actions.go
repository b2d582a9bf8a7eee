package console

import (
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
)

// periodEnd is the cancellation that is not a revocation.
const periodEnd subscription.When = "period_end"

func (c *card) withdraw() error {
	_, err := c.Billing.WithdrawChange(c.Context(), c.target, c.Call())
	return c.finish(err, "", c.T("done.withdrawn"))
}

func (c *card) reactivate() error {
	_, err := c.Billing.Reactivate(c.Context(), c.target, c.Call())
	return c.finish(err, "", c.T("done.reactivated"))
}

func (c *card) assign() error {
	e := c.entry()
	order, call := e.order(), e.call()
	length := subscription.Length{Days: e.whole("days", 1, longestGrant), EndsAt: e.date("ends_at")}
	err := e.err()
	if err == nil {
		_, err = c.Billing.Assign(c.Context(), c.target, call, order, length)
	}
	return c.finish(relocated(err, among("custom_amount", "ends_at")), "", c.T("done.assigned", "Plan", c.PlanName(order.Plan)))
}

func (c *card) extend() error {
	e := c.entry()
	e.require("days")
	days, call := e.whole("days", 1, longestExtension), e.call()
	if err := e.err(); err != nil {
		return c.finish(err, "", "")
	}
	state, err := c.Billing.Extend(c.Context(), c.target, call, days)
	if err != nil {
		return c.finish(err, "", "")
	}
	return c.finish(nil, "", c.T("done.extended", "Date", state.Standing().Access.Until))
}

func (c *card) cancel() error {
	e := c.entry()
	e.require("reason")
	call := e.noticedCall()
	end, news := c.Billing.Cancel, "done.canceled"
	if oneOf(e, "when", subscription.Now, periodEnd) == subscription.Now {
		end, news = c.Billing.Revoke, "done.revoked"
	}
	err := e.err()
	if err == nil {
		_, err = end(c.Context(), c.target, call)
	}
	return c.finish(err, "", c.T(news))
}

// override reads the one field, of the dialog's field for each feature, that is of the chosen one.
func (c *card) override() error {
	e := c.entry()
	f, ok := c.Catalog.Feature(catalog.FeatureCode(c.Value("feature")))
	if !ok {
		e.refuse("feature", "wrong.choice")
		return c.finish(e.err(), "", "")
	}
	was := c.Catalog.PlanValue(c.State.Choice().Plan, f).Plus(c.State.Overrides[f.Code].Value, 1)
	name := catalog.Child("features", f.Code)
	overrides := billing.Overrides{Values: map[catalog.FeatureCode]catalog.Value{f.Code: e.value(name, f, was)}, EndsAt: e.date("ends_at")}
	call := e.call()
	err := e.err()
	if err == nil {
		_, err = c.Billing.Override(c.Context(), c.target, call, overrides)
	}
	return c.finish(relocated(err, among(name, "ends_at")), "", c.T("done.overridden", "Name", f.Name))
}

func (c *card) removeOverride() error {
	e := c.entry()
	call := e.call()
	err := e.err()
	if err == nil {
		_, err = c.Billing.RemoveOverride(c.Context(), c.target, call, catalog.FeatureCode(c.PathValue("feature")))
	}
	return c.finish(err, "", c.T("done.override_removed"))
}

// giveAddon reads the fields that begin with the chosen add-on's code; the dialog has those of all.
func (c *card) giveAddon() error {
	e := c.entry()
	offer, ok := c.Catalog.Addon(catalog.AddonCode(c.Value("addon")))
	if !ok {
		e.refuse("addon", "wrong.choice")
	}
	prefix := string(offer.Code) + "."
	e.require("quantity")
	order := subscription.AddonOrder{Code: offer.Code, Quantity: int64(e.whole("quantity", 1, subscription.MaxQuantity)), Config: catalog.Config{}}
	for _, field := range offer.Config {
		order.Config[field.Code] = c.Value(prefix + "config." + field.Code)
	}
	length, call := subscription.Length{Days: e.whole(prefix+"days", 1, longestGrant)}, e.call()
	err := e.err()
	if err == nil {
		_, err = c.Billing.GiveAddon(c.Context(), c.target, call, order, length)
	}
	return c.finish(relocated(err, func(location string) string {
		if strings.HasPrefix(location, "config.") {
			return prefix + location
		}
		return among("quantity")(location)
	}), "", c.T("done.given", "Name", c.AddonName(order.Code, order.Quantity)))
}

func (c *card) removeAddon() error {
	id, err := pathID[ident.AddonID](c.visit, "addon")
	if err != nil {
		return err
	}
	e := c.entry()
	call := e.call()
	if err = e.err(); err == nil {
		_, err = c.Billing.RemoveAddon(c.Context(), c.target, call, id)
	}
	return c.finish(err, "", c.T("done.addon_removed"))
}

func (c *card) setTaxStatus() error {
	e := c.entry()
	status, taxID := oneOf(e, "status", invoice.Standard, invoice.Exempt, invoice.ReverseCharge), e.line("tax_id", longestTaxID)
	err := e.err()
	if err == nil {
		_, err = c.Billing.Directory.EditDetails(c.Context(), c.target.Account, func(d *account.Details) {
			d.TaxStatus, d.TaxID = status, taxID
		})
	}
	return c.finish(relocated(err, among("tax_id")), "", c.T("done.tax"))
}
