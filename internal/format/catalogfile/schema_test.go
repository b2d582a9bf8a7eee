package catalogfile_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

var update = flag.Bool("update", false, "rewrite docs/catalog.schema.json")

func TestPublishedSchemaIsCurrent(t *testing.T) {
	const path = "../../../docs/catalog.schema.json"
	if *update {
		must(t, os.WriteFile(path, catalogfile.Schema(), 0o600))
	}
	if !bytes.Equal(readFile(t, path), catalogfile.Schema()) {
		t.Fatal("docs/catalog.schema.json is stale: run go generate ./internal/format/catalogfile")
	}
}

type schemaNode struct {
	Description string
	Properties  map[string]schemaNode
	Items       *schemaNode
}

func TestEveryFieldIsInTheSchemaAndTheManual(t *testing.T) {
	var root schemaNode
	must(t, json.Unmarshal(catalogfile.Schema(), &root))
	manual := string(readFile(t, "../../../docs/catalog.md"))
	var walk func(reflect.Type, schemaNode)
	walk = func(typ reflect.Type, schema schemaNode) {
		if typ.Kind() == reflect.Slice {
			walk(typ.Elem(), *schema.Items)
		}
		if typ.Kind() != reflect.Struct || !strings.HasSuffix(typ.PkgPath(), "/catalog") {
			return
		}
		for field := range typ.Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			if schema.Properties[name].Description == "" {
				t.Fatalf("the schema does not describe %s.%s", typ.Name(), name)
			}
			if !strings.Contains(manual, "`"+name+"`") && !strings.Contains(manual, "."+name+"`") {
				t.Errorf("the manual does not name %s.%s", typ.Name(), name)
			}
			walk(field.Type, schema.Properties[name])
		}
	}
	walk(reflect.TypeFor[catalog.Document](), root)
}

func TestSchemaAgreesWithRead(t *testing.T) {
	source, err := jsonschema.UnmarshalJSON(bytes.NewReader(catalogfile.Schema()))
	must(t, err)
	compiler := jsonschema.NewCompiler()
	must(t, compiler.AddResource("catalog.schema.json", source))
	schema, err := compiler.Compile("catalog.schema.json")
	must(t, err)
	check := func(file string) error {
		data, err := yaml.YAMLToJSON([]byte(file))
		must(t, err)
		value, err := jsonschema.UnmarshalJSON(bytes.NewReader(data))
		must(t, err)
		return schema.Validate(value)
	}
	for name, file := range samples(t) {
		if err := check(string(file)); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	for _, edit := range [][2]string{{"orders: 5", "orders: -1"}, {"tier:", "teir:"}, {"quota", "meter"}, {"1 month", "monthly"}, {"currency: USD", ""}} {
		if check(strings.Replace(small, edit[0], edit[1], 1)) == nil {
			t.Errorf("the schema accepts %q in place of %q", edit[1], edit[0])
		}
	}
}

func TestManualsExampleIsValid(t *testing.T) {
	_, rest, _ := strings.Cut(string(readFile(t, "../../../docs/catalog.md")), "```yaml\n")
	example, _, _ := strings.Cut(rest, "```")
	read(t, example)
}
