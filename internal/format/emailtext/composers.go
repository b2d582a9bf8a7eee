package emailtext

import (
	"slices"

	"github.com/tollgate-billing/tollgate/internal/format/locale"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/notify"
)

// emailInput is how things stand, and the words of the account's language.
type emailInput struct {
	notify.EmailContext
	*locale.Localizer
}

// A composer words the email of an event, or reports that none is wanted or that it is no longer true.
type composer func(emailInput) (_ content, due bool)

var composers = map[subscription.EventType]composer{
	subscription.TrialEnding:      trialEnding,
	subscription.RenewalDue:       renewalDue,
	subscription.PaymentSucceeded: receipt,
	subscription.PaymentCredited:  credited,
	subscription.PaymentFailed:    paymentFailed,
	subscription.GraceEnding:      graceEnding,
	subscription.AccessEnded:      accessEnded,
	subscription.PlanChanged:      planChanged,
	subscription.ThresholdReached: thresholdReached,
}

// newContent words the subject and the first paragraph of an email, which share their arguments.
func (w emailInput) newContent(id, action string, args ...any) content {
	return content{Subject: w.T(id+".subject", args...), Paragraphs: []string{w.T(id+".body", args...)}, Action: w.T("action." + action)}
}

func (w emailInput) plan(code catalog.PlanCode) catalog.Text {
	if plan, ok := w.State.Catalog().Plan(code); ok {
		return plan.Name
	}
	return catalog.Plain(string(code))
}

func (w emailInput) addon(code catalog.AddonCode) catalog.Text {
	if addon, ok := w.State.Catalog().Addon(code); ok {
		return addon.Name
	}
	return catalog.Plain(string(code))
}

func (w emailInput) heldAddon(id ident.AddonID) (subscription.Addon, bool) {
	if i := slices.IndexFunc(w.State.Addons, func(a subscription.Addon) bool { return a.ID == id }); i >= 0 {
		return w.State.Addons[i], true
	}
	return subscription.Addon{}, false
}

// nextPayment is the row of what the next period would cost today, with tax, coupon and credit; none if it has no price.
func (w emailInput) nextPayment() []row {
	quote, err := w.State.NextPayment(w.Details.TaxStatus)
	if err != nil {
		return nil
	}
	return []row{{w.T("row.due", "Plan", w.plan(quote.Choice.Plan)), w.Isolate(w.Money(quote.Amount))}}
}

// due is the row of a reminder, for an add-on or with nil for the plan.
func (w emailInput) due(name catalog.Text, addon *subscription.Addon) []row {
	quote, err := w.State.PaymentByLink(addon, w.Details.TaxStatus)
	if err != nil {
		return nil
	}
	return []row{{w.T("row.due", "Plan", name), w.Isolate(w.Money(quote.Amount))}}
}

// afterTermEnds says what the end of the term leaves the account with.
func (w emailInput) afterTermEnds() string {
	if fallback := w.State.Term.Fallback; fallback != "" {
		return w.T("afterwards.fallback", "Plan", w.plan(fallback))
	}
	return w.T("afterwards.nothing")
}

func trialEnding(w emailInput) (content, bool) {
	now := w.State
	if now.Status != subscription.Trialing || now.Term.Unpaid || !now.Term.End.Equal(w.Event.DueAt) {
		return content{}, false
	}
	c := w.newContent("trial_ending", "manage", "Plan", w.plan(now.Term.Plan), "Date", now.Term.End)
	switch change, waits := now.ScheduledChange(); {
	case now.AutoRenews() && !now.HasCard():
		c.Rows = w.nextPayment()
	case now.AutoRenews():
		c.add(w.T("trial_ending.card", "Last4", now.Wallet.Last4))
		c.Rows = w.nextPayment()
	case waits && change.Price.Amount.IsZero():
		c.add(w.T("trial_ending.free", "Plan", w.plan(change.Plan)))
	default:
		c.add(w.T("trial_ending.choose"), w.afterTermEnds())
		c.Action = w.T("action.choose")
	}
	return c, true
}

func renewalDue(w emailInput) (content, bool) {
	now, e := w.State, w.Event
	if !now.MustPay(e.Addon) || !e.DueAt.After(now.Now()) {
		return content{}, false
	}
	if e.Addon != nil {
		addon, _ := w.heldAddon(e.Addon.ID)
		c := w.newContent("addon_due", "pay", "Name", w.addon(addon.Code), "Date", e.DueAt)
		c.Rows = w.due(w.addon(addon.Code), e.Addon)
		return c, now.EndOf(addon).Equal(e.DueAt)
	}
	c := w.newContent("renewal_due", "pay", "Plan", w.plan(now.NextPlan()), "Held", w.plan(now.Term.Plan), "Date", e.DueAt)
	c.Rows = w.due(w.plan(now.NextPlan()), nil)
	return c, now.Status == subscription.Active && now.RenewsAt().Equal(e.DueAt)
}

