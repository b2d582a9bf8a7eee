// Package search tries every sequence of commands up to a depth, and holds each step to the laws of
// money. It runs the product's own services over a table and a gateway that are kept in memory.
package search

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/checks/accountant"
)

// Result is what a search did and found.
type Result struct {
	// Tried counts the commands given, Taken those that changed something, and Merged those that led to a known state.
	Tried, Taken, Merged int
	// Failures has one for each rule that was breached and each verb that breached it, shortest first.
	Failures []Failure
}

type searcher struct {
	*World
	Result
	start    string
	alphabet []command
	printer  printer
	// searched holds the greatest depth to which each state has been searched.
	searched map[fingerprint]int
	failures shortest
}

// Search tries every sequence of the world's commands, up to a depth, after those of a start.
func (w *World) Search(start string, depth int) (Result, error) {
	alphabet, err := parse(w.Alphabet)
	if err != nil {
		return Result{}, err
	}
	opening, err := parse(start)
	if err != nil {
		return Result{}, err
	}
	s := searcher{
		World: w, start: start, alphabet: alphabet, printer: printer{fields: map[reflect.Type][]int{}},
		searched: map[fingerprint]int{}, failures: shortest{},
	}
	from := w.root()
	for _, c := range opening {
		m := w.try(from, c)
		if s.record(m.breaches, c, nil, nil); m.to == nil {
			return Result{}, fmt.Errorf("%s, of the start: %w", c.text, m.refusal)
		}
		from = m.to
	}
	s.explore(from, nil, nil, depth)
	s.Failures = s.failures.sorted()
	return s.Result, nil
}

// explore goes on past a breach, as another may lie behind it, but does not report its rule again on that path.
// It takes all of a node's steps before it goes deeper, so that a state is mostly met first by its shortest way.
func (s *searcher) explore(from *node, path, broken []string, depth int) {
	var deeper []func()
	for _, c := range s.alphabet {
		m, path := s.try(from, c), append(slices.Clip(path), c.text)
		broken := s.record(m.breaches, c, path, broken)
		if s.Tried++; m.to == nil {
			continue
		}
		if s.Taken++; depth > 1 && s.isNew(m.to, depth-1) {
			deeper = append(deeper, func() { s.explore(m.to, path, broken, depth-1) })
		}
	}
	for _, explore := range deeper {
		explore()
	}
}

func (s *searcher) isNew(n *node, depth int) bool {
	key := s.printer.of(n)
	if s.searched[key] >= depth {
		s.Merged++
		return false
	}
	s.searched[key] = depth
	return true
}

// record returns the rules that are now broken on the path.
func (s *searcher) record(breaches []accountant.Breach, c command, path, broken []string) []string {
	for _, breach := range breaches {
		if slices.Contains(broken, breach.Rule) {
			continue
		}
		broken = append(slices.Clip(broken), breach.Rule)
		script := strings.Trim(s.start+"; "+strings.Join(path, "; "), "; ")
		s.failures.add(c, Failure{breach, s.Name + ": " + script, len(path)})
	}
	return broken
}
