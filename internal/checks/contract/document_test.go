//go:build contract

package contract_test

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
)

type object = map[string]any

// at follows names through nested objects, and is nil where one is missing.
func at(o object, names ...string) object {
	for _, name := range names {
		o, _ = o[name].(object)
	}
	return o
}

// operation is one of a document's. Editing its spec edits the document.
type operation struct {
	id, method, path string
	spec             object
}

func (op operation) under(prefix string) bool { return strings.HasPrefix(op.path, "/api/v1"+prefix) }

// documentOf returns what a stack serves at /openapi.json, less the operations that are not wanted.
func documentOf(w *story.World, wanted func(operation) bool) (document object, operations []operation) {
	w.Anyone.Get("/openapi.json").Is(200).Decode(&document)
	paths := at(document, "paths")
	for path := range paths {
		item := at(paths, path)
		for method := range item {
			op := operation{at(item, method)["operationId"].(string), strings.ToUpper(method), path, at(item, method)}
			if wanted(op) {
				operations = append(operations, op)
			} else {
				delete(item, method)
			}
		}
	}
	maps.DeleteFunc(paths, func(path string, _ any) bool { return len(at(paths, path)) == 0 })
	slices.SortFunc(operations, func(a, b operation) int { return cmp.Compare(a.id, b.id) })
	return document, operations
}
