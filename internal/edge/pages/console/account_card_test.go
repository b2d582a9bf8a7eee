package console_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
)

func TestChangePlanOnASavedCard(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "04-01")
	s := w.Register("s1", "")
	s.Buy("courses_basic")
	w.Advance("04-16")
	card := signIn(t, w, "admin").get("/console/stores/s1").says("Courses Basic", "$10.00 per month", "Until 1 May 2027", "Downloads 0 of 10")

	card.form("change").with("plan", "courses_basic/monthly").send().is(http.StatusConflict).says("That plan is already in force")
	review := card.form("change").holds("plan", "courses_plus/monthly").with("reason", "asked by phone").send()
	review.says("Unused time on Courses Basic", "Due now $5.00", "Live classes", "Downloads 10 100")
	review.form("change").press("Edit").omits("Due now").form("change").holds("reason", "asked by phone")
	review.form("change").with("plan", "courses_plus/yearly").press("Charge $5.00").says("The amount has risen", "Due now $195.00")
	w.Charged("10.00")

	for range 2 {
		card = review.form("change").press("Charge $5.00").says("The plan is now Courses Plus")
	}
	w.Charged("10.00", "5.00")
	s.Subscription().Has(`{"plan.code": "courses_plus", "period_end": "05-01"}`)

	review = card.form("change").with("plan", "courses_basic/monthly", "when", "next_period").send().says("What it loses (2)", "takes effect on 1 May 2027")
	card = review.form("change").press("Schedule the change").says("Changes to Courses Basic on 1 May 2027")
	s.Subscription().Has(`{"plan.code": "courses_plus", "scheduled_change.plan": "courses_basic"}`)
	card = card.form("withdraw").send().says("The change is withdrawn")
	s.Subscription().Has(`{"scheduled_change": null}`)

	review = card.form("change").with("plan", "courses_basic/monthly").send().says("Unused time worth $5.00 becomes credit")
	review.form("change").press("Confirm the change").says("Credit $5.00")
}

func TestChangePlanByLinkOrWaived(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	s.Buy("starter")
	admin := signIn(t, w, "admin")

	review := admin.get("/console/stores/s1").form("change").send().says("There is no saved card")
	link := review.form("change").press("Create a payment link").says("Growth starts once the store has paid", "Awaiting payment", "IQD 35,000").copyable()
	s.Subscription().Has(`{"plan.code": "starter"}`)
	admin.get("/console/requests?status=pending_payment&store=s1&from=2027-03-01&to=2027-03-01").says("IQD 35,000").omits("IQD 25,000")
	admin.get("/console/requests?from=2027-03-02").says("Nothing matches")
	w.Anyone.Post("/dev/pay", `{"payment_url": %q, "outcome": "success"}`, link).Is(http.StatusOK)
	admin.get("/console/requests").follow("Growth").says("Completed").omits("Payment link")

	review = admin.get("/console/stores/s1").form("change").with("waive", "true", "notify", "", "reason", "outage").send()
	review.says("Waived", "Due now IQD 0", "not emailed").omits("too small")
	review.form("change").press("Confirm the change").says("The plan is now Scale").follow("History").says("outage", "Support desk (Admin) · No email sent")
	w.Charged("25000", "35000")
	s.Subscription().Has(`{"plan.code": "scale"}`)
}

func TestAssignExtendCancelAndRevoke(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	s := w.Register("s1", `{"merchant_id": "m1"}`)
	card := signIn(t, w, "admin").get("/console/stores/s1").follow("m1").follow("Market signals").says("No subscription")
	signals := func() story.Reply { return s.Get("/subscription?module=signals") }

	refused := card.form("assign").with("plan", "signals_max/monthly", "ends_at", "2027-02-01", "custom_amount", "30.00").send().is(http.StatusBadRequest).says("Must be after")
	card = refused.form("assign").holds("plan", "signals_max/monthly", "custom_amount", "30.00").with("ends_at", "2027-03-20").send().says("Signals Max is assigned", "Agreed price")
	signals().Has(`{"plan.code": "signals_max", "price.amount": "30.00", "access": {"source": "grant", "until": "03-20"}}`)

	for _, days := range []string{"", "0", "-3", "1.5", "3661", "99999999999999999999"} {
		card.form("extend").with("days", days, "reason", "goodwill").send().is(http.StatusBadRequest).form("extend").holds("days", days, "reason", "goodwill")
	}
	extension := card.form("extend").with("days", "١٠")
	for range 2 {
		card = extension.send().says("Extended until 30 March 2027")
	}
	signals().Has(`{"access.until": "03-30"}`)

	card.form("cancel").with("reason", "  ").send().is(http.StatusBadRequest).says("This is required")
	card = card.form("cancel").with("reason", "closing down").send().says("The subscription is canceled")
	signals().Has(`{"status": "canceled", "access.allowed": true}`)
	card = card.form("reactivate").send()
	signals().Has(`{"status": "active"}`)
	s.Consume("watchlists", 4).Is(http.StatusOK)
	card.form("cancel").with("when", "now", "reason", "fraud").send().says("The subscription is revoked", "Watchlists 4 used No access", "fraud").omits("Cancel or revoke")
	signals().Has(`{"status": "canceled", "access.allowed": false}`)
}

