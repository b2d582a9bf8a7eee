package localstack

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/eventbridge"
	"github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/sivchari/kumo"
)

// emulator serves DynamoDB, EventBridge, SES and Secrets Manager. Its state is global to the process,
// so there is one, and each stack gives its own name to all that it creates.
var emulator = sync.OnceValue(kumo.NewServer)

// unsafeRead is held for the two calls in which the emulator writes under a read lock.
var unsafeRead sync.Mutex

const idleConnections = 128

// awsConfig reads nothing from the environment, so no real account can be reached by accident.
func awsConfig(endpoint string, transport http.RoundTripper) aws.Config {
	return aws.Config{
		Region: "us-east-1", Credentials: credentials.NewStaticCredentialsProvider("local", "local", ""),
		BaseEndpoint: &endpoint, HTTPClient: &http.Client{Transport: transport},
	}
}

// dialLoopback keeps a local run from calling a real gateway.
func dialLoopback(ctx context.Context, network, addr string) (net.Conn, error) {
	if host, _, _ := net.SplitHostPort(addr); !onLoopback(host) {
		return nil, fmt.Errorf("the local stack calls only loopback addresses, not %s", addr)
	}
	return new(net.Dialer).DialContext(ctx, network, addr)
}

// RoundTripper is a function as an http.RoundTripper.
type RoundTripper func(*http.Request) (*http.Response, error)

// RoundTrip calls the function.
func (f RoundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// TableCall names the DynamoDB operation of a call to AWS, such as "UpdateItem"; it is empty for any other service.
func TableCall(r *http.Request) string {
	if operation, ok := strings.CutPrefix(r.Header.Get("X-Amz-Target"), tableTarget); ok {
		return operation
	}
	return ""
}

const tableTarget = "DynamoDB_20120810."

// awsTransport sends the table's calls to another engine, or through the journal, where the options say so.
func (s *Stack) awsTransport() (http.RoundTripper, error) {
	pool := &http.Transport{MaxIdleConnsPerHost: idleConnections, ResponseHeaderTimeout: gatewayTimeout}
	s.onClose(func() error { pool.CloseIdleConnections(); return nil })
	// A local engine is slow only when the machine is busy, so it is not held to the time that AWS gets for one call.
	direct := RoundTripper(func(r *http.Request) (*http.Response, error) {
		if r.Header.Get("X-Amz-Target") == "secretsmanager.GetSecretValue" || TableCall(r) == "DescribeTable" {
			unsafeRead.Lock()
			defer unsafeRead.Unlock()
		}
		return pool.RoundTrip(r.WithContext(context.WithoutCancel(r.Context())))
	})
	if s.options.DynamoDB == "" {
		return &clientTokens{next: s.data.journaled(direct), applied: map[string]bool{}}, nil
	}
	engine, err := url.Parse(s.options.DynamoDB)
	if err != nil || engine.Host == "" || engine.Scheme != "http" && engine.Scheme != "https" || strings.Contains(strings.ToLower(engine.Host), "amazonaws.") {
		return nil, fmt.Errorf("%q is not the URL of a local DynamoDB engine, such as http://127.0.0.1:8000", s.options.DynamoDB)
	}
	return RoundTripper(func(r *http.Request) (*http.Response, error) {
		if TableCall(r) != "" {
			r = r.Clone(r.Context())
			r.URL.Scheme, r.URL.Host, r.Host = engine.Scheme, engine.Host, engine.Host
		}
		return direct.RoundTrip(r)
	}), nil
}

// provision creates what template.yaml would: the table, the bus and the secrets.
func (s *Stack) provision(ctx context.Context) error {
	env := s.App.Env
	if err := s.App.Table.Create(ctx); err != nil {
		return fmt.Errorf("creating the table %s: %w", env.Table, err)
	}
	if s.options.DynamoDB == "" || s.options.Table == "" {
		s.onClose(func() error { return s.App.Table.Drop(context.WithoutCancel(ctx)) })
	}
	if s.options.DynamoDB == "" {
		if err := s.data.restoreTable(ctx, s.AWSURL, env.Table); err != nil {
			return err
		}
	}
	if _, err := eventbridge.NewFromConfig(env.AWS).CreateEventBus(ctx, &eventbridge.CreateEventBusInput{Name: &env.Bus}); err != nil {
		return err
	}
	vault := secretsmanager.NewFromConfig(env.AWS)
	for name, value := range map[string]string{env.SigningSecret: s.data.Seed, env.GatewaySecret: string(s.Sandbox.Settings())} {
		if _, err := vault.CreateSecret(ctx, &secretsmanager.CreateSecretInput{Name: &name, SecretString: &value}); err != nil {
			return err
		}
	}
	return nil
}
