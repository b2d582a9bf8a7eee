package main

import (
	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/format/catalogtypes"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

type catalogTypes struct {
	catalogFile
	Lang    string `required:"" enum:"ts,python,go" placeholder:"LANG" help:"One of ts, python and go."`
	Preset  string `placeholder:"NAME" help:"In place of a file, one of ${presets}."`
	Package string `default:"catalog" placeholder:"NAME" help:"For go, the package's name (catalog)."`
	output
}

func (catalogTypes) Help() string {
	return `It covers modules, features, actions, plans and add-ons. Run it again when the catalog changes.

Examples:

  tollgate catalog types --lang ts -o catalog.ts
  tollgate catalog export | tollgate catalog types --lang python -o catalog.py -`
}

func (c catalogTypes) Run(t *terminal) error {
	document, err := c.document(t)
	if err != nil {
		return err
	}
	var source []byte
	switch c.Lang {
	case "ts":
		source = catalogtypes.TypeScript(document)
	case "python":
		source = catalogtypes.Python(document)
	default:
		if source, err = catalogtypes.Go(document, c.Package); err != nil {
			return usageError("--package: %v", err)
		}
	}
	return t.writeBytes(c.Output, shared, source)
}

func (c catalogTypes) document(t *terminal) (catalog.Document, error) {
	if c.Preset == "" {
		source, err := c.readCatalog(t, c.File)
		return source.document, err
	} else if c.File != "catalog.yaml" {
		return catalog.Document{}, usageError("give a file or --preset, not both")
	}
	document, err := catalogfile.Preset(c.Preset)
	if err != nil {
		return document, usageError("%v", err)
	}
	return document, nil
}
