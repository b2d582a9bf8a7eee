package main

import (
	"context"
	"fmt"
	"net/http"
	"strconv"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// race has clients place orders until each is refused, and returns how many were granted beyond the limit.
// Each client has an instance of the function to itself, as on Lambda.
func race(ctx context.Context, clients int, limit int64, instance func() function, order func() []byte) (overshoot int64, err error) {
	var granted atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	start := make(chan struct{})
	for range clients {
		f := instance()
		group.Go(func() error {
			<-start
			for granted.Load() < 2*limit+int64(clients) { // so that a guard which never refuses ends too
				reply, _, err := f.call(ctx, order(), http.StatusOK, http.StatusUnprocessableEntity)
				if err != nil || reply.StatusCode != http.StatusOK {
					return err
				}
				granted.Add(1)
			}
			return nil
		})
	}
	close(start)
	err = group.Wait()
	return granted.Load() - limit, err
}

func races(ctx context.Context, r *rig) ([]row, error) {
	const clients = 64
	var overshoots [3]int64
	for i, side := range []struct {
		instance maker
		keyed    bool
	}{{r.handWritten, false}, {r.guard, false}, {r.guard, true}} {
		store := ident.StoreID(fmt.Sprint("shop-", i))
		err := r.enroll(ctx, store, tight)
		if err != nil {
			return nil, err
		}
		overshoots[i], err = race(ctx, clients, tight.orders, func() function { return side.instance(r.transport) }, func() []byte {
			if side.keyed {
				return r.order(store, newKey())
			}
			return r.order(store, "")
		})
		if err != nil {
			return nil, err
		}
	}
	beside := func(measure string, overshoot int64) row {
		return row{
			measure: measure, tollgate: strconv.FormatInt(overshoot, 10), baseline: fmt.Sprint("hand-written: ", overshoots[0]),
			target: "0", holds: overshoot == 0,
		}
	}
	return []row{beside(fmt.Sprintf("Overshoot, %d clients, limit %d", clients, tight.orders), overshoots[1]), beside("The same, with keys", overshoots[2])}, nil
}

func newKey() ident.Key { return ident.Key(ident.New("order")) }
