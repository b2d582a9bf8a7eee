package widgets

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
)

func TestEveryMessageIsInBothLanguages(t *testing.T) {
	data, _ := files.ReadFile("messages.json")
	var messages struct{ En, Ar map[string]string }
	if err := json.Unmarshal(data, &messages); err != nil {
		t.Fatal(err)
	}
	arguments := func(text string) []string {
		return slices.Sorted(slices.Values(regexp.MustCompile(`{\w+}`).FindAllString(text, -1)))
	}
	for id, english := range messages.En {
		if arabic := messages.Ar[id]; arabic == "" || !slices.Equal(arguments(arabic), arguments(english)) {
			t.Errorf("%s is %q in English and %q in Arabic", id, english, arabic)
		}
	}
	source, _ := files.ReadFile("widgets.js")
	for _, use := range regexp.MustCompile(`\bt\("([^"]+)"`).FindAllSubmatch(source, -1) {
		if messages.En[string(use[1])] == "" {
			t.Errorf("the script uses %s, which is no message", use[1])
		}
	}
}

func TestScriptIsRevalidated(t *testing.T) {
	site := &kit.Site{}
	Mount(site)
	get := func(tag string) *httptest.ResponseRecorder {
		request, reply := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/widgets.js", nil), httptest.NewRecorder()
		request.Header.Set("If-None-Match", tag)
		site.ServeHTTP(reply, request)
		return reply
	}
	first := get(`"older"`)
	if first.Code != http.StatusOK || first.Header().Get("Content-Type") != "text/javascript; charset=utf-8" {
		t.Fatalf("got %d with %v", first.Code, first.Header())
	}
	if again := get(first.Header().Get("ETag")); again.Code != http.StatusNotModified {
		t.Errorf("with its own tag: got %d, want 304", again.Code)
	}
}
