package search

import (
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

func assign(s *stack, c command) error {
	order := c.planOrder()
	order.When = ""
	return only(s.billing.Assign(ctx, target, c.call(), order, subscription.Length{Days: c.n}))
}

func extend(s *stack, c command) error { return only(s.billing.Extend(ctx, target, c.call(), c.n)) }

func revoke(s *stack, c command) error { return only(s.billing.Revoke(ctx, target, c.call())) }

func giveAddon(s *stack, c command) error {
	return only(s.billing.GiveAddon(ctx, target, c.call(), c.addonOrder(), subscription.Length{}))
}

func removeAddon(s *stack, c command) error {
	return s.onAddon(c, func(id ident.AddonID) error { return only(s.billing.RemoveAddon(ctx, target, c.call(), id)) })
}

// takings returns the "last" payment that has money left to give back, or the one "previous" to that.
func (s *stack) takings(which string) (sale, bool) {
	skip := which == "previous"
	for _, taken := range slices.Backward(s.till.sales) {
		if taken.result.State == payment.Succeeded && taken.unreversed().IsPositive() {
			if !skip {
				return taken, true
			}
			skip = false
		}
	}
	return sale{}, false
}

func refund(s *stack, c command) error {
	taken, ok := s.takings(c.subject)
	if !ok {
		return errIdle
	}
	r, err := table{stack: s}.Request(ctx, taken.request)
	if err != nil {
		return err
	}
	order := subscription.RefundOrder{EndAccess: c.end}
	if left, step := taken.unreversed(), s.world.limits().Step; c.half {
		order.Amount = money.FromMinor(left.Minor()/2/step*step, left.Currency()).Decimal()
	}
	return only(s.billing.Refund(ctx, target.Account, c.call(), r.Payment, order))
}

func setTaxStatus(s *stack, c command) error {
	return only(s.directory.EditDetails(ctx, target.Account, func(d *account.Details) {
		d.TaxStatus, d.TaxID = invoice.TaxStatus(c.subject), "VAT1"
	}))
}
