package client

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"time"
)

// Grant is a consume that was allowed.
type Grant struct {
	// Usage includes this use.
	Usage Usage
	// Key gives the use back, through [Store.ReleaseKey].
	Key string
	// Repeat means that the key of [Ask.WithKey] was granted before, so this call counted nothing more. That
	// can have been an attempt of this same call, whose reply was lost.
	Repeat bool
	// Unchecked means that the ask failed open: Tollgate did not answer.
	Unchecked bool

	// fresh means that Tollgate said that it was no repeat, which older ones do not.
	fresh bool
}

// verdict is the reply of consume and of check.
type verdict struct {
	usageReply
	Allowed bool            `json:"allowed"`
	Repeat  *bool           `json:"repeat"`
	Refusal json.RawMessage `json:"refusal"`
}

func (v verdict) whole() bool { return v.Allowed || v.Refusal != nil }

func (s Store) judge(ctx context.Context, ask Ask, request call) (Grant, error) {
	var reply verdict
	err := s.call(ctx, request, &reply)
	grant := Grant{Usage: reply.usage(), Key: request.key}
	if reply.Repeat != nil {
		grant.Repeat, grant.fresh = *reply.Repeat && ask.key != nil, !*reply.Repeat
	}
	if ask.failOpen && errors.Is(err, ErrUnavailable) {
		s.client.warn(ctx, "allowed without a check", "store", s.id, "ask", ask.body.Action+ask.body.Feature, "error", err)
		grant.Unchecked = true
		return grant, nil
	}
	if err != nil || reply.Allowed {
		return grant, err
	}
	var p problem
	if json.Unmarshal(reply.Refusal, &p) != nil || p.Code == "" {
		return grant, errForeign
	}
	return grant, p.refusal(reply.Refusal)
}

// Check says whether [Store.Consume] would pass, and counts nothing. A refusal comes with the usage too.
// Another call may take the room a moment later, so only Consume and [Store.Do] hold a limit.
func (s Store) Check(ctx context.Context, ask Ask) (Usage, error) {
	grant, err := s.judge(ctx, ask, call{method: http.MethodPost, path: "/check", body: ask.body})
	return grant.Usage, err
}

// Consume checks and counts in one atomic step.
//
// After [ErrUnavailable] or the context's end the use may have been counted. The grant's Key is set even
// then, to ask again under it or to release it.
func (s Store) Consume(ctx context.Context, ask Ask) (Grant, error) {
	request, err := ask.counting("/consume")
	if err != nil {
		return Grant{}, err
	}
	if ask.key != nil || ask.unkeyed || !s.client.stamps() {
		return s.judge(ctx, ask, request)
	}
	stamped, inDoubt := request, false
	stamped.key, stamped.inDoubt = stampedKey(time.Now()), &inDoubt
	grant, err := s.judge(ctx, ask, stamped)
	if failed, ok := errors.AsType[*Error](err); ok && failed.badKey && !inDoubt {
		s.client.stopStamping(ctx, failed)
		return s.judge(ctx, ask, request)
	}
	return grant, err
}

// Do consumes, runs work, and gives the use back if work returns an error or panics. It returns the
// consume's error, in which case work has not run, or else work's own, unchanged. The release goes
// out even after the context has ended, and Do waits for it.
//
// Do needs a key, so it ignores [Ask.WithoutKey]. Under [Ask.WithKey] every Do of that key shares one
// use, which only the call that is known to have taken it gives back.
func (s Store) Do(ctx context.Context, ask Ask, work func(context.Context) error) error {
	grant, err := s.take(ctx, ask)
	if err != nil {
		return err
	}
	done := false
	defer func() {
		if !done {
			s.giveBack(ctx, ask, grant)
		}
	}()
	err = work(ctx)
	done = err == nil
	return err
}

// take is a consume that leaves nothing counted when it fails, as far as it can see to that.
func (s Store) take(ctx context.Context, ask Ask) (Grant, error) {
	if err := ctx.Err(); err != nil {
		return Grant{}, err
	}
	ask.unkeyed = false
	grant, err := s.Consume(ctx, ask)
	if err != nil && (errors.Is(err, ErrUnavailable) || errors.Is(err, ctx.Err())) {
		s.giveBack(ctx, ask, Grant{Key: grant.Key, Unchecked: true})
	}
	return grant, err
}

// giveBack releases a grant. One that is unchecked may never have been counted, and gets one attempt.
func (s Store) giveBack(ctx context.Context, ask Ask, grant Grant) {
	mayBeAnothers := ask.key != nil && !grant.fresh // the host's key can stand for work that is done
	if mayBeAnothers || len(grant.Usage) == 0 && !grant.Unchecked {
		return
	}
	request := releaseKey(grant.Key)
	request.once = grant.Unchecked
	_, err := s.meters(context.WithoutCancel(ctx), request)
	if failed, ok := errors.AsType[*Error](err); err == nil || ok && failed.Code == NotFound && grant.Unchecked {
		return
	}
	s.client.warn(ctx, "a use may stay counted until its key is released", "store", s.id, "key", grant.Key, "error", err)
}

// Release lowers a count, never below zero, when something is deleted or switched off. It takes a
// [Feature], and works without access too.
func (s Store) Release(ctx context.Context, ask Ask) (Usage, error) {
	request, err := ask.counting("/release")
	if err != nil {
		return nil, err
	}
	return s.meters(ctx, request)
}

// ReleaseKey gives back what the consume with that key took, once; a quota only until it resets.
func (s Store) ReleaseKey(ctx context.Context, key string) (Usage, error) {
	if err := checkKey(key); err != nil {
		return nil, err
	}
	return s.meters(ctx, releaseKey(key))
}

func releaseKey(key string) call {
	return call{method: http.MethodPost, path: "/release", body: map[string]string{"key": key}}
}

// SetCount sets a count to its true figure, even above the limit. For the store of a merchant, use
// [Client.SetMerchantCount].
func (s Store) SetCount(ctx context.Context, feature string, current int64) (Usage, error) {
	return s.meters(ctx, setCount(feature, current))
}

func setCount(feature string, current int64) call {
	return call{method: http.MethodPut, path: "/usage/" + url.PathEscape(feature), body: map[string]int64{"current": current}}
}

func (s Store) meters(ctx context.Context, request call) (Usage, error) {
	var reply usageReply
	err := s.call(ctx, request, &reply)
	return reply.usage(), err
}
