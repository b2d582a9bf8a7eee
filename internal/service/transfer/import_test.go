package transfer_test

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

var shortTime = regexp.MustCompile(`"(\d{4}-)?\d\d-\d\d( \d\d:\d\d(:\d\d)?)?"`)

// batch makes a body of rows whose times are written as the stories write them.
func batch(rows ...string) string {
	return `{"subscribers": [` + shortTime.ReplaceAllStringFunc(strings.Join(rows, ","), func(quoted string) string {
		return `"` + story.Time(strings.Trim(quoted, `"`)).Format(time.RFC3339) + `"`
	}) + `]}`
}

func send(w *story.World, rows ...string) story.Reply {
	w.T.Helper()
	return w.Admin.Post("/import", batch(rows...)).Is(http.StatusOK)
}

// customerWithCard makes one at the sandbox, as the system that is being left would have.
func customerWithCard(w *story.World, name string) payment.CustomerID {
	w.T.Helper()
	must := func(err error) {
		if err != nil {
			w.T.Fatal(err)
		}
	}
	g, err := w.App.Billing.Gateways.Gateway(w.T.Context(), "stripe")
	must(err)
	wallet, _ := g.(interface {
		payment.Wallet
		payment.HostedWallet
	})
	id, err := wallet.NewCustomer(w.T.Context(), ident.Account{Store: "elsewhere"}, payment.Payer{Name: name}, "")
	must(err)
	link, err := wallet.Portal(w.T.Context(), id, "")
	must(err)
	page, err := url.Parse(link)
	must(err)
	w.Anyone.With("Content-Type", "application/x-www-form-urlencoded").Post(page.Path, "outcome=change").Is(http.StatusOK)
	return id
}

