package job_test

import (
	"html"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/notify"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

func TestTheEmailsOfAStoreThatPaysByLink(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	s, mail := w.Register("s1", owner), inbox{w: w}
	w.Finish(s.Request("pro"), "failure", 1)
	mail.expect()

	s.Buy("pro")
	invoice := s.Get("/billing/invoices").Text("items.0.number")
	mail.expect("Your plan has changed to Pro", "Receipt for your payment of $20.00")[1].says(t, "Hello Basra Books,", invoice, "Pro, 1 March 2027 – 1 April 2027")
	w.Advance("03-24 23:59")
	mail.expect()
	w.Advance("03-25")
	mail.expect("Your Pro renewal is due on 1 April 2027")[0].says(t, "$20.00", "Pay now")
	w.Advance("03-31")
	mail.expect("Your Pro renewal is due on 1 April 2027")
	w.Advance("04-07")
	mail.expect("Your grace period ends on 8 April 2027")[0].says(t, "Otherwise your account moves to Free.")
	w.Advance("04-08")
	mail.expect("Your access to Pro has ended")[0].says(t, "Your account is now on Free.")

	redeliver(w)
	w.Advance("06-01")
	mail.expect()
}

func TestTheEmailsOfATrial(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	mail := inbox{w: w}
	w.Register("a", owner)
	b := w.Register("b", `{"email": "b@example.com"}`)
	w.Register("no-address", "")
	b.Pay(b.Post("/subscription/setup-payment", `{}`))

	w.Advance("03-12")
	ending := mail.expect("Your trial ends on 15 March 2027", "Your trial ends on 15 March 2027")
	ending[0].says(t, "choose a plan before then")
	ending[1].says(t, "Hello,", "charge your card ending in 4242", "€49.00")
	w.Advance("03-15")
	ended := mail.expect("Your trial of Essential has ended", "Receipt for your payment of €49.00")
	if ended[0].To != "owner@example.com" || ended[1].To != "b@example.com" {
		t.Errorf("they went to %s and %s", ended[0].To, ended[1].To)
	}
	w.Advance("04-14") // with a card there is no reminder
	mail.expect()
}

func TestTheEmailsOfARenewalThatFails(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s, mail := w.Register("s1", owner), inbox{w: w}
	s.Buy("essential")
	mail.fresh()

	w.Cards("declined")
	s.Post("/subscription/change-plan", `{"plan": "business"}`).Has(`{"outcome": "payment_required"}`)
	mail.expect()
	w.Advance("04-01")
	mail.expect("Your payment for Essential failed")[0].says(t, "€49.00", "You keep Essential until 8 April 2027.", "again on 2 April 2027", "Pay now")
	w.Cards("authentication_required")
	w.Advance("04-02")
	if m := mail.expect("Your payment for Essential failed: your bank asks you to confirm it")[0]; strings.Contains(m.Text, "try your card again") {
		t.Errorf("no retry is planned, but:\n%s", m.Text)
	}
	s.Buy("essential")
	mail.expect("Receipt for your payment of €49.00")
	w.Advance("04-09")
	mail.expect()
}

func TestTheEmailsOfAnAddon(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s, mail := w.Register("s1", owner), inbox{w: w}
	s.Pay(s.Post("/subscription/upgrade-requests", `{"plan": "essential", "price": "yearly"}`))
	mail.fresh()
	s.Pay(s.Post("/billing/addons/purchase", `{"addon": "storage_10", "quantity": 2}`))
	mail.expect("Receipt for your payment of €10.00")[0].says(t, "10 GB of storage × 2")
	w.Cards("declined")
	w.Advance("04-01")
	mail.expect("Your payment for 10 GB of storage failed")[0].says(t, "until 8 April 2027")

	w = story.Start(t, "marketplace", "03-01", story.Edited(func(d *catalog.Document) { d.Providers = []catalog.Provider{"kashier"} }))
	s, mail = w.Register("s1", owner), inbox{w: w}
	s.Pay(s.Post("/subscription/upgrade-requests", `{"plan": "essential", "price": "yearly"}`))
	s.Pay(s.Post("/billing/addons/purchase", `{"addon": "storage_10"}`))
	mail.fresh()
	w.Advance("03-25")
	mail.expect("Your 10 GB of storage renewal is due on 1 April 2027")
}

func TestAPaymentThatBecameCreditIsExplained(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s, mail := w.Register("s1", owner), inbox{w: w}
	s.Buy("essential")
	first, second := s.Request("professional"), s.Request("business")
	s.Pay(second)
	mail.fresh()
	s.Pay(first).Has(`{"status": "credited"}`)
	mail.expect("Your payment of €50.00 was kept as credit")
}

func TestAnAdminCanChangeAPlanQuietly(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01")
	s, mail := w.Register("s1", owner), inbox{w: w}
	s.Admin.Post("/subscription/change-plan", `{"plan": "growth", "when": "now", "waive": true, "notify": false}`).Has(`{"outcome": "applied"}`)
	mail.expect()
	s.Admin.Post("/subscription/change-plan", `{"plan": "scale", "when": "now", "waive": true}`).Has(`{"outcome": "applied"}`)
	mail.expect("Your plan has changed to Scale")[0].says(t, "from Growth to Scale")
}

func TestALimitIsAnnouncedOnceInEachWindow(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	s, mail := w.Register("s1", owner), inbox{w: w}
	s.Consume("messages", 40)
	s.Consume("messages", 10)
	s.Consume("messages", 1).Is(http.StatusUnprocessableEntity)
	mail.expect("Messages: you have reached 80% of your limit", "Messages: you have reached 100% of your limit")[0].says(t, "40 of 50", "starts again on 1 April 2027")
	w.Advance("04-01")
	s.Consume("messages", 50)
	mail.expect("Messages: you have reached 100% of your limit")
}

func TestANoticeThatIsNoLongerTrueIsNotSent(t *testing.T) {
	t.Parallel()
	buy := func(plan string) func(story.Store) { return func(s story.Store) { s.Buy(plan) } }
	cancel := func(s story.Store) { s.Post("/subscription/cancel", `{}`).Is(http.StatusOK) }
	for name, c := range map[string]struct {
		preset, event string
		before        func(story.Store)
		until         string
		overtake      func(story.Store)
	}{
		"a trial that was paid for":   {"marketplace", "subscription.trial_ending", func(story.Store) {}, "03-12", buy("essential")},
		"a renewal that was paid":     {"freemium", "subscription.renewal_due", buy("pro"), "03-25", buy("pro")},
		"a renewal that was canceled": {"freemium", "subscription.renewal_due", buy("pro"), "03-25", cancel},
		"grace that was paid":         {"freemium", "subscription.grace_ending", buy("pro"), "04-07", buy("pro")},
		"access that came back":       {"fulfillment", "subscription.access_ended", func(story.Store) {}, "03-15", buy("starter")},
		"a failure that was paid":     {"marketplace", "payment.failed", buy("essential"), "04-01", buy("essential")},
		"a limit that was raised": {"fulfillment", "limit.threshold_reached", func(s story.Store) { s.Consume("products", 20) }, "03-01", func(s story.Store) {
			s.Admin.Put("/subscription/overrides", `{"features": {"products": 100}}`).Is(http.StatusOK)
		}},
		"a window that closed": {"fulfillment", "limit.threshold_reached", func(s story.Store) { s.Consume("orders", 50) }, "03-01", buy("starter")},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var down atomic.Bool
			down.Store(true)
			w := story.Start(t, c.preset, "03-01", intercepted(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
				if toBus(r) && down.Load() {
					return answer(http.StatusInternalServerError, "InternalException", "{}")
				}
				return next.RoundTrip(r)
			}))
			s := w.Register("s1", owner)
			c.before(s)
			w.Cards("declined")
			w.Advance(c.until)
			c.overtake(s)
			down.Store(false)
			w.Advance(c.until + " 01:00")
			if events := strings.Join(w.Anyone.Get("/dev/events").Column("type"), " "); !strings.Contains(events, c.event) {
				t.Fatalf("there is no %s in %s", c.event, events)
			}
			for _, subject := range w.Anyone.Get("/dev/mail").Column("subject") {
				if !strings.HasPrefix(subject, "Receipt") && !strings.HasPrefix(subject, "Your plan has changed") {
					t.Errorf("%q was sent", subject)
				}
			}
		})
	}
}

