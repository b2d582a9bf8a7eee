package api

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/spelling"
)

// checkQuery refuses what the caller meant the route to heed, but named so that it would be ignored: a field
// of the body, a header, or a near miss of a parameter. Anything else passes, as proxies and caches add their own.
func checkQuery(request *http.Request, op *huma.Operation, schemas huma.Registry) error {
	if request.URL.RawQuery == "" {
		return nil
	}
	const most = 100
	var faults []fault.Field
	query, fields := request.URL.Query(), bodyFields(op, schemas)
	for _, name := range slices.Sorted(maps.Keys(query)) {
		if slices.ContainsFunc(op.Parameters, func(p *huma.Param) bool { return p.In == "query" && p.Name == name }) {
			continue
		}
		if message := misplaced(request, op, fields, name, query.Get(name)); message != "" && len(faults) < most {
			faults = append(faults, fault.Field{Location: name, Message: message})
		}
	}
	if len(faults) > 0 {
		return fault.InvalidFields(faults...)
	}
	return nil
}

// misplaced says where a value belongs. It is empty if the name is unrelated, or if the request says the same there too.
func misplaced(request *http.Request, op *huma.Operation, fields map[string]*huma.Schema, name, value string) string {
	for _, p := range op.Parameters {
		switch {
		case !nearMiss(name, p.Name, 4):
		case p.In == "query" && request.URL.Query().Get(p.Name) != value:
			return fmt.Sprintf("is not a parameter of this route. Did you mean %q?", p.Name)
		case p.In == "header" && request.Header.Get(p.Name) != value:
			return "is not read from the query; send it as the header " + p.Name
		}
	}
	for _, field := range slices.Sorted(maps.Keys(fields)) {
		if nearMiss(name, field, 5) && valueInBody(request, field, fields[field]) != value {
			return fmt.Sprintf("is not read from the query; send it in the JSON body, as %q", field)
		}
	}
	return ""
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

// valueInBody is a field as a query would write it. It leaves the body to be read again.
func valueInBody(request *http.Request, field string, schema *huma.Schema) string {
	var read bytes.Buffer
	var members map[string]json.RawMessage
	_, _ = read.ReadFrom(io.LimitReader(request.Body, MaxBody)) // huma meets the same failure, and words it
	_ = unmarshal(read.Bytes(), &members)                       // likewise
	request.Body = io.NopCloser(io.MultiReader(&read, request.Body))
	if members[field] == nil && schema.Default != nil {
		return fmt.Sprint(schema.Default)
	}
	return strings.Trim(string(members[field]), `"`)
}