func TestWhatARowMeans(t *testing.T) {
	t.Parallel()
	for preset, cases := range map[string]map[string][2]string{
		"marketplace": {
			"only a plan": {`"plan": "essential"`,
				`"status": "active", "access.source": "paid", "price.code": "monthly", "period_start": "03-10", "period_end": "04-10", "trial_used": false`},
			"both dates": {`"plan": "essential", "period_start": "02-15 09:30", "period_end": "03-15 09:30"`,
				`"started_at": "02-15 09:30", "period_start": "02-15 09:30", "paid_through": "03-15 09:30"`},
			"the period picks the price": {`"plan": "essential", "period_start": "2026-06-01", "period_end": "06-01"`, `"price.code": "yearly", "period_end": "06-01"`},
			"a price by its amount":      {`"plan": "essential", "price": "490"`, `"price.code": "yearly", "period_end": "2028-03-10"`},
			"the last day, included":     {`"plan": "essential", "period_start": "03-01", "period_end": "03-31"`, `"period_end": "04-01"`},
			"the last second":            {`"plan": "essential", "period_start": "03-01", "period_end": "03-31 23:59:59"`, `"period_end": "04-01"`},
			"exact with an anchor":       {`"plan": "essential", "period_start": "03-01", "period_end": "03-31", "anchor": "03-01"`, `"period_end": "03-31"`},
			"only an end":                {`"plan": "essential", "period_end": "03-31"`, `"period_start": "02-28", "period_end": "03-31"`},
			"an end far ahead":           {`"plan": "essential", "period_end": "06-20"`, `"period_start": "02-20", "period_end": "03-20", "paid_through": "06-20"`},
			"only a start, long ago":     {`"plan": "essential", "period_start": "2024-01-31"`, `"status": "active", "period_start": "02-28", "period_end": "03-31"`},
			"today, further east":        {`"plan": "essential", "period_start": "03-10 03:00", "period_end": "04-10 03:00"`, `"access.allowed": true, "period_end": "04-10 03:00"`},
			"ended days ago":             {`"plan": "essential", "period_end": "03-05"`, `"status": "grace", "paid_through": "03-05", "grace_ends_at": "03-12"`},
			"ended long ago":             {`"plan": "essential", "period_end": "01-05"`, `"status": "past_due", "access.allowed": false, "paid_through": "01-05"`},
			"grace in its unpaid period": {`"plan": "essential", "status": "grace", "period_start": "03-08", "period_end": "04-08"`, `"status": "grace", "grace_ends_at": "03-15"`},
			"grace with no dates":        {`"plan": "essential", "status": "grace"`, `"status": "grace", "grace_ends_at": "03-17"`},
			"past due in its unpaid period": {`"plan": "essential", "status": "past_due", "period_start": "03-08", "period_end": "04-08"`,
				`"status": "past_due", "access.allowed": false, "paid_through": "03-08"`},
			"canceled with time left": {`"plan": "essential", "status": "canceled", "period_end": "03-20"`, `"status": "canceled", "access.until": "03-20"`},
			"canceled with no dates":  {`"plan": "essential", "status": "canceled"`, `"status": "canceled", "access.allowed": false`},
			"expired gets no grace":   {`"plan": "essential", "status": "expired", "period_end": "03-09"`, `"status": "expired", "access.allowed": false`},
			"a trial":                 {`"plan": "business", "status": "trialing", "period_start": "03-01"`, `"status": "trialing", "trial_ends_at": "03-15", "trial_used": true`},
			"a long trial":            {`"plan": "business", "status": "trialing", "trial_ends_at": "05-01"`, `"status": "trialing", "period_end": "05-01", "access.source": "trial"`},
			"a trial that was had":    {`"plan": "business", "trial_ends_at": "2026-01-01"`, `"status": "active", "trial_used": true`},
			"an old price":            {`"plan": "essential", "custom_amount": "39.00"`, `"price": {"code": "monthly", "amount": "39.00"}`},
			"a deal":                  {`"plan": "enterprise", "price": "3 months", "custom_amount": "900"`, `"access.source": "paid", "price.every": "3 months", "period_end": "06-10"`},
			"a plan with no price":    {`"plan": "enterprise", "period_end": "12-01"`, `"access": {"source": "grant", "until": "12-01"}, "period_end": "04-01"`},
		},
		"freemium": {
			"a free plan keeps its day": {`"plan": "free", "period_start": "2025-05-17"`, `"access": {"source": "free", "until": null}, "period_start": "02-17", "period_end": "03-17"`},
			"the fallback":              {`"plan": "pro", "status": "expired", "period_end": "01-05"`, `"status": "expired", "plan.code": "free", "access.source": "fallback", "period_end": "04-05"`},
		},
		"fulfillment": {
			"the sign-up's trial plan": {`"plan": "free_trial"`, `"status": "trialing", "period_end": "03-24"`},
			"thirty days":              {`"plan": "growth", "period_start": "03-01", "period_end": "03-31"`, `"period_end": "03-31"`},
			"ended, with no grace":     {`"plan": "growth", "period_end": "03-09"`, `"status": "expired", "access.allowed": false`},
		},
	} {
		w := story.Start(t, preset, "03-10")
		for name, c := range cases {
			t.Run(name, func(t *testing.T) {
				id := strings.NewReplacer(" ", "-", ",", "", "'", "").Replace(name)
				row := fmt.Sprintf(`{"store_id": %q, %s}`, id, c[0])
				w.Admin.In(t).Post("/import", batch(row)).Is(200).Has(`{"results": [{"outcome": "imported", "store_created": true}]}`)
				w.Admin.In(t).Get("/stores/" + id + "/subscription").Has("{" + c[1] + "}")
				w.Admin.In(t).Post("/import", batch(row)).Is(200).Has(`{"results": [{"outcome": "kept", "store_created": false}]}`)
				w.Admin.In(t).Get("/stores/" + id + "/subscription/history").Has(`{"items": [{"type": "subscription.assigned", "sequence": 1, "at": "03-10", "reason": "imported", "notify": false}]}`)
			})
		}
	}
}

