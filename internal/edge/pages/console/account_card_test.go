package console_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
)

func TestChangePlanOnASavedCard(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "04-01")
	s := w.Register("s1", "")
	s.Buy("courses_basic")
	w.Advance("04-16")
	card := signIn(t, w, "admin").Get("/console/stores/s1").Says("Courses Basic", "$10.00 per month", "Until 1 May 2027", "Downloads 0 of 10")

	card.Form("change").With("plan", "courses_basic/monthly").Send().Is(http.StatusConflict).Says("That plan is already in force")
	review := card.Form("change").Holds("plan", "courses_plus/monthly").With("reason", "asked by phone").Send()
	review.Says("Unused time on Courses Basic", "Due now $5.00", "Live classes", "Downloads 10 100")
	review.Form("change").Press("Edit").Omits("Due now").Form("change").Holds("reason", "asked by phone")
	review.Form("change").With("plan", "courses_plus/yearly").Press("Charge $5.00").Says("The amount has risen", "Due now $195.00")
	w.Charged("10.00")

	for range 2 {
		card = review.Form("change").Press("Charge $5.00").Says("The plan is now Courses Plus")
	}
	w.Charged("10.00", "5.00")
	s.Subscription().Has(`{"plan.code": "courses_plus", "period_end": "05-01"}`)

	review = card.Form("change").With("plan", "courses_basic/monthly", "when", "next_period").Send().Says("What it loses (2)", "takes effect on 1 May 2027")
	card = review.Form("change").Press("Schedule the change").Says("Changes to Courses Basic on 1 May 2027")
	s.Subscription().Has(`{"plan.code": "courses_plus", "scheduled_change.plan": "courses_basic"}`)
	card = card.Form("withdraw").Send().Says("The change is withdrawn")
	s.Subscription().Has(`{"scheduled_change": null}`)

	review = card.Form("change").With("plan", "courses_basic/monthly").Send().Says("Unused time worth $5.00 becomes credit")
	review.Form("change").Press("Confirm the change").Says("Credit $5.00")
}

func TestChangePlanByLinkOrWaived(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	s.Buy("starter")
	admin := signIn(t, w, "admin")

	review := admin.Get("/console/stores/s1").Form("change").Send().Says("There is no saved card")
	link := review.Form("change").Press("Create a payment link").Says("Growth starts once the store has paid", "Awaiting payment", "IQD 35,000").Copyable()
	s.Subscription().Has(`{"plan.code": "starter"}`)
	admin.Get("/console/requests?status=pending_payment&store=s1&from=2027-03-01&to=2027-03-01").Says("IQD 35,000").Omits("IQD 25,000")
	admin.Get("/console/requests?from=2027-03-02").Says("Nothing matches")
	w.Anyone.Post("/dev/pay", `{"payment_url": %q, "outcome": "success"}`, link).Is(http.StatusOK)
	admin.Get("/console/requests").Follow("Growth").Says("Completed").Omits("Payment link")

	review = admin.Get("/console/stores/s1").Form("change").With("waive", "true", "notify", "", "reason", "outage").Send()
	review.Says("Waived", "Due now IQD 0", "not emailed").Omits("too small")
	review.Form("change").Press("Confirm the change").Says("The plan is now Scale").Follow("History").Says("outage", "Support desk (Admin) · No email sent")
	w.Charged("25000", "35000")
	s.Subscription().Has(`{"plan.code": "scale"}`)
}

func TestAssignExtendCancelAndRevoke(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	s := w.Register("s1", `{"merchant_id": "m1"}`)
	card := signIn(t, w, "admin").Get("/console/stores/s1").Follow("m1").Follow("Market signals").Says("No subscription")
	signals := func() story.Reply { return s.Get("/subscription?module=signals") }

	refused := card.Form("assign").With("plan", "signals_max/monthly", "ends_at", "2027-02-01", "custom_amount", "30.00").Send().Is(http.StatusBadRequest).Says("Must be after")
	card = refused.Form("assign").Holds("plan", "signals_max/monthly", "custom_amount", "30.00").With("ends_at", "2027-03-20").Send().Says("Signals Max is assigned", "Agreed price")
	signals().Has(`{"plan.code": "signals_max", "price.amount": "30.00", "access": {"source": "grant", "until": "03-20"}}`)

	for _, days := range []string{"", "0", "-3", "1.5", "3661", "99999999999999999999"} {
		card.Form("extend").With("days", days, "reason", "goodwill").Send().Is(http.StatusBadRequest).Form("extend").Holds("days", days, "reason", "goodwill")
	}
	extension := card.Form("extend").With("days", "١٠")
	for range 2 {
		card = extension.Send().Says("Extended until 30 March 2027")
	}
	signals().Has(`{"access.until": "03-30"}`)

	card.Form("cancel").With("reason", "  ").Send().Is(http.StatusBadRequest).Says("This is required")
	card = card.Form("cancel").With("reason", "closing down").Send().Says("The subscription is canceled")
	signals().Has(`{"status": "canceled", "access.allowed": true}`)
	card = card.Form("reactivate").Send()
	signals().Has(`{"status": "active"}`)
	s.Consume("watchlists", 4).Is(http.StatusOK)
	card.Form("cancel").With("when", "now", "reason", "fraud").Send().Says("The subscription is revoked", "Watchlists 4 used No access", "fraud").Omits("Cancel or revoke")
	signals().Has(`{"status": "canceled", "access.allowed": false}`)
}

