package client

import (
	"context"
	"net/http"
	"time"
)

// Expiry says when a reservation ends by itself, and how.
type Expiry struct {
	// After is rounded up to whole seconds, and is at most a day; 5 minutes by default.
	After time.Duration
	// Commit counts the whole amount then. By default it is given back.
	Commit bool
}

// Reservation holds room for work whose cost is known only afterwards.
type Reservation struct {
	// ID is for [Store.Commit] and [Store.ReleaseReservation], also in another process.
	ID        string
	Amount    int64
	ExpiresAt time.Time
	// Usage includes what is held.
	Usage Usage
	// Repeat means that the key of [Ask.WithKey] made this reservation earlier. It is open, or committed.
	Repeat bool
}

// Commitment is what a reservation came to.
type Commitment struct {
	// Committed is what is counted, and Short the rest of the amount, for which there was no room.
	Committed, Short int64
	Usage            Usage
}

type reservationReply struct {
	usageReply
	ID          string           `json:"id"`
	Amount      int64            `json:"amount"`
	ExpiresAt   time.Time        `json:"expires_at"`
	StableUntil time.Time        `json:"stable_until"`
	Takes       map[string]int64 `json:"takes"`
	Repeat      bool             `json:"repeat"`
}

func (r reservationReply) whole() bool { return r.ID != "" }

func (a Ask) reserving(expiry Expiry) (call, error) {
	body := struct {
		askBody
		ExpiresIn time.Duration `json:"expires_in,omitempty"`
		OnExpiry  string        `json:"on_expiry,omitempty"`
	}{askBody: a.body, ExpiresIn: expiry.After}
	if expiry.After > 0 {
		body.ExpiresIn = (expiry.After-1)/time.Second + 1
	}
	if expiry.Commit {
		body.OnExpiry = "commit"
	}
	request, err := a.counting("/reservations")
	request.body = body
	return request, err
}

func (s Store) reserve(ctx context.Context, request call) (reply reservationReply, _ error) {
	err := s.call(ctx, request, &reply)
	return reply, err
}

// Reserve checks as [Store.Consume] does, and holds the amount until it is committed or released, or
// expires. It ignores [Ask.FailOpen], as there would be nothing to commit.
func (s Store) Reserve(ctx context.Context, ask Ask, expiry Expiry) (Reservation, error) {
	request, err := ask.reserving(expiry)
	if err != nil {
		return Reservation{}, err
	}
	reply, err := s.reserve(ctx, request)
	return Reservation{reply.ID, reply.Amount, reply.ExpiresAt, reply.usage(), reply.Repeat && ask.key != nil}, err
}

// Commit counts what the work cost, from 0. Less than was reserved gives the rest back; more takes what
// room there is. A second commit gets the answer of the first.
func (s Store) Commit(ctx context.Context, reservation string, amount int64) (Commitment, error) {
	if err := checkID("reservation id", reservation); err != nil {
		return Commitment{}, err
	}
	var reply struct {
		usageReply
		Committed int64 `json:"committed"`
		Short     int64 `json:"short"`
	}
	err := s.call(ctx, call{method: http.MethodPost, path: "/reservations/" + segment(reservation) + "/commit", body: map[string]int64{"amount": amount}}, &reply)
	return Commitment{reply.Committed, reply.Short, reply.usage()}, err
}

// ReleaseReservation gives all of a reservation back. For one that is committed, the error is a [Conflict].
func (s Store) ReleaseReservation(ctx context.Context, reservation string) (Usage, error) {
	if err := checkID("reservation id", reservation); err != nil {
		return nil, err
	}
	return s.meters(ctx, call{method: http.MethodDelete, path: "/reservations/" + segment(reservation)})
}
