package dynamo

import (
	"testing"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
)

// A cursor comes from the caller, so whatever it holds it must only narrow the list that it is used on.
func FuzzCursor(f *testing.F) {
	for _, position := range []string{"", "PAYMENT#pay_1", "PAYMENT#", "PAYMENT#!", "PAYMENT#}}", "DOCUMENT#inv_1", "PAYMENT#\xff", "~"} {
		f.Add(position, true)
		f.Add(position, false)
	}
	f.Fuzz(func(t *testing.T, text string, encoded bool) {
		cursor := paging.Cursor(text)
		if encoded {
			cursor = cursorAt(text)
		}
		for _, whole := range []keyRange{ascending(prefixPayment), descending(prefixPayment), ascendingFrom("s1"), descending("")} {
			rest, err := whole.resume(cursor)
			if err != nil && fault.CodeOf(err) != fault.InvalidRequest {
				t.Fatalf("%q gives %v", cursor, err)
			}
			if err == nil && (rest.from < whole.from || rest.to > whole.to) {
				t.Fatalf("%q widens %v to %v", cursor, whole, rest)
			}
		}
	})
}
