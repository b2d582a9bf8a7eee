package accountant

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/view"
)

// checkEmails holds a renewal to the figure last emailed for it, if only time has passed since.
func (r *review) checkEmails() {
	if r.Order.By != "" || r.Catalog != nil {
		r.emailed = nil
	}
	emails := append(slices.Clip(r.emailed), r.Emails...)
	for _, q := range r.Requests {
		var said Email
		for _, email := range emails {
			if email.Addon == deref(q.Addon) && !email.At.After(q.CreatedAt) && !r.movedCredit(email.At, q) {
				said = email
			}
		}
		if said.Amount != "" && !r.wasQuoted(q) && r.terms.read(said.Amount) != r.terms.read(q.Amount) {
			r.breach(OnePrice, "the email is not what is charged", "it said %s on %s, and %s is asked for", said.Amount, stamp(said.At), q.Amount)
		}
	}
	for _, email := range r.Emails {
		if r.terms.read(email.Amount) == 0 && email.AsksToPay {
			r.breach(NothingLost, "an email asks for a payment of nothing", "on %s", stamp(email.At))
		}
	}
	r.emailed = slices.DeleteFunc(slices.Clone(emails), func(email Email) bool { return r.movedCredit(email.At, view.UpgradeRequest{CreatedAt: r.at}) })
}

// movedCredit reports whether anything else made or spent credit between a time and a quote.
func (r *review) movedCredit(since time.Time, q view.UpgradeRequest) bool {
	return slices.ContainsFunc(r.Events, func(e view.Event) bool {
		moves := e.Type == "credit.granted" || e.Type == "payment.credited" || e.Type == "payment.succeeded" || e.Type == "payment.refund_failed" || e.Type == "payment.charged_back"
		return moves && !e.At.Before(since) && !e.At.After(q.CreatedAt) && (e.UpgradeRequestID == nil || *e.UpgradeRequestID != q.ID)
	})
}
