package console

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/service/report"
)

type overviewPage struct {
	*adminRequest
	Stats    report.Stats
	Capacity report.Capacity
	Modules  []kit.Link
	Figures  []fact
	Statuses []breakdownRow
	Plans    []breakdownRow
	Trends   []trend
}

// breakdownRow is a row of a breakdown, which leads to the stores that it counts.
type breakdownRow struct {
	Label, URL, MRR string
	Tone            kit.Tone
	Count           int64
}

func (r *adminRequest) overview() error {
	if _, err := r.module(); err != nil {
		return err
	}
	var (
		p                     = overviewPage{adminRequest: r}
		module                = catalog.ModuleCode(r.query("module"))
		statsErr, capacityErr error
		counting              sync.WaitGroup
	)
	counting.Go(func() { p.Capacity, capacityErr = r.Reports.Capacity(r.Context()) })
	p.Stats, statsErr = r.Reports.Stats(r.Context(), module)
	counting.Wait()
	if err := cmp.Or(statsErr, capacityErr); err != nil {
		return err
	}
	if tabs := r.moduleTabs(root, module); tabs != nil {
		p.Modules = append([]kit.Link{{Label: r.T("module.all"), URL: root, Current: module == ""}}, tabs...)
	}
	p.Figures = r.figures(p.Stats)
	for _, status := range report.Statuses {
		badge := r.StatusBadge(status)
		url := kit.Path(root+"/stores", "status", string(status), "module", string(module))
		p.Statuses = append(p.Statuses, breakdownRow{Label: badge.Label, Tone: badge.Tone, URL: url, Count: p.Stats.ByStatus[status]})
	}
	for _, s := range p.Stats.Plans {
		if s.Plan.IsActive() || s.Subscriptions > 0 {
			url := kit.Path(root+"/stores", "plan", string(s.Plan.Code))
			p.Plans = append(p.Plans, breakdownRow{Label: r.L.Name(s.Plan.Name), URL: url, Count: s.Subscriptions, MRR: r.L.Money(s.MRR)})
		}
	}
	for _, t := range p.Capacity.Trends {
		p.Trends = append(p.Trends, r.trendOf(t))
	}
	urgency := map[kit.Tone]int{kit.Bad: 2, kit.Warning: 1}
	slices.SortStableFunc(p.Trends, func(a, b trend) int { return urgency[b.Badge.Tone] - urgency[a.Badge.Tone] })
	return r.Render("overview", r.T("nav.overview"), p)
}

func (r *adminRequest) figures(s report.Stats) []fact {
	rate := func(name string, ratio report.Rate) fact {
		percent, ok := ratio.Percent()
		if !ok {
			return fact{Label: r.T("stats." + name), Value: "–", Note: r.T("stats." + name + ".none")}
		}
		return fact{Label: r.T("stats." + name), Value: r.percent(percent), Note: r.T("stats."+name+".of", "Part", ratio.Count, "Whole", ratio.Of)}
	}
	return []fact{
		{Label: r.T("stats.mrr"), Value: r.L.Money(s.MRR), Note: r.T("stats.at_risk", "Amount", s.MRRAtRisk)},
		{Label: r.T("stats.paying"), Value: r.L.Number(s.Paying), Note: r.T("stats.with_access", "Whole", s.WithAccess)},
		rate("conversion", s.Conversion),
		rate("churn", s.Churn),
	}
}

// HistoryNote says why there is no projection yet; it is empty once there can be one.
func (p overviewPage) HistoryNote() string {
	if p.Capacity.HistoryDays >= report.LeastHistoryDays {
		return ""
	}
	return p.T("capacity.young", "Needed", report.LeastHistoryDays, "Days", p.Capacity.HistoryDays)
}

// trend is a capacity total in words, with its chart if it has a history.
type trend struct {
	report.Trend
	Label   string
	Badge   kit.Badge
	Notes   []string
	Chart   *chart
	Summary string
	// Percent is how much of the threshold is taken.
	Percent int64
}

func (r *adminRequest) trendOf(t report.Trend) trend {
	worded := trend{Trend: t, Chart: chartOf(t)}
	if f, ok := r.Catalog.Feature(t.Feature); ok {
		worded.Label = r.L.Name(f.Name)
	} else if t.Measure == report.MeasureFeature {
		worded.Label = t.Name
	} else {
		worded.Label = r.T("capacity." + string(t.Measure))
	}
	if t.Threshold > 0 {
		tone := map[report.Outlook]kit.Tone{report.Clear: kit.Good, report.Near: kit.Warning, report.Reached: kit.Bad}[t.Outlook]
		worded.Badge = kit.Badge{Tone: tone, Label: r.T("outlook." + string(t.Outlook))}
		worded.Percent = int64(math.Min(100, 100*float64(t.Current)/float64(t.Threshold)))
	}
	if worded.Chart == nil {
		return worded
	}
	if g := t.Growth30; g != nil {
		change := r.L.Number(g.Change)
		if g.Change > 0 {
			change = "+" + change
		}
		worded.Notes = append(worded.Notes, r.T("capacity.growth", "Change", change, "Date", g.Since))
	}
	if t.Projection != nil {
		worded.Notes = append(worded.Notes, r.T("capacity.projection", "Total", t.Projection.In30Days))
	}
	if t.DaysLeft != nil && *t.DaysLeft > 0 {
		worded.Notes = append(worded.Notes, r.T("capacity.days_left", "Count", *t.DaysLeft))
	}
	first := t.History[0]
	worded.Summary = r.T("capacity.summary", "Name", worded.Label, "From", first.Value, "Date", first.At, "To", t.Current)
	return worded
}
