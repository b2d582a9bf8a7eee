package scenarios_test

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// Law 1, for add-ons: nothing paid is lost, and no money is taken or asked for time without access.

func TestCancelingStopsTheRenewalsOfAddons(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	s.Buy("basic")
	w.Jump("03-30")
	buyAddon(s, `{"addon": "seat"}`)
	through(w, "04-01", "04-10")
	s.Post("/subscription/cancel", "").Is(200).Has(`{"access.until": "05-01"}`)
	through(w, "04-30", "05-01", "05-09")
	w.Charged("10.00", "5.00", "10.00")
}

func TestCancelingStopsTheRemindersOfAddons(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	buyYear(s, "basic")
	dropCard(w, buyAddon(s, `{"addon": "seat"}`))
	s.Post("/subscription/cancel", "").Is(200)
	through(w, "03-25", "03-31")
	noMailAbout(w, "renewal is due")
}

func TestAnAddonThatTheFallbackPlanCanUseOutlivesACancellation(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", seatsOn("free", "basic"), func(d *catalog.Document) { d.Modules[0].FallbackPlan = "free" })
	s.Buy("basic")
	w.Jump("03-10")
	buyAddon(s, `{"addon": "seat"}`)
	s.Post("/subscription/cancel", "").Is(200)
	s.Get("/billing/my-addons").Has(`{"items": [{"status": "active", "renews": true}]}`)
	through(w, "04-01", "04-10")
	s.Subscription().Has(`{"plan.code": "free", "usage.seats.limit": 1, "credit": "0.00"}`)
	w.Charged("10.00", "5.00", "5.00")
}

func TestAddonTimeLeftWhenAccessEndsBecomesCredit(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01")
	s.Buy("basic")
	w.Jump("04-16")
	buyAddon(s, `{"addon": "seat"}`)
	s.Post("/subscription/cancel", "").Is(200)
	w.Advance("05-01")
	s.Subscription().Has(`{"access.allowed": false, "credit": "2.50"}`)
	s.Get("/billing/credit-notes").Lists("total", "2.50")
	s.Kept("15.00")
}

func TestARevocationCreditsNoAddonTime(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01")
	s.Buy("basic")
	buyAddon(s, `{"addon": "seat"}`)
	w.Jump("04-16")
	s.Admin.Post("/subscription/cancel", `{"reason": "fraud"}`).Is(200)
	w.Advance("05-09")
	s.Subscription().Has(`{"access.allowed": false, "credit": "0.00"}`)
	s.Kept("15.00")
}

func TestASlowChargeForAnAddonDoesNotBlockThePlan(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	s.Buy("basic")
	w.Jump("03-30")
	buyAddon(s, `{"addon": "seat"}`)
	w.Advance("04-01")
	w.Cards("processing")
	w.Advance("04-30")
	w.Cards("success")
	through(w, "05-01", "05-02", "05-09")
	s.Subscription().Has(`{"status": "active", "paid_through": "06-01"}`)
	w.Charged("10.00", "5.00", "10.00", "10.00")
}

func TestASlowChargeForThePlanDoesNotBlockAnAddon(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	s.Buy("basic")
	w.Jump("03-01 12:00")
	buyAddon(s, `{"addon": "seat"}`)
	w.Cards("processing")
	w.Advance("04-01")
	w.Cards("success")
	w.Advance("04-01 12:00")
	s.Get("/billing/my-addons").Has(`{"items": [{"status": "active", "ends_at": "05-01 12:00"}]}`)
	w.Charged("10.00", "5.00", "5.00")
}

func TestAnAddonThatWouldAddNothingIsNotSold(t *testing.T) {
	t.Parallel()
	s := paid(story.Start(t, "marketplace", "03-01"), "s1", "essential")
	s.Post("/billing/addons/purchase", `{"addon": "ssl_premium", "quantity": 3}`).Refused(400, "ADDON_NOT_AVAILABLE")
	buyAddon(s, `{"addon": "ssl_premium"}`).Has(`{"status": "activated"}`)
	s.Post("/billing/addons/purchase", `{"addon": "ssl_premium"}`).Refused(400, "ADDON_NOT_AVAILABLE")
}

func TestAnAddonThatAGiftIncludedGoesOnAfterIt(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "04-01")
	s := paid(w, "s1", "essential")
	buyAddon(s, `{"addon": "domain", "config": {"domain": "shop.example.com"}}`)
	s.Admin.Post("/subscription", `{"plan": "professional", "days": 3}`).Is(201).Has(`{"credit": "64.00"}`)
	w.Jump("04-04")
	s.Get("/billing/my-addons").Has(`{"items": [{"origin": "bought", "renews": true, "ends_at": "2028-04-04", "config.domain": "shop.example.com"}]}`)
	s.Subscription().Has(`{"plan.code": "essential", "paid_through": "05-04", "credit": "0.00"}`)
	w.Charged("49.00", "15.00")
}

func TestAnAddonWhoseFeatureIsSwitchedOffIsNotRenewed(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01")
	s.Buy("basic")
	buyAddon(s, `{"addon": "seat"}`)
	editCatalog(w, func(d *catalog.Document) { d.Features[1].Active = new(false) })
	w.Advance("05-01")
	w.Charged("10.00", "5.00", "10.00")
}

func TestUnitsBoughtAfterAnAddonHasEndedCanBeUsed(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01")
	s.Buy("basic")
	w.Jump("04-15")
	s.Delete("/billing/addons/" + buyAddon(s, `{"addon": "call_bundle"}`).Text("addon_id")).Is(200)
	w.Advance("05-01")
	s.Consume("calls", 1100).Is(200)
	w.Advance("05-16")
	buyAddon(s, `{"addon": "call_pack"}`)
	s.Consume("calls", 1000).Is(200).Has(`{"usage.calls.remaining": 0}`)
}

func TestAnAddonThatAGiftHasNoUseForComesBackUnlessTheStoreChoseOtherwise(t *testing.T) {
	t.Parallel()
	for choice, seats := range map[string]int{"nothing": 2, "cancel": 1, "buy the gift's plan": 1} {
		w, s := plain(t, "04-01", seatsOn("basic"))
		s.Buy("basic")
		seat := buyAddon(s, `{"addon": "seat"}`).Text("addon_id")
		s.Admin.Post("/subscription", `{"plan": "plus", "days": 3}`).Is(201)
		s.Get("/billing/my-addons").Has(`{"items": [{"status": "merged_into_plan", "renews": true}]}`)
		switch choice {
		case "cancel":
			s.Delete("/billing/addons/" + seat).Has(`{"renews": false}`)
		case "buy the gift's plan":
			s.Buy("plus")
			s.Post("/subscription/change-plan", `{"plan": "basic"}`).Is(200)
		}
		through(w, "04-04", "05-04")
		s.Subscription().Has(`{"plan.code": "basic", "usage.seats.limit": %d}`, seats)
	}
}
