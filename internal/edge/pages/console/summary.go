package console

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// summaryPage is the first page of a card, with the dialogs that change its subscription.
type summaryPage struct {
	*accountCard
	Addons []subscription.Addon
	// Members are the first of a merchant's stores.
	Members paging.Page[ident.StoreID]
	Recent  []historyRow
	// Review is set when the dialog that changes plan is at its second step.
	Review *review
}

func (c *accountCard) summary() error { return c.summaryWith(nil) }

func (c *accountCard) summaryWith(r *review) error {
	const recentEvents, endedAddons = 4, 5
	ctx, records := c.Context(), c.Billing.Records
	p := summaryPage{accountCard: c, Review: r, Addons: slices.Clone(c.State.Addons)}
	slices.Reverse(p.Addons)
	addons, err := records.Addons(ctx, c.State.Subscription, paging.Request{Limit: len(p.Addons) + endedAddons})
	if err != nil {
		return err
	}
	p.Addons = append(p.Addons, slices.DeleteFunc(addons.Items, func(a subscription.Addon) bool { return a.Final == "" })...)
	events, err := records.History(ctx, c.target.Account, c.State.Module, paging.Request{Limit: recentEvents})
	if err != nil {
		return err
	}
	p.Recent = c.historyRows(events.Items)
	if merchant := c.target.Account.Merchant; merchant != "" {
		if p.Members, err = c.Billing.Directory.Table.StoresOf(ctx, merchant, paging.Request{Limit: paging.MaxLimit}); err != nil {
			return err
		}
	}
	return c.Render("summary", c.L.Isolate(c.Owner.Label()), p)
}

// Price is empty where nothing is or was paid.
func (p summaryPage) Price() string {
	price := p.State.Choice().Price
	if !price.Amount.IsPositive() {
		return ""
	}
	rate := p.L.Rate(price.Amount, price.Every)
	if price.Custom {
		rate += " · " + p.T("price.agreed")
	}
	return rate
}

// SubscriptionFacts are the dates and the money of the subscription.
func (p summaryPage) SubscriptionFacts() (all facts) {
	s := p.State
	access := fact{Label: p.T("fact.access"), Value: p.AccessOf(s)}
	switch {
	case s.Term.Unpaid:
		access.Note = p.T("source.unpaid")
	case s.HasAccess():
		access.Note = p.T("source."+string(s.Term.Source), "Plan", p.PlanName(s.Ended.Plan))
	case s.Revoked:
		access.Note = p.T("access.revoked")
	}
	all.add(access)
	if s.HasAccess() {
		all.add(fact{Label: p.T("fact.period"), Value: p.L.Span(s.Period.Span)})
	}
	if through := s.PaidThrough(); !through.Equal(s.Standing().Access.Until) {
		all.add(fact{Label: p.T("fact.paid_through"), Value: p.L.Date(through)})
	}
	switch {
	case s.AutoRenews():
		all.add(fact{Label: p.T("fact.renewal"), Value: p.T("renewal.card"), Note: p.Card()})
	case s.Term.Source == subscription.FromPayment && s.Status != subscription.Canceled:
		all.add(fact{Label: p.T("fact.renewal"), Value: p.T("renewal.link")})
	}
	all.add(fact{Label: p.T("fact.canceled"), Value: p.L.Date(s.CanceledAt)})
	if credit := s.CreditHeld(); credit.IsPositive() {
		all.add(fact{Label: p.T("fact.credit"), Value: p.L.Money(credit)})
	}
	if s.Discount.Left > 0 {
		all.add(fact{Label: p.T("fact.coupon"), Value: string(s.Discount.Code), Note: p.T("fact.coupon_left", "Left", s.Discount.Left)})
	}
	return all
}

// Card names the saved card; it is empty if there is none.
func (p summaryPage) Card() string {
	if !p.State.HasCard() {
		return ""
	}
	return p.CardName(p.State.Wallet)
}

// TaxStatus has the default spelled out.
func (p summaryPage) TaxStatus() invoice.TaxStatus {
	return cmp.Or(p.Details.TaxStatus, invoice.Standard)
}

// AccountFacts are who the account is.
func (p summaryPage) AccountFacts() (all facts) {
	d := p.Details
	all.add(fact{Label: p.T("fact.billed_to"), Value: p.L.Isolate(d.Name), Note: p.L.Isolate(strings.ReplaceAll(d.Address, "\n", ", "))})
	all.add(fact{Label: p.T("fact.email"), Value: p.L.Isolate(d.Email)})
	all.add(fact{Label: p.T("fact.language"), Value: cmp.Or(map[catalog.Language]string{"en": "English", "ar": "العربية"}[d.Language], string(d.Language))})
	all.add(fact{Label: p.T("tax.status"), Value: p.T("tax." + string(p.TaxStatus())), Note: p.L.Isolate(d.TaxID)})
	all.add(fact{Label: p.T("fact.card"), Value: p.Card()})
	all.add(fact{Label: p.T("fact.registered"), Value: p.L.Date(p.Owner.CreatedAt)})
	if p.State.Exists() {
		subscribed := fact{Label: p.T("fact.subscription"), Value: string(p.State.ID), Code: true}
		if !p.State.StartedAt.IsZero() {
			subscribed.Note = p.T("fact.started", "Date", p.State.StartedAt)
		}
		all.add(subscribed)
	}
	return all
}

