//go:build sdk

package sdk_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/client"
)

var errWork = errors.New("the work failed")

type arguments struct {
	Action, Feature, Value, Module string
	Name, Email, Language, Plan    string
	Role                           client.Role
	Key                            *string
	Amount                         *int64
	Current                        int64
	Signup                         *bool
	FailOpen                       bool   `json:"fail_open"`
	MerchantID                     string `json:"merchant_id"`
	ReservationID                  string `json:"reservation_id"`
	UserID                         string `json:"user_id"`
	ExpiresIn                      int    `json:"expires_in"`
	OnExpiry                       string `json:"on_expiry"`
}

func (a arguments) ask() client.Ask {
	ask := client.Feature(a.Feature).Value(a.Value)
	if a.Action != "" {
		ask = client.Action(a.Action)
	}
	if a.Amount != nil {
		ask = ask.Times(*a.Amount)
	}
	if a.Key != nil {
		ask = ask.WithKey(*a.Key)
	}
	if a.FailOpen {
		ask = ask.FailOpen()
	}
	return ask
}

func startGoRunner(*testing.T) runner {
	var log bytes.Buffer
	clients := map[string]*client.Client{}
	return func(t *testing.T, o order) object {
		log.Reset()
		if clients[o.Case] == nil {
			settings := recast[struct {
				URL, Key  string
				Attempts  int
				TimeoutMS int `json:"timeout_ms"`
			}](o.Client)
			made, err := client.New(client.Config{
				URL: settings.URL, Key: settings.Key, Attempts: settings.Attempts, Timeout: time.Duration(settings.TimeoutMS) * time.Millisecond,
				Log: slog.New(slog.NewTextHandler(&log, nil)),
			})
			if err != nil {
				return recast[object](object{"error": "Misconfigured", "warnings": 0, "shown": err.Error()})
			}
			clients[o.Case] = made
		}
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		if o.CancelMS > 0 {
			time.AfterFunc(time.Duration(o.CancelMS)*time.Millisecond, cancel)
		}
		outcome, err := perform(ctx, clients[o.Case], o)
		describe(err, outcome)
		outcome["warnings"], outcome["shown"] = strings.Count(log.String(), "\n"), fmt.Sprintf("%+v %s", err, &log)
		return recast[object](outcome)
	}
}

func perform(ctx context.Context, tollgate *client.Client, o order) (object, error) {
	store, a := tollgate.Store(fmt.Sprint(o.Store)).In(o.Language), recast[arguments](o.With)
	meters := func(usage client.Usage, err error) (object, error) { return object{"usage": usageOf(usage)}, err }
	switch o.Call {
	case "register":
		held, err := store.Register(ctx, client.Registration{
			MerchantID: a.MerchantID, Name: a.Name, Email: a.Email, Language: a.Language, Plan: a.Plan, NoSignup: a.Signup != nil && !*a.Signup,
		})
		all := []object{}
		for _, s := range held {
			all = append(all, object{"id": s.ID, "module": s.Module, "plan": s.Plan, "status": s.Status})
		}
		return object{"subscriptions": all}, err
	case "check":
		return meters(store.Check(ctx, a.ask()))
	case "consume":
		grant, err := store.Consume(ctx, a.ask())
		return object{"usage": usageOf(grant.Usage), "key": grant.Key, "repeat": grant.Repeat, "unchecked": grant.Unchecked}, err
	case "do":
		outcome := object{"worked": false}
		return outcome, store.Do(ctx, a.ask(), func(ctx context.Context) error {
			if outcome["worked"] = true; o.Work == "wait" {
				<-ctx.Done()
			} else if o.Work == "fail" {
				return errWork
			}
			return ctx.Err()
		})
	case "release":
		return meters(store.Release(ctx, a.ask()))
	case "release_key":
		return meters(store.ReleaseKey(ctx, *a.Key))
	case "set_count":
		return meters(store.SetCount(ctx, a.Feature, a.Current))
	case "set_merchant_count":
		return meters(tollgate.SetMerchantCount(ctx, a.MerchantID, a.Feature, a.Current))
	case "reserve":
		held, err := store.Reserve(ctx, a.ask(), client.Expiry{After: time.Duration(a.ExpiresIn) * time.Second, Commit: a.OnExpiry == "commit"})
		return object{"id": held.ID, "amount": held.Amount, "expires_at": held.ExpiresAt, "usage": usageOf(held.Usage), "repeat": held.Repeat}, err
	case "commit":
		done, err := store.Commit(ctx, a.ReservationID, *a.Amount)
		return object{"committed": done.Committed, "short": done.Short, "usage": usageOf(done.Usage)}, err
	case "release_reservation":
		return meters(store.ReleaseReservation(ctx, a.ReservationID))
	case "token":
		token, err := store.Token(ctx, a.Role, a.UserID)
		return recast[object](token), err
	case "entitlements":
		can, err := store.Entitlements(ctx, a.Module)
		return object{
			"access": can.Access(), "module": can.Module, "plan": nullIf(can.Plan, ""), "status": nullIf(can.Status, ""), "json": can,
			"flag": can.Flag(a.Feature), "lists": can.Lists(a.Feature, a.Value),
			"limit": nullIf(can.Limit(a.Feature), client.Unlimited), "remaining": nullIf(can.Remaining(a.Feature), client.Unlimited),
		}, err
	default:
		panic("there is no call " + o.Call)
	}
}

// describe names an error as the other clients do.
func describe(err error, outcome object) {
	refusal, refused := errors.AsType[*client.Refusal](err)
	wrong, invalid := errors.AsType[*client.Error](err)
	switch {
	case err == nil:
	case errors.Is(err, errWork):
		outcome["error"] = "work"
	case errors.Is(err, client.ErrUnavailable):
		outcome["error"] = "Unavailable"
	case errors.Is(err, context.Canceled):
		outcome["error"] = "canceled"
	case refused:
		offers := []object{}
		for _, offer := range refusal.Offers {
			fields := recast[object](offer)
			fields["every"] = nullIf(offer.Every, "")
			offers = append(offers, fields)
		}
		outcome["error"], outcome["code"], outcome["detail"], outcome["offers"] = "Refusal", refusal.Code, refusal.Detail, offers
		outcome["module"], outcome["plan"], outcome["feature"] = refusal.Module, refusal.Plan, refusal.Feature
		outcome["current"], outcome["limit"], outcome["resets_at"] = refusal.Current, refusal.Limit, refusal.ResetsAt
	case invalid && wrong.Code != "":
		outcome["error"], outcome["code"], outcome["detail"], outcome["request_id"] = "InvalidCall", wrong.Code, wrong.Detail, wrong.RequestID
	default:
		outcome["error"] = "Misconfigured"
	}
}

func usageOf(usage client.Usage) object {
	all := object{}
	for code, m := range usage {
		all[code] = object{
			"current": m.Current, "reserved": m.Reserved, "resets_at": nullIf(m.ResetsAt, time.Time{}),
			"limit": nullIf(m.Limit, client.Unlimited), "remaining": nullIf(m.Remaining, client.Unlimited),
		}
	}
	return all
}

func nullIf[T comparable](value, null T) *T {
	if value == null {
		return nil
	}
	return &value
}
