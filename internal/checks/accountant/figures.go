package accountant

import (
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

// amount is in minor units. Shares are never rounded, so a comparison allows for the product's rounding.
type amount float64

// rounding is how far one figure of the product may be from the exact one: half a unit each for the
// rate, its share and the tax, and as much again for the figure that the rate was taken from.
const rounding amount = 3

const day = 24 * time.Hour

var minorUnits = map[money.Currency]int{"BHD": 3, "IQD": 0, "JOD": 3, "JPY": 0, "KWD": 3, "OMR": 3, "TND": 3}

func (t terms) digits() int {
	if digits, ok := minorUnits[t.revision.Document.Currency]; ok {
		return digits
	}
	return 2
}

func number(d money.Decimal) float64 {
	n, _ := strconv.ParseFloat(string(d), 64) // an absent figure is zero
	return n
}

func (t terms) read(d money.Decimal) amount {
	return amount(math.Round(number(d) * math.Pow10(t.digits())))
}

func (t terms) write(a amount) string {
	return strconv.FormatFloat(float64(a)/math.Pow10(t.digits()), 'f', t.digits(), 64)
}

// sum adds up the lines of the given kinds, or with none all of them.
func (t terms) sum(lines []view.Line, kind string) (total amount) {
	for _, line := range lines {
		if kind == "" || string(line.Kind) == kind {
			total += t.read(line.Amount)
		}
	}
	return total
}

func (a amount) near(b, within amount) bool { return a-b <= within && b-a <= within }

// withTax is what the buyer of an invoice pays for one unit of the catalog's prices.
func withTax(d view.Invoice) amount {
	rate := amount(1 + number(d.TaxPercent)/100)
	switch charged := d.TaxStatus == "standard"; {
	case charged && !d.TaxInclusive:
		return rate
	case !charged && d.TaxInclusive:
		return 1 / rate
	}
	return 1
}

// span is the time [from, to).
type span struct{ from, to time.Time }

func spanOf(line view.Line) span { return span{deref(line.PeriodStart), deref(line.PeriodEnd)} }

func (s span) holds(t time.Time) bool { return !t.Before(s.from) && t.Before(s.to) }

func (s span) length() time.Duration { return max(0, s.to.Sub(s.from)) }

func (s span) within(o span) span { return span{later(s.from, o.from), earlier(s.to, o.to)} }

// share is how much of s lies in part.
func (s span) share(part span) amount {
	if s.length() == 0 {
		return 0
	}
	return amount(s.within(part).length().Seconds() / s.length().Seconds())
}

func (s span) String() string { return stamp(s.from) + " to " + stamp(s.to) }

// addMonths keeps the day of the month, or takes the last of a month that is too short.
func addMonths(t time.Time, n int) time.Time {
	moved := t.AddDate(0, n, 0)
	if moved.Day() != t.Day() {
		return moved.AddDate(0, 0, -moved.Day())
	}
	return moved
}

// periodEnd is the earliest end of a period that begins at start. One that begins on a month's last
// day may be counted from a later day of another month, and so end up to slack later.
func periodEnd(start time.Time, every period.Every) (end time.Time, slack time.Duration) {
	if every.Unit == "day" {
		return start.Add(time.Duration(every.N) * day), 0
	}
	months := every.N
	if every.Unit == "year" {
		months *= 12
	}
	if start.Add(day).Day() == 1 {
		slack = time.Duration(31-start.Day()) * day
	}
	return addMonths(start, months), slack
}

func (s span) isPeriod(every period.Every) bool {
	end, slack := periodEnd(s.from, every)
	return !s.to.Before(end) && !s.to.After(end.Add(slack))
}

// never stands for the end of what has none.
var never = time.Date(2200, time.January, 1, 0, 0, 0, 0, time.UTC)

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

func stamp(t time.Time) string { return strings.TrimSuffix(t.Format(time.DateTime), " 00:00:00") }

func deref[T any](p *T) (value T) {
	if p != nil {
		return *p
	}
	return value
}
