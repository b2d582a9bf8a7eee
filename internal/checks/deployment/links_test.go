package deployment_test

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/wiring"
)

const internal = "github.com/tollgate-billing/tollgate/internal/"

// linked lists the packages in a program that match any of the paths or lie below them.
func linked(t *testing.T, program string, paths ...string) (found []string) {
	t.Helper()
	list := exec.CommandContext(t.Context(), "go", "list", "-tags", "lambda.norpc", "-deps", root+program)
	list.Stderr, list.Env = t.Output(), append(os.Environ(), "GOOS=linux", "CGO_ENABLED=0")
	for name := range strings.FieldsSeq(string(must(list.Output()))) {
		if slices.ContainsFunc(paths, func(path string) bool { return strings.HasPrefix(name+"/", path+"/") }) {
			found = append(found, name)
		}
	}
	return found
}

// Each path is first looked for in the command, which links everything, so that a stale one fails.
func refuse(t *testing.T, functions []wiring.Function, paths ...string) {
	t.Helper()
	inCommand := linked(t, "cmd/tollgate", paths...)
	for _, path := range paths {
		if !slices.ContainsFunc(inCommand, func(name string) bool { return strings.HasPrefix(name, path) }) {
			t.Errorf("nothing links %s; has it moved?", path)
		}
	}
	for _, name := range functions {
		if found := linked(t, "functions/"+string(name), paths...); len(found) > 0 {
			t.Errorf("%s links %q", name, found)
		}
	}
}

func TestGuardLinksNoGatewayTemplateOrPDFCode(t *testing.T) {
	refuse(t, []wiring.Function{wiring.Guard},
		internal+"adapter/gateway/remote", internal+"adapter/gateway/providers", "github.com/stripe/stripe-go",
		"html/template", "text/template", internal+"format/invoicedoc", "codeberg.org/go-pdf/fpdf")
}

func TestNoFunctionLinksTheLocalStack(t *testing.T) {
	refuse(t, wiring.Functions, internal+"dev/localstack", internal+"dev/sandbox", "github.com/sivchari/kumo")
}
