package subscriberfile

import (
	"cmp"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/spelling"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

// The statuses that a file can have, and a subscription cannot.
const (
	// none is a store that has no subscription, and so no plan.
	none subscription.Status = "none"
	// neverBegan names a plan that was never paid for.
	neverBegan subscription.Status = "incomplete"
	// over is canceled with no access left, whatever the period says.
	over     subscription.Status = "ended"
	paused   subscription.Status = "paused"
	notBegun subscription.Status = "future"
)

var (
	statuses = []subscription.Status{
		subscription.Trialing, subscription.Active, subscription.Grace, subscription.PastDue, subscription.Canceled, subscription.Expired, none,
	}
	otherStatuses = map[string]subscription.Status{
		"trial": subscription.Trialing, "trialling": subscription.Trialing, "intrial": subscription.Trialing,
		"cancelled": subscription.Canceled, "nonrenewing": subscription.Canceled, "unpaid": subscription.PastDue,
		"incomplete": neverBegan, "incompleteexpired": neverBegan, "transferred": neverBegan, "paused": paused, "future": notBegun,
	}
)

func (r rowReader) status() subscription.Status {
	word := spelling.Squeeze(r.values[status])
	if meant := cmp.Or(r.vendor.statuses[word], otherStatuses[word]); meant != "" {
		return meant
	} else if word == "" && r.vendor.known() {
		r.refuse(status, "is required in an export from %s", r.vendor.name)
	}
	return oneOf(r, status, statuses)
}

// readEnd turns each way of saying that a subscription does not renew into the status canceled, and the end of its access.
func (r rowReader) readEnd(t *transfer.Terms) {
	said, asked := t.Status, r.date(canceledAt)
	end := period.Earliest(r.date(endedAt), r.date(cancelAt))
	atPeriodEnd, _ := r.flag(cancelAtPeriodEnd)
	renews, told := r.flag(autoRenew)
	stops := atPeriodEnd || told && !renews
	switch {
	case said == notBegun:
		r.refuse(status, "the subscription has not begun; take the row out, and import it when it has")
		return
	case said == subscription.PastDue || said == subscription.Expired:
		return
	case said == paused || said != over && !r.date(pauseAt).IsZero():
		r.warn(r.line, status, "a subscription cannot be paused here, so it comes in as canceled: it keeps the time that is paid, and does not renew")
	case said == over || said == subscription.Canceled || stops:
	case !end.IsZero() && end.Before(t.PeriodStart):
		r.refuse(status, "the subscription ended on %s, before its period began; give the status canceled, or empty that date", end.Format(time.DateOnly))
	case end.IsZero() && asked.IsZero():
		if next := r.date(nextBillingAt); said == subscription.Active && next.After(t.PeriodEnd.Add(period.Day)) {
			t.PaidThrough = next // it was invoiced ahead
		}
		return
	case end.After(period.Latest(t.PeriodEnd, t.PaidThrough)) && !t.PeriodEnd.IsZero():
		r.warn(r.line, status, "the subscription was to renew until %s, but comes in as canceled, with the time that is paid", end.Format(time.DateOnly))
	case end.IsZero():
		r.warn(r.line, status, "the subscription was canceled on %s, so it does not renew", asked.Format(time.DateOnly))
	}
	undated := cmp.Or(t.PeriodEnd, t.PaidThrough, end).IsZero() && r.values[periodEnd] == ""
	if undated && (said == subscription.None || said == subscription.Active || said == subscription.Trialing && t.TrialEndsAt.IsZero()) {
		r.refuse(periodEnd, "is required, as the subscription does not renew and its access must end some time")
	}
	t.Status = subscription.Canceled
	if said == subscription.Trialing {
		t.Source, t.PeriodEnd = subscription.FromTrial, cmp.Or(t.PeriodEnd, t.TrialEndsAt)
	}
	if said == over || said == subscription.Grace { // the period is not one that was paid for
		end, t.PeriodStart, t.PeriodEnd, t.PaidThrough = r.endOfAccess(said, end, asked, *t), time.Time{}, time.Time{}, time.Time{}
	}
	cutShort(t, end)
}

// endOfAccess is zero where nothing says when it was. The deployment then takes the time of the import.
func (r rowReader) endOfAccess(said subscription.Status, end, asked time.Time, t transfer.Terms) time.Time {
	switch {
	case said == subscription.Grace:
		return time.Time{}
	case alike(r.values[status], paused):
		return period.Earliest(t.TrialEndsAt, t.PeriodStart)
	}
	return cmp.Or(end, asked)
}

// cutShort ends the terms no later than end, if that is set.
func cutShort(t *transfer.Terms, end time.Time) {
	if end.IsZero() || !t.PeriodEnd.IsZero() && !end.Before(period.Latest(t.PeriodEnd, t.PaidThrough)) {
		return
	}
	if t.Source == "" && !t.TrialEndsAt.Before(end) {
		t.Source = subscription.FromTrial
	}
	// With no start, the end is taken exactly.
	t.PeriodStart, t.PeriodEnd, t.PaidThrough, t.Anchor = time.Time{}, period.Earliest(end, t.PaidThrough), time.Time{}, time.Time{}
}

var flags = map[string]bool{"true": true, "yes": true, "y": true, "t": true, "on": true, "1": true, "false": false, "no": false, "n": false, "f": false, "off": false, "0": false}

func (r rowReader) flag(c column) (on, given bool) {
	on, given = flags[strings.ToLower(r.values[c])]
	if !given && r.values[c] != "" {
		r.refuse(c, "%.70q is neither true nor false", r.values[c])
	}
	return on, given
}
