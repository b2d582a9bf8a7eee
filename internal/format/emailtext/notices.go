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

// situation is how things stand, and the words of the account's language.
type situation struct {
	notify.EmailContext
	*locale.Localizer
}

// A notice words the email of an event, or reports that none is wanted or that it is no longer true.
type notice func(situation) (_ letter, due bool)

var notices = map[subscription.EventType]notice{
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

// say words the subject and the first paragraph of a notice, which share their arguments.
func (s situation) say(id, action string, args ...any) letter {
	return letter{Subject: s.T(id+".subject", args...), Paragraphs: []string{s.T(id+".body", args...)}, Action: s.T("action." + action)}
}

func (s situation) plan(code catalog.PlanCode) catalog.Text {
	if plan, ok := s.State.Catalog().Plan(code); ok {
		return plan.Name
	}
	return catalog.Plain(string(code))
}

func (s situation) addon(code catalog.AddonCode) catalog.Text {
	if addon, ok := s.State.Catalog().Addon(code); ok {
		return addon.Name
	}
	return catalog.Plain(string(code))
}

func (s situation) held(id ident.AddonID) (subscription.Addon, bool) {
	if i := slices.IndexFunc(s.State.Addons, func(a subscription.Addon) bool { return a.ID == id }); i >= 0 {
		return s.State.Addons[i], true
	}
	return subscription.Addon{}, false
}

// nextPayment is the row of what the next period would cost today, with tax, coupon and credit; none if it has no price.
func (s situation) nextPayment() []row {
	next := s.State.Term.Choice
	if waiting, ok := s.State.ScheduledChange(); ok {
		next = waiting.Choice
	}
	quote, err := s.State.QuotePlan(subscription.Order{Plan: next.Plan, Price: next.Price.Code}, subscription.PricingContext{TaxStatus: s.Details.TaxStatus})
	if err != nil {
		return nil
	}
	return []row{{s.T("row.due", "Plan", s.plan(next.Plan)), s.Isolate(s.Money(quote.Amount))}}
}

// afterwards says what the end of the term leaves the account with.
func (s situation) afterwards() string {
	if fallback := s.State.Term.Fallback; fallback != "" {
		return s.T("afterwards.fallback", "Plan", s.plan(fallback))
	}
	return s.T("afterwards.nothing")
}

func trialEnding(s situation) (letter, bool) {
	now := s.State
	if now.Status != subscription.Trialing || now.Term.Unpaid || !now.Term.End.Equal(s.Event.DueAt) {
		return letter{}, false
	}
	l := s.say("trial_ending", "manage", "Plan", s.plan(now.Term.Plan), "Date", now.Term.End)
	switch waiting, waits := now.ScheduledChange(); {
	case now.AutoRenews():
		l.add(s.T("trial_ending.card", "Last4", now.Wallet.Last4))
		l.Rows = s.nextPayment()
	case waits && waiting.Price.Amount.IsZero():
		l.add(s.T("trial_ending.free", "Plan", s.plan(waiting.Plan)))
	default:
		l.add(s.T("trial_ending.choose"), s.afterwards())
		l.Action = s.T("action.choose")
	}
	return l, true
}

func renewalDue(s situation) (letter, bool) {
	now, e := s.State, s.Event
	if now.HasCard() || !e.DueAt.After(now.Now()) {
		return letter{}, false
	}
	if e.Addon != nil {
		addon, held := s.held(e.Addon.ID)
		return s.say("addon_due", "pay", "Name", s.addon(e.Addon.Code), "Date", e.DueAt), held && addon.Renews() && now.EndOf(addon).Equal(e.DueAt)
	}
	waiting, waits := now.ScheduledChange()
	if now.Status != subscription.Active || !now.PaidThrough().Equal(e.DueAt) || waits && waiting.Price.Amount.IsZero() {
		return letter{}, false
	}
	plan := now.Term.Plan
	if waits {
		plan = waiting.Plan
	}
	l := s.say("renewal_due", "pay", "Plan", s.plan(plan), "Date", e.DueAt)
	l.Rows = s.nextPayment()
	return l, true
}

// receipt is for money that moved: a purchase that a coupon or credit paid in full has only its invoice.
func receipt(s situation) (letter, bool) {
	d := s.Invoice
	l := s.say("receipt", "invoice", "Amount", s.Event.Amount, "Date", s.Event.At, "Number", d.Number)
	for _, line := range d.Lines {
		label := s.Line(line)
		if line.Quantity > 1 {
			label = s.T("row.quantity", "Name", label, "Quantity", line.Quantity)
		}
		if !line.Period.End.IsZero() {
			label = s.T("row.period", "Name", label, "Period", line.Period)
		}
		l.Rows = append(l.Rows, row{label, s.Isolate(s.Money(line.Amount))})
	}
	if d.CreditApplied.IsPositive() {
		l.Rows = append(l.Rows, row{s.Line(invoice.Line{Kind: invoice.LineCredit}), s.Isolate(s.Money(d.CreditApplied.Neg()))})
	}
	l.Rows = append(l.Rows, row{s.T("row.paid"), s.Isolate(s.Money(s.Event.Amount))})
	return l, s.Event.Amount.IsPositive()
}

func credited(s situation) (letter, bool) {
	unspent := slices.ContainsFunc(s.State.Credit, func(lot subscription.CreditLot) bool { return lot.Payment == s.Event.Payment })
	return s.say("credited", "manage", "Amount", s.Event.Amount), unspent
}

// paymentFailed is for a renewal that is still owed. Whoever fails on a payment page, or while
// changing plan, has just been told so.
func paymentFailed(s situation) (letter, bool) {
	now, r := s.State, s.Request
	if !r.Automatic || r.Settled() {
		return letter{}, false
	}
	name, owed, lent := s.plan(r.Quote.Choice.Plan), now.Renewal.Dunning, now.Status == subscription.Grace
	stillOwed := !owed.Since.IsZero() && !owed.Since.After(r.CreatedAt)
	if r.Quote.Kind == subscription.KindAddon {
		var addon subscription.Addon
		addon, lent = s.held(r.Quote.Addon.Renews)
		name, owed = s.addon(r.Quote.Addon.Code), addon.Unpaid
		stillOwed = !lent || addon.Renews() && !owed.Since.IsZero() // without grace it has ended, which is news too
	}
	id := "payment_failed"
	if r.FailureReason == "authentication_required" {
		id = "payment_unconfirmed"
	}
	l := s.say(id, "pay", "Name", name, "Amount", s.Event.Amount)
	if lent {
		l.add(s.T("payment_failed.grace", "Name", name, "Date", owed.GraceEndsAt))
	} else {
		l.add(s.T("payment_failed.ended", "Name", name))
	}
	if !owed.ChargeAt.IsZero() {
		l.add(s.T("payment_failed.retry", "Date", owed.ChargeAt))
	}
	return l, stillOwed
}

func graceEnding(s situation) (letter, bool) {
	now := s.State
	if now.Status != subscription.Grace || !now.Term.End.Equal(s.Event.DueAt) {
		return letter{}, false
	}
	l := s.say("grace_ending", "pay", "Plan", s.plan(now.Term.Plan), "Date", now.Term.End)
	l.add(s.afterwards())
	l.Rows = s.nextPayment()
	return l, true
}

func accessEnded(s situation) (letter, bool) {
	now, id := s.State, "access_ended"
	if now.Ended.Source == subscription.FromTrial {
		id = "trial_ended"
	}
	l := s.say(id, "choose", "Plan", s.plan(s.Event.Before.Plan), "Date", s.Event.At)
	if now.HasAccess() {
		l.add(s.T("access_ended.fallback", "Plan", s.plan(now.Term.Plan)))
	} else {
		l.add(s.T("access_ended.nothing"))
	}
	return l, !now.HasOwnPlan() && now.Ended.End.Equal(s.Event.At)
}

// planChanged leaves out a change of price alone, and one that a later change has overtaken.
func planChanged(s situation) (letter, bool) {
	from, to := s.Event.Before.Plan, s.Event.After.Plan
	return s.say("plan_changed", "manage", "From", s.plan(from), "Plan", s.plan(to), "Date", s.Event.At),
		from != to && s.State.HasOwnPlan() && s.State.Term.Plan == to
}

func thresholdReached(s situation) (letter, bool) {
	t, gate := s.Event.Limit, s.State.Gate
	feature, known := s.State.Catalog().Feature(t.Feature)
	meter := gate.Meters[t.Feature]
	if !known || !gate.Access.Allowed || gate.Window(feature).Serial != t.Window || !meter.Reached(t.Percent) {
		return letter{}, false
	}
	id := "limit_reached"
	if t.Percent < 100 {
		if id = "limit_near"; meter.Reached(100) {
			return letter{}, false // the email for 100% is on its way
		}
	}
	l := s.say(id, "upgrade", "Feature", feature.Name, "Used", meter.Used, "Limit", meter.Limit, "Plan", s.plan(gate.Plan))
	if resets := gate.ResetsAt(feature); !resets.IsZero() && (!resets.Equal(gate.Access.Until) || s.State.AutoRenews()) {
		l.add(s.T("limit.resets", "Date", resets))
	}
	return l, true
}
