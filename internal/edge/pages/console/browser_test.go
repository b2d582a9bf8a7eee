//go:build browser

package console_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/checks/browsertest"
	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

func signedIn(t *testing.T, w *story.World, role string) *browsertest.Browser {
	t.Helper()
	b := browsertest.Start(t)
	b.Open(linkFor(w, role, "Support desk"))
	return b
}

func TestAdminOverridesALimit(t *testing.T) {
	w := story.Start(t, "freemium", "03-01")
	s := w.Register("s1", `{"name": "Nile Pottery"}`)
	s.Consume("messages", 50).Is(http.StatusOK)
	s.Do("send_message").Is(http.StatusUnprocessableEntity)

	b := signedIn(t, w, "admin")
	b.AllowStatus(http.StatusBadRequest)
	b.Press("Stores")
	b.Fill("Id, name or email", "pottery")
	b.Press("Search")
	b.Press("Nile Pottery")
	b.See("50 of 50", "Limit reached")
	b.Press("Add an override")
	b.Fill("Feature", "products")
	b.See("The plan gives: 10.")
	b.Fill("Feature", "messages")
	b.Fill("Value", "plenty")
	b.Fill("Reason (optional)", "Launch week")
	b.Press("Save the override")
	b.See("Write a whole number")
	b.Inspect("override-refused")
	if focused := browsertest.Eval[string](b, "document.activeElement.value"); focused != "plenty" {
		t.Errorf("the focus is on a field that holds %q", focused)
	}
	b.Fill("Value", "500")
	b.Press("Save the override")
	b.See("The override of Messages is saved", "50 of 500", "Launch week")
	s.Do("send_message").Is(http.StatusOK)

	b.Press("Features")
	b.Inspect("features-with-lists")
}

func TestAdminEditsAPlan(t *testing.T) {
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	s.Consume("products", 150).Is(http.StatusOK)

	b := signedIn(t, w, "admin")
	b.Press("Features")
	b.Fill("Products · Essential", "120")
	browsertest.Eval[bool](b, `document.getElementsByName("professional.loyalty")[0].click(), document.getElementsByName("essential.api_access")[0].click(), true`)
	b.See("Unsaved changes 4") // Professional inherits API access
	b.Inspect("features-edited")
	b.Press("Review changes")
	b.See("API access Professional Not included Included", "1 subscriber of Essential", "Over a new limit: 1")
	b.Inspect("features-review")
	s.Guard.Get("/entitlements").Has(`{"limits.products": 200}`)
	b.Press("Save changes")
	b.See("The changes are saved")
	s.Guard.Get("/entitlements").Has(`{"limits.products": 120, "flags.api_access": true}`)
	var professional struct{ Features map[string]any }
	w.Admin.Get("/subscription-plans/professional").Has(`{"features.loyalty": true}`).Decode(&professional)
	if _, own := professional.Features["api_access"]; own {
		t.Error("a cell that followed its parent became the plan's own")
	}

	b.Press("Essential")
	b.Fill("Amount (EUR)", "59.00")
	b.Press("Save the plan")
	b.See("The plan is saved")
	w.Admin.Get("/subscription-plans/essential").Has(`{"prices.monthly.amount": "59.00"}`)
}

func TestReloadingMakesNoSecondKey(t *testing.T) {
	w := story.Start(t, "fulfillment", "03-01")
	b := signedIn(t, w, "admin")
	b.Press("API keys")
	before := len(w.Admin.Get("/api-keys").Column("id"))
	b.Press("New key")
	b.Fill("Name", "Checkout service")
	b.Press("Create the key")
	b.See("Your new key", "tg_key_")
	b.Inspect("key-made")
	browsertest.Eval[bool](b, "window.leaving = true, setTimeout(() => location.reload()), true")
	b.See("Checkout service")
	if after := len(w.Admin.Get("/api-keys").Column("id")); after != before+1 {
		t.Errorf("there were %d keys, and are %d", before, after)
	}
}

