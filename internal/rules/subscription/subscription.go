// Package subscription holds the rules of one account's subscription to one module. Nothing here
// does I/O or reads a clock: Begin takes state and time, a decision is made on the Change, and the
// caller stores what comes out. The JSON form of these types is the stored format.
package subscription

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// Status tells the commercial story. Access is separate, and is what the guard reads.
type Status string

// The statuses. An account that has never subscribed is None: it may still have counts and a card.
const (
	None           Status = ""
	PendingPayment Status = "pending_payment"
	Trialing       Status = "trialing"
	Active         Status = "active"
	Grace          Status = "grace"
	PastDue        Status = "past_due"
	Canceled       Status = "canceled"
	Expired        Status = "expired"
)

// Subscription is the whole state. Its version also guards the account's upgrade requests,
// payments and invoices in this module, since they change only together with it.
type Subscription struct {
	ID       ident.SubscriptionID `json:"id"`
	Account  ident.Account        `json:"account"`
	Module   catalog.ModuleCode   `json:"module"`
	Currency money.Currency       `json:"currency"`
	Version  int64                `json:"version"`
	// Format is 0 for a subscription that was last stored in the first format.
	Format int `json:"format,omitempty"`
	// Sequence numbers the latest event.
	Sequence int64 `json:"sequence,omitempty"`
	// SettledAt keeps a function whose clock is behind from deciding in the past.
	SettledAt time.Time `json:"settled_at,omitzero"`

	Status      Status    `json:"status,omitempty"`
	StartedAt   time.Time `json:"started_at,omitzero"`
	TrialEndsAt time.Time `json:"trial_ends_at,omitzero"`
	CanceledAt  time.Time `json:"canceled_at,omitzero"`
	Revoked     bool      `json:"revoked,omitempty"`
	// FirstPaidAt is when money first bought a plan. ChurnedAt is when the account left, until money buys one again.
	FirstPaidAt time.Time `json:"first_paid_at,omitzero"`
	ChurnedAt   time.Time `json:"churned_at,omitzero"`

	// Holding is the plan's.
	Holding
	// Ended is the last term before access ended or fell back.
	Ended Term `json:"ended,omitzero"`
	// TermsVersion counts the changes to the terms that time alone did not make; quotes depend on it.
	TermsVersion int64 `json:"purchases,omitempty"`
	// Scheduled is the unpaid change that waits for the end of paid time.
	Scheduled Choice `json:"scheduled,omitzero"`
	// ScheduledByAdmin keeps the store from undoing that change, until it is paid for.
	ScheduledByAdmin bool `json:"scheduled_by_admin,omitempty"`
	// FreeUntil is when a free plan that was migrated to a price falls due. It serves only to give notice.
	FreeUntil time.Time `json:"free_until,omitzero"`
	// QuietPlan is the plan that an admin scheduled with no email, which holds when the change comes too.
	QuietPlan catalog.PlanCode `json:"quiet_plan,omitempty"`
	// Agreed is a custom price, which outlives a lapse.
	Agreed  Choice  `json:"agreed,omitzero"`
	Pending Pending `json:"pending,omitzero"`

	Period Window `json:"period,omitzero"`
	Month  Window `json:"month,omitzero"`
	Marks  []Mark `json:"marks,omitempty"`
	// GateSerial counts the writes of the gate, which holds the same number.
	GateSerial int64 `json:"gate_serial,omitempty"`

	Overrides map[catalog.FeatureCode]Override `json:"overrides,omitempty"`
	Addons    []Addon                          `json:"addons,omitempty"`
	Carried   []Carried                        `json:"carried,omitempty"`
	// Buying are the card charges, of unknown outcome, for add-ons that are not held yet.
	Buying []AddonCharge `json:"buying,omitempty"`
	// AddonsKeptFor is a plan that has lapsed, or fallen to a lower one in grace, and may yet be paid for.
	// Until that is known its add-ons are not fitted to another.
	AddonsKeptFor catalog.PlanCode `json:"addons_kept_for,omitempty"`

	Credit []CreditLot `json:"credit,omitempty"`
	// Discount is the coupon that is running. NamedCoupon came with an unpaid change, and is not redeemed yet.
	Discount    Discount `json:"discount,omitzero"`
	NamedCoupon Discount `json:"named_coupon,omitzero"`
	Wallet      Wallet   `json:"wallet,omitzero"`
	// Limits are those of the gateway last used, for pricing the next payment where no gateway is at hand.
	Limits payment.Limits `json:"limits,omitzero"`

	Invoices    int64     `json:"invoices,omitempty"`
	CreditNotes int64     `json:"credit_notes,omitempty"`
	RemindedAt  time.Time `json:"reminded_at,omitzero"`
}

// Pending is an unpaid first purchase.
type Pending struct {
	Choice
	Request   ident.RequestID `json:"request"`
	ExpiresAt time.Time       `json:"expires_at"`
}

