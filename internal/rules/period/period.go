// Package period counts billing periods from an anchor, in UTC.
package period

import (
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Day is the length of every UTC day.
const Day = 24 * time.Hour

// Unit is what a period is counted in.
type Unit string

// The units of Every.
const (
	Days   Unit = "day"
	Months Unit = "month"
	Years  Unit = "year"
)

// Every is the length of a period, such as 30 days or 1 month. The zero value is no period.
type Every struct {
	N    int
	Unit Unit
}

// Month is one calendar month.
var Month = Every{1, Months}

var longest = map[Unit]int{Days: 3660, Months: 120, Years: 10}

// Parse reads "N days", "N months" or "N years", singular or plural, up to ten years.
func Parse(text string) (Every, error) {
	if words := strings.Fields(strings.ToLower(text)); len(words) == 2 {
		unit := Unit(strings.TrimSuffix(words[1], "s"))
		if n, err := strconv.Atoi(words[0]); err == nil && n >= 1 && n <= longest[unit] {
			return Every{n, unit}, nil
		}
	}
	return Every{}, fmt.Errorf(`%.40q is not a period: write a number of days, months or years up to ten years, such as "30 days" or "1 month"`, text)
}

// IsZero reports whether there is no period.
func (e Every) IsZero() bool { return e.N == 0 }

func (e Every) String() string {
	switch e.N {
	case 0:
		return ""
	case 1:
		return "1 " + string(e.Unit)
	default:
		return fmt.Sprintf("%d %ss", e.N, e.Unit)
	}
}

// MarshalText writes String.
func (e Every) MarshalText() ([]byte, error) { return []byte(e.String()), nil }

// UnmarshalText reads String.
func (e *Every) UnmarshalText(text []byte) (err error) {
	if len(text) == 0 {
		*e = Every{}
		return nil
	}
	*e, err = Parse(string(text))
	return err
}

// Boundary returns the nth boundary after anchor. A day that a month lacks clamps to its last, and
// returns in the next long month, because no boundary is counted from another.
func (e Every) Boundary(anchor time.Time, n int) time.Time {
	if e.Unit == Days {
		return anchor.AddDate(0, 0, n*e.N)
	}
	months := n * e.N
	if e.Unit == Years {
		months *= 12
	}
	first := anchor.AddDate(0, 0, 1-anchor.Day()).AddDate(0, months, 0)
	last := first.AddDate(0, 1, -1).Day()
	return first.AddDate(0, 0, min(anchor.Day(), last)-1)
}

// Nominal is the usual length, for comparing prices of different periods.
func (e Every) Nominal() time.Duration {
	const year = 365*Day + 6*time.Hour
	unit := map[Unit]time.Duration{Days: Day, Months: year / 12, Years: year}[e.Unit]
	return time.Duration(e.N) * unit
}

// Containing returns the period counted from anchor that holds t, which is not before anchor.
func (e Every) Containing(anchor, t time.Time) Span {
	n := int((t.Unix() - anchor.Unix()) / int64(e.Nominal()/time.Second))
	for n > 0 && e.Boundary(anchor, n).After(t) {
		n--
	}
	for !e.Boundary(anchor, n+1).After(t) {
		n++
	}
	return Span{e.Boundary(anchor, n), e.Boundary(anchor, n+1)}
}

// Span is the time [Start, End).
type Span struct {
	Start time.Time `json:"start,omitzero"`
	End   time.Time `json:"end,omitzero"`
}

// Seconds is the length of the span.
func (s Span) Seconds() int64 { return s.End.Unix() - s.Start.Unix() }

// SecondsLeft is how much of the span lies at or after t.
func (s Span) SecondsLeft(t time.Time) int64 {
	return max(0, min(s.Seconds(), s.End.Unix()-t.Unix()))
}

// Earliest returns the first of the times that are set, or the zero time if none is.
func Earliest(times ...time.Time) time.Time {
	var first time.Time
	for _, t := range times {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	return first
}

// Latest returns the later of two times.
func Latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// Instant is t as billing counts it: in UTC, to the second.
func Instant(t time.Time) time.Time { return t.UTC().Truncate(time.Second) }