func TestTheSweepRetriesAnEmailWhileItIsTrue(t *testing.T) {
	t.Parallel()
	var (
		down  atomic.Bool
		sends atomic.Int64
	)
	down.Store(true)
	w := story.Start(t, "freemium", "03-01", intercepted(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
		if toSES(r) && sends.Add(1) > 0 && down.Load() {
			return answer(http.StatusTooManyRequests, "TooManyRequestsException", "{}")
		}
		return next.RoundTrip(r)
	}))
	s, mail := w.Register("s1", owner), inbox{w: w}
	s.Consume("messages", 50)
	s.Consume("products", 10)
	redeliver(w)
	w.Advance("03-01 00:01")
	if mail.expect(); sends.Load() != 4 {
		t.Errorf("two emails were tried %d times", sends.Load())
	}
	s.Guard.Post("/release", `{"feature": "products"}`).Is(http.StatusOK)
	down.Store(false)
	w.Advance("03-01 00:02")
	mail.expect("Messages: you have reached 100% of your limit")

	down.Store(true)
	s.Buy("pro")
	w.Advance("03-02 00:02") // the last try
	down.Store(false)
	w.Advance("03-03")
	mail.expect()
}

func TestWithoutASenderAllElseWorks(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "fulfillment", "03-01", adjusted(func(env *wiring.Env) { env.MailFrom = "" }))
	host := listen(t, w, `["payment.succeeded"]`)
	w.Register("s1", owner).Buy("starter")
	w.Anyone.Get("/dev/mail").Lists("subject")
	host.expect("payment.succeeded")
}

