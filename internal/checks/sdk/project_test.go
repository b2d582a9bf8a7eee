//go:build sdk

package sdk_test

import (
	"bufio"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// project is a folder in which a host's commands run.
type project struct {
	t   *testing.T
	dir string
	env []string
}

// nodeProject is a new folder that can import the TypeScript client, Express and NestJS, and run tsc.
func nodeProject(t *testing.T) project {
	t.Helper()
	return hostProject(t, need(t, nodeHost), "node_modules/.bin")
}

// pythonProject is a new folder that can import the Python client and FastAPI, and run mypy, pytest and uvicorn.
func pythonProject(t *testing.T) project {
	t.Helper()
	return hostProject(t, need(t, pythonHost), ".venv/bin")
}

// hostProject starts with a copy of the host's own files, and has its tools and tollgate on the PATH.
func hostProject(t *testing.T, host, tools string) project {
	t.Helper()
	dir := must(os.MkdirTemp(host, "project-")) //nolint:usetesting // Node looks for packages in the folders above
	path := []string{filepath.Join(host, tools), filepath.Dir(need(t, command)), os.Getenv("PATH")}
	p := project{t, dir, []string{"PATH=" + strings.Join(path, ":")}}
	for _, entry := range must(os.ReadDir(host)) {
		if !entry.IsDir() {
			p.write(entry.Name(), string(must(os.ReadFile(filepath.Join(host, entry.Name())))))
		}
	}
	return p
}

// with adds variables to the environment.
func (p project) with(env ...string) project {
	p.env = slices.Concat(p.env, env)
	return p
}

func (p project) write(name, text string) {
	p.t.Helper()
	check(p.t, os.WriteFile(filepath.Join(p.dir, name), []byte(text), 0o600))
}

func (p project) command(ctx context.Context, script string) *exec.Cmd {
	sh := exec.CommandContext(ctx, "sh", "-ec", script)
	sh.Dir, sh.Env, sh.WaitDelay = p.dir, append(os.Environ(), p.env...), time.Second
	return sh
}

// try runs a shell script, and returns all that it printed.
func (p project) try(script string) (string, error) {
	output, err := p.command(p.t.Context(), script).CombinedOutput()
	return string(output), err
}

// run is try for a script that must succeed.
func (p project) run(script string) string {
	p.t.Helper()
	output, err := p.try(script)
	if err != nil {
		p.t.Fatalf("%s: %v\n%s", script, err, output)
	}
	return output
}

// start runs one command until the test ends, and returns its input and its output.
func (p project) start(line string) *bufio.ReadWriter {
	p.t.Helper()
	process := p.command(p.t.Context(), "exec "+line)
	process.Stderr = p.t.Output()
	pipes := bufio.NewReadWriter(bufio.NewReader(must(process.StdoutPipe())), bufio.NewWriter(must(process.StdinPipe())))
	check(p.t, process.Start())
	p.t.Cleanup(func() { _ = process.Wait() }) // it reports the kill
	return pipes
}

// serve starts a server whose first line is its URL.
func (p project) serve(line string) string {
	p.t.Helper()
	url, err := p.start(line).ReadString('\n')
	check(p.t, err)
	return strings.TrimSpace(url)
}

// tsc is the compiler, as strict as a host may set it. It takes file names.
const tsc = "tsc --strict --exactOptionalPropertyTypes --skipLibCheck --module nodenext --target es2022 --types node "

// blocks returns a page's code blocks in one language.
func blocks(page, language string) (found []string) {
	text := string(must(os.ReadFile(filepath.Join(checkout, page))))
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}
