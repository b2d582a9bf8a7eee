package scenarios_test

import (
	"io"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
)

// mishap is what becomes of one call to the table.
type mishap = func(*http.Request, http.RoundTripper) (*http.Response, error)

const (
	serverError = `{"__type": "InternalServerError"}`
	inProgress  = `{"__type": "TransactionInProgressException"}`
)

func canceledFor(reason string) string {
	return `{"__type": "TransactionCanceledException", "CancellationReasons": [{"Code": "None"}, {"Code": "` + reason + `"}]}`
}

func answered(status int, body string) mishap {
	return func(*http.Request, http.RoundTripper) (*http.Response, error) {
		return localstack.TableReply(status, body), nil
	}
}

func replyLost(*http.Request, http.RoundTripper) (*http.Response, error) {
	return nil, io.ErrUnexpectedEOF
}

// appliedBut lets the call through, and hides that from its sender.
func appliedBut(heard mishap) mishap {
	return func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
		reply, err := next.RoundTrip(r)
		if err == nil {
			err = reply.Body.Close()
		}
		if err != nil {
			return nil, err
		}
		return heard(r, next)
	}
}

// inTurn gives each of the next transactions its mishap.
func inTurn(mishaps ...mishap) mishap {
	var sent atomic.Int64
	return func(r *http.Request, next http.RoundTripper) (*http.Response, error) {
		if localstack.TableCall(r) == "TransactWriteItems" {
			if n := int(sent.Add(1)); n <= len(mishaps) {
				return mishaps[n-1](r, next)
			}
		}
		return next.RoundTrip(r)
	}
}

func TestATransactionInDoubtIsSentAgainAndAppliedOnce(t *testing.T) {
	t.Parallel()
	for name, mishaps := range map[string][]mishap{
		"a 500 before it is applied": {answered(500, serverError)},
		"a 500 after it is applied":  {appliedBut(answered(500, serverError))},
		"a lost reply":               {appliedBut(replyLost)},
		"still in progress":          {appliedBut(replyLost), answered(400, inProgress), answered(400, inProgress)},
		"throttled the second time":  {appliedBut(replyLost), answered(400, canceledFor("ThrottlingError"))},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var table tap
			_, s := plainTapped(t, "03-01", &table)
			s.Buy("basic")
			table.set(inTurn(mishaps...))
			s.Admin.Post("/subscription/extend", `{"days": 1}`).Is(200)
			table.set(inTurn(mishaps...))
			s.Guard.Keyed("k").Post("/consume", `{"feature": "calls"}`).Is(200)
			s.Subscription().Has(`{"paid_through": "04-02", "usage.calls.current": 1}`)
		})
	}
}

func TestAChangeIsNotMadeAfreshWhileAnEarlierCopyMayLand(t *testing.T) {
	t.Parallel()
	var table tap
	_, s := plainTapped(t, "03-01", &table)
	s.Buy("basic")
	table.set(inTurn(appliedBut(replyLost), answered(400, canceledFor("ConditionalCheckFailed"))))
	s.Admin.Post("/subscription/extend", `{"days": 1}`).Refused(503, "UNAVAILABLE")
	s.Subscription().Has(`{"paid_through": "04-02"}`)
}

func TestACallThatTheTableCanNeverTakeIsAnInternalFault(t *testing.T) {
	t.Parallel()
	const invalid = `{"__type": "com.amazon.coral.validate#ValidationException", "message": "Expression size has exceeded the maximum"}`
	var table tap
	s := story.Start(t, "fulfillment", "03-01", table.option).Register("s1", "")
	for _, refusal := range []string{invalid, canceledFor("ValidationError")} {
		table.set(inTurn(answered(400, refusal)))
		s.Admin.Post("/subscription/extend", `{"days": 1}`).Refused(500, "INTERNAL")
	}
	table.set(answered(400, invalid))
	s.Do("create_order").Refused(500, "INTERNAL")
	s.Get("/subscription").Refused(500, "INTERNAL")
	table.set(nil)
}
