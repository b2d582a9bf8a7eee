//go:build browser

package widgets_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/browsertest"
	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

func TestLimitThenPackThenRetry(t *testing.T) {
	w := story.Start(t, "freemium", "03-01", func(o *localstack.Options) { o.Demo = true })
	b := browsertest.Start(t)
	b.Open(w.URL)
	b.Press("Open the sample dashboard")
	b.See("Messages 48 of 50", "Custom domain Available on Pro")
	b.Inspect("sample")
	for _, used := range []string{"49 of 50", "50 of 50"} {
		b.Press("Use one")
		b.See(used)
	}
	b.Press("Use one")
	b.See("You have reached a limit", "Messages: 50 of 50 used", "$2.50 once", "Upgrade to Pro $20.00 per month")
	b.Inspect("offers")

	b.Press("Add 100 more messages")
	b.See("$2.50 once")
	b.Press("Continue to payment")
	b.See("Kashier sandbox")
	b.Press("Pay")
	b.See("Payment received", "100 more messages is ready to use")
	b.PressIn("main", "Back to your store")
	b.See("What was refused has now gone through", "Messages 51 of 150")
	w.Store("demo").Subscription().Has(`{"usage.messages": {"current": 51, "limit": 150}}`)

	b.Open(w.URL + "/dev/pages/sample/grace?lang=ar")
	b.See("الدفع مستحق. المدة المتبقية: 5 أيام")
	b.Inspect("sample.ar")
	b.Open(w.URL + "/dev/pages/sample/past-due")
	b.PressIn(`[data-uses="staff"]`, "استخدم واحدًا")
	b.See("بلغت أحد حدود خطتك", "الترقية إلى Pro")
	b.Inspect("offers.ar")
}

// hostPage opens a page on another origin, under a policy that allows only what the docs ask for.
func hostPage(t *testing.T, w *story.World, body string) *browsertest.Browser {
	t.Helper()
	host := httptest.NewServer(http.HandlerFunc(func(out http.ResponseWriter, _ *http.Request) {
		out.Header().Set("Content-Security-Policy", fmt.Sprintf("default-src 'none'; img-src data:; script-src %s; connect-src %[1]s", w.URL))
		fmt.Fprintf(out, `<!doctype html><html lang="en"><meta charset="utf-8"><title>Host</title><link rel="icon" href="data:,">
			<script src="%s/widgets.js"></script><main>%s</main>`, w.URL, body)
	}))
	t.Cleanup(host.Close)
	b := browsertest.Start(t)
	b.Open(host.URL)
	return b
}

func configure(b *browsertest.Browser, s story.Store) {
	browsertest.Eval[bool](b, fmt.Sprintf(`Tollgate.configure({entitlements: %s, billingUrl: "/billing?from=app", now: "2027-03-01T00:00:00Z"}); true`,
		s.Guard.Get("/entitlements").Is(http.StatusOK).Body))
}

func TestGatesFollowTheEntitlements(t *testing.T) {
	const name = `<img src=x onerror=alert(1)> Pro`
	w := story.Start(t, "freemium", "03-01", story.Edited(func(d *catalog.Document) { d.Plans[1].Name = catalog.Plain(name) }))
	s := w.Register("s1", "")
	b := hostPage(t, w, `<tollgate-plan></tollgate-plan><tollgate-usage feature="products"></tollgate-usage>
		<tollgate-gate feature="custom_domain">[flag]</tollgate-gate> <tollgate-gate feature="staff" hide>[count]</tollgate-gate>
		<tollgate-gate feature="product_layouts" value="advanced">[value]</tollgate-gate>
		<tollgate-gate feature="messages">[quota]</tollgate-gate> <tollgate-gate>[access]</tollgate-gate> <tollgate-gate feature="typo">[typo]</tollgate-gate>`)
	open := func(want string) {
		t.Helper()
		var got []string
		for word := range strings.FieldsSeq(b.Text()) {
			if strings.HasPrefix(word, "[") {
				got = append(got, word)
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("the open gates are %q, want %q", got, want)
		}
	}
	open("")

	configure(b, s)
	b.See("Free", "Products 0 of 10", "Custom domain Available on "+name)
	open("[quota] [access]")
	browsertest.Eval[bool](b, `document.addEventListener("tollgate-upgrade", (e) => {
		e.preventDefault();
		document.body.append(JSON.stringify(e.detail) + " " + e.composedPath()[0].search);
	}); true`)
	b.Press("Upgrade")
	b.See(`{"plan":"pro"} ?from=app&plan=pro`)

	s.Buy("pro")
	configure(b, s)
	b.See(name, "Products Unlimited")
	open("[flag] [count] [value] [quota] [access]")
}

func TestPricingAndRefusals(t *testing.T) {
	w := story.Start(t, "marketplace", "03-01")
	b := hostPage(t, w, `<tollgate-banner></tollgate-banner><tollgate-pricing href="/sign-up"></tollgate-pricing>`)
	b.See("Professional €99.00 per month Try free for 14 days", "Enterprise Custom Contact sales", "Everything in Essential")
	b.Press("Per year")
	b.See("Professional €990.00 per year")
	b.Inspect("pricing")

	s := w.Register("s1", "")
	configure(b, s)
	b.See("14 days left in your trial", "Current plan")
	if browsertest.Eval[bool](b, `Tollgate.offer({code: "UNAVAILABLE"})`) {
		t.Error("a failure was taken for a refusal")
	}
	browsertest.Eval[bool](b, fmt.Sprintf("Tollgate.offer(%s)", s.Consume("single_sign_on", 1).Is(http.StatusForbidden).Body))
	b.See("Your plan does not include Single sign-on", "Upgrade to Enterprise Contact sales")
	b.Press("Not now")

	w.Advance("03-15")
	configure(b, s)
	b.See("Your access has ended")
	browsertest.Eval[bool](b, fmt.Sprintf("Tollgate.offer(%s)", s.Do("create_order").Is(http.StatusForbidden).Body))
	b.See("You have no active plan", "€49.00 per month")
}