func TestABadRowIsRefusedByItselfAndLeavesNothing(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-10")
	w.Register("joined", `{"merchant_id": "m1"}`)
	taken := customerWithCard(w, "taken")
	send(w, fmt.Sprintf(`{"store_id": "first", "plan": "essential", "stripe_customer_id": %q}`, taken))
	for cells, location := range map[string]string{
		`"plan": "essentail"`:                                                 "plan",
		`"period_end": "04-01"`:                                               "plan",
		`"plan": "essential", "module": "other"`:                              "module",
		`"plan": "essential", "price": "45.00"`:                               "price",
		`"plan": "essential", "email": "nobody"`:                              "email",
		`"plan": "essential", "usage": {"webhooks": 1}`:                       "usage.webhooks",
		`"plan": "essential", "usage": {"orders": -1}`:                        "usage.orders",
		`"plan": "essential", "custom_amount": "-1"`:                          "custom_amount",
		`"plan": "essential", "period_start": "04-01"`:                        "period_start",
		`"plan": "essential", "period_end": "1970-01-01"`:                     "period_end",
		`"plan": "essential", "period_end": "2030-01-01"`:                     "period_end",
		`"plan": "essential", "period_start": "03-01", "period_end": "02-01"`: "period_end",
		`"plan": "essential", "status": "expired", "period_end": "04-01"`:     "period_end",
		`"plan": "essential", "source": "free"`:                               "source",
		`"plan": "enterprise", "source": "paid"`:                              "source",
		`"plan": "enterprise", "status": "grace"`:                             "status",
		fmt.Sprintf(`"plan": "essential", "stripe_customer_id": %q`, taken):   "stripe_customer_id",
	} {
		send(w, `{"store_id": "bad", `+cells+`}`, `{"store_id": "good"}`).
			Has(`{"results": [{"outcome": "refused", "errors": [{"location": %q}]}, {"outcome": "registered"}]}`, location)
	}
	w.Admin.Get("/stores/bad").Is(404)
	send(w, `{"store_id": "joined", "merchant_id": "m2"}`).Has(`{"results.0.errors": [{"location": "merchant_id"}]}`)

	w.Admin.Post("/import", `{"dry_run": true, "subscribers": [{"store_id": "dry", "plan": "essential"}]}`).Has(`{"results": [{"outcome": "imported", "status": "active"}]}`)
	w.Admin.Get("/stores/dry").Is(404)
	viewer := w.Admin.As(w.Admin.Post("/api-keys", `{"role": "admin_viewer"}`).Text("key"))
	viewer.Post("/import", batch(`{"store_id": "s"}`)).Refused(403, "PERMISSION_DENIED")
}

func TestNobodyIsChargedOrEmailedAndRenewalsKeepTheirDay(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-29")
	row := func(id, cells string, card bool) string {
		if card {
			cells += fmt.Sprintf(`, "stripe_customer_id": %q`, customerWithCard(w, id))
		}
		return fmt.Sprintf(`{"store_id": %q, "email": "%[1]s@example.com", %s}`, id, cells)
	}
	send(w,
		row("card", `"plan": "professional", "period_start": "02-28", "period_end": "03-31", "usage": {"orders": 450, "team_members": 5}`, true),
		row("overdue", `"plan": "essential", "period_end": "03-27", "usage": {"orders": 90, "products": 7}`, true),
		row("link", `"plan": "essential", "period_end": "04-02", "stripe_customer_id": "cus_gone"`, false),
		row("trial", `"plan": "essential", "status": "trialing", "period_end": "03-31"`, false),
		row("gone", `"plan": "business", "period_end": "01-01"`, true),
	).Has(`{"results": [{"status": "active"}, {"warnings": [{"code": "lapsed"}]}, {"warnings": [{"code": "no_card"}]}, {"status": "trialing"}, {"status": "past_due"}]}`)
	s := w.Store("card")
	s.Subscription().Has(`{"auto_renew": true, "card.last4": "4242", "usage.team_members": {"current": 5, "remaining": 0}}`)
	s.Consume("orders", 1).Is(200).Has(`{"usage.orders.current": 451}`)
	s.Post("/billing/portal", `{}`).Is(200)
	w.Store("overdue").Subscription().Has(`{"status": "grace", "auto_renew": false, "usage.orders.current": 0, "usage.products.current": 7}`)
	w.Advance("03-30 23:59")
	w.Charged()
	w.Anyone.Get("/dev/mail").Lists("to")

	w.Advance("03-31")
	w.Charged("99.00")
	s.Subscription().Has(`{"status": "active", "period_start": "03-31", "period_end": "04-30", "usage.orders.current": 0}`)
	w.Advance("04-01")
	if mail := strings.Join(w.Anyone.Get("/dev/mail").Column("to"), " "); !strings.Contains(mail, "link@example.com") {
		t.Errorf("the last reminder still comes, but mail went only to %s", mail)
	}
	w.Advance("04-30")
	s.Subscription().Has(`{"period_start": "04-30", "period_end": "05-31"}`)
	w.Charged("99.00", "99.00")
}

