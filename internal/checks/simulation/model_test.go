package simulation_test

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// The model is what one subscription should allow, as a list of terms. It is told what was ordered and
// paid for, and works out for itself what time does. It knows no money, and shares no code with the rules.

const day = 24 * time.Hour

// choice is a plan at a price. An agreed one has a custom amount.
type choice struct {
	plan                 catalog.PlanCode
	price                catalog.PriceCode
	every                period.Every
	free, priced, agreed bool
}

func choose(cat *catalog.Catalog, code catalog.PlanCode, priceCode catalog.PriceCode) choice {
	plan, _ := cat.Plan(code)
	price, ok := plan.Price(priceCode)
	if !ok {
		return choice{plan: code, every: period.Month}
	}
	free := cat.Money(price.Amount).IsZero()
	return choice{plan: code, price: price.Code, every: price.Every, free: free, priced: !free}
}

type term struct {
	choice
	source             string
	anchor, start, end time.Time
	graceDays          int
	fallback           catalog.PlanCode
	payment            ident.PaymentID
	// mixed means that earlier payments went into it, as unused time or as credit.
	mixed bool
	// extendedFrom is where it ended before an admin added days.
	extendedFrom time.Time
	// replaced are the terms that undoing its upgrade brings back.
	replaced []term
	// gracePlan is the plan that grace falls to, where an upgrade has not earned it.
	gracePlan choice
	// displaced is the paid term that renews when this gift ends, and follows is what that term then renews as.
	displaced *term
	follows   choice
}

func (t term) extended() bool { return !t.extendedFrom.IsZero() }

// windowEnd is the next reset of a window of that length. Added days open a window only where a whole one fits.
func (t term) windowEnd(every period.Every, at time.Time) time.Time {
	next := boundaryAfter(t.anchor, every, at)
	if reached(t.extendedFrom, next) && boundaryAfter(t.anchor, every, next).After(t.end) {
		return t.end
	}
	return sooner(next, t.end)
}

// debt is the period that began unpaid.
type debt struct {
	choice
	since, graceEnd time.Time
	declined        bool
}

type override struct {
	value catalog.Value
	end   time.Time
}

// edits are the catalogs so far, oldest first.
type edits []edit

type edit struct {
	saved time.Time
	cat   *catalog.Catalog
}

// before is the catalog that a boundary goes by.
func (e edits) before(boundary time.Time) *catalog.Catalog {
	for _, edit := range slices.Backward(e[1:]) {
		if edit.saved.Before(boundary) {
			return edit.cat
		}
	}
	return e[0].cat
}

type model struct {
	cat    *catalog.Catalog
	edits  edits
	module catalog.ModuleCode

	status string
	// terms[0] is in force; unpaid means that its period has begun but is not paid.
	terms             []term
	unpaid, card      bool
	ended             term
	owed              debt
	scheduled, agreed choice
	// imposed means that an admin scheduled the change.
	imposed bool
	// spentCredit means that credit has paid for a plan.
	spentCredit bool
	// costless is the boundary of a renewal that needed no money, which the model cannot work out.
	costless time.Time

	periodEnd, monthEnd time.Time
	periods, months     int
	overrides           map[catalog.FeatureCode]override
	holdings, covered   []holding
}

func (m model) clone() model {
	m.terms, m.holdings, m.overrides = slices.Clone(m.terms), slices.Clone(m.holdings), maps.Clone(m.overrides)
	m.covered = slices.Clone(m.covered)
	return m
}

func (m *model) now() (t term) {
	if len(m.terms) > 0 {
		t = m.terms[0]
	}
	return t
}

func (m *model) last() *term { return &m.terms[len(m.terms)-1] }
func (m *model) live() bool  { return len(m.terms) > 0 && m.now().source != "fallback" }

func (m *model) paidUp() bool {
	return !m.unpaid && (m.now().source == "paid" || m.now().source == "grant")
}

func (m *model) onFreePlan() bool { return m.now().source == "free" || m.now().source == "fallback" }

// boundaryAfter counts from the anchor, so the 31st clamps to a short month and returns.
func boundaryAfter(anchor time.Time, every period.Every, at time.Time) time.Time {
	for n := every.N; ; n += every.N {
		next := anchor.AddDate(0, 0, n)
		if months := map[period.Unit]int{period.Months: n, period.Years: 12 * n}[every.Unit]; months > 0 {
			if next = anchor.AddDate(0, months, 0); next.Day() != anchor.Day() {
				next = next.AddDate(0, 0, -next.Day())
			}
		}
		if next.After(at) {
			return next
		}
	}
}

