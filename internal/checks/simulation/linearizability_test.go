package simulation_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// The guard must behave as if its calls ran one at a time, each at some instant between request and reply.

const quota, count = 0, 1

var linearFeatures = [...]catalog.FeatureCode{quota: "messages", count: "products"}

// counters is the sequential guard of one account.
type counters struct {
	used, limit [2]int64
	// inWindow has a bit for each keyed call whose use is in the open window and not given back.
	inWindow uint64
	renewed  bool
}

type call struct {
	verb    string
	feature int
	amount  int64
	// key is the bit of a keyed consume, and of the release that names it.
	key uint64
}

// result has a status of 0 if the outcome is unknown. The meter is kept where a reply promises an exact one.
type result struct {
	status  int
	exact   bool
	used    int64
	limit   int64
	renewed bool
}

func (c counters) after(in call) (_ counters, status int) {
	switch f := in.feature; in.verb {
	case "consume":
		if c.used[f]+in.amount > c.limit[f] {
			return c, http.StatusUnprocessableEntity
		}
		c.used[f] += in.amount
		c.inWindow |= in.key
	case "release":
		c.used[f] = max(0, c.used[f]-in.amount)
	case "release by key":
		if c.inWindow&in.key != 0 {
			c.used[f], c.inWindow = c.used[f]-in.amount, c.inWindow&^in.key
		}
	case "set":
		c.used[f] = in.amount
	case "limit":
		c.limit[f] = in.amount
	case "end the period":
		c.used[quota], c.inWindow, c.renewed = 0, 0, true
	}
	return c, http.StatusOK
}

var sequentialGuard = porcupine.Model{
	Init: func() any { return counters{limit: [2]int64{startLimit, startLimit}} },
	Step: func(state, input, output any) (bool, any) {
		in, got := input.(call), output.(result)
		next, status := state.(counters).after(in)
		shown := got.used == next.used[in.feature] && got.limit == next.limit[in.feature] && (in.feature == count || got.renewed == next.renewed)
		return got.status == 0 || got.status == status && (!got.exact || shown), next
	},
}

const (
	startLimit     = 8
	linearClients  = 5
	callsPerClient = 12
)

// recorder gathers the history of one store.
type recorder struct {
	*rig
	store    string
	boundary time.Time
	ticks    atomic.Int64

	mu      sync.Mutex
	history []porcupine.Operation
}

// record leaves a call whose outcome is unknown open for ever: it may take effect at any later time, or never.
func (h *recorder) record(client int, in call, do func() answer) answer {
	began := h.ticks.Add(1)
	a := do()
	ended, out := h.ticks.Add(1), result{status: a.status}
	if !a.definite() || a.unsure && !a.ok() {
		ended, out.status = math.MaxInt64, 0
	} else if out.exact = a.ok() && in.key == 0 && (in.verb == "consume" || in.verb == "check"); out.exact {
		shown := decode[struct{ Usage []view.Meter }](a).Usage[0]
		out.used, out.limit, out.renewed = shown.Current, *shown.Limit, or(shown.ResetsAt).After(h.boundary)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.history = append(h.history, porcupine.Operation{ClientId: client, Input: in, Call: began, Output: out, Return: ended})
	return a
}

func (h *recorder) guard(pattern, body string, args ...any) request {
	method, path, _ := strings.Cut(pattern, " ")
	return newRequest(h.ServiceKey, method+" /api/v1/guard/stores/"+h.store+path, body, args...)
}

func (h *recorder) setLimit(feature int, limit int64) request {
	return newRequest(h.AdminKey, "PATCH /api/v1/admin/stores/"+h.store+"/subscription/overrides", `{"features": {%q: %d}}`, linearFeatures[feature], limit)
}

// client repeats a call only under a key. One client also ends the period, half way through.
func (h *recorder) client(id int, r *rand.Rand) {
	var granted []call
	for i := range callsPerClient {
		in, send := call{verb: "consume", feature: pick(r, []int{quota, quota, count}), amount: 1 + r.Int64N(2)}, h.send
		q := h.guard("POST /consume", `{"feature": %q, "amount": %d}`, linearFeatures[in.feature], in.amount)
		switch throw := r.IntN(100); {
		case id == 0 && i == callsPerClient/3:
			in = call{verb: "end the period"}
			send = func(*rand.Rand, request) answer { h.moveClock(h.boundary); return answer{status: http.StatusOK} }
		case throw < 12:
			in.verb, in.amount = "limit", 2+r.Int64N(30)
			q = h.setLimit(in.feature, in.amount)
		case throw < 22:
			in.verb, q.path = "check", strings.Replace(q.path, "consume", "check", 1)
		case throw < 26 && in.feature == count:
			in.verb, q = "set", h.guard("PUT /usage/"+string(linearFeatures[count]), `{"current": %d}`, in.amount)
		case throw < 60 && in.feature == count:
			in.verb, q.path = "release", strings.Replace(q.path, "consume", "release", 1)
		case throw < 40 && len(granted) > 0:
			in = pick(r, granted)
			in.verb, q, send = "release by key", h.guard("POST /release", `{"key": "%d"}`, in.key), h.insist
		case throw < 55:
			in.key, send = 1<<(id*callsPerClient+i), h.insist
			q.key = ident.Key(fmt.Sprint(in.key))
		}
		if h.record(id, in, func() answer { return send(r, q) }).ok() && q.key != "" {
			granted = append(granted, in)
		}
	}
}

func (h *recorder) String() string {
	slices.SortFunc(h.history, func(a, b porcupine.Operation) int { return cmp.Compare(a.Call, b.Call) })
	var text strings.Builder
	for _, op := range h.history {
		fmt.Fprintf(&text, "%d..%d client %d: %+v: %+v\n", op.Call, min(op.Return, 999), op.ClientId, op.Input, op.Output)
	}
	return text.String()
}

var errNotLinearizable = errors.New("no order of these calls explains their replies")

// checkHistories records and checks that many histories, each of a new store across the end of its first period.
func checkHistories(ctx context.Context, seed uint64, histories int, broken sabotage) (err error) {
	defer catch(&err)
	g := startRig(ctx, must(catalogfile.Preset("freemium")), nil, broken)
	defer func() { err = errors.Join(err, g.Close()) }()
	g.faultRate = 0.08
	for n := range histories {
		h, r := &recorder{rig: g, store: fmt.Sprint("s", n)}, dice(seed, n)
		h.boundary = *decode[view.Owner](g.look(h.guard("PUT ", "{}"))).Subscriptions[0].PeriodEnd
		decode[view.Overrides](g.look(h.setLimit(quota, startLimit)))
		decode[view.Overrides](g.look(h.setLimit(count, startLimit)))
		g.moveClock(h.boundary.Add(-time.Second))

		var clients []func()
		for id := range linearClients {
			r := fork(r)
			clients = append(clients, func() { h.client(id, r) })
		}
		g.race(clients)
		for feature, code := range linearFeatures {
			h.record(0, call{verb: "check", feature: feature}, func() answer { return g.look(h.guard("POST /check", `{"feature": %q}`, code)) })
		}
		if !porcupine.CheckOperations(sequentialGuard, h.history) {
			return fmt.Errorf("seed %d, history %d: %w:\n%s", seed, n, errNotLinearizable, h)
		}
	}
	return nil
}

func TestTheGuardIsLinearizableAcrossAPeriodBoundary(t *testing.T) {
	t.Parallel()
	if err := checkHistories(t.Context(), *firstSeed, *histories, nil); err != nil {
		t.Fatal(err)
	}
}
