package console

import (
	"strings"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// happening is an event in words. From and To are set where the plan or the status changed.
type happening struct {
	Title, Detail, From, To, Reason, By, At string
	Tone                                    kit.Tone
}

var eventTones = map[subscription.EventType]kit.Tone{
	subscription.Activated: kit.Good, subscription.Renewed: kit.Good, subscription.PaymentSucceeded: kit.Good,
	subscription.GraceStarted: kit.Warning, subscription.WasCanceled: kit.Warning, subscription.PaymentCredited: kit.Warning,
	subscription.AccessEnded: kit.Bad, subscription.PaymentFailed: kit.Bad, subscription.PaymentMismatched: kit.Bad,
	subscription.ChargedBack: kit.Bad, subscription.RefundFailed: kit.Bad,
}

func (c *card) history() error {
	c.Tab = "history"
	events, err := c.Billing.Records.History(c.Context(), c.target.Account, c.State.Module, c.page())
	if err != nil {
		return err
	}
	return showList(c, "history", c.happenings(events.Items), events.Next)
}

func (v *visit) happenings(events []subscription.Event) []happening {
	all := make([]happening, len(events))
	for i, e := range events {
		h := happening{Title: v.T("event." + string(e.Type)), Detail: v.detailOf(e), Reason: e.Reason, By: v.Actor(e.Actor), At: v.Moment(e.At), Tone: eventTones[e.Type]}
		if from, to := v.standing(e.Before), v.standing(e.After); from != to {
			h.From, h.To = from, to
		}
		if e.Quiet {
			h.By += " · " + v.T("history.quiet")
		}
		all[i] = h
	}
	return all
}

func (v *visit) standing(s subscription.Standing) string {
	if s.Plan == "" {
		return v.StatusBadge(s.Status).Label
	}
	return v.PlanName(s.Plan) + " (" + v.StatusBadge(s.Status).Label + ")"
}

func (v *visit) detailOf(e subscription.Event) string {
	var details []string
	if e.Amount.Currency() != "" {
		details = append(details, v.L.Isolate(v.L.Money(e.Amount)))
	}
	if e.Addon != nil {
		details = append(details, v.AddonName(e.Addon.Code, e.Addon.Quantity))
	}
	if e.Plan != "" {
		details = append(details, v.PlanName(e.Plan))
	}
	if !e.DueAt.IsZero() {
		details = append(details, v.L.Date(e.DueAt))
	}
	if e.Periods > 1 {
		details = append(details, v.T("history.periods", "Periods", e.Periods))
	}
	if until := e.After.Access.Until; !until.IsZero() && !until.Equal(e.Before.Access.Until) {
		details = append(details, v.T("access.until", "Date", until))
	}
	return strings.Join(details, " · ")
}
