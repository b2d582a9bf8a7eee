package api

import (
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
)

const bearer = "bearer"

func newDocument() *huma.OpenAPI {
	schemas := huma.NewMapRegistry("#/components/schemas/", schemaName)
	for _, id := range []reflect.Type{
		reflect.TypeFor[ident.StoreID](), reflect.TypeFor[ident.MerchantID](), reflect.TypeFor[ident.ReservationID](), reflect.TypeFor[ident.RequestID](),
		reflect.TypeFor[ident.PaymentID](), reflect.TypeFor[ident.RefundID](), reflect.TypeFor[ident.InvoiceID](), reflect.TypeFor[ident.AddonID](),
		reflect.TypeFor[ident.APIKeyID](), reflect.TypeFor[ID](),
	} {
		schemas.RegisterTypeAlias(id, reflect.TypeFor[idSchema]())
	}
	schemas.RegisterTypeAlias(reflect.TypeFor[ident.Key](), reflect.TypeFor[keySchema]())
	schemas.RegisterTypeAlias(reflect.TypeFor[money.Decimal](), reflect.TypeFor[decimalSchema]())
	schemas.RegisterTypeAlias(reflect.TypeFor[catalog.Text](), reflect.TypeFor[textSchema]())
	schemas.RegisterTypeAlias(reflect.TypeFor[catalog.Value](), reflect.TypeFor[valueSchema]())
	return &huma.OpenAPI{
		OpenAPI: "3.1.0",
		Info:    &huma.Info{Title: "Tollgate", Version: "1", Description: "Subscriptions, entitlements and hard quotas."},
		Components: &huma.Components{Schemas: schemas, SecuritySchemes: map[string]*huma.SecurityScheme{
			bearer: {Type: "http", Scheme: bearer, Description: "An API key, a store token, or the host's OIDC token."},
		}},
	}
}

// schemaName keeps a plan as a catalog file writes it apart from a plan as stores see it.
func schemaName(t reflect.Type, hint string) string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	name, inCatalog := huma.DefaultSchemaNamer(t, hint), reflect.TypeFor[catalog.Plan]().PkgPath()
	if t.PkgPath() == inCatalog || strings.Contains(t.Name(), "["+inCatalog+".") {
		name = "Catalog" + name
	}
	return name
}

// ID is an id of a kind that has no type of its own here. Like the others, it is checked as it is parsed.
type ID string

type idSchema struct{}

// Schema keeps the length out of the pattern: huma compiles it many times over, and {1,128} is slow to compile.
func (idSchema) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{Type: huma.TypeString, Pattern: `^[A-Za-z0-9._:@|+=-]+$`, MaxLength: new(128), PatternDescription: ident.Rule}
}

type keySchema struct{}

func (keySchema) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{Type: huma.TypeString, Pattern: `^~?[A-Za-z0-9/._:@|+=-]+$`, MaxLength: new(128), PatternDescription: ident.KeyRule}
}

type decimalSchema struct{}

func (decimalSchema) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{Type: huma.TypeString, Pattern: `^-?[0-9]+(\.[0-9]+)?$`, PatternDescription: `a decimal such as "99.00"`}
}

type textSchema struct{}

func (textSchema) Schema(huma.Registry) *huma.Schema {
	text := &huma.Schema{Type: huma.TypeString}
	return &huma.Schema{Description: "A string, or one for each language.", OneOf: []*huma.Schema{text, {Type: huma.TypeObject, AdditionalProperties: text}}}
}

type valueSchema struct{}

func (valueSchema) Schema(huma.Registry) *huma.Schema {
	return &huma.Schema{Description: `True or false, a whole number, "unlimited", or a list of words.`}
}
