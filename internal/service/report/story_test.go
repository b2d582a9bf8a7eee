package report_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
)

func TestStatsAreRightWithNoJobRun(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01", story.Edited(func(d *catalog.Document) { d.Providers = []catalog.Provider{"kashier"} }))
	w.Admin.Get("/stats").Has(`{"as_of": "03-01", "source": "live", "subscriptions": 0, "by_status.active": 0, "by_plan.business": 0,
		"mrr": "0.00", "currency": "EUR", "conversion.percent": null, "churn.percent": null}`)

	monthly, yearly, leaving, given := w.Register("a", `{"merchant_id": "m1"}`), w.Register("b", ""), w.Register("c", ""), w.Register("d", "")
	w.Register("a2", `{"merchant_id": "m1"}`)
	w.Register("trial", "")
	w.Register("bare", `{"signup": false}`)
	monthly.Buy("professional")
	monthly.Pay(monthly.Post("/billing/addons/purchase", `{"addon": "storage_10", "quantity": 2}`))
	yearly.Pay(yearly.Post("/subscription/upgrade-requests", `{"plan": "essential", "price": "yearly"}`))
	leaving.Buy("essential")
	leaving.Post("/subscription/cancel", `{}`).Is(http.StatusOK)
	given.Admin.Post("/subscription", `{"plan": "business", "days": 90}`).Is(http.StatusCreated)
	w.Admin.Get("/stats").Has(`{"stores": 7, "subscriptions": 5, "with_access": 5, "paying": 3,
		"by_status": {"active": 3, "canceled": 1, "trialing": 1}, "by_plan": {"essential": 3, "professional": 1, "business": 1},
		"mrr": "198.83", "mrr_at_risk": "49.00", "mrr_by_plan": {"essential": "89.83", "professional": "109.00", "business": "0.00"},
		"conversion": {"days": 30, "count": 3, "of": 4, "percent": 75}, "churn": {"count": 0, "of": 3, "percent": 0}}`)

	w.Jump("04-02")
	w.Admin.Get("/stats").Has(`{"as_of": "04-02", "with_access": 3, "paying": 2, "by_status": {"active": 2, "grace": 1, "canceled": 1, "expired": 1},
		"mrr": "149.83", "mrr_at_risk": "109.00", "conversion": {"count": 0, "of": 1}, "churn": {"count": 1, "of": 3, "percent": 33.3}}`)
	w.Jump("05-02")
	w.Admin.Get("/stats").Has(`{"by_status.past_due": 1, "mrr": "40.83", "conversion.of": 0, "churn": {"count": 1, "of": 2}}`)
}

func TestStatsByModule(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	s := w.Register("s1", "")
	s.Pay(s.Post("/subscription/upgrade-requests", `{"plan": "courses_basic", "price": "quarterly"}`))
	s.Buy("signals_basic")
	w.Admin.Get("/stats").Has(`{"stores": 1, "subscriptions": 2, "mrr": "24.00"}`)
	w.Admin.Get("/stats?module=courses").Has(`{"subscriptions": 1, "mrr": "9.00"}`)
	w.Admin.Get("/stats?module=course").Refused(http.StatusBadRequest, "INVALID_REQUEST", `"courses"`)
	w.Admin.As(w.ServiceKey).Get("/stats").Refused(http.StatusForbidden, "PERMISSION_DENIED")
}

func TestAThirtyDayPriceIsItsOwnMRRAndMovingToAFreePlanIsChurn(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01", story.Edited(func(d *catalog.Document) {
		if err := d.Plans[1].Prices[0].Every.UnmarshalText([]byte("30 days")); err != nil {
			t.Fatal(err)
		}
	}))
	s, free := w.Register("s1", ""), w.Register("s2", "")
	s.Buy("pro")
	free.Pay(free.Post("/billing/addons/purchase", `{"addon": "message_pack"}`))
	s.Post("/subscription/change-plan", `{"plan": "free"}`).Has(`{"outcome": "scheduled"}`)
	w.Admin.Get("/stats").Has(`{"mrr": "20.00", "paying": 1}`)
	w.Jump("04-05")
	w.Admin.Get("/stats").Has(`{"mrr": "0.00", "by_plan.free": 2, "churn": {"count": 1, "of": 1}}`)
}

