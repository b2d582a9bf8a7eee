package simulation_test

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// reversal is a chargeback, or a refund that ends access.
type reversal struct {
	payment                ident.PaymentID
	boughtPlan, chargeback bool
	at                     time.Time
}

// outcomes are what a reversal may lead to. There is one, unless the payment's money may have gone into a term
// that several paid for, which the model cannot know. The last is what follows if it did not.
func (m *model) outcomes(r reversal) (all []model) {
	add := func(change func(*model)) {
		changed := m.clone()
		change(&changed)
		all = append(all, changed)
	}
	if !m.live() || m.onFreePlan() {
		if m.owed.plan != "" {
			add((*model).stopRenewal) // a retry may still be due
		}
		return append(all, *m)
	}
	for i, t := range m.terms {
		left := slices.DeleteFunc(slices.Clone(t.replaced), func(old term) bool { return i > 0 || reached(old.end, r.at) })
		switch own := t.payment == r.payment; {
		case own && len(left) > 0:
			add(func(m *model) { m.undoUpgrade(left, r) })
			return all
		case own:
			add(func(m *model) { m.endFrom(i, r.at) })
			return all
		case t.mixed:
			add(func(m *model) { m.endFrom(i, r.at) })
			for n := 1; n <= len(left) && left[n-1].payment != r.payment; n++ {
				add(func(m *model) { m.undoUpgrade(left[:n], r) })
				if r.boughtPlan {
					add(func(m *model) { m.undoUpgrade(left[:n], r); m.stopRenewal() })
				}
			}
		}
	}
	if r.boughtPlan || m.spentCredit {
		add(func(m *model) { // its time has passed, so only renewal stops
			m.terms[0].displaced = nil
			m.cancel(r.at)
		})
	}
	if !r.boughtPlan {
		all = append(all, *m)
	}
	return all
}

// endFrom ends a term and those after it.
func (m *model) endFrom(i int, at time.Time) {
	if m.stopRenewal(); i > 0 {
		m.terms = m.terms[:i]
	} else {
		m.lapse("canceled", at)
	}
}

// undoUpgrade brings back terms that the one in force replaced. Usage is kept.
func (m *model) undoUpgrade(terms []term, r reversal) {
	m.terms, m.scheduled = terms, choice{}
	m.agree(m.last().choice)
	m.measure(r.at)
	if r.chargeback {
		m.stopRenewal()
	}
}
