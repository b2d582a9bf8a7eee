package search_test

import (
	"flag"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/search"
)

var (
	depth  = flag.Int("depth", 3, "how many commands to try after each start")
	walks  = flag.Int("walks", 5, "how many long walks to take in each world")
	seed   = flag.Uint64("seed", 0, "the seed of the walks")
	replay = flag.String("replay", "", `a failure's script, such as "prorate: buy basic; wait 10d; change plus", to trace in place of the search`)
)

// TestMain spares the collector: the live heap is small, and a quarter of the time would go to it.
func TestMain(m *testing.M) {
	debug.SetGCPercent(1000)
	m.Run()
}

func open(t *testing.T, name string) *search.World {
	t.Helper()
	world, err := search.Open(name)
	if err != nil {
		t.Fatal(err)
	}
	return world
}

func TestEverySequenceKeepsTheLaws(t *testing.T) {
	if name, script, given := strings.Cut(*replay, ":"); given {
		if breaches, err := open(t, name).Replay(script, os.Stdout); err != nil || len(breaches) > 0 {
			t.Fatalf("%d breaches; error: %v", len(breaches), err)
		}
		return
	}
	searchAll(t, *depth)
}

func searchAll(t *testing.T, depth int) {
	for _, w := range search.Worlds {
		for i, start := range w.Starts {
			t.Run(fmt.Sprintf("%s/%d", w.Name, i+1), func(t *testing.T) {
				t.Parallel()
				result, err := open(t, w.Name).Search(start, depth)
				report(t, result, err)
			})
		}
	}
}

// TestHardSequences holds those beyond the depth of make test that once tripped the product or the accountant.
func TestHardSequences(t *testing.T) {
	for _, sequence := range []string{
		"lengths: buy basic coupon=HALF; wait 29d; buy basic; change plus; refund last end; buy basic",
		"features: buy basic price=yearly; addon boost; cards failed; wait boundary; change plus price=monthly",
		"by-hand: buy plus; addon seat; assign max days=3; buy plus; buy plus; move basic",
		"terms: buy basic; change plus later; assign plus days=14; wait end",
		"charges: change plus price=yearly; addon boost; assign private days=30 amount=0; wait before; move plus waived",
		"inclusive: assign plus days=30 amount=15; change max; change plus later coupon=ONCE; refund last end; buy plus",
		"gifts: move plus amount=30; change max; change plus later; refund last end; sleep late; sweep",
		"pages: assign plus days=45 amount=15; buy plus; change max unpaid; wait 10d; pay",
		"lengths: buy basic coupon=HALF; wait 29d; buy basic; change plus; wait 29d; refund last end; buy basic",
		"pages: move basic; addon boost; use orders; refund last end; addon order_pack",
		"addons-fallback: buy plus; addon boost; change plus price=yearly unpaid; wait boundary; sleep late; refund previous; assign private days=30 amount=0; assign plus days=30 amount=15",
		"agreements: buy plus; addon boost; use orders; change max; move basic; addon boost",
		"agreements: change max; change plus later; wait late; addon boost; wait before; assign max days=3; refund last end; move plus waived",
		"lengths: change plus coupon=HALF; refund last end; buy basic; buy basic coupon=FREE; sleep before; change max coupon=HALF",
		"coupons: buy plus; addon seat; sleep boundary; assign private days=30 amount=0; wait 10d; move basic",
		"dinars: cards failed; buy plus; sleep end; addon seat; wait after; buy plus",
		"inclusive: move basic; tax-rate 10; buy basic; move plus amount=30",
		"slow-refunds: change plus price=monthly; change plus price=yearly; sleep late; extend by days=40; addon boost; wait boundary; move free",
		"reversals: move plus price=yearly waived; use orders; sleep after; monthly orders",
		"addons: tax-rate 10; tax exempt; change basic price=yearly; buy basic; addon seat; sleep boundary; change plus",
		"inclusive: assign private days=30 amount=0; move basic later amount=50; wait 29d; buy basic; use orders; move basic",
		"prorate: buy basic; addon boost; cards failed; buy basic; buy plus price=yearly; wait boundary; chargeback last",
		"gifts: change basic price=yearly; wait boundary; change plus later coupon=ONCE; change plus; change max",
		"lengths: buy basic coupon=HALF; wait 29d; buy basic; buy basic; change plus; refund last end; buy basic",
		"detours: buy basic; addon boost; use orders; change plus price=yearly; assign max days=3; refund last end; buy max; wait boundary",
		"agreements: change plus coupon=HALF; move basic later amount=50; assign private days=30 amount=0; move basic; assign plus days=14; wait late",
		"charges: move basic; buy basic; change max; extend by days=40; sleep late; refund last end; change max",
		"addons-fallback: move basic; sleep late; trial basic; assign max days=3; wait boundary",
	} {
		name, script, _ := strings.Cut(sequence, ":")
		if breaches, err := open(t, name).Replay(script, io.Discard); err != nil || len(breaches) > 0 {
			t.Errorf("%s: %v; error: %v", sequence, breaches, err)
		}
	}
}

func TestLongWalksKeepTheLaws(t *testing.T) {
	walkAll(t, *walks)
}

func walkAll(t *testing.T, walks int) {
	for i, w := range search.Worlds {
		t.Run(w.Name, func(t *testing.T) {
			t.Parallel()
			result, err := open(t, w.Name).Walk(*seed*uint64(len(search.Worlds))+uint64(i), walks)
			report(t, result, err)
		})
	}
}

func report(t *testing.T, result search.Result, err error) {
	if err != nil {
		t.Fatal(err)
	}
	t.Logf("%d commands tried, %d taken, %d merged", result.Tried, result.Taken, result.Merged)
	for _, failure := range result.Failures {
		t.Error(failure)
	}
}
