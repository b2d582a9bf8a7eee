package webhook

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// EventTypes are all that an endpoint can be sent.
var EventTypes = []subscription.EventType{
	subscription.TrialStarted, subscription.Activated, subscription.Assigned, subscription.Renewed, subscription.PeriodStarted,
	subscription.PlanChanged, subscription.ChangeScheduled, subscription.ChangeWithdrawn, subscription.GraceStarted,
	subscription.AccessEnded, subscription.StatusChanged, subscription.WasCanceled, subscription.Reactivated, subscription.Extended,
	subscription.OverridesChanged, subscription.CardChanged, subscription.TrialEnding, subscription.RenewalDue, subscription.GraceEnding,
	subscription.PaymentSucceeded, subscription.PaymentFailed, subscription.PaymentCredited, subscription.PaymentMismatched, subscription.PaymentUnresolved,
	subscription.PaymentRefunded, subscription.ChargedBack, subscription.RefundFailed, subscription.CreditGranted,
	subscription.AddonStarted, subscription.AddonNeedsSetup, subscription.AddonProvisioned, subscription.AddonReconfigured,
	subscription.AddonRenewed, subscription.AddonCanceled, subscription.AddonMerged, subscription.AddonLapsed, subscription.AddonEnded,
	subscription.ThresholdReached,
}

// Pattern is an event type, a family of them such as "payment.*", or "*".
type Pattern string

func (p Pattern) matches(t subscription.EventType) bool {
	family, _, _ := strings.Cut(string(t), ".")
	return p == "*" || string(p) == string(t) || string(p) == family+".*"
}

// Filter says which events an endpoint wants. The empty filter wants all.
type Filter []Pattern

func (f Filter) wants(t subscription.EventType) bool {
	return len(f) == 0 || slices.ContainsFunc(f, func(p Pattern) bool { return p.matches(t) })
}

// faults refuses a pattern that nothing matches, since a misspelt one would lose events in silence.
func (f Filter) faults() []fault.Field {
	const most = 100
	if len(f) > most {
		return []fault.Field{{Location: "events", Message: fmt.Sprintf("must have at most %d entries", most)}}
	}
	var faults []fault.Field
	for i, p := range f {
		if !slices.ContainsFunc(EventTypes, p.matches) {
			faults = append(faults, fault.Field{
				Location: fmt.Sprintf("events[%d]", i),
				Message:  fmt.Sprintf("%.80q is no event type, nor a family such as payment.*.%s", p, catalog.Suggest(subscription.EventType(p), EventTypes)),
			})
		}
	}
	return faults
}
