package catalogtypes_test

import (
	"go/ast"
	"go/constant"
	"go/parser"
	"go/token"
	"go/types"
	"testing"

	"github.com/tollgate-billing/tollgate/internal/format/catalogtypes"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

func TestEveryCodeGetsAGoNameOfItsOwn(t *testing.T) {
	want := map[string]catalog.PlanCode{
		"PlanProYearly": "pro_yearly", "Plan2027": "2027", "PlanType": "type",
		"Plan_a__b": "a_b", "Plan_a_0b": "a-b", "Plan_aB": "aB", "Plan_a___0b": "a_-b", "Plan_a_0__b": "a-_b",
	}
	var d catalog.Document
	for _, code := range want {
		d.Plans = append(d.Plans, catalog.Plan{Code: code})
	}
	source, err := catalogtypes.Go(d, "plans")
	if err != nil {
		t.Fatal(err)
	}
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "plans.go", source, parser.ParseComments)
	if err != nil || !ast.IsGenerated(file) {
		t.Fatalf("%v in\n%s", err, source)
	}
	checked, err := new(types.Config).Check("plans", files, []*ast.File{file}, nil)
	if err != nil {
		t.Fatalf("%v in\n%s", err, source)
	}
	for name, code := range want {
		if c, ok := checked.Scope().Lookup(name).(*types.Const); !ok || constant.StringVal(c.Val()) != string(code) {
			t.Errorf("%s is not %q in\n%s", name, code, source)
		}
	}
}
