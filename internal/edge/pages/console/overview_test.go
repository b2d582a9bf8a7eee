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
	admin.Get("/console").Says("Monthly revenue IQD 0", "No trial ended", "so far there are 0")

	w.Register("payer", "").Buy("growth")
	w.Advance("03-02")
	for i, day := range []string{"03-06", "03-10"} {
		w.Register(fmt.Sprint("s", i), "")
		w.Advance(day)
	}
	page := admin.Get("/console").Says("Monthly revenue IQD 60,000", "Trial conversion 100%", "Growth 1 IQD 60,000",
		"Stores Near the threshold 3 of 10", "Reaches the threshold in 28 days", "2 March 2027 1 6 March 2027 2 10 March 2027 3")
	if !strings.Contains(page.Source, `role="img" aria-label="Stores: from 1 on 2 March 2027 to 3 now"`) {
		page.Fail("the chart has no text alternative")
	}
	page.Follow("Trial").Says("s0", "s1").Omits("payer")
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

	admin.Get("/console/stores?q=shop").Says("shop-00", "shop-24").Omits("shop-25", "Tea").
		Follow("More").Says("shop-25", "shop-26", "The Tea SHOP").Omits("shop-24", "More").Follow("First page").Says("shop-00")
	admin.Get("/console/stores?q=shop&status=trialing").Says("The Tea SHOP").Omits("shop-00")
	admin.Get("/console/stores?q=الرافدين").Says("مكتبة الرافدين a2").Omits("a1")
	admin.Get("/console/stores?q=a2").Says("مكتبة").Omits("Branch").Follow("More").Says("Branch a2").Omits("مكتبة")
	admin.Get("/console/stores?q=TEA.example").Says("a1").Follow("Merchants").Says("The Tea SHOP nour")
	admin.Get("/console/stores?q=%3Cb%3E%00%ff+" + strings.Repeat("x", 3000)).Is(http.StatusOK).Says("Nothing matches")
}
