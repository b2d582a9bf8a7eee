package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tollgate-billing/tollgate/cmd/tollgate/internal/adminclient"
	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/format/textfile"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

const schemaFile = "catalog.schema.json"

type catalogCommands struct {
	Init   catalogInit   `cmd:"" help:"Start a catalog file from a preset."`
	Check  catalogCheck  `cmd:"" help:"List every fault of a catalog file. It needs no deployment."`
	Diff   catalogDiff   `cmd:"" help:"Show what applying a file would change, and for whom."`
	Apply  catalogApply  `cmd:"" help:"Save a file as the deployment's next catalog."`
	Export catalogExport `cmd:"" help:"Write out the deployment's catalog."`
	Schema catalogSchema `cmd:"" help:"Print the JSON Schema of catalog files, for editors."`
	Types  catalogTypes  `cmd:"" help:"Write a catalog's codes as TypeScript, Python or Go, so that a misspelt one fails before it runs."`
}

// encoding is embedded by the commands that read a file that a person saved.
type encoding struct {
	Encoding string `placeholder:"NAME" help:"The code page of a file that is not Unicode, such as windows-1252 or windows-1256."`
}

// catalogSource is a catalog file that has no fault.
type catalogSource struct {
	path     string
	saved    []byte
	text     string
	document catalog.Document
}

func (e encoding) readCatalog(t *terminal, path string) (s catalogSource, err error) {
	s.path = path
	if s.saved, err = t.read(path, catalogfile.MaxBytes); err != nil {
		return s, err
	}
	s.text, err = textfile.Decode(s.saved, e.Encoding)
	if bad, ok := errors.AsType[*textfile.Error](err); ok {
		return s, badFile(path, []fault.Field{{Line: bad.Line, Message: bad.Reason}}, "")
	} else if err != nil {
		return s, usageError("--encoding: %v", err)
	}
	s.document, err = catalogfile.Read([]byte(s.text))
	if bad, ok := errors.AsType[*fault.Error](err); ok {
		err = badFile(path, bad.Fields, "")
	}
	return s, err
}

type catalogInit struct {
	File   string `arg:"" optional:"" default:"catalog.yaml" help:"The file to write (catalog.yaml), or - for the standard output."`
	Preset string `default:"fulfillment" placeholder:"NAME" help:"One of ${presets}. By default fulfillment."`
	Force  bool   `help:"Replace the file if it exists."`
}

func (catalogInit) Help() string {
	return `It also writes catalog.schema.json beside the file, which gives editors completion.

Examples:

  tollgate catalog init
  tollgate catalog init --preset marketplace plans.yaml`
}

func (c catalogInit) Run(t *terminal) error {
	data, err := catalogfile.PresetFile(c.Preset)
	if err != nil {
		return usageError("%v", err)
	}
	if c.File == standardStream {
		return t.writeBytes(c.File, shared, data)
	}
	if _, err := os.Lstat(c.File); err == nil && !c.Force {
		return fmt.Errorf("%s exists; name another file, or replace it with --force", c.File)
	}
	if isJSON(c.File) {
		data, err = presetAsJSON(c.Preset)
	} else {
		data = slices.Concat([]byte("# yaml-language-server: $schema="+schemaFile+"\n"), data)
	}
	if err != nil {
		return err
	}
	schema := filepath.Join(filepath.Dir(c.File), schemaFile)
	if err := t.writeBytes(c.File, shared, data); err != nil {
		return err
	}
	if err := t.writeBytes(schema, shared, catalogfile.Schema()); err != nil {
		return err
	}
	return t.result(map[string]string{"file": c.File, "schema": schema, "preset": c.Preset},
		"Wrote %[1]s, and %[2]s for your editor.\n\n  Try it:    tollgate dev --catalog %[1]s\n  Apply it:  tollgate catalog apply %[1]s\n", c.File, schema)
}

func isJSON(path string) bool { return strings.EqualFold(filepath.Ext(path), ".json") }

func presetAsJSON(name string) ([]byte, error) {
	document, err := catalogfile.Preset(name)
	if err != nil {
		return nil, err
	}
	return indented(struct {
		Schema string `json:"$schema"`
		catalog.Document
	}{schemaFile, document})
}

func indented(value any) ([]byte, error) {
	data, err := json.MarshalIndent(value, "", "  ")
	return append(data, '\n'), err
}

type catalogSchema struct{ output }

func (c catalogSchema) Run(t *terminal) error {
	return t.writeBytes(c.Output, shared, catalogfile.Schema())
}

// catalogFile is embedded by the commands that take one.
type catalogFile struct {
	File string `arg:"" optional:"" default:"catalog.yaml" help:"A YAML or JSON file (catalog.yaml), or - for the standard input."`
	encoding
}

type catalogCheck struct{ catalogFile }

func (catalogCheck) Help() string {
	return `With --json it prints the catalog as it was read.

Examples:

  tollgate catalog check catalog.yaml
  tollgate catalog check --encoding windows-1256 plans.yaml`
}

func (c catalogCheck) Run(t *terminal) error {
	source, err := c.readCatalog(t, c.File)
	if err != nil {
		return err
	}
	d := source.document
	return t.result(map[string]catalog.Document{"catalog": d}, "%s is valid: %s, %s, %s and %s, in %s.\n", c.File,
		count(len(d.Modules), "module"), count(len(d.Features), "feature"), count(len(d.Plans), "plan"), count(len(d.Addons), "add-on"), d.Currency)
}

type catalogExport struct {
	output
	Revision int64 `placeholder:"N" help:"An earlier revision, in place of the latest."`
	deployment
}

func (catalogExport) Help() string {
	return `The file is YAML, and its first line records the revision, so that applying it cannot undo a later edit. With --json, or to a file named *.json, it is JSON and records none.

Examples:

  tollgate catalog export -o catalog.yaml
  tollgate catalog export --revision 3 | tollgate catalog apply --force -`
}

func (c catalogExport) Run(ctx context.Context, t *terminal) error {
	client, err := c.client()
	if err != nil {
		return err
	}
	revision, err := fetchCatalog(ctx, client, c.Revision)
	if err != nil {
		return err
	}
	data, err := catalogfile.Write(revision.Document)
	data = slices.Concat([]byte(catalogfile.RevisionComment(revision.Number)), data)
	if isJSON(c.Output) || t.json && c.Output == standardStream {
		data, err = indented(revision.Document)
	}
	if err != nil {
		return err
	}
	if err := t.writeBytes(c.Output, shared, data); err != nil || c.Output == standardStream {
		return err
	}
	return t.result(map[string]any{"file": c.Output, "revision": revision.Number}, "Wrote revision %d to %s.\n", revision.Number, c.Output)
}

// fetchCatalog reads a revision; 0 is the latest.
func fetchCatalog(ctx context.Context, client *adminclient.Client, number int64) (catalog.Revision, error) {
	call := adminclient.Call{Path: "/catalog"}
	if number != 0 {
		call.Path += fmt.Sprintf("?revision=%d", number)
	}
	return revisionOf(client.Do(ctx, call))
}

func revisionOf(reply adminclient.Reply, err error) (r catalog.Revision, _ error) {
	if err != nil {
		return r, err
	}
	r.Number, err = strconv.ParseInt(strings.Trim(reply.Header.Get("ETag"), `W/"`), 10, 64)
	if err != nil || json.Unmarshal(reply.Body, &r.Document) != nil {
		return r, fmt.Errorf("%w: the reply is not a catalog; check the URL", adminclient.ErrUnreachable)
	}
	return r, nil
}
