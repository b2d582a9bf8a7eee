package sandbox

import (
	"context"
	"errors"
	"net"
	"testing"
)

func TestWebhooksGoOnlyToLoopback(t *testing.T) {
	errDialed := errors.New("dialed")
	dial := loopbackOnly(func(context.Context, string, string) (net.Conn, error) { return nil, errDialed })
	for address, allowed := range map[string]bool{
		"127.0.0.1:80": true, "[::1]:80": true, "localhost:80": true,
		"192.0.2.1:80": false, "0.0.0.0:80": false, "example.invalid:80": false, "localhost.invalid:80": false,
	} {
		if _, err := dial(t.Context(), "tcp", address); errors.Is(err, errDialed) != allowed {
			t.Errorf("%s gave %v", address, err)
		}
	}
}
