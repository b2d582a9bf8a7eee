package localstack

import (
	"cmp"
	"context"
	"encoding/base64"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-lambda-go/lambdacontext"
	"github.com/google/uuid"

	"github.com/tollgate-billing/tollgate/internal/edge/lambdahttp"
	"github.com/tollgate-billing/tollgate/internal/wiring"
	"github.com/tollgate-billing/tollgate/internal/wiring/full"
)

// API Gateway's limits.
const (
	gatewayTimeout = 30 * time.Second
	gatewayMaxBody = 10 << 20
)

// Invocation returns the context that Lambda would give a function.
func Invocation(ctx context.Context, name wiring.Function) context.Context {
	return lambdacontext.NewContext(ctx, &lambdacontext.LambdaContext{AwsRequestID: uuid.NewString(), InvokedFunctionArn: string(name)})
}

// FunctionOf says which function a context belongs to; it is empty for the stack's own work.
func FunctionOf(ctx context.Context) wiring.Function {
	if invocation, ok := lambdacontext.FromContext(ctx); ok {
		return wiring.Function(invocation.InvokedFunctionArn)
	}
	return ""
}

// route mounts what exists only locally, and behind it the functions. Each is made on first use, like a Lambda.
func (s *Stack) route(context.Context) error {
	s.functions = map[wiring.Function]func() lambdahttp.Handler{}
	for name, handler := range map[wiring.Function]func(*full.App) lambdahttp.Handler{
		wiring.Guard: (*full.App).GuardFunction, wiring.Store: (*full.App).StoreFunction, wiring.Admin: (*full.App).AdminFunction,
		wiring.Webhooks: (*full.App).WebhooksFunction, wiring.Portal: (*full.App).PortalFunction,
	} {
		s.functions[name] = sync.OnceValue(func() lambdahttp.Handler { return handler(s.apps[name]) })
	}
	s.mux.Handle("/sandbox/", s.Sandbox)
	s.mux.Handle("/dev/", s.devRouter())
	s.frontPages(s.mux)
	return nil
}

func (s *Stack) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if origin := r.Header.Get("Origin"); s.App.Billing.Links.Allows(origin) {
		w.Header().Set("Access-Control-Allow-Origin", origin)
		w.Header().Set("Access-Control-Allow-Methods", "GET, POST, PUT, PATCH, DELETE")
		w.Header().Set("Access-Control-Allow-Headers", "Authorization, Content-Type, Idempotency-Key, If-Match")
		w.Header().Set("Access-Control-Expose-Headers", "ETag, Link, Retry-After, X-Request-Id")
		w.Header().Add("Vary", "Origin")
	}
	if _, pattern := s.mux.Handler(r); pattern == "" {
		s.invoke(w, r)
	} else if mayUseDevRoutes(r) || strings.HasPrefix(pattern, "/sandbox/") {
		s.mux.ServeHTTP(w, r)
	} else {
		http.Error(w, "The local stack's own routes answer only to pages on this machine.", http.StatusForbidden)
	}
}

// mayUseDevRoutes keeps a web page elsewhere from moving the clock or reading the keys through the developer's browser.
func mayUseDevRoutes(r *http.Request) bool {
	host, _, err := net.SplitHostPort(r.Host)
	if err != nil {
		host = r.Host
	}
	fromBrowser := r.Header.Get("Sec-Fetch-Site") != ""
	return !fromBrowser || onLoopback(host) && (r.Method == http.MethodGet || r.Header.Get("Sec-Fetch-Site") != "cross-site")
}

// invoke does API Gateway's part, so that every request goes through a Lambda's real entry point.
func (s *Stack) invoke(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(io.LimitReader(r.Body, gatewayMaxBody))
	if err != nil {
		http.Error(w, "The body could not be read.", http.StatusBadRequest)
		return
	}
	event := EventOf(r, body)
	name := wiring.Routes[event.RouteKey]
	// A Lambda runs on when its caller hangs up.
	ctx, cancel := context.WithTimeout(Invocation(context.WithoutCancel(r.Context()), name), cmp.Or(s.options.Timeout, gatewayTimeout))
	defer cancel()
	reply, err := s.functions[name]()(ctx, event)
	if body = []byte(reply.Body); err == nil && reply.IsBase64Encoded {
		body, err = base64.StdEncoding.DecodeString(reply.Body)
	}
	if err != nil {
		s.options.Log.ErrorContext(ctx, "a function failed", "function", name, "error", err)
		http.Error(w, `{"message":"Internal Server Error"}`, http.StatusInternalServerError)
		return
	}
	for name, value := range reply.Headers {
		w.Header().Add(name, value)
	}
	w.Header()["Set-Cookie"] = reply.Cookies
	w.WriteHeader(reply.StatusCode)
	_, _ = w.Write(body) // the caller has left
}

// EventOf writes a request as API Gateway's payload 2.0.
func EventOf(r *http.Request, body []byte) events.APIGatewayV2HTTPRequest {
	event := events.APIGatewayV2HTTPRequest{
		Version: "2.0", RouteKey: wiring.RouteOf(r.URL.Path), RawPath: r.URL.EscapedPath(), RawQueryString: r.URL.RawQuery,
		Headers: map[string]string{"host": r.Host}, Body: string(body),
	}
	event.RequestContext.DomainName, event.RequestContext.Stage = r.Host, "$default"
	event.RequestContext.HTTP = events.APIGatewayV2HTTPRequestContextHTTPDescription{Method: r.Method, Path: r.URL.Path, SourceIP: "127.0.0.1"}
	for name, values := range r.Header {
		if name == "Cookie" {
			event.Cookies = strings.Split(strings.Join(values, "; "), "; ")
		} else {
			event.Headers[strings.ToLower(name)] = strings.Join(values, ",")
		}
	}
	if !utf8.Valid(body) {
		event.Body, event.IsBase64Encoded = base64.StdEncoding.EncodeToString(body), true
	}
	return event
}
