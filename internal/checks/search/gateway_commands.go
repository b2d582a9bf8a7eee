package search

import (
	"slices"
	"strconv"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

func (s *stack) webhook(request ident.RequestID) error {
	s.journal.changed = true
	return s.billing.HandleWebhook(ctx, s.catalogs.latest().Providers[0], nil, []byte(request))
}

// setCards says whether charges from now on have "succeeded", have "failed", or are "processing".
func setCards(s *stack, c command) error {
	state := payment.State(c.subject)
	s.journal.changed, s.till.cards = state != s.till.cards, state
	return nil
}

// concludeCharge says whether the oldest charge that is processing has "succeeded" or "failed".
func concludeCharge(s *stack, c command) error {
	for _, charge := range s.till.sales {
		if charge.result.State == payment.Processing {
			s.till.conclude(charge, payment.State(c.subject))
			return s.webhook(charge.request)
		}
	}
	return errIdle
}

func slowDownRefunds(s *stack, _ command) error {
	if s.world.ByLink {
		return errIdle
	}
	s.journal.changed, s.till.slowRefunds = !s.till.slowRefunds, true
	return nil
}

// endRefund says whether the oldest refund that is under way has "succeeded" or "failed".
func endRefund(s *stack, c command) error {
	for _, taken := range s.till.sales {
		if i := slices.IndexFunc(taken.reversals, func(r payment.Refund) bool { return r.State == payment.Processing }); i >= 0 {
			refund := taken.reversals[i]
			refund.State = payment.State(c.subject)
			s.till.reverse(taken, refund)
			return s.webhook(taken.request)
		}
	}
	return errIdle
}

func chargeBack(s *stack, c command) error {
	taken, ok := s.takings(c.subject)
	if !ok || s.world.ByLink {
		return errIdle
	}
	s.till.reverse(taken, payment.Refund{ID: payment.RefundID("dispute" + strconv.Itoa(len(taken.reversals))), Dispute: true, State: payment.Succeeded, Amount: taken.unreversed()})
	return s.webhook(taken.request)
}

// winDispute returns the money of the oldest chargeback to the host.
func winDispute(s *stack, _ command) error {
	for _, taken := range s.till.sales {
		if i := slices.IndexFunc(taken.reversals, func(r payment.Refund) bool { return r.Dispute && r.State == payment.Succeeded }); i >= 0 {
			taken.reversals = slices.Clone(taken.reversals)
			taken.reversals[i].State = payment.Failed
			s.till.kept = s.till.kept.Add(taken.reversals[i].Amount)
			s.till.put(taken)
			return s.webhook(taken.request)
		}
	}
	return errIdle
}

// removeCard takes every card away at the gateway's own page.
func removeCard(s *stack, _ command) error {
	if s.till.cardsRemoved || s.till.defaultCard.ID == "" {
		return errIdle
	}
	s.till.cardsRemoved, s.till.defaultCard = true, payment.Card{}
	return s.webhook("")
}
