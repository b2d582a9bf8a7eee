package report

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

const (
	// LeastHistoryDays is the shortest history that a trend is drawn from.
	LeastHistoryDays = 7

	shortDays, longDays = 30, 90
	// A threshold is near from nearPercent of it, or when it is expected within nearDays.
	nearPercent, nearDays = 80, 60
	// farthestDays is where a countdown stops meaning anything.
	farthestDays = 3650
)

// Capacity is where the deployment's totals are heading.
type Capacity struct {
	AsOf   time.Time
	Source Source
	// HistoryDays is the age of the oldest snapshot that was used. Under LeastHistoryDays, Note says so.
	HistoryDays int
	Note        string
	// Trends are for stores, subscriptions, and then each count and quota of the catalog.
	Trends []Trend
}

// Measure says what a trend is of.
type Measure string

// The measures.
const (
	MeasureStores        Measure = "stores"
	MeasureSubscriptions Measure = "subscriptions"
	MeasureFeature       Measure = "feature"
)

// Outlook is how a total stands to its threshold.
type Outlook string

// The outlooks.
const (
	NoThreshold Outlook = "no_threshold"
	Clear       Outlook = "ok"
	Near        Outlook = "near"
	Reached     Outlook = "reached"
)

// Trend is one total over time. A nil field is one for which there is too little history.
type Trend struct {
	Measure Measure
	// Feature is set for MeasureFeature.
	Feature catalog.FeatureCode
	Name    string
	Current int64
	// History has a point for each snapshot of the last 90 days, oldest first, and ends with Current.
	History            []Point
	Growth30, Growth90 *Growth
	Projection         *Projection

	// Threshold is the catalog's, or 0. DaysLeft is nil unless the total has reached it or is heading there.
	Threshold      int64
	DaysLeft       *int
	Outlook        Outlook
	Recommendation string
}

// Point is a total at a time.
type Point struct {
	At    time.Time
	Value int64
}

// Growth is the change since a snapshot.
type Growth struct {
	Since        time.Time
	From, Change int64
}

// Percent has one decimal. There is none from zero.
func (g Growth) Percent() (percent float64, ok bool) { return Rate{g.Change, g.From}.Percent() }

// Projection carries the slope of the last 30 days forward.
type Projection struct {
	PerDay             float64
	In30Days, In90Days int64
}

// Capacity reports today's totals against the snapshots and the catalog's thresholds.
func (r *Reports) Capacity(ctx context.Context) (Capacity, error) {
	cat, err := r.Ledger.Catalogs.Current(ctx)
	if err != nil {
		return Capacity{}, err
	}
	tally, source, err := r.current(ctx)
	if err != nil {
		return Capacity{}, err
	}
	past, err := r.Table.Snapshots(ctx, longDays+2)
	if err != nil {
		return Capacity{}, err
	}
	c := capacityOf(cat, past, tally.snapshot())
	c.Source = source
	return c, nil
}

func dayOf(t time.Time) time.Time { return t.Truncate(period.Day) }

func daysBetween(from, to time.Time) int { return int(dayOf(to).Sub(dayOf(from)) / period.Day) }

// capacityOf takes the snapshots newest first. Today's gives way to now.
func capacityOf(cat *catalog.Catalog, past []Snapshot, now Snapshot) Capacity {
	all := slices.DeleteFunc(slices.Clone(past), func(s Snapshot) bool { return daysBetween(s.At, now.At) < 1 })
	slices.Reverse(all)
	all = append(all, now)

	c := Capacity{AsOf: now.At, HistoryDays: daysBetween(all[0].At, now.At)}
	if c.HistoryDays < LeastHistoryDays {
		c.Note = fmt.Sprintf("There is too little history for a projection: it takes %d days of daily snapshots, and there are %d.", LeastHistoryDays, c.HistoryDays)
	}
	follow := func(t Trend, value func(Snapshot) (int64, bool)) {
		var points []Point
		for _, s := range all {
			if v, counted := value(s); counted || s.At.Equal(now.At) {
				points = append(points, Point{s.At, v})
			}
		}
		c.Trends = append(c.Trends, t.withPoints(points))
	}
	follow(Trend{Measure: MeasureStores, Name: "Stores", Threshold: cat.Capacity.Stores},
		func(s Snapshot) (int64, bool) { return s.Stores, true })
	follow(Trend{Measure: MeasureSubscriptions, Name: "Subscriptions", Threshold: cat.Capacity.Subscriptions},
		func(s Snapshot) (int64, bool) { return s.Subscriptions, true })
	for _, f := range cat.Features {
		if f.Type.Metered() {
			follow(Trend{Measure: MeasureFeature, Feature: f.Code, Name: f.Name.In(catalog.English), Threshold: cat.Capacity.Features[f.Code]},
				func(s Snapshot) (int64, bool) {
					used, counted := s.Usage[f.Code] // a feature's history starts when it joins the catalog
					return used, counted || s.Subscriptions == 0
				})
		}
	}
	return c
}

