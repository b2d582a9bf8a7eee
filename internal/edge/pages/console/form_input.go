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

	"github.com/tollgate-billing/tollgate/internal/format/locale"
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

// formInput reads the fields of a form, and gathers what is wrong with them in the reader's language.
type formInput struct {
	r      *adminRequest
	faults []fault.Field
}

func (r *adminRequest) input() *formInput { return &formInput{r: r} }

func (in *formInput) refuse(name, message string, args ...any) {
	in.faults = append(in.faults, fault.Field{Location: name, Message: in.r.T(message, args...)})
}

// err has no detail, since each fault is shown at its field.
func (in *formInput) err() error {
	if len(in.faults) == 0 {
		return nil
	}
	return &fault.Error{Code: fault.InvalidRequest, Fields: in.faults}
}

func (in *formInput) require(names ...string) {
	for _, name := range names {
		if in.r.Value(name) == "" {
			in.refuse(name, "wrong.required")
		}
	}
}

// line reads one line of text.
func (in *formInput) line(name string, longest int) string {
	text := in.r.Value(name)
	if utf8.RuneCountInString(text) > longest || strings.ContainsFunc(text, unicode.IsControl) {
		in.refuse(name, "wrong.line", "Most", longest)
	}
	return text
}

func (in *formInput) checked(name string) bool { return in.r.Value(name) == "true" }

func oneOf[T ~string](in *formInput, name string, allowed ...T) T {
	chosen := T(in.r.Value(name))
	if !slices.Contains(allowed, chosen) {
		in.refuse(name, "wrong.choice")
	}
	return chosen
}

// whole reads a number; an empty field is 0.
func (in *formInput) whole(name string, least, most int) int {
	if in.r.Value(name) == "" {
		return 0
	}
	n, ok := parseWhole(in.r.Value(name))
	if !ok || n < int64(least) || n > int64(most) {
		in.refuse(name, "wrong.whole", "Least", least, "Most", most)
		return 0
	}
	return int(n)
}

// date reads the start of a UTC day; an empty field is the zero time.
func (in *formInput) date(name string) time.Time {
	day, err := time.Parse(time.DateOnly, in.r.Value(name))
	if err != nil && in.r.Value(name) != "" {
		in.refuse(name, "wrong.date")
	}
	return day
}

// amount refuses a comma, which is a decimal point to some readers and a thousand to others.
func (in *formInput) amount(name string) money.Decimal {
	amount := money.Decimal(locale.LatinDigits(in.r.Value(name)))
	if m, err := money.Parse(amount, in.r.Catalog.Currency); amount != "" && (err != nil || m.Minor() < 0) {
		in.refuse(name, "wrong.amount", "Example", money.FromMinor(2500, in.r.Catalog.Currency).Decimal())
	}
	return amount
}

// call is the author, the idempotency key and the reason of a change.
func (in *formInput) call() ledger.Call {
	call := in.r.Call()
	call.Reason = in.line("reason", longestReason)
	return call
}

// callWithNotify is call for a form that asks whether to email the store.
func (in *formInput) callWithNotify() ledger.Call {
	call := in.call()
	call.Quiet = !in.checked("notify")
	return call
}

// value reads what textOf writes. A list is split at commas too, but for an item that was has already.
func (in *formInput) value(name string, f catalog.Feature, was catalog.Value) catalog.Value {
	text := in.r.Value(name)
	switch f.Type {
	case catalog.Flag:
		return catalog.Switch(in.checked(name))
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
		if strings.EqualFold(text, "unlimited") || strings.EqualFold(text, in.r.T("web.unlimited")) {
			return catalog.Limit(catalog.Unlimited)
		}
		n, ok := parseWhole(text)
		if !ok || n > catalog.MaxLimit {
			in.refuse(name, "wrong.limit")
			return was
		}
		return catalog.Limit(n)
	}
}

// textOf is a feature's value as its field holds it.
func (r *adminRequest) textOf(f catalog.Feature, value catalog.Value) string {
	switch {
	case f.Type == catalog.Flag:
		return strconv.FormatBool(value.Enabled())
	case f.Type == catalog.List:
		return strings.Join(value.Items(), "\n")
	case value.Limit() == catalog.Unlimited:
		return r.T("web.unlimited")
	default:
		return r.L.Number(value.Limit())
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

// parseWhole reads "2000" and "2,000", also in Arabic digits, but not "2,5".
func parseWhole(text string) (int64, bool) {
	text = strings.ReplaceAll(locale.LatinDigits(text), "٬", ",")
	n, err := strconv.ParseInt(strings.ReplaceAll(text, ",", ""), 10, 64)
	return n, err == nil && wholeNumber.MatchString(text)
}

// mapFaults moves the faults of a use case to the fields of a form. Those for which the form has
// none, as field says by the empty name, stay in the detail.
func mapFaults(err error, field func(location string) string) error {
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

// fieldsNamed is for relocated, where a form's fields are named as the API's are. An item's fault is its list's.
func fieldsNamed(names ...string) func(string) string {
	return func(location string) string {
		if name, _, _ := strings.Cut(location, "["); slices.Contains(names, name) {
			return name
		}
		return ""
	}
}
