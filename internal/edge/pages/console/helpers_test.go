package console_test

import (
	"net/http"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/pagetest"
	"github.com/tollgate-billing/tollgate/internal/checks/story"
)

// linkFor makes a key with that role and name, and returns a link that it asked for.
func linkFor(w *story.World, role, name string) string {
	w.T.Helper()
	key := w.Admin.Post("/api-keys", `{"role": %q, "name": %q}`, role, name).Text("key")
	return w.Admin.As(key).Post("/console-links", "").Text("url")
}

func stranger(t *testing.T, w *story.World) pagetest.Reader { return pagetest.New(t, w.URL) }

func signIn(t *testing.T, w *story.World, role string) pagetest.Reader {
	t.Helper()
	r := stranger(t, w)
	r.Get(linkFor(w, role, "Support desk")).Is(http.StatusOK)
	return r
}
