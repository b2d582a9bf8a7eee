// Package catalogfile reads and writes catalogs as YAML or JSON files, and holds the presets.
package catalogfile

import (
	"cmp"
	"errors"
	"reflect"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/format/textfile"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// MaxBytes is the size of the largest file that is read.
const MaxBytes = 1 << 20

// Read returns the valid catalog in a YAML or JSON file. Otherwise the error is a *fault.Error with
// every fault in line order; broken syntax hides the rest, so it is reported alone.
func Read(data []byte) (catalog.Document, error) { return read(data, catalog.Validate) }

// Locate gives lines to faults that were found in a file's catalog elsewhere, as by a deployment.
func Locate(data []byte, faults []fault.Field) []fault.Field {
	root, err := parse(data)
	if err != nil {
		return faults
	}
	d := newDecoder()
	d.lines[""] = root.line
	d.decode("", root, reflect.ValueOf(new(catalog.Document)).Elem())
	for _, f := range faults {
		f.Line = 0
		d.addUnlessMisread(f)
	}
	return d.faults
}

// ReadPlan reads one plan, checking its shape but not its meaning. Locations start inside the plan.
func ReadPlan(data []byte) (catalog.Plan, error) { return read[catalog.Plan](data, nil) }

func read[T any](data []byte, validate func(T) []fault.Field) (T, error) {
	var result, none T
	root, err := parse(data)
	if err != nil {
		return none, err
	}
	d := newDecoder()
	d.lines[""] = root.line
	d.decode("", root, reflect.ValueOf(&result).Elem())
	if validate != nil && len(d.faults) < maxFaults {
		for _, f := range validate(result) {
			d.addUnlessMisread(f)
		}
	}
	if len(d.faults) > 0 {
		slices.SortStableFunc(d.faults, func(a, b fault.Field) int { return cmp.Compare(a.Line, b.Line) })
		return none, fault.InvalidFields(d.faults...)
	}
	return result, nil
}

func parse(data []byte) (*node, error) {
	if len(data) > MaxBytes {
		return nil, refuse(1, "the file has %d bytes, and at most %d are read", len(data), MaxBytes)
	}
	text, err := textfile.Decode(data, "")
	if unreadable, ok := errors.AsType[*textfile.Error](err); ok {
		return nil, refuse(unreadable.Line, "%s", unreadable.Reason)
	} else if err != nil {
		return nil, err
	}
	root, err := parseText(text)
	if err == nil && root.isAbsent() {
		return nil, refuse(1, "there is nothing to read: write a map of fields, as YAML or JSON")
	}
	return root, err
}
