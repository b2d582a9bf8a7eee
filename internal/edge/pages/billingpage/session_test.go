package billingpage_test

import (
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/checks/pagetest"
	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

func issue(w *story.World, who auth.Principal, lifetime time.Duration) string {
	w.T.Helper()
	link, err := w.App.Signer.Issue(w.T.Context(), auth.SignInLink, who, lifetime)
	if err != nil {
		w.T.Fatal(err)
	}
	return "/billing/enter?token=" + link.Token
}

func TestSignIn(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "modules", "03-01")
	s := w.Register("s1", `{"name": "Night School"}`)
	owner := auth.Principal{Role: auth.StoreOwner, Store: "s1"}

	t.Run("a link works once", func(t *testing.T) {
		link, first := linkFor(s, "store_owner"), stranger(t, w)
		first.Get("/billing").Is(http.StatusUnauthorized).Says("Your session has ended", "open Billing from your store's dashboard")
		first.Get(link).Is(http.StatusOK).Says("Night School")
		stranger(t, w).Get(link).Is(http.StatusUnauthorized).Says("already been used").SourceOmits("Night School")
		first.Get(link).Is(http.StatusOK).Says("Night School")
	})
	t.Run("of those who race, one gets in", func(t *testing.T) {
		link := linkFor(s, "store_owner")
		got := story.Race(6, func(int) story.Reply { return story.Reply{Status: stranger(t, w).Get(link).Status} })
		if got[http.StatusOK] != 1 || got[http.StatusUnauthorized] != 5 {
			t.Errorf("got %v", got)
		}
	})
	t.Run("previews and prefetches spend nothing", func(t *testing.T) {
		link := linkFor(s, "store_owner")
		stranger(t, w).Without("Sec-Fetch-Dest").Get(link).Is(http.StatusOK).SourceOmits("Night School")
		stranger(t, w).With("Sec-Purpose", "prefetch").Get(link).SourceOmits("Night School")
		stranger(t, w).Do(http.MethodHead, link, "")
		stranger(t, w).Get(link).Says("Night School")
	})
	t.Run("a mailed link waits for its button, which can be pressed twice", func(t *testing.T) {
		link := issue(w, owner, 7*24*time.Hour) + "&module=signals"
		scanned := stranger(t, w).Get(link).Is(http.StatusOK).SourceOmits("Night School").Form("enter")
		button := stranger(t, w).Get(link).Form("enter")
		for range 2 {
			if page := stranger(t, w).Without("Origin").Send(button).Says("Night School"); page.Request.URL.RawQuery != "module=signals" {
				t.Errorf("it led to %s", page.Request.URL)
			}
		}
		stranger(t, w).Send(scanned).Is(http.StatusUnauthorized)
	})
	t.Run("nothing else is a link", func(t *testing.T) {
		token := s.Guard.Post("/tokens", `{"role": "store_owner"}`).Text("token")
		for _, link := range []string{
			issue(w, owner, -time.Minute), issue(w, auth.Principal{Role: auth.Admin, Subject: "u1"}, time.Minute),
			"/billing/enter?token=" + token, "/billing/enter?token=%00", "/billing/enter",
		} {
			stranger(t, w).Get(link).Is(http.StatusUnauthorized).Says("This link has expired")
		}
	})
	t.Run("a cookie is no credential, and signing out deletes it", func(t *testing.T) {
		r := signIn(t, w, s, "store_owner")
		page := r.Get("/billing")
		cookie, err := page.Request.Cookie("tollgate_billing")
		if err != nil {
			t.Fatal(err)
		}
		s.In(t).As(cookie.Value).Get("/subscription/plans").Is(http.StatusUnauthorized)
		r.Send(page.Form("leave")).Says("You are signed out")
		r.Get("/billing").Is(http.StatusUnauthorized)
	})
	t.Run("a link's query chooses the page", func(t *testing.T) {
		for query, want := range map[string]string{
			"&plan=signals_max": "/billing/plans/signals_max", "&plan=gone": "/billing/plans", "&page=invoices": "/billing/invoices",
			"&module=gone&addon=gone&page=//example.com": "/billing",
		} {
			if got := stranger(t, w).Get(linkFor(s, "store_owner") + query).Is(http.StatusOK).Request.URL.RequestURI(); got != want {
				t.Errorf("%s led to %s, want %s", query, got, want)
			}
		}
	})
	t.Run("only an allowed origin is offered as the way back", func(t *testing.T) {
		stranger(t, w).Get(linkFor(s, "store_owner") + "&return_url=http://localhost:3000/app").Says("Back to your store")
		stranger(t, w).Get(linkFor(s, "store_owner")+"&return_url=https://example.com/").SourceOmits("Back to your store", "example.com")
	})
}

