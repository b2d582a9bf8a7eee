package catalogfile

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// maxFaults is where reading gives up on a file that is plainly not a catalog.
const maxFaults = 1000

// decoder fills the catalog's structs by their JSON names. Unlike a library's, it carries on past a
// fault, and remembers the line of every location so that Validate's faults get theirs.
type decoder struct {
	faults  []fault.Field
	lines   map[string]int
	misread map[string]bool
}

func newDecoder() *decoder { return &decoder{lines: map[string]int{}, misread: map[string]bool{}} }

func (d *decoder) add(at string, line int, format string, args ...any) {
	if len(d.faults) < maxFaults {
		d.faults = append(d.faults, fault.Field{Location: at, Line: line, Message: fmt.Sprintf(format, args...)})
	}
}

// reject reports a value that could not be read, and so is missing from the result.
func (d *decoder) reject(at, format string, args ...any) {
	d.misread[at] = true
	d.add(at, d.lines[at], format, args...)
}

// addUnlessMisread gives a fault the line of its nearest written ancestor, or drops it if it only
// follows from a value that could not be read.
func (d *decoder) addUnlessMisread(f fault.Field) {
	for at := f.Location; !d.misread[at]; at = at[:max(0, strings.LastIndexAny(at, ".["))] {
		f.Line = cmp.Or(f.Line, d.lines[at])
		if at == "" {
			d.add(f.Location, f.Line, "%s", f.Message)
			return
		}
	}
}

func (d *decoder) decode(at string, n *node, to reflect.Value) {
	if len(d.faults) >= maxFaults {
		return
	}
	switch target := to.Addr().Interface().(type) {
	case *catalog.Value:
		*target = d.value(at, n)
	case *catalog.Text:
		if n.kind == mapping || n.isAbsent() {
			d.collection(at, n, to)
		} else if s, err := readString(n); err != nil {
			d.reject(at, "%v", err)
		} else {
			*target = catalog.Plain(s)
		}
	default:
		if !isScalar(to.Type()) {
			d.collection(at, n, to)
		} else if err := readScalar(n, to); err != nil {
			d.reject(at, "%v", err)
		}
	}
}

func (d *decoder) collection(at string, n *node, to reflect.Value) {
	isList := to.Kind() == reflect.Slice
	switch {
	case n.isAbsent():
	case isList && n.kind != sequence:
		d.reject(at, "write a list here, such as [a, b], not %s", n)
	case isList:
		d.list(at, n, to)
	case n.kind != mapping:
		d.reject(at, "write a map of keys and values here, not %s", n)
	case to.Kind() == reflect.Struct:
		d.fields(at, n, to)
	default:
		d.pairs(at, n, to)
	}
}

// list keeps a place for an item that it cannot read, so that later items keep their index.
func (d *decoder) list(at string, n *node, to reflect.Value) {
	for i, item := range n.items {
		if len(d.faults) >= maxFaults {
			return
		}
		at := catalog.Nth(at, i)
		d.lines[at] = item.line
		to.Grow(1)
		to.SetLen(i + 1)
		if item.isAbsent() {
			d.reject(at, "this item of the list is empty")
		} else {
			d.decode(at, item, to.Index(i))
		}
	}
}

func (d *decoder) pairs(at string, n *node, to reflect.Value) {
	for _, e := range d.distinct(at, n) {
		value := reflect.New(to.Type().Elem()).Elem()
		d.decode(catalog.Child(at, e.key), e.value, value)
		if to.IsNil() {
			to.Set(reflect.MakeMap(to.Type()))
		}
		to.SetMapIndex(reflect.ValueOf(e.key).Convert(to.Type().Key()), value)
	}
}

func (d *decoder) fields(parent string, n *node, to reflect.Value) {
	names := fieldNames(to.Type())
	for _, e := range d.distinct(parent, n) {
		at := catalog.Child(parent, e.key)
		switch i := slices.Index(names, e.key); {
		case e.key == "$schema" && to.Type() == reflect.TypeFor[catalog.Document]():
		case i < 0:
			hint := cmp.Or(catalog.Suggest(e.key, names), " The fields here are "+strings.Join(names, ", ")+".")
			d.reject(at, "there is no field %.70q.%s", e.key, hint)
		case e.value.text == "0" && to.Type() == reflect.TypeFor[catalog.Coupon]() && to.Field(i).CanInt():
			// Stored, a zero is the same as the default: one payment, and no limit on redemptions.
			d.reject(at, "write 1 or more, or leave the field out")
		default:
			d.decode(at, e.value, to.Field(i))
		}
	}
}

// distinct returns the first entry for each key of a map, and reports the others.
func (d *decoder) distinct(parent string, n *node) []entry {
	entries := make([]entry, 0, len(n.entries))
	first := map[string]int{}
	for _, e := range n.entries {
		at := catalog.Child(parent, e.key)
		if line, repeated := first[e.key]; repeated {
			d.add(at, e.line, "this key is already given on line %d", line)
			continue
		}
		first[e.key], d.lines[at] = e.line, e.line
		entries = append(entries, e)
	}
	return entries
}

func (d *decoder) value(at string, n *node) catalog.Value {
	if n.kind == sequence {
		var items []string
		d.list(at, n, reflect.ValueOf(&items).Elem())
		return catalog.Items(items...)
	}
	value, err := readValue(n)
	if err != nil {
		d.reject(at, "%v", err)
	}
	return value
}

func fieldNames(t reflect.Type) []string {
	names := make([]string, t.NumField())
	for i := range names {
		names[i], _, _ = strings.Cut(t.Field(i).Tag.Get("json"), ",")
	}
	return names
}
