package main

import (
	"math"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

func start(t *testing.T) *rig {
	t.Helper()
	r, err := startRig(t.Context(), time.Now())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := r.Close(); err != nil {
			t.Error(err)
		}
	})
	return r
}

// Every client's first write waits for all the others', so all have read that there is room for one more.
func TestTheRaceCatchesTheHandWrittenGuardAndNotOurs(t *testing.T) {
	t.Parallel()
	const clients = 8
	r := start(t)
	for name, side := range map[string]struct {
		instance maker
		want     int64
	}{"hand-written": {r.handWritten, clients - 1}, "floor": {r.floor, 0}, "guard": {r.guard, 0}} {
		store := ident.StoreID(name)
		if _, err := r.signUp(t.Context(), store, tight); err != nil {
			t.Fatal(err)
		}
		if _, _, err := r.guard(r.transport).call(t.Context(), r.event(http.MethodPost, store, "consume", `{"feature":"orders","amount":999}`, ""), http.StatusOK); err != nil {
			t.Fatal(err)
		}
		if err := r.baselines(r.transport).Enroll(t.Context(), string(store), 1); err != nil {
			t.Fatal(err)
		}
		var writers sync.WaitGroup
		writers.Add(clients)
		instance := func() function {
			meet := sync.OnceFunc(func() { writers.Done(); writers.Wait() })
			return side.instance(localstack.RoundTripper(func(request *http.Request) (*http.Response, error) {
				if localstack.TableCall(request) == "UpdateItem" {
					meet()
				}
				return r.transport.RoundTrip(request)
			}))
		}
		if got, err := race(t.Context(), clients, 1, instance, func() []byte { return r.order(store, "") }); got != side.want || err != nil {
			t.Errorf("%s: the overshoot is %d, not %d; error %v", name, got, side.want, err)
		}
	}
}

// sized returns an item of that many bytes, if it is in no index.
func sized(size int, more ...string) item {
	it := item{"pk": {S: new("p")}, "sk": {S: new("s")}, "data": {S: new(strings.Repeat("x", size-10))}}
	for i := 0; i < len(more); i += 2 {
		it[more[i]] = value{S: &more[i+1]}
	}
	return it
}

func TestUnitsFollowFromSizes(t *testing.T) {
	t.Parallel()
	due, later := sized(100, "due_pk", "1", "due_sk", "a"), sized(100, "due_pk", "1", "due_sk", "b")
	mixed := item{"né": {S: new("é")}, "n": {N: new("-12300")}, "on": {SS: []string{"ab", "c"}}}
	for name, c := range map[string]struct{ got, want float64 }{
		"a size":                 {float64(mixed.size()), (3 + 2) + (1 + 4) + (2 + 3)},
		"an index's entry":       {float64(due.in("due").size()), 3 + 3 + 7 + 7},
		"a write of 1 KB":        {writeUnits(nil, sized(1024), false), 1},
		"a byte more":            {writeUnits(nil, sized(1025), false), 2},
		"an item that shrinks":   {writeUnits(sized(2049), sized(10), false), 3},
		"a write of nothing":     {writeUnits(nil, nil, false), 1},
		"a transaction":          {writeUnits(nil, sized(1025), true), 4},
		"entering an index":      {writeUnits(nil, due, true), 2 + 1},
		"staying in place in it": {writeUnits(due, due, false), 1},
		"moving in it":           {writeUnits(due, later, false), 1 + 2},
		"leaving it":             {writeUnits(due, sized(100), false), 1 + 1},
		"a read of 4 KB":         {readUnits(4096, true), 1},
		"a read of a byte more":  {readUnits(4097, true), 2},
		"an empty query":         {readUnits(0, false), 0.5},
	} {
		if c.got != c.want {
			t.Errorf("%s: got %g, want %g", name, c.got, c.want)
		}
	}
}

func TestEachCallCostsWhatTheManualSays(t *testing.T) {
	t.Parallel()
	rows, err := new(bench).units(t.Context(), start(t))
	if err != nil {
		t.Fatal(err)
	}
	got := map[string]string{}
	for _, r := range rows {
		got[strings.TrimSpace(r.measure)] = r.tollgate + " | " + r.baseline
	}
	for measure, want := range map[string]string{
		"Calls; units: consume": "1; 0 R, 1 W | floor: 1; 0 R, 1 W",
		"keyed consume":         "2; 2 R, 4 W | hand-written: 4; 3 R, 1 W",
		"check":                 "1; 1 R, 0 W | ",
		"entitlements":          "1; 1 R, 0 W | ",
	} {
		if got[measure] != want {
			t.Errorf("%s: got %q, want %q", measure, got[measure], want)
		}
	}
}

func TestTheBillPassesTheGatewaysFirstTier(t *testing.T) {
	t.Parallel()
	bill := costs{}.bill(1000*million, use{writes: 2}, 0)
	if gateway, table := bill[0].dollars, bill[2].dollars; math.Abs(gateway-(300+630)) > 0.01 || math.Abs(table-1250.08) > 0.01 {
		t.Errorf("the bill is %v", bill)
	}
}
