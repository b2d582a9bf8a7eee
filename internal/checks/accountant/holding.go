package accountant

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// holding is what one invoice bought: a plan or an add-on, for a span. It is used up evenly by time.
type holding struct {
	invoice string
	plan    catalog.PlanCode
	addon   ident.AddonID
	code    catalog.AddonCode
	units   int64
	span
	// period is the whole of the period, of which a prorated upgrade buys the rest.
	period span
	// opener is the invoice of the first purchase in that period.
	opener string
	// grace is what the catalog gave when it was bought.
	grace time.Duration
	// end is where the account stops being served it: span.to, unless it was cut short.
	end time.Time
	// funds are what the whole span is worth, with tax, by the invoice that it was paid on.
	// They are replaced, never edited.
	funds []fund
	// drawn bounds the share of an add-on's units that was used while it was held.
	drawn bounds
	// mixed means that the funds' total is known, but not each one's part in it.
	mixed bool

	// coupon discounted it, or the period in which its price was waived. strength is the share of the whole discount that it had.
	coupon   string
	strength amount
	// pack means that it is used up when bought, as what is left of it is a forfeit.
	pack bool
	// planPeriod is the longest that the plan's periods were during an add-on's.
	planPeriod time.Duration
	// waived means that some of its price was let off, and gift that an admin did so.
	waived, gift bool
	// resumed means that it undid a cancellation, and gaveWay that what it replaced has come back.
	resumed, gaveWay bool

	// These say what cut it short: a reversal, a revocation or an assignment; and whether that was before it began.
	reversed, revoked, displaced, unbegun bool
	// replacedBy is the invoice of the change that took its place.
	replacedBy string
	// bygone means that access has had a break since.
	bygone bool
	// forfeit is what was given up of it in a restart, and comes back if that is undone.
	forfeit amount
}

type fund struct {
	invoice string
	amount  amount
}

func total(funds []fund) (sum amount) {
	for _, f := range funds {
		sum += f.amount
	}
	return sum
}

func scaled(funds []fund, by amount) []fund {
	funds = slices.Clone(funds)
	for i := range funds {
		funds[i].amount *= by
	}
	return funds
}

func (h holding) partOf(invoice string) (part amount) {
	for _, f := range h.funds {
		if f.invoice == invoice && invoice != "" {
			part += f.amount
		}
	}
	return part
}

func (h holding) served() span { return span{h.from, h.end} }

// left is the share of the holding that is still to be served at a time.
func (h holding) left(at time.Time) amount { return h.share(span{at, h.end}) }

// release is paid time that will not be served after all.
type release struct {
	at      time.Time
	holding int
	time    span
	funds   []fund
	// carried means that an invoice has taken its worth into account.
	carried bool
}

// cut ends a holding early, and puts what is left of it in the balance.
func (r *review) cut(i int, at time.Time) {
	h := &r.holdings[i]
	share := h.left(at)
	if share == 0 {
		return
	}
	rest := span{later(at, h.from), h.end}
	h.end, h.revoked, h.unbegun = rest.from, r.revoking(), rest.from.Equal(h.from) && h.from.After(r.at)
	if !h.pack {
		r.release(i, rest, share)
	}
}

func (r *review) release(i int, rest span, share amount) {
	h := r.holdings[i]
	r.balance.releases = append(r.balance.releases, release{at: r.at, holding: i, time: rest, funds: scaled(h.funds, share)})
	if h.addon != "" {
		r.allowForUnitsUsed(h, share)
	}
}

// dropUnserved cuts the holdings that the standing does not honour.
// Paid time can wait behind a gift, unless that has just been assigned.
func (r *review) dropUnserved(assigned bool) {
	s := r.standing
	waits := s.source == "grant" && !assigned
	for i, h := range r.holdings {
		switch {
		case h.addon != "" && s.hasAccess():
		case h.addon != "", s.source != "paid" && !waits, h.holds(r.at) && !s.serves(h):
			r.holdings[i].displaced = h.displaced || assigned && h.left(r.at) > 0
			r.cut(i, r.at)
		default:
			r.cut(i, later(s.until, r.at))
		}
	}
}

func (s standing) serves(h holding) bool { return s.source == "paid" && s.plan == h.plan }

// lastPlan is the latest purchase of a plan that still stands and passes the test.
func (b *Books) lastPlan(test func(holding) bool) (holding, bool) {
	for _, h := range slices.Backward(b.holdings) {
		if h.plan != "" && !h.reversed && test(h) {
			return h, true
		}
	}
	return holding{}, false
}
