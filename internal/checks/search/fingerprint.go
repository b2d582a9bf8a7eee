package search

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// fingerprint is equal for two nodes only if every sequence of commands fares alike from both.
type fingerprint [sha256.Size]byte

// counters are the fields that only number things, and decide nothing where nothing races.
var counters = []string{
	"Subscription.Version", "Subscription.Sequence", "Subscription.GateSerial", "Subscription.SettledAt", "Gate.Serial", "Details.Version", "state.issued",
}

// printer encodes any value by reflection, so that a new stored field is covered without an edit here.
type printer struct {
	text   []byte
	fields map[reflect.Type][]int
}

func (p *printer) of(n *node) fingerprint {
	p.text = p.text[:0]
	p.add(reflect.ValueOf(n))
	return sha256.Sum256(p.text)
}

var (
	locationType = reflect.TypeFor[*time.Location]()
	catalogType  = reflect.TypeFor[catalog.Catalog]()
)

func (p *printer) add(v reflect.Value) {
	switch v.Kind() {
	case reflect.String:
		p.text = append(binary.AppendVarint(p.text, int64(v.Len())), v.String()...)
	case reflect.Bool:
		p.addBool(v.Bool())
	case reflect.Float64:
		p.text = binary.AppendUvarint(p.text, math.Float64bits(v.Float()))
	case reflect.Pointer, reflect.Interface:
		if v.Type() == locationType {
			return // every time is in UTC
		}
		if p.addBool(v.IsNil()); !v.IsNil() {
			p.add(v.Elem())
		}
	case reflect.Slice, reflect.Array:
		p.text = binary.AppendVarint(p.text, int64(v.Len()))
		for i := range v.Len() {
			p.add(v.Index(i))
		}
	case reflect.Map:
		keys := v.MapKeys()
		slices.SortFunc(keys, func(a, b reflect.Value) int { return strings.Compare(a.String(), b.String()) })
		p.text = binary.AppendVarint(p.text, int64(len(keys)))
		for _, key := range keys {
			p.add(key)
			p.add(v.MapIndex(key))
		}
	case reflect.Struct:
		for _, i := range p.fieldsOf(v.Type()) {
			p.add(v.Field(i))
		}
	default:
		if v.CanUint() {
			p.text = binary.AppendUvarint(p.text, v.Uint())
		} else {
			p.text = binary.AppendVarint(p.text, v.Int())
		}
	}
}

func (p *printer) addBool(b bool) {
	if b {
		p.text = append(p.text, 1)
	} else {
		p.text = append(p.text, 0)
	}
}

// fieldsOf leaves out the counters, and all of a catalog that follows from its revision.
func (p *printer) fieldsOf(t reflect.Type) []int {
	fields, known := p.fields[t]
	if !known {
		for i := range t.NumField() {
			if name := t.Field(i).Name; !slices.Contains(counters, t.Name()+"."+name) && (t != catalogType || name == "Saved") {
				fields = append(fields, i)
			}
		}
		p.fields[t] = fields
	}
	return fields
}
