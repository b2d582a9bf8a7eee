//go:build dist

package scenarios_test

import (
	"bufio"
	"io/fs"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"
)

// makeRun starts the README's first command on a free port, and returns the lines that it says to paste.
func makeRun(t *testing.T) (exports string) {
	t.Helper()
	run := exec.CommandContext(t.Context(), "make", "-C", "../../..", "run", "ADDR=127.0.0.1:0")
	run.SysProcAttr, run.Stderr = &syscall.SysProcAttr{Setpgid: true}, t.Output()
	run.Cancel = func() error { return syscall.Kill(-run.Process.Pid, syscall.SIGINT) }
	out, err := run.StdoutPipe()
	must(t, err)
	must(t, run.Start())
	t.Cleanup(func() { _ = run.Wait() }) // it reports the interrupt
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if strings.HasPrefix(lines.Text(), "export ") {
			exports += lines.Text() + "\n"
		} else if exports != "" {
			return exports
		}
	}
	t.Fatal("make run printed nothing to paste")
	return ""
}

// Each line of the README's tour that ends in a comment must print what the comment says.
func TestTheReadmesTourWorksAsWritten(t *testing.T) {
	t.Parallel()
	readme, err := fs.ReadFile(repository, "README.md")
	must(t, err)
	_, tour, _ := strings.Cut(string(readme), "\n## Try it\n")
	tour, _, _ = strings.Cut(tour, "\n## ")
	var script, expected []string
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(tour, -1) {
		for line := range strings.Lines(block[1]) {
			script = append(script, line)
			if _, comment, ok := strings.Cut(line, "  # "); ok {
				script, expected = append(script, "printf '\\0'\n"), append(expected, strings.TrimSpace(comment))
			}
		}
	}

	shell := exec.CommandContext(t.Context(), "sh", "-eu", "-c", makeRun(t)+strings.Join(script, ""))
	shell.Env = []string{"PATH=" + os.Getenv("PATH")}
	output, err := shell.CombinedOutput()
	printed := strings.Split(string(output), "\x00")
	if err != nil || len(expected) < 6 || len(printed) != len(expected)+1 {
		t.Fatalf("the tour, with %d expectations, ended with %v:\n%s", len(expected), err, output)
	}
	for i, want := range expected {
		if !strings.Contains(printed[i], want) {
			t.Errorf("want %s in %s", want, printed[i])
		}
	}
}
