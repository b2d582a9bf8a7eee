package simulation_test

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
)

// bill is a hosted page that a store was given.
type bill struct {
	request ident.RequestID
	url     string
	expires time.Time
	byAdmin bool
	paid    bool
}

// pendingWebhook is a webhook on its way. The gateway sends a needed one until it is answered, since nothing
// else would report what it does; any other may be lost for good.
type pendingWebhook struct {
	sandbox.Notification
	needed bool
	number int
}

// post holds the webhooks that have not arrived. Its lock also guards the subscribers' bills.
type post struct {
	mu             sync.Mutex
	waiting        []pendingWebhook
	collected      map[ident.RequestID]int
	posted, newest int
}

// collect returns the webhooks that a request has caused since it was last asked.
func (w *world) collect(request ident.RequestID, needed bool) (webhooks []pendingWebhook) {
	w.post.mu.Lock()
	defer w.post.mu.Unlock()
	if w.post.collected == nil {
		w.post.collected = map[ident.RequestID]int{}
	}
	for _, n := range w.Sandbox.NotificationsFor(request)[w.post.collected[request]:] {
		w.post.collected[request]++
		w.post.posted++
		webhooks = append(webhooks, pendingWebhook{n, needed, w.post.posted})
	}
	return webhooks
}

// delivery signs a Stripe webhook afresh, as Stripe does for each try: its signatures last five real minutes.
func (w *world) delivery(h pendingWebhook) request {
	q := request{method: http.MethodPost, path: h.URL, body: string(h.Body), header: h.Header.Clone()}
	if q.header.Get("Stripe-Signature") != "" {
		var settings map[catalog.Provider]struct {
			Secrets []string `json:"webhook_secrets"`
		}
		must(0, json.Unmarshal(w.Sandbox.Settings(), &settings))
		mac, now := hmac.New(sha256.New, []byte(settings[sandbox.Stripe].Secrets[0])), time.Now().Unix()
		fmt.Fprintf(mac, "%d.%s", now, h.Body)
		q.header.Set("Stripe-Signature", fmt.Sprintf("t=%d,v1=%x", now, mac.Sum(nil)))
	}
	return q
}

// dispatch loses, holds back, delivers or duplicates each webhook.
func (s *step) dispatch(r *rand.Rand, webhooks []pendingWebhook) {
	for _, h := range webhooks {
		statuses := make([]int, pick(r, []int{0, 1, 1, 1, 2, 3}))
		if chance(r, 15) && !h.needed {
			s.meet(hookDropped)
			continue
		}
		var copies sync.WaitGroup
		failures := make([]error, len(statuses))
		for i := range statuses {
			r := fork(r)
			copies.Go(func() {
				defer catch(&failures[i])
				statuses[i] = s.send(r, s.delivery(h)).status
			})
		}
		copies.Wait()
		for _, failure := range failures {
			must(0, failure)
		}
		s.trace.add("webhook %d: %v", h.number, statuses)
		s.arrived(h, statuses, chance(r, 15))
	}
}

func (w *world) arrived(h pendingWebhook, statuses []int, again bool) {
	w.post.mu.Lock()
	defer w.post.mu.Unlock()
	if len(statuses) > 1 {
		w.meet(hookDoubled)
	}
	if slices.Contains(statuses, http.StatusOK) {
		if h.number < w.post.newest {
			w.meet(hookOvertook)
		}
		if w.post.newest, h.needed = max(w.post.newest, h.number), false; !again {
			return
		}
	}
	w.post.waiting = append(w.post.waiting, h)
}

// deliverPost sends on any one of the webhooks that were held back, whoever it is about.
func (s *step) deliverPost() {
	r := fork(s.dice)
	if waiting := s.post.waiting; len(waiting) > 0 && chance(r, 25) {
		i := r.IntN(len(waiting))
		h := waiting[i]
		s.post.waiting = slices.Delete(waiting, i, i+1)
		s.jobs = append(s.jobs, func() { s.dispatch(r, []pendingWebhook{h}) })
	}
}

// checkOut keeps the page that an order returns, and most often pays it at once.
func (s *step) checkOut(o *order) {
	o.then = func(r *rand.Rand, a answer) {
		got := decode[view.UpgradeRequest](a)
		if strings.Contains(o.path, "change-plan") {
			got = or(decode[view.PlanChange](a).UpgradeRequest)
		}
		if got.PaymentURL == nil {
			return
		}
		b := &bill{request: got.ID, url: *got.PaymentURL, expires: got.ExpiresAt, byAdmin: o.actor == "admin"}
		s.post.mu.Lock()
		known := slices.ContainsFunc(s.bills, func(old *bill) bool { return old.request == b.request })
		if !known {
			s.bills = append(s.bills, b)
		}
		s.post.mu.Unlock()
		if !known && chance(r, 65) {
			s.pay(r, b)
		}
	}
}

// pay may fail first, and may fail again afterwards. Polling ends with the page, so a later payment needs its webhook.
func (s *step) pay(r *rand.Rand, b *bill) {
	const yes, no = sandbox.Success, sandbox.Failure
	for _, outcome := range pick(r, [][]sandbox.Outcome{{yes}, {yes}, {yes}, {yes}, {no}, {no, yes}, {yes, no}}) {
		must(s.Sandbox.Pay(s.ctx, b.url, outcome, 0))
		s.trace.add("the payer of %s: %s", b.request, outcome)
		b.paid = b.paid || outcome == yes
		s.dispatch(r, s.collect(b.request, !s.Clock.Now().Before(b.expires)))
	}
}

