package billingpage

import (
	"cmp"
	"time"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// fallbackIsNews is how long an account is told that it fell back to the free plan.
const fallbackIsNews = 30 * period.Day

// banner is a kit.Banner whose action posts the named form, if it names one.
type banner struct {
	kit.Banner
	form string
}

// On returns the banner for a page.
func (b banner) On(page *kit.Page) kit.Banner {
	if b.form != "" {
		b.Post = page.Form(b.form)
	}
	return b.Banner
}

func (b banner) leading(label, url string) banner {
	b.Action = kit.Link{Label: label, URL: url}
	return b
}

// posting gives the banner a button, which staff do not get.
func (v *visit) posting(b banner, label, action string) banner {
	if !v.Owner() {
		return b
	}
	b.form = action
	return b.leading(label, v.To(action))
}

func (v *visit) say(tone kit.Tone, id string, args ...any) banner {
	return banner{Banner: kit.Banner{Tone: tone, Title: v.T(id+".title", args...), Text: v.T(id+".text", args...)}}
}

func (v *visit) daysUntil(at time.Time) int64 {
	return int64((at.Sub(v.State.Now()) + period.Day - 1) / period.Day)
}

// banners say what needs the store's attention, the most pressing first.
func (v *visit) banners(renew string) []banner {
	var all []banner
	if b := v.statusBanner(renew); b.Title != "" {
		b.Pressing = b.form == "" && b.Action.URL != ""
		all = append(all, b)
	}
	if waiting, ok := v.State.ScheduledChange(); ok {
		b := v.say(kit.Info, "banner.scheduled", "Plan", v.planName(waiting.Plan), "Date", waiting.At)
		if waiting.Plan == v.State.Term.Plan {
			b.Title = v.T("banner.scheduled.price", "Price", v.rate(waiting.Price.Amount, waiting.Price.Every), "Date", waiting.At)
		}
		switch {
		case waiting.Paid:
			b.Text = v.T("banner.scheduled.paid")
		case v.State.Term.Unpaid:
			b.Title, b.Text = v.T("banner.scheduled.unpaid", "Plan", v.planName(waiting.Plan)), ""
		}
		if !waiting.Paid {
			b = v.posting(b, v.T("action.withdraw"), "withdraw")
		}
		all = append(all, b)
	}
	for _, held := range v.State.Addons {
		if addon, _ := v.Catalog.Addon(held.Code); !held.Unpaid.Since.IsZero() && (held.Unpaid.Declined || !v.State.HasCard()) {
			b := v.say(kit.Warning, "banner.addon_due", "Name", addon.Name, "Date", v.State.EndOf(held))
			all = append(all, b.leading(v.T("action.see_addons"), v.To("addons")))
		}
	}
	return all
}

func (v *visit) statusBanner(renew string) banner {
	s := v.State
	plan, until, plans := v.planName(s.Choice().Plan), s.Standing().Access.Until, v.To("plans")
	again := func(b banner) banner {
		if renew == "" {
			return b.leading(v.T("action.choose"), plans)
		}
		return b.leading(v.T("action.renew"), renew)
	}
	switch {
	case !s.Exists():
		return banner{}
	case s.Status == subscription.PendingPayment:
		return v.say(kit.Warning, "banner.pending", "Plan", plan).leading(v.T("action.finish"), returnPath(s.Pending.Request))
	case !s.HasAccess() && s.Ended.Source == subscription.FromTrial:
		return v.say(kit.Bad, "banner.trial_over").leading(v.T("action.choose"), plans)
	case !s.HasAccess():
		return again(v.say(kit.Bad, "banner.lost"))
	case s.Term.Source == subscription.FromFallback && s.Now().Sub(s.Term.Start) > fallbackIsNews:
		return banner{}
	case s.Term.Source == subscription.FromFallback:
		return again(v.say(kit.Warning, "banner.fallback", "Old", v.planName(s.Ended.Plan), "Plan", plan))
	case s.Status == subscription.Grace:
		b := v.say(kit.Warning, "banner.grace", "Count", v.daysUntil(until), "Date", until, "Plan", plan)
		if s.Renewal.Declined {
			b.Text = v.T("banner.grace.declined") + " " + b.Text
		}
		return b.leading(v.T("action.pay"), cmp.Or(renew, plans))
	case s.Term.Unpaid:
		return v.say(kit.Info, "banner.charging")
	case s.Status == subscription.Canceled:
		return v.posting(v.say(kit.Warning, "banner.canceled", "Plan", plan, "Date", until), v.T("action.reactivate"), "reactivate")
	case s.Status != subscription.Trialing:
		return banner{}
	}
	b := v.say(kit.Info, "banner.trial", "Count", v.daysUntil(until), "Date", until)
	switch {
	case s.AutoRenews():
		b.Text = v.T("banner.trial.card", "Date", until)
		return b
	case renew != "" && v.KeepsCards():
		b.Text = v.T("banner.trial.no_card", "Date", until)
		return v.posting(b, v.T("card.add"), "card")
	default:
		return b.leading(v.T("action.choose"), plans)
	}
}
