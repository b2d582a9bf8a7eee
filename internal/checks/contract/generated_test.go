//go:build contract

package contract_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
)

// generated holds, for each host in testdata, the commands that make its client and check it. The last
// one runs it. The generators are installed beside it, and so stay out of the product's dependencies.
var generated = map[string][]string{
	"host.go": {
		"go mod init host",
		"go get github.com/oapi-codegen/runtime@v1.9.1 go.yaml.in/yaml/v3@v3.0.6",
		"go run github.com/oapi-codegen/oapi-codegen/v2/cmd/oapi-codegen@v2.9.0 -generate types,client -package main -o tollgate.go openapi.json",
		"go build -mod=mod -o host .",
		"./host",
	},
	"host.py": {
		"python3 -m venv tools",
		"tools/bin/pip install --quiet openapi-python-client==0.29.1 ruff==0.17.8 mypy==2.5.0",
		"tools/bin/openapi-python-client generate --path openapi.json --meta none --output-path tollgate --fail-on-warning",
		"tools/bin/ruff check host.py",
		"tools/bin/mypy --strict --follow-imports silent host.py",
		"tools/bin/python host.py",
	},
	"host.mts": {
		"npm install --prefix . --no-audit --no-fund openapi-typescript@7.13.0 openapi-fetch@0.17.0 typescript@5.9.3 @types/node@20.19.43",
		"node_modules/.bin/openapi-typescript openapi.json -o tollgate.d.ts",
		"node_modules/.bin/tsc --strict --module nodenext --target es2022 host.mts",
		"node host.mjs",
	},
}

func TestAGeneratedClientMakesAGuardedCall(t *testing.T) {
	t.Parallel()
	for host, commands := range generated {
		t.Run(host, func(t *testing.T) {
			t.Parallel()
			w, dir := story.Start(t, "freemium", "03-01"), t.TempDir()
			write(t, dir, "openapi.json", w.Anyone.Get("/openapi.json").Is(200).Body)
			write(t, dir, host, must(os.ReadFile(filepath.Join("testdata", host))))
			var out []byte
			for i, line := range commands {
				args := strings.Fields(line)
				if i == len(commands)-1 {
					args = append(args, w.URL, w.ServiceKey)
				}
				command := exec.CommandContext(t.Context(), args[0], args[1:]...)
				command.Dir, command.Env = dir, append(os.Environ(), "PATH="+os.Getenv("PATH")+":"+filepath.Join(dir, "tools", "bin"))
				var err error
				if out, err = command.CombinedOutput(); err != nil {
					t.Fatalf("%s: %v\n%s", line, err, out)
				}
			}
			if want := "201 free\n200 50 of 50\n422 LIMIT_REACHED message_pack\n"; string(out) != want {
				t.Errorf("the host printed %q, want %q", out, want)
			}
			w.Store("auth0%7C1").Subscription().Has(`{"usage.messages.current": 50}`)
		})
	}
}
