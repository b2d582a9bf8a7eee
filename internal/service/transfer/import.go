package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
	"github.com/tollgate-billing/tollgate/internal/service/directory"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

const (
	// Reason is that of the event which an import leaves in the history.
	Reason = "imported"
	// workers keeps the reading of cards well inside Stripe's rate limit.
	workers = 8
)

// Importer puts subscribers in force.
type Importer struct {
	Ledger    *ledger.Ledger
	Directory *directory.Directory
	Records   billing.Records
	Gateways  billing.Gateways
}

// Import takes each row by itself, in one transaction, and answers in the order of the rows. It
// charges nobody and emails nobody. After an error some rows may be stored; sending all again is safe.
func (im *Importer) Import(ctx context.Context, rows []Subscriber, actor subscription.Actor, dryRun bool) ([]ImportResult, error) {
	cat, err := im.Ledger.Catalogs.Current(ctx)
	if err != nil {
		return nil, err
	}
	byAccount := map[ident.Account][]int{}
	for i, row := range rows {
		byAccount[row.Account()] = append(byAccount[row.Account()], i)
	}
	results := make([]ImportResult, len(rows))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	for _, indexes := range byAccount {
		group.Go(func() error {
			for _, i := range indexes {
				r := rowImport{Importer: im, Subscriber: rows[i], catalog: cat, call: ledger.Call{Actor: actor, Reason: Reason, Quiet: true}}
				err := r.run(ctx, dryRun)
				if refusal, ok := errors.AsType[*fault.Error](err); ok && refusal.Code == fault.InvalidRequest {
					r.result = ImportResult{Outcome: Refused, Errors: refusal.Fields}
				} else if err != nil {
					return err
				}
				results[i], results[i].Store, results[i].Merchant = r.result, r.Store, r.Merchant
			}
			return nil
		})
	}
	return results, group.Wait()
}

// rowImport is the work on one row. What is wrong with the row is a fault.InvalidRequest.
type rowImport struct {
	*Importer
	Subscriber
	catalog *catalog.Catalog
	call    ledger.Call
	details account.Details
	wallet  subscription.Wallet
	result  ImportResult
}

func (r *rowImport) run(ctx context.Context, dryRun bool) error {
	if faults := r.check(); len(faults) > 0 {
		return fault.InvalidFields(faults...)
	}
	registration, created, err := r.registration(ctx)
	if err != nil {
		return err
	}
	r.result = ImportResult{Outcome: Registered, StoreCreated: created}
	if r.Plan != "" && (dryRun || r.Customer != "") {
		state, err := r.preview(ctx)
		if err != nil {
			return err
		} else if dryRun && r.result.Outcome == Imported {
			r.result.Outlook = outlookOf(state.Change, r.details.TaxStatus)
		}
	}
	if dryRun {
		return nil
	}
	_, err = r.Directory.RegisterWith(ctx, registration, r.call, func(state *ledger.State, _ bool) error {
		if r.Plan == "" || state.Module != r.Module {
			return nil
		}
		return r.decide(state)
	})
	if err != nil || r.wallet.Customer == "" {
		return err
	}
	_, err = r.Directory.EditDetails(ctx, r.Account(), func(d *account.Details) {
		customers := map[catalog.Provider]payment.CustomerID{stripe: r.Customer}
		maps.Copy(customers, d.Customers)
		d.Customers = customers
	})
	return err
}

