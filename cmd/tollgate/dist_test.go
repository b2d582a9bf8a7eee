//go:build dist

package main

import (
	"bytes"
	"errors"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

func mustRun(t *testing.T, dir string, env []string, program string, args ...string) {
	t.Helper()
	command := exec.CommandContext(t.Context(), program, args...)
	command.Dir, command.Env = dir, append(os.Environ(), env...)
	if out, err := command.CombinedOutput(); err != nil {
		t.Fatalf("%s %v: %v\n%s", program, args, err, out)
	}
}

// TestABinaryNeedsNothingElseOnDisk builds the last commit in a clone, which is deleted before the binary runs.
func TestABinaryNeedsNothingElseOnDisk(t *testing.T) {
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	platform := runtime.GOOS + "-" + runtime.GOARCH
	for name, build := range map[string]func(t *testing.T, clone, bin string){
		"go install": func(t *testing.T, clone, bin string) {
			mustRun(t, clone, []string{"GOBIN=" + bin, "GOFLAGS=-trimpath"}, "go", "install", "./cmd/tollgate")
		},
		"make dist": func(t *testing.T, clone, bin string) {
			mustRun(t, clone, nil, "make", "dist", "PLATFORMS="+platform)
			mustRun(t, clone, nil, "mv", filepath.Join("dist", platform, "tollgate"), bin)
		},
	} {
		t.Run(name, func(t *testing.T) {
			clone, bin := t.TempDir(), t.TempDir()
			mustRun(t, clone, nil, "git", "clone", "--quiet", "file://"+filepath.ToSlash(root), ".")
			build(t, clone, bin)
			if err := os.RemoveAll(clone); err != nil {
				t.Fatal(err)
			}
			runsAlone(t, filepath.Join(bin, "tollgate"))
		})
	}
}

func runsAlone(t *testing.T, binary string) {
	empty, infoFile := t.TempDir(), filepath.Join(t.TempDir(), "info.json")
	var out, logged bytes.Buffer
	dev := exec.CommandContext(t.Context(), binary, "dev", "--addr", "127.0.0.1:0", "--info", infoFile)
	dev.Dir, dev.Env, dev.Stdout, dev.Stderr = empty, []string{"HOME=" + empty}, &out, &logged
	if err := dev.Start(); err != nil {
		t.Fatal(err)
	}
	info, err := awaitInfo(infoFile)
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{"/", "/docs", "/openapi.json", "/widgets.js", "/api/v1/catalog/plans"} {
		request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, info.URL+path, nil)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			t.Fatal(err)
		}
		if response.Body.Close(); response.StatusCode != http.StatusOK {
			t.Errorf("%s gave %d", path, response.StatusCode)
		}
	}
	makePrintedCalls(t, info, greeting(info, defaultCatalog(t), time.Time{}))
	mustRun(t, empty, []string{"TOLLGATE_URL=" + info.URL, "TOLLGATE_KEY=" + info.AdminKey}, binary, "doctor", "--strict")

	if err := errors.Join(dev.Process.Signal(os.Interrupt), dev.Wait()); err != nil || logged.Len() > 0 || !bytes.Contains(out.Bytes(), []byte(info.URL+"/docs")) {
		t.Errorf("dev ended with %v, having printed:\n%s%s", err, &out, &logged)
	}
	if left, _ := os.ReadDir(empty); len(left) > 0 {
		t.Errorf("it left %v behind", left)
	}
}

func defaultCatalog(t *testing.T) *catalog.Catalog {
	document, err := catalogfile.Preset("fulfillment")
	if err != nil {
		t.Fatal(err)
	}
	return catalog.Open(catalog.Revision{Document: document})
}
