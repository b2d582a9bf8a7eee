package catalogfile

import (
	"encoding/json"
	"maps"
	"reflect"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
)

//go:generate go test -run TestPublishedSchemaIsCurrent -update

// keywords are one schema, or part of one.
type keywords map[string]any

// Schema returns a JSON Schema of catalog files, for editors. It is built from catalog.Document and
// covers shape; references between parts are checked by Read alone.
func Schema() []byte {
	root := schemaOf(reflect.TypeFor[catalog.Document]())
	root["$schema"] = "http://json-schema.org/draft-07/schema#"
	root["title"] = "Tollgate catalog"
	root["patternProperties"] = keywords{`^\$schema$`: keywords{"type": "string"}}
	root["definitions"] = definitions()
	data, _ := json.MarshalIndent(root, "", "  ") // maps of strings and numbers always marshal
	return append(data, '\n')
}

func definitions() keywords {
	text := keywords{"type": "string"}
	return keywords{
		"code":    keywords{"type": []string{"string", "integer"}, "pattern": "^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$"},
		"decimal": keywords{"type": []string{"string", "number"}, "pattern": `^[0-9]+(\.[0-9]+)?$`, "minimum": 0},
		"every":   keywords{"type": "string", "pattern": "^[0-9]+ +([Dd]ay|[Mm]onth|[Yy]ear)s?$"},
		"text":    keywords{"type": []string{"string", "object"}, "additionalProperties": text},
		"value": keywords{"anyOf": []keywords{
			{"type": "boolean"},
			{"type": "integer", "minimum": 0, "maximum": catalog.MaxLimit},
			{"const": unlimited},
			{"type": "array", "items": keywords{"type": []string{"string", "number"}}, "uniqueItems": true},
		}},
	}
}

// defined wraps the reference, since draft 7 ignores a description that stands beside one.
func defined(name string) keywords {
	return keywords{"allOf": []keywords{{"$ref": "#/definitions/" + name}}}
}

func schemaOf(t reflect.Type) keywords {
	switch reflect.Zero(t).Interface().(type) {
	case catalog.ModuleCode, catalog.FeatureCode, catalog.ActionCode, catalog.PlanCode,
		catalog.PriceCode, catalog.AddonCode, catalog.CouponCode, catalog.Provider:
		return defined("code")
	case catalog.Text:
		return defined("text")
	case catalog.Value:
		return defined("value")
	case money.Decimal:
		return defined("decimal")
	case period.Every:
		return defined("every")
	case money.Currency:
		return keywords{"type": "string", "pattern": "^[A-Z]{3}$"}
	case time.Time:
		return keywords{"type": "string", "pattern": "^[0-9]{4}-[0-9]{2}-[0-9]{2}(T.+)?$"}
	case catalog.UpgradePolicy:
		return keywords{"enum": []catalog.UpgradePolicy{catalog.Restart, catalog.Prorate}}
	case catalog.FeatureType:
		return keywords{"enum": []catalog.FeatureType{catalog.Flag, catalog.List, catalog.Number, catalog.Count, catalog.Quota}}
	case catalog.Resets:
		return keywords{"enum": []catalog.Resets{catalog.EachPeriod, catalog.EachMonth}}
	case catalog.ConfigType:
		return keywords{"enum": []catalog.ConfigType{catalog.PlainText, catalog.Hostname, catalog.Email}}
	case bool, *bool:
		return keywords{"type": "boolean"}
	case int, int64:
		return keywords{"type": "integer", "minimum": 0}
	case string:
		return keywords{"type": "string"}
	}
	if t.Kind() == reflect.Slice {
		return keywords{"type": "array", "items": schemaOf(t.Elem())}
	}
	if t.Kind() == reflect.Map {
		return keywords{"type": "object", "additionalProperties": schemaOf(t.Elem())}
	}
	return schemaOfStruct(t)
}

func schemaOfStruct(t reflect.Type) keywords {
	notes, properties := fieldNotes(t.Name()), keywords{}
	schema := keywords{"type": "object", "additionalProperties": false, "properties": properties}
	var required []string
	for i, name := range fieldNames(t) {
		property := keywords{"description": notes[name].text}
		maps.Copy(property, schemaOf(t.Field(i).Type))
		properties[name] = property
		if notes[name].required {
			required = append(required, name)
			schema["required"] = required
		}
	}
	return schema
}
