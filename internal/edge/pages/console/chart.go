package console

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/service/report"
)

// A chart is drawn in a box of this size, which the page stretches; its labels are not in the drawing.
const chartWidth, chartHeight = 300.0, 100.0

// chart is a total over time, as SVG paths. Its scale runs from zero to Top.
type chart struct {
	Line, Area, Projection, Threshold string
	Start, End                        time.Time
	Top                               int64
}

// chartOf is nil where there is no line to draw. A threshold is drawn only if that leaves the line readable.
func chartOf(t report.Trend) *chart {
	const projected, farthestThreshold = 30 * period.Day, 4
	if len(t.History) < 2 || !slices.ContainsFunc(t.History, func(p report.Point) bool { return p.Value > 0 }) {
		return nil
	}
	now := t.History[len(t.History)-1]
	c, ahead := &chart{Start: t.History[0].At, End: now.At}, now
	if t.Projection != nil {
		ahead = report.Point{At: now.At.Add(projected), Value: t.Projection.In30Days}
		c.End, c.Top = ahead.At, ahead.Value
	}
	for _, p := range t.History {
		c.Top = max(c.Top, p.Value)
	}
	if t.Threshold > 0 && t.Threshold/farthestThreshold <= c.Top {
		c.Top = max(c.Top, t.Threshold)
		c.Threshold = c.path(report.Point{At: c.Start, Value: t.Threshold}, report.Point{At: c.End, Value: t.Threshold})
	}
	c.Line = c.path(t.History...)
	c.Area = c.Line + "L" + c.place(report.Point{At: now.At}) + "L" + c.place(report.Point{At: c.Start}) + "Z"
	if t.Projection != nil {
		c.Projection = c.path(now, ahead)
	}
	return c
}

func (c *chart) place(p report.Point) string {
	x := chartWidth * p.At.Sub(c.Start).Seconds() / c.End.Sub(c.Start).Seconds()
	return fmt.Sprintf("%.1f %.1f", x, chartHeight*(1-float64(p.Value)/float64(c.Top)))
}

func (c *chart) path(points ...report.Point) string {
	places := make([]string, len(points))
	for i, p := range points {
		places[i] = c.place(p)
	}
	return "M" + strings.Join(places, "L")
}