// ScheduledBanner announces the scheduled change; it is nil if there is none.
func (p summaryPage) ScheduledBanner(withdrawal *kit.Form) *kit.Banner {
	change, ok := p.State.ScheduledChange()
	if !ok {
		return nil
	}
	banner := &kit.Banner{Tone: kit.Info, Title: p.T("waiting.title", "Plan", p.PlanName(change.Plan), "Date", change.At)}
	if change.Price.Amount.IsPositive() {
		banner.Text = p.L.Rate(change.Price.Amount, change.Price.Every)
	}
	if change.Paid {
		banner.Text = p.T("waiting.paid")
	} else if p.Manages() {
		banner.Action, banner.Post = kit.Link{Label: p.T("waiting.withdraw"), URL: p.To("withdraw")}, withdrawal
	}
	return banner
}

// Extendable reports whether there is time to add to. The rules decide; this only hides a button.
func (p summaryPage) Extendable() bool {
	s := p.State
	return s.Term.Source != subscription.FromFreePlan && (s.HasOwnPlan() || s.Ended.Source != "" && s.Status != subscription.Canceled)
}

// Cancelable reports whether there is access or a charge to stop.
func (p summaryPage) Cancelable() bool {
	s := p.State
	return s.HasOwnPlan() && s.Term.Source != subscription.FromFreePlan || s.Renewal.Plan != "" && !s.Renewal.ChargeAt.IsZero()
}

// CancelOptions are the ways to cancel that differ here, the gentler first.
func (p summaryPage) CancelOptions() []kit.Option {
	now := kit.Option{Value: string(subscription.Now), Label: p.T("cancel.now"), Hint: p.T("cancel.now.hint")}
	if s := p.State; !s.HasOwnPlan() || s.Term.Unpaid || s.Status == subscription.Canceled {
		return []kit.Option{now}
	}
	return []kit.Option{{Value: string(periodEnd), Label: p.T("cancel.later"), Hint: p.T("cancel.later.hint", "Date", p.State.Standing().Access.Until)}, now}
}

// Meters are the counts and quotas that are allowed or in use.
func (p summaryPage) Meters() (meters []kit.Meter) {
	for _, f := range p.Catalog.FeaturesOf(p.State.Module) {
		switch m := p.State.Gate.Meters[f.Code]; {
		case !f.Type.Metered() || m.Limit == 0 && m.Used == 0:
		case !p.State.HasAccess():
			meters = append(meters, kit.Meter{Label: p.L.Name(f.Name), Figure: p.T("web.meter.used", "Used", m.Used), Note: p.T("access.none")})
		default:
			meters = append(meters, p.Meter(p.State.Gate, f))
		}
	}
	return meters
}

// allowance is a feature as the account has it.
type allowance struct {
	catalog.Feature
	// Has is the effective value, and OfPlan the plan's own.
	Has, OfPlan string
	On          bool
	// From lists what makes the value other than the plan's.
	From string
	// Text is the override, or else the plan's value, as its field holds it.
	Text       string
	Overridden bool
	EndsAt     time.Time
	Override   string
}

// Allowances are all the features of the module.
func (p summaryPage) Allowances() (all []allowance) {
	for _, f := range p.Catalog.FeaturesOf(p.State.Module) {
		has, sources := p.State.Effective(p.Catalog, f)
		ofPlan := p.Catalog.PlanValue(p.State.Choice().Plan, f)
		a := allowance{Feature: f, Has: p.Allowance(f, has), On: has.Enabled(), OfPlan: p.Allowance(f, ofPlan), Text: p.textOf(f, ofPlan)}
		if o, ok := p.State.Overrides[f.Code]; ok {
			a.Overridden, a.EndsAt, a.Override, a.Text = true, o.EndsAt, p.Allowance(f, o.Value), p.textOf(f, o.Value)
		}
		var from []string
		for _, source := range sources {
			switch source.From {
			case subscription.FromOverride:
				from = append(from, p.T("override.one"))
			case subscription.FromAddon, subscription.FromIncluded:
				from = append(from, p.AddonName(catalog.AddonCode(source.Code), 1))
			case subscription.FromPlan:
			}
		}
		a.From = strings.Join(slices.Compact(from), " + ")
		all = append(all, a)
	}
	return all
}

// FeatureOptions are the features that can be overridden.
func (p summaryPage) FeatureOptions() (options []kit.Option) {
	for _, f := range p.Catalog.FeaturesOf(p.State.Module) {
		if f.IsActive() {
			options = append(options, kit.Option{Value: string(f.Code), Label: p.L.Name(f.Name)})
		}
	}
	return options
}

// AddonOptions are the add-ons that can be given.
func (p summaryPage) AddonOptions() (options []kit.Option) {
	for _, a := range p.Catalog.AddonsOf(p.State.Module) {
		if a.IsActive() {
			options = append(options, kit.Option{Value: string(a.Code), Label: p.L.Name(a.Name)})
		}
	}
	return options
}

// ConfigLabel names a field of an add-on's config.
func (p summaryPage) ConfigLabel(f catalog.ConfigField) string {
	return cmp.Or(p.L.Name(f.Name), kit.Heading(f.Code))
}

// AddonNote says how an add-on came, how long it lasts and how it is set up.
func (p summaryPage) AddonNote(a subscription.Addon) string {
	notes := []string{p.T("origin." + string(a.Origin))}
	switch end := p.State.EndOf(a); {
	case end.IsZero():
	case a.Lapsed():
		notes = append(notes, p.T("addon.ended", "Date", end))
	case p.State.Renews(p.Catalog, a):
		notes = append(notes, p.T("addon.renews", "Date", end))
	default:
		notes = append(notes, p.T("access.until", "Date", end))
	}
	for _, code := range slices.Sorted(maps.Keys(a.Config)) {
		notes = append(notes, p.L.Isolate(a.Config[code]))
	}
	return strings.Join(notes, " · ")
}