func TestOverrides(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	s := w.Register("s1", "")
	card := signIn(t, w, "admin").Get("/console/stores/s1")

	for _, limit := range []string{"", "-1", "2,5", "lots", "1000000000001"} {
		refused := card.Form("override").With("feature", "products", "features.products", limit).Send().Is(http.StatusBadRequest)
		refused.Form("override").Holds("feature", "products", "features.products", limit)
	}
	card = card.Form("override").With("feature", "messages", "features.messages", "1,200", "ends_at", "2027-03-15").Send().Says("Messages 0 of 1,200", "Until 15 March 2027")
	card = card.Form("override").With("feature", "products", "features.products", "UNLIMITED").Send()
	card = card.Form("override").With("feature", "custom_domain", "features.custom_domain", "true").Send()
	card = card.Form("override").With("feature", "inbox_channels", "features.inbox_channels", "facebook\r\nwhatsapp, sms\r\n").Send()
	s.Guard.Get("/entitlements").Has(`{"limits": {"messages": 1200, "products": null}, "flags.custom_domain": true, "lists.inbox_channels": ["facebook", "sms", "whatsapp"]}`)

	card.Form("drop-products").Send().Says("The override is removed", "Until 15 March 2027")
	s.Guard.Get("/entitlements").Has(`{"limits": {"messages": 1200, "products": 10}}`)
	w.Jump("03-15")
	s.Guard.Get("/entitlements").Has(`{"limits.messages": 50, "flags.custom_domain": true}`)
}

func TestAddonsAndTaxStatus(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	card := signIn(t, w, "admin").Get("/console/stores/s1")

	refused := card.Form("give").With("addon", "domain", "domain.config.domain", "no domain").Send().Is(http.StatusBadRequest)
	if !strings.Contains(refused.Source, `name="domain.config.domain" autocomplete="off" aria-invalid="true"`) {
		refused.Fail("the domain is not marked")
	}
	card = refused.Form("give").Holds("domain.config.domain", "no domain").With("domain.config.domain", "Shop.example").Send().Says("Being set up", "shop.example")
	gift := card.Form("give").With("addon", "storage_10", "quantity", "2", "storage_10.days", "10")
	for range 2 {
		card = gift.Send().Says("2 × 10 GB of storage", "Until 11 March 2027", "Storage in GB 0 of 25")
	}
	card = card.Form("remove").Send().Says("The add-on is removed", "Ended on 1 March 2027", "Storage in GB 0 of 5")
	s.Admin.Get("/addons").Lists("status", "canceled", "pending_setup")

	refused = card.Form("tax").With("status", "reverse_charge").Send().Is(http.StatusBadRequest).Says("must show the buyer's tax id")
	refused.Form("tax").Holds("status", "reverse_charge").With("tax_id", "DE123456789").Send().Says("Reverse charge DE123456789")
	s.Admin.Get("/details").Has(`{"tax_status": "reverse_charge", "tax_id": "DE123456789"}`)
}

func TestRefunds(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	s.Buy("professional")
	page := signIn(t, w, "admin").Get("/console/stores/s1/payments").Says("€99.00 Paid")

	for amount, status := range map[string]int{"": 400, "0": 400, "33,00": 400, "-1": 400, "1.234": 400, "99.01": 409} {
		page.Form("refund").With("amount", amount, "reason", "late").Send().Is(status).Form("refund").Holds("amount", amount, "reason", "late")
	}
	refund := page.Form("refund").Holds("amount", "99.00").With("amount", "33.00", "reason", "late")
	for range 2 {
		page = refund.Send().Says("€33.00 is refunded", "Partly refunded")
	}
	if refunds := w.Sandbox.Refunds(); len(refunds) != 1 {
		t.Errorf("the gateway gave back %v", refunds)
	}
	page.Follow("Credit notes").Says("€33.00")

	w.Sandbox.SetRefundOutcome(sandbox.RefundFailed)
	page = page.Form("refund").With("reason", "again").Send().Is(http.StatusConflict).Says("The gateway refused the refund")
	w.Sandbox.SetRefundOutcome(sandbox.RefundPending)
	page = page.Form("refund").Holds("amount", "66.00").With("end_access", "true").Send().Says("is under way", "Pending")
	page.Form("resolve").With("status", "succeeded").Send().Says("€99.00 Refunded")
	s.Subscription().Has(`{"access.allowed": false}`)
}

func TestAnAdminResolvesAChargeThatTheGatewayCannotConfirm(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01", func(o *localstack.Options) { o.KashierCards = "token" })
	s := w.Register("s1", "")
	s.Pay(s.Post("/subscription/upgrade-requests", `{"plan": "pro", "save_card": true}`))
	w.Cards("unlisted")
	w.Advance("04-01")
	w.Advance("04-01 02:00")
	r := signIn(t, w, "admin")
	r.Get("/console/requests").Says("Outcome unknown")
	form := r.Get("/console/requests/" + w.Admin.Get("/subscription-upgrade-requests").Text("items.0.id")).Form("resolve")
	form.Send().Is(http.StatusBadRequest)
	form.With("status", "succeeded").Send().Says("The outcome is recorded").Omits("Outcome unknown")
	s.Subscription().Has(`{"paid_through": "05-01"}`)
}

func TestAStoreWhoseIDNeedsEscaping(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "04-01")
	s := w.Register("auth0%7C1+2=", `{"merchant_id": "org|7"}`)
	s.Buy("courses_basic")
	card := signIn(t, w, "admin").Get("/console/stores").Follow("auth0|1+2=").Says("Courses Basic")
	review := card.Form("change").With("plan", "courses_plus/monthly").Send()
	review.Form("change").Press("Charge $10.00").Says("The plan is now Courses Plus").Follow("org|7").Follow("auth0|1+2=").Says("Courses Plus")
}
