package transfer_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

func withDemo(o *localstack.Options) { o.Demo = true }

// sharing makes a world use another's Stripe account, as a deployment that takes over from it would.
func sharing(w *story.World) story.Option {
	return func(o *localstack.Options) {
		o.Isolated = true
		o.Adjust = func(_ wiring.Function, env *wiring.Env) { env.GatewaySecret = w.App.GatewaySecret }
	}
}

// standing is what a store can see of its subscriptions, but for ids and the dates of its past.
func standing(w *story.World, rows []transfer.ExportedSubscriber) map[string]view.Subscription {
	all := map[string]view.Subscription{}
	for _, row := range rows {
		var s view.Subscription
		if row.Plan != "" && row.Complete {
			w.Admin.Get(fmt.Sprintf("/stores/%s/subscription?module=%s", row.Store, row.Module)).Is(200).Decode(&s)
			s.ID, s.StartedAt, s.CanceledAt = "", nil, nil
			all[string(row.Store)+" "+string(row.Module)] = s
		}
	}
	return all
}

// moveOut imports one world's export into a new world, and returns that and the rows.
func moveOut(old *story.World, preset, at string, options ...story.Option) (*story.World, []transfer.ExportedSubscriber) {
	old.T.Helper()
	var list view.List[transfer.ExportedSubscriber]
	old.Admin.Get("/export/subscribers?limit=100").Is(200).Decode(&list)
	body, err := json.Marshal(map[string]any{"subscribers": view.Each(list.Items, func(r transfer.ExportedSubscriber) transfer.Subscriber { return r.Subscriber })})
	if err != nil {
		old.T.Fatal(err)
	}
	next := story.Start(old.T, preset, at, append(options, sharing(old))...)
	if reply := next.Admin.Post("/import", string(body)).Is(200); strings.Contains(string(reply.Body), `"refused"`) || strings.Contains(string(reply.Body), `"warnings"`) {
		old.T.Fatalf("%s gave %s", body, reply.Body)
	}
	if diff := cmp.Diff(standing(old, list.Items), standing(next, list.Items), cmp.Comparer(catalog.Value.Equal), ignoringRetries); diff != "" {
		old.T.Fatalf("as imported (-old +new):\n%s", diff)
	}
	return next, list.Items
}

// ignoringRetries allows for the one thing that an import drops on purpose: a declined charge's next try.
var ignoringRetries = cmp.FilterValues(
	func(a, b view.Subscription) bool {
		return a.Status != "active" && a.Status != "trialing" && a.AutoRenew && !b.AutoRenew
	},
	cmp.Transformer("noRetry", func(s view.Subscription) view.Subscription { s.AutoRenew = false; return s }),
)

func TestAnExportImportsToTheSameSubscriptions(t *testing.T) {
	t.Parallel()
	for _, preset := range catalogfile.Presets() {
		t.Run(preset, func(t *testing.T) {
			t.Parallel()
			old := story.Start(t, preset, "03-10", withDemo)
			next, rows := moveOut(old, preset, "03-10")
			if len(standing(next, rows)) < 4 {
				t.Fatalf("too few subscriptions to compare: %+v", rows)
			}
			var running []transfer.ExportedSubscriber
			for _, row := range rows {
				if row.Status != "grace" && row.Status != "past_due" {
					running = append(running, row)
				}
			}
			old.Advance("04-12")
			next.Advance("04-12")
			if diff := cmp.Diff(standing(old, running), standing(next, running), cmp.Comparer(catalog.Value.Equal)); diff != "" {
				t.Errorf("a month later (-old +new):\n%s", diff)
			}
		})
	}
}

func TestAnExportKeepsTimePaidAheadOldPricesAndGrants(t *testing.T) {
	t.Parallel()
	old := story.Start(t, "marketplace", "01-31")
	ahead, granted, revoked, extra := old.Register("ahead", ""), old.Register("granted", ""), old.Register("revoked", ""), old.Register("extra", "")
	for range 3 {
		ahead.Buy("essential")
	}
	ahead.Admin.Post("/subscription/extend", `{"days": 3}`).Is(200)
	granted.Buy("business")
	old.Advance("03-01")
	granted.Admin.Post("/subscription/cancel", `{"reason": "moved to a grant"}`).Is(200)
	granted.Admin.Post("/subscription", `{"plan": "business", "days": 30}`).Is(201)
	revoked.Buy("business")
	revoked.Admin.Post("/subscription/cancel", `{"reason": "fraud"}`).Is(200)
	extra.Buy("business")
	extra.Post("/subscription/change-plan", `{"plan": "essential"}`).Is(200)
	old.Admin.Patch("/subscription-plans/essential", `{"prices": [{"code": "monthly", "amount": "59.00", "every": "1 month"}]}`).Is(200)

	next, _ := moveOut(old, "marketplace", "03-01", story.Edited(func(d *catalog.Document) { d.Plans[0].Prices[0].Amount = "59.00" }))
	old.Admin.Get("/export/subscribers").Lists("complete", "true", "false", "true", "true")
	next.Store("ahead").Subscription().Has(`{"price.amount": "49.00", "period_end": "03-31", "paid_through": "05-03"}`)
	next.Store("granted").Subscription().Has(`{"access": {"source": "grant", "until": "03-31"}, "auto_renew": false, "card.last4": "4242"}`)
}

func TestRecordsHoldEverythingOnceWhateverThePageSize(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", `{"merchant_id": "s2"}`)
	w.Register("s2", `{"name": "Alone"}`)
	w.Register("s3", `{"signup": false}`)
	w.Register("s4", `{"merchant_id": "s2"}`)
	s.Consume("orders", 7).Is(200)
	s.Buy("essential")
	s.Pay(s.Post("/billing/addons/purchase", `{"addon": "storage_10"}`))
	s.Admin.Delete("/addons/" + s.Get("/billing/my-addons").Text("items.0.id")).Is(200)
	s.Admin.Post("/payments/"+s.Get("/billing/payments").Text("items.1.id")+"/refund", `{"amount": "5.00", "end_access": false, "reason": "goodwill"}`).Has(`{"status": "succeeded"}`)

	walk := func(limit int) (lines []string, kinds map[string]int) {
		kinds = map[string]int{}
		for cursor, more := "", true; more; more = cursor != "" {
			reply := w.Admin.Get(fmt.Sprintf("/export/records?limit=%d&cursor=%s", limit, url.QueryEscape(cursor)))
			var list view.List[json.RawMessage]
			if reply.Is(200).Decode(&list); len(list.Items) > limit {
				t.Fatalf("%d records on a page of %d", len(list.Items), limit)
			}
			for i, kind := range reply.Column("type") {
				lines = append(lines, string(list.Items[i]))
				kinds[kind]++
			}
			cursor = reply.Text("next_cursor")
		}
		return lines, kinds
	}
	whole, kinds := walk(500)
	events := len(s.Get("/subscription/history").Column("id")) + 1 // and the trial of s2
	want := map[string]int{"store": 4, "details": 3, "subscription": 2, "usage_window": 1, "addon": 1, "upgrade_request": 2, "payment": 2, "invoice": 4, "event": events}
	if !maps.Equal(kinds, want) {
		t.Errorf("got %v, want %v", kinds, want)
	}
	for _, limit := range []int{1, 3} {
		if paged, _ := walk(limit); !cmp.Equal(whole, paged) {
			t.Errorf("in pages of %d: %s", limit, cmp.Diff(whole, paged))
		}
	}
	w.Admin.Get("/export/records?cursor=nonsense").Refused(400, "INVALID_REQUEST", "cursor")
}
