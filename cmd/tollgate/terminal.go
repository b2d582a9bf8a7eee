package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// standardStream names the standard input or output in place of a file.
const standardStream = "-"

// terminal is how a command speaks. Results go to out; faults, notes and progress go to err.
type terminal struct {
	in       io.Reader
	out, err io.Writer
	json     bool
	// streaming means that out carries a file, which nothing else may be mixed into.
	streaming bool
	// broken is the first failure to write to out.
	broken error
}

// printable keeps users' text, such as a key's name, from steering the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// say writes for people, and is silent under --json.
func (t *terminal) say(format string, args ...any) {
	if !t.json {
		_, err := io.WriteString(t.out, printable(fmt.Sprintf(format, args...)))
		t.broken = cmp.Or(t.broken, err)
	}
}

// result is the value under --json, and otherwise the text.
func (t *terminal) result(value any, format string, args ...any) error {
	if t.say(format, args...); !t.json {
		return t.broken
	}
	encoder := json.NewEncoder(t.out)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

func (t *terminal) note(format string, args ...any) {
	fmt.Fprintln(t.err, printable(fmt.Sprintf(format, args...)))
}

// findings are written as compilers write them, so that an editor can jump to each.
func (t *terminal) findings(file, label string, all []fault.Field) {
	for _, f := range all {
		at := file
		if f.Line > 0 {
			at = fmt.Sprintf("%s:%d", file, f.Line)
		}
		f.Line = 0
		t.note("%s: %s%s", at, label, f)
	}
}

// columns lines up rows whose cells are separated by tabs.
func columns(rows []string) string {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(w, row)
	}
	_ = w.Flush() // a strings.Builder takes every write
	return text.String()
}

func count(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// progress draws a bar, or with a total of -1 a count, and only on a terminal that the output is not going to.
func (t *terminal) progress(label string, total int) (advance func(n int), finish func()) {
	if !isTerminal(t.err) || t.streaming && isTerminal(t.out) || total == 0 {
		return func(int) {}, func() {}
	}
	bar := progressbar.NewOptions(total, progressbar.OptionSetWriter(t.err), progressbar.OptionSetDescription(label), progressbar.OptionShowCount(),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish(), progressbar.OptionSetRenderBlankState(true), progressbar.OptionSetSpinnerChangeInterval(0))
	return func(n int) { _ = bar.Add(n) }, func() { _ = bar.Clear() } // a bar that cannot be drawn stops no work
}

// read returns a file of at most that many bytes.
func (t *terminal) read(path string, most int) ([]byte, error) {
	in := t.in
	if path != standardStream {
		file, err := os.Open(path)
		if err != nil {
			return nil, unreadable(path, err)
		}
		defer file.Close()
		in = file
	}
	data, err := io.ReadAll(io.LimitReader(in, int64(most)+1))
	if err != nil {
		return nil, unreadable(path, err)
	} else if len(data) > most {
		return nil, &failure{Exit: exitBadFile, Message: fmt.Sprintf("%s is larger than %d MiB, the most that is read", path, most>>20)}
	}
	return data, nil
}

func unreadable(path string, err error) error {
	return &failure{Exit: exitBadFile, Message: fmt.Sprintf("cannot read %s: %v", path, cmp.Or(errors.Unwrap(err), err))}
}

// output is embedded by the commands that write a file.
type output struct {
	Output string `short:"o" default:"-" placeholder:"FILE" help:"Write here, whole or not at all, in place of the standard output."`
}

// write replaces a file only once fill has succeeded. A new file gets the mode; one that exists keeps its own.
func (t *terminal) write(path string, mode fs.FileMode, fill func(io.Writer) error) error {
	buffered := func(w io.Writer) error {
		buffer := bufio.NewWriter(w)
		return cmp.Or(fill(buffer), buffer.Flush())
	}
	if path == standardStream {
		t.streaming = true
		return buffered(t.out)
	}
	if old, err := os.Stat(path); err == nil && !old.Mode().IsRegular() { // a pipe or a device is not to be replaced
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return cmp.Or(buffered(file), file.Close())
	} else if err == nil {
		target, _ := filepath.EvalSymlinks(path)
		path, mode = cmp.Or(target, path), old.Mode().Perm()
	}
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, cmp.Or(errors.Unwrap(err), err))
	}
	defer os.Remove(file.Name())
	if err := cmp.Or(buffered(file), file.Chmod(mode), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}

// Exports hold customers' data; a catalog is for a repository.
const (
	private fs.FileMode = 0o600
	shared  fs.FileMode = 0o644
)

func (t *terminal) writeBytes(path string, mode fs.FileMode, data []byte) error {
	return t.write(path, mode, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

type written struct {
	File    string `json:"file"`
	Records int    `json:"records"`
}

// wrote sums up an export, unless the export itself went to the standard output.
func (t *terminal) wrote(path string, n int, thing string) error {
	if path == standardStream {
		return nil
	}
	return t.result(written{path, n}, "Wrote %s to %s.\n", count(n, thing), path)
}
