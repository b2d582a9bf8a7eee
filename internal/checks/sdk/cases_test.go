//go:build sdk

package sdk_test

import (
	"encoding/json"
	"fmt"
	"io"
	"log"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/goccy/go-yaml"
)

// The head of sdk/cases.yaml says what these fields mean.
type (
	testCase struct {
		Name                    string
		Catalog, Client         object
		Store                   any
		Unregistered, Impatient bool
		Steps                   []step
	}
	step struct {
		Buy, Clock           string
		Call, Language, Work string
		With, Want           object
		CancelMS             int `yaml:"cancel_ms"`
		Faults, Sent         []string
		Counted              map[string]int
		Waits                float64
	}
)

func TestEveryClientPassesTheCases(t *testing.T) {
	t.Parallel()
	var cases []testCase
	check(t, yaml.UnmarshalWithOptions(must(os.ReadFile(filepath.Join(checkout, "sdk/cases.yaml"))), &cases, yaml.Strict()))
	runners := maps.Clone(installed)
	runners["go"] = startGoRunner
	for name, start := range runners {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run, shared := start(t), startDev(t, "freemium")
			for i, c := range cases {
				if c.Store == nil {
					c.Store = fmt.Sprint("store", i)
				}
				t.Run(c.Name, func(t *testing.T) { c.play(t, run, shared) })
			}
		})
	}
}

func (c testCase) play(t *testing.T, run runner, server dev) {
	if c.Catalog != nil {
		server = startDevOn(t, must(json.Marshal(c.Catalog)))
	}
	store, front := fmt.Sprint(c.Store), startProxy(t, server)
	if !c.Unregistered {
		server.register(t, store)
	}
	known := variables(t, server, front)
	settings := object{"url": "$url", "key": "$service_key"}
	if !c.Impatient {
		settings["timeout_ms"] = 60_000
	}
	maps.Copy(settings, c.Client)

	for i, s := range c.Steps {
		if s.Buy != "" {
			server.buy(t, store, s.Buy)
		}
		if s.Clock != "" {
			server.call(t, "", http.MethodPost, "/dev/clock", object{"to": s.Clock})
		}
		front.expect(s.Faults...)
		began := time.Now()
		got := run(t, order{c.Name, expand(settings, known), c.Store, s.Language, s.Call, expand(s.With, known), s.Work, s.CancelMS})
		faults := s.judge(got, front, time.Since(began))
		if strings.Contains(fmt.Sprint(got), server.ServiceKey) {
			faults = append(faults, "the service key is shown")
		}
		for feature, want := range s.Counted {
			if counted := server.counted(t, store, feature); counted != want {
				faults = append(faults, fmt.Sprintf("the server counts %d %s, want %d", counted, feature, want))
			}
		}
		if len(faults) > 0 {
			delete(got, "shown")
			t.Fatalf("step %d, %s:\n%s\nin %v", i+1, s.Call, strings.Join(faults, "\n"), got)
		}
		for _, name := range []string{"id", "key"} {
			if value, _ := got[name].(string); value != "" {
				known[name] = value
			}
		}
	}
}

func (s step) judge(got object, front *proxy, took time.Duration) []string {
	want := object{"error": "none", "warnings": 0}
	maps.Copy(want, s.Want)
	if got["error"] == nil {
		got["error"] = "none"
	}
	faults := differences("", recast[any](want), got)
	sent, unmet := front.seen()
	if s.Sent != nil && !slices.Equal(sent, s.Sent) {
		faults = append(faults, fmt.Sprintf("sent %q, want %q", sent, s.Sent))
	}
	if len(unmet) > 0 {
		faults = append(faults, fmt.Sprintf("no request met the faults %q", unmet))
	}
	if took.Seconds() < s.Waits {
		faults = append(faults, fmt.Sprintf("took %s, want %v seconds or more", took, s.Waits))
	}
	return faults
}

func variables(t *testing.T, server dev, front *proxy) map[string]string {
	untrusted := httptest.NewUnstartedServer(front)
	untrusted.Config.ErrorLog = log.New(io.Discard, "", 0)
	untrusted.StartTLS()
	t.Cleanup(untrusted.Close)
	return map[string]string{
		"url": front.URL, "https_url": strings.Replace(front.URL, "http", "https", 1), "untrusted_url": untrusted.URL,
		"closed_url": closedURL(t, front.URL), "service_key": server.ServiceKey, "admin_key": server.AdminKey,
	}
}

func expand(fields object, known map[string]string) object {
	expanded := object{}
	for name, value := range fields {
		if text, ok := value.(string); ok {
			value = os.Expand(text, func(variable string) string { return known[variable] })
		}
		expanded[name] = value
	}
	return expanded
}

// differences lists where got is not as wanted. An object may have more members than are wanted, unless none is.
func differences(at string, want, got any) (found []string) {
	var same bool
	switch want := want.(type) {
	case object:
		members, ok := got.(object)
		same = ok && (len(want) > 0 || len(members) == 0)
		for name, value := range want {
			if _, has := members[name]; !has {
				found = append(found, at+"."+name+" is missing")
			} else {
				found = append(found, differences(at+"."+name, value, members[name])...)
			}
		}
	case []any:
		items, ok := got.([]any)
		same = ok && len(items) == len(want)
		for i := range min(len(items), len(want)) {
			found = append(found, differences(fmt.Sprint(at, ".", i), want[i], items[i])...)
		}
	case string:
		text, ok := got.(string)
		same = ok && (text == want || strings.HasPrefix(want, "^") && regexp.MustCompile(want).MatchString(text))
	default:
		same = want == got
	}
	if !same {
		found = append(found, fmt.Sprintf("%s is %v, want %v", at, got, want))
	}
	return found
}
