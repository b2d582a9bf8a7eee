//go:build contract

package contract_test

import (
	"os"
	"os/exec"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
)

// The generator and what its code imports stay out of the product's go.mod.
const (
	generator        = "github.com/oapi-codegen/oapi-codegen/v2/cmd/oapi-codegen@v2.9.0"
	generatorRuntime = "github.com/oapi-codegen/runtime@v1.9.1"
	generatorYAML    = "go.yaml.in/yaml/v3@v3.0.6"
)

func TestAGeneratedClientMakesAGuardedCall(t *testing.T) {
	t.Parallel()
	w, dir := story.Start(t, "freemium", "03-01"), t.TempDir()
	write(t, dir, "openapi.json", w.Anyone.Get("/openapi.json").Is(200).Body)
	write(t, dir, "main.go", must(os.ReadFile("testdata/host.go")))
	var out []byte
	for _, args := range [][]string{
		{"mod", "init", "host"},
		{"get", generatorRuntime, generatorYAML},
		{"run", generator, "-generate", "types,client", "-package", "main", "-o", "tollgate.go", "openapi.json"},
		{"build", "-mod=mod", "-o", "host", "."}, // downloads, and says so, before the output is read
		{"run", ".", w.URL, w.ServiceKey},
	} {
		command := exec.CommandContext(t.Context(), "go", args...)
		command.Dir = dir
		var err error
		if out, err = command.CombinedOutput(); err != nil {
			t.Fatalf("go %s: %v\n%s", args[0], err, out)
		}
	}
	if want := "201 free\n200 50 of 50\n422 LIMIT_REACHED message_pack\n"; string(out) != want {
		t.Errorf("the host printed %q, want %q", out, want)
	}
	w.Store("s1").Subscription().Has(`{"usage.messages.current": 50}`)
}
