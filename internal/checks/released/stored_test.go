package released_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

func open(t *testing.T, dir string) *story.World {
	t.Helper()
	return story.Start(t, "marketplace", "03-01", func(o *localstack.Options) { o.DataDir, o.DynamoDB = dir, "" })
}

// live leaves as many kinds of item, in as many states, as one table can hold.
func live(w *story.World) {
	var document catalog.Document
	w.Admin.Get("/catalog").Decode(&document)
	document.Coupons = []catalog.Coupon{{Code: "HALF", PercentOff: "50", Payments: 9, MaxRedemptions: 1}}
	edited, _ := json.Marshal(document) //nolint:errchkjson // it was read from JSON
	w.Admin.Put("/catalog", string(edited)).Is(200)

	busy := w.Register("busy", `{"merchant_id": "m", "name": "متجر Ünal", "email": "a@example.com", "language": "ar"}`)
	busy.Put("/billing/details", `{"name": "Ünal GmbH", "address": "1 Weg\nKöln", "tax_id": "DE1", "email": "a@example.com"}`).Is(200)
	busy.Pay(busy.Post("/subscription/upgrade-requests", `{"plan": "essential", "coupon": "HALF"}`))
	busy.Pay(busy.Post("/billing/addons/purchase", `{"addon": "domain", "config": {"domain": "shop.example.com"}}`))
	busy.Pay(busy.Post("/billing/addons/purchase", `{"addon": "storage_10", "quantity": 2}`))
	busy.Consume("orders", 90).Is(200)
	late := w.Register("late", "")
	late.Buy("professional")
	w.Register("lapsed", "")

	w.Advance("03-16")
	busy.Post("/subscription/change-plan", `{"plan": "business"}`).Is(200)
	busy.Buy("business")
	busy.Admin.Post("/payments/"+busy.Get("/billing/payments").Text("items.0.id")+"/refund", `{"amount": "9.00", "end_access": false, "reason": "goodwill"}`).Is(200)
	w.Cards("declined")
	w.Advance("04-01")

	busy.Post("/subscription/change-plan", `{"plan": "professional"}`).Is(200)
	busy.Admin.Put("/subscription/overrides", `{"features": {"orders": 7, "white_label": true}, "ends_at": "2027-04-20T00:00:00Z"}`).Is(200)
	busy.Consume("orders", 6).Is(200)
	late.Request("business").Is(201)
	w.Admin.Post("/subscription-plans/essential/migrate", "").Is(200)
	w.Admin.Post("/webhook-endpoints", `{"url": %q}`, w.URL+"/healthz").Is(200)
	w.Anyone.Get("/dev/mail").Is(200)
}

func readAll(w *story.World) map[string]json.RawMessage {
	paths := []string{"/catalog", "/catalog/revisions", "/stores", "/merchants", "/api-keys", "/subscription-upgrade-requests", "/webhook-endpoints"}
	for _, store := range w.Admin.Get("/stores").Column("store_id") {
		for _, part := range []string{"/subscription/history", "/subscription/overrides", "/addons", "/details", "/payments", "/invoices", "/credit-notes"} {
			paths = append(paths, "/stores/"+store+part)
		}
	}
	replies := map[string]json.RawMessage{}
	for _, path := range paths {
		replies[path] = w.Admin.Get(path).Is(200).Body
	}
	return replies
}

func recordTable(t *testing.T) {
	t.Helper()
	dir := t.TempDir()
	w := open(t, dir)
	live(w)
	must(t, w.Close())
	w = open(t, dir) // which compacts the table to its items
	replies, err := json.Marshal(readAll(w))
	must(t, err)
	must(t, w.Close())
	keep(t, "replies.json", replies)
	for _, name := range []string{"state.json", "table.jsonl"} {
		data, err := os.ReadFile(filepath.Join(dir, name))
		must(t, err)
		keep(t, filepath.Join("data", name), data)
	}
}

func TestWhatEveryReleaseStoredOpensWhole(t *testing.T) {
	t.Parallel()
	if *record != "" {
		recordTable(t)
	}
	for _, path := range recorded(t, "replies.json") {
		var replies map[string]json.RawMessage
		stored, err := os.ReadFile(path)
		must(t, err)
		must(t, json.Unmarshal(stored, &replies))
		dir := t.TempDir()
		must(t, os.CopyFS(dir, os.DirFS(filepath.Join(filepath.Dir(path), "data"))))

		w := open(t, dir)
		for route, reply := range replies {
			w.Admin.Get(route).Is(200).Has(string(reply))
		}
		busy, late := w.Store("busy"), w.Store("late")
		busy.Get("/subscription/usage/history").Lists("usage.orders.current", "90")
		busy.Do("create_order").Is(200)
		busy.Do("create_order").Refused(422, "LIMIT_REACHED")
		late.Post("/billing/addons/purchase", `{"addon": "domain", "config": {"domain": "shop.example.com"}}`).Refused(409, "VALUE_TAKEN")
		late.Post("/subscription/upgrade-requests", `{"plan": "business", "coupon": "HALF"}`).Refused(400, "COUPON_INVALID", "used up")

		w.Jump("04-30")
		busy.Subscription().Has(`{"plan.code": "business", "scheduled_change.plan": "professional", "usage.orders": {"limit": 2000, "current": 7}}`)
		late.Subscription().Has(`{"status": "past_due"}`)
	}
}
