package released_test

import (
	"fmt"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
)

// Time and credit that were paid for under the release are renewed, upgraded and refunded by the laws of money.

// upgrade has the saved card pay that much for a higher plan.
func (s shop) upgrade(plan, amount string) {
	s.t.Helper()
	s.Post("/subscription/change-plan", `{"plan": %q}`, plan).Has(`{"outcome": "applied", "upgrade_request.amount": %q}`, amount)
}

// refund gives back all that is left of a payment; 0 is the latest.
func (s shop) refund(payment int, endAccess bool) story.Reply {
	s.t.Helper()
	id := s.Get("/billing/payments").Text(fmt.Sprintf("items.%d.id", payment))
	return s.Admin.Post("/payments/"+id+"/refund", `{"end_access": %t, "reason": "asked"}`, endAccess).Is(200).Has(`{"status": "succeeded"}`)
}

func TestGraceWithACardEndsAtItsNextRetry(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "grace-with-card")
	s.w.Advance("04-16 23:59")
	s.Kept("49.00")
	s.w.Advance("04-17")
	s.Subscription().Has(`{"status": "active", "period_start": "04-14", "paid_through": "05-14"}`)
	s.Kept("98.00")
}

func TestGraceWithoutACardIsPaidByLink(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "grace-without-card")
	s.w.Advance("04-20")
	s.Buy("essential")
	s.Subscription().Has(`{"status": "active", "period_start": "04-14", "paid_through": "05-14"}`)
	s.Kept("98.00")
}

func TestAnAddonInGraceIsPaidAtItsNextRetry(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "addon-in-grace")
	s.Subscription().Has(`{"usage.storage_gb.limit": 15}`)
	s.w.Advance("04-17")
	s.Get("/billing/my-addons").Has(`{"items": [{"status": "active", "ends_at": "05-14"}]}`)
	s.Kept("500.00")
}

func TestAddonsPaidAheadAreNotChargedAgainAndAreCreditedWhenTheyMerge(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "addons-paid-ahead")
	s.upgrade("business", "75.00")
	s.Subscription().Has(`{"credit": "7.50", "usage.storage_gb.limit": 120}`) // Business includes the email addresses
	s.w.Advance("05-01")
	s.Kept("345.50") // 79.00 before, the upgrade, and 199.00 less the credit
	s.w.Advance("06-01")
	s.Kept("554.50")
}

func TestRefundingAnAddonsPeriodAheadLeavesTheOneInForce(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "addons-paid-ahead")
	s.refund(0, true).Has(`{"amount": "5.00"}`)
	s.Subscription().Has(`{"status": "active", "usage.email_addresses.limit": 5, "credit": "0.00"}`)
	s.w.Advance("05-01")
	s.Subscription().Has(`{"usage.email_addresses.limit": 0, "usage.storage_gb.limit": 25}`)
	s.Kept("123.00")
}

func TestPeriodsPaidAheadAreUsedBeforeTheCardIs(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "plan-paid-ahead")
	s.w.Advance("06-30")
	s.Kept("147.00")
	s.w.Advance("07-01")
	s.Kept("196.00")
}

func TestPeriodsPaidAheadCountTowardsAnUpgrade(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "plan-paid-ahead")
	s.Post("/subscription/change-plan", `{"plan": "professional"}`).Has(`{"outcome": "applied"}`)
	s.w.Advance("05-01")
	s.w.Advance("06-01")
	s.Subscription().Has(`{"plan.code": "professional", "paid_through": "07-01", "credit": "0.00"}`)
	s.Kept("272.00") // half a month at 49.00, and two and a half at 99.00
}

func TestCreditFromADowngradePaysTheRenewals(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "credit-from-downgrade")
	s.w.Advance("05-01")
	s.Subscription().Has(`{"plan.code": "essential", "credit": "26.00"}`)
	s.w.Advance("06-01")
	s.w.Charged("199.00", "23.00")
	s.Kept("222.00")
}

func TestRefundingAPaymentThatBecameCreditEndsNoAccess(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "credit-from-payment")
	s.refund(0, true).Has(`{"amount": "75.00", "credit_note_id": null}`)
	s.Subscription().Has(`{"plan.code": "professional", "access.until": "05-01", "credit": "0.00"}`)
	s.Kept("74.00")
}

func TestRefundingCreditThatWasSpentCorrectsTheInvoiceThatItPaid(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "credit-spent")
	invoices := s.Get("/billing/invoices").Lists("total", "49.00", "0.00", "199.00")
	s.refund(len(s.Get("/billing/payments").Column("id"))-1, false).Has(`{"amount": "199.00"}`)
	notes := s.Get("/billing/credit-notes").Lists("total", "49.00", "49.00", "150.00")
	against := map[string]int{}
	for _, number := range notes.Column("corrects") {
		against[number]++
	}
	if against[invoices.Text("items.0.number")] != 1 || against[invoices.Text("items.2.number")] != 2 {
		t.Errorf("the notes correct %v, want the first invoice twice and the renewal's once", against)
	}
	s.Kept("0.00")
}

func TestAProratedUpgradeIsUpgradedAgainAndRenews(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "prorated-upgrade")
	s.upgrade("business", "50.00")
	s.w.Advance("05-01")
	s.Kept("323.00")
}

// The release did not store the plan before an upgrade, so what the upgrade took of it comes back as credit.
func TestRefundingAnUpgradeOfTheReleaseCreditsTheTimeThatWentIntoIt(t *testing.T) {
	t.Parallel()
	for name, credit := range map[string]string{"prorated-upgrade": "24.50", "restart-upgrade": "0.00"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, _ := reopen(t, name)
			s.refund(0, true)
			s.Subscription().Has(`{"access.allowed": false, "credit": %q}`, credit)
			s.Kept("49.00")
		})
	}
}

func TestARestartUpgradeRenewsFromItsOwnAnchor(t *testing.T) {
	t.Parallel()
	s, _ := reopen(t, "restart-upgrade")
	s.w.Advance("05-11")
	s.Subscription().Has(`{"plan.code": "professional", "paid_through": "06-11"}`)
	s.Kept("247.00")
}
