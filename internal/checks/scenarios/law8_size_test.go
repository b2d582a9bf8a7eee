package scenarios_test

import (
	"slices"
	"testing"
)

// Law 8: every state can be stored.

func TestAnUpgradeThatEndsFiftyAddonsPaidAheadIsApplied(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", seatsOn("basic"))
	s.Buy("basic")
	for range 50 {
		s.Pay(s.Post("/billing/addons/"+buyAddon(s, `{"addon": "seat"}`).Text("addon_id")+"/renew", ""))
	}
	upgrade := s.Request("plus")
	w.Finish(upgrade, "success", 0)
	verify(s, upgrade).Is(200).Has(`{"status": "activated"}`)
	s.Subscription().Has(`{"plan.code": "plus", "usage.seats.limit": 5, "credit": "500.00"}`)
	if renews := s.All("/billing/my-addons", "renews"); !slices.Equal(renews, slices.Repeat([]string{"false"}, 50)) {
		t.Errorf("whether the add-ons renew: %q", renews)
	}
	s.Kept("520.00")
}
