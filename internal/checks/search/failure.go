package search

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/checks/accountant"
)

// Failure is the shortest sequence that was found to breach a rule in one way.
type Failure struct {
	accountant.Breach
	// Script replays it. Depth counts its commands after those of the start.
	Script string
	Depth  int
}

func (f Failure) Error() string {
	return fmt.Sprintf("%v\n\tat depth %d: %s", f.Breach, f.Depth, f.Script)
}

// kind tells failures apart: by the rule, and by the verb that breached it.
type kind struct{ rule, verb string }

// shortest keeps one failure of each kind.
type shortest map[kind]Failure

func (s shortest) add(last command, f Failure) {
	k := kind{f.Rule, last.name}
	if known, found := s[k]; !found || f.Depth < known.Depth {
		s[k] = f
	}
}

func (s shortest) sorted() []Failure {
	return slices.SortedFunc(maps.Values(s), func(a, b Failure) int {
		return cmp.Or(cmp.Compare(a.Depth, b.Depth), cmp.Compare(a.Script, b.Script), cmp.Compare(a.Rule, b.Rule))
	})
}
