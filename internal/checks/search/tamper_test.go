package search_test

import (
	"slices"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/accountant"
	"github.com/tollgate-billing/tollgate/internal/checks/search"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// onEntry tampers with every commit of the subscription.
func onEntry(edit func(*ledger.Entry)) search.Tamper {
	return search.Tamper{Commit: func(c *ledger.Commit) {
		for i := range c.Entries {
			edit(&c.Entries[i])
		}
	}}
}

func tells(e *ledger.Entry, kind subscription.EventType) bool {
	return slices.ContainsFunc(e.Events, func(event subscription.Event) bool { return event.Type == kind })
}

func TestEachBrokenLawIsCaughtByName(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, world, start, alphabet string
		tamper                       search.Tamper
		law                          accountant.Law
		rule                         string
	}{
		{
			"the table forgets what paid for a term", "prorate", "buy basic", "wait 10d; change plus",
			onEntry(func(e *ledger.Entry) { e.Subscription.Term.Funds = nil }),
			accountant.NothingLost, "paid time is gone",
		},
		{
			"the table drops the end of a gift", "gifts", "assign plus days=14", "cancel; wait 20d",
			onEntry(func(e *ledger.Entry) {
				e.Subscription.Term.End = e.Subscription.Term.Start.AddDate(1, 0, 0)
				e.Subscription.Period.End, e.Subscription.Month.End = e.Subscription.Term.End, e.Subscription.Term.End
			}),
			accountant.NothingFree, "service has no ground",
		},
		{
			"the table forgets a coupon once it is redeemed", "prorate", "", "buy basic coupon=HALF; change plus",
			onEntry(func(e *ledger.Entry) {
				e.Subscription.Discount, e.Subscription.Term.Discount = subscription.Discount{}, subscription.Discount{}
			}),
			accountant.AnyRoute, "an upgrade costs other than buying directly",
		},
		{
			"the table gives all of a term to its last payment", "reversals", "buy basic", "change plus; refund last end",
			onEntry(func(e *ledger.Entry) {
				term := &e.Subscription.Term
				term.Replaced, term.Funds = nil, slices.Clone(term.Funds)
				for i := range term.Funds {
					term.Funds[i].Payment = term.Payment
				}
			}),
			accountant.OwnPaymentOnly, "what other payments bought is gone",
		},
		{
			"the gateway is asked for a cent more", "prorate", "", "buy basic",
			search.Tamper{Charge: func(m money.Money) money.Money { return m.Add(money.FromMinor(1, m.Currency())) }},
			accountant.OnePrice, "the quote is not what the gateway is asked for",
		},
		{
			"the table dates credit notes a month back", "reversals", "buy basic", "wait 10d; refund last half",
			onEntry(func(e *ledger.Entry) {
				for i, d := range e.Documents {
					if d.Kind == invoice.KindCreditNote {
						e.Documents[i].IssuedAt = d.IssuedAt.AddDate(0, -1, 0)
					}
				}
			}),
			accountant.DocumentsFinal, "a document is not dated when it is issued",
		},
		{
			"a read that stores a boundary loses the card", "prorate", "buy basic", "sleep boundary; sleep after",
			onEntry(func(e *ledger.Entry) {
				if tells(e, subscription.PeriodStarted) && !tells(e, subscription.GraceStarted) {
					e.Subscription.Wallet = subscription.Wallet{}
				}
			}),
			accountant.OnlyTime, "a read changes the outcome",
		},
		{
			"a purchase claims a hundred values", "prorate", "buy basic", "addon seat",
			onEntry(func(e *ledger.Entry) {
				if tells(e, subscription.AddonStarted) {
					e.Claimed = make([]subscription.Claim, 100)
				}
			}),
			accountant.Storable, "a commit is too large",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			world := open(t, c.world)
			world.Alphabet = c.alphabet
			if result, err := world.Search(c.start, 2); err != nil || len(result.Failures) > 0 {
				t.Fatalf("untouched, the search finds %v; error: %v", result.Failures, err)
			}
			world.Tamper = c.tamper
			result, err := world.Search(c.start, 2)
			if !slices.ContainsFunc(result.Failures, func(f search.Failure) bool { return f.Law == c.law && f.Rule == c.rule }) {
				t.Errorf("want %v: %s; got %v; error: %v", c.law, c.rule, result.Failures, err)
			}
		})
	}
}