func TestHeadersAndCookiesOverTLS(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01", func(o *localstack.Options) {
		o.Adjust = func(_ wiring.Function, env *wiring.Env) { env.PublicURL = "https://billing.example.com" }
	})
	link := strings.TrimPrefix(linkFor(w.Register("s1", ""), "store_owner"), "https://billing.example.com")
	entered := w.Anyone.With("Sec-Fetch-Dest", "document").With("User-Agent", "Version/18.0 Safari/605.1.15").Get(link).Is(http.StatusSeeOther)
	var session string
	for _, cookie := range (&http.Response{Header: entered.Header}).Cookies() {
		if !strings.HasPrefix(cookie.Name, "__Host-") || !cookie.Secure || !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode || cookie.Path != "/" {
			t.Errorf("the cookie is %s", cookie)
		}
		if cookie.Name == "__Host-tollgate_billing" {
			session = cookie.Name + "=" + cookie.Value
		}
	}
	page := w.Anyone.With("Cookie", session).Get("/billing").Is(http.StatusOK)
	for name, want := range map[string]string{
		"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin", "Strict-Transport-Security": "max-age=31536000",
	} {
		if got := page.Header.Get(name); got != want {
			t.Errorf("%s is %q, want %q", name, got, want)
		}
	}
	policy := page.Header.Get("Content-Security-Policy") + ";"
	for _, want := range []string{"default-src 'none';", "script-src 'self';", "form-action 'self';", "frame-ancestors 'none';", "base-uri 'none';"} {
		if !strings.Contains(policy, want) || strings.Contains(policy, "unsafe") {
			t.Errorf("the policy is %q, want %q in it", policy, want)
		}
	}
	assets := regexp.MustCompile(`/assets/[^"]+`).FindAllString(string(page.Body), -1)
	if len(assets) == 0 {
		t.Fatal("the page has no assets")
	}
	for _, asset := range assets {
		if header := w.Anyone.Get(asset).Is(http.StatusOK).Header; !strings.Contains(header.Get("Cache-Control"), "immutable") || !strings.HasPrefix(header.Get("Content-Type"), "text/") {
			t.Errorf("%s has %v", asset, header)
		}
	}
	w.Anyone.Get("/assets/web.css").Is(http.StatusNotFound)
}

func TestFormsAreOfOneSession(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "freemium", "03-01")
	s, other := w.Register("s1", ""), w.Register("s2", "")
	s.Buy("pro")
	other.Buy("pro")
	r := signIn(t, w, s, "store_owner")
	cancel := r.Get("/billing").Form("cancel")

	r.Send(cancel.With("_token", "")).Is(http.StatusForbidden).Says("This page is out of date")
	r.With("Sec-Fetch-Site", "same-site").With("Origin", "http://localhost:3000").Send(cancel).Is(http.StatusForbidden)
	r.Get(cancel.Action).Is(http.StatusNotFound)
	r.Send(cancel.With("reason", strings.Repeat("x", 300_000))).Is(http.StatusRequestEntityTooLarge)
	r.Get(linkFor(other, "store_owner"))
	r.Send(cancel).Is(http.StatusForbidden)

	s.Subscription().Has(`{"status": "active"}`)
	other.Subscription().Has(`{"status": "active"}`)
}

func TestStaffSeeEverythingAndChangeNothing(t *testing.T) {
	t.Parallel()
	w := story.Start(t, "marketplace", "03-01")
	s := w.Register("s1", "")
	s.Buy("professional")
	held := s.Pay(s.Post("/billing/addons/purchase", `{"addon": "storage_10"}`))
	s.Post("/subscription/change-plan", `{"plan": "essential"}`).Is(http.StatusOK)
	before := string(s.Get("/billing/summary").Body)
	staff := signIn(t, w, s, "store_staff")

	for _, path := range []string{"", "/plans", "/addons", "/payments", "/invoices"} {
		if page := staff.Get("/billing" + path).Is(http.StatusOK); strings.Count(page.Source, "<form") != 1 {
			t.Errorf("/billing%s has a form besides signing out", path)
		}
	}
	staff.Get("/billing/details").Says("Only the store's owner can make changes")
	checkout := staff.Get("/billing/plans/business").Says("Due today", "€100.00", "Only the store's owner").Form("checkout")
	staff.Send(checkout.With("price", "yearly")).Is(http.StatusOK).Says("€1,990.00")

	checkout.Values.Set("confirm", "1")
	id := s.Get("/billing/my-addons").Column("id")[0]
	for _, path := range []string{
		checkout.Action, "/billing/plans/business/trial", "/billing/cancel", "/billing/reactivate", "/billing/withdraw", "/billing/addons/email_5",
		"/billing/held/" + id + "/renew", "/billing/held/" + id + "/cancel", "/billing/held/" + id + "/config", "/billing/details", "/billing/card", "/billing/card/manage",
	} {
		staff.Send(pagetest.Form{Action: path, Values: checkout.Values}).Is(http.StatusForbidden).Says("You can look, but not make changes")
	}
	staff.Get("/billing/return?upgrade_request=" + held.Text("id")).Says("Payment received")
	untokened := regexp.MustCompile(`"token":"[^"]*"`)
	if after := string(s.Get("/billing/summary").Body); untokened.ReplaceAllString(after, "") != untokened.ReplaceAllString(before, "") {
		t.Errorf("the account went from\n%s\nto\n%s", before, after)
	}
}
