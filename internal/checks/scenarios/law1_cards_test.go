package scenarios_test

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// Law 1, for the saved card: it pays only for what the store meant it to.

const seatByCard = `{"addon": "seat", "use_saved_card": true}`

func TestPayingForAnAddonDoesNotConvertATrial(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", `{"plan": "business"}`)
	buyAddon(s, `{"addon": "storage_10"}`)
	through(w, "03-15", "03-16")
	w.Charged("5.00")
	s.Subscription().Has(`{"status": "expired"}`)
}

func TestPayingForAnAddonDoesNotReplaceThePlansCard(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	s.Buy("basic")
	card := s.Subscription().Text("card")
	buyAddon(s, `{"addon": "seat"}`)
	s.Subscription().Has(`{"card": %s}`, card)
	w.Advance("04-01") // which reads the card at the gateway again
	s.Subscription().Has(`{"card": %s, "paid_through": "05-01"}`, card)
}

func TestTheSavedCardBuysAnAddonOnce(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	s.Buy("basic")
	for range 2 {
		s.Keyed("k").Post("/billing/addons/purchase", seatByCard).Is(201).Has(`{"status": "activated", "amount": "5.00", "payment_url": null}`)
	}
	s.Subscription().Has(`{"usage.seats.limit": 2}`)
	w.Charged("10.00", "5.00")
}

func TestAnAddonFollowsASlowChargeOfTheSavedCard(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	s.Buy("basic")
	w.Cards("processing")
	request := s.Post("/billing/addons/purchase", seatByCard).Is(201).Has(`{"status": "pending_payment", "payment_url": null}`)
	s.Subscription().Has(`{"usage.seats.limit": 1}`)
	must(t, w.Sandbox.SettleCharge(t.Context(), ident.RequestID(request.Text("id")), sandbox.Success))
	s.Subscription().Has(`{"usage.seats.limit": 2}`)
	s.Kept("15.00")
}

func TestAnAddonIsPaidOnAPageIfTheSavedCardCannotPay(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	first := s.Buy("basic")
	w.Cards("declined")
	s.Pay(s.Post("/billing/addons/purchase", seatByCard).Has(`{"status": "pending_payment"}`)).Has(`{"status": "activated"}`)
	w.Cards("success")
	dropCard(w, first)
	s.Pay(s.Post("/billing/addons/purchase", seatByCard).Has(`{"status": "pending_payment"}`)).Has(`{"status": "activated"}`)
	s.Subscription().Has(`{"status": "active", "usage.seats.limit": 3}`)
	s.Kept("20.00")
}

func TestAnAddonIsNotChargedAgainWhileItsFirstChargeIsOpen(t *testing.T) {
	t.Parallel()
	w, s := plain(t, "03-01")
	s.Buy("basic")
	w.Cards("processing")
	request := s.Post("/billing/addons/purchase", seatByCard).Is(201)
	s.Post("/billing/addons/purchase", seatByCard).Refused(409, "CONFLICT")
	must(t, w.Sandbox.SettleCharge(t.Context(), requestID(request), sandbox.Success))
	w.Cards("success")
	s.Post("/billing/addons/purchase", seatByCard).Is(201)
	s.Kept("20.00")
}
