package billingpage

import (
	"cmp"
	"time"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// fallbackBannerFor is how long an account is told that it fell back to the free plan.
const fallbackBannerFor = 30 * period.Day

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

func (b banner) withLink(label, url string) banner {
	b.Action = kit.Link{Label: label, URL: url}
	return b
}

// withButton gives the banner a button, which staff do not get.
func (r *storeRequest) withButton(b banner, label, action string) banner {
	if !r.Owner() {
		return b
	}
	b.form = action
	return b.withLink(label, r.To(action))
}

func (r *storeRequest) newBanner(tone kit.Tone, id string, args ...any) banner {
	return banner{Banner: kit.Banner{Tone: tone, Title: r.T(id+".title", args...), Text: r.T(id+".text", args...)}}
}

func (r *storeRequest) daysUntil(at time.Time) int64 {
	return int64((at.Sub(r.State.Now()) + period.Day - 1) / period.Day)
}

// banners say what needs the store's attention, the most pressing first.
func (r *storeRequest) banners(renew string) []banner {
	var all []banner
	if b := r.statusBanner(renew); b.Title != "" {
		b.Urgent = b.form == "" && b.Action.URL != ""
		all = append(all, b)
	}
	if change, ok := r.State.ScheduledChange(); ok {
		b := r.newBanner(kit.Info, "banner.scheduled", "Plan", r.planName(change.Plan), "Date", change.At)
		if change.Plan == r.State.Term.Plan {
			b.Title = r.T("banner.scheduled.price", "Price", r.L.Rate(change.Price.Amount, change.Price.Every), "Date", change.At)
		}
		switch {
		case change.Paid:
			b.Text = r.T("banner.scheduled.paid")
		case r.State.Term.Unpaid:
			b.Title, b.Text = r.T("banner.scheduled.unpaid", "Plan", r.planName(change.Plan)), ""
		}
		if !change.Paid && !change.ByAdmin {
			b = r.withButton(b, r.T("action.withdraw"), "withdraw")
		}
		all = append(all, b)
	}
	for _, held := range r.State.Addons {
		if addon, _ := r.Catalog.Addon(held.Code); held.Term.Unpaid && (held.Renewal.Declined || !r.State.HasAnyCard()) {
			b := r.newBanner(kit.Warning, "banner.addon_due", "Name", addon.Name, "Date", r.State.EndOf(held))
			all = append(all, b.withLink(r.T("action.see_addons"), r.To("addons")))
		}
	}
	return all
}

func (r *storeRequest) statusBanner(renew string) banner {
	s := r.State
	plan, until, plans := r.planName(s.Choice().Plan), s.Standing().Access.Until, r.To("plans")
	again := func(b banner) banner {
		if renew == "" {
			return b.withLink(r.T("action.choose"), plans)
		}
		return b.withLink(r.T("action.renew"), renew)
	}
	switch {
	case !s.Exists():
		return banner{}
	case s.Status == subscription.PendingPayment:
		return r.newBanner(kit.Warning, "banner.pending", "Plan", plan).withLink(r.T("action.finish"), returnPath(s.Pending.Request))
	case !s.HasAccess() && s.Ended.Source == subscription.FromTrial:
		return r.newBanner(kit.Bad, "banner.trial_over").withLink(r.T("action.choose"), plans)
	case !s.HasAccess():
		return again(r.newBanner(kit.Bad, "banner.lost"))
	case s.Term.Source == subscription.FromFallback && s.Now().Sub(s.Term.Start) > fallbackBannerFor:
		return banner{}
	case s.Term.Source == subscription.FromFallback:
		return again(r.newBanner(kit.Warning, "banner.fallback", "Old", r.planName(s.Ended.Plan), "Plan", plan))
	case s.Status == subscription.Grace:
		b := r.newBanner(kit.Warning, "banner.grace", "Count", r.daysUntil(until), "Date", until, "Plan", plan)
		if s.Attempt != "" {
			b.Text = r.T("banner.grace.confirming") + " " + b.Text
		} else if s.Renewal.Declined {
			b.Text = r.T("banner.grace.declined") + " " + b.Text
		}
		return b.withLink(r.T("action.pay"), cmp.Or(renew, plans))
	case s.Term.Unpaid:
		return r.newBanner(kit.Info, "banner.charging")
	case s.Status == subscription.Canceled:
		return r.withButton(r.newBanner(kit.Warning, "banner.canceled", "Plan", plan, "Date", until), r.T("action.reactivate"), "reactivate")
	case s.Status != subscription.Trialing:
		return banner{}
	}
	b := r.newBanner(kit.Info, "banner.trial", "Count", r.daysUntil(until), "Date", until)
	switch {
	case s.AutoRenews() && !s.HasCard():
		b.Text = ""
		return b
	case s.AutoRenews():
		b.Text = r.T("banner.trial.card", "Date", until)
		return b
	case renew != "" && r.KeepsCards():
		b.Text = r.T("banner.trial.no_card", "Date", until)
		return r.withButton(b, r.T("card.add"), "card")
	default:
		return b.withLink(r.T("action.choose"), plans)
	}
}
