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
	grid := signIn(t, w, "admin").get("/console/features")

	grid.form("grid").send().says("There are no changes to save")
	refused := grid.form("grid").with("essential.products", "-1", "business.orders", "3000").send().is(http.StatusBadRequest).says("0 for none")
	edit := refused.form("grid").holds("essential.products", "-1", "business.orders", "3,000")
	review := edit.with("essential.products", "120", "essential.basic_analytics", "").send()
	review.says("Products Essential 200 120", "Orders Business 2,000 3,000", "2 subscribers of Essential", "Losing: 2", "Over a new limit: 1 full empty")
	review.form("grid").with("essential.products", "5").press("Save changes").says("Products Essential 200 5")
	revisionIs(w, "1")

	for range 2 {
		review.form("grid").press("Save changes").says("The changes are saved", "revision 2", "Support desk")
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
	edit := signIn(t, w, "admin").get("/console/features").form("grid")
	review := edit.with("free.messages", "80", "pro.inbox_channels", "facebook\nsms").send().says("No current subscriber is affected")
	w.Admin.Patch("/subscription-plans/free/features", `{"features": {"messages": 60, "products": 15}}`).Is(http.StatusOK)

	refused := review.form("grid").press("Save changes").is(http.StatusConflict).says("saved revision 2", "nothing was saved")
	revisionIs(w, "2")
	review = refused.form("grid").holds("free.messages", "80", "free.products", "15").send().says("Messages Free 60 80")
	review.form("grid").press("Save changes").says("The changes are saved")
	w.Admin.Get("/subscription-plans/free").Has(`{"features": {"messages": 80, "products": 15}}`)
	w.Admin.Get("/subscription-plans/pro").Has(`{"features.inbox_channels": ["facebook", "sms"]}`)
}

func TestPlanForm(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	s := w.Register("s1", "")
	s.Buy("courses_basic")
	admin := signIn(t, w, "admin")
	page := admin.get("/console/plans").says("$27.00 every 3 months").follow("Courses Basic")

	page.form("plan").send().says("The plan is saved")
	revisionIs(w, "1")
	refused := page.form("plan").with("tier", "2", "prices[0].amount", "12.00", "prices[1].amount", "", "prices[2].every", "50").send().is(http.StatusBadRequest)
	edit := refused.says("already has tier 2").form("plan").holds("tier", "2", "prices[0].amount", "12.00", "prices[1].amount", "")
	saved := edit.with("tier", "1", "prices[2].every", "2", "name_ar", "الأساسية").send().says("The plan is saved")
	w.Admin.Get("/subscription-plans/courses_basic").Has(`{"name": {"en": "Courses Basic", "ar": "الأساسية"}, "features.downloads": 10,
		"prices": [{"code": "monthly", "amount": "12.00"}, {"code": "yearly", "every": "2 years"}]}`)

	stale := page.form("plan").with("retired", "true").send().is(http.StatusConflict).says("saved revision 2", "Open the latest revision")
	stale.form("plan").holds("retired", "true").send().is(http.StatusConflict)
	page.form("migrate").send().is(http.StatusConflict)
	revisionIs(w, "2")
	saved.form("migrate").send().says("Subscribers move to these prices")
	w.Advance("04-01")
	w.Charged("10.00", "12.00")

	blank := admin.get("/console/plans?module=signals").follow("New plan").form("plan").holds("tier", "3")
	blank.with("code", "signals_max").send().is(http.StatusBadRequest).says("A plan has this code already")
	blank.with("code", "signals_desk", "name", "Desk", "extends", "signals_max", "prices[0].code", "monthly", "prices[0].amount", "90").send().
		says("The plan is created", "Desk Hidden").form("grid").holds("signals_desk.alerts", "Unlimited")
	w.Admin.Get("/subscription-plans/signals_desk").Has(`{"module": "signals", "tier": 3, "public": false, "prices.monthly.every": "1 month"}`)
}
