package subscription

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// Direction compares a wanted plan with the present one.
type Direction string

// The directions.
const (
	Upgrade     Direction = "upgrade"
	Downgrade   Direction = "downgrade"
	PriceChange Direction = "price_change"
	// SamePlan is no change: paying for it renews.
	SamePlan Direction = "renewal"
)

// Way is how a change of plan comes about.
type Way int

// The ways.
const (
	// ByPaying takes effect when its Quote is paid.
	ByPaying Way = iota
	// ByWaiting takes effect at the end of paid or trial time.
	ByWaiting
	// BySwitching takes effect now, and costs nothing.
	BySwitching
)

// Move is a change of plan, worked out but not made. The preview and the change both come from it.
type Move struct {
	Choice
	Direction   Direction
	Way         Way
	EffectiveAt time.Time
	Quote       Quote

	// coupon is redeemed by a move that costs nothing, for the payments after it.
	coupon Discount
}

// DirectionTo compares a choice with the plan and price that the account has.
func (c *Change) DirectionTo(choice Choice) Direction {
	present := c.Choice()
	switch {
	case present.Plan == "" || c.Status == PendingPayment || c.higher(choice.Plan, present.Plan):
		return Upgrade
	case choice.Plan != present.Plan:
		return Downgrade
	case choice.sameAs(present) && (!choice.Price.Custom || choice.Price == present.Price):
		return SamePlan
	default:
		return PriceChange
	}
}

// PlanMove works out what an order would do, and changes nothing.
func (c *Change) PlanMove(o Order, facts Facts) (Move, error) {
	choice, err := c.choose(o)
	if err != nil {
		return Move{}, err
	}
	m := Move{Choice: choice, Direction: c.DirectionTo(choice), EffectiveAt: c.at}
	if m.Way, err = c.wayOf(m, o); err != nil {
		return Move{}, err
	}
	switch {
	case m.Way != ByPaying:
		return c.freeMove(m, o, facts)
	case c.paidUp() && m.Direction != SamePlan:
		m.Quote, err = c.quoteReplacement(choice, o, facts)
	default:
		m.Quote, err = c.QuotePlan(o, facts)
	}
	if err != nil {
		return Move{}, err
	}
	if start := m.Quote.Items[0].Period.Start; start.After(c.at) {
		m.EffectiveAt = start
	}
	return m, nil
}

func (c *Change) wayOf(m Move, o Order) (Way, error) {
	free := m.Price.isFree()
	plan, _ := c.catalog.Plan(m.Plan)
	switch {
	case !c.paidUp() && !c.onTrial():
		return c.wayWithoutTime(m, o)
	case m.Direction == SamePlan:
		return ByPaying, nil
	case o.When == NextPeriod:
		return ByWaiting, nil
	case c.onTrial() && free && o.When == "":
		return ByWaiting, nil
	case c.onTrial() && (free || o.ByAdmin || plan.TrialDays > 0 || m.Plan == c.Term.Plan):
		return BySwitching, nil
	case c.onTrial():
		return ByPaying, nil
	case o.When == "" && (m.Direction != Upgrade || free):
		return ByWaiting, nil
	case o.ByAdmin && (free || c.Term.Source == FromGrant && len(c.Ahead) == 0):
		return BySwitching, nil
	case o.ByAdmin || m.Direction == Upgrade && !free:
		return ByPaying, nil
	default:
		return 0, c.mustSchedule(m.Choice)
	}
}

// wayWithoutTime is for an account with no paid or trial time left to wait for.
func (c *Change) wayWithoutTime(m Move, o Order) (Way, error) {
	switch {
	case m.Price.isFree() && c.HasAccess() && m.Plan == c.Term.Plan:
		return 0, c.alreadyFree()
	case m.Price.isFree():
		return BySwitching, nil
	case o.When == NextPeriod:
		return 0, fault.New(fault.NoActiveSubscription, "%s and has no paid time whose end a change could wait for; change now instead.", c.state())
	default:
		return ByPaying, nil
	}
}

