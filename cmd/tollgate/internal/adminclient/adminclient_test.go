package adminclient_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/cmd/tollgate/internal/adminclient"
)

func TestOnlyWhatMayPassIsSentAgain(t *testing.T) {
	for name, c := range map[string]struct {
		status int
		body   string
		once   bool
		calls  int32
		want   string
	}{
		"throttled":              {429, `{"message": "Too Many Requests"}`, false, 3, "HTTP 429"},
		"storage is down":        {503, `{"code": "UNAVAILABLE", "detail": "down"}`, false, 3, "down"},
		"not safe to repeat":     {503, `{"code": "UNAVAILABLE", "detail": "down"}`, true, 1, "down"},
		"settings are missing":   {503, `{"code": "PAYMENTS_NOT_CONFIGURED", "detail": "unset"}`, false, 1, "unset"},
		"refused":                {403, `{"code": "PERMISSION_DENIED", "detail": "no"}`, false, 1, "no"},
		"a redirect is no reply": {302, "", false, 1, "HTTP 302"},
		"another site":           {200, "<html>", false, 1, "check the URL"},
	} {
		t.Run(name, func(t *testing.T) {
			var calls atomic.Int32
			server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				calls.Add(1)
				w.Header().Set("Location", "/elsewhere")
				w.WriteHeader(c.status)
				_, _ = io.WriteString(w, c.body)
			}))
			defer server.Close()
			client, err := adminclient.New(server.URL+"/", "key\n")
			if err != nil {
				t.Fatal(err)
			}
			client.Waits = []time.Duration{0, 0}
			_, err = adminclient.JSON[struct{}](t.Context(), client, adminclient.Call{Path: "/x", Once: c.once})
			if err == nil || !strings.Contains(err.Error(), c.want) || calls.Load() != c.calls {
				t.Errorf("got %v after %d calls, want %q after %d", err, calls.Load(), c.want, c.calls)
			}
			if ours := strings.Contains(c.body, "code"); errors.Is(err, adminclient.ErrUnreachable) == ours {
				t.Errorf("%v is blamed on the wrong side", err)
			}
		})
	}
}

func TestTheKeyGoesNowhereElse(t *testing.T) {
	for _, address := range []string{"http://billing.example.com", "billing.example.com", "https://user:secret@billing.example.com", "https://billing.example.com?x"} {
		if _, err := adminclient.New(address, "key"); err == nil || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s gave %v", address, err)
		}
	}
	for link, want := range map[string]string{
		`</api/v1/admin/invoices.csv?cursor=a>; rel="next"`:             "/invoices.csv?cursor=a",
		`<https://other.example/api/v1/admin/invoices.csv>; rel="next"`: "",
		"": "",
	} {
		if got := (adminclient.Reply{Header: http.Header{"Link": {link}}}).Next(); got != want {
			t.Errorf("%s leads to %q, want %q", link, got, want)
		}
	}
}
