package console

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/service/ledger"
)

// The bounds of the admin API's fields.
const (
	longestReason    = 500
	longestKeyName   = 100
	longestTaxID     = 50
	longestGrant     = 36500
	longestExtension = 3660
)

// entry reads the fields of a form, and gathers what is wrong with them in the reader's language.
type entry struct {
	v      *visit
	faults []fault.Field
}

func (v *visit) entry() *entry { return &entry{v: v} }

func (e *entry) refuse(name, message string, args ...any) {
	e.faults = append(e.faults, fault.Field{Location: name, Message: e.v.T(message, args...)})
}

// err has no detail, since each fault is shown at its field.
func (e *entry) err() error {
	if len(e.faults) == 0 {
		return nil
	}
	return &fault.Error{Code: fault.InvalidRequest, Fields: e.faults}
}

func (e *entry) require(names ...string) {
	for _, name := range names {
		if e.v.Value(name) == "" {
			e.refuse(name, "wrong.required")
		}
	}
}

// line reads one line of text.
func (e *entry) line(name string, longest int) string {
	text := e.v.Value(name)
	if utf8.RuneCountInString(text) > longest || strings.ContainsFunc(text, unicode.IsControl) {
		e.refuse(name, "wrong.line", "Most", longest)
	}
	return text
}

func (e *entry) checked(name string) bool { return e.v.Value(name) == "true" }

func oneOf[T ~string](e *entry, name string, allowed ...T) T {
	chosen := T(e.v.Value(name))
	if !slices.Contains(allowed, chosen) {
		e.refuse(name, "wrong.choice")
	}
	return chosen
}

// whole reads a number; an empty field is 0.
func (e *entry) whole(name string, least, most int) int {
	if e.v.Value(name) == "" {
		return 0
	}
	n, ok := parseWhole(e.v.Value(name))
	if !ok || n < int64(least) || n > int64(most) {
		e.refuse(name, "wrong.whole", "Least", least, "Most", most)
		return 0
	}
	return int(n)
}

// date reads the start of a UTC day; an empty field is the zero time.
func (e *entry) date(name string) time.Time {
	day, err := time.Parse(time.DateOnly, e.v.Value(name))
	if err != nil && e.v.Value(name) != "" {
		e.refuse(name, "wrong.date")
	}
	return day
}

// amount refuses a comma, which is a decimal point to some readers and a thousand to others.
func (e *entry) amount(name string) money.Decimal {
	amount := money.Decimal(latinDigits(e.v.Value(name)))
	if m, err := money.Parse(amount, e.v.Catalog.Currency); amount != "" && (err != nil || m.Minor() < 0) {
		e.refuse(name, "wrong.amount", "Example", money.FromMinor(2500, e.v.Catalog.Currency).Decimal())
	}
	return amount
}

// call is the author, the idempotency key and the reason of a change.
func (e *entry) call() ledger.Call {
	call := e.v.Call()
	call.Reason = e.line("reason", longestReason)
	return call
}

// noticedCall is call for a form that asks whether to email the store.
func (e *entry) noticedCall() ledger.Call {
	call := e.call()
	call.Quiet = !e.checked("notify")
	return call
}

// value reads what textOf writes. A list is split at commas too, but for an item that was has already.
func (e *entry) value(name string, f catalog.Feature, was catalog.Value) catalog.Value {
	text := e.v.Value(name)
	switch f.Type {
	case catalog.Flag:
		return catalog.Switch(e.checked(name))
	case catalog.List:
		var items []string
		for line := range strings.Lines(text) {
			parts := []string{strings.TrimSpace(line)}
			if !slices.Contains(was.Items(), parts[0]) {
				parts = splitAtCommas(line)
			}
			for _, item := range parts {
				if !slices.Contains(items, item) {
					items = append(items, item)
				}
			}
		}
		return catalog.Items(items...)
	default:
		if strings.EqualFold(text, "unlimited") || strings.EqualFold(text, e.v.T("web.unlimited")) {
			return catalog.Limit(catalog.Unlimited)
		}
		n, ok := parseWhole(text)
		if !ok || n > catalog.MaxLimit {
			e.refuse(name, "wrong.limit")
			return was
		}
		return catalog.Limit(n)
	}
}

// textOf is a feature's value as its field holds it.
func (v *visit) textOf(f catalog.Feature, value catalog.Value) string {
	switch {
	case f.Type == catalog.Flag:
		return strconv.FormatBool(value.Enabled())
	case f.Type == catalog.List:
		return strings.Join(value.Items(), "\n")
	case value.Limit() == catalog.Unlimited:
		return v.T("web.unlimited")
	default:
		return v.L.Number(value.Limit())
	}
}

func splitAtCommas(text string) (items []string) {
	for _, item := range strings.FieldsFunc(text, func(r rune) bool { return r == ',' || r == '،' || r == '\n' }) {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

var wholeNumber = regexp.MustCompile(`^(\d+|\d{1,3}(,\d{3})+)$`)

// parseWhole reads "2000" and "2,000", but not "2,5".
func parseWhole(text string) (int64, bool) {
	text = latinDigits(text)
	n, err := strconv.ParseInt(strings.ReplaceAll(text, ",", ""), 10, 64)
	return n, err == nil && wholeNumber.MatchString(text)
}

// latinDigits reads the digits and separators of an Arabic keyboard.
func latinDigits(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r >= '٠' && r <= '٩':
			return '0' + r - '٠'
		case r >= '۰' && r <= '۹':
			return '0' + r - '۰'
		case r == '٫':
			return '.'
		case r == '٬':
			return ','
		}
		return r
	}, text)
}

// relocated moves the faults of a use case to the fields of a form. Those for which the form has
// none, as field says by the empty name, stay in the detail.
func relocated(err error, field func(location string) string) error {
	refusal, ok := errors.AsType[*fault.Error](err)
	if !ok || len(refusal.Fields) == 0 || refusal.Detail == "" {
		return err
	}
	moved := &fault.Error{Code: refusal.Code}
	for _, f := range refusal.Fields {
		if f.Location = field(f.Location); f.Location == "" {
			moved.Detail = refusal.Detail
		} else {
			moved.Fields = append(moved.Fields, f)
		}
	}
	return moved
}

// among is for relocated, where a form's fields are named as the API's are. An item's fault is its list's.
func among(names ...string) func(string) string {
	return func(location string) string {
		if name, _, _ := strings.Cut(location, "["); slices.Contains(names, name) {
			return name
		}
		return ""
	}
}
