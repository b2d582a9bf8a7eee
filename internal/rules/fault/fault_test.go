package fault_test

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

func TestCodeOf(t *testing.T) {
	for want, err := range map[fault.Code]error{
		"":                   nil,
		fault.Internal:       io.EOF,
		fault.InvalidRequest: fault.Invalid("plan", "is required"),
		fault.NotFound:       fmt.Errorf("load: %w", fault.New(fault.NotFound, "no store %q", "s1")),
	} {
		if got := fault.CodeOf(err); got != want {
			t.Errorf("%v: got %q, want %q", err, got, want)
		}
	}
}

func TestACauseIsLoggedButNotShown(t *testing.T) {
	err := fault.Wrap(io.EOF, fault.Unavailable, "storage is down")
	if e, ok := errors.AsType[*fault.Error](err); !ok || e.Detail != "storage is down" || err.Error() != "storage is down: EOF" || !errors.Is(err, io.EOF) {
		t.Errorf("got %#v", err)
	}
}

func TestDetailNamesTenFieldsAndKeepsAll(t *testing.T) {
	fields := slices.Repeat([]fault.Field{{Location: "tier", Message: "is taken", Line: 3}}, 12)
	e, ok := errors.AsType[*fault.Error](fault.InvalidFields(fields...))
	if want := strings.Repeat("line 3: tier: is taken; ", 10) + "and 2 more"; !ok || e.Detail != want || len(e.Fields) != 12 {
		t.Errorf("got %#v", e)
	}
}
