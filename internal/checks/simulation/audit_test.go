package simulation_test

import (
	"context"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

func all[T any](w *world, list func(context.Context, paging.Request) (paging.Page[T], error)) (items []T) {
	must(0, paging.Each(w.ctx, list, func(item T) bool {
		items = append(items, item)
		return true
	}))
	return items
}

func (w *world) payments(s *subscriber) []subscription.Payment {
	return slices.DeleteFunc(all(w, func(ctx context.Context, r paging.Request) (paging.Page[subscription.Payment], error) {
		return w.App.Table.Payments(ctx, s.account, r)
	}), func(p subscription.Payment) bool { return p.Module != s.model.module })
}

func (w *world) stored(s *subscriber) subscription.Subscription {
	return must(w.App.Table.Load(w.ctx, s.account, s.model.module)).Subscription
}

// calmDown ends the faults, lets the gateways finish what they had begun, and gives the sweep three days.
func (w *world) calmDown() {
	if _, cause, panicked := strings.Cut(w.errors.take(math.MaxInt), "panic"); panicked {
		panic(&violation{nothingCrashes, fmt.Sprintf("a function logged a panic%.500s", cause)})
	}
	w.locked(func() { w.busIsDown = false })
	must(0, w.Sandbox.SetCardOutcome(sandbox.CardSuccess))
	w.Sandbox.SetRefundOutcome(sandbox.RefundSucceeded)
	_ = w.Sandbox.SettleRefunds(w.unsent(), sandbox.RefundSucceeded) // as in atGateway
	for _, s := range w.subscribers {
		_ = w.Sandbox.SettleCharge(w.unsent(), w.stored(s).Attempt, sandbox.Success) // the same
	}
	for _, h := range w.post.waiting {
		if !h.needed {
			continue
		}
		if a := w.look(w.delivery(h)); a.status != http.StatusOK {
			panic(&violation{nothingCrashes, fmt.Sprintf("a webhook got %s\n%s", a, w.errors.take(3))})
		}
	}
	for _, s := range w.subscribers {
		(&step{world: w, subscriber: s}).follow(time.Time{})
	}
	for range 3 {
		w.moveClock(w.Clock.Now().Add(day + time.Hour))
		for _, s := range w.subscribers {
			w.resolveRefunds(s)
			(&step{world: w, subscriber: s, catalogs: []*catalog.Catalog{w.cat}, dice: dice(w.seed, -3)}).check(w.Clock.Now())
		}
		if !w.runSweep(w.ctx) || len(w.errors.lines) > 0 {
			panic(&violation{nothingCrashes, "with no faults, the sweep does not finish its work\n" + w.errors.take(5)})
		}
	}
}

// resolveRefunds does an admin's part where the gateway cannot be asked: it looks at the dashboard.
func (w *world) resolveRefunds(s *subscriber) {
	for _, p := range w.payments(s) {
		for _, r := range p.Refunds {
			if r.Status != payment.Processing || p.Provider != sandbox.QiCard {
				continue
			}
			outcome := payment.Failed
			if p.Refunded(payment.Succeeded).Less(totalFor(p.Request, w.Sandbox.Refunds())) {
				outcome = payment.Succeeded
			}
			path := fmt.Sprintf("POST /api/v1/admin/stores/%s/payments/%s/refunds/%s/resolve", s.stores[0], p.ID, r.ID)
			decode[view.Refund](w.look(newRequest(w.AdminKey, path, `{"status": %q}`, outcome)))
		}
	}
}

func totalFor(request ident.RequestID, moved []sandbox.Charge) (total money.Money) {
	for _, charge := range moved {
		if charge.Request == request {
			total = total.Add(charge.Amount)
		}
	}
	return total
}

// audit holds the records to what the gateways and the bus saw.
func (w *world) audit() {
	unrecorded, redeemers, domains := w.Sandbox.Charges(), map[ident.Account]bool{}, map[string]bool{}
	for _, s := range w.subscribers {
		(&step{world: w, subscriber: s}).follow(time.Time{})
		stored := w.stored(s)
		for _, addon := range stored.Addons {
			if domain := addon.Config["domain"]; domain != "" && domains[domain] {
				s.fail(limitHolds, "%s is held twice", domain)
			}
			domains[addon.Config["domain"]] = true
		}
		events := w.auditEvents(s, stored)
		payments := slices.DeleteFunc(w.payments(s), func(p subscription.Payment) bool { return p.Status != payment.Succeeded })
		w.auditPayments(s, payments, events)
		w.auditCharges(s, payments)
		if w.auditBooks(s, stored, payments) {
			redeemers[s.account] = true
		}
		w.auditUsage(s)
		w.auditLaws(s, payments, events)
		unrecorded = slices.DeleteFunc(unrecorded, func(c sandbox.Charge) bool {
			return slices.ContainsFunc(payments, func(p subscription.Payment) bool { return p.Request == c.Request })
		})
	}
	for _, charge := range unrecorded {
		r := must(w.App.Table.Request(w.ctx, charge.Request))
		owner := slices.IndexFunc(w.subscribers, func(s *subscriber) bool { return s.account == r.Account && s.model.module == r.Module })
		w.subscribers[owner].fail(paymentOnce, "the gateway took %s, and no payment records it: %+v", charge.Amount, r)
	}
	if len(redeemers) > scarceRedemptions {
		panic(&violation{limitHolds, fmt.Sprintf("a coupon for %d accounts was used by %v", scarceRedemptions, redeemers)})
	}
}

// auditEvents wants every number of the sequence on the bus, each for one event, and the history among them.
func (w *world) auditEvents(s *subscriber, stored subscription.Subscription) map[int64]view.Event {
	events := map[int64]view.Event{}
	for _, e := range w.delivered {
		if e.SubscriptionID != stored.ID {
			continue
		}
		if other, ok := events[e.Sequence]; ok && other.ID != e.ID || e.Sequence > stored.Sequence {
			s.fail(changeOnce, "%s has the number %d of %d, and so has %q", e.Type, e.Sequence, stored.Sequence, other.Type)
		}
		events[e.Sequence] = e
	}
	if int64(len(events)) != stored.Sequence {
		s.fail(eventsArrive, "%d of %d events reached the bus", len(events), stored.Sequence)
	}
	for _, e := range all(w, func(ctx context.Context, r paging.Request) (paging.Page[subscription.Event], error) {
		return w.App.Table.History(ctx, s.account, s.model.module, r)
	}) {
		if events[e.Sequence].ID != e.ID {
			s.fail(eventsArrive, "%s, number %d, did not reach the bus", e.Type, e.Sequence)
		}
	}
	return events
}

func (w *world) auditPayments(s *subscriber, payments []subscription.Payment, events map[int64]view.Event) {
	effects, records := map[ident.RequestID]int{}, map[ident.RequestID]int{}
	for _, e := range events {
		if e.Type == subscription.PaymentSucceeded || e.Type == subscription.PaymentCredited {
			effects[*e.UpgradeRequestID]++
		}
	}
	taken, given := w.Sandbox.Charges(), w.Sandbox.Refunds()
	for _, p := range payments {
		if records[p.Request]++; records[p.Request] > 1 || effects[p.Request] != 1 {
			s.fail(paymentOnce, "%s was applied or credited %d times", p.Request, max(records[p.Request], effects[p.Request]))
		}
		if took := totalFor(p.Request, taken); took.Minor() != p.Amount.Minor() {
			s.fail(paymentOnce, "the gateway took %s for %s, and the payment says %s", took, p.Request, p.Amount)
		}
		if gave := totalFor(p.Request, given); gave.Minor() != p.Refunded(payment.Succeeded).Minor() || p.Refunded(payment.Processing).IsPositive() {
			s.fail(booksBalance, "the gateway gave back %s of %s, and the payment says %+v", gave, p.Request, p.Refunds)
		}
	}
}

// auditCharges wants each unpaid period charged for once. A charge that became credit bought no period.
func (w *world) auditCharges(s *subscriber, payments []subscription.Payment) {
	charged := map[string]ident.RequestID{}
	for _, p := range payments {
		r := must(w.App.Table.Request(w.ctx, p.Request))
		if !r.Automatic || r.Card == "" || p.Invoice == "" {
			continue
		}
		w.seen["renewal by card"]++
		period := fmt.Sprint(p.Addon, " from ", stamp(r.Quote.Items[0].Period.Start))
		if other, twice := charged[period]; twice {
			s.fail(chargeOnce, "%s and %s were both charged for the period%s", other, r.ID, period)
		}
		charged[period] = r.ID
	}
}

// auditBooks wants the money that stayed with the host to equal what was invoiced and not taken back, plus credit.
func (w *world) auditBooks(s *subscriber, stored subscription.Subscription, payments []subscription.Payment) (usedScarceCoupon bool) {
	var kept, earned money.Money
	invoiced := 0
	for _, p := range payments {
		if kept = kept.Add(p.Amount).Sub(p.Refunded(payment.Succeeded)); p.Invoice != "" {
			invoiced++
		}
	}
	for _, kind := range []invoice.Kind{invoice.KindInvoice, invoice.KindCreditNote} {
		documents := slices.DeleteFunc(all(w, func(ctx context.Context, r paging.Request) (paging.Page[invoice.Document], error) {
			return w.App.Table.Documents(ctx, s.account, kind, r)
		}), func(d invoice.Document) bool { return d.Subscription != stored.ID })
		slices.SortFunc(documents, func(a, b invoice.Document) int { return strings.Compare(a.Number, b.Number) })
		for i, d := range documents {
			if !strings.HasSuffix(d.Number, fmt.Sprintf("-%04d", i+1)) || invoice.Sum(d.Lines).Minor() != d.Total.Minor() || d.Net.Add(d.TaxAmount).Minor() != d.Total.Minor() {
				s.fail(booksBalance, "number %d of its series is out of place or does not add up: %+v", i+1, d)
			}
			if kind == invoice.KindCreditNote {
				d.Total = d.Total.Neg()
			}
			earned = earned.Add(d.Total)
			usedScarceCoupon = usedScarceCoupon || slices.ContainsFunc(d.Lines, func(l invoice.Line) bool { return l.Code == scarceCoupon })
		}
		if kind == invoice.KindInvoice && len(documents) != invoiced {
			s.fail(booksBalance, "%d purchases have %d invoices", invoiced, len(documents))
		}
	}
	if credit := stored.CreditHeld(); kept.Minor() != earned.Add(credit).Minor() || credit.Minor() < 0 {
		s.fail(booksBalance, "the host kept %s, but earned %s and owes %s in credit", kept, earned, credit)
	}
	return usedScarceCoupon
}

// auditUsage wants every use of a quota in a closed window or in the open one.
func (w *world) auditUsage(s *subscriber) {
	path := " /api/v1/store/subscription/usage/history?limit=100&module=" + string(s.model.module)
	quota := s.meters[0]
	total := (&step{world: w, subscriber: s}).observe().meters[quota.Code].Current
	for cursor := ""; ; {
		got := decode[view.List[view.Window]](w.look(newRequest(s.tokens[0], "GET"+path+cursor, "")))
		for _, window := range got.Items {
			for _, figure := range window.Usage {
				if figure.Code == quota.Code {
					total += figure.Current
				}
			}
		}
		if got.NextCursor == nil {
			break
		}
		cursor = "&cursor=" + string(*got.NextCursor)
	}
	if !quota.total.holds(total) {
		s.fail(usageIsExact, "all windows hold %d %s, want %v", total, quota.Code, quota.total)
	}
}
