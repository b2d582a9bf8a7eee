package subscription_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil { // the command line can still pick another
		panic(err)
	}
	os.Exit(m.Run())
}

// life is a subscription with a clock, and ids that depend only on how many were made.
type life struct {
	subscription.Subscription
	catalog *catalog.Catalog
	now     time.Time
	ids     map[string]int
	events  []subscription.Event
}

func (l *life) decide(decision func(*subscription.Change) error) {
	for _, decide := range []func(*subscription.Change) error{func(*subscription.Change) error { return nil }, decision} {
		c := subscription.Begin(l.Subscription, subscription.Env{Catalog: l.catalog, Now: l.now, NewID: func(prefix string) string {
			l.ids[prefix]++
			return fmt.Sprint(prefix, l.ids[prefix])
		}})
		if decide(c) == nil {
			l.Subscription, l.events = c.Subscription, append(l.events, c.Events...)
		}
	}
}

func pay(c *subscription.Change, q subscription.Quote, err error, card payment.CardID) error {
	if err == nil {
		c.ApplyResult(c.CreatePageRequest(q, "s", "stripe", subscription.PricingContext{}), payment.Result{State: payment.Succeeded, Amount: q.Amount, Card: payment.Card{ID: card}}, subscription.PricingContext{})
	}
	return err
}

func command(t *rapid.T, cat *catalog.Catalog) func(*subscription.Change) error {
	plan := rapid.SampledFrom(cat.PlansOf(cat.Modules[0].Code)).Draw(t, "plan")
	order := subscription.Order{Plan: plan.Code, Price: rapid.SampledFrom(append(slices.Clip(plan.Prices), catalog.Price{})).Draw(t, "price").Code}
	addon := rapid.SampledFrom(append(slices.Clip(cat.Addons), catalog.Addon{})).Draw(t, "addon").Code
	card, days := rapid.SampledFrom([]payment.CardID{"", "card"}).Draw(t, "card"), rapid.IntRange(1, 200).Draw(t, "days")
	buy := func(c *subscription.Change) error {
		q, err := c.QuotePlan(order, subscription.PricingContext{})
		return pay(c, q, err, card)
	}
	commands := []func(*subscription.Change) error{
		buy, buy, buy, (*subscription.Change).Cancel, (*subscription.Change).Reactivate,
		func(c *subscription.Change) error { return c.Assign(order, subscription.Length{Days: days}) },
		func(c *subscription.Change) error { return c.Extend(days) },
		func(c *subscription.Change) error {
			change, err := c.PreparePlanChange(subscription.Order{Plan: order.Plan, Price: order.Price, When: subscription.NextPeriod}, subscription.PricingContext{})
			if err != nil {
				return err
			}
			return c.ApplyPlanChange(change)
		},
		func(c *subscription.Change) error {
			q, err := c.QuoteAddon(subscription.AddonOrder{Code: addon, Quantity: 2}, subscription.PricingContext{})
			return pay(c, q, err, card)
		},
		func(c *subscription.Change) error {
			feature := cat.Features[0]
			return c.Override(subscription.OverrideOrder{Values: map[catalog.FeatureCode]catalog.Value{feature.Code: catalog.Nothing(feature.Type)}, EndsAt: c.Now().AddDate(0, 0, days)})
		},
	}
	return commands[rapid.IntRange(0, len(commands)-1).Draw(t, "command")]
}

// outcome is what must not depend on when settling ran: all but how a run of periods was split into events.
func (l *life) outcome() (text []string) {
	l.Sequence = 0
	state, _ := json.MarshalIndent(l.Subscription, "", " ") //nolint:errchkjson // it is the stored format
	periods := 0
	for _, e := range l.events {
		if periods += e.Periods; e.Type != subscription.PeriodStarted {
			text = append(text, fmt.Sprint(e.Type, e.At, e.Before, e.After, e.Amount, " after periods: ", periods))
		}
	}
	return append(text, fmt.Sprint("periods: ", periods), string(state))
}

func TestSettlingOnceAfterAGapEqualsSettlingEveryDay(t *testing.T) {
	t.Parallel()
	var catalogs []*catalog.Catalog
	for _, preset := range catalogfile.Presets() {
		document, err := catalogfile.Preset(preset)
		if err != nil {
			t.Fatal(err)
		}
		catalogs = append(catalogs, catalog.Open(catalog.Revision{Number: 1, Document: document}))
	}
	rapid.Check(t, func(t *rapid.T) {
		cat := catalogs[rapid.IntRange(0, len(catalogs)-1).Draw(t, "preset")]
		start := time.Date(2027, time.January, rapid.IntRange(27, 31).Draw(t, "day"), 0, 0, 0, 0, time.UTC)
		born := func() *life {
			l := &life{catalog: cat, now: start, ids: map[string]int{}}
			l.Account, l.Module = ident.Account{Store: "s"}, cat.Modules[0].Code
			l.decide(func(c *subscription.Change) error { return c.SignUp("") })
			return l
		}
		once, daily := born(), born()
		for range rapid.IntRange(3, 12).Draw(t, "steps") {
			next := command(t, cat)
			once.now = once.now.Add(time.Duration(rapid.IntRange(0, rapid.SampledFrom([]int{10, 10, 45, 400}).Draw(t, "most days")*24).Draw(t, "hours")) * time.Hour)
			for ; daily.now.Before(once.now); daily.now = daily.now.Add(period.Day) {
				daily.decide(func(*subscription.Change) error { return nil })
			}
			daily.now = once.now
			once.decide(next)
			daily.decide(next)
			if diff := cmp.Diff(daily.outcome(), once.outcome()); diff != "" {
				t.Fatal(diff)
			}
		}
	})
}