// receipt is for money that moved: a purchase that a coupon or credit paid in full has only its invoice.
func receipt(w emailInput) (content, bool) {
	d := w.Invoice
	c := w.newContent("receipt", "invoice", "Amount", w.Event.Amount, "Date", w.Event.At, "Number", d.Number)
	for _, line := range d.Lines {
		label := w.Line(line)
		if line.Quantity > 1 {
			label = w.T("row.quantity", "Name", label, "Quantity", line.Quantity)
		}
		if !line.Period.End.IsZero() {
			label = w.T("row.period", "Name", label, "Period", line.Period)
		}
		c.Rows = append(c.Rows, row{label, w.Isolate(w.Money(line.Amount))})
	}
	if d.CreditApplied.IsPositive() {
		c.Rows = append(c.Rows, row{w.Line(invoice.Line{Kind: invoice.LineCredit}), w.Isolate(w.Money(d.CreditApplied.Neg()))})
	}
	c.Rows = append(c.Rows, row{w.T("row.paid"), w.Isolate(w.Money(w.Event.Amount))})
	return c, w.Event.Amount.IsPositive()
}

func credited(w emailInput) (content, bool) {
	unspent := slices.ContainsFunc(w.State.Credit, func(lot subscription.CreditLot) bool { return lot.Payment == w.Event.Payment })
	return w.newContent("credited", "manage", "Amount", w.Event.Amount), unspent
}

// paymentFailed is for a renewal that is still owed. Whoever fails on a payment page, or while
// changing plan, has just been told so.
func paymentFailed(w emailInput) (content, bool) {
	now, r := w.State, w.Request
	if !r.Automatic || r.Applied() {
		return content{}, false
	}
	name, owed, inGrace := w.plan(r.Quote.Choice.Plan), now.Renewal.Dunning, now.Status == subscription.Grace
	stillOwed := !owed.Since.IsZero() && !owed.Since.After(r.CreatedAt)
	if r.Quote.Kind == subscription.KindAddon {
		var addon subscription.Addon
		addon, inGrace = w.heldAddon(r.Quote.Addon.Renews)
		name, owed = w.addon(r.Quote.Addon.Code), addon.Renewal.Dunning
		stillOwed = !inGrace || addon.Owes() // without grace it has ended, which the store is told too
	}
	id := "payment_failed"
	if r.FailureReason == "authentication_required" {
		id = "payment_unconfirmed"
	}
	c := w.newContent(id, "pay", "Name", name, "Amount", w.Event.Amount)
	if inGrace {
		if r.Quote.Kind != subscription.KindAddon {
			name = w.plan(now.Term.Plan) // grace can be on a lower plan than was charged for
		}
		c.add(w.T("payment_failed.grace", "Name", name, "Date", owed.GraceEndsAt))
	} else {
		c.add(w.T("payment_failed.ended", "Name", name))
	}
	if !owed.ChargeAt.IsZero() {
		c.add(w.T("payment_failed.retry", "Date", owed.ChargeAt))
	}
	return c, stillOwed
}

func graceEnding(w emailInput) (content, bool) {
	now := w.State
	if now.Status != subscription.Grace || !now.Term.End.Equal(w.Event.DueAt) {
		return content{}, false
	}
	c := w.newContent("grace_ending", "pay", "Plan", w.plan(now.Term.Plan), "Date", now.Term.End)
	c.add(w.afterTermEnds())
	c.Rows = w.nextPayment()
	return c, true
}

func accessEnded(w emailInput) (content, bool) {
	now, id := w.State, "access_ended"
	if now.Ended.Source == subscription.FromTrial {
		id = "trial_ended"
	}
	c := w.newContent(id, "choose", "Plan", w.plan(w.Event.Before.Plan), "Date", w.Event.At)
	if now.HasAccess() {
		c.add(w.T("access_ended.fallback", "Plan", w.plan(now.Term.Plan)))
	} else {
		c.add(w.T("access_ended.nothing"))
	}
	return c, !now.HasOwnPlan() && now.Ended.End.Equal(w.Event.At)
}

// planChanged leaves out a change of price alone, and one that a later change has overtaken.
func planChanged(w emailInput) (content, bool) {
	from, to := w.Event.Before.Plan, w.Event.After.Plan
	return w.newContent("plan_changed", "manage", "From", w.plan(from), "Plan", w.plan(to), "Date", w.Event.At),
		from != to && w.State.HasOwnPlan() && w.State.Term.Plan == to
}

func thresholdReached(w emailInput) (content, bool) {
	t, gate := w.Event.Limit, w.State.Gate
	feature, known := w.State.Catalog().Feature(t.Feature)
	meter := gate.Meters[t.Feature]
	if !known || !gate.Access.Allowed || gate.Window(feature).Serial != t.Window || !meter.Reached(t.Percent) {
		return content{}, false
	}
	id := "limit_reached"
	if t.Percent < 100 {
		if id = "limit_near"; meter.Reached(100) {
			return content{}, false // the email for 100% is on its way
		}
	}
	c := w.newContent(id, "upgrade", "Feature", feature.Name, "Used", meter.Used, "Limit", meter.Limit, "Plan", w.plan(gate.Plan))
	if resets := gate.ResetsAt(feature); !resets.IsZero() && (!resets.Equal(gate.Access.Until) || w.State.AutoRenews()) {
		c.add(w.T("limit.resets", "Date", resets))
	}
	return c, true
}