// grown is a marketplace with seven weeks of history, and a store that has something on every page.
func grown(t *testing.T) *story.World {
	t.Helper()
	w := story.Start(t, "marketplace", "02-01", story.Edited(func(d *catalog.Document) {
		d.Brand = catalog.Brand{Name: catalog.Text{"en": "Saffron", "ar": "زعفران"}, Color: "#0f766e"}
		d.Capacity = catalog.Capacity{Stores: 25, Subscriptions: 40, Features: map[catalog.FeatureCode]int64{"storage_gb": 500}}
	}))
	olive := w.Register("olive", `{"name": "Olive & Thyme", "email": "hello@olive.example", "merchant_id": "levant-foods"}`)
	olive.Buy("professional")
	names := []string{"Atlas Books", "مكتبة الرافدين", "Bright Bikes", "Cedar Home", markup, "Dune Surf", "Ember Coffee", "Fjord Wool", "Gale Kites", "Harbour Toys", "Iris Optics", "Juniper Tea"}
	for i, name := range names {
		s := w.Register(fmt.Sprint("store-", 101+i), `{"name": %q, "email": "owner%d@shop.example"}`, name, i)
		if plan := []string{"essential", "professional", "", "business", ""}[i%5]; plan != "" {
			s.Buy(plan)
		}
		s.Consume("products", 20+i*i)
		s.Consume("orders", 30+5*i)
		s.Consume("storage_gb", 1+i%4)
		s.Consume("team_members", 1)
		w.Advance(story.Time("02-01").AddDate(0, 0, 4*(i+1)).Format(time.DateOnly))
	}
	w.Store("store-102").Post("/subscription/cancel", "{}").Is(http.StatusOK)
	url, _ := receiver(t, http.StatusServiceUnavailable)
	w.Admin.Post("/webhook-endpoints", `{"url": %q, "description": "Order service", "events": ["subscription.*", "payment.*"]}`, url).Has(`{"enabled": true}`)
	olive.Consume("orders", 430)
	olive.Consume("products", 312)
	olive.Consume("team_members", 3)
	olive.Admin.Post("/addons", `{"addon": "storage_10"}`).Has(`{"status": "active"}`)
	olive.Admin.Post("/payments/"+olive.Admin.Get("/payments").Text("items.0.id")+"/refund", `{"amount": "20.00", "end_access": false, "reason": "Outage on 9 March"}`)
	olive.Admin.Patch("/subscription/overrides", `{"features": {"storage_gb": 50}, "ends_at": "2027-06-01T00:00:00Z", "reason": "Photo import"}`).Is(http.StatusOK)
	olive.Consume("storage_gb", 34)
	w.Advance("03-21 09:30")
	w.Store("store-111").Request("business").Is(http.StatusCreated)
	return w
}

func TestEveryPageInBothLanguages(t *testing.T) {
	w := grown(t)
	request := w.Admin.Get("/subscription-upgrade-requests").Text("items.0.id")
	endpoint := w.Admin.Get("/webhook-endpoints").Text("items.0.id")
	for _, lang := range []string{"en", "ar"} {
		t.Run(lang, func(t *testing.T) {
			b := signedIn(t, w, "admin")
			for _, page := range [][2]string{
				{"overview", ""}, {"stores", "/stores"}, {"merchants", "/merchants"}, {"store", "/stores/olive"},
				{"history", "/stores/olive/history"}, {"payments", "/stores/olive/payments"}, {"invoices", "/stores/olive/invoices"},
				{"plans", "/plans"}, {"plan", "/plans/professional"}, {"new-plan", "/new-plan"}, {"features", "/features"},
				{"requests", "/requests"}, {"request", "/requests/" + request}, {"keys", "/keys"}, {"webhooks", "/webhooks"}, {"endpoint", "/webhooks/" + endpoint},
			} {
				b.Open(w.URL + "/console" + page[1] + "?lang=" + lang)
				browsertest.Eval[bool](b, `document.querySelector("details.delivery")?.toggleAttribute("open"), true`)
				b.Inspect(page[0] + "." + lang)
			}
			for _, dialog := range [][2]string{
				{"assign", "/stores/olive"}, {"extend", ""}, {"cancel", ""}, {"override", ""}, {"give", ""}, {"tax", ""},
				{"refund", "/stores/olive/payments"}, {"key", "/keys"}, {"endpoint", "/webhooks"}, {"change", "/stores/olive"},
			} {
				if lang == "ar" && dialog[0] != "change" { // the dialogs share their parts, so one stands for all
					continue
				}
				if dialog[1] != "" {
					b.Open(w.URL + "/console" + dialog[1])
				}
				browsertest.Eval[bool](b, `document.querySelector("dialog[open]")?.close(), document.querySelector("[data-opens^=`+dialog[0]+`]").click(), true`)
				b.Inspect("dialog-" + dialog[0] + "." + lang)
			}
			words := map[string][3]string{"en": {"New plan", "Review the change", "Due now"}, "ar": {"الخطة الجديدة", "مراجعة التغيير", "المستحق الآن"}}[lang]
			b.Fill(words[0], "essential/monthly")
			b.Press(words[1])
			b.See(words[2])
			b.Inspect("dialog-review." + lang)
		})
	}
	b := signedIn(t, w, "admin_viewer")
	for _, page := range [][2]string{{"features", "/features"}, {"plan", "/plans/enterprise"}, {"store", "/stores/store-105"}} {
		b.Open(w.URL + "/console" + page[1])
		b.Inspect("viewer-" + page[0])
	}
	b.See(markup)
}
