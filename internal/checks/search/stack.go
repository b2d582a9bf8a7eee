package search

import (
	"context"
	"log/slog"
	"strconv"
	"time"

	"github.com/tollgate-billing/tollgate/internal/checks/accountant"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/invoice"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
	"github.com/tollgate-billing/tollgate/internal/service/directory"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

var (
	epoch  = time.Date(2027, time.March, 1, 0, 0, 0, 0, time.UTC)
	target = ledger.Target{Account: ident.Account{Store: "shop"}, Store: "shop", Module: "main"}
	// Nothing waits, so nothing needs a deadline.
	ctx     = context.Background()
	discard = slog.New(slog.DiscardHandler)
)

// state is all that a deployment with one store remembers. A copy of it is a fork.
type state struct {
	now      time.Time
	rows     rows
	till     till
	catalogs catalogs
	// issued counts ids by their first letter, so that commands which commute come to equal states.
	issued [26]uint16
}

// journal is what has happened on a stack since it was started.
type journal struct {
	changed, swept, punctual bool
	loads                    int
	events                   []subscription.Event
	requests                 []*subscription.Request
	payments                 []*subscription.Payment
	documents                []storedDocument
	charges                  []accountant.Charge
	emails                   []accountant.Email
	preview                  *view.Preview
	revision                 *catalog.Revision
	refusedAmount            error
}

type storedDocument struct {
	*invoice.Document
	at time.Time
}

// stack is the product's own services, wired to a state.
type stack struct {
	state
	world   *World
	journal journal

	ledger    ledger.Ledger
	directory directory.Directory
	billing   billing.Service
}

func (w *World) blankState() state {
	var stored ledger.Stored
	stored.Subscription.Account, stored.Subscription.Module = target.Account, target.Module
	return state{
		now: epoch, till: till{cards: payment.Succeeded}, catalogs: catalogs{w.catalog},
		rows: rows{stored: &stored, details: &account.Details{Account: target.Account, Version: 1}},
	}
}

func (w *World) start(from state) *stack {
	s := &stack{state: from, world: w}
	t := table{stack: s}
	s.ledger = ledger.Ledger{Table: t, Catalogs: &s.catalogs, Bus: noBus{}, Now: s.clock, NewID: s.newID, Log: discard}
	s.directory.Table, s.directory.Ledger = t, &s.ledger
	s.billing = billing.Service{Ledger: &s.ledger, Directory: &s.directory, Records: t, Gateways: gateway{s}, Links: billing.Links{PublicURL: "https://billing.example"}}
	return s
}

func (s *stack) clock() time.Time { return s.now }

// newID makes ids that sort in the order made.
func (s *stack) newID(prefix string) string {
	n := &s.issued[prefix[0]-'a']
	*n++
	return prefix + "_" + strconv.Itoa(100_000+int(*n))
}

// noBus loses every event; the accountant reads them from the table.
type noBus struct{}

func (noBus) Publish(context.Context, []subscription.Event) ([]subscription.Event, error) {
	return nil, nil
}
