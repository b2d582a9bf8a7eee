//go:build browser

package billingpage_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/browsertest"
	"github.com/tollgate-billing/tollgate/internal/checks/story"
)

func signedIn(t *testing.T, s story.Store, query string) *browsertest.Browser {
	t.Helper()
	b := browsertest.Start(t)
	b.Open(linkFor(s, "store_owner") + query)
	return b
}

func TestProratedUpgrade(t *testing.T) {
	w := story.Start(t, "modules", "04-01")
	s := w.Register("s1", `{"name": "Night School"}`)
	s.Buy("courses_basic")
	w.Advance("04-16")

	b := signedIn(t, s, "")
	b.See("Courses Basic", "$10.00 per month", "Renews automatically on 1 May 2027")
	b.Press("Change plan")
	b.PressIn("#plan-courses_plus", "Upgrade")
	b.See("Upgrade to Courses Plus", "$10.00", "Unused time on Courses Basic", "-$5.00", "Due today $5.00", "Live classes")
	b.Inspect("upgrade")
	b.Press("$200.00 per year")
	b.See("Due today $195.00")
	b.Press("$20.00 per month")
	b.Press("Pay $5.00")
	b.See("Payment received", "Courses Plus is paid through 1 May 2027")
	b.Inspect("paid")

	w.Charged("10.00", "5.00")
	s.Subscription().Has(`{"plan.code": "courses_plus", "period_end": "05-01"}`)
}

func TestDowngradeSaysWhatIsLostAndCanBeWithdrawn(t *testing.T) {
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	s.Buy("business")
	s.Consume("team_members", 6).Is(http.StatusOK)

	b := signedIn(t, s, "&page=plans")
	b.PressIn("#plan-professional", "Downgrade")
	b.See("What you lose", "Automation rules", "Team members: you have 6, and the new limit is 3", "Due today €0.00", "until 1 April 2027")
	b.Inspect("downgrade")
	b.Press("Schedule the change")
	b.See("Your plan changes to Professional on 1 April 2027")
	b.Inspect("scheduled")
	s.Subscription().Has(`{"plan.code": "business", "scheduled_change.plan": "professional"}`)

	b.Press("Keep my current plan")
	b.See("The change is withdrawn")
	s.Subscription().Has(`{"scheduled_change": null}`)
	w.Charged("199.00")
}

func TestPayingInGraceAfterAFailure(t *testing.T) {
	w := story.Start(t, "freemium", "03-01")
	s := w.Register("s1", "")
	s.Buy("pro")
	w.Advance("04-03")

	b := signedIn(t, s, "")
	b.See("Payment is due: 5 days left", "Pay by 8 April 2027 to keep Pro")
	b.Inspect("grace")
	b.Press("Pay now")
	b.See("Renew Pro", "1 April 2027 – 1 May 2027", "Due today $20.00")
	b.Press("Continue to payment")
	b.See("Kashier sandbox")
	b.Press("Decline")
	b.See("The payment did not go through")
	b.Inspect("failed")
	s.Subscription().Has(`{"status": "grace"}`)

	b.Press("Try again")
	b.Press("Continue to payment")
	b.See("Kashier sandbox")
	// Under another name the gateway is another site, as a real one is, and the session must survive the return.
	b.Open(strings.Replace(b.URL(), "127.0.0.1", "localhost", 1))
	b.Press("Pay")
	b.See("Payment received", "Pro is paid through 1 May 2027")
	s.Subscription().Has(`{"status": "active", "paid_through": "05-01"}`)
	w.Charged("20.00", "20.00")
}

func TestTrialCardCancelAndReactivate(t *testing.T) {
	w := story.Start(t, "modules", "03-01")
	s := w.Register("s1", "")

	b := signedIn(t, s, "")
	b.See("You have no plan yet")
	b.Inspect("no-plan")
	b.Press("Market signals")
	b.Press("See plans")
	b.Inspect("plans-to-try")
	b.Press("Try free for 3 days")
	b.See("Your trial of Signals Basic has started", "3 days left in your trial")
	b.Press("Add a card")
	b.See("Stripe sandbox")
	b.Press("Save")
	b.See("Card saved")
	b.Press("Back to the overview")
	b.See("Your card will be charged on 4 March 2027")

	b.Press("Cancel subscription")
	b.Fill("Why are you leaving? (optional)", "Too many alerts")
	b.Inspect("cancel")
	b.Press("Cancel subscription")
	b.See("Your subscription is canceled", "You keep Signals Basic until 4 March 2027")
	s.Get("/subscription/history?module=signals").Has(`{"items.0.reason": "Too many alerts"}`)
	b.Press("Reactivate")
	b.See("Your subscription is active again")
	s.Get("/subscription?module=signals").Has(`{"status": "trialing", "auto_renew": true}`)
}

