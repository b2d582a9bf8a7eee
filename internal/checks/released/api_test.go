package released_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
)

var record = flag.String("record", "", "write testdata for a new release of this name, and leave the others")

type schema struct {
	Ref        string `json:"$ref"`
	Type       json.RawMessage
	Enum       []json.RawMessage
	Items      *schema
	AnyOf      []schema
	Properties map[string]schema
	Required   []string
}

type content map[string]struct{ Schema schema }

type operation struct {
	OperationID string
	Parameters  []struct {
		Name, In string
		Schema   schema
	}
	RequestBody struct{ Content content }
	Responses   map[string]struct{ Content content }
}

// facts lists what a program can rely on, one to a line. A later release may only add lines.
func facts(t *testing.T) []string {
	t.Helper()
	var document struct {
		Paths      map[string]map[string]operation
		Components struct{ Schemas map[string]schema }
	}
	story.Start(t, "fulfillment", "03-01").Anyone.Get("/openapi.json").Is(200).Decode(&document)
	var lines []string
	for path, operations := range document.Paths {
		for method, op := range operations {
			line := fmt.Sprintf("%s %s is %s", method, path, op.OperationID)
			lines = append(lines, line)
			for _, p := range op.Parameters {
				lines = append(lines, p.Schema.facts(op.OperationID+" "+p.In+" "+p.Name)...)
			}
			lines = append(lines, op.RequestBody.Content.facts(op.OperationID+" takes")...)
			for status, reply := range op.Responses {
				if status != "default" {
					lines = append(lines, reply.Content.facts(op.OperationID+" gives "+status)...)
				}
			}
		}
	}
	for name, s := range document.Components.Schemas {
		for field, property := range s.Properties {
			lines = append(lines, property.facts(fmt.Sprintf("%s.%s required=%t", name, field, slices.Contains(s.Required, field)))...)
		}
	}
	slices.Sort(lines)
	return slices.Compact(lines)
}

func (c content) facts(at string) (lines []string) {
	for mediaType, body := range c {
		lines = append(lines, body.Schema.facts(at+" "+mediaType)...)
	}
	return lines
}

func (s schema) facts(at string) []string {
	lines := []string{strings.TrimSpace(at + " " + string(s.Type) + strings.TrimPrefix(s.Ref, "#/components/schemas/"))}
	for _, value := range s.Enum {
		lines = append(lines, at+" = "+string(value))
	}
	for _, other := range s.AnyOf {
		lines = append(lines, other.facts(at)...)
	}
	if s.Items != nil {
		lines = append(lines, s.Items.facts(at+" of")...)
	}
	return lines
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// recorded finds the testdata of every release.
func recorded(t *testing.T, pattern string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join("testdata", "*", pattern))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no release has left %s: %v", pattern, err)
	}
	return paths
}

// keep writes a new file of the release that is being recorded.
func keep(t *testing.T, name string, data []byte) {
	t.Helper()
	path := filepath.Join("testdata", *record, name)
	if _, err := os.Stat(path); err == nil {
		t.Fatalf("%s is released, and never changes", path)
	}
	must(t, os.MkdirAll(filepath.Dir(path), 0o750))
	must(t, os.WriteFile(path, data, 0o600))
}

func TestTheAPIOfEveryReleaseIsStillThere(t *testing.T) {
	t.Parallel()
	today := facts(t)
	if *record != "" {
		keep(t, "api.txt", []byte(strings.Join(today, "\n")+"\n"))
	}
	for _, path := range recorded(t, "api.txt") {
		promised, err := os.ReadFile(path)
		must(t, err)
		for line := range strings.Lines(string(promised)) {
			if _, kept := slices.BinarySearch(today, strings.TrimSpace(line)); !kept {
				t.Errorf("%s promised: %s", path, line)
			}
		}
	}
}
