//go:build browser

package browsertest

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
)

const axePackage = "axe-core@4.14.1"

// axeSource installs axe-core into the user's cache the first time.
var axeSource = sync.OnceValues(func() (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, "tollgate-tools", axePackage)
	script := filepath.Join(dir, "node_modules", "axe-core", "axe.min.js")
	if _, err := os.Stat(script); err != nil {
		if err := installAxe(dir); err != nil {
			return "", err
		}
	}
	source, err := os.ReadFile(script)
	return string(source), err
})

// installAxe works beside dir and then renames, since several test binaries may start at once.
func installAxe(dir string) error {
	if err := os.MkdirAll(filepath.Dir(dir), 0o750); err != nil {
		return err
	}
	work, err := os.MkdirTemp(filepath.Dir(dir), "axe-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	//nolint:gosec // only the folder varies, and it was made just above
	out, err := exec.CommandContext(context.Background(), "npm", "install", "--prefix", work, "--ignore-scripts", "--no-audit", "--no-fund", axePackage).CombinedOutput()
	if err != nil {
		return fmt.Errorf("npm install %s: %w\n%s", axePackage, err, out)
	}
	if err := os.Rename(work, dir); err != nil && !os.IsExist(err) {
		return err
	}
	return nil
}

const runAxe = `axe.run(document, {resultTypes: ["violations"], preload: false}).then(({violations}) => violations
	.filter(v => v.impact === "serious" || v.impact === "critical")
	.flatMap(v => v.nodes.map(n => v.id + " at " + n.target + ": " + n.failureSummary)))`
