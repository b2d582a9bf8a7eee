package scenarios_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

var seeds = flag.Uint64("seeds", 1, "how many random walks each property takes on each preset")

// walk is one store taking random steps in a catalog's first module. A failure names its preset and seed.
type walk struct {
	story.Store
	*rand.Rand
	t       *testing.T
	w       *story.World
	catalog *catalog.Catalog
	unpaid  []story.Reply
}

func walks(t *testing.T, steps int, step func(*walk)) {
	t.Helper()
	for _, preset := range catalogfile.Presets() {
		for seed := range *seeds {
			t.Run(fmt.Sprint(preset, "/", seed), func(t *testing.T) {
				t.Parallel()
				w := story.Start(t, preset, "01-31", story.Edited(func(d *catalog.Document) {
					d.Coupons = []catalog.Coupon{{Code: "THIRD", PercentOff: "33.3", Payments: 2}, {Code: "ALL", PercentOff: "100"}}
					if seed%2 == 1 {
						d.Tax = catalog.Tax{Percent: "8.875"}
					}
				}))
				cat, err := w.App.Catalogs.Current(t.Context())
				must(t, err)
				k := &walk{Store: w.Register("s1", ""), Rand: rand.New(rand.NewPCG(seed, uint64(len(preset)))), t: t, w: w, catalog: cat}
				for range steps {
					step(k)
				}
			})
		}
	}
}

func pick[T any](k *walk, from ...T) T { return from[k.IntN(len(from))] }

func (k *walk) post(c story.Client, path, body string, args ...any) story.Reply {
	k.t.Helper()
	reply := c.Post(path, body, args...)
	if k.t.Log(path, fmt.Sprintf(body, args...), reply.Status); reply.Status == 500 {
		k.t.Fatalf("%s", reply.Body)
	}
	return reply
}

// order returns the members of a body that names a random plan and price.
func (k *walk) order() string {
	plan := pick(k, k.catalog.PlansOf(k.catalog.Modules[0].Code)...)
	return fmt.Sprintf(`"plan": %q, "price": %q`, plan.Code, pick(k, append(slices.Clip(plan.Prices), catalog.Price{})...).Code)
}

func (k *walk) when() string { return pick(k, ``, `, "when": "now"`, `, "when": "next_period"`) }

func (k *walk) wait() {
	to := k.w.Clock.Now().Add(time.Duration(k.Int64N(pick[int64](k, 3600, 10*86400, 40*86400))) * time.Second)
	sweep := k.IntN(4) > 0
	k.t.Log("clock", to, "sweep", sweep)
	must(k.t, k.w.MoveClock(k.t.Context(), to, sweep))
}

// settle pays a reply's page, if it has one.
func (k *walk) settle(reply story.Reply) {
	switch {
	case reply.Status == 201 && reply.Text("status") == "pending_payment", reply.Status == 200 && reply.Text("outcome") == "payment_required":
		k.w.Pay(reply)
	}
}

func (k *walk) storeStep() {
	switch k.IntN(8) {
	case 0, 1, 2:
		k.settle(k.post(k.Client, "/subscription/change-plan", `{%s%s}`, k.order(), k.when()))
	case 3, 4:
		k.settle(k.post(k.Client, "/subscription/upgrade-requests", `{%s}`, k.order()))
	case 5:
		k.post(k.Client, "/subscription/cancel", "")
	case 6:
		k.post(k.Client, "/subscription/reactivate", "")
	default:
		k.Delete("/subscription/scheduled-change")
	}
}

func (k *walk) anyStep() {
	switch k.IntN(16) {
	case 0, 1, 2:
		k.wait()
	case 3:
		if request := k.post(k.Client, "/subscription/upgrade-requests", `{%s, "coupon": %q}`, k.order(), pick(k, "", "THIRD", "ALL")); request.Status == 201 {
			k.unpaid = append(k.unpaid, request)
		}
	case 4:
		if len(k.unpaid) > 0 {
			k.settle(pick(k, k.unpaid...))
		}
	case 5, 6:
		if len(k.catalog.Addons) > 0 {
			k.settle(k.post(k.Client, "/billing/addons/purchase", `{"addon": %q, "quantity": %d}`, pick(k, k.catalog.Addons...).Code, 1+k.IntN(3)))
		}
	case 7:
		k.settle(k.post(k.Admin, "/subscription/change-plan", `{%s%s, "waive": %t}`, k.order(), k.when(), k.IntN(3) == 0))
	case 8:
		k.post(k.Admin, "/subscription"+pick(k, "", "/extend", "/cancel"), "%s", pick(k, `{"days": 9}`, `{"reason": "x"}`, "{"+k.order()+"}"))
	case 9, 10:
		k.giveBack()
	case 11:
		k.w.Cards(pick(k, "success", "success", "declined", "timeout_after_charge"))
		k.Admin.Put("/tax-status", `{"status": %q}`, pick(k, "standard", "standard", "exempt")).Is(200)
	default:
		k.storeStep()
	}
}

func (k *walk) giveBack() {
	var payments view.List[view.Payment]
	if k.Get("/billing/payments").Decode(&payments); len(payments.Items) == 0 {
		return
	}
	p := pick(k, payments.Items...)
	if k.IntN(5) == 0 && p.Status == "succeeded" && p.Provider != nil && *p.Provider == sandbox.Stripe && p.RefundedAmount != p.Amount {
		k.t.Log("dispute", p.ID)
		must(k.t, k.w.Sandbox.Dispute(k.t.Context(), p.UpgradeRequestID))
		return
	}
	amount := k.catalog.Money(p.Amount).Share(1, pick[int64](k, 1, 3, 7))
	k.post(k.Admin, "/payments/"+string(p.ID)+"/refund", `{"amount": %q, "end_access": %t, "reason": "x"}`, amount.Decimal(), k.IntN(4) == 0)
}

