package search

import (
	"io"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/checks/accountant"
)

// walkLength is how many commands of a walk take effect.
const walkLength = 14

// Walk is a sample, where Search is not: it takes long walks in this world's catalog, with commands
// drawn from every world's. A walk stops at its first breach, and is then made as short as it can be.
func (w *World) Walk(seed uint64, walks int) (Result, error) {
	script := "trial basic"
	for _, other := range Worlds {
		script += ";" + other.Alphabet
	}
	alphabet, err := parse(script)
	if err != nil {
		return Result{}, err
	}
	var result Result
	dice, failures := rand.New(rand.NewPCG(seed, 0)), shortest{} //nolint:gosec // a seed must replay
	for range walks {
		var path []string
		for at := w.root(); len(path) < walkLength; {
			c := alphabet[dice.IntN(len(alphabet))]
			m := w.try(at, c)
			if result.Tried++; len(m.breaches) > 0 {
				breach, path := w.shrink(m.breaches[0], append(path, c.text))
				failures.add(c, Failure{breach, w.Name + ": " + strings.Join(path, "; "), len(path)})
				break
			}
			if m.to != nil {
				at, path = m.to, append(path, c.text)
				result.Taken++
			}
		}
	}
	result.Failures = failures.sorted()
	return result, nil
}

// shrink drops commands for as long as the first breach stays one of the same rule.
func (w *World) shrink(breach accountant.Breach, path []string) (accountant.Breach, []string) {
	for i := range path {
		shorter := slices.Delete(slices.Clone(path), i, i+1)
		if breaches, _ := w.Replay(strings.Join(shorter, ";"), io.Discard); len(breaches) > 0 && breaches[0].Rule == breach.Rule {
			return w.shrink(breaches[0], shorter)
		}
	}
	return breach, path
}
