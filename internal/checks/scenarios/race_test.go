package scenarios_test

import (
	"bytes"
	"io"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

// justBefore runs interlude once, ahead of the next call to the table whose body has the text.
func (p *tap) justBefore(text string, interlude func()) {
	var done atomic.Bool
	p.set(func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return nil, err
		}
		if r.Body = io.NopCloser(bytes.NewReader(body)); bytes.Contains(body, []byte(text)) && !done.Swap(true) {
			interlude()
		}
		return next.RoundTrip(r)
	})
}

func TestAUseInAPeriodsLastSecondIsNotCountedInTheNext(t *testing.T) {
	t.Parallel()
	var table tap
	w := story.Start(t, "freemium", "03-02", table.option, func(o *localstack.Options) {
		o.Isolated, o.Adjust = true, func(name wiring.Function, env *wiring.Env) {
			if now := env.Now; name == wiring.Guard {
				env.Now = func() time.Time { return now().Add(-time.Second) }
			}
		}
	})
	s := w.Register("s1", "")
	w.Jump("04-01 23:59:59")

	var last story.Reply
	table.justBefore("TransactItems", func() { last = s.Consume("messages", 7) })
	s.Subscription().Has(`{"usage.messages.current": 0}`)
	last.Is(200).Has(`{"usage.messages": {"current": 7, "resets_at": "04-01 23:59:59"}}`)
	s.Consume("messages", 50).Is(200)
	s.Get("/subscription/usage/history").Lists("usage.messages.current", "7")
}
