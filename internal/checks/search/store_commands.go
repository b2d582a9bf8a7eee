package search

import (
	"slices"

	"github.com/tollgate-billing/tollgate/internal/checks/accountant"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
	"github.com/tollgate-billing/tollgate/internal/service/guard"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

func (c command) call() ledger.Call {
	if c.by == accountant.Admin {
		return ledger.Call{Actor: "admin:ada"}
	}
	return ledger.Call{Actor: "store_owner:shop"}
}

func (c command) planOrder() subscription.Order {
	order := subscription.Order{
		Plan: catalog.PlanCode(c.subject), Price: c.price, Coupon: c.coupon, ByAdmin: c.by == accountant.Admin, Waive: c.waived, CustomAmount: c.amount,
	}
	if c.later {
		order.When = subscription.NextPeriod
	} else if order.ByAdmin {
		order.When = subscription.Now
	}
	return order
}

func (c command) addonOrder() subscription.AddonOrder {
	return subscription.AddonOrder{Code: catalog.AddonCode(c.subject), Quantity: int64(max(c.n, 1))}
}

func only[T any](_ T, err error) error { return err }

func startTrial(s *stack, c command) error {
	return only(s.billing.StartTrial(ctx, target, c.call(), catalog.PlanCode(c.subject), c.price))
}

func buy(s *stack, c command) error {
	r, err := s.billing.BuyPlan(ctx, target, c.call(), c.planOrder(), billing.PaymentOptions{})
	return s.payUnless(c.unpaid, r, err)
}

// change previews a change of plan, makes it, and pays on the page if it is sent to one.
func change(s *stack, c command) error {
	preview, err := s.billing.PreviewChange(ctx, target, c.planOrder())
	if err != nil {
		return err
	}
	s.journal.preview = new(view.PreviewOf(preview.PlanChange, preview.Consequences, preview.Comparison, catalog.English))
	result, err := s.billing.ChangePlan(ctx, target, c.call(), c.planOrder(), billing.PaymentOptions{})
	if err != nil || result.Outcome != billing.PaymentRequired {
		return err
	}
	return s.payUnless(c.unpaid, *result.Request, nil)
}

func withdraw(s *stack, c command) error {
	return only(s.billing.WithdrawChange(ctx, target, c.call()))
}

func cancel(s *stack, c command) error { return only(s.billing.Cancel(ctx, target, c.call())) }

func reactivate(s *stack, c command) error { return only(s.billing.Reactivate(ctx, target, c.call())) }

func saveCard(s *stack, c command) error {
	if s.till.defaultCard.ID == planCard {
		return errIdle
	}
	r, err := s.billing.SetUpPayment(ctx, target, c.call(), "")
	return s.payUnless(false, r, err)
}

func buyAddon(s *stack, c command) error {
	r, err := s.billing.BuyAddon(ctx, target, c.call(), c.addonOrder(), billing.PaymentOptions{UseSavedCard: c.saved})
	return s.payUnless(c.unpaid, r, err)
}

func renewAddon(s *stack, c command) error {
	return s.onAddon(c, func(id ident.AddonID) error {
		r, err := s.billing.RenewAddon(ctx, target, c.call(), id, billing.PaymentOptions{})
		return s.payUnless(c.unpaid, r, err)
	})
}

func cancelAddon(s *stack, c command) error {
	return s.onAddon(c, func(id ident.AddonID) error { return only(s.billing.CancelAddon(ctx, target, c.call(), id)) })
}

// onAddon acts on the newest add-on that is held of the command's subject.
func (s *stack) onAddon(c command, act func(ident.AddonID) error) error {
	state, err := s.ledger.Open(ctx, target, ledger.Automatic)
	if err != nil {
		return err
	}
	for _, a := range slices.Backward(view.HeldAddonsOf(state, catalog.English)) {
		if string(a.Addon) == c.subject {
			return act(a.ID)
		}
	}
	return errIdle
}

// use takes units of a quota: all that are left, unless the command says how many.
func use(s *stack, c command) error {
	ask := entitlement.Ask{Feature: catalog.FeatureCode(c.subject), Amount: int64(c.n)}
	if c.n == 0 {
		state, err := s.ledger.Read(ctx, target)
		if err != nil {
			return err
		}
		if ask.Amount = state.Gate.Meters[ask.Feature].Remaining(); ask.Amount == 0 {
			return errIdle
		}
	}
	g := guard.Guard{Table: table{stack: s}, Ledger: &s.ledger, Directory: &s.directory}
	return only(g.Consume(ctx, target.Store, ask, ""))
}

func rename(s *stack, c command) error {
	return only(s.directory.EditDetails(ctx, target.Account, func(d *account.Details) { d.Name = c.subject }))
}

// payUnless pays on the page of a request that was just opened, if it has one.
func (s *stack) payUnless(unpaid bool, r subscription.Request, err error) error {
	if page, opened := s.till.sale(r.ID); err == nil && opened && page.result.State == payment.Open && !unpaid {
		return s.payPage(page)
	}
	return err
}

// payOpenPage pays the oldest page that was left open, however long ago.
func payOpenPage(s *stack, _ command) error {
	for _, page := range s.till.sales {
		if page.result.State == payment.Open {
			return s.payPage(page)
		}
	}
	return errIdle
}

func (s *stack) payPage(page sale) error {
	r, err := table{stack: s}.Request(ctx, page.request)
	if err != nil {
		return err
	}
	switch {
	case s.world.ByLink:
	case r.Quote.Kind == subscription.KindAddon:
		page.result.Card = cardOf(addonCard)
	default:
		page.result.Card = cardOf(planCard)
	}
	s.till.cardsRemoved = false
	s.till.conclude(page, payment.Succeeded)
	return s.webhook(page.request)
}
