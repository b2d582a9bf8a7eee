package released_test

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// What was under way at Stripe when the release stopped is finished by today's code, once.

// settle ends the last charge of a saved card that the release made, after a sweep has found it still open.
func (s shop) settle(r recording, outcome sandbox.Outcome) {
	s.t.Helper()
	s.w.Advance("04-16 00:30")
	for _, step := range slices.Backward(r.Stripe) {
		if strings.HasSuffix(step.Path, "/payment_intents") {
			form, err := url.ParseQuery(step.Body)
			must(s.t, err)
			must(s.t, s.w.Sandbox.SettleCharge(s.t.Context(), ident.RequestID(form.Get("metadata[tollgate_request]")), outcome))
			return
		}
	}
	s.t.Fatal("the release charged no card")
}

func TestAPlansChargeInFlightIsAppliedOnce(t *testing.T) {
	t.Parallel()
	s, r := reopen(t, "plan-charge-in-flight")
	s.settle(r, sandbox.Success)
	s.w.Advance("04-18")
	s.Subscription().Has(`{"status": "active", "period_start": "04-16", "paid_through": "05-16"}`)
	s.Kept("98.00")
	s.w.Advance("05-16")
	s.Kept("147.00")
}

func TestAPlansChargeInFlightThatFailsIsRetried(t *testing.T) {
	t.Parallel()
	s, r := reopen(t, "plan-charge-in-flight")
	s.settle(r, sandbox.Failure)
	s.Subscription().Has(`{"status": "grace"}`)
	s.w.Advance("04-18")
	s.Subscription().Has(`{"status": "active", "paid_through": "05-16"}`)
	s.Kept("98.00")
}

func TestAnAddonsChargeInFlightIsAppliedOnce(t *testing.T) {
	t.Parallel()
	s, r := reopen(t, "addon-charge-in-flight")
	s.settle(r, sandbox.Success)
	s.w.Advance("04-18")
	s.Get("/billing/my-addons").Has(`{"items": [{"status": "active", "ends_at": "05-16"}]}`)
	s.Kept("500.00")
	s.w.Advance("05-16")
	s.Kept("505.00")
}

func TestAnUpgradesChargeInFlightIsAppliedOnce(t *testing.T) {
	t.Parallel()
	s, r := reopen(t, "upgrade-charge-in-flight")
	s.settle(r, sandbox.Success)
	s.Subscription().Has(`{"plan.code": "professional", "paid_through": "05-01", "credit": "0.00"}`)
	s.w.Advance("05-01")
	s.Kept("173.00")
}

func TestAnOpenPageStillBuysItsUpgrade(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "open-page")
	s.w.Advance("04-16 00:30")
	page := s.tape.page(s.w, s.w.Admin.Get("/subscription-upgrade-requests").Text("items.0.payment_url"))
	s.w.Anyone.Post("/dev/pay", `{"payment_url": %q, "outcome": "success", "webhooks": 2}`, page).Has(`{"webhook_statuses": [200, 200]}`)
	s.Subscription().Has(`{"plan.code": "business", "paid_through": "05-01", "credit": "0.00"}`)
	s.Kept("124.00")

	s.refund(0, true).Has(`{"amount": "75.00"}`)
	s.Subscription().Has(`{"plan.code": "essential", "access.until": "05-01"}`)
	s.Kept("49.00")
}

func TestAPendingRefundGetsItsNoteAndLowersWhatTimeIsWorth(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "pending-refund")
	must(t, s.w.Sandbox.SettleRefunds(t.Context(), sandbox.RefundSucceeded))
	s.Get("/billing/credit-notes").Has(`{"items": [{"total": "33.00", "tax": "4.79"}]}`)
	s.upgrade("business", "66.50") // half of 199.00, less half of 66.00
	s.Kept("132.50")
}

func TestAPendingRefundThatFailsIsReleased(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "pending-refund")
	must(t, s.w.Sandbox.SettleRefunds(t.Context(), sandbox.RefundFailed))
	s.Kept("99.00")
	s.refund(0, true).Has(`{"amount": "99.00"}`)
	s.Kept("0.00")
}

func TestTheUpgradeThatCouldNotBeStoredIsApplied(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "stuck")
	s.w.Advance("04-16 00:30")
	s.w.Admin.Get("/subscription-upgrade-requests").Has(`{"items.0": {"status": "activated", "amount": "1965.50"}}`)
	// Each of the 50 add-ons has a month and a half left, at 2.00 a month.
	s.Subscription().Has(`{"plan.code": "business", "price.code": "yearly", "credit": "150.00"}`)
	if renews := s.All("/billing/my-addons", "renews"); !slices.Equal(renews, slices.Repeat([]string{"false"}, 50)) {
		t.Errorf("whether the add-ons renew: %q", renews)
	}
	s.Kept("2214.50")
}
