package billingpage_test

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

func TestTextStaysText(t *testing.T) {
	t.Parallel()
	const name = `<script>alert("x")</script> & متجر`
	w := story.Start(t, "freemium", "03-01", story.Edited(func(d *catalog.Document) {
		d.Brand.Name, d.Plans[1].Name, d.Features[0].Name, d.Addons[0].Name = catalog.Plain(name), catalog.Plain(name), catalog.Plain(name), catalog.Plain(name)
	}))
	r := signIn(t, w, w.Register("s1", `{"name": %q}`, name), "store_owner")
	for _, path := range []string{"", "/plans", "/plans/pro?coupon=" + url.QueryEscape(name), "/addons", "/addons/message_pack", "/details"} {
		r.get("/billing" + path).says(name).omits("<script>alert")
	}
}

func TestLanguage(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	stranger(t, w).with("Accept-Language", "ar-IQ,en;q=0.5").get("/billing").says("انتهت جلستك")
	s := w.Register("s1", `{"language": "ar-EG"}`)
	r := signIn(t, w, s, "store_owner").with("Accept-Language", "en")
	if page := r.get("/billing").says("نظرة عامة"); !strings.Contains(page.source, `<html lang="ar" dir="rtl">`) {
		t.Error("the page is not right to left")
	}
	r.get("/billing?lang=en")
	details := r.get("/billing/details").says("Billing details").form("details")
	r.send(details).says("Your changes are saved")
	s.Get("/billing/details").Has(`{"language": "ar-EG"}`)
}

func TestRefusedFormKeepsWhatWasTyped(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", `{"name": "Old name"}`)
	r := signIn(t, w, s, "store_owner")
	typed := r.get("/billing/details").form("details").with("name", `"New" name`, "address", "1 Quay\r\nPort", "email", "owner at example")

	again := r.send(typed).is(http.StatusBadRequest).says("Must be one plain address").form("details")
	if got := again.values; got.Get("name") != `"New" name` || got.Get("address") != "1 Quay\nPort" || got.Get("email") != "owner at example" {
		t.Errorf("the form came back with %v", got)
	}
	r.send(typed.with("tax_id", strings.Repeat("9", 51))).is(http.StatusBadRequest).says("at most 50 characters")
	s.Get("/billing/details").Has(`{"name": "Old name"}`)

	r.send(typed.with("email", " owner@example.com ")).is(http.StatusOK).says("Your changes are saved")
	r.get("/billing/details").omits("Your changes are saved")
	s.Get("/billing/details").Has(`{"name": "\"New\" name", "address": "1 Quay\nPort", "email": "owner@example.com"}`)
}

func TestDoubleClickPaysOnce(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	s.Buy("essential")
	r := signIn(t, w, s, "store_owner")

	upgrade := r.get("/billing/plans/professional").form("checkout")
	if got := story.Race(3, func(int) story.Reply { return story.Reply{Status: r.send(upgrade).StatusCode} }); got[http.StatusOK] != 3 {
		t.Errorf("got %v", got)
	}
	r.send(upgrade).says("Payment received")
	w.Charged("49.00", "50.00")

	addon := r.get("/billing/addons/storage_10").form("addon")
	page := r.send(addon).gateway()
	if r.send(addon).gateway() != page {
		t.Error("the same form opened a second payment")
	}
	if r.send(addon.with("quantity", "2")).gateway() == page {
		t.Error("an edited form got the first one's payment")
	}
}

func TestNothingIsChargedBeyondWhatWasShown(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "04-01")
	s := w.Register("s1", "")
	s.Buy("courses_basic")
	w.Advance("04-28")
	r := signIn(t, w, s, "store_owner")
	upgrade := r.get("/billing/plans/courses_plus").says("Pay $1.00").form("checkout")

	r.send(upgrade.with("price", "yearly")).says("Pay $199.00")
	w.Advance("05-01")
	again := r.send(upgrade).says("The amount has changed", "Pay $10.00").form("checkout")
	w.Charged("10.00", "10.00")
	r.send(again).says("Payment received")
	w.Charged("10.00", "10.00", "10.00")
}

func TestReturnFromAGateway(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", `{"name": "Harbor Coffee"}`)
	owner, neighbour := signIn(t, w, s, "store_owner"), signIn(t, w, w.Register("s2", ""), "store_owner")
	request := s.Request("growth")
	back := "/billing/return?upgrade_request=" + request.Text("id")

	if page := owner.get(back).says("Still waiting", "Open the payment page"); !strings.HasSuffix(page.Header.Get("Refresh"), back+"&checks=1") {
		t.Errorf("the page looks again by %q", page.Header.Get("Refresh"))
	}
	if refresh := owner.get(back + "&checks=15").Header.Get("Refresh"); refresh != "" {
		t.Errorf("the page never stops looking: %q", refresh)
	}
	w.Finish(request, "success", 0)
	w.Sandbox.SetFault(sandbox.QiCard, sandbox.Down)
	owner.get(back).is(http.StatusOK).says("Still waiting")
	owner.send(owner.get("/billing/plans/scale").form("checkout")).is(http.StatusBadGateway).says("The payment provider did not answer", "Due today")
	w.Sandbox.SetFault(sandbox.QiCard, sandbox.NoFault)

	for _, r := range []reader{stranger(t, w), neighbour} {
		r.get(back).is(http.StatusOK).says("Payment received").omits("Growth", "Harbor Coffee")
	}
	owner.get(back).says("Growth is paid through 31 March 2027")
	owner.get("/billing/return?upgrade_request=upr_unknown").is(http.StatusNotFound)
}