// withPoints fills a trend in from its points, of which the last is now.
func (t Trend) withPoints(points []Point) Trend {
	now := points[len(points)-1]
	t.Current = now.Value
	// since returns the points from the newest that is at least so many days old, or all if none is.
	since := func(days int) ([]Point, *Growth) {
		for i, p := range slices.Backward(points) {
			if daysBetween(p.At, now.At) >= days {
				return points[i:], &Growth{Since: p.At, From: p.Value, Change: now.Value - p.Value}
			}
		}
		return points, nil
	}
	var recent []Point
	recent, t.Growth30 = since(shortDays)
	t.History, t.Growth90 = since(longDays)
	if daysBetween(recent[0].At, now.At) >= LeastHistoryDays {
		perDay := slope(recent)
		in := func(days float64) int64 { return max(0, now.Value+int64(math.Round(perDay*days))) }
		t.Projection = &Projection{PerDay: perDay, In30Days: in(shortDays), In90Days: in(longDays)}
	}
	return t.withOutlook(now.At)
}

// slope is that of the least-squares line, by the day, to six decimals.
func slope(points []Point) float64 {
	n := float64(len(points))
	day := func(p Point) float64 { return p.At.Sub(points[0].At).Hours() / 24 }
	var meanDay, meanValue, covariance, variance float64
	for _, p := range points {
		meanDay, meanValue = meanDay+day(p)/n, meanValue+float64(p.Value)/n
	}
	for _, p := range points {
		covariance += (day(p) - meanDay) * (float64(p.Value) - meanValue)
		variance += (day(p) - meanDay) * (day(p) - meanDay)
	}
	if rounded := math.Round(1e6*covariance/variance) / 1e6; rounded != 0 {
		return rounded
	}
	return 0 // never minus zero
}

func (t Trend) withOutlook(now time.Time) Trend {
	if t.Threshold == 0 {
		t.Outlook = NoThreshold
		return t
	}
	left := t.Threshold - t.Current
	if p := t.Projection; left > 0 && p != nil && p.PerDay > 0 && float64(left)/p.PerDay <= farthestDays {
		t.DaysLeft = new(int(math.Ceil(float64(left) / p.PerDay)))
	}
	standing := fmt.Sprintf("%s: %d of %d", t.Name, t.Current, t.Threshold)
	switch {
	case left <= 0:
		t.Outlook, t.DaysLeft = Reached, new(0)
		t.Recommendation = standing + ". Add capacity now, then raise the threshold in the catalog."
	case t.DaysLeft != nil && *t.DaysLeft <= nearDays:
		t.Outlook = Near
		t.Recommendation = fmt.Sprintf("%s, and at this rate the threshold is reached on %s. Before then, make room for the %d expected in %d days.",
			standing, now.AddDate(0, 0, *t.DaysLeft).Format(time.DateOnly), t.Projection.In90Days, longDays)
	case t.Current*100 >= t.Threshold*nearPercent:
		t.Outlook = Near
		t.Recommendation = fmt.Sprintf("%s, which leaves room for %d. Plan more capacity.", standing, left)
	default:
		t.Outlook = Clear
	}
	return t
}