// check finds what the catalog alone can refuse, and settles the row's module.
func (r *rowImport) check() (faults []fault.Field) {
	refuse := func(column, format string, args ...any) {
		faults = append(faults, fault.Field{Location: column, Message: fmt.Sprintf(format, args...)})
	}
	if bad, ok := errors.AsType[*fault.Error](r.Check()); ok {
		faults = bad.Fields
	}
	plan, known := r.catalog.Plan(r.Plan)
	switch {
	case r.Plan == "" && (r.rule() != subscription.Import{} || len(r.Usage) > 0):
		refuse("plan", "is required, since the row describes a subscription")
	case r.Plan != "" && !known:
		codes := make([]catalog.PlanCode, len(r.catalog.Plans))
		for i, p := range r.catalog.Plans {
			codes[i] = p.Code
		}
		refuse("plan", "there is no plan %q.%s", r.Plan, catalog.Suggest(r.Plan, codes))
	case known && r.Module != "" && r.Module != plan.Module:
		refuse("module", "the plan %q belongs to the module %q, not %q", r.Plan, plan.Module, r.Module)
	}
	r.Module = plan.Module
	for _, code := range slices.Sorted(maps.Keys(r.Usage)) {
		switch f, _ := r.catalog.Feature(code); {
		case !f.Type.Metered():
			refuse("usage."+string(code), "the catalog has no such count or quota")
		case known && f.Module != plan.Module:
			refuse("usage."+string(code), "belongs to the module %q; give it on that module's row", f.Module)
		case r.Usage[code] < 0 || r.Usage[code] > catalog.MaxLimit:
			refuse("usage."+string(code), "must be from 0 to %d", catalog.MaxLimit)
		}
	}
	if r.Customer != "" && !ident.Valid(r.Customer) {
		refuse("stripe_customer_id", "must be an id such as cus_Nx8Lq2")
	} else if r.Customer != "" && !slices.Contains(r.catalog.Providers, stripe) {
		refuse("stripe_customer_id", "the catalog's providers do not include stripe")
	}
	return faults
}

// registration only fills in what a store that exists lacks, so that an old file undoes no later edit.
func (r *rowImport) registration(ctx context.Context) (_ directory.Registration, created bool, err error) {
	store, err := r.Directory.Table.Store(ctx, r.Store)
	switch created = fault.CodeOf(err) == fault.NotFound; {
	case created:
		err = nil
	case err == nil && r.Merchant != "" && r.Merchant != store.Merchant:
		err = fault.Invalid("merchant_id", "the store is already registered under the account %s, and a store never changes merchant", store.Account())
	default:
		r.Merchant = store.Merchant
	}
	return directory.Registration{Store: r.Store, Merchant: r.Merchant, Contact: r.With(store.Contact)}, created, err
}

// preview makes the decision without storing it, having read the customer's card if it will be needed.
func (r *rowImport) preview(ctx context.Context) (*ledger.State, error) {
	var state *ledger.State
	err := ledger.Retry(ctx, func() (err error) {
		state, err = r.Ledger.Open(ctx, ledger.Target{Account: r.Account(), Store: r.Store, Module: r.Module}, r.call)
		return err
	})
	switch {
	case err != nil:
	case state.Replaceable(r.rule()):
		err = r.readPayer(ctx)
	case r.Customer != "" && state.Wallet.Customer == r.Customer:
		r.wallet = state.Wallet // a run that was cut short may not have put the customer on the account
	}
	if err != nil {
		return nil, err
	}
	return state, r.decide(state)
}

// readPayer reads the account's details, and the card of the row's customer if it has one.
func (r *rowImport) readPayer(ctx context.Context) (err error) {
	if r.details, err = r.Records.Details(ctx, r.Account()); err != nil && fault.CodeOf(err) != fault.NotFound {
		return err
	} else if r.Customer == "" {
		return nil
	}
	if held := r.details.Customers[stripe]; held != "" && held != r.Customer {
		return fault.Invalid("stripe_customer_id", "the account is already the Stripe customer %s, as it has opened a payment page; empty this cell, and the store pays by link once", held)
	}
	if owner, err := r.Records.CustomerAccount(ctx, stripe, r.Customer); err == nil && owner != r.Account() {
		return fault.Invalid("stripe_customer_id", "%s already belongs to the account %s", r.Customer, owner)
	} else if err != nil && fault.CodeOf(err) != fault.NotFound {
		return err
	}
	var card payment.Card
	g, err := r.Gateways.Gateway(ctx, stripe)
	if wallet, ok := g.(payment.Wallet); ok {
		card, err = wallet.Card(ctx, r.Customer, "")
	}
	if errors.Is(err, payment.ErrNotConfigured) {
		return fault.Wrap(err, fault.PaymentsNotConfigured, "Saved cards cannot be read: Stripe is not set up, or its credentials were refused.")
	} else if err != nil && !errors.Is(err, payment.ErrUnknownCustomer) {
		return fault.Wrap(err, fault.GatewayError, "Stripe did not give a usable answer about a customer's card; try again.")
	}
	r.wallet = subscription.Wallet{Provider: stripe, Customer: r.Customer, Card: card.ID, Brand: card.Brand, Last4: card.Last4}
	return nil
}

