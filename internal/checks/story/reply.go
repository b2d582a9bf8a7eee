package story

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// Reply is an answer. Its checks end the test when they fail, and return the reply so that they chain.
type Reply struct {
	Status int
	Header http.Header
	Body   []byte

	t    testing.TB
	call string
}

func (r Reply) fail(format string, args ...any) {
	r.t.Helper()
	r.t.Fatalf("%s: %s\n%d %.3000s", r.call, fmt.Sprintf(format, args...), r.Status, r.Body)
}

// Is checks the status.
func (r Reply) Is(status int) Reply {
	r.t.Helper()
	if r.Status != status {
		r.fail("want status %d", status)
	}
	return r
}

// Refused checks that the reply is a problem with that status and code, whose detail has each of the words.
func (r Reply) Refused(status int, code string, words ...string) Reply {
	r.t.Helper()
	r.Is(status).Has(`{"status": %d, "code": %q}`, status, code)
	if got := r.Header.Get("Content-Type"); got != "application/problem+json" {
		r.fail("the content type is %q", got)
	}
	for _, word := range words {
		if !strings.Contains(r.Text("detail"), word) {
			r.fail("want %q in the detail", word)
		}
	}
	return r
}

// Decode reads the body into a value.
func (r Reply) Decode(into any) {
	r.t.Helper()
	if err := json.Unmarshal(r.Body, into); err != nil {
		r.fail("%v", err)
	}
}

// Has checks the members that want names, at any depth, and ignores the others. A member's name can be
// a path, as for Text. Lists must have the same length. A string such as "03-01" matches that Time.
func (r Reply) Has(want string, args ...any) Reply {
	r.t.Helper()
	var wanted, got any
	if err := json.Unmarshal([]byte(format(want, args)), &wanted); err != nil {
		r.t.Fatalf("the expectation is not JSON: %v", err)
	}
	r.Decode(&got)
	if differences := differ("", wanted, got); len(differences) > 0 {
		slices.Sort(differences)
		r.fail("%s", strings.Join(differences, "; "))
	}
	return r
}

var shortTime = regexp.MustCompile(`^(\d{4}-)?\d\d-\d\d( \d\d:\d\d(:\d\d)?)?$`)

func differ(at string, want, got any) (differences []string) {
	switch want := want.(type) {
	case map[string]any:
		for path, member := range want {
			if value, ok := find(got, path); ok {
				differences = append(differences, differ(at+"."+path, member, value)...)
			} else {
				differences = append(differences, at+"."+path+" is missing")
			}
		}
		return differences
	case []any:
		list, ok := got.([]any)
		if !ok || len(list) != len(want) {
			return []string{fmt.Sprintf("%s is %.300v, want %d items", at, fmt.Sprint(got), len(want))}
		}
		for i := range want {
			differences = append(differences, differ(at+"."+strconv.Itoa(i), want[i], list[i])...)
		}
		return differences
	case string:
		if shortTime.MatchString(want) && got == Time(want).Format(time.RFC3339) {
			return nil
		}
	}
	if want != got {
		return []string{fmt.Sprintf("%s is %v, want %v", at, got, want)}
	}
	return nil
}

// find follows a path of names and indexes. In a list, a name picks the item with that code.
func find(value any, path string) (_ any, ok bool) {
	for step := range strings.SplitSeq(path, ".") {
		switch parent := value.(type) {
		case map[string]any:
			value, ok = parent[step]
		case []any:
			i, err := strconv.Atoi(step)
			if err != nil {
				i = slices.IndexFunc(parent, func(item any) bool { code, _ := find(item, "code"); return code == step })
			}
			if ok = i >= 0 && i < len(parent); ok {
				value = parent[i]
			}
		default:
			ok = false
		}
		if !ok {
			return nil, false
		}
	}
	return value, true
}

func text(value any) string {
	switch value := value.(type) {
	case nil:
		return ""
	case string:
		return value
	default:
		encoded, _ := json.Marshal(value) //nolint:errchkjson // it was read from JSON
		return string(encoded)
	}
}

func (r Reply) value(path string) (any, bool) {
	r.t.Helper()
	var body any
	r.Decode(&body)
	return find(body, path)
}

// Text returns the value at a path such as "plan.code", "items.0.id" or "usage.orders.current".
// Null is empty, and anything but a string is given as JSON.
func (r Reply) Text(path string) string {
	r.t.Helper()
	value, ok := r.value(path)
	if !ok {
		r.fail("%s is missing", path)
	}
	return text(value)
}

// Column returns the value at a path in each item of a list.
func (r Reply) Column(path string) []string {
	r.t.Helper()
	var list struct{ Items []any }
	r.Is(http.StatusOK).Decode(&list)
	column := make([]string, len(list.Items))
	for i, item := range list.Items {
		value, _ := find(item, path)
		column[i] = text(value)
	}
	return column
}

// Lists checks a whole Column.
func (r Reply) Lists(path string, want ...string) Reply {
	r.t.Helper()
	if got := r.Column(path); !slices.Equal(got, want) {
		r.fail("%s lists %q, want %q", path, got, want)
	}
	return r
}

// PaymentURL is that of an upgrade request, or of the one inside a change of plan.
func (r Reply) PaymentURL() string {
	r.t.Helper()
	own, _ := r.value("payment_url")
	inner, _ := r.value("upgrade_request.payment_url")
	url := cmp.Or(text(own), text(inner))
	if url == "" {
		r.fail("there is no payment_url")
	}
	return url
}
