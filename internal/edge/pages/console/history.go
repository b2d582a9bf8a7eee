package console

import (
	"strings"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// historyRow is an event in words. From and To are set where the plan or the status changed.
type historyRow struct {
	Title, Detail, From, To, Reason, By, At string
	Tone                                    kit.Tone
}

var eventTones = map[subscription.EventType]kit.Tone{
	subscription.Activated: kit.Good, subscription.Renewed: kit.Good, subscription.PaymentSucceeded: kit.Good,
	subscription.GraceStarted: kit.Warning, subscription.WasCanceled: kit.Warning, subscription.PaymentCredited: kit.Warning,
	subscription.AccessEnded: kit.Bad, subscription.PaymentFailed: kit.Bad, subscription.PaymentMismatched: kit.Bad,
	subscription.ChargedBack: kit.Bad, subscription.RefundFailed: kit.Bad,
}

func (c *accountCard) history() error {
	c.Tab = "history"
	events, err := c.Billing.Records.History(c.Context(), c.target.Account, c.State.Module, c.page())
	if err != nil {
		return err
	}
	return showList(c, "history", c.historyRows(events.Items), events.Next)
}

func (r *adminRequest) historyRows(events []subscription.Event) []historyRow {
	all := make([]historyRow, len(events))
	for i, e := range events {
		h := historyRow{Title: r.T("event." + string(e.Type)), Detail: r.detailOf(e), Reason: e.Reason, By: r.Actor(e.Actor), At: r.DateTime(e.At), Tone: eventTones[e.Type]}
		if from, to := r.standing(e.Before), r.standing(e.After); from != to {
			h.From, h.To = from, to
		}
		if e.Quiet {
			h.By += " · " + r.T("history.quiet")
		}
		all[i] = h
	}
	return all
}

func (r *adminRequest) standing(s subscription.Standing) string {
	if s.Plan == "" {
		return r.StatusBadge(s.Status).Label
	}
	return r.PlanName(s.Plan) + " (" + r.StatusBadge(s.Status).Label + ")"
}

func (r *adminRequest) detailOf(e subscription.Event) string {
	var details []string
	if e.Amount.Currency() != "" {
		details = append(details, r.L.Isolate(r.L.Money(e.Amount)))
	}
	if e.Addon != nil {
		details = append(details, r.AddonName(e.Addon.Code, e.Addon.Quantity))
	}
	if e.Plan != "" {
		details = append(details, r.PlanName(e.Plan))
	}
	if !e.DueAt.IsZero() {
		details = append(details, r.L.Date(e.DueAt))
	}
	if e.Periods > 1 {
		details = append(details, r.T("history.periods", "Periods", e.Periods))
	}
	if until := e.After.Access.Until; !until.IsZero() && !until.Equal(e.Before.Access.Until) {
		details = append(details, r.T("access.until", "Date", until))
	}
	return strings.Join(details, " · ")
}