func (r *rowImport) decide(state *ledger.State) error {
	r.result.Outcome, r.result.Status, r.result.Warnings = Kept, state.Status, nil
	if !state.Replaceable(r.rule()) {
		r.warnOfKept(state)
		return nil
	}
	if err := state.Import(r.rule(), r.wallet); err != nil {
		return err
	}
	r.result.Outcome, r.result.Status = Imported, state.Status
	running := state.Status == subscription.Active || state.Status == subscription.Trialing
	lapsed := r.Status != state.Status && !running
	if lapsed {
		r.result.warn(Lapsed, "its time ran out on %s, which makes it %s", cmp.Or(state.PaidThrough(), state.TrialEndsAt).Format(time.DateOnly), state.Status)
	}
	if r.Customer != "" && !state.HasCard() {
		r.result.warn(NoCard, "Stripe has no saved card for %s, so the store will be asked to pay by link", r.Customer)
	}
	if state.Term.Source == subscription.FromGrant && r.PeriodEnd.IsZero() && r.PaidThrough.IsZero() {
		r.result.warn(NoEnd, "nothing renews it and it has no period_end, so access ends on %s", state.Term.End.Format(time.DateOnly))
	}
	r.setUsage(state, lapsed)
	return nil
}

// warnOfKept says what the row has that the subscription which is kept has not.
func (r *rowImport) warnOfKept(state *ledger.State) {
	if own, _ := state.Export(); cmp.Or(own.Plan, state.Choice().Plan) != r.Plan {
		r.result.warn(OtherPlan, "the account is already on %s, which is kept", state.Choice().Plan)
	}
	end, overdue := period.Latest(r.PeriodEnd, r.PaidThrough), r.Status == subscription.Grace || r.Status == subscription.PastDue
	endless := state.Term.Source == subscription.FromFreePlan && state.Term.Plan == r.Plan
	if !overdue && !endless && end.After(period.Latest(state.Now(), state.RenewsAt())) {
		r.result.warn(LessTime, "the row's time runs to %s, but the account's own subscription is kept, which has less", end.Format(time.DateOnly))
	}
	if r.Customer != "" && state.Wallet.Customer != r.Customer {
		r.result.warn(NoCard, "the account's own subscription is kept, so the card of %s is not linked and will not be charged", r.Customer)
	}
}

// setUsage marks the thresholds that are already passed, so that the next call announces none of them.
// The quotas of a period that has lapsed are not carried into the next.
func (r *rowImport) setUsage(state *ledger.State, lapsed bool) {
	gate, _ := entitlement.Compile(state.Change, state.Gate)
	for _, f := range state.Catalog().FeaturesOf(state.Module) {
		used, given := r.Usage[f.Code]
		if !given || lapsed && f.Type == catalog.Quota {
			continue
		}
		state.SetUsage(f.Code, used)
		for _, percent := range subscription.Thresholds {
			if (entitlement.Meter{Used: used, Limit: gate.Meters[f.Code].Limit}).Reached(percent) {
				state.Marks = append(state.Marks, subscription.Mark{Feature: f.Code, Percent: percent})
			}
		}
	}
}
