package period_test

import (
	"flag"
	"os"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // the command line, parsed later, still wins
	os.Exit(m.Run())
}

func day(t *testing.T, date string) time.Time {
	t.Helper()
	at, err := time.Parse(time.DateOnly, date)
	if err != nil {
		t.Fatal(err)
	}
	return at
}

func TestBoundariesClampAndReturn(t *testing.T) {
	const timeOfDay = 23*time.Hour + 59*time.Minute
	for _, tt := range []struct {
		every, anchor string
		want          map[int]string
	}{
		{"1 month", "2022-12-31", map[int]string{0: "2022-12-31", 1: "2023-01-31", 2: "2023-02-28", 3: "2023-03-31", 4: "2023-04-30", 14: "2024-02-29"}},
		{"3 months", "2022-12-31", map[int]string{1: "2023-03-31", 2: "2023-06-30", 3: "2023-09-30", 4: "2023-12-31"}},
		{"1 year", "2020-02-29", map[int]string{2: "2022-02-28", 3: "2023-02-28", 4: "2024-02-29"}},
		{"30 days", "2024-01-31", map[int]string{1: "2024-03-01", 2: "2024-03-31"}},
	} {
		every, err := period.Parse(tt.every)
		if err != nil || every.String() != tt.every {
			t.Fatalf("%s was read as %s, %v", tt.every, every, err)
		}
		for n, want := range tt.want {
			if got := every.Boundary(day(t, tt.anchor).Add(timeOfDay), n); !got.Equal(day(t, want).Add(timeOfDay)) {
				t.Errorf("boundary %d of %s from %s: got %s, want %s", n, tt.every, tt.anchor, got, want)
			}
		}
	}
}

func TestTimeUsedOfFebruary(t *testing.T) {
	for _, tt := range []struct {
		anchor, now string
		used, days  int64
	}{
		{"2011-02-01", "2011-02-14", 13, 28},
		{"2012-02-01", "2012-02-15", 14, 29},
	} {
		now := day(t, tt.now)
		span := period.Month.Containing(day(t, tt.anchor), now)
		if span.Seconds() != tt.days*86400 || span.SecondsLeft(now) != (tt.days-tt.used)*86400 {
			t.Errorf("%s: %d of %d seconds left", tt.now, span.SecondsLeft(now), span.Seconds())
		}
		if span.SecondsLeft(now.AddDate(1, 0, 0)) != 0 || span.SecondsLeft(now.AddDate(-1, 0, 0)) != span.Seconds() {
			t.Error("the time left must stay within the span")
		}
	}
}

func TestContainingFindsThePeriodOfEveryInstant(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		every := period.Every{
			N:    rapid.IntRange(1, 10).Draw(t, "count"),
			Unit: rapid.SampledFrom([]period.Unit{period.Days, period.Months, period.Years}).Draw(t, "unit"),
		}
		anchor := time.Date(2024, time.Month(rapid.IntRange(1, 48).Draw(t, "month")), rapid.IntRange(-3, 28).Draw(t, "day"),
			0, 0, rapid.IntRange(0, 86399).Draw(t, "second"), 0, time.UTC)
		n := rapid.IntRange(0, 300).Draw(t, "period")
		want := period.Span{Start: every.Boundary(anchor, n), End: every.Boundary(anchor, n+1)}
		for _, offset := range []int64{0, want.Seconds() - 1, rapid.Int64Range(0, want.Seconds()-1).Draw(t, "offset")} {
			if got := every.Containing(anchor, want.Start.Add(time.Duration(offset)*time.Second)); got != want {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
	})
}

func TestParseRefusesWhatIsNoPeriod(t *testing.T) {
	for _, text := range []string{"", "month", "0 days", "-1 month", "1.5 years", "2 weeks", "11 years", "121 months", "3661 days"} {
		if every, err := period.Parse(text); err == nil {
			t.Errorf("%q was read as %s", text, every)
		}
	}
}

func TestInstantsAndTheirOrder(t *testing.T) {
	early, late := day(t, "2025-01-01"), day(t, "2025-06-01")
	if got := period.Earliest(time.Time{}, late, early); !got.Equal(early) {
		t.Errorf("earliest: %s", got)
	}
	if got := period.Latest(late, early); !got.Equal(late) {
		t.Errorf("latest: %s", got)
	}
	if got := period.Instant(early.Add(999 * time.Millisecond).In(time.FixedZone("Baghdad", 3*3600))); got.Format(time.RFC3339Nano) != "2025-01-01T00:00:00Z" {
		t.Errorf("instant: %s", got)
	}
}
