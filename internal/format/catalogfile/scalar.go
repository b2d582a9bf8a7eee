package catalogfile

import (
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

func isScalar(t reflect.Type) bool {
	if t == reflect.TypeFor[time.Time]() || t == reflect.TypeFor[period.Every]() {
		return true
	}
	return t.Kind() != reflect.Struct && t.Kind() != reflect.Slice && t.Kind() != reflect.Map
}

// readScalar takes null for a field left out, but not a bare key, which is more often a slip.
func readScalar(n *node, to reflect.Value) (err error) {
	if n.kind == null {
		return nil
	}
	if n.kind == empty {
		return errors.New("the value is missing: write one or remove the key (a value that starts with # needs quotes)")
	}
	var s string
	switch target := to.Addr().Interface().(type) {
	case *bool:
		*target, err = readBool(n)
	case **bool:
		*target = new(bool)
		**target, err = readBool(n)
	case *int, *int64:
		var whole int64
		whole, err = readWhole(n)
		to.SetInt(whole)
	case *time.Time:
		*target, err = readTime(n)
	case *period.Every:
		if s, err = readString(n); err == nil {
			*target, err = period.Parse(s)
		}
	default:
		s, err = readString(n)
		to.SetString(s)
	}
	return err
}

// readString takes a number as the text it was written in, which is how amounts stay exact.
func readString(n *node) (string, error) {
	if n.kind != word && n.kind != number {
		return "", fmt.Errorf("write text here, in quotes if need be, not %s", n)
	}
	return n.text, nil
}

func readBool(n *node) (bool, error) {
	if n.kind != boolean {
		return false, fmt.Errorf("write true or false, without quotes, not %s", n)
	}
	return strings.EqualFold(n.text, "true"), nil
}

func readWhole(n *node) (int64, error) {
	whole, err := strconv.ParseInt(n.text, 10, 64)
	if errors.Is(err, strconv.ErrRange) {
		return 0, fmt.Errorf("%s is too large", n)
	}
	if err != nil || n.kind != number {
		return 0, fmt.Errorf("write a whole number in plain digits, without quotes, not %s", n)
	}
	return whole, nil
}

func readTime(n *node) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		// An early year is a slip, and the first instant of year 1 would be stored as no time at all.
		if t, err := time.Parse(layout, n.text); err == nil && t.Year() >= 1970 && t.UTC().Year() <= 9999 {
			return t.UTC(), nil
		}
	}
	return time.Time{}, fmt.Errorf("write a date such as 2030-01-31, or a time such as 2030-01-31T18:00:00Z, not %s", n)
}

const unlimited = "unlimited"

func readValue(n *node) (catalog.Value, error) {
	switch whole, err := readWhole(n); {
	case n.kind == boolean:
		on, err := readBool(n)
		return catalog.Switch(on), err
	case n.kind == word && n.text == unlimited:
		return catalog.Limit(catalog.Unlimited), nil
	case n.isAbsent(), n.kind != mapping && (n.text == "" || n.text[0] == '-'):
		return catalog.Value{}, catalog.ErrNotUnlimited
	case err == nil && whole <= catalog.MaxLimit:
		return catalog.Limit(whole), nil
	}
	hint := ""
	if n.kind == word {
		hint = catalog.Suggest(n.text, []string{unlimited})
	}
	return catalog.Value{}, fmt.Errorf(`%s is not a value: write true or false, a whole number up to %d without quotes, %q, or a list.%s`,
		n, catalog.MaxLimit, unlimited, hint)
}
