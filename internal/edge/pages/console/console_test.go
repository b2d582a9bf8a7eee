package console

import (
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/locale"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/service/report"
	"github.com/tollgate-billing/tollgate/internal/service/webhook"
)

func TestMessages(t *testing.T) {
	if err := locale.Check(files); err != nil {
		t.Error(err)
	}
	l := locale.MustLoad(files).For(catalog.English)
	for _, event := range webhook.EventTypes {
		if !event.IsNotice() {
			l.T("event." + string(event))
		}
	}
	if err := l.Err(); err != nil {
		t.Error(err)
	}
}

func TestChart(t *testing.T) {
	on := func(day int, value int64) report.Point {
		return report.Point{At: time.Date(2027, time.March, day, 0, 0, 0, 0, time.UTC), Value: value}
	}
	trend := report.Trend{History: []report.Point{on(1, 10), on(31, 50)}, Projection: &report.Projection{In30Days: 90}, Threshold: 100}
	c := chartOf(trend)
	if c.Line != "M0.0 90.0L150.0 50.0" || c.Projection != "M150.0 50.0L300.0 10.0" || c.Threshold != "M0.0 0.0L300.0 0.0" {
		t.Errorf("got %+v", c)
	}
	if trend.Threshold = 1_000_000; chartOf(trend).Top != 90 {
		t.Error("a distant threshold flattens the line")
	}
	if c := chartOf(report.Trend{History: []report.Point{on(1, 0), on(2, 0)}}); c != nil {
		t.Errorf("nothing at all is drawn as %q", c.Line)
	}
	if chartOf(report.Trend{History: []report.Point{on(1, 5)}}) != nil {
		t.Error("one point is drawn as a line")
	}
}
