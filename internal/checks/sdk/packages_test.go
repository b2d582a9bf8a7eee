//go:build sdk

package sdk_test

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"
)

// Packing has already put the source through tsc.
func TestTheTypeScriptPackageIsLintedAndPassesItsOwnTests(t *testing.T) {
	t.Parallel()
	p := nodeProject(t).with(startDev(t, "freemium").env()...)
	p.run("node --test client.test.js")
	p.dir = filepath.Join(need(t, clone), "sdk/typescript")
	p.run("npm run lint")
}

func TestThePythonPackageIsLintedAndPassesItsOwnTests(t *testing.T) {
	t.Parallel()
	p := pythonProject(t).with(startDev(t, "freemium").env()...)
	p.run("pytest -q test_client.py")
	p.dir = filepath.Join(need(t, clone), "sdk/python")
	p.run("ruff check; ruff format --diff; mypy")
}

func TestNoLockFileSaysWhereToDownload(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"typescript/package-lock.json", "typescript/test/package-lock.json", "python/tests/requirements.txt"} {
		if found := regexp.MustCompile(`"resolved".*|.*(index-url| @ ).*`).Find(must(os.ReadFile(filepath.Join(checkout, "sdk", name)))); found != nil {
			t.Errorf("%s has %s", name, found)
		}
	}
}
