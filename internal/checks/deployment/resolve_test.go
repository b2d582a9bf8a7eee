package deployment_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"

	"github.com/tollgate-billing/tollgate/internal/wiring"
)

const (
	root      = "../../../"
	stackName = "tollgate-test"
	arnScope  = "us-east-1:123456789012"
)

// template is template.yaml as CloudFormation would see it for some parameters. A Ref to a resource
// resolves to its logical id, and a GetAtt to "Id.Attribute".
type template struct {
	Parameters map[string]struct{ AllowedPattern string }
	Globals    struct{ Function function }
	Resources  map[string]resource
	Outputs    map[string]struct{ Value string }
}

type resource struct {
	Type                string
	Condition           string
	DeletionPolicy      string
	UpdateReplacePolicy string
	DependsOn           []string
	Properties          json.RawMessage
}

type function struct {
	FunctionName                 string
	Architectures                []string
	Timeout                      int
	RecursiveLoop                string
	ReservedConcurrentExecutions any
	Environment                  struct{ Variables map[string]string }
	// Policies are each the id of a managed policy, or a document.
	Policies []json.RawMessage
	Events   map[string]struct {
		Type       string
		Properties struct {
			ScheduleExpression, State, Input, EventBusName string
			Pattern                                        map[string][]string
		}
	}
}

type parameters map[string]string

func readTemplate(t *testing.T, given parameters) template {
	t.Helper()
	file := must(parser.ParseBytes(must(os.ReadFile(root+"template.yaml")), 0))
	sections := members(file.Docs[0].Body)
	r := resolver{t: t, conditions: members(sections["Conditions"]), resources: members(sections["Resources"]), values: map[string]any{
		"AWS::StackName": stackName, "AWS::Partition": "aws", "AWS::Region": "us-east-1", "AWS::AccountId": "123456789012", "AWS::NoValue": nil,
	}}
	for name, declared := range members(sections["Parameters"]) {
		r.values[name] = r.resolve(members(declared)["Default"])
	}
	for name, value := range given {
		if _, ok := r.values[name]; !ok {
			t.Fatalf("the template has no parameter %s", name)
		}
		r.values[name] = value
	}
	return decode[template](must(json.Marshal(r.resolve(file.Docs[0].Body))))
}

// all decodes the properties of each resource of a type.
func all[T any](tp template, kind string) map[string]T {
	found := map[string]T{}
	for id, r := range tp.Resources {
		if r.Type == kind {
			found[id] = decode[T](r.Properties)
		}
	}
	return found
}

// functions are keyed by their folders' names, and have the global settings filled in.
func (tp template) functions() map[wiring.Function]function {
	found := map[wiring.Function]function{}
	for id, r := range tp.Resources {
		if r.Type == "AWS::Serverless::Function" {
			f := tp.Globals.Function
			f.Architectures, f.Environment.Variables = slices.Clone(f.Architectures), maps.Clone(f.Environment.Variables)
			check(json.Unmarshal(r.Properties, &f))
			found[folderOf(id)] = f
		}
	}
	return found
}

func folderOf(id string) wiring.Function {
	return wiring.Function(strings.ToLower(strings.TrimSuffix(id, "Function")))
}

func idOf(name wiring.Function) string {
	return strings.ToUpper(string(name[:1])) + string(name[1:]) + "Function"
}

// resolver evaluates the intrinsic functions that the template uses.
type resolver struct {
	t                     *testing.T
	values                map[string]any
	conditions, resources map[string]ast.Node
}

func members(node ast.Node) map[string]ast.Node {
	found := map[string]ast.Node{}
	for each := node.(ast.MapNode).MapRange(); each.Next(); {
		found[each.Key().GetToken().Value] = each.Value()
	}
	return found
}

func (r resolver) resolve(node ast.Node) any {
	switch node := node.(type) {
	case *ast.TagNode:
		return r.call(node.Start.Value, r.resolve(node.Value))
	case *ast.SequenceNode:
		var list []any
		for _, item := range node.Values {
			list = append(list, r.resolve(item))
		}
		return list
	case ast.MapNode:
		object := map[string]any{}
		for name, value := range members(node.(ast.Node)) {
			object[name] = r.resolve(value)
		}
		return object
	default:
		var scalar any
		check(yaml.NodeToValue(node, &scalar))
		return scalar
	}
}

var placeholder = regexp.MustCompile(`\$\{([^}]+)\}`)

func (r resolver) call(name string, argument any) any {
	text, _ := argument.(string)
	list, _ := argument.([]any)
	switch name {
	case "!Ref", "!GetAtt":
		return r.lookUp(text)
	case "!Sub":
		return placeholder.ReplaceAllStringFunc(text, func(found string) string { return fmt.Sprint(r.lookUp(found[2 : len(found)-1])) })
	case "!Split":
		return strings.Split(list[1].(string), list[0].(string))
	case "!Condition":
		return r.resolve(r.conditions[text])
	case "!Equals":
		return fmt.Sprint(list[0]) == fmt.Sprint(list[1]) // CloudFormation compares text
	case "!Not":
		return list[0] == false
	case "!And":
		return !slices.Contains(list, false)
	case "!If":
		if r.call("!Condition", list[0]) == true {
			return list[1]
		}
		return list[2]
	default:
		r.t.Fatalf("these tests cannot evaluate %s", name)
		return nil
	}
}

func (r resolver) lookUp(name string) any {
	if value, ok := r.values[name]; ok {
		return value
	}
	if id, _, _ := strings.Cut(name, "."); r.resources[id] == nil && !r.isGenerated(id) {
		r.t.Fatalf("the template refers to %s, which it does not declare", name)
	}
	return name
}

// isGenerated recognizes the id that SAM gives to a function's trigger.
func (r resolver) isGenerated(id string) bool {
	owner, trigger, _ := strings.Cut(id, "Function")
	declared := r.resources[owner+"Function"]
	return declared != nil && members(members(members(declared)["Properties"])["Events"])[trigger] != nil
}

func decode[T any](data []byte) (value T) {
	if err := json.Unmarshal(data, &value); err != nil {
		panic(fmt.Sprintf("%v in %.500s", err, data))
	}
	return value
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
