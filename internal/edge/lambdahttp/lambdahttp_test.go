package lambdahttp_test

import (
	"bytes"
	"encoding/base64"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/aws/aws-lambda-go/events"

	"github.com/tollgate-billing/tollgate/internal/adapter/metric"
	"github.com/tollgate-billing/tollgate/internal/edge/lambdahttp"
)

func serve(t *testing.T, event events.APIGatewayV2HTTPRequest, handler http.HandlerFunc) (reply events.APIGatewayV2HTTPResponse, metrics string) {
	t.Helper()
	var out bytes.Buffer
	event.RequestContext.HTTP.Method, event.RequestContext.HTTP.SourceIP = http.MethodPost, "2001:db8::1"
	reply, err := lambdahttp.New(handler, metric.Emitter{Out: &out})(t.Context(), event)
	if err != nil {
		t.Fatal(err)
	}
	return reply, out.String()
}

func TestARequestArrivesAsItWasSent(t *testing.T) {
	t.Parallel()
	const signature, body = "t=1,v1=aa, v0=bb", "\xff\x00raw"
	event := events.APIGatewayV2HTTPRequest{
		RawPath: "/x", Headers: map[string]string{"stripe-signature": signature}, Cookies: []string{"a=1", "b=2"},
		Body: base64.StdEncoding.EncodeToString([]byte(body)), IsBase64Encoded: true,
	}
	reply, _ := serve(t, event, func(w http.ResponseWriter, r *http.Request) {
		got, _ := io.ReadAll(r.Body)
		host, _, _ := net.SplitHostPort(r.RemoteAddr)
		if r.Header.Get("Stripe-Signature") != signature || string(got) != body || len(r.Cookies()) != 2 || host != "2001:db8::1" {
			t.Errorf("the request has the headers %q, the body %q and the host %q", r.Header, got, host)
		}
		w.WriteHeader(http.StatusAccepted)
	})
	if reply.StatusCode != http.StatusAccepted {
		t.Errorf("the status is %d", reply.StatusCode)
	}
}

func TestTheFirstStatusCountsAndSilenceIs200(t *testing.T) {
	t.Parallel()
	if reply, metrics := serve(t, events.APIGatewayV2HTTPRequest{}, func(http.ResponseWriter, *http.Request) {}); reply.StatusCode != http.StatusOK || metrics != "" {
		t.Errorf("silence gives %d, and the metrics %q", reply.StatusCode, metrics)
	}
	reply, metrics := serve(t, events.APIGatewayV2HTTPRequest{}, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusBadGateway)
		w.WriteHeader(http.StatusOK)
	})
	if reply.StatusCode != http.StatusBadGateway || !strings.Contains(metrics, `"ServerErrors":1`) {
		t.Errorf("the status is %d, and the metrics %q", reply.StatusCode, metrics)
	}
}

func TestAnUnreadableRequestIsTheCallersFault(t *testing.T) {
	t.Parallel()
	reply, _ := serve(t, events.APIGatewayV2HTTPRequest{RawPath: "/%zz"}, func(http.ResponseWriter, *http.Request) { t.Error("the handler ran") })
	if reply.StatusCode != http.StatusBadRequest {
		t.Errorf("the status is %d", reply.StatusCode)
	}
}
