//go:build browser

package browsertest

import (
	"strings"
	"testing"
	"time"
)

// The other tests pass when nothing is found, so this one shows that faults are found.
func TestFaultsAreNoticed(t *testing.T) {
	b := Start(t)
	b.Open(`data:text/html,<html lang="en"><title>Poor</title><p style="color:silver">Faint</p><script>null.length</script>`)
	source, err := axeSource()
	if err != nil {
		t.Fatal(err)
	}
	Eval[bool](b, source+";true")
	if findings := Eval[[]string](b, runAxe); len(findings) != 1 || !strings.HasPrefix(findings[0], "color-contrast") {
		t.Errorf("axe-core found %q", findings)
	}
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(25 * time.Millisecond) {
		b.mu.Lock()
		noticed := len(b.errors) > 0
		b.errors = nil
		b.mu.Unlock()
		if noticed {
			return
		}
	}
	t.Error("the exception was not noticed")
}