func TestRenewalPaysForTheScheduledPlan(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	s.Buy("growth")
	r := signIn(t, w, s, "store_owner")
	r.send(r.get("/billing/plans/starter").form("checkout")).says("Your plan changes to Starter on 31 March 2027", "Next payment due 31 March 2027 IQD 25,000")

	renewal := r.get("/billing/plans/starter?renew=1").says("which will then run to 30 April 2027").form("checkout")
	w.Anyone.Post("/dev/pay", `{"payment_url": %q, "outcome": "success"}`, r.send(renewal).gateway()).Is(http.StatusOK)
	r.get("/billing").says("It is already paid for").omits("Keep my current plan")
	w.Charged("60000", "25000")
}

func TestContactSalesShowsNoPrice(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01", story.Edited(branded), story.Edited(func(d *catalog.Document) {
		d.Plans[3].TrialDays, d.Plans[3].Prices = 14, []catalog.Price{{Code: "monthly", Amount: "777.00", Every: d.Plans[0].Prices[0].Every}}
	}))
	for id, body := range map[string]string{"below": "", "trying": `{"plan": "enterprise"}`} {
		r := signIn(t, w, w.Register(id, body), "store_owner")
		r.get("/billing/plans").says("Contact sales")
		for _, path := range []string{"", "/plans", "/plans/enterprise", "/plans/enterprise?renew=1"} {
			r.get("/billing" + path).omits("777.00")
		}
	}
}

func TestInvoices(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	latin, arabic := w.Register("s1", `{"name": "Harbor Coffee"}`), w.Register("s2", `{"name": "متجر الياسمين", "language": "ar"}`)
	pdfOf := func(s story.Store) string {
		s.Buy("pro")
		return "/billing/invoices/" + s.Get("/billing/invoices").Column("id")[0] + "/pdf"
	}
	r, path := signIn(t, w, latin, "store_staff"), pdfOf(latin)
	r.get("/billing/payments").says("Plan purchase", "Paid", "$20.00")
	r.get("/billing/payments?cursor=nonsense").is(http.StatusBadRequest)
	if page := r.get(path).is(http.StatusOK); !strings.HasPrefix(page.source, "%PDF-") || !strings.HasSuffix(strings.TrimSpace(page.source), "%%EOF") {
		t.Errorf("the PDF starts %.20q", page.source)
	}
	theirs := pdfOf(arabic)
	r.get(theirs).is(http.StatusNotFound)
	signIn(t, w, arabic, "store_owner").get(theirs).is(http.StatusOK).says("متجر الياسمين")
}

// A page that lacks a message or a field fails to render, so this also checks every status's words.
func TestDemoStoresCoverEveryStatusAndEachHasItsPages(t *testing.T) {
	t.Parallel()
	all := []string{"active", "canceled", "expired", "grace", "past_due", "pending_payment", "trialing"}
	for preset, unreachable := range map[string][]string{
		"fulfillment": {"grace", "past_due"}, "freemium": {"trialing"}, "marketplace": nil, "modules": nil,
	} {
		t.Run(preset, func(t *testing.T) {
			t.Parallel()
			w := story.Start(t, preset, "03-01", withDemoStores)
			stores := w.Admin.Get("/stores")
			statuses := slices.Compact(slices.Sorted(slices.Values(slices.Concat(stores.Column("subscriptions.0.status"), unreachable))))
			if !slices.Equal(statuses, all) {
				t.Errorf("the statuses are %q", statuses)
			}
			r := stranger(t, w)
			r.get("/").is(http.StatusOK).says("Harbor Coffee")
			for _, id := range stores.Column("store_id") {
				r.navigate("/dev/pages/billing/" + id).is(http.StatusOK)
				r.get("/billing/plans").is(http.StatusOK)
				r.get("/billing/addons").is(http.StatusOK)
			}
		})
	}
}

func TestHeldAddonIsRenewedThroughAChosenGatewayAndCanceled(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01", story.Edited(func(d *catalog.Document) { d.Providers = []catalog.Provider{"kashier", "stripe"} }))
	s := w.Register("s1", "")
	r := signIn(t, w, s, "store_owner")
	pay := func(page shown) {
		w.Anyone.Post("/dev/pay", `{"payment_url": %q, "outcome": "success"}`, page.gateway()).Is(http.StatusOK)
	}
	pay(r.send(r.get("/billing/plans/essential").says("Pay through", "Your trial ends when you pay").form("checkout")))
	order := r.get("/billing/addons/storage_10?quantity=3").form("addon")
	r.send(order.with("quantity", "many")).is(http.StatusBadRequest).says("Must be a whole number")
	pay(r.send(order))

	id := s.Get("/billing/my-addons").Column("id")[0]
	pay(r.send(r.get("/billing/addons").says("3 × 10 GB of storage", "€15.00 per month · Paid through 1 April 2027").form("renew-" + id)))
	r.send(r.get("/billing/addons").form("cancel-"+id)).says("The add-on is canceled", "Ends on 1 May 2027")

	pay(r.send(r.get("/billing/plans/essential").form("checkout").with("provider", "stripe")))
	w.Anyone.Get("/dev/charges").Lists("provider", "kashier", "kashier", "kashier", "stripe")
	r.send(r.get("/billing/details").says("•••• ").form("cards")).gateway()
}

func TestDeclinedCard(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "04-01")
	s := w.Register("s1", "")
	s.Buy("courses_basic")
	w.Cards("declined")
	r := signIn(t, w, s, "store_owner")
	r.send(r.get("/billing/plans/courses_plus").form("checkout")).gateway()
	r.get("/billing/payments").says("Failed")

	w.Jump("05-01")
	r.get("/billing").says("Your renewal is being charged")
	w.Advance("05-01")
	r.send(r.get("/billing").says("Your access has ended", "We will stop trying to charge your card").form("cancel")).is(http.StatusOK)
	w.Cards("success")
	w.Advance("05-02")
	w.Charged("10.00")
}