// Mark records that a limit's threshold has been announced in this window.
type Mark struct {
	Feature catalog.FeatureCode `json:"feature"`
	Percent int64               `json:"percent"`
}

// Compare orders marks by feature and percentage.
func (m Mark) Compare(o Mark) int {
	return cmp.Or(cmp.Compare(m.Feature, o.Feature), cmp.Compare(m.Percent, o.Percent))
}

// Override replaces a plan's value for one account, until EndsAt if that is set.
type Override struct {
	Value  catalog.Value `json:"value"`
	EndsAt time.Time     `json:"ends_at,omitzero"`
}

// Access says whether the account may use the module, on what ground, and until when if it ends.
type Access struct {
	Allowed bool      `json:"allowed"`
	Source  Source    `json:"source,omitempty"`
	Until   time.Time `json:"until,omitzero"`
}

// Standing is the part of a subscription that the guard and the history show.
type Standing struct {
	Status      Status           `json:"status,omitempty"`
	Plan        catalog.PlanCode `json:"plan,omitempty"`
	Access      Access           `json:"access"`
	GraceEndsAt time.Time        `json:"grace_ends_at,omitzero"`
}

func (s Subscription) clone() Subscription {
	// Terms, and the maps of add-ons, are replaced whole and never edited, so they can be shared.
	s.Ahead, s.Marks, s.Carried = slices.Clone(s.Ahead), slices.Clone(s.Marks), slices.Clone(s.Carried)
	s.Addons, s.Buying, s.Credit = slices.Clone(s.Addons), slices.Clone(s.Buying), slices.Clone(s.Credit)
	s.Overrides = maps.Clone(s.Overrides)
	return s
}

// Exists is false for an account that has never subscribed to the module.
func (s Subscription) Exists() bool { return s.Status != None }

// HasAccess reports whether any plan is in force, a fallback too.
func (s Subscription) HasAccess() bool { return s.Term.Source != "" }

// HasOwnPlan reports whether the account has access on a plan of its own.
func (s Subscription) HasOwnPlan() bool { return s.HasAccess() && s.Term.Source != FromFallback }

// isCustomer reports whether money has bought a plan since the account last left.
func (s Subscription) isCustomer() bool { return !s.FirstPaidAt.IsZero() && s.ChurnedAt.IsZero() }

// IsPaying reports whether the account is on paid time, and has paid money and not only used a coupon.
func (s Subscription) IsPaying() bool { return s.isCustomer() && s.Term.Source == FromPayment }

func (s Subscription) onTrial() bool { return !s.Term.Unpaid && s.Term.Source == FromTrial }

func (s Subscription) onFreePlan() bool {
	return s.Term.Source == FromFreePlan || s.Term.Source == FromFallback
}

// Choice is the plan in force, or else the one being bought, or else the one that ended.
func (s Subscription) Choice() Choice {
	switch {
	case s.HasAccess():
		return s.Term.Choice
	case s.Status == PendingPayment:
		return s.Pending.Choice
	default:
		return s.Ended.Choice
	}
}

// Standing sums the subscription up.
func (s Subscription) Standing() Standing {
	standing := Standing{
		Status: s.Status,
		Plan:   s.Choice().Plan,
		Access: Access{Allowed: s.HasAccess(), Source: s.Term.Source, Until: s.lastTerm().End},
	}
	if s.Status == Grace {
		standing.GraceEndsAt = s.Term.End
	}
	return standing
}

// RenewsAt is when the plan's next period would have to be paid for; zero on a plan that stays free.
func (s Subscription) RenewsAt() time.Time { return cmp.Or(s.lastTerm().End, s.FreeUntil) }

// PaidThrough is when paid or assigned time ends or ended; zero if there has been none.
func (s Subscription) PaidThrough() time.Time {
	term := s.lastTerm()
	if !s.HasOwnPlan() {
		term = s.Ended
	}
	switch {
	case term.Source != FromPayment && term.Source != FromGrant:
		return time.Time{}
	case term.Unpaid:
		return term.Start
	default:
		return term.End
	}
}

// NextBoundary is the next instant at which time alone changes the subscription; zero if it never will.
func (s Subscription) NextBoundary() time.Time {
	next := period.Earliest(s.Pending.ExpiresAt, s.Term.End, s.Period.End, s.Month.End)
	for _, override := range s.Overrides {
		next = period.Earliest(next, override.EndsAt)
	}
	for _, addon := range s.Addons {
		next = period.Earliest(next, addon.Term.End)
	}
	return next
}

// NextWork is when the sweep should next look at the subscription; zero if it never needs to.
func (s Subscription) NextWork() time.Time {
	next := period.Earliest(s.NextBoundary(), s.nextCharge())
	for _, r := range s.reminders() {
		next = period.Earliest(next, r.at)
	}
	return next
}
