package subscriberfile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// DateOrder says how to read a date such as 01/02/27.
type DateOrder string

// The orders. Left empty, it is learnt from the file.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
	YearFirst  DateOrder = "ymd"
)

var orders = []DateOrder{DayFirst, MonthFirst, YearFirst}

// dateReader reads the dates of one file, all in the same order.
type dateReader struct {
	// fits counts the dates that each order can read, of those that depend on it.
	fits     map[DateOrder]int
	possible []DateOrder
	asked    bool
}

func (d *dateReader) learn(cell string) {
	if d.fits == nil {
		d.fits = map[DateOrder]int{}
	}
	_, byOrder := readings(cell)
	for order := range byOrder {
		d.fits[order]++
	}
}

// settle keeps the orders that read the most dates. A date that none of them reads is then a fault of its row.
func (d *dateReader) settle(given DateOrder) {
	most := max(d.fits[DayFirst], d.fits[MonthFirst], d.fits[YearFirst])
	d.possible = slices.DeleteFunc(slices.Clone(orders), func(o DateOrder) bool { return o != given && (given != "" || d.fits[o] < most) })
}

func (d *dateReader) read(cell string) (time.Time, error) {
	certain, byOrder := readings(cell)
	if !certain.IsZero() {
		return certain, nil
	}
	if len(byOrder) == 0 {
		return certain, fmt.Errorf("%.70q is not a date; write it as 2027-03-31, or as 2027-03-31T09:30:00Z", cell)
	}
	first := d.possible[0]
	for _, order := range d.possible {
		switch {
		case byOrder[order].IsZero() && len(d.possible) == 1:
			return certain, fmt.Errorf("%q is not a date in the order %s, by which this file is read; write it as 2027-03-31", cell, order)
		case byOrder[order].IsZero() || byOrder[first].IsZero():
			return certain, fmt.Errorf("%q is in another order than other dates of this file; write them all one way, such as 2027-03-31", cell)
		case byOrder[order].Equal(byOrder[first]):
		case d.asked:
			return certain, errAsked
		default:
			d.asked = true
			const long = "2 January 2006"
			return certain, fmt.Errorf("%q can be %s or %s, and no date in the file says which; give --date-order %s or --date-order %s",
				cell, byOrder[first].Format(long), byOrder[order].Format(long), first, order)
		}
	}
	return byOrder[first], nil
}

// errAsked is the fault of a cell whose question has been put for an earlier one.
var errAsked = errors.New("see above")

// isWrittenDate reports whether a cell can only be a date, which a plain figure cannot.
func isWrittenDate(cell string) bool {
	certain, byOrder := readings(cell)
	return !figures.MatchString(normalize(cell)) && (!certain.IsZero() || len(byOrder) > 0)
}

var (
	clock = regexp.MustCompile(`(?i)(?:T|,? +(?:at +)?)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? *([AP]M|[صم])? *(?:Z|UTC|GMT)? *(?:([+-])(\d\d):?(\d\d)?)?(?: UTC)?$`)
	// figures are a spreadsheet's count of days, a date with no separators, and Unix seconds or milliseconds.
	figures = regexp.MustCompile(`^(?:(\d{5}(?:[.,]\d+)?)|(20\d{6})|(\d{10})(?:\d{3})?)$`)
	word    = regexp.MustCompile(`\pL+|\d+(?:st|nd|rd|th)?`)
)

// readings returns the one meaning of a date, or else its meaning in each order that can read it.
// A date with no zone is in UTC.
func readings(cell string) (certain time.Time, byOrder map[DateOrder]time.Time) {
	text := strings.TrimPrefix(normalize(cell), "'")
	if parts := figures.FindStringSubmatch(text); parts != nil {
		return fromFigures(parts), nil
	}
	text, intoDay, ok := cutClock(text)
	numbers, month := dateParts(text)
	on := func(year, month, day string) time.Time {
		y, m, d := number(year), time.Month(number(month)), number(day)
		if len(year) == 2 && y >= 10 && y <= 60 { // any other is far likelier to be a day or a month
			y += 2000
		}
		t := time.Date(y, m, d, 0, 0, 0, 0, time.UTC)
		if !ok || y < 1900 || y > 9000 || len(day) > 2 || t.Month() != m || t.Day() != d {
			return time.Time{}
		}
		return t.Add(intoDay)
	}
	switch {
	case month != "" && len(numbers) == 2:
		return cmp.Or(on(numbers[1], month, numbers[0]), on(numbers[0], month, numbers[1])), nil
	case month != "" || len(numbers) != 3:
		return certain, nil
	case len(numbers[0]) == 4:
		return on(numbers[0], numbers[1], numbers[2]), nil
	}
	byOrder = map[DateOrder]time.Time{}
	for i, t := range []time.Time{on(numbers[2], numbers[1], numbers[0]), on(numbers[2], numbers[0], numbers[1]), on(numbers[0], numbers[1], numbers[2])} {
		if !t.IsZero() {
			byOrder[orders[i]] = t
		}
	}
	return certain, byOrder
}

// number is 0 for what is not one.
func number(digits string) int {
	n, _ := strconv.Atoi(digits[:min(len(digits), 10)])
	return n
}

func fromFigures(parts []string) time.Time {
	if parts[2] != "" {
		t, _ := time.Parse("20060102", parts[2])
		return t
	}
	if parts[3] != "" {
		return time.Unix(int64(number(parts[3])), 0).UTC()
	}
	days, _ := strconv.ParseFloat(strings.Replace(parts[1], ",", ".", 1), 64)
	return time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC).Add(time.Duration(days * float64(24*time.Hour))).Round(time.Second)
}

// cutClock takes the time of day off the end, and says how far into the date's UTC day it is.
func cutClock(text string) (date string, intoDay time.Duration, ok bool) {
	parts := clock.FindStringSubmatch(text)
	if parts == nil {
		return text, 0, true
	}
	hour, minute, second := number(parts[1]), number(parts[2]), number(parts[3])
	ok = hour < 24 && minute < 60 && second < 60 && number(parts[6]) < 15 && (parts[4] == "" || hour <= 12)
	if half := strings.ToUpper(parts[4]); half == "PM" || half == "م" {
		hour = hour%12 + 12
	} else if half != "" {
		hour %= 12
	}
	east := number(parts[6])*60 + number(parts[7])
	if parts[5] == "-" {
		east = -east
	}
	return strings.TrimSuffix(text, parts[0]), time.Duration((hour*60+minute-east)*60+second) * time.Second, ok
}

// dateParts returns a date's numbers, and the number of a month that it names in English.
// With any other word than that and a weekday, it returns nothing.
func dateParts(text string) (numbers []string, month string) {
	if strings.Contains(text, ":") {
		return nil, ""
	}
	for _, w := range word.FindAllString(strings.ToLower(text), -1) {
		names := func(full fmt.Stringer) bool {
			return len(w) >= 3 && strings.HasPrefix(strings.ToLower(full.String()), w)
		}
		if w[0] >= '0' && w[0] <= '9' {
			numbers = append(numbers, strings.TrimRight(w, "stndrh"))
			continue
		}
		known := false
		for n := 1; n <= 12; n++ {
			if names(time.Month(n)) && month == "" {
				month, known = strconv.Itoa(n), true
			}
			known = known || names(time.Weekday(n%7))
		}
		if !known {
			return nil, ""
		}
	}
	return numbers, month
}
