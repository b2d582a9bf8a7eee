package console_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/directory"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

func TestOverview(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01", story.Edited(func(d *catalog.Document) { d.Capacity.Stores = 10 }))
	admin := signIn(t, w, "admin_viewer")
	admin.get("/console").says("Monthly revenue IQD 0", "No trial ended", "so far there are 0")

	w.Register("payer", "").Buy("growth")
	w.Advance("03-02")
	for i, day := range []string{"03-06", "03-10"} {
		w.Register(fmt.Sprint("s", i), "")
		w.Advance(day)
	}
	page := admin.get("/console").says("Monthly revenue IQD 60,000", "Trial conversion 100%", "Growth 1 IQD 60,000",
		"Stores Near the threshold 3 of 10", "Reaches the threshold in 28 days", "2 March 2027 1 6 March 2027 2 10 March 2027 3")
	if !strings.Contains(page.source, `role="img" aria-label="Stores: from 1 on 2 March 2027 to 3 now"`) {
		page.fail("the chart has no text alternative")
	}
	page.follow("Trial").says("s0", "s1").omits("payer")
}

func TestSearch(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	for i := range 27 {
		store := directory.Registration{Store: ident.StoreID(fmt.Sprintf("shop-%02d", i)), Signup: new(false)}
		if _, err := w.App.Directory.Register(t.Context(), store, ledger.Automatic); err != nil {
			t.Fatal(err)
		}
	}
	w.Register("a1", `{"name": "The Tea SHOP", "email": "nour@tea.example", "merchant_id": "nour"}`)
	w.Register("a2", `{"name": "مكتبة الرافدين"}`)
	w.Register("a3", `{"name": "Branch a2"}`)
	admin := signIn(t, w, "admin_viewer")

	admin.get("/console/stores?q=shop").says("shop-00", "shop-24").omits("shop-25", "Tea").
		follow("More").says("shop-25", "shop-26", "The Tea SHOP").omits("shop-24", "More").follow("First page").says("shop-00")
	admin.get("/console/stores?q=shop&status=trialing").says("The Tea SHOP").omits("shop-00")
	admin.get("/console/stores?q=الرافدين").says("مكتبة الرافدين a2").omits("a1")
	admin.get("/console/stores?q=a2").says("مكتبة").omits("Branch").follow("More").says("Branch a2").omits("مكتبة")
	admin.get("/console/stores?q=TEA.example").says("a1").follow("Merchants").says("The Tea SHOP nour")
	admin.get("/console/stores?q=%3Cb%3E%00%ff+" + strings.Repeat("x", 3000)).is(http.StatusOK).says("Nothing matches")
}
