// Package accountant holds one subscription to the laws of money. It knows the catalog, and sees only what
// a customer could. It has its own arithmetic and calendar, and never works out what the rules should
// do: it values what was invoiced, follows what was served, and says where the two part.
package accountant

import (
	"fmt"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// Books are what the accountant remembers of one subscription. Use Open to make them.
type Books struct {
	terms terms

	// at is how far the events have been followed, and standing how things stood then.
	at       time.Time
	standing standing
	// servedSince is when the account's own plan last began after a break.
	servedSince time.Time
	// giftReplacedAt is when assigned time last gave way to another plan.
	giftReplacedAt time.Time

	documents []document
	holdings  []holding
	addons    []heldAddon
	gifts     []gift
	forfeited amount

	// chosen are the plans that were ever taken or scheduled, sorted.
	chosen  []catalog.PlanCode
	prices  []heldPrice
	pages   []page
	emailed []Email
	renewal renewal
	// rewindowed ends the window in which a quota was given another kind of window. No law says what that one holds.
	rewindowed time.Time
	// overByAddon means that any quota which is over its limit is so because an add-on ended.
	overByAddon bool
	// named is an order whose coupon waits for the payment of its plan.
	named Order
	// imposed is the change that an admin scheduled.
	imposed *view.ScheduledChange
	seen    Sight
}

// Open starts the books of a subscription that does not exist yet.
func Open(revision *catalog.Revision, module catalog.ModuleCode, limits GatewayLimits) Books {
	return Books{terms: terms{revision, module, limits}}
}

// Fork returns books that can go on separately.
func (b Books) Fork() Books {
	b.documents, b.holdings, b.gifts = slices.Clone(b.documents), slices.Clone(b.holdings), slices.Clone(b.gifts)
	b.prices, b.addons, b.pages = slices.Clone(b.prices), slices.Clone(b.addons), slices.Clone(b.pages)
	return b
}

// Forfeited is the worth, in minor units, of the paid time that was given up as the first law allows.
func (b Books) Forfeited() float64 { return float64(b.forfeited) }

// review is the work on one step.
type review struct {
	*Books
	Step
	// witnessed is false for a record alone, where orders, usage and the times of storing are unknown.
	witnessed bool
	// wasStopped is whether renewal had been stopped before the step.
	wasStopped bool
	balance    balance
	// leftBy is, for each new credit note, the share that it left of what was still invoiced.
	leftBy   map[string]amount
	breaches []Breach
}

// Review takes in one step, which is one order or a passing of time, and returns the laws that it breaks.
func (b *Books) Review(step Step) []Breach {
	r := review{Books: b, Step: step, witnessed: true, wasStopped: b.renewal.stopped}
	began := b.at
	r.audit()
	r.checkTold()
	r.checkReminders(began)
	r.checkNamedCoupon()
	r.agreePrice()
	r.checkEmails()
	r.checkQuotes()
	r.checkPreview()
	r.followCatalog()
	r.checkEntitlements()
	r.checkWindows()
	r.countUnits()
	r.checkBoughtUnits()
	r.checkGiftedAddons()
	r.checkUndoneResumption()
	r.checkRenewals()
	r.checkImposedChange()
	b.seen = step.Sight
	return r.breaches
}

// Audit takes in a stretch of history that nobody watched. It judges what the records alone can show:
// the worth of paid time, the grounds of service, reversals and documents. The catalog must have the
// longest grace that any revision of that time had.
func (b *Books) Audit(record Record) []Breach {
	r := review{Books: b, Step: Step{Record: record}}
	r.audit()
	return r.breaches
}

// Refused judges a refusal, which changes nothing.
func (b *Books) Refused(order Order, problem view.Problem) []Breach {
	r := review{Books: b, Step: Step{Order: order}}
	r.checkCouponRefusal(problem)
	r.checkOffer(problem.Context)
	return r.breaches
}

func (r *review) audit() {
	r.fileDocuments()
	for _, event := range r.Events {
		r.passTime(event.At)
		r.follow(event)
	}
	r.passTime(r.Until)
	r.checkPromise()
	r.checkBalance()
	r.checkCash()
}

func (r *review) breach(law Law, rule, format string, args ...any) {
	r.breaches = append(r.breaches, Breach{law, rule, fmt.Sprintf(format, args...)})
}
