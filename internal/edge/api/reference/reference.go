// Package reference serves the OpenAPI document, and a page that sets it out with nothing loaded from elsewhere.
package reference

import (
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"html/template"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
)

//go:embed page.html
var pageSource string

// API is what the routes need.
type API struct {
	// Document is called once, on first use.
	Document func() *huma.OpenAPI
}

// Register adds the routes.
func (a API) Register(r *api.Router) {
	document := sync.OnceValue(a.Document)
	serve := func(route api.Route, mediaType string, t reflect.Type, render func() ([]byte, error)) {
		body := sync.OnceValues(render)
		route.Gives = map[string]reflect.Type{mediaType: t}
		api.HandleOutput(r, route, func(context.Context, api.Caller, *api.Nothing) (file api.File, err error) {
			file = api.FileOf(mediaType, nil)
			file.Policy, file.Cache = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'", "public, max-age=300"
			file.Body, err = body()
			return file, err
		})
	}
	serve(api.Route{Pattern: "GET /openapi.json", ID: "get-openapi", Summary: "Get this document"}, "application/json", reflect.TypeFor[json.RawMessage](),
		func() ([]byte, error) { return json.Marshal(document()) })
	serve(api.Route{Pattern: "GET /docs", ID: "get-docs", Summary: "Read this document as a page"}, "text/html", nil,
		func() ([]byte, error) { return render(document()) })
}

func render(document *huma.OpenAPI) ([]byte, error) {
	byTag := map[string][]*huma.Operation{}
	for _, path := range slices.Sorted(maps.Keys(document.Paths)) {
		item := document.Paths[path]
		for _, op := range []*huma.Operation{item.Get, item.Post, item.Put, item.Patch, item.Delete} {
			if op != nil {
				byTag[op.Tags[0]] = append(byTag[op.Tags[0]], op)
			}
		}
	}
	page, err := template.New("").Funcs(template.FuncMap{"shape": shapeOf, "has": slices.Contains[[]string]}).Parse(pageSource)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err = page.Execute(&out, struct {
		Tags       []string
		Operations map[string][]*huma.Operation
		Schemas    map[string]*huma.Schema
	}{[]string{"guard", "store", "admin", "public"}, byTag, document.Components.Schemas.Map()})
	return out.Bytes(), err
}

// shape words a schema around the name of the one that it refers to, if any.
type shape struct {
	Before, Name, After string
}

func shapeOf(s *huma.Schema) (words shape) {
	values, _ := s.AdditionalProperties.(*huma.Schema)
	switch {
	case len(s.AnyOf) > 0:
		words = shapeOf(s.AnyOf[0])
	case s.Ref != "":
		words.Name = s.Ref[strings.LastIndex(s.Ref, "/")+1:]
	case s.Items != nil:
		words = shapeOf(s.Items)
		words.Before = "list of " + words.Before
	case values != nil:
		words = shapeOf(values)
		words.Before = "map to " + words.Before
	case len(s.Enum) > 0:
		words.Before = strings.ReplaceAll(strings.TrimSuffix(strings.Trim(fmt.Sprint(s.Enum), "[]"), " <nil>"), " ", " | ")
	case s.Format == "date-time":
		words.Before = "time"
	default:
		words.Before = cmp.Or(s.Type, "JSON")
	}
	if s.Nullable || len(s.AnyOf) > 0 {
		words.After += ", or null"
	}
	return words
}
