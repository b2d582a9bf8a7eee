package subscription

import (
	"cmp"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// Import is a subscription as another system holds it. Only Plan is required.
type Import struct {
	Plan catalog.PlanCode
	// Price is one of the plan's, by code, period or amount. With CustomAmount it can be any period.
	Price        string
	CustomAmount money.Decimal
	Status       Status
	Source       Source
	// Period is the current one, or the last if access has ended. Either end can be left out.
	Period period.Span
	// Anchor also says that Period is exact, and not to be read as naming its last day.
	Anchor      time.Time
	PaidThrough time.Time
	TrialEndsAt time.Time
	// HasCustomer means that a gateway's customer comes with it, whose card is to pay.
	HasCustomer bool
}

// Replaceable reports whether an import may take the place of what the account has: nothing, or its sign-up.
// A sign-up as it began gives way to time that was paid for or granted, and to a trial that a card is to follow.
// A trial that was extended, or moved to another plan, gives way only to such a trial or paid time that still runs.
// Whatever an import leaves behind fails this test for the same import, so repeating one changes nothing.
func (c *Change) Replaceable(in Import) bool {
	if !c.Exists() {
		return true
	}
	held := c.Term.Source
	if !c.HasOwnPlan() {
		held = c.Ended.Source
	}
	if held != FromTrial && held != FromFreePlan || !c.CanceledAt.IsZero() || c.Scheduled.Plan != "" || c.HasAnyCard() || len(c.Addons) > 0 {
		return false
	}
	choice, err := c.importedChoice(in)
	source := c.importedSource(in, choice)
	pays := err != nil || source == FromPayment || source == FromTrial && in.HasCustomer && c.Wallet.Customer == ""
	if c.TermsVersion == 1 {
		return pays || source == FromGrant
	}
	return pays && held == FromTrial && c.FirstPaidAt.IsZero() && in.runsPast(c.at)
}

// runsPast reports whether the import has paid or trial time left.
func (in Import) runsPast(now time.Time) bool {
	end := period.Latest(in.Period.End, in.PaidThrough)
	if in.Status == Trialing {
		end = cmp.Or(end, in.TrialEndsAt)
	}
	return !in.ended() && in.Status != Grace && (end.After(now) || end.IsZero() && in.Status != Canceled)
}

// Import puts a subscription in force with its own dates, as one event. Time that has run out is
// settled as if there were no card, so nothing is left to charge, and no reminder is left overdue.
func (c *Change) Import(in Import, wallet Wallet) error {
	if err := in.check(c.at); err != nil {
		return err
	}
	choice, err := c.importedChoice(in)
	if err != nil {
		return err
	}
	term := c.newTerm(c.importedSource(in, choice), choice, PaidSpan{})
	if err := in.checkSource(term); err != nil {
		return err
	}
	term.PaidSpan, in.PaidThrough = c.importedSpan(in, term)
	ahead, err := c.importedAhead(term, in.PaidThrough)
	if err != nil {
		return err
	}
	c.changeAndEmit(Event{Type: Assigned}, func() {
		c.endTermsEarly()
		c.resetWindow(catalog.EachPeriod) // a sign-up's windows close now, not at a time in the past
		c.resetWindow(catalog.EachMonth)
		events, sequence, now := len(c.Events), c.Sequence, c.at
		c.replay(in, term, ahead)
		c.Events, c.Sequence, c.at = c.Events[:events], sequence, now
		c.Wallet, c.RemindedAt = cmp.Or(wallet, c.Wallet), now
	})
	return nil
}

// replay goes back to the start of the term and lives through it up to now.
func (c *Change) replay(in Import, term Term, ahead []Term) {
	now := c.at
	c.at, c.Wallet.Card, c.StartedAt = term.Start, "", period.Earliest(c.StartedAt, term.Start)
	c.replaceTerms(Active, term.Choice)
	c.restart(term)
	c.Ahead, c.TrialEndsAt = ahead, period.Latest(c.TrialEndsAt, in.TrialEndsAt)
	if term.Source == FromTrial {
		c.Status, c.TrialEndsAt = Trialing, term.End
	} else if term.Source == FromPayment || len(ahead) > 0 {
		c.FirstPaidAt = term.Start
	}
	switch in.Status {
	case Canceled:
		c.Status, c.CanceledAt = Canceled, period.Earliest(now, term.End)
	case PastDue, Expired:
		if c.at = term.End; !in.PaidThrough.IsZero() && in.PaidThrough.Before(term.End) {
			c.Term.Unpaid, c.Term.Start = true, in.PaidThrough
		}
		c.endAccess(in.Status)
	default:
	}
	for at := c.NextBoundary(); !at.IsZero() && !at.After(now); at = c.NextBoundary() {
		c.at = at
		c.applyBoundary()
	}
}

// check refuses dates that cannot be meant.
func (in Import) check(now time.Time) error {
	const earliest, mostYears = 2000, 100
	var faults []fault.Field
	refuse := func(column, message string) { faults = append(faults, fault.Field{Location: column, Message: message}) }
	for _, date := range []struct {
		column string
		at     time.Time
		past   bool
	}{
		{"period_start", in.Period.Start, true}, {"period_end", in.Period.End, in.Status == Expired}, {"anchor", in.Anchor, true},
		{"paid_through", in.PaidThrough, in.Status == Grace || in.Status == PastDue || in.Status == Expired}, {"trial_ends_at", in.TrialEndsAt, false},
	} {
		switch day := date.at.Format(time.DateOnly); {
		case date.at.IsZero():
		case date.at.Year() < earliest || date.at.After(now.AddDate(mostYears, 0, 0)):
			refuse(date.column, day+" is before 2000, or over 100 years ahead")
		case date.past && date.at.After(now.Add(period.Day)): // today, further east, is still today
			refuse(date.column, day+" is in the future, which does not fit a subscription that is "+string(cmp.Or(in.Status, Active)))
		}
	}
	if !in.Period.End.IsZero() && in.Period.End.Before(in.Period.Start) {
		refuse("period_end", "is before period_start")
	}
	if len(faults) > 0 {
		return fault.InvalidFields(faults...)
	}
	return nil
}

func (in Import) ended() bool { return in.Status == Expired || in.Status == PastDue }

// checkSource refuses a source that the plan or the status contradicts.
func (in Import) checkSource(term Term) error {
	switch paid := term.Price.Amount.IsPositive(); {
	case in.Status == Trialing && term.Source != FromTrial:
		return fault.Invalid("source", "must be trial, or empty, where the status is trialing")
	case in.Status == Active && term.Source == FromTrial:
		return fault.Invalid("status", "a trial is trialing, not active")
	case term.Source == FromPayment && !paid:
		return fault.Invalid("source", "the plan %q has no price to pay; give a custom_amount, or the source grant", term.Plan)
	case term.Source == FromFreePlan && !term.Price.isFree():
		return fault.Invalid("source", "the plan %q is not free; to give it without payment, use the source grant", term.Plan)
	case term.Source == FromFreePlan && in.Status != None && in.Status != Active:
		return fault.Invalid("status", "a free plan never ends, so it is active")
	case in.Status == Grace && term.Source != FromPayment:
		return fault.Invalid("status", "only paid time is followed by grace")
	}
	return nil
}

func (c *Change) importedChoice(in Import) (Choice, error) {
	plan, err := c.plan(in.Plan)
	if err != nil {
		return Choice{}, err
	}
	every, notPeriod := period.Parse(in.Price)
	amount, notAmount := money.Parse(money.Decimal(in.Price), c.Currency)
	i := slices.IndexFunc(plan.Prices, func(p catalog.Price) bool { return string(p.Code) == in.Price })
	if i < 0 {
		i = slices.IndexFunc(plan.Prices, func(p catalog.Price) bool {
			if in.Price == "" {
				return in.wholePeriod(p.Every) != period.Span{}
			}
			return notPeriod == nil && p.Every == every || notAmount == nil && c.catalog.Money(p.Amount).Equal(amount)
		})
	}
	choice := c.atListPrice(plan, "")
	switch {
	case i >= 0:
		choice = c.atListPrice(plan, plan.Prices[i].Code)
	case notPeriod == nil && in.CustomAmount != "":
		choice.Price = Price{Every: every}
	case in.Price != "":
		return Choice{}, fault.Invalid("price", "%v An amount that is not listed goes in custom_amount.", noSuchPrice(plan, catalog.PriceCode(in.Price)))
	}
	if in.CustomAmount == "" {
		return choice, nil
	}
	if amount, err = money.Parse(in.CustomAmount, c.Currency); err != nil {
		return Choice{}, fault.Invalid("custom_amount", "%v", err)
	} else if amount.Minor() < 0 {
		return Choice{}, fault.Invalid("custom_amount", "must not be negative")
	}
	choice.Price = Price{Code: cmp.Or(choice.Price.Code, "custom"), Amount: amount, Every: choice.Price.interval(), Custom: true}
	return choice, nil
}

// wholePeriod returns the period if it is one of every, and otherwise the zero span. People also name a
// period by its last second or its last day, as in 1 to 31 March.
func (in Import) wholePeriod(every period.Every) period.Span {
	if in.Period.Start.IsZero() || in.Period.End.IsZero() {
		return period.Span{}
	}
	for _, slack := range []time.Duration{0, time.Second, period.Day} {
		span := period.Span{Start: in.Period.Start, End: in.Period.End.Add(slack)}
		if _, whole := anchorOf(span, every); whole && (slack == 0 || in.Anchor.IsZero()) {
			return span
		}
	}
	return period.Span{}
}

// anchorOf finds an anchor that makes the span one period. That of 28 February to 31 March is 31 January.
func anchorOf(span period.Span, every period.Every) (_ time.Time, whole bool) {
	if every.Boundary(span.Start, 1).Equal(span.End) {
		return span.Start, true
	}
	anchor := anchorBefore(span.End, span.Start, every)
	return anchor, every.Containing(anchor, span.Start) == span
}

// anchorBefore returns an anchor, no later than latest, that has a boundary at end.
func anchorBefore(end, latest time.Time, every period.Every) time.Time {
	n := max(1, int(end.Sub(latest)/every.Nominal()))
	for every.Boundary(end, -n).After(latest) || !every.Boundary(every.Boundary(end, -n), n).Equal(end) {
		n++
	}
	return every.Boundary(end, -n)
}

func (c *Change) importedSource(in Import, choice Choice) Source {
	switch free := choice.Price.isFree(); {
	case in.Source != "":
		return in.Source
	case in.Status == Trialing, free && choice.Plan == c.module.Signup.Trial && in.Status != Active:
		return FromTrial
	case free && (in.Status == None || in.Status == Active) && choice.Plan != c.module.Signup.Trial:
		return FromFreePlan
	case choice.Price.Amount.IsPositive():
		return FromPayment
	default:
		return FromGrant
	}
}

// importedSpan fills in the dates that were left out. It also returns when paid time ends.
func (c *Change) importedSpan(in Import, term Term) (_ PaidSpan, paidThrough time.Time) {
	every := term.Price.interval()
	span := cmp.Or(in.wholePeriod(every), in.Period)
	length := every
	if term.Source == FromTrial {
		plan, _ := c.catalog.Plan(term.Plan)
		span = period.Span{Start: in.Period.Start, End: cmp.Or(in.Period.End, in.TrialEndsAt)}
		if plan.TrialDays > 0 {
			length = period.Every{N: plan.TrialDays, Unit: period.Days}
		}
	}
	paidThrough = in.PaidThrough
	if overdue := in.Status == Grace || in.Status == PastDue; overdue && span.End.After(c.at) {
		paidThrough = cmp.Or(paidThrough, span.Start, every.Boundary(span.End, -1)) // the period is the unpaid one
	}
	anchor, rolls := in.Anchor, term.Source != FromTrial && (in.Status == None || in.Status == Active)
	switch {
	case term.Source == FromFreePlan:
		if !span.End.IsZero() {
			anchor = cmp.Or(anchor, anchorBefore(span.End, c.at, every))
		}
		anchor = period.Earliest(cmp.Or(anchor, span.Start), c.at)
		return PaidSpan{Anchor: anchor, Span: period.Span{Start: every.Containing(anchor, c.at).Start}}, time.Time{}
	case in.Status == Grace:
		span = period.Span{End: period.Earliest(cmp.Or(paidThrough, span.End, span.Start), c.at)}
		paidThrough = span.End
	case !span.End.IsZero():
	case rolls && paidThrough.IsZero():
		anchor = period.Earliest(cmp.Or(anchor, span.Start), c.at)
		span = every.Containing(anchor, c.at)
	case !paidThrough.IsZero():
		span.End = paidThrough
	case !span.Start.IsZero():
		span.End = length.Boundary(span.Start, 1)
	case in.Status == Canceled || in.ended():
		span.End = c.at
	default:
		span = period.Span{Start: c.at, End: length.Boundary(c.at, 1)}
	}
	if in.ended() {
		span.End = period.Earliest(span.End, c.at)
	}
	if span.Start.IsZero() || span.Start.After(span.End) {
		// Counted back from its end, time that reaches far ahead is this period and others paid after it.
		last := period.Earliest(c.at, span.End.Add(-time.Second))
		own := length.Containing(anchorBefore(span.End, last, length), last)
		if span.Start = own.Start; term.Source == FromPayment {
			anchor = cmp.Or(anchor, anchorBefore(span.End, last, length))
			span, paidThrough = own, cmp.Or(paidThrough, span.End)
		}
	}
	if found, whole := anchorOf(span, every); whole {
		anchor = cmp.Or(anchor, found)
	}
	span.Start = period.Earliest(span.Start, c.at)
	paid := PaidSpan{Span: span, Anchor: period.Earliest(cmp.Or(anchor, span.Start), c.at), GraceDays: term.GraceDays}
	return c.paidElsewhere(paid, term), paidThrough
}

// paidElsewhere gives time that was bought before the import its worth, with no payment behind it.
func (c *Change) paidElsewhere(s PaidSpan, term Term) PaidSpan {
	if term.Source == FromPayment {
		s.Paid, s.Funds = term.Price.Amount, []Fund{{Amount: term.Price.Amount, Tax: invoice.TaxFor(c.catalog.Tax, invoice.Standard)}}
	}
	return s
}

// importedAhead returns the periods that are paid for after the term. The last takes any odd days.
func (c *Change) importedAhead(term Term, paidThrough time.Time) (ahead []Term, _ error) {
	for last := term; !last.End.IsZero() && paidThrough.After(last.End); ahead = append(ahead, last) {
		switch {
		case term.Source == FromTrial || !term.Price.Amount.IsPositive():
			return nil, fault.Invalid("paid_through", "cannot be after period_end on a trial, or on a plan that costs nothing")
		case len(ahead) == MaxAhead:
			return nil, fault.Invalid("period_end", "at most %d periods of %s can be paid ahead; check the price and the dates", MaxAhead, term.Price.Every)
		}
		next := periodFrom(last.Anchor, last.End, term.Price.Every)
		if periodFrom(next.Anchor, next.End, term.Price.Every).End.After(paidThrough) {
			next.End = paidThrough
		}
		last = c.newTerm(FromPayment, term.Choice, next)
		last.PaidSpan = c.paidElsewhere(last.PaidSpan, last)
	}
	return ahead, nil
}

// Export is the inverse of Import, for a subscription that has begun. Complete is false if the
// subscription has more than an Import can say.
func (c *Change) Export() (out Import, complete bool) {
	term := c.Term
	if !c.HasOwnPlan() {
		term = c.Ended
	}
	out = Import{Plan: term.Plan, Status: c.Status, Source: term.Source, Period: term.Span, Anchor: term.Anchor, TrialEndsAt: c.TrialEndsAt}
	plan, _ := c.catalog.Plan(term.Plan)
	price := c.migrated(term.Choice).Price
	listed := c.atListPrice(plan, price.Code).Price
	out.Price = string(price.Code)
	if price.Exists() && (price.Custom || term.Source == FromPayment && (listed.Every != price.Every || !listed.Amount.Equal(price.Amount))) {
		out.CustomAmount = price.Amount.In(c.Currency).Decimal()
	}
	if listed.Every != price.Every {
		if out.Price = ""; out.CustomAmount != "" {
			out.Price = price.Every.String()
		}
	}
	switch {
	case term.Source == FromFreePlan:
		out.Period = c.Period.Span
	case term.Unpaid && c.Status == Grace:
		out.Period, out.PaidThrough = c.Period.Span, term.Start
	case term.Unpaid && c.HasOwnPlan(): // its charge is awaited, so all that is certain is when its time ended
		out.Period = period.Span{End: term.Start}
	case term.Unpaid:
		out.PaidThrough = term.Start
	case term.Source == FromPayment:
		out.PaidThrough = term.End
	}
	for _, next := range c.Ahead {
		if !next.sameAs(term.Choice) {
			break
		}
		out.PaidThrough = next.End
	}
	_, waits := c.ScheduledChange()
	return out, !waits && len(c.Addons)+len(c.Overrides)+len(c.Credit) == 0 && c.Discount.Code == "" && c.NamedCoupon.Code == "" && term.Displaced.Plan == ""
}