func TestCapacityGrowsFromDailySnapshots(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01", story.Edited(func(d *catalog.Document) {
		d.Capacity = catalog.Capacity{Stores: 7, Features: map[catalog.FeatureCode]int64{"products": 20}}
	}))
	for i, day := range []string{"03-01", "03-11", "03-21", "03-31"} {
		w.Register(fmt.Sprint("s", i), "").Consume("products", 5).Is(http.StatusOK)
		if w.Advance(day); i == 0 {
			w.Admin.Get("/capacity").Has(`{"enough_history": false, "history_days": 0, "stores": {"current": 1, "projection": null, "status": "ok"},
				"note": "There is too little history for a projection: it takes 7 days of daily snapshots, and there are 0."}`)
		}
	}
	w.Admin.Get("/capacity").Has(`{"as_of": "03-31", "enough_history": true, "history_days": 30, "note": null,
		"stores": {"current": 4, "growth_30_days": {"since": "03-01", "from": 1, "change": 3, "percent": 300}, "growth_90_days": null,
			"projection": {"per_day": 0.1, "in_30_days": 7, "in_90_days": 13}, "threshold": 7, "days_until_threshold": 30, "status": "near",
			"history": [{"value": 1}, {"value": 2}, {"value": 3}, {"value": 4}]},
		"subscriptions": {"current": 4, "threshold": null, "status": "no_threshold", "recommendation": null},
		"features.products": {"current": 20, "status": "reached", "days_until_threshold": 0,
			"recommendation": "Products: 20 of 20. Add capacity now, then raise the threshold in the catalog."},
		"features.messages.current": 0}`)
}

// working reads the working list in pages of two, which end inside shards and between them.
func working(t *testing.T, w *story.World) (n int) {
	t.Helper()
	for request := (paging.Request{Limit: 2}); ; {
		got, err := w.App.Table.WalkSubscriptions(t.Context(), request)
		if err != nil {
			t.Fatal(err)
		}
		if n, request.Cursor = n+len(got.Items), got.Next; got.Next == "" {
			return n
		}
	}
}

func TestTheCleanUpLosesNothing(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "01-01", story.Edited(func(d *catalog.Document) { d.Plans[1].TrialDays = 7 }))
	paid, late := w.Register("paid", ""), w.Register("late", "")
	paid.Buy("starter")
	abandoned := late.Request("growth")
	w.Finish(abandoned, "failure", 1)
	w.Register("kept", "").Admin.Post("/subscription", `{"plan": "scale", "days": 900}`).Is(http.StatusCreated)
	for i := range 12 {
		w.Host.Put(fmt.Sprint("/stores/trial", i), "").Is(http.StatusCreated)
	}
	const requests = "/subscription-upgrade-requests"
	w.Advance("03-28")
	w.Admin.Get(requests).Lists("status", "failed", "activated")
	w.Advance("07-11")
	w.Admin.Get(requests).Lists("status", "activated")
	if n := working(t, w); n != 15 {
		t.Errorf("%d subscriptions are in the working list before any is 180 days old", n)
	}
	history := paid.Get("/subscription/history").Column("id")

	w.Advance("08-01")
	if n := working(t, w); n != 1 {
		t.Errorf("%d subscriptions are left in the working list", n)
	}
	w.Admin.Get("/stats").Has(`{"stores": 15, "subscriptions": 15, "by_status": {"expired": 14, "active": 1}, "by_plan": {"free_trial": 13, "starter": 1}}`)
	w.Admin.Get("/stores?status=expired&plan=starter").Lists("store_id", "paid")
	paid.Get("/subscription/history").Lists("id", history...)
	paid.Get("/billing/payments").Lists("amount", "25000")
	paid.Get("/billing/invoices").Lists("total", "25000")
	late.Post("/subscription/trial", `{"plan": "starter"}`).Refused(http.StatusConflict, "TRIAL_ALREADY_USED")
	w.Admin.Get(requests + "/" + abandoned.Text("id")).Has(`{"status": "failed"}`)
	w.Admin.Get(requests+"?store_id=late").Lists("id", abandoned.Text("id"))

	paid.Buy("growth")
	w.Admin.Get("/stats").Has(`{"subscriptions": 15, "by_status": {"expired": 13, "active": 2}, "mrr": "60000"}`)
	if n := working(t, w); n != 2 {
		t.Errorf("%d subscriptions are in the working list after one came back", n)
	}
	w.Advance("08-31")
	if events := w.Anyone.Get("/dev/events").Column("type"); events[len(events)-1] != "subscription.access_ended" {
		t.Errorf("the sweep did not take it up again: %v", events[len(events)-3:])
	}
}

func TestTheCleanUpLeavesAloneWhatChangedSinceItWasRead(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "01-01")
	s := w.Register("s1", "")
	request := s.Request("starter")
	w.Finish(request, "failure", 1)
	all := paging.Request{Limit: 10}
	subscriptions, err := w.App.Table.WalkSubscriptions(t.Context(), all)
	requests, failure := w.App.Table.WalkRequests(t.Context(), story.Time("01-01"), story.Time("01-02"), all)
	if err != nil || failure != nil {
		t.Fatal(err, failure)
	}
	w.Pay(request)
	if err, failure := w.App.Table.Archive(t.Context(), subscriptions.Items[0].Subscription), w.App.Table.Unlist(t.Context(), requests.Items[0]); err != nil || failure != nil {
		t.Fatal(err, failure)
	}
	w.Admin.Get("/stats").Has(`{"by_status.active": 1, "mrr": "25000"}`)
	w.Admin.Get("/subscription-upgrade-requests").Lists("status", "activated")
}
