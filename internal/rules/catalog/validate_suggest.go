package catalog

import (
	"fmt"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/spelling"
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
		if d := spelling.Distance(typed, strings.ToLower(string(candidate))); d < best && d < len(typed) {
			nearest, best = candidate, d
		}
	}
	if nearest == "" {
		return ""
	}
	return fmt.Sprintf(" Did you mean %q?", nearest)
}