func TestCouponIsPricedBeforeItIsUsed(t *testing.T) {
	w := story.Start(t, "modules", "03-01")
	s := w.Register("s1", "")

	b := signedIn(t, s, "&plan=courses_plus")
	b.AllowStatus(http.StatusBadRequest)
	b.Press("Have a coupon?")
	b.Fill("Coupon", "HALF")
	b.Press("Apply")
	b.See("That coupon cannot be used", "Due today $20.00")
	b.Inspect("bad-coupon")
	b.Fill("Coupon", "welcome")
	b.Press("Continue to payment")
	b.See("Coupon WELCOME", "Due today $0.00")
	b.Press("Confirm")
	b.See("All done", "Courses Plus is paid through 1 April 2027")
	w.Charged()
}

func TestAddonWithAConfig(t *testing.T) {
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	s.Buy("professional")

	b := signedIn(t, s, "&page=addons")
	b.AllowStatus(http.StatusBadRequest)
	b.PressIn("#addon-domain", "Set up")
	b.Fill("Domain", "https://shop.example.com")
	b.Press("Set up")
	b.See("Write the domain alone")
	b.Inspect("addon-refused")
	b.Fill("Domain", "shop.example.com")
	b.Press("Set up")
	b.See("Custom domain is being set up")

	b.Press("Add-ons")
	b.Press("Edit")
	b.Fill("Domain", "no domain")
	b.Press("Save")
	b.See("Write a domain name")
	b.Fill("Domain", "www.example.com")
	b.Press("Save")
	b.See("Your changes are saved", "www.example.com", "Being set up")
	w.Charged("99.00")
}

func TestEveryPageInBothLanguages(t *testing.T) {
	w := story.Start(t, "marketplace", "02-01", story.Edited(branded))
	s := w.Register("s1", `{"name": "Harbor Coffee", "email": "owner@example.com"}`)
	s.Buy("professional")
	s.Pay(s.Post("/billing/addons/purchase", `{"addon": "storage_10", "quantity": 2}`))
	w.Advance("03-01")
	w.Advance("03-12")
	for feature, amount := range map[string]int{"orders": 431, "products": 1284, "storage_gb": 17, "team_members": 2} {
		s.Consume(feature, amount).Is(http.StatusOK)
	}
	waiting := s.Request("business").Text("id")

	b := signedIn(t, s, "")
	b.AllowStatus(http.StatusUnauthorized)
	for _, lang := range []string{"en", "ar"} {
		b.Open(w.URL + "/billing?lang=" + lang)
		for name, path := range map[string]string{
			"overview": "", "plans": "/plans", "checkout": "/plans/business", "addons": "/addons", "addon": "/addons/email_5",
			"payments": "/payments", "invoices": "/invoices", "details": "/details", "expired-link": "/enter?token=old",
			"waiting": "/return?checks=99&upgrade_request=" + waiting,
		} {
			b.Open(w.URL + "/billing" + path)
			if got := browsertest.Eval[string](b, "document.documentElement.lang"); got != lang {
				t.Errorf("%s is in %q, want %q", name, got, lang)
			}
			b.Inspect(name + "." + lang)
		}
	}
}

func TestFrontPageLeadsEverywhere(t *testing.T) {
	w := story.Start(t, "marketplace", "03-01", withDemoStores)
	b := browsertest.Start(t)
	b.Open(w.URL)
	b.See("Tollgate is running", "Olive Street Bakery")
	b.Inspect("front")
	b.Press("Skip 30 days")
	b.See("It is now 31 March 2027")
	b.Press("Mailbox")
	b.See("active@example.com")
	b.Inspect("mailbox")
	b.Open(w.URL + "/dev/pages/billing/expired?staff")
	b.See("Staff, view only", "Your access has ended")
	b.Inspect("lost-access")
}
