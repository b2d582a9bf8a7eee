package scenarios_test

import (
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// Law 5: every figure that is shown is the one that is charged.

func TestTheEmailAtATrialsEndNamesWhatIsCharged(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", `{"email": "owner@example.com"}`)
	s.Pay(s.Post("/subscription/setup-payment", ""))
	editCatalog(w, func(d *catalog.Document) { d.Plans[0].Prices[0].Amount = "29.00" })
	through(w, "03-12", "03-15")
	charged := w.Anyone.Get("/dev/charges").Has(`{"items": [{}]}`).Text("items.0.amount")
	if mail := mailAbout(w, "Your trial ends"); len(mail) != 1 || !strings.Contains(mail[0], charged) {
		t.Errorf("%s was charged, and the mail says %q", charged, mail)
	}
}

func TestAQuoteIsRoundedDownToTheGatewaysStep(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01", func(d *catalog.Document) { d.Currency = "KWD" })
	s.Buy("basic")
	w.Jump("03-11")
	const lines = `[{"amount": "13.548"}, {"amount": "-6.774"}, {"kind": "rounding", "amount": "-0.004"}]`
	s.Post("/subscription/preview-change", `{"plan": "plus"}`).Has(`{"amount_due": "6.770", "lines": %s}`, lines)
	upgradeTo(s, "plus").Has(`{"upgrade_request": {"amount": "6.770", "lines": %s}}`, lines)
	w.Charged("10.000", "6.770")
	s.Kept("16.770")
}

func TestThePlanIsOfferedFirstWhereAddonsWouldCostMore(t *testing.T) {
	t.Parallel()
	s := story.Start(t, "freemium", "03-01").Register("s1", "")
	for products, offer := range map[int]string{
		1127: `{"type": "plan", "code": "pro", "amount": "20.00"}`,
		99:   `{"type": "addon", "code": "product_pack", "amount": "18.00"}`,
	} {
		s.Guard.Put("/usage/products", `{"current": %d}`, products).Is(200)
		s.Do("create_product").Refused(422, "LIMIT_REACHED").Has(`{"context.primary_upgrade": %s}`, offer)
	}
}

func TestARefundThatTheGatewayCannotTakeIsRefused(t *testing.T) {
	t.Parallel()
	_, s := plain(t, "03-01", func(d *catalog.Document) { d.Currency = "KWD" })
	path := "/payments/" + s.Buy("basic").Text("payment_id") + "/refund"
	s.Admin.Post(path, `{"amount": "3.333", "end_access": false, "reason": "a third"}`).Refused(400, "INVALID_REQUEST", "0.010")
	s.Admin.Post(path, `{"amount": "3.330", "end_access": false, "reason": "a third"}`).Is(200).Has(`{"status": "succeeded"}`)
}

func TestCreditThatThePlanWillTakeDoesNotSilenceAnAddonsReminder(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01")
	first := s.Buy("plus")
	buyAddon(s, `{"addon": "seat"}`)
	s.Admin.Post("/subscription/change-plan", `{"plan": "basic", "when": "now"}`).Has(`{"subscription.credit": "10.00"}`)
	dropCard(w, first)
	w.Advance("04-24")
	if mail := mailAbout(w, "seat"); len(mail) != 1 || !strings.Contains(mail[0], "$5.00") {
		t.Errorf("the mail about the add-on is %q", mail)
	}
}

func TestAFreePlanThatWasMigratedIsAnnouncedAtItsPrice(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "04-01")
	s.Post("/subscription/change-plan", `{"plan": "free"}`).Is(200)
	editCatalog(w, func(d *catalog.Document) { d.Plans[2].Prices[0].Amount = "5.00" })
	w.Admin.Post("/subscription-plans/free/migrate", "").Is(200)
	s.Consume("calls", 1).Is(200)
	w.Advance("04-24")
	if mail := mailAbout(w, "free"); len(mail) != 1 || !strings.Contains(mail[0], "$5.00") {
		t.Errorf("the mail is %q", mail)
	}
}
