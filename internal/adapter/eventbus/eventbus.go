// Package eventbus puts events on EventBridge.
package eventbus

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/eventbridge"
	"github.com/aws/aws-sdk-go-v2/service/eventbridge/types"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// Source is the source of every event. Its detail type is its type, and its detail a view.Event.
const Source = "tollgate"

// batch is the most entries that PutEvents takes.
const batch = 10

// Bus is one event bus.
type Bus struct {
	name   string
	client func() *eventbridge.Client
}

// New makes its client on first use, which most guard calls never reach. It does not retry: the sweep does.
func New(config aws.Config, name string) *Bus {
	return &Bus{name, sync.OnceValue(func() *eventbridge.Client {
		return eventbridge.NewFromConfig(config, func(o *eventbridge.Options) { o.Retryer = aws.NopRetryer{} })
	})}
}

// Publish returns the events that the bus accepted, and an error if that is not all of them.
func (b *Bus) Publish(ctx context.Context, events []subscription.Event) (accepted []subscription.Event, failure error) {
	for chunk := range slices.Chunk(events, batch) {
		entries := make([]types.PutEventsRequestEntry, len(chunk))
		for i, event := range chunk {
			detail, err := json.Marshal(view.EventOf(event))
			if err != nil {
				return accepted, err
			}
			entries[i] = types.PutEventsRequestEntry{EventBusName: &b.name, Source: new(Source), DetailType: new(string(event.Type)), Detail: new(string(detail))}
		}
		out, err := b.client().PutEvents(ctx, &eventbridge.PutEventsInput{Entries: entries})
		if err != nil {
			return accepted, err
		}
		if len(out.Entries) != len(chunk) {
			return accepted, fmt.Errorf("the bus answered for %d of %d events", len(out.Entries), len(chunk))
		}
		for i, result := range out.Entries { // a reply of 200 can hide failures
			if code := aws.ToString(result.ErrorCode); code != "" {
				failure = errors.Join(failure, fmt.Errorf("the bus refused %s: %s", chunk[i].ID, code))
			} else {
				accepted = append(accepted, chunk[i])
			}
		}
	}
	return accepted, failure
}
