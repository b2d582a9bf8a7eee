package job

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"

	"golang.org/x/sync/errgroup"

	"github.com/tollgate-billing/tollgate/internal/adapter/metric"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/notify"
	"github.com/tollgate-billing/tollgate/internal/service/webhook"
)

// Envelope is what EventBridge delivers, as far as the notifier reads it.
type Envelope struct {
	Detail json.RawMessage `json:"detail"`
}

// Event reads the detail.
func (e Envelope) Event() (event view.Event, err error) {
	if err := json.Unmarshal(e.Detail, &event); err != nil {
		return event, fmt.Errorf("the input's detail is not an event: %w", err)
	}
	if !ident.Valid(event.ID) || event.Type == "" || (event.StoreID == nil) == (event.MerchantID == nil) {
		return event, errors.New("the input's detail is not an event: it needs an id, a type, and a store or a merchant")
	}
	return event, nil
}

// Notifier takes events from the bus.
type Notifier struct {
	Mail     func(context.Context, notify.EventRef) error
	Webhooks func(context.Context, webhook.Message) error
	Metrics  metric.Emitter
	Log      *slog.Logger
}

// Handle sends an event's email and its webhooks, side by side. Both are safe to repeat, so an error
// in either has Lambda deliver the event again.
func (n Notifier) Handle(ctx context.Context, in Envelope) error {
	e, err := in.Event()
	if err != nil {
		return err
	}
	ref := notify.EventRef{ID: e.ID, Type: e.Type, Module: e.Module, Sequence: e.Sequence}
	if e.MerchantID != nil {
		ref.Account.Merchant = *e.MerchantID
	} else {
		ref.Account.Store = *e.StoreID
	}
	if e.Type == subscription.PaymentMismatched {
		n.Metrics.Emit(metric.PaymentsMismatched, 1)
		n.Log.ErrorContext(ctx, "a payment did not match its quote", "account", ref.Account, "upgrade_request", orEmpty(e.UpgradeRequestID), "reason", orEmpty(e.Reason))
	}
	if e.Type == subscription.PaymentUnresolved {
		n.Metrics.Emit(metric.ChargesUnresolved, 1)
		n.Log.ErrorContext(ctx, "the outcome of a charge is unknown", "account", ref.Account, "upgrade_request", orEmpty(e.UpgradeRequestID))
	}
	var group errgroup.Group
	group.Go(func() error { return n.Mail(ctx, ref) })
	group.Go(func() error {
		return n.Webhooks(ctx, webhook.Message{ID: e.ID, Type: e.Type, At: e.At, Data: in.Detail})
	})
	return group.Wait()
}

func orEmpty[T ~string](text *T) T {
	if text == nil {
		return ""
	}
	return *text
}
