package scenarios_test

import (
	"slices"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
)

func TestACardIsSavedOnceKashiersSearchCatchesUp(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01", func(o *localstack.Options) { o.KashierCards = "token" })
	s := w.Register("s1", "")
	w.Sandbox.LagKashierSearch(true)
	page := s.Post("/subscription/change-plan", `{"plan": "pro", "save_card": true}`).Text("upgrade_request.payment_url")
	w.Anyone.Post("/dev/pay", `{"payment_url": %q, "outcome": "success"}`, page).Is(200)
	w.Advance("03-01 00:10")
	s.Subscription().Has(`{"plan.code": "pro", "card": null}`)
	w.Sandbox.LagKashierSearch(false)
	w.Advance("03-01 01:00")
	s.Subscription().Has(`{"auto_renew": true, "card.last4": "2346"}`)
}

func TestAReversalThatKashierDoesNotListYetIsAskedForAgain(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	s := w.Register("s1", "")
	request := requestID(s.Buy("pro"))
	w.Sandbox.LagKashierSearch(true)
	if w.Sandbox.TakeBack(t.Context(), request, "reversal") == nil {
		t.Error("the webhook was acknowledged, and so would not be sent again")
	}
	w.Sandbox.LagKashierSearch(false)
	for _, n := range slices.Backward(w.Sandbox.NotificationsFor(request)) {
		deliver(t, n)
	}
	s.Kept("0.00")
}

func TestAChargeThatAnAdminGaveUpIsLookedForBeforeTheRetry(t *testing.T) {
	t.Parallel()
	w, s := consenting(t, "token")
	w.Sandbox.LagKashierSearch(true)
	w.Cards("timeout_after_charge")
	through(w, "04-01", "04-01 09:00")
	id := w.Admin.Get("/subscription-upgrade-requests").Text("items.0.id")
	w.Admin.Post("/subscription-upgrade-requests/"+id+"/resolve", `{"status": "failed"}`).Is(200)
	w.Sandbox.LagKashierSearch(false)
	through(w, "04-02", "04-03")
	s.Kept("40.00")
	s.Subscription().Has(`{"paid_through": "05-01"}`)
}

func TestAStolenCardIsDroppedAlsoWhenTheReplyIsLost(t *testing.T) {
	t.Parallel()
	w, s := consenting(t, "token")
	w.Sandbox.LoseChargeReplies()
	w.Cards("stolen_card")
	through(w, "04-01", "04-02", "04-04")
	s.Get("/billing/payments").Lists("status", "failed", "succeeded")
	s.Subscription().Has(`{"card": null}`)
}

func TestAnUnresolvedChargeIsRaisedDailyAndHoldsUpNoLaterPeriod(t *testing.T) {
	t.Parallel()
	w, s := consenting(t, "token")
	resolve := unresolved(w)
	raised := slices.DeleteFunc(s.All("/subscription/history", "type"), func(kind string) bool { return kind != "payment.unresolved" })
	if len(raised) != 2 {
		t.Errorf("it was raised %d times, want on 1 and 3 April", len(raised))
	}
	s.Buy("pro")
	w.Advance("05-01")
	s.Subscription().Has(`{"status": "active", "paid_through": "06-01"}`)
	w.Admin.Post(resolve, `{"status": "succeeded"}`).Is(200)
	s.Subscription().Has(`{"paid_through": "07-01"}`)
	s.Kept("80.00")
}
