package webhook

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

func TestEveryEventTypeCanBeFilteredAndIsDocumented(t *testing.T) {
	typesIn := func(path, pattern string) (found []subscription.EventType) {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(string(text), -1) {
			found = append(found, subscription.EventType(match[1]))
		}
		slices.Sort(found)
		return found
	}
	declared := typesIn("../../rules/subscription/event.go", `EventType = "(.+)"`)
	if listed := slices.Sorted(slices.Values(EventTypes)); !slices.Equal(listed, declared) {
		t.Errorf("EventTypes has\n%v, but these are declared:\n%v", listed, declared)
	}
	if documented := typesIn("../../../docs/events.md", "(?m)^\\| `((?:subscription|payment|credit|addon|limit)\\.\\w+)` \\|"); !slices.Equal(documented, declared) {
		t.Errorf("docs/events.md has\n%v, but these are declared:\n%v", documented, declared)
	}
}

func TestAMisspeltPatternIsRefusedWithASuggestion(t *testing.T) {
	faults := Filter{"payment.*", "*", "payment.succeded", "payments.*", "limit.threshold_reached"}.faults()
	if len(faults) != 2 || faults[0].Location != "events[2]" || !strings.Contains(faults[0].Message, `"payment.succeeded"`) {
		t.Errorf("got %v", faults)
	}
}
