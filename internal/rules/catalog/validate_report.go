package catalog

import (
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

const (
	digits       = "0123456789"
	lowerCase    = "abcdefghijklmnopqrstuvwxyz"
	alphanumeric = digits + lowerCase + "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
)

// Nth is the location of an item of the list at parent.
func Nth(parent string, i int) string { return fmt.Sprintf("%s[%d]", parent, i) }

// Child is the location of a key of the map at parent. A key that is not a plain word is quoted and cut short.
func Child[K ~string](parent string, key K) string {
	name := string(key)
	if name == "" || len(name) > maxCodeLength || !only(name, alphanumeric+"_-") {
		name = fmt.Sprintf("%.70q", name)
	}
	if parent == "" {
		return name
	}
	return parent + "." + name
}

func only(s, allowed string) bool { return strings.Trim(s, allowed) == "" }

func sortedKeys[K cmp.Ordered, V any](m map[K]V) []K { return slices.Sorted(maps.Keys(m)) }

// report collects faults, and holds the checks that need no catalog.
type report struct{ faults []fault.Field }

func (r *report) add(at, format string, args ...any) {
	r.faults = append(r.faults, fault.Field{Location: at, Message: fmt.Sprintf(format, args...)})
}

func (r *report) atMost(at string, n, most int, what string) bool {
	if n > most {
		r.add(at, "there are %d %s, and at most %d are allowed", n, what, most)
	}
	return n <= most
}

func (r *report) between(at string, n, least, most int64) {
	if n < least || n > most {
		r.add(at, "%d is out of range: write %d to %d", n, least, most)
	}
}

func (r *report) code(at, code string) bool {
	switch {
	case code == "":
		r.add(at, "a code is required")
	case len(code) > maxCodeLength || !only(code, alphanumeric+"_-") || !only(code[:1], alphanumeric):
		r.add(at, "%.70q is not a code: write up to %d ASCII letters, digits, _ and -, starting with a letter or a digit", code, maxCodeLength)
	default:
		return true
	}
	return false
}

func (r *report) labels(at string, name, description Text) {
	r.name(at+".name", name)
	r.text(at+".description", description, func(at, s string) { r.paragraph(at, s, maxDescriptionLength) })
}

func (r *report) name(at string, name Text) {
	r.text(at, name, func(at, s string) {
		r.filled(at, s)
		r.line(at, s, maxNameLength)
	})
}

func (r *report) text(at string, t Text, check func(at, s string)) {
	if s, plain := t[""]; plain && len(t) == 1 {
		check(at, s)
		return
	}
	for _, language := range sortedKeys(t) {
		if !wellFormed(language) {
			r.add(Child(at, language), `%.70q is not a language tag: write one such as "en", "ar" or "pt-BR"`, language)
		}
		check(Child(at, language), t[language])
	}
}

// wellFormed wants the language itself in lower case, which is how Text.In looks for it.
func wellFormed(l Language) bool {
	parts := strings.Split(string(l), "-")
	badSubtag := func(s string) bool { return s == "" || len(s) > 8 || !only(s, alphanumeric) }
	return len(l) <= 35 && len(parts[0]) >= 2 && len(parts[0]) <= 3 && only(parts[0], lowerCase) && !slices.ContainsFunc(parts, badSubtag)
}

func (r *report) filled(at, s string) {
	if strings.TrimSpace(s) == "" {
		r.add(at, "this cannot be blank")
	}
}

func (r *report) line(at, s string, longest int) {
	if strings.ContainsAny(s, "\r\n") {
		r.add(at, "this must be one line")
	} else {
		r.paragraph(at, s, longest)
	}
}

func (r *report) paragraph(at, s string, longest int) {
	control := func(c rune) bool { return unicode.IsControl(c) && c != '\n' && c != '\r' && c != '\t' }
	if !utf8.ValidString(s) || strings.ContainsFunc(s, control) {
		r.add(at, "this holds a control character or bytes that are not UTF-8")
	}
	r.atMost(at, utf8.RuneCountInString(s), longest, "characters")
}

func (r *report) link(at, s string) {
	if s == "" {
		return
	}
	if u, err := url.Parse(s); err != nil || u.Scheme != "https" || u.Hostname() == "" || u.User != nil {
		r.add(at, "write a full https:// address, with no user name or password in it")
	}
	r.atMost(at, len(s), maxDescriptionLength, "characters")
}

func oneOf[T ~string](r *report, at string, word T, words ...T) bool {
	if slices.Contains(words, word) {
		return true
	}
	choices := make([]string, len(words))
	for i, w := range words {
		choices[i] = string(w)
	}
	if word == "" {
		r.add(at, "this is required: write one of %s", strings.Join(choices, ", "))
	} else {
		r.add(at, "%.70q is not one of %s.%s", word, strings.Join(choices, ", "), Suggest(word, words))
	}
	return false
}

func distinct[T ~string](r *report, list string, items []T, check func(at string, item T)) {
	seen := map[T]bool{}
	for i, item := range items {
		if seen[item] {
			r.add(Nth(list, i), "%.70q is listed twice", item)
		} else {
			check(Nth(list, i), item)
		}
		seen[item] = true
	}
}

// maxSuggestions bounds the time spent on a document in which every name is wrong.
const maxSuggestions = 100

func unknown[C ~string, T any](r *report, at, what string, code C, known map[C]T) {
	hint := ""
	if len(r.faults) < maxSuggestions {
		hint = Suggest(code, sortedKeys(known))
	}
	r.add(at, "there is no %s %.70q.%s", what, code, hint)
}