func sum(charges []sandbox.Charge) (total money.Money) {
	for _, c := range charges {
		total = total.Add(c.Amount)
	}
	return total
}

func (k *walk) subscription() (s view.Subscription) {
	if reply := k.Get("/subscription"); reply.Status != 404 {
		reply.Is(200).Decode(&s)
	}
	return s
}

// sumDocuments adds up the documents of a list, checking that each adds up by itself.
func (k *walk) sumDocuments(path string) (total money.Money) {
	var documents view.List[view.Invoice]
	k.Get(path + "?limit=100").Has(`{"next_cursor": null}`).Decode(&documents)
	for _, d := range documents.Items {
		var lines money.Money
		for _, line := range d.Lines {
			lines = lines.Add(k.catalog.Money(line.Amount))
		}
		whole := k.catalog.Money(d.Total)
		if !lines.Equal(whole) || !k.catalog.Money(d.Net).Add(k.catalog.Money(d.Tax)).Equal(whole) || whole.Minor() < 0 {
			k.t.Fatalf("%s does not add up: %+v", d.Number, d)
		}
		total = total.Add(whole)
	}
	return total
}

func TestTheBooksBalanceAfterEveryStep(t *testing.T) {
	t.Parallel()
	walks(t, 40, func(k *walk) {
		k.anyStep()
		credit := k.catalog.Money(k.subscription().Credit)
		kept := sum(k.w.Sandbox.Charges()).Sub(sum(k.w.Sandbox.Refunds()))
		invoiced, noted := k.sumDocuments("/billing/invoices"), k.sumDocuments("/billing/credit-notes")
		if !kept.Equal(invoiced.Sub(noted).Add(credit)) {
			k.t.Fatalf("the gateways kept %s, but invoices are %s, credit notes %s and credit %s", kept, invoiced, noted, credit)
		}
	})
}

func TestAPreviewIsWhatIsThenCharged(t *testing.T) {
	t.Parallel()
	walks(t, 20, func(k *walk) {
		k.anyStep()
		caller, body := k.Client, fmt.Sprintf(`{%s%s, "coupon": %q}`, k.order(), k.when(), pick(k, "", "", "THIRD"))
		if k.IntN(3) == 0 {
			caller, body = k.Admin, "{"+k.order()+k.when()+"}"
		}
		before := sum(k.w.Sandbox.Charges())
		preview, change := k.post(caller, "/subscription/preview-change", "%s", body), k.post(caller, "/subscription/change-plan", "%s", body)
		if preview.Status != 200 {
			change.Refused(preview.Status, preview.Text("code"))
			return
		}
		if preview.Text("direction") == "renewal" && change.Status == 409 {
			return // previewed as the renewal that an upgrade request would be
		}
		k.settle(change.Is(200))
		if charged := sum(k.w.Sandbox.Charges()).Sub(before); !charged.Equal(k.catalog.Money(money.Decimal(preview.Text("amount_due")))) {
			k.t.Fatalf("%s was charged after the preview %s", charged, preview.Body)
		}
		if change.Text("outcome") == "scheduled" {
			k.Subscription().Has(`{"scheduled_change": {"plan": %q, "at": %q}}`, preview.Text("plan"), preview.Text("effective_at"))
		} else {
			k.Subscription().Has(`{"plan.code": %q}`, preview.Text("plan"))
		}
	})
}

func TestNothingThatAStoreDoesRefillsAQuotaOrMakesCreditForFree(t *testing.T) {
	t.Parallel()
	walks(t, 25, func(k *walk) {
		if k.IntN(4) == 0 {
			k.wait()
		}
		features := k.catalog.FeaturesOf(k.catalog.Modules[0].Code)
		quota := features[slices.IndexFunc(features, func(f catalog.Feature) bool { return f.Type == catalog.Quota })].Code
		if k.Consume(string(quota), 1).Status != 200 {
			k.storeStep()
			return
		}
		used := func(s view.Subscription) int64 {
			return *s.Usage[slices.IndexFunc(s.Usage, func(f view.Feature) bool { return f.Code == quota })].Current
		}
		before, invoices := k.subscription(), k.Get("/billing/invoices?limit=1").Column("id")
		k.storeStep()
		after, latest := k.subscription(), k.Get("/billing/invoices?limit=1")

		lostAccess := after.Access.Source == nil || *after.Access.Source == "fallback" && *before.Access.Source != "fallback"
		if used(after) < used(before) && !lostAccess {
			if slices.Equal(latest.Column("id"), invoices) {
				k.t.Fatalf("%s went from %d to %d with no purchase", quota, used(before), used(after))
			}
			latest.Has(`{"items.0.lines.0": {"amount": %q, "period_start": %q}}`, after.Price.Amount, k.w.Clock.Now().Format(time.RFC3339))
		}
		if taken := sum(k.w.Sandbox.Charges()); !k.catalog.Money(after.Credit).Less(taken) && taken.IsPositive() {
			k.t.Fatalf("the store paid %s, has used some of it, and holds %s of credit", taken, after.Credit)
		}
	})
}
