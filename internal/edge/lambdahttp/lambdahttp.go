// Package lambdahttp serves an http.Handler to API Gateway's HTTP API, payload 2.0. It wraps
// aws-lambda-go-api-proxy, and mends where that differs from net/http.
package lambdahttp

import (
	"context"
	"net"
	"net/http"
	"strings"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-lambda-go/lambdacontext"
	"github.com/awslabs/aws-lambda-go-api-proxy/core"

	"github.com/tollgate-billing/tollgate/internal/adapter/metric"
)

// Handler is a Lambda handler for the HTTP API.
type Handler func(context.Context, events.APIGatewayV2HTTPRequest) (events.APIGatewayV2HTTPResponse, error)

const unreadable = `{"status":400,"code":"INVALID_REQUEST","title":"Invalid request","detail":"The URL or the body cannot be decoded."}`

// New adapts a handler. Each reply names the invocation in X-Request-Id, and each 5xx is counted.
func New(handler http.Handler, metrics metric.Emitter) Handler {
	return func(ctx context.Context, event events.APIGatewayV2HTTPRequest) (events.APIGatewayV2HTTPResponse, error) {
		// The library splits headers at commas, which breaks signatures, so it is given none.
		headers, cookies := event.Headers, event.Cookies
		event.Headers, event.Cookies = nil, nil
		r, err := new(core.RequestAccessorV2).EventToRequest(event)
		if err != nil {
			return events.APIGatewayV2HTTPResponse{ //nolint:nilerr // the caller's fault, not the function's
				StatusCode: http.StatusBadRequest, Headers: map[string]string{"Content-Type": "application/problem+json"}, Body: unreadable,
			}, nil
		}
		for name, value := range headers {
			r.Header.Set(name, value)
		}
		if len(cookies) > 0 {
			r.Header.Set("Cookie", strings.Join(cookies, "; "))
		}
		r.RemoteAddr = net.JoinHostPort(r.RemoteAddr, "0")

		w := &writer{ProxyResponseWriterV2: core.NewProxyResponseWriterV2()}
		if invocation, ok := lambdacontext.FromContext(ctx); ok {
			w.Header().Set("X-Request-Id", invocation.AwsRequestID)
		}
		ctx, cancel := budgeted(ctx)
		defer cancel()
		handler.ServeHTTP(w, r.WithContext(ctx))
		w.WriteHeader(http.StatusOK)
		if w.status >= http.StatusInternalServerError {
			metrics.Emit(metric.ServerErrors, 1)
		}
		return w.GetProxyResponse()
	}
}

// writer keeps the first status, as net/http does.
type writer struct {
	*core.ProxyResponseWriterV2
	status int
}

func (w *writer) WriteHeader(status int) {
	if w.status == 0 {
		w.status = status
		w.ProxyResponseWriterV2.WriteHeader(status)
	}
}

func (w *writer) Write(body []byte) (int, error) {
	w.WriteHeader(http.StatusOK)
	return w.ProxyResponseWriterV2.Write(body)
}
