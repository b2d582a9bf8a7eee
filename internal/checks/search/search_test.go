package search_test

import (
	"flag"
	"fmt"
	"os"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/search"
)

var (
	depth  = flag.Int("depth", 3, "how many commands to try after each start")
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
				if err != nil {
					t.Fatal(err)
				}
				t.Logf("%d commands tried, %d taken, %d merged", result.Tried, result.Taken, result.Merged)
				for _, failure := range result.Failures {
					t.Error(failure)
				}
			})
		}
	}
}