func TestImportingAgainUndoesNothing(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-10")
	rows := []string{
		`{"store_id": "paid", "email": "old@example.com", "plan": "starter", "period_end": "03-20", "usage": {"orders": 10}}`,
		`{"store_id": "trial", "plan": "free_trial", "usage": {"orders": 10}}`,
	}
	send(w, rows...)
	paid, trial := w.Store("paid"), w.Store("trial")
	paid.Guard.Put("", `{"email": "new@example.com"}`).Is(200)
	paid.Buy("growth")
	trial.Consume("orders", 5).Is(200)
	w.Advance("03-22")
	before := w.Admin.Get("/export/records").Is(200).Body

	send(w, rows...).Has(`{"results": [{"outcome": "kept", "warnings": [{"code": "other_plan"}]}, {"outcome": "kept"}]}`)
	if after := w.Admin.Get("/export/records").Body; string(after) != string(before) {
		t.Errorf("the records were\n%s\nand became\n%s", before, after)
	}
}

func TestPaidTimeReplacesOnlyAnUntouchedSignUp(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-10")
	fresh, canceled := w.Register("fresh", `{"merchant_id": "m1"}`), w.Register("canceled", "")
	fresh.Consume("products", 3).Is(200)
	fresh.Consume("orders", 3).Is(200)
	canceled.Post("/subscription/cancel", `{}`).Is(200)
	w.Jump("03-11")
	send(w, `{"store_id": "fresh", "plan": "business", "period_end": "03-20", "usage": {"orders": 40}}`, `{"store_id": "canceled", "plan": "business"}`).
		Has(`{"results": [{"outcome": "imported", "store_created": false}, {"outcome": "kept", "status": "canceled"}]}`)
	fresh.Subscription().Has(`{"merchant_id": "m1", "status": "active", "period_start": "02-20", "trial_used": true, "usage.products.current": 3, "usage.orders.current": 40}`)
	fresh.Get("/subscription/usage/history").Has(`{"items": [{"period_start": "03-10", "period_end": "03-11"}]}`)
}

func TestStoresOfOneMerchantAndModulesOfOneStore(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-10")
	customer := customerWithCard(w, "m")
	send(w,
		fmt.Sprintf(`{"store_id": "a", "merchant_id": "m", "plan": "courses_basic", "period_start": "01-15", "period_end": "04-15", "usage": {"downloads": 9}, "stripe_customer_id": %q}`, customer),
		`{"store_id": "b", "merchant_id": "m"}`,
		fmt.Sprintf(`{"store_id": "a", "merchant_id": "m", "plan": "signals_max", "period_end": "03-12", "stripe_customer_id": %q}`, customer),
	).Has(`{"results": [{"outcome": "imported"}, {"outcome": "registered"}, {"outcome": "imported", "store_created": false}]}`)
	w.Store("b").Consume("downloads", 1).Is(200).Has(`{"usage.downloads": {"current": 10, "resets_at": "03-15"}}`)
	w.Store("a").Consume("downloads", 1).Refused(422, "LIMIT_REACHED")
	w.Advance("03-12")
	w.Advance("04-12")
	w.Advance("04-15")
	w.Charged("45.00", "45.00", "27.00")
	w.Store("b").Subscription().Has(`{"price.code": "quarterly", "paid_through": "07-15"}`)
}

