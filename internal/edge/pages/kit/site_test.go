package kit_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

func TestArea(t *testing.T) {
	w := story.Start(t, "freemium", "03-01")
	site := w.App.Site()
	area := site.Area("/desk", kit.MustLoad(fstest.MapFS{
		"messages/en.json":  {Data: []byte(`{"sign_in.title": "Desk", "sign_in.help": "Ask for a link."}`)},
		"pages/desk.html":   {Data: []byte(`{{define "main"}}<h1>{{.Title}}</h1>{{end}}`)},
		"pages/broken.html": {Data: []byte(`{{define "main"}}<h1>{{.Title}}</h1>{{.T "no.such.message"}}{{end}}`)},
	}))
	area.SignIn(kit.SignInPolicy{Needs: auth.AdminView, Lifetime: time.Hour})
	area.Handle("GET /desk", auth.AdminView, func(r *kit.Request) error { return r.Render("desk", "Welcome", nil) })
	area.Handle("GET /desk/broken", auth.AdminView, func(r *kit.Request) error { return r.Render("broken", "Half a page", nil) })
	area.Handle("GET /desk/failing", auth.AdminView, func(*kit.Request) error { return errors.New("a private cause") })

	var cookies []*http.Cookie
	get := func(path string, status int, has, lacks string) {
		t.Helper()
		request, reply := httptest.NewRequestWithContext(t.Context(), http.MethodGet, path, nil), httptest.NewRecorder()
		request.Header.Set("Sec-Fetch-Dest", "document")
		for _, cookie := range cookies {
			request.AddCookie(cookie)
		}
		site.ServeHTTP(reply, request)
		cookies = append(cookies, (&http.Response{Header: reply.Header()}).Cookies()...)
		if body := reply.Body.String(); reply.Code != status || !strings.Contains(body, has) || strings.Contains(body, lacks) {
			t.Fatalf("%.20s: got %d, want %d with %q and without %q:\n%s", path, reply.Code, status, has, lacks, body)
		}
	}
	key := w.Admin.Post("/api-keys", `{"role": "admin_viewer"}`).Text("id")
	link := func() string {
		grant, err := w.App.Signer.Issue(t.Context(), auth.SignInLink, auth.Principal{Role: auth.AdminViewer, Subject: key}, time.Minute)
		if err != nil {
			t.Fatal(err)
		}
		return "/desk/enter?token=" + grant.Token
	}

	get(link(), http.StatusSeeOther, "/desk", "Welcome")
	get("/desk", http.StatusOK, "Welcome", "Ask for a link")
	get("/desk/nowhere", http.StatusNotFound, "We could not find that page", "Welcome")
	get("/desk/broken", http.StatusInternalServerError, "Something went wrong", "Half a page")
	get("/desk/failing", http.StatusInternalServerError, "Something went wrong", "a private cause")

	w.Admin.Delete("/api-keys/" + key).Is(http.StatusOK)
	get("/desk", http.StatusUnauthorized, "Ask for a link", "Welcome")
	get(link(), http.StatusUnauthorized, "This link has expired", "Welcome")
}
