package api

import (
	"fmt"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// OpenAPI describes the router's routes. Its schemas are its own, so they can be written for generators of
// clients without changing what requests are checked against.
func (r *Router) OpenAPI() *huma.OpenAPI {
	all := newAPI(http.NewServeMux())
	for _, register := range r.routes {
		register(all)
	}
	document := all.OpenAPI()
	schemas := document.Components.Schemas
	for name, schema := range schemas.Map() {
		t := schemas.TypeFromRef("#/components/schemas/" + name)
		if t.PkgPath() == reflect.TypeFor[view.Problem]().PkgPath() {
			schema.AdditionalProperties = nil // a later release may add fields
		}
		for _, field := range reflect.VisibleFields(t) {
			member, options, _ := strings.Cut(field.Tag.Get("json"), ",")
			property := schema.Properties[member]
			if property == nil {
				continue
			}
			describeDefault(property)
			if field.Type == reflect.TypeFor[fault.Code]() {
				listCodes(property)
			}
			if schemas.Map()[name+field.Name] != nil && property.Type == huma.TypeObject {
				property.Title = field.Name + "Values" // generators would name it as that other schema is named
			}
			if field.Type.Kind() == reflect.Pointer && options == "" {
				schema.Properties[member] = nullable(property)
			} else if t == reflect.TypeFor[BillingDetails]() && !property.ReadOnly { // a GET gives null for what is not set
				schema.Properties[member] = orNull(property)
			}
		}
	}
	return document
}

// describeDefault moves a default into words, since generators take a field that has one for required.
func describeDefault(s *huma.Schema) {
	if s.Default != nil {
		s.Description, s.Default = strings.TrimSpace(fmt.Sprintf("%s By default %v.", s.Description, s.Default)), nil
	}
}

func listCodes(s *huma.Schema) {
	for _, code := range slices.Sorted(maps.Keys(statuses)) {
		s.Enum = append(s.Enum, code)
	}
}

// nullable says what huma cannot: that an object, an alias or an enum may be null.
func nullable(s *huma.Schema) *huma.Schema {
	if s.Ref != "" {
		return orNull(s)
	}
	if s.Nullable = true; len(s.Enum) > 0 {
		s.Enum = append(s.Enum, nil)
	}
	return s
}

func orNull(s *huma.Schema) *huma.Schema {
	either := &huma.Schema{Description: s.Description, AnyOf: []*huma.Schema{s, {Type: "null"}}}
	s.Description = ""
	return either
}