// freeMove finishes a move that is not paid for now.
func (c *Change) freeMove(m Move, o Order, facts Facts) (Move, error) {
	m.Quote.Amount = c.catalog.Money("0")
	if m.Way == BySwitching && m.Price.isFree() {
		m.Quote.Replaces = &Replacement{Surplus: c.unusedTime()}
	}
	if m.Way == ByWaiting {
		m.EffectiveAt = c.last().End
		switch waiting, _ := c.Waiting(); {
		case !m.Price.Exists():
			return Move{}, c.noPrice(m.Plan)
		case waiting.Paid:
			return Move{}, c.changeIsPaid(waiting)
		case c.Status == Canceled:
			return Move{}, fault.New(fault.Conflict, "The subscription is canceled, so it has no next period; reactivate it first.")
		}
	}
	discount, redeems, err := c.discountFor(o.Coupon, facts)
	if redeems {
		m.coupon = discount
	}
	return m, err
}

func (c *Change) changeIsPaid(waiting Waiting) error {
	return fault.New(fault.Conflict, "The change to %s on %s is paid for, so it cannot be withdrawn or replaced; an upgrade now is still possible.",
		c.planName(waiting.Plan), waiting.At.Format(time.DateOnly))
}

// Make carries out a move that needs no payment. For one that does, it only checks that there is
// something to change; the caller then opens its quote.
func (c *Change) Make(m Move) error {
	if m.coupon.Code != "" {
		c.redeem(m.coupon)
	}
	switch {
	case m.Direction == SamePlan && (c.paidUp() || c.onTrial()):
		return fault.New(fault.AlreadySubscribed, "%s is already the plan, at that price. To pay for it, create an upgrade request; to drop a scheduled change, withdraw it.", c.planName(m.Plan))
	case m.Way == ByPaying:
	case m.Way == ByWaiting:
		if c.Scheduled != m.Choice {
			c.Scheduled = m.Choice
			c.emit(Event{Type: ChangeScheduled, Plan: m.Plan, DueAt: m.EffectiveAt})
		}
	case m.Price.isFree():
		c.startFree(m.Choice)
	default:
		c.announce(Event{Type: PlanChanged}, func() {
			term := c.Term
			term.Choice, c.Scheduled = m.Choice, Choice{}
			c.Purchases++
			c.agree(m.Choice)
			c.enter(term)
		})
	}
	return nil
}

// WithdrawChange drops the scheduled change. With none waiting it does nothing, so a retry is safe.
func (c *Change) WithdrawChange() error {
	waiting, ok := c.Waiting()
	switch {
	case !c.Exists():
		return fault.New(fault.NoActiveSubscription, "There is no subscription, so no change is scheduled.")
	case !ok:
		return nil
	case waiting.Paid:
		return c.changeIsPaid(waiting)
	case c.Term.Unpaid:
		c.Renewal.Choice = c.Term.Choice
	}
	c.Scheduled = Choice{}
	c.emit(Event{Type: ChangeWithdrawn, Plan: waiting.Plan})
	return nil
}

// Supposing returns the subscription as it would stand on another plan, with the add-ons that would
// go on. It is for comparing features, and is never stored.
func (s Subscription) Supposing(cat *catalog.Catalog, plan catalog.PlanCode) Subscription {
	c := &Change{Subscription: s.clone(), catalog: cat, setting: Setting{NewID: func(prefix string) string { return prefix }}}
	c.Term = Term{Source: FromGrant, Choice: Choice{Plan: plan}}
	if plan != s.Term.Plan {
		c.refitAddons(s.Term.Plan)
	}
	return c.Subscription
}

// Outlook is the subscription as far as features go once the move has taken effect.
func (c *Change) Outlook(m Move) Subscription {
	s := c.Supposing(c.catalog, m.Plan)
	effect, _ := c.effectOf(m.Choice)
	prorated := m.Quote.Replaces != nil && m.Quote.Replaces.Prorated
	if keepsPeriod := m.Way == BySwitching || m.Way == ByPaying && (prorated || effect == paysLoan); !keepsPeriod {
		s.Addons = slices.DeleteFunc(s.Addons, Addon.isPack)
	}
	return s
}
