package search

import (
	"errors"
	"fmt"

	"github.com/tollgate-billing/tollgate/internal/checks/accountant"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// node is a state that some commands lead to, with the accountant's books of it. It is never edited.
type node struct {
	state
	books accountant.Books
	sight accountant.Sight
	// unread is the same run without the reads that followed its sleeps, while the two can differ.
	unread *state
	// route is set while all that has happened at this instant is purchases of plans and changes of tax status.
	route *route
}

// move is what came of one command. It has no node if it was refused, changed nothing, or crashed.
type move struct {
	to       *node
	step     accountant.Step
	refusal  error
	breaches []accountant.Breach
}

func (w *World) root() *node {
	return &node{state: w.blankState(), books: accountant.Open(&w.catalog.Saved, target.Module, w.limits())}
}

// try gives a command, and judges it by the accountant and by the runs that it must agree with.
func (w *World) try(from *node, c command) move {
	if c.movesClock() {
		c.until = destination(c.subject, from.now, from.sight)
	}
	m := w.apply(from, c)
	if m.to != nil {
		m.breaches = append(m.breaches, w.compareUnread(from, c, m.to)...)
		m.breaches = append(m.breaches, w.compareUnswept(from, c, m)...)
		m.breaches = append(m.breaches, w.compareDirect(from, c, m)...)
		m.breaches = append(m.breaches, w.compareRetry(from, c, m)...)
	}
	return m
}

// apply gives a command, reads the account, and shows the accountant what happened.
func (w *World) apply(from *node, c command) move {
	s, err := w.run(from.state, c)
	switch {
	case isRefusal(err):
		return move{refusal: err, breaches: from.books.Refused(c.order(), problemOf(err))}
	case err == nil && !s.journal.changed && s.now.Equal(from.now):
		return move{refusal: errIdle}
	}
	to := &node{books: from.books.Fork()}
	if err == nil {
		to.sight, err = s.look()
	}
	if err != nil {
		return move{refusal: err, breaches: []accountant.Breach{crash(err)}}
	}
	to.state = s.state
	step := s.report(c.order(), to.sight)
	return move{to: to, step: step, breaches: to.books.Review(step)}
}

func (w *World) run(from state, c command) (s *stack, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	s = w.start(from)
	if err = c.do(s, c); s.journal.refusedAmount != nil {
		err = s.journal.refusedAmount
	}
	return s, err
}

func isRefusal(err error) bool {
	if _, refused := errors.AsType[*entitlement.Refusal](err); refused || errors.Is(err, errIdle) {
		return true
	}
	code := fault.CodeOf(err)
	return err != nil && code != fault.Internal && code != fault.Unavailable && code != fault.GatewayError
}

func problemOf(err error) view.Problem {
	if refusal, ok := errors.AsType[*entitlement.Refusal](err); ok {
		return view.Problem{Code: refusal.Code, Detail: refusal.Detail, Context: view.RefusalOf(refusal, catalog.English)}
	}
	return view.Problem{Code: fault.CodeOf(err), Detail: err.Error()}
}

// crash is the breach of a command that the API would answer with a status of 500 or more.
func crash(err error) accountant.Breach {
	switch {
	case errors.Is(err, errAmountRefused):
		return accountant.Breach{Law: accountant.OnePrice, Rule: "a quote cannot be paid", Detail: err.Error()}
	case errors.Is(err, errUnstorable):
		return accountant.Breach{Law: accountant.Storable, Rule: "a commit is too large", Detail: err.Error()}
	}
	return accountant.Breach{Law: accountant.Storable, Rule: "a command fails", Detail: err.Error()}
}
