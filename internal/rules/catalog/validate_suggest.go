package catalog

import (
	"fmt"
	"strings"
)

// Suggest returns ` Did you mean "x"?` for the known name nearest to a misspelt one, or "" if none is near.
func Suggest[T ~string](name T, known []T) string {
	if name == "" || len(name) > 2*maxCodeLength {
		return ""
	}
	typed := strings.ToLower(string(name))
	// About one slip in three letters is forgiven, and never more than three.
	nearest, best := T(""), min(3, max(1, len(typed)/3))+1
	for _, candidate := range known {
		if max(len(candidate)-len(typed), len(typed)-len(candidate)) >= best {
			continue
		}
		if d := editDistance(typed, strings.ToLower(string(candidate))); d < best && d < len(typed) {
			nearest, best = candidate, d
		}
	}
	if nearest == "" {
		return ""
	}
	return fmt.Sprintf(" Did you mean %q?", nearest)
}

// editDistance counts the letters added, dropped, changed or swapped with a neighbor to turn a into b.
func editDistance(a, b string) int {
	older, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := range len(a) {
		row[0] = i + 1
		for j := range len(b) {
			change := last[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, last[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
		older, last, row = last, row, older
	}
	return last[len(b)]
}
