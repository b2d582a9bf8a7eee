// Package notify emails stores about their subscriptions. An email is worded from the subscription as
// it stands when the email is sent, so one that is no longer true is never sent.
package notify

import (
	"context"
	"errors"
	"log/slog"
	"net/url"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

const (
	// LinkLifetime lets the earliest reminder's link last until what it warns of.
	LinkLifetime = 7 * period.Day
	// RecordLifetime outlasts a dead-letter queue, so that an event replayed from one sends nothing twice.
	RecordLifetime = 30 * period.Day

	// lease is how long a send is left alone, as it may still be under way.
	lease = time.Minute
	// retryFor is how long an email is tried for.
	retryFor = period.Day
)

// Email is one message. Subject is a single line.
type Email struct {
	To, Subject, Text, HTML string
}

// EmailContext is an event together with how things stand now.
type EmailContext struct {
	Event   subscription.Event
	Details account.Details
	State   *ledger.State
	// Invoice is read if the event names one, and otherwise Request if it names that.
	Invoice invoice.Document
	Request subscription.Request
	// Link signs the account's owner in to the billing page.
	Link string
}

// Writer words email.
type Writer interface {
	// Covers reports whether events of a type can have an email.
	Covers(subscription.EventType) bool
	// Write reports that no email is due where none is wanted, or where it would no longer be true.
	Write(EmailContext) (_ Email, due bool, err error)
}

// Mailer sends email.
type Mailer interface {
	// Send returns an error that is ErrRejected if sending the same again would not help.
	Send(context.Context, Email) error
}

// ErrRejected means that an email was refused for good.
var ErrRejected = errors.New("the email was rejected")

// EventRef is enough of an event to find it in the table. Its JSON form is the stored format.
type EventRef struct {
	ID       ident.EventID          `json:"id"`
	Type     subscription.EventType `json:"type"`
	Account  ident.Account          `json:"account"`
	Module   catalog.ModuleCode     `json:"module"`
	Sequence int64                  `json:"sequence"`
}

// Outcome is how an email ended.
type Outcome string

// The outcomes.
const (
	Sent Outcome = "sent"
	// Stale is an email that stopped being true while it waited for a retry.
	Stale Outcome = "stale"
	// Rejected is one that was refused, or that could not be sent in a day.
	Rejected Outcome = "rejected"
)

// Record remembers the email of one event. It holds no address. Its JSON form is the stored format.
type Record struct {
	Event     EventRef  `json:"event"`
	CreatedAt time.Time `json:"created_at"`
	// NextAt is when the sweep takes over; it is set until there is an Outcome.
	NextAt  time.Time `json:"next_at,omitzero"`
	Outcome Outcome   `json:"outcome,omitempty"`
	Version int64     `json:"version"`
}

// Table is the storage that email needs.
type Table interface {
	Event(context.Context, EventRef) (subscription.Event, error)
	Load(context.Context, ident.Account, catalog.ModuleCode) (ledger.Stored, error)
	Details(context.Context, ident.Account) (account.Details, error)
	StoresOf(context.Context, ident.MerchantID, paging.Request) (paging.Page[ident.StoreID], error)
	Request(context.Context, ident.RequestID) (subscription.Request, error)
	Document(context.Context, ident.Account, ident.InvoiceID) (invoice.Document, error)
	// MailRecord returns the zero value where there is none.
	MailRecord(context.Context, ident.EventID) (Record, error)
	// PutMailRecord returns ledger.ErrClash unless the stored version is the one before.
	PutMailRecord(context.Context, Record) error
}

// Notifier turns events into email.
type Notifier struct {
	Table  Table
	Ledger *ledger.Ledger
	Signer *auth.Signer
	Writer Writer
	// Mailer is nil where email is off.
	Mailer    Mailer
	PublicURL string
	Log       *slog.Logger
}

// Notify sends the email of an event, if it has one. An event that comes again sends no other.
// A failure to send is no error: the sweep tries again.
func (n *Notifier) Notify(ctx context.Context, event EventRef) error {
	if n.Mailer == nil || !n.Writer.Covers(event.Type) {
		return nil
	}
	email, due, err := n.compose(ctx, event)
	if err != nil || !due {
		return err
	}
	record, taken, err := n.claim(ctx, Record{Event: event, CreatedAt: n.now()})
	if err != nil || !taken {
		return err
	}
	if err := n.send(ctx, record, email); err != nil {
		n.Log.WarnContext(ctx, "an email is left for the sweep to send", "event", event.ID, "error", err)
	}
	return nil
}

// Retry is the sweep's attempt at an email whose sending failed or was cut short.
func (n *Notifier) Retry(ctx context.Context, id ident.EventID) error {
	record, err := n.Table.MailRecord(ctx, id)
	if err != nil || record.NextAt.IsZero() || record.NextAt.After(n.now()) {
		return err // the index was behind
	}
	email, due, err := n.compose(ctx, record.Event)
	switch {
	case err != nil:
		return err
	case !due || n.Mailer == nil:
		return n.finish(ctx, record, Stale)
	}
	record, taken, err := n.claim(ctx, record)
	if err != nil || !taken {
		return err
	}
	return n.send(ctx, record, email)
}

func (n *Notifier) now() time.Time { return period.Instant(n.Ledger.Now()) }

// claim gets the right to send, which only one of several callers does, and plans the retry should it fail.
func (n *Notifier) claim(ctx context.Context, r Record) (_ Record, taken bool, err error) {
	now := n.now()
	r.NextAt = now.Add(min(max(now.Sub(r.CreatedAt), lease), time.Hour))
	r.Version++
	if err = n.Table.PutMailRecord(ctx, r); errors.Is(err, ledger.ErrClash) {
		return r, false, nil
	}
	return r, err == nil, err
}

func (n *Notifier) send(ctx context.Context, r Record, email Email) error {
	switch err := n.Mailer.Send(ctx, email); {
	case err == nil:
		return n.finish(ctx, r, Sent)
	case errors.Is(err, ErrRejected) || n.now().Sub(r.CreatedAt) >= retryFor:
		n.Log.ErrorContext(ctx, "an email was given up on", "event", r.Event.ID, "account", r.Event.Account, "error", err)
		return n.finish(ctx, r, Rejected)
	default:
		return err
	}
}

func (n *Notifier) finish(ctx context.Context, r Record, outcome Outcome) error {
	r.Outcome, r.NextAt = outcome, time.Time{}
	r.Version++
	if err := n.Table.PutMailRecord(ctx, r); !errors.Is(err, ledger.ErrClash) {
		return err
	}
	return nil
}

// compose goes by the stored event, never by what came over the bus, so a forged event mails nobody.
func (n *Notifier) compose(ctx context.Context, ref EventRef) (_ Email, due bool, err error) {
	var s EmailContext
	if s.Event, err = n.Table.Event(ctx, ref); err != nil || s.Event.Quiet {
		return Email{}, false, err
	}
	if s.Details, err = n.Table.Details(ctx, ref.Account); err != nil || s.Details.Email == "" {
		return Email{}, false, err
	}
	if err := n.read(ctx, &s); err != nil {
		return Email{}, false, err
	}
	if s.Link, err = n.link(ctx, s.Event); err != nil {
		return Email{}, false, err
	}
	return n.Writer.Write(s)
}

// read adds the subscription as it stands now, and the record that the event names. It stores nothing.
func (n *Notifier) read(ctx context.Context, s *EmailContext) error {
	e := s.Event
	stored, err := n.Table.Load(ctx, e.Account, e.Module)
	if err != nil {
		return err
	}
	if s.State, err = n.Ledger.Settle(ctx, stored, ledger.Automatic); err != nil {
		return err
	}
	switch {
	case e.Invoice != "":
		s.Invoice, err = n.Table.Document(ctx, e.Account, e.Invoice)
	case e.Request != "":
		s.Request, err = n.Table.Request(ctx, e.Request)
	}
	return err
}

// link signs the owner in to the billing page. Any store of a merchant leads to the merchant's subscription.
func (n *Notifier) link(ctx context.Context, e subscription.Event) (string, error) {
	store := e.Account.Store
	if store == "" {
		stores, err := n.Table.StoresOf(ctx, e.Account.Merchant, paging.Request{Limit: 1})
		if err != nil {
			return "", err
		}
		if len(stores.Items) == 0 {
			return "", errors.New("the merchant has no store to sign in to")
		}
		store = stores.Items[0]
	}
	grant, err := n.Signer.Issue(ctx, auth.SignInLink, auth.Principal{Role: auth.StoreOwner, Store: store, Subject: "email"}, LinkLifetime)
	return n.PublicURL + "/billing/enter?token=" + grant.Token + "&module=" + url.QueryEscape(string(e.Module)), err
}
