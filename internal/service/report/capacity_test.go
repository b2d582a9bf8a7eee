package report

import (
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

var today = time.Date(2027, 6, 1, 12, 0, 0, 0, time.UTC)

// storesOver reports on a count of stores with a snapshot for each of the last days.
func storesOver(days int, threshold int64, stores func(daysAgo int64) int64) (Capacity, Trend) {
	var past []Snapshot
	for ago := range days + 1 {
		past = append(past, Snapshot{At: today.AddDate(0, 0, -ago), Stores: stores(int64(ago))})
	}
	cat := catalog.Open(catalog.Revision{Document: catalog.Document{Capacity: catalog.Capacity{Stores: threshold}}})
	c := capacityOf(cat, past, past[0])
	return c, c.Trends[0]
}

func TestSteadyGrowth(t *testing.T) {
	_, got := storesOver(91, 1500, func(ago int64) int64 { return 1000 - 10*ago })
	if len(got.History) != 91 {
		t.Errorf("the history has %d points", len(got.History))
	}
	got.History = nil
	want := Trend{
		Measure: MeasureStores, Name: "Stores", Current: 1000,
		Growth30:   &Growth{Since: today.AddDate(0, 0, -30), From: 700, Change: 300},
		Growth90:   &Growth{Since: today.AddDate(0, 0, -90), From: 100, Change: 900},
		Projection: &Projection{PerDay: 10, In30Days: 1300, In90Days: 1900},
		Threshold:  1500, DaysLeft: new(50), Outlook: Near,
		Recommendation: "Stores: 1000 of 1500, and at this rate the threshold is reached on 2027-07-21. Before then, make room for the 1900 expected in 90 days.",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestOutlooks(t *testing.T) {
	flat := func(int64) int64 { return 100 }
	for name, c := range map[string]struct {
		threshold int64
		stores    func(ago int64) int64
		outlook   Outlook
		daysLeft  *int
	}{
		"no threshold":        {0, flat, NoThreshold, nil},
		"flat and far":        {1000, flat, Clear, nil},
		"flat at 80%":         {125, flat, Near, nil},
		"at the threshold":    {100, flat, Reached, new(0)},
		"shrinking":           {1000, func(ago int64) int64 { return 100 + 5*ago }, Clear, nil},
		"61 days away":        {161, func(ago int64) int64 { return 100 - ago }, Clear, new(61)},
		"60 days away":        {160, func(ago int64) int64 { return 100 - ago }, Near, new(60)},
		"centuries away":      {1e12, func(ago int64) int64 { return 100 - ago }, Clear, nil},
		"grew only last term": {1000, func(ago int64) int64 { return 100 - max(0, ago-30) }, Clear, nil},
	} {
		_, got := storesOver(60, c.threshold, c.stores)
		advised := c.outlook == Near || c.outlook == Reached
		if got.Outlook != c.outlook || !cmp.Equal(got.DaysLeft, c.daysLeft) || (got.Recommendation != "") != advised || got.Projection.In90Days < 0 {
			t.Errorf("%s: got %s, %s, %q, %+v", name, got.Outlook, cmp.Diff(c.daysLeft, got.DaysLeft), got.Recommendation, got.Projection)
		}
	}
}

func TestTooLittleHistoryIsSaid(t *testing.T) {
	growing := func(ago int64) int64 { return 100 - ago }
	c, trend := storesOver(6, 110, growing)
	if !strings.Contains(c.Note, "too little history") || trend.Projection != nil || trend.DaysLeft != nil || trend.Outlook != Near {
		t.Errorf("after 6 days: %q, %+v", c.Note, trend)
	}
	c, trend = storesOver(7, 110, growing)
	if c.Note != "" || trend.Projection == nil || trend.Growth30 != nil || trend.Growth90 != nil {
		t.Errorf("after 7 days: %q, %+v", c.Note, trend)
	}
}

func TestAFeatureHasNoHistoryFromBeforeItExisted(t *testing.T) {
	cat := catalog.Open(catalog.Revision{Document: catalog.Document{Features: []catalog.Feature{{Code: "seats", Type: catalog.Count}}}})
	past := []Snapshot{{At: today.AddDate(0, 0, -40), Subscriptions: 5}}
	got := capacityOf(cat, past, Snapshot{At: today, Subscriptions: 5, Usage: map[catalog.FeatureCode]int64{"seats": 50}}).Trends[2]
	if got.Current != 50 || got.Growth30 != nil || got.Projection != nil {
		t.Errorf("got %+v", got)
	}
}
