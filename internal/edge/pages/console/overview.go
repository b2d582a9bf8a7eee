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
	*visit
	Stats    report.Stats
	Capacity report.Capacity
	Modules  []kit.Link
	Figures  []fact
	Statuses []share
	Plans    []share
	Trends   []trend
}

// share is a row of a breakdown, which leads to the stores that it counts.
type share struct {
	Label, URL, MRR string
	Tone            kit.Tone
	Count           int64
}

func (v *visit) overview() error {
	if _, err := v.module(); err != nil {
		return err
	}
	var (
		p                     = overviewPage{visit: v}
		module                = catalog.ModuleCode(v.query("module"))
		statsErr, capacityErr error
		counting              sync.WaitGroup
	)
	counting.Go(func() { p.Capacity, capacityErr = v.Reports.Capacity(v.Context()) })
	p.Stats, statsErr = v.Reports.Stats(v.Context(), module)
	counting.Wait()
	if err := cmp.Or(statsErr, capacityErr); err != nil {
		return err
	}
	if tabs := v.moduleTabs(root, module); tabs != nil {
		p.Modules = append([]kit.Link{{Label: v.T("module.all"), URL: root, Current: module == ""}}, tabs...)
	}
	p.Figures = v.figures(p.Stats)
	for _, status := range report.Statuses {
		badge := v.StatusBadge(status)
		url := kit.Path(root+"/stores", "status", string(status), "module", string(module))
		p.Statuses = append(p.Statuses, share{Label: badge.Label, Tone: badge.Tone, URL: url, Count: p.Stats.ByStatus[status]})
	}
	for _, s := range p.Stats.Plans {
		if s.Plan.IsActive() || s.Subscriptions > 0 {
			url := kit.Path(root+"/stores", "plan", string(s.Plan.Code))
			p.Plans = append(p.Plans, share{Label: v.L.Name(s.Plan.Name), URL: url, Count: s.Subscriptions, MRR: v.L.Money(s.MRR)})
		}
	}
	for _, t := range p.Capacity.Trends {
		p.Trends = append(p.Trends, v.trendOf(t))
	}
	urgency := map[kit.Tone]int{kit.Bad: 2, kit.Warning: 1}
	slices.SortStableFunc(p.Trends, func(a, b trend) int { return urgency[b.Badge.Tone] - urgency[a.Badge.Tone] })
	return v.Render("overview", v.T("nav.overview"), p)
}

func (v *visit) figures(s report.Stats) []fact {
	rate := func(name string, r report.Rate) fact {
		percent, ok := r.Percent()
		if !ok {
			return fact{Label: v.T("stats." + name), Value: "–", Note: v.T("stats." + name + ".none")}
		}
		return fact{Label: v.T("stats." + name), Value: v.percent(percent), Note: v.T("stats."+name+".of", "Part", r.Count, "Whole", r.Of)}
	}
	return []fact{
		{Label: v.T("stats.mrr"), Value: v.L.Money(s.MRR), Note: v.T("stats.at_risk", "Amount", s.MRRAtRisk)},
		{Label: v.T("stats.paying"), Value: v.L.Number(s.Paying), Note: v.T("stats.with_access", "Whole", s.WithAccess)},
		rate("conversion", s.Conversion),
		rate("churn", s.Churn),
	}
}

// Young says why there is no projection yet; it is empty once there can be one.
func (p overviewPage) Young() string {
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

func (v *visit) trendOf(t report.Trend) trend {
	worded := trend{Trend: t, Chart: chartOf(t)}
	if f, ok := v.Catalog.Feature(t.Feature); ok {
		worded.Label = v.L.Name(f.Name)
	} else if t.Measure == report.MeasureFeature {
		worded.Label = t.Name
	} else {
		worded.Label = v.T("capacity." + string(t.Measure))
	}
	if t.Threshold > 0 {
		tone := map[report.Outlook]kit.Tone{report.Clear: kit.Good, report.Near: kit.Warning, report.Reached: kit.Bad}[t.Outlook]
		worded.Badge = kit.Badge{Tone: tone, Label: v.T("outlook." + string(t.Outlook))}
		worded.Percent = int64(math.Min(100, 100*float64(t.Current)/float64(t.Threshold)))
	}
	if worded.Chart == nil {
		return worded
	}
	if g := t.Growth30; g != nil {
		change := v.L.Number(g.Change)
		if g.Change > 0 {
			change = "+" + change
		}
		worded.Notes = append(worded.Notes, v.T("capacity.growth", "Change", change, "Date", g.Since))
	}
	if t.Projection != nil {
		worded.Notes = append(worded.Notes, v.T("capacity.projection", "Total", t.Projection.In30Days))
	}
	if t.DaysLeft != nil && *t.DaysLeft > 0 {
		worded.Notes = append(worded.Notes, v.T("capacity.days_left", "Count", *t.DaysLeft))
	}
	first := t.History[0]
	worded.Summary = v.T("capacity.summary", "Name", worded.Label, "From", first.Value, "Date", first.At, "To", t.Current)
	return worded
}
