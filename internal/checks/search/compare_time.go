package search

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/checks/accountant"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
)

// compareUnread gives the command to the run that nobody has read, which must come to the same.
func (w *World) compareUnread(from *node, c command, to *node) []accountant.Breach {
	unread := from.unread
	if unread == nil && c.name != "sleep" {
		return nil
	}
	if unread == nil {
		unread = &from.state
	}
	s, err := w.run(*unread, c)
	if err == nil && c.aside {
		if to.unread = new(s.state); from.unread == nil {
			return nil
		}
	}
	return differ("a read changes the outcome", "unread", outcomeOf(to.state, to.sight), s, err, outcomeOf)
}

// compareUnswept sleeps through a wait and sweeps once at its end. If no money moved, that must come
// to the same. If cards were charged, and so are now charged late, the same things must be held.
func (w *World) compareUnswept(from *node, c command, m move) []accountant.Breach {
	first := from.rows.stored.Subscription.NextWork()
	if c.name != "wait" || first.IsZero() || !first.Before(c.until) {
		return nil
	}
	describe := outcomeOf
	if wasOwed := !first.After(from.now) && len(m.step.Payments) > 0; wasOwed || len(m.step.Charges) > 0 {
		describe = holdingsOf
		if from.till.cards != payment.Succeeded {
			return nil
		}
	}
	late := from.state
	late.now = c.until
	s, err := w.run(late, command{verb: verbs["sweep"]})
	return differ("a late sweep changes the outcome", "with one sweep at the end", describe(m.to.state, m.to.sight), s, err, describe)
}

func differ(rule, other, want string, s *stack, err error, describe func(state, accountant.Sight) string) []accountant.Breach {
	var sight accountant.Sight
	if err == nil {
		sight, err = s.look()
	}
	got := describe(s.state, sight)
	if err != nil {
		got = err.Error()
	}
	if got == want {
		return nil
	}
	return []accountant.Breach{{Law: accountant.OnlyTime, Rule: rule, Detail: fmt.Sprintf("it is [%s], but %s [%s]", want, other, got)}}
}

// holdingsOf words what an account has and renews, without dates or money.
func holdingsOf(_ state, sight accountant.Sight) string {
	s := sight.Subscription
	if s == nil {
		return "no subscription"
	}
	var held []string
	for _, a := range sight.Addons {
		if a.Renews {
			held = append(held, fmt.Sprint(a.Quantity, " ", a.Addon))
		}
	}
	slices.Sort(held)
	return strings.Join(append([]string{string(s.Status) + " on " + string(s.Plan.Code)}, held...), ", ")
}

// outcomeOf words all that the seventh law covers.
func outcomeOf(st state, sight accountant.Sight) string {
	s := sight.Subscription
	if s == nil {
		return "no subscription"
	}
	var text strings.Builder
	fmt.Fprint(&text, s.Status, " on ", s.Plan.Code)
	if s.Price != nil {
		fmt.Fprint(&text, " at ", s.Price.Amount)
	}
	fmt.Fprint(&text, ", access ", s.Access.Allowed, " until ", stamp(s.Access.Until), ", paid through ", stamp(s.PaidThrough))
	fmt.Fprint(&text, ", renews ", s.AutoRenew, ", credit ", s.Credit, ", kept ", st.till.kept)
	if next := s.ScheduledChange; next != nil {
		fmt.Fprint(&text, ", then ", next.Plan)
	}
	for _, f := range s.Usage {
		if f.Limit != nil {
			fmt.Fprint(&text, ", ", f.Code, " ", *f.Current, "/", *f.Limit, " until ", stamp(f.ResetsAt))
		}
	}
	for _, a := range sight.Addons {
		fmt.Fprint(&text, ", ", a.Quantity, " ", a.Addon, " until ", stamp(a.EndsAt))
	}
	return text.String()
}

func stamp(t *time.Time) string {
	if t == nil {
		return "-"
	}
	return strings.TrimSuffix(t.Format(time.DateTime), " 00:00:00")
}
