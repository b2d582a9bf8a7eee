package api

import (
	"cmp"
	"context"
	"net/http"
	"reflect"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

// Route describes one operation.
type Route struct {
	// Pattern is a method and a path, as net/http writes them.
	Pattern string
	// ID names the operation in generated clients, so it never changes.
	ID      string
	Summary string
	// Needs is empty for a route that takes no credential.
	Needs auth.Permission
	// Keyed means that the route honours Idempotency-Key.
	Keyed bool
	// Statuses are those of success, the usual one first; 200 if there are none.
	Statuses []int
	// Takes documents the JSON of an input that has a RawBody, which its handler parses.
	Takes reflect.Type
	// Gives documents a reply that is a File, by media type; a nil type is opaque.
	Gives map[string]reflect.Type
}

// WithKey returns the route, Keyed.
func (r Route) WithKey() Route {
	r.Keyed = true
	return r
}

// Handler answers a route. In is a huma input: fields tagged path, query or header, and a Body.
type Handler[In, Out any] func(context.Context, Caller, *In) (Out, error)

// Reply is an output whose handler chooses the status.
type Reply[Body any] struct {
	Status int
	Body   Body
}

// Handle registers a route that answers JSON.
func Handle[In, Body any](r *Router, route Route, handle Handler[In, Body]) {
	HandleOutput(r, route, func(ctx context.Context, caller Caller, in *In) (struct{ Body Body }, error) {
		body, err := handle(ctx, caller, in)
		return struct{ Body Body }{body}, err
	})
}

// HandleOutput registers a route whose handler returns a huma output, such as a Reply or a File.
func HandleOutput[In, Out any](r *Router, route Route, handle Handler[In, Out]) {
	answer := func(ctx context.Context, in *In) (*Out, error) {
		caller, _ := ctx.Value(callerKey{}).(Caller)
		caller.route, caller.input = route.Pattern, in
		out, err := handle(ctx, caller, in)
		if err != nil {
			p := r.problem(ctx, route.Pattern, err, caller.Language)
			return nil, huma.ErrorWithHeaders(p, headersOf(p))
		}
		return &out, nil
	}
	r.add(route.Pattern, func(on huma.API) {
		op := r.operation(route, on.OpenAPI().Components.Schemas)
		huma.Register(on, op, answer)
		document(on.OpenAPI().Components.Schemas, route, op)
	})
}

func (r *Router) operation(route Route, schemas huma.Registry) huma.Operation {
	method, path, _ := strings.Cut(route.Pattern, " ")
	op := huma.Operation{
		Method: method, Path: path, OperationID: route.ID, Summary: route.Summary, Tags: []string{tagOf(route)},
		MaxBodyBytes: MaxBody, Responses: map[string]*huma.Response{}, DefaultStatus: http.StatusOK,
		Middlewares: huma.Middlewares{func(ctx huma.Context, next func(huma.Context)) {
			request, w := humago.Unwrap(ctx)
			caller, err := r.admit(route, request)
			if err == nil {
				err = checkQuery(request, ctx.Operation(), schemas)
			}
			if err != nil {
				r.fail(w, request, err)
			} else {
				next(huma.WithValue(ctx, callerKey{}, caller))
			}
		}},
	}
	if len(route.Statuses) > 0 {
		op.DefaultStatus = route.Statuses[0]
	}
	if route.Needs != "" {
		op.Security, op.Description = []map[string][]string{{bearer: {}}}, "Needs the permission `"+string(route.Needs)+"`."
	}
	if route.Keyed {
		op.Parameters = []*huma.Param{keyParameter()}
	}
	if route.Takes != nil {
		op.RequestBody, op.SkipValidateBody = &huma.RequestBody{}, true
	}
	return op
}

func tagOf(route Route) string {
	area, _, _ := strings.Cut(string(route.Needs), ".")
	return cmp.Or(area, "public")
}

// document corrects what huma has written about an operation, through the maps that it shares with op.
func document(schemas huma.Registry, route Route, op huma.Operation) {
	content := func(t reflect.Type) *huma.MediaType {
		if t == nil {
			return &huma.MediaType{Schema: &huma.Schema{Type: huma.TypeString}}
		}
		return &huma.MediaType{Schema: schemas.Schema(t, true, "")}
	}
	if route.Takes != nil {
		op.RequestBody.Content = map[string]*huma.MediaType{"application/json": content(route.Takes)}
	}
	success := op.Responses[strconv.Itoa(op.DefaultStatus)]
	if route.Gives != nil {
		success.Content, success.Headers = map[string]*huma.MediaType{}, nil
		for mediaType, t := range route.Gives {
			success.Content[mediaType] = content(t)
		}
	}
	for _, status := range route.Statuses {
		op.Responses[strconv.Itoa(status)] = &huma.Response{Description: http.StatusText(status), Content: success.Content, Headers: success.Headers}
	}
	op.Responses["default"] = &huma.Response{
		Description: "An error, or a refusal by the guard",
		Content:     map[string]*huma.MediaType{"application/problem+json": content(reflect.TypeFor[view.Problem]())},
	}
}

// File is an output that its handler encodes itself. Empty headers are left out.
type File struct {
	Status      int
	ContentType string `header:"Content-Type"`
	Disposition string `header:"Content-Disposition"`
	Policy      string `header:"Content-Security-Policy"`
	Cache       string `header:"Cache-Control"`
	ETag        string `header:"ETag"`
	Link        string `header:"Link"`
	Location    string `header:"Location"`
	Body        []byte
}

// FileOf returns a 200.
func FileOf(contentType string, body []byte) File {
	return File{Status: http.StatusOK, ContentType: contentType, Body: body}
}
