//go:build sdk

package sdk_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
)

// command is the tollgate binary.
var command = sync.OnceValues(func() (string, error) {
	return filepath.Join(scratch, "tollgate"), shell(checkout, `go build -o "$SCRATCH/tollgate" ./cmd/tollgate`)
})

// clone is a copy of sdk/ without what git ignores, so that nothing is built in the checkout or taken from an earlier build.
var clone = sync.OnceValues(func() (string, error) { return cloneInto(filepath.Join(scratch, "clone")) })

func cloneInto(dir string) (string, error) {
	source := os.DirFS(checkout)
	return dir, fs.WalkDir(source, "sdk", func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		switch name := entry.Name(); {
		case !entry.IsDir():
			return os.WriteFile(filepath.Join(dir, path), must(fs.ReadFile(source, path)), 0o600)
		case name == "node_modules" || name == "dist" || name == "__pycache__" || strings.HasPrefix(name, "."):
			return fs.SkipDir
		default:
			return os.MkdirAll(filepath.Join(dir, path), 0o700)
		}
	})
}

// nodeHost is a project with the files of sdk/typescript/test, and the client, installed as the manual says.
var nodeHost = sync.OnceValues(func() (string, error) {
	return installHost("sdk/typescript/test", "npm", "npm ci --no-audit --no-fund")
})

// pythonHost is the same for sdk/python/tests, with a virtual environment in .venv.
var pythonHost = sync.OnceValues(func() (string, error) {
	python := cmp.Or(os.Getenv("PYTHON"), "python3")
	return installHost("sdk/python/tests", "pip", "'"+python+"' -m venv .venv; . .venv/bin/activate; pip install --no-compile -r requirements.txt")
})

func installHost(files, installer, prepare string) (string, error) {
	source, err := clone()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(scratch, installer)
	if err := os.CopyFS(dir, os.DirFS(filepath.Join(source, files))); err != nil {
		return "", err
	}
	for _, block := range blocks("docs/clients.md", "sh") {
		if strings.Contains(block, installer+" install") {
			return dir, shell(dir, prepare+"\n"+block, "CLONE="+source, "npm_config_prefer_offline=true", "npm_config_audit=false")
		}
	}
	return "", errors.New("docs/clients.md has no " + installer + " install")
}

func shell(dir, script string, env ...string) error {
	sh := exec.CommandContext(context.Background(), "sh", "-ec", script)
	sh.Dir, sh.Env = dir, append(append(os.Environ(), "SCRATCH="+scratch), env...)
	if output, err := sh.CombinedOutput(); err != nil {
		return fmt.Errorf("%s: %w\n%s", script, err, output)
	}
	return nil
}
