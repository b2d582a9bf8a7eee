package search

import (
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

func chargeBack(s *stack, c command) error {
	taken, ok := s.takings(c.subject)
	if !ok {
		return errIdle
	}
	s.till.reverse(taken, payment.Refund{ID: "dispute", Dispute: true, State: payment.Succeeded, Amount: taken.unreversed()})
	return s.webhook(taken.request)
}
