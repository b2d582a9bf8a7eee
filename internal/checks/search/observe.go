package search

import (
	"regexp"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/checks/accountant"
	"github.com/tollgate-billing/tollgate/internal/format/emailtext"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
	"github.com/tollgate-billing/tollgate/internal/service/notify"
)

// look reads the account as its billing page does, which stores any boundary that has passed.
func (s *stack) look() (accountant.Sight, error) {
	state, err := s.ledger.Read(ctx, target)
	if err != nil {
		return accountant.Sight{}, err
	}
	return accountant.Sight{
		Subscription: view.SubscriptionOrNull(state, catalog.English),
		Addons:       slices.DeleteFunc(view.HeldAddonsOf(state, catalog.English), func(a view.Addon) bool { return a.Status == subscription.AddonStatusExpired }),
		Flags:        view.EntitlementsOf(target.Store, state.Gate, state.Catalog()).Flags,
	}, nil
}

// report presents the journal as the API would.
func (s *stack) report(order accountant.Order, sight accountant.Sight) accountant.Step {
	j := s.journal
	step := accountant.Step{Sight: sight, Order: order, Catalog: j.revision, Swept: j.swept, Preview: j.preview, Charges: j.charges, Emails: j.emails}
	step.Punctual = j.punctual
	step.Until, step.Kept = s.now, s.till.kept.In(s.world.catalog.Currency).Decimal()
	step.Refunding = s.till.refunding().In(s.world.catalog.Currency).Decimal()
	if sight.Subscription != nil {
		step.Credit = sight.Subscription.Credit
	}
	step.Events = view.Each(j.events, view.EventOf)
	step.Requests = view.Each(j.requests, func(r *subscription.Request) view.UpgradeRequest { return view.RequestOf(*r, catalog.English) })
	step.Payments = view.Each(j.payments, func(p *subscription.Payment) view.Payment { return view.PaymentOf(*p) })
	step.Documents = view.Each(j.documents, func(d storedDocument) accountant.Document {
		return accountant.Document{Invoice: view.InvoiceOf(*d.Document), StoredAt: d.at}
	})
	return step
}

var nextPayment = regexp.MustCompile(`(?m)^Next payment for [^:]*:\D*([\d.]+)`)

// email writes the reminders among the events, and notes the figure that each gives.
func (s *stack) email(events []subscription.Event) error {
	for _, event := range events {
		if !event.Type.IsNotice() || !s.world.Emails {
			continue
		}
		state, err := s.ledger.Settle(ctx, *s.rows.stored, ledger.Automatic)
		if err != nil {
			return err
		}
		email, _, err := emailtext.Writer{}.Write(notify.EmailContext{Event: event, Details: *s.rows.details, State: state})
		if err != nil {
			return err
		}
		if figure := nextPayment.FindStringSubmatch(email.Text); figure != nil {
			said := accountant.Email{At: s.now, Amount: money.Decimal(figure[1]), AsksToPay: event.Type != subscription.TrialEnding}
			if event.Addon != nil {
				said.Addon = event.Addon.Code
			}
			s.journal.emails = append(s.journal.emails, said)
		}
	}
	return nil
}