func TestTheLinkSignsTheOwnerInToTheRightModule(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	s, mail := w.Register("s1", `{"merchant_id": "m1", "email": "owner@example.com"}`), inbox{w: w}
	s.Buy("signals_basic")
	m := mail.expect("Receipt for your payment of $15.00")[0]
	link := regexp.MustCompile(`http\S+`).FindString(m.Text)
	parsed, err := url.Parse(link)
	if err != nil || !strings.HasPrefix(link, w.URL+"/billing/enter?") || parsed.Query().Get("module") != "signals" || !strings.Contains(m.HTML, `href="`+html.EscapeString(link)+`"`) {
		t.Fatalf("the link is %q, %v", link, err)
	}
	grant, err := w.App.Signer.Verify(t.Context(), auth.SignInLink, parsed.Query().Get("token"))
	if err != nil || grant.Role != auth.StoreOwner || grant.Store != "s1" || time.Until(grant.ExpiresAt).Round(time.Hour) != notify.LinkLifetime {
		t.Errorf("got %+v until %s, %v", grant.Principal, grant.ExpiresAt, err)
	}
	w.Anyone.Get(parsed.RequestURI()).Is(http.StatusOK)
	w.Anyone.As(grant.Token).Get("/api/v1/store/subscription").Is(http.StatusUnauthorized)
}

func TestArabicMailAndNamesThatStayText(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01", story.Edited(func(d *catalog.Document) {
		d.Brand = catalog.Brand{Name: catalog.Text{"en": "Souq", "ar": "سوق"}, Color: "#ffd400"}
		d.Plans[1].Name = catalog.Text{"en": "Pro", "ar": "المحترفين"}
	}))
	s, mail := w.Register("s1", `{"name": "<img src=x> & {{.Link}}", "email": "owner@example.com", "language": "ar-IQ"}`), inbox{w: w}
	s.Buy("pro")
	m := mail.fresh()[0]
	m.says(t, "سوق", "1 مارس 2027")
	if m.Subject != "تغيّرت خطتك إلى المحترفين" || !strings.Contains(m.HTML, `lang="ar" dir="rtl"`) || !strings.Contains(m.HTML, "background:#ffd400;color:#000000") {
		t.Errorf("got %q:\n%s", m.Subject, m.HTML)
	}
	if !strings.Contains(m.Text, "<img src=x> & {{.Link}}") || !strings.Contains(m.HTML, "&lt;img src=x&gt; &amp; {{.Link}}") {
		t.Errorf("the name did not stay text:\n%s", m.HTML)
	}
}
