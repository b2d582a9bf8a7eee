package search

import (
	"fmt"
	"io"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/checks/accountant"
	"github.com/tollgate-billing/tollgate/internal/format/view"
)

// Replay gives the commands of a script, and writes what each did. It returns the breaches.
func (w *World) Replay(script string, trace io.Writer) (breaches []accountant.Breach, _ error) {
	commands, err := parse(script)
	if err != nil {
		return nil, err
	}
	at := w.root()
	for _, c := range commands {
		m := w.try(at, c)
		if fmt.Fprintln(trace, c.text); m.to == nil {
			fmt.Fprintln(trace, "    refused:", m.refusal)
		} else {
			at = m.to
			writeStep(trace, m.step)
			fmt.Fprintf(trace, "    on %s: %s\n", stamp(&at.now), outcomeOf(at.state, at.sight))
		}
		for _, breach := range m.breaches {
			fmt.Fprintln(trace, "    BREAKS", breach)
		}
		breaches = append(breaches, m.breaches...)
	}
	return breaches, nil
}

func writeStep(trace io.Writer, step accountant.Step) {
	if p := step.Preview; p != nil {
		fmt.Fprintf(trace, "    preview: %s due, %s of credit\n", p.AmountDue, p.CreditGranted)
	}
	for _, e := range step.Events {
		fmt.Fprintf(trace, "    %s %s%s%s\n", stamp(&e.At), e.Type, optional(e.After.Plan), optional(e.Amount))
	}
	for _, email := range step.Emails {
		fmt.Fprintf(trace, "    %s an email names %s\n", stamp(&email.At), email.Amount)
	}
	for _, d := range step.Documents {
		lines := view.Each(d.Lines, func(l view.Line) string {
			if l.PeriodStart == nil {
				return fmt.Sprintf("%s%s %s", l.Kind, optional(l.Code), l.Amount)
			}
			return fmt.Sprintf("%s%s %s (%s to %s)", l.Kind, optional(l.Code), l.Amount, stamp(l.PeriodStart), stamp(l.PeriodEnd))
		})
		fmt.Fprintf(trace, "    %s%s: %s = %s, %s by credit\n", d.Number, optional(d.Corrects), strings.Join(lines, ", "), d.Total, d.CreditApplied)
	}
}

func optional[T ~string](text *T) string {
	if text == nil {
		return ""
	}
	return " " + string(*text)
}