// sooner takes the zero time for never.
func sooner(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

func reached(deadline, at time.Time) bool { return !deadline.IsZero() && !deadline.After(at) }

// onePeriod keeps the anchor if start is one of its boundaries.
func (m *model) onePeriod(source string, c choice, anchor, start time.Time) term {
	if !boundaryAfter(anchor, c.every, start.Add(-time.Second)).Equal(start) {
		anchor = start
	}
	module, _ := m.cat.Module(m.module)
	t := term{choice: c, source: source, anchor: anchor, start: start, end: boundaryAfter(anchor, c.every, start), fallback: module.FallbackPlan}
	if source == "paid" {
		t.graceDays = module.GraceDays
	}
	return t
}

func (m *model) endless(source string, c choice, at time.Time) term {
	t := m.onePeriod(source, c, at, at)
	t.end = time.Time{}
	return t
}

// measure works out where the windows of the term in force end.
func (m *model) measure(at time.Time) {
	t := m.now()
	if m.periodEnd, m.monthEnd = t.end, t.end; len(m.terms) == 0 {
		return
	}
	if m.unpaid {
		m.periodEnd, m.monthEnd = boundaryAfter(t.anchor, t.every, t.start), boundaryAfter(t.anchor, period.Month, at)
		return
	}
	if m.monthEnd = t.windowEnd(period.Month, at); t.source != "trial" && (t.source != "paid" || t.extended()) {
		m.periodEnd = t.windowEnd(t.every, at)
	}
}

func (m *model) newPeriod(at time.Time, newMonth bool) {
	if m.periods++; newMonth {
		m.months++
	}
	m.holdings = slices.DeleteFunc(m.holdings, func(h holding) bool { return h.last.IsZero() })
	m.measure(at)
}

// replace drops every term and all that waited.
func (m *model) replace(status string, t term, at time.Time) {
	m.status, m.terms, m.unpaid, m.owed, m.scheduled = status, []term{t}, false, debt{}, choice{}
	m.agree(t.choice)
	m.measure(at)
}

func (m *model) restart(status string, t term, at time.Time) {
	m.replace(status, t, at)
	m.newPeriod(at, true)
}

func (m *model) agree(c choice) {
	if m.agreed = (choice{}); c.agreed {
		m.agreed = c
	}
}

// withAgreement returns the custom price in place of the one that it was agreed for.
func (m *model) withAgreement(c choice) choice {
	for _, held := range []choice{m.scheduled, m.agreed} {
		if held.agreed && held.plan == c.plan && (held.price == c.price || c.price == "") {
			return held
		}
	}
	return c
}

func (m *model) nextBoundary() time.Time { return sooner(m.now().end, sooner(m.periodEnd, m.monthEnd)) }

func (m *model) advance(to time.Time) {
	for at := m.nextBoundary(); reached(at, to); at = m.nextBoundary() {
		switch {
		case reached(m.now().end, at):
			m.endTerm(at)
			m.uncover(at)
		case reached(m.periodEnd, at):
			m.newPeriod(at, reached(m.monthEnd, at))
		default:
			m.months++
			m.measure(at)
		}
	}
}

func (m *model) endTerm(at time.Time) {
	served := m.now()
	if served.displaced != nil && len(m.terms) == 1 && m.status != "canceled" {
		m.resume(served, at)
	}
	old, next := m.now(), m.scheduled
	if next.plan == "" {
		next = old.choice
	}
	plan, _ := m.edits.before(at).Plan(next.plan)
	converts := old.source == "trial" && plan.OnOffer() && !plan.ContactSales
	charging := m.costless.Equal(at) || m.card && next.priced && (old.source == "paid" || m.scheduled.plan != "" || next.agreed || converts)
	switch {
	case m.unpaid:
		m.endLoan(at)
		return
	case len(m.terms) > 1:
		m.terms = m.terms[1:]
	case m.status == "canceled":
		m.lapse("canceled", at)
		return
	case m.scheduled.free:
		m.restart("active", m.endless("free", next, at), at)
		return
	case charging || old.graceDays > 0:
		m.startUnpaidPeriod(next, charging, at)
	default:
		m.terms[0] = served // a gift that nothing follows is itself what ran out
		m.lapse("expired", at)
		return
	}
	m.newPeriod(at, reached(m.monthEnd, at) || !m.now().anchor.Equal(old.anchor))
}

// resume ends a gift as if it were the paid term that it displaced. The wait for a charge may be on as high a plan as the gift's.
func (m *model) resume(gift term, at time.Time) {
	t := *gift.displaced
	if t.anchor, t.end, t.fallback = gift.anchor, at, gift.fallback; m.higher(gift.plan, t.plan) {
		t.choice = gift.choice
	}
	m.terms[0], m.scheduled = t, cmp.Or(m.scheduled, t.follows)
}

// startUnpaidPeriod starts the next period unpaid, never on a higher tier: a day while a card is charged, or else grace.
func (m *model) startUnpaidPeriod(next choice, charging bool, at time.Time) {
	begun := m.now()
	m.owed, m.scheduled = debt{choice: next, since: at, graceEnd: at.Add(time.Duration(begun.graceDays) * day)}, choice{}
	if !m.higher(next.plan, begun.plan) {
		begun.choice = next
	}
	if begun.anchor = m.onePeriod("", begun.choice, begun.anchor, at).anchor; begun.source == "trial" {
		begun.anchor = at
	}
	begun.start, begun.end, begun.payment = at, at.Add(day), ""
	begun.mixed, begun.extendedFrom, begun.replaced = false, time.Time{}, nil
	if m.terms, m.unpaid = []term{begun}, true; !charging {
		m.startGrace()
	}
}

func (m *model) startGrace() {
	t := &m.terms[0]
	if m.status, t.end = "grace", m.owed.graceEnd; t.gracePlan.plan != "" && m.higher(t.plan, t.gracePlan.plan) {
		t.choice = t.gracePlan
	}
}

func (m *model) endLoan(at time.Time) {
	switch {
	case m.owed.graceEnd.After(at):
		m.startGrace()
	case m.owed.declined || m.owed.graceEnd.After(m.owed.since):
		m.lapse("past_due", at)
	default:
		m.lapse("expired", at)
	}
}

func (m *model) lapse(status string, at time.Time) {
	m.status, m.ended, m.terms, m.unpaid, m.scheduled = status, m.now(), nil, false, choice{}
	m.stopAddons(at)
	if m.ended.fallback != "" {
		m.terms = []term{m.endless("fallback", choose(m.cat, m.ended.fallback, ""), at)}
	}
	m.newPeriod(at, true)
}

func (m *model) higher(a, b catalog.PlanCode) bool {
	planA, _ := m.cat.Plan(a)
	planB, _ := m.cat.Plan(b)
	return planA.Tier > planB.Tier
}

// window counts the resets of a feature so far, and says when the next is.
func (m *model) window(f catalog.Feature) (resets int, end time.Time) {
	switch {
	case f.Type != catalog.Quota:
		return 0, time.Time{}
	case f.Resets == catalog.EachMonth:
		return m.months, m.monthEnd
	}
	return m.periods, m.periodEnd
}

// value is the plan's, or the override, plus add-ons.
func (m *model) value(cat *catalog.Catalog, f catalog.Feature, at time.Time) catalog.Value {
	if len(m.terms) == 0 || !f.IsActive() {
		return catalog.Nothing(f.Type)
	}
	plan, _ := cat.Plan(m.now().plan)
	value := cat.PlanValue(plan.Code, f)
	if o, ok := m.overrides[f.Code]; ok && !reached(o.end, at) {
		value = o.value
	}
	add := func(code catalog.AddonCode, units int64) {
		addon, _ := cat.Addon(code)
		value = value.Plus(addon.Grants[f.Code], units)
	}
	for code, units := range plan.Includes {
		add(code, units)
	}
	for _, h := range m.holdings {
		if !reached(h.last, at) {
			add(h.code, h.units)
		}
	}
	return value
}

func (m *model) access() string {
	if len(m.terms) == 0 {
		return m.status + " without access"
	}
	return accessText(m.status, m.now().plan, m.now().source, m.last().end)
}

func accessText(status string, plan catalog.PlanCode, source string, until time.Time) string {
	return fmt.Sprintf("%s on %s by %s until %s", status, plan, source, stamp(until))
}

func stamp(t time.Time) string {
	if t.IsZero() {
		return "never"
	}
	return t.Format(time.DateTime)
}
