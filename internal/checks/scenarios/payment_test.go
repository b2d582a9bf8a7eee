package scenarios_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/dev/sandbox"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

func deliver(t *testing.T, n sandbox.Notification) story.Reply {
	t.Helper()
	status, err := n.Send(t.Context())
	if err != nil {
		t.Error(err)
	}
	return story.Reply{Status: status}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func verify(s story.Store, request story.Reply) story.Reply {
	return s.Post("/subscription/upgrade-requests/"+request.Text("id")+"/verify", "")
}

// gateways pairs each gateway with a preset that uses it, a plan there, its price, and its first period's end from 03-01.
var gateways = []struct {
	provider                 catalog.Provider
	preset, plan, price, end string
}{
	{sandbox.QiCard, "fulfillment", "starter", "25000", "03-31"},
	{sandbox.Kashier, "freemium", "pro", "20.00", "04-01"},
	{sandbox.Stripe, "marketplace", "essential", "49.00", "04-01"},
}

func TestWebhooksRacingVerifyTakeEffectOnce(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	s.Consume("orders", 50).Is(200)
	request := s.Request("starter").Is(201).Has(`{"status": "pending_payment", "paid_at": null, "activated_subscription_id": null, "lines": [{"amount": "25000"}]}`)
	w.Finish(request, "success", 0)
	webhook := w.Sandbox.Notifications(request.PaymentURL())[0]
	race(t, 3, map[int]int{200: 3}, func(i int) story.Reply {
		if i == 0 {
			return verify(s, request)
		}
		return deliver(t, webhook)
	})
	s.Consume("orders", 5).Is(200)
	w.Finish(request, "success", 2).Has(`{"webhook_statuses": [200, 200]}`)

	id := s.Subscription().Has(`{"paid_through": "03-31", "usage.orders.current": 5}`).Text("id")
	verify(s, request).Has(`{"status": "activated", "activated_subscription_id": %q}`, id)
	s.Get("/billing/payments").Has(`{"items": [{"kind": "plan_upgrade", "status": "succeeded", "amount": "25000", "provider": "qicard"}]}`)
}

func permutations(n int) [][]int {
	if n == 0 {
		return [][]int{nil}
	}
	var all [][]int
	for _, shorter := range permutations(n - 1) {
		for at := range n {
			all = append(all, slices.Insert(slices.Clone(shorter), at, n-1))
		}
	}
	return all
}

func TestNotificationsInEveryOrderGiveOnePaymentAndOnePeriod(t *testing.T) {
	t.Parallel()
	for _, g := range gateways {
		t.Run(string(g.provider), func(t *testing.T) {
			t.Parallel()
			w := story.Start(t, g.preset, "03-01")
			var stores []story.Store
			// attempt fails, pays and fails again, and returns what the gateway would send of that.
			attempt := func() []sandbox.Notification {
				s := w.Register(fmt.Sprint("s", len(stores)), "")
				stores = append(stores, s)
				request := s.Request(g.plan).Is(201)
				for _, outcome := range []string{"failure", "success", "failure"} {
					w.Finish(request, outcome, 0)
				}
				return w.Sandbox.Notifications(request.PaymentURL())
			}
			n := len(attempt()) // this first store hears nothing
			if n < 2 || n > 4 {
				t.Fatalf("the gateway has %d notifications", n)
			}
			for _, order := range permutations(n) {
				webhooks := attempt()
				for _, i := range slices.Concat(order, order) {
					if status := deliver(t, webhooks[i]).Status; status != 200 {
						t.Fatalf("in the order %v, notification %d got %d", order, i, status)
					}
				}
				stores[len(stores)-1].Subscription().Has(`{"access.source": "paid"}`)
			}
			w.Advance("03-01")
			for _, s := range stores {
				s.Subscription().Has(`{"status": "active", "paid_through": %q}`, g.end)
				s.Get("/billing/payments").Lists("status", "succeeded")
				s.Get("/billing/invoices").Lists("total", g.price)
			}
		})
	}
}

func TestTheSweepFindsAPaymentThatNobodyReported(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	request := s.Request("starter")
	w.Advance("03-01 00:05")
	w.Finish(request, "success", 0)
	s.Subscription().Has(`{"status": "trialing"}`)
	w.Advance("03-01 00:10")
	s.Subscription().Has(`{"status": "active", "plan.code": "starter"}`)
}

func TestAWebhookIsOnlyAHint(t *testing.T) {
	t.Parallel()
	for _, g := range gateways {
		w := story.Start(t, g.preset, "03-01")
		for _, lie := range []sandbox.Misreport{sandbox.SmallerAmount, sandbox.OtherCurrency, sandbox.NotPaid} {
			s := w.Register(string(lie), "")
			before := s.Subscription().Text("access")
			request := s.Request(g.plan)
			must(t, w.Sandbox.Misreport(request.PaymentURL(), lie))
			w.Pay(request)
			if status := verify(s, request).Is(200).Text("status"); status == "activated" || status == "credited" {
				t.Errorf("%s reports %s, and the request is %s", g.provider, lie, status)
			}
			s.Subscription().Has(`{"access": %s}`, before)
			s.Get("/billing/invoices").Lists("id")
		}
	}
}

func TestABadSignatureIsRefused(t *testing.T) {
	t.Parallel()
	for _, g := range gateways {
		w := story.Start(t, g.preset, "03-01")
		s := w.Register("s1", "")
		request := s.Request(g.plan)
		w.Finish(request, "success", 0)
		webhook := w.Sandbox.Notifications(request.PaymentURL())[0]
		path := "/api/v1/payments/" + string(g.provider) + "/subscription-webhook"
		w.Anyone.Post(path, string(webhook.Body)).Refused(401, "UNAUTHENTICATED")
		w.Anyone.Post(path, "not json").Refused(401, "UNAUTHENTICATED")
		s.Get("/billing/payments").Lists("id")
	}
}

func TestALateSuccessIsHonouredAndALateFailureIsNot(t *testing.T) {
	t.Parallel()
	for _, g := range gateways {
		w := story.Start(t, g.preset, "02-01")
		s := w.Register("s1", "")
		request := s.Request(g.plan)
		w.Finish(request, "failure", 1)
		w.Advance("02-03")
		w.Advance("03-01")
		s.Get("/subscription/upgrade-requests/" + request.Text("id")).Has(`{"status": "failed"}`)

		w.Pay(request)
		w.Finish(request, "failure", 1)
		verify(s, request).Has(`{"status": "activated", "failure_reason": null}`)
		s.Subscription().Has(`{"status": "active", "period_start": "03-01", "paid_through": %q}`, g.end)
		w.Charged(g.price)
	}
}

func TestAFailedAttemptIsRecorded(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	request := s.Request("starter")
	w.Finish(request, "failure", 3)
	if verify(s, request).Has(`{"status": "failed"}`).Text("failure_reason") == "" {
		t.Error("the failure has no reason")
	}
	s.Get("/billing/payments").Has(`{"items": [{"status": "failed", "invoice_id": null}]}`)
	s.Subscription().Has(`{"status": "trialing"}`)
}

func TestABrokenGatewayChangesNothing(t *testing.T) {
	t.Parallel()
	for _, g := range gateways {
		w := story.Start(t, g.preset, "03-01")
		s := w.Register("s1", "")
		before := string(s.Subscription().Body)
		buy := func() story.Reply {
			return s.Keyed("k").Post("/subscription/upgrade-requests", `{"plan": %q}`, g.plan)
		}
		for _, fault := range []sandbox.Fault{sandbox.Down, sandbox.Nonsense} {
			w.Sandbox.SetFault(g.provider, fault)
			buy().Refused(502, "GATEWAY_ERROR")
		}
		w.Sandbox.SetFault(g.provider, sandbox.BadCredentials)
		buy().Refused(503, "PAYMENTS_NOT_CONFIGURED")
		s.Subscription().Has(before)

		w.Sandbox.SetFault(g.provider, sandbox.NoFault)
		request := buy().Is(201)
		w.Sandbox.SetFault(g.provider, sandbox.Down)
		w.Finish(request, "success", 1).Has(`{"webhook_statuses": [502]}`)
		w.Advance("03-01")
		w.Sandbox.SetFault(g.provider, sandbox.NoFault)
		w.Advance("03-01 00:05")
		s.Subscription().Has(`{"access.source": "paid"}`)
	}
}

func TestWithNoGatewayOnlyPayingFails(t *testing.T) {
	t.Parallel()
	secretUnset := func(o *localstack.Options) {
		o.Isolated, o.Adjust = true, func(_ wiring.Function, env *wiring.Env) { env.GatewaySecret = "unset" }
	}
	for _, lack := range []story.Option{story.Edited(func(d *catalog.Document) { d.Providers = nil }), secretUnset} {
		s := story.Start(t, "modules", "03-01", lack).Register("s1", "")
		s.Request("courses_basic").Refused(503, "PAYMENTS_NOT_CONFIGURED")
		s.Get("/subscription").Refused(404, "NOT_FOUND")
		s.Post("/subscription/upgrade-requests", `{"plan": "courses_basic", "coupon": "WELCOME"}`).Is(201).Has(`{"status": "activated"}`)
	}
}

func TestAKeyedPurchaseOpensOnePage(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	race(t, 4, map[int]int{201: 4}, func(int) story.Reply {
		return s.Keyed("k").Post("/subscription/upgrade-requests", `{"plan": "starter"}`)
	})
	s.Keyed("k").Post("/subscription/upgrade-requests", `{"plan": "growth"}`).Refused(409, "IDEMPOTENCY_KEY_REUSED")
	s.Keyed("k").Post("/subscription/cancel", "").Refused(409, "IDEMPOTENCY_KEY_REUSED")
	w.Admin.Get("/subscription-upgrade-requests").Lists("plan", "starter")
}

func TestWhatCannotBeBought(t *testing.T) {
	t.Parallel()
	s := paid(story.Start(t, "fulfillment", "03-01"), "s1", "growth")
	s.Request("free_trial").Refused(404, "PLAN_NOT_FOUND")
	s.Request("gold").Refused(404, "PLAN_NOT_FOUND")
	s.Request("starter").Refused(409, "DOWNGRADE_MUST_BE_SCHEDULED", "next_period")
	s.Post("/subscription/upgrade-requests", `{"plan": "scale", "price": "weekly"}`).Refused(400, "PRICE_NOT_CONFIGURED", "monthly")
	s.Post("/subscription/upgrade-requests", `{"plan": "scale", "provider": "stripe"}`).Refused(400, "INVALID_REQUEST", "provider")
	s.Post("/subscription/upgrade-requests", `{"plan": "scale", "amount": "1"}`).Refused(400, "INVALID_REQUEST", "amount")
	for _, url := range []string{"https://evil.example/x", "javascript:alert(1)", "//127.0.0.1", "http://127.0.0.1@evil.example/"} {
		s.Post("/subscription/upgrade-requests", `{"plan": "scale", "return_url": %q}`, url).Refused(400, "INVALID_REQUEST", "return_url")
	}
	s.Post("/subscription/setup-payment", "").Refused(503, "PAYMENTS_NOT_CONFIGURED", "keeps no cards")
	story.Start(t, "marketplace", "03-01").Register("s1", "").Request("enterprise").Refused(400, "PRICE_NOT_CONFIGURED")
}

func TestASecondFullPricePaymentIsAnEarlyRenewal(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	first, second := s.Request("starter"), s.Request("starter")
	s.Pay(first)
	s.Pay(second).Has(`{"status": "activated"}`)
	s.Subscription().Has(`{"period_end": "03-31", "paid_through": "04-30", "credit": "0"}`)
}

func TestAQuoteThatNoLongerHoldsBecomesCredit(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	lower := s.Request("starter")
	s.Buy("growth")
	s.Pay(lower).Has(`{"status": "credited", "activated_at": null}`)
	s.Subscription().Has(`{"plan.code": "growth", "paid_through": "03-31", "credit": "25000"}`)
	s.Get("/subscription/history").Has(`{"items.0": {"type": "payment.credited", "amount": "25000"}}`)

	s.Buy("growth").Has(`{"kind": "renewal", "amount": "35000", "lines": [{"amount": "60000"}, {"kind": "credit", "amount": "-25000"}]}`)
	s.Subscription().Has(`{"paid_through": "04-30", "credit": "0"}`)
}

func TestAQuoteOutlivesTheTrialThatItWasMadeIn(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s := w.Register("s1", "")
	w.Jump("03-14 23:50")
	request := s.Request("starter")
	w.Advance("03-15 00:10")
	s.Pay(request).Has(`{"status": "activated"}`)
	s.Subscription().Has(`{"period_start": "03-15 00:10"}`)
}

func TestADelayedPaymentGrantsNothingUntilItClears(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	s := w.Register("s1", "")
	request := s.Request("courses_basic")
	w.Finish(request, "delayed", 1)
	w.Advance("03-04")
	verify(s, request).Has(`{"status": "pending_payment"}`)
	s.Consume("downloads", 1).Is(403)
	w.Finish(request, "success", 0)
	w.Advance("03-05")
	s.Subscription().Has(`{"status": "active", "period_start": "03-05"}`)
}
