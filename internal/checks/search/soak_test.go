//go:build soak

package search_test

import "testing"

func TestSoakEverySequenceOfFiveKeepsTheLaws(t *testing.T) {
	searchAll(t, max(*depth, 5))
}
