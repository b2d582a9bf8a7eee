package console_test

import (
	"net/http"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
)

func revisionIs(w *story.World, want string) {
	w.T.Helper()
	if got := w.Admin.Get("/catalog").Header.Get("ETag"); got != `"`+want+`"` {
		w.T.Fatalf("the catalog is at revision %s, want %s", got, want)
	}
}

func TestGridShowsWhomAnEditAffects(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	full := w.Register("full", "")
	w.Register("empty", "")
	full.Consume("products", 150).Is(http.StatusOK)
	grid := signIn(t, w, "admin").Get("/console/features")

	grid.Form("grid").Send().Says("There are no changes to save")
	refused := grid.Form("grid").With("essential.products", "-1", "business.orders", "3000").Send().Is(http.StatusBadRequest).Says("0 for none")
	edit := refused.Form("grid").Holds("essential.products", "-1", "business.orders", "3,000")
	review := edit.With("essential.products", "120", "essential.basic_analytics", "").Send()
	review.Says("Products Essential 200 120", "Orders Business 2,000 3,000", "2 subscribers of Essential", "Losing: 2", "Over a new limit: 1 full empty")
	review.Form("grid").With("essential.products", "5").Press("Save changes").Says("Products Essential 200 5")
	revisionIs(w, "1")

	for range 2 {
		review.Form("grid").Press("Save changes").Says("The changes are saved", "revision 2", "Support desk")
	}
	full.Consume("products", 1).Is(http.StatusUnprocessableEntity)
	// Professional's box stayed ticked, so it keeps the flag that it used to inherit, and hands it on.
	w.Admin.Get("/subscription-plans/professional").Has(`{"features.basic_analytics": true}`)
	var business struct{ Features map[string]any }
	w.Admin.Get("/subscription-plans/business").Has(`{"features.orders": 3000}`).Decode(&business)
	if _, own := business.Features["basic_analytics"]; own {
		t.Error("a value that is still inherited became the plan's own")
	}
}

func TestGridNeverOverwritesARevisionItHasNotSeen(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	edit := signIn(t, w, "admin").Get("/console/features").Form("grid")
	review := edit.With("free.messages", "80", "pro.inbox_channels", "facebook\nsms").Send().Says("No current subscriber is affected")
	w.Admin.Patch("/subscription-plans/free/features", `{"features": {"messages": 60, "products": 15}}`).Is(http.StatusOK)

	refused := review.Form("grid").Press("Save changes").Is(http.StatusConflict).Says("saved revision 2", "nothing was saved")
	revisionIs(w, "2")
	review = refused.Form("grid").Holds("free.messages", "80", "free.products", "15").Send().Says("Messages Free 60 80")
	review.Form("grid").Press("Save changes").Says("The changes are saved")
	w.Admin.Get("/subscription-plans/free").Has(`{"features": {"messages": 80, "products": 15}}`)
	w.Admin.Get("/subscription-plans/pro").Has(`{"features.inbox_channels": ["facebook", "sms"]}`)
}

func TestPlanForm(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	s := w.Register("s1", "")
	s.Buy("courses_basic")
	admin := signIn(t, w, "admin")
	page := admin.Get("/console/plans").Says("$27.00 every 3 months").Follow("Courses Basic")

	page.Form("plan").Send().Says("The plan is saved")
	revisionIs(w, "1")
	refused := page.Form("plan").With("tier", "2", "prices[0].amount", "12.00", "prices[1].amount", "", "prices[2].every", "50").Send().Is(http.StatusBadRequest)
	edit := refused.Says("already has tier 2").Form("plan").Holds("tier", "2", "prices[0].amount", "12.00", "prices[1].amount", "")
	saved := edit.With("tier", "1", "prices[2].every", "2", "name_ar", "الأساسية").Send().Says("The plan is saved")
	w.Admin.Get("/subscription-plans/courses_basic").Has(`{"name": {"en": "Courses Basic", "ar": "الأساسية"}, "features.downloads": 10,
		"prices": [{"code": "monthly", "amount": "12.00"}, {"code": "yearly", "every": "2 years"}]}`)

	stale := page.Form("plan").With("retired", "true").Send().Is(http.StatusConflict).Says("saved revision 2", "Open the latest revision")
	stale.Form("plan").Holds("retired", "true").Send().Is(http.StatusConflict)
	page.Form("migrate").Send().Is(http.StatusConflict)
	revisionIs(w, "2")
	saved.Form("migrate").Send().Says("Subscribers move to these prices")
	w.Advance("04-01")
	w.Charged("10.00", "12.00")

	blank := admin.Get("/console/plans?module=signals").Follow("New plan").Form("plan").Holds("tier", "3")
	blank.With("code", "signals_max").Send().Is(http.StatusBadRequest).Says("A plan has this code already")
	blank.With("code", "signals_desk", "name", "Desk", "extends", "signals_max", "prices[0].code", "monthly", "prices[0].amount", "90").Send().
		Says("The plan is created", "Desk Hidden").Form("grid").Holds("signals_desk.alerts", "Unlimited")
	w.Admin.Get("/subscription-plans/signals_desk").Has(`{"module": "signals", "tier": 3, "public": false, "prices.monthly.every": "1 month"}`)
}
