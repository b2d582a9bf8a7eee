package catalog

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
)

// Unlimited is the limit that stands for none. It is under 2^53, so that every engine counts it exactly.
const Unlimited int64 = 9_000_000_000_000_000

// MaxLimit is the largest limit that a catalog or an override may write as a number.
const MaxLimit int64 = 1_000_000_000_000

type valueKind uint8

const (
	absent valueKind = iota
	switched
	numeric
	listed
)

// Value is what a plan, an override or an add-on gives a feature: true or false, a number,
// "unlimited", or a list. The zero value is off, zero and empty at once.
type Value struct {
	kind  valueKind
	n     int64
	items []string
}

// Switch returns the value of a flag.
func Switch(on bool) Value {
	if on {
		return Value{kind: switched, n: 1}
	}
	return Value{kind: switched}
}

// Limit returns the value of a number, a count or a quota; n may be Unlimited.
func Limit(n int64) Value { return Value{kind: numeric, n: n} }

// Items returns the value of a list.
func Items(items ...string) Value { return Value{kind: listed, items: items} }

// Nothing returns off, zero or empty, as suits the type.
func Nothing(t FeatureType) Value { return Value{kind: kindOf(t)} }

func kindOf(t FeatureType) valueKind {
	switch t {
	case Flag:
		return switched
	case List:
		return listed
	default:
		return numeric
	}
}

// Fits reports whether a feature of that type can have the value.
func (v Value) Fits(t FeatureType) bool { return v.kind == kindOf(t) }

// Enabled reports whether the value allows anything at all.
func (v Value) Enabled() bool { return v.n > 0 || len(v.items) > 0 }

// Limit is the number, or Unlimited.
func (v Value) Limit() int64 { return v.n }

// Items are the allowed values of a list.
func (v Value) Items() []string { return v.items }

// Plus returns v with the given units of a grant added.
func (v Value) Plus(grant Value, units int64) Value {
	switch {
	case units <= 0 || grant.kind != v.kind:
		return v
	case v.kind == switched:
		return Switch(v.Enabled() || grant.Enabled())
	case v.kind == listed:
		items := slices.Clone(v.items)
		for _, item := range grant.items {
			if !slices.Contains(items, item) {
				items = append(items, item)
			}
		}
		return Items(items...)
	case grant.n > (Unlimited-v.n)/units:
		return Limit(Unlimited)
	default:
		return Limit(v.n + grant.n*units)
	}
}

// Covers reports whether v allows all that o does.
func (v Value) Covers(o Value) bool {
	return v.n >= o.n && !slices.ContainsFunc(o.items, func(item string) bool { return !slices.Contains(v.items, item) })
}

// Equal reports whether two values allow the same.
func (v Value) Equal(o Value) bool { return v.Covers(o) && o.Covers(v) }

// MarshalJSON writes the value as a catalog file does.
func (v Value) MarshalJSON() ([]byte, error) {
	switch {
	case v.kind == switched:
		return json.Marshal(v.Enabled())
	case v.kind == listed:
		return json.Marshal(append([]string{}, v.items...))
	case v.n == Unlimited:
		return []byte(`"unlimited"`), nil
	default:
		return json.Marshal(v.n)
	}
}

// ErrNotUnlimited refuses the spellings that other systems use for no limit.
var ErrNotUnlimited = errors.New(`only the word "unlimited" means no limit, and 0 means none; an empty value, null or a negative number is not allowed`)

// UnmarshalJSON reads what MarshalJSON writes, and says why anything else is refused.
func (v *Value) UnmarshalJSON(data []byte) error {
	var (
		n     int64
		items []string
	)
	switch text := string(bytes.TrimSpace(data)); {
	case text == "true" || text == "false":
		*v = Switch(text == "true")
	case text == `"unlimited"`:
		*v = Limit(Unlimited)
	case text == "" || text == "null" || text == `""` || text[0] == '-':
		return ErrNotUnlimited
	case json.Unmarshal(data, &n) == nil && n <= MaxLimit:
		*v = Limit(n)
	case json.Unmarshal(data, &items) == nil:
		*v = Items(items...)
	default:
		return fmt.Errorf(`%.40s is not a value: write true or false, a whole number up to %d, "unlimited", or a list of words`, text, MaxLimit)
	}
	return nil
}