func TestOverrides(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	s := w.Register("s1", "")
	card := signIn(t, w, "admin").get("/console/stores/s1")

	for _, limit := range []string{"", "-1", "2,5", "lots", "1000000000001"} {
		refused := card.form("override").with("feature", "products", "features.products", limit).send().is(http.StatusBadRequest)
		refused.form("override").holds("feature", "products", "features.products", limit)
	}
	card = card.form("override").with("feature", "messages", "features.messages", "1,200", "ends_at", "2027-03-15").send().says("Messages 0 of 1,200", "Until 15 March 2027")
	card = card.form("override").with("feature", "products", "features.products", "UNLIMITED").send()
	card = card.form("override").with("feature", "custom_domain", "features.custom_domain", "true").send()
	card = card.form("override").with("feature", "inbox_channels", "features.inbox_channels", "facebook\r\nwhatsapp, sms\r\n").send()
	s.Guard.Get("/entitlements").Has(`{"limits": {"messages": 1200, "products": null}, "flags.custom_domain": true, "lists.inbox_channels": ["facebook", "sms", "whatsapp"]}`)

	card.form("drop-products").send().says("The override is removed", "Until 15 March 2027")
	s.Guard.Get("/entitlements").Has(`{"limits": {"messages": 1200, "products": 10}}`)
	w.Jump("03-15")
	s.Guard.Get("/entitlements").Has(`{"limits.messages": 50, "flags.custom_domain": true}`)
}

func TestAddonsAndTaxStatus(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	card := signIn(t, w, "admin").get("/console/stores/s1")

	refused := card.form("give").with("addon", "domain", "domain.config.domain", "no domain").send().is(http.StatusBadRequest)
	if !strings.Contains(refused.source, `name="domain.config.domain" autocomplete="off" aria-invalid="true"`) {
		refused.fail("the domain is not marked")
	}
	card = refused.form("give").holds("domain.config.domain", "no domain").with("domain.config.domain", "Shop.example").send().says("Being set up", "shop.example")
	gift := card.form("give").with("addon", "storage_10", "quantity", "2", "storage_10.days", "10")
	for range 2 {
		card = gift.send().says("2 × 10 GB of storage", "Until 11 March 2027", "Storage in GB 0 of 25")
	}
	card = card.form("remove").send().says("The add-on is removed", "Ended on 1 March 2027", "Storage in GB 0 of 5")
	s.Admin.Get("/addons").Lists("status", "canceled", "pending_setup")

	refused = card.form("tax").with("status", "reverse_charge").send().is(http.StatusBadRequest).says("must show the buyer's tax id")
	refused.form("tax").holds("status", "reverse_charge").with("tax_id", "DE123456789").send().says("Reverse charge DE123456789")
	s.Admin.Get("/details").Has(`{"tax_status": "reverse_charge", "tax_id": "DE123456789"}`)
}

func TestRefunds(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	s.Buy("professional")
	page := signIn(t, w, "admin").get("/console/stores/s1/payments").says("€99.00 Paid")

	for amount, status := range map[string]int{"": 400, "0": 400, "33,00": 400, "-1": 400, "1.234": 400, "99.01": 409} {
		page.form("refund").with("amount", amount, "reason", "late").send().is(status).form("refund").holds("amount", amount, "reason", "late")
	}
	refund := page.form("refund").holds("amount", "99.00").with("amount", "33.00", "reason", "late")
	for range 2 {
		page = refund.send().says("€33.00 is refunded", "Partly refunded")
	}
	if refunds := w.Sandbox.Refunds(); len(refunds) != 1 {
		t.Errorf("the gateway gave back %v", refunds)
	}
	page.follow("Credit notes").says("€33.00")

	w.Sandbox.SetRefundOutcome(sandbox.RefundFailed)
	page = page.form("refund").with("reason", "again").send().is(http.StatusConflict).says("The gateway refused the refund")
	w.Sandbox.SetRefundOutcome(sandbox.RefundPending)
	page = page.form("refund").holds("amount", "66.00").with("end_access", "true").send().says("is under way", "Pending")
	page.form("resolve").with("status", "succeeded").send().says("€99.00 Refunded")
	s.Subscription().Has(`{"access.allowed": false}`)
}
