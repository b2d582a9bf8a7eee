//go:build sdk

package sdk_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// refusesWrongLines runs a checker, which must fault each line of the file that ends in "wrong", and nothing else.
func (p project) refusesWrongLines(file, checker string) {
	p.t.Helper()
	var want, got []string
	for i, line := range strings.Split(string(must(os.ReadFile(filepath.Join(p.dir, file)))), "\n") {
		if strings.HasSuffix(line, " wrong") {
			want = append(want, fmt.Sprint(file, ":", i+1))
		}
	}
	output, err := p.try(checker)
	for _, fault := range regexp.MustCompile(`(?m)^(?:\./)?(\S+\.\w+)[:(](\d+)\S* (\w+)`).FindAllStringSubmatch(output, -1) {
		if fault[3] != "note" {
			got = append(got, fault[1]+":"+fault[2])
		}
	}
	if got = slices.Compact(got); err == nil || len(want) == 0 || !slices.Equal(got, want) {
		p.t.Errorf("%s faulted %q, want %q:\n%s", checker, got, want, output)
	}
}

func TestTscRefusesAMisspeltCode(t *testing.T) {
	t.Parallel()
	p := nodeProject(t)
	p.run("tollgate catalog types --lang ts --preset freemium >catalog.ts")
	p.refusesWrongLines("types.ts", tsc+"--noEmit types.ts")
	// The other runs skip declaration files, in which a fault would make a type any.
	p.run(strings.Replace(tsc, "--skipLibCheck", "--skipDefaultLibCheck", 1) + "--noEmit ../node_modules/@tollgate/client/dist/index.d.ts")
}

func TestMypyRefusesAMisspeltCode(t *testing.T) {
	t.Parallel()
	p := pythonProject(t)
	p.run("tollgate catalog types --lang python --preset freemium >catalog.py")
	p.refusesWrongLines("typed.py", "mypy --strict typed.py")
}

func TestGoRefusesAMisspeltCode(t *testing.T) {
	t.Parallel()
	p := project{t: t, dir: t.TempDir()}.with("TOLLGATE="+need(t, command), "CHECKOUT="+checkout)
	p.write("host.go", `package host

import (
	"github.com/tollgate-billing/tollgate/client"
	"host/catalog"
)

var _ = client.Middleware{}.Consume(client.Action(catalog.ActionSendMessage))
var _ = client.Feature(catalog.FeatureProducts)
var _ = client.Registration{Plan: catalog.PlanPro}
var _ = client.Middleware{}.Consume(client.Action(catalog.ActionSendMesage)) // wrong
var _ = client.Feature(catalog.FeatureProduct) // wrong
`)
	p.run(`mkdir catalog; "$TOLLGATE" catalog types --lang go --preset freemium >catalog/catalog.go; go mod init host; go work init . "$CHECKOUT"`)
	p.refusesWrongLines("host.go", "go build")
}
