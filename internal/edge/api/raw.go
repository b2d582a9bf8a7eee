package api

import (
	"maps"
	"net/http"

	"github.com/tollgate-billing/tollgate/internal/format/view"
)

// HandleRaw registers a route whose shapes another protocol defines, and so keeps it out of the
// OpenAPI document. Of the route, only Pattern and Needs count. fail words every error, a refused credential too.
func HandleRaw(r *Router, route Route, handle func(http.ResponseWriter, *http.Request) error, fail func(http.ResponseWriter, *view.Problem)) {
	r.mux.HandleFunc(route.Pattern, func(w http.ResponseWriter, request *http.Request) {
		_, err := r.admit(route, request)
		if err == nil {
			request.Body = http.MaxBytesReader(w, request.Body, MaxBody)
			err = handle(w, request)
		}
		if err != nil {
			p := r.problem(request.Context(), route.Pattern, err, "")
			maps.Copy(w.Header(), headersOf(p))
			fail(w, p)
		}
	})
}