// recentBill is one of the last few that are paid, or not; nil if there is none.
func (s *step) recentBill(paid bool) *bill {
	bills := slices.DeleteFunc(slices.Clone(s.bills), func(b *bill) bool { return b.paid != paid })
	if len(bills) == 0 {
		return nil
	}
	return pick(s.dice, bills[max(0, len(bills)-3):])
}

func (s *step) payLater() {
	if b := s.recentBill(false); b != nil {
		s.spawn(func(r *rand.Rand) { s.pay(r, b) })
	}
}

func (s *step) verify() {
	if b := s.recentBill(chance(s.dice, 70)); b != nil {
		q := newRequest(s.tokens[0], "POST /api/v1/store/subscription/upgrade-requests/"+string(b.request)+"/verify", "{}")
		s.spawn(func(r *rand.Rand) { s.trace.add("%s: %s", q, s.send(r, q)) })
	}
}

// atGateway does something at a gateway, which then sends no webhook itself, and dispatches those that it caused.
func (s *step) atGateway(what string, request ident.RequestID, needed bool, do func(context.Context, ident.RequestID) error) {
	s.spawn(func(r *rand.Rand) {
		s.trace.add("%s at the gateway: %s", what, request)
		_ = do(s.unsent(), request) // it fails where there is nothing to do, and otherwise at the webhook
		s.dispatch(r, s.collect(request, needed))
	})
}

func (w *world) unsent() context.Context {
	ctx, cancel := context.WithCancel(w.ctx)
	cancel()
	return ctx
}

func (s *step) settleCharge() {
	outcome := pick(s.dice, []sandbox.Outcome{sandbox.Success, sandbox.Success, sandbox.Failure})
	if attempt := must(s.App.Table.Load(s.ctx, s.account, s.model.module)).Subscription.Attempt; attempt != "" {
		s.atGateway("a debit ends in "+string(outcome), attempt, false, func(ctx context.Context, id ident.RequestID) error {
			return s.Sandbox.SettleCharge(ctx, id, outcome)
		})
	}
}

func (s *step) changeCard() {
	switch b := s.recentBill(true); {
	case b == nil:
	case chance(s.dice, 50):
		s.atGateway("a card is changed", b.request, false, s.Sandbox.ChangeCard)
	default:
		s.atGateway("a card is removed", b.request, false, s.Sandbox.RemoveCard)
	}
}

// settleRefunds ends those that are pending, or else fails one that had succeeded.
func (s *step) settleRefunds() {
	outcome := pick(s.dice, []sandbox.RefundOutcome{sandbox.RefundSucceeded, sandbox.RefundSucceeded, sandbox.RefundFailed})
	s.spawn(func(r *rand.Rand) {
		s.trace.add("refunds end: %s", outcome)
		_ = s.Sandbox.SettleRefunds(s.unsent(), outcome) // as in atGateway
		for _, charge := range s.Sandbox.Charges() {
			if outcome == sandbox.RefundFailed {
				s.dispatch(r, s.collect(charge.Request, true))
			}
		}
	})
}

// recentPayment is one of the last few that a gateway took.
func (s *step) recentPayment() (view.Payment, bool) {
	var taken []view.Payment
	for _, p := range must(s.App.Table.Payments(s.ctx, s.account, paging.Request{Limit: 4})).Items {
		if p.Status == "succeeded" && p.Amount.IsPositive() && p.Module == s.model.module {
			taken = append(taken, view.PaymentOf(p))
		}
	}
	if len(taken) == 0 {
		return view.Payment{}, false
	}
	return pick(s.dice, taken), true
}

func (s *step) refund() {
	if p, ok := s.recentPayment(); ok {
		endAccess := chance(s.dice, 30)
		body := fields{"end_access": endAccess}
		if chance(s.dice, 60) {
			body["amount"] = s.cat.Money(p.Amount).Share(1, 3).Decimal()
		}
		o := s.asAdmin("POST /payments/"+string(p.ID)+"/refund", body).does(func(*model, time.Time) {}, "payment.refunded")
		s.refunds[o.reason] = endAccess
	}
}

// reverse takes money back behind Tollgate's back, at the one gateway that tells of it.
func (s *step) reverse() {
	p, ok := s.recentPayment()
	if !ok || or(p.Provider) != sandbox.Stripe {
		return
	}
	switch won := chance(s.dice, 50); s.dice.IntN(3) {
	case 0:
		s.atGateway("a dispute opens", p.UpgradeRequestID, true, s.Sandbox.Dispute)
	case 1:
		s.atGateway("a dispute closes", p.UpgradeRequestID, true, func(ctx context.Context, id ident.RequestID) error {
			return s.Sandbox.CloseDispute(ctx, id, won)
		})
	default:
		s.atGateway("a refund is made", p.UpgradeRequestID, true, func(ctx context.Context, id ident.RequestID) error {
			return s.Sandbox.RefundInDashboard(ctx, id, s.cat.Money(p.Amount).Share(1, 4))
		})
	}
}