func TestWhileStripeIsDownNoRowLosesItsCard(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-10")
	row := fmt.Sprintf(`{"store_id": "s1", "plan": "essential", "stripe_customer_id": %q}`, customerWithCard(w, "s1"))
	w.Sandbox.SetFault("stripe", sandbox.Down)
	w.Admin.Post("/import", batch(row)).Refused(502, "GATEWAY_ERROR")
	w.Admin.Get("/stores/s1").Is(404)
	w.Sandbox.SetFault("stripe", sandbox.NoFault)
	send(w, row)
	w.Store("s1").Subscription().Has(`{"auto_renew": true}`)
}

func TestUnusedImportedTimeIsCredited(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "04-16")
	send(w, `{"store_id": "up", "plan": "essential", "period_end": "05-01"}`, `{"store_id": "down", "plan": "business", "period_end": "05-01"}`)
	up, down := w.Store("up"), w.Store("down")
	up.Buy("professional").Has(`{"status": "activated", "amount": "25.00"}`)
	down.Admin.Post("/subscription/change-plan", `{"plan": "essential", "when": "now"}`).Is(200)
	down.Subscription().Has(`{"plan.code": "essential", "credit": "75.00"}`)
	w.Advance("05-01")
	down.Subscription().Has(`{"paid_through": "06-01", "credit": "26.00"}`)
}

func TestAKeptSubscriptionWithLessTimeIsWarnedOf(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-10")
	w.Register("s1", "").Buy("essential")
	send(w, `{"store_id": "s1", "plan": "essential", "period_end": "2028-01-01"}`).Has(`{"results": [{"outcome": "kept", "warnings": [{"code": "less_time"}]}]}`)
	if reply := send(w, `{"store_id": "s1", "plan": "essential", "period_end": "04-10"}`); strings.Contains(string(reply.Body), "warnings") {
		t.Errorf("the same time was warned of: %s", reply.Body)
	}
}

func TestAnExtendedTrialGivesWayOnlyToTimeThatRunsAndPays(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-10")
	for store, c := range map[string]struct{ row, outcome string }{
		"paid":    {`"period_start": "01-31"`, "imported"},
		"trial":   {fmt.Sprintf(`"status": "trialing", "period_end": "03-19", "stripe_customer_id": %q`, customerWithCard(w, "a")), "imported"},
		"overdue": {`"status": "past_due", "period_start": "03-01", "period_end": "04-01"`, "kept"},
		"grace":   {`"status": "grace", "period_start": "03-08", "period_end": "04-08"`, "kept"},
		"ended":   {`"status": "canceled", "period_end": "02-01"`, "kept"},
		"gift":    {`"source": "grant", "period_end": "09-01"`, "kept"},
	} {
		w.Register(store, "").Admin.Post("/subscription/extend", `{"days": 30}`).Is(200)
		row := fmt.Sprintf(`{"store_id": %q, "plan": "essential", %s}`, store, c.row)
		send(w, row).Has(`{"results.0.outcome": %q}`, c.outcome)
		send(w, row).Has(`{"results.0.outcome": "kept"}`)
	}
	w.Register("given", "").Admin.Post("/subscription", `{"plan": "essential", "days": 30}`).Is(201)
	send(w, fmt.Sprintf(`{"store_id": "given", "plan": "essential", "period_end": "03-25", "stripe_customer_id": %q}`, customerWithCard(w, "b"))).
		Has(`{"results": [{"outcome": "kept", "warnings": [{"code": "no_card"}]}]}`)
}
