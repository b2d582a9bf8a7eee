//go:build soak

package search_test

import "testing"

func TestSoakEverySequenceOfFiveKeepsTheLaws(t *testing.T) {
	searchAll(t, max(*depth, 5))
}

func TestSoakLongWalksKeepTheLaws(t *testing.T) {
	walkAll(t, max(*walks, 1000))
}
