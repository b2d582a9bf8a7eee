package api

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/spelling"
)

// checkQuery refuses what the caller meant the route to heed, but wrote so that it would be ignored: a field
// of the body, a header, or a near miss of a parameter. Anything else passes, as proxies and caches add their own.
func checkQuery(request *http.Request, op *huma.Operation, schemas huma.Registry) error {
	if request.URL.RawQuery == "" {
		return nil
	}
	const most = 100
	var faults []fault.Field
	elsewhere := newSaidElsewhere(request, op, schemas)
	for pair := range strings.SplitSeq(request.URL.RawQuery, "&") {
		name, value, _ := strings.Cut(pair, "=")
		name, _ = url.QueryUnescape(name)
		value, malformed := url.QueryUnescape(value)
		message := ""
		if !slices.ContainsFunc(op.Parameters, func(p *huma.Param) bool { return p.In == "query" && p.Name == name }) {
			message = elsewhere.misplaced(name, value)
		} else if malformed != nil {
			message = "has a % that is no escape; write it as %25"
		}
		if message != "" && len(faults) < most {
			faults = append(faults, fault.Field{Location: name, Message: message})
		}
	}
	if len(faults) > 0 {
		return fault.InvalidFields(faults...)
	}
	return nil
}

// saidElsewhere is what a request says in the places that the route reads.
type saidElsewhere struct {
	parameters []*huma.Param
	fields     map[string]*huma.Schema
	query      func() url.Values
	header     http.Header
	body       func() map[string]json.RawMessage
}

func newSaidElsewhere(request *http.Request, op *huma.Operation, schemas huma.Registry) saidElsewhere {
	body := sync.OnceValue(func() map[string]json.RawMessage { return peekBody(request) })
	return saidElsewhere{op.Parameters, bodyFields(op, schemas), sync.OnceValue(request.URL.Query), request.Header, body}
}

// misplaced says where a value belongs. It is empty if the name is unrelated, or if the request says the same there too.
func (s saidElsewhere) misplaced(name, value string) string {
	differs := func(said string) bool { return said != value || said == "" } // a bare ?dry_run means true
	for _, p := range s.parameters {
		switch {
		case !nearMiss(name, p.Name, 4):
		case p.In == "query" && differs(s.query().Get(p.Name)):
			return fmt.Sprintf("is not a parameter of this route. Did you mean %q?", p.Name)
		case p.In == "header" && differs(s.header.Get(p.Name)):
			return "is not read from the query; send it as the header " + p.Name
		}
	}
	for _, field := range slices.Sorted(maps.Keys(s.fields)) {
		if nearMiss(name, field, 5) && differs(s.inBody(field)) {
			return fmt.Sprintf("is not read from the query; send it in the JSON body, as %q", field)
		}
	}
	return ""
}

// inBody is a field as a query would write it.
func (s saidElsewhere) inBody(field string) string {
	if value := s.body()[field]; value != nil || s.fields[field].Default == nil {
		return strings.Trim(string(value), `"`)
	}
	return fmt.Sprint(s.fields[field].Default)
}

// nearMiss forgives case, punctuation, a plural and a missing _id; and one slip, in a name that is long enough.
// A short one is a slip away from too much else, as ts is from to.
func nearMiss(typed, name string, longEnough int) bool {
	const longest = 64
	if len(typed) > longest {
		return false
	}
	typed, name = spelling.Squeeze(typed), spelling.Squeeze(name)
	return typed == name || typed+"id" == name || typed == name+"es" || typed == "next"+name ||
		len(name) >= longEnough && spelling.Distance(typed, name) == 1
}

func bodyFields(op *huma.Operation, schemas huma.Registry) map[string]*huma.Schema {
	if op.RequestBody == nil || op.RequestBody.Content["application/json"] == nil {
		return nil
	}
	body := op.RequestBody.Content["application/json"].Schema
	if body.Ref != "" {
		body = schemas.SchemaFromRef(body.Ref)
	}
	return body.Properties
}

// peekBody leaves the body to be read again.
func peekBody(request *http.Request) (members map[string]json.RawMessage) {
	var read bytes.Buffer
	_, _ = read.ReadFrom(io.LimitReader(request.Body, MaxBody)) // huma meets the same failure, and words it
	_ = unmarshal(read.Bytes(), &members)                       // likewise
	request.Body = io.NopCloser(io.MultiReader(&read, request.Body))
	return members
}
