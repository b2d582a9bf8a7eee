package sandbox

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/ident"
)

// Notification is a signed webhook. Stripe's signature is good for five minutes.
type Notification struct {
	URL    string
	Header http.Header
	Body   []byte
}

// Send delivers the webhook, to a loopback address only, and returns the status of the reply.
func (n Notification) Send(ctx context.Context) (status int, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, n.URL, bytes.NewReader(n.Body))
	if err != nil {
		return 0, fmt.Errorf("send a webhook: %w", err)
	}
	request.Header = n.Header.Clone()
	response, err := courier.Do(request)
	if err != nil {
		return 0, fmt.Errorf("send a webhook: %w", err)
	}
	_ = response.Body.Close()
	return response.StatusCode, nil
}

var courier = &http.Client{
	Timeout:       30 * time.Second,
	Transport:     &http.Transport{DialContext: loopbackOnly(new(net.Dialer).DialContext), DisableKeepAlives: true},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

type dialer = func(ctx context.Context, network, address string) (net.Conn, error)

// loopbackOnly refuses other hosts before even their names are resolved.
func loopbackOnly(dial dialer) dialer {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		if port, found := strings.CutPrefix(address, "localhost:"); found {
			address = "127.0.0.1:" + port
		}
		if target, err := netip.ParseAddrPort(address); err != nil || !target.Addr().IsLoopback() {
			return nil, fmt.Errorf("%s is not a loopback address", address)
		}
		return dial(ctx, network, address)
	}
}

// Notifications lists every webhook about a page so far, sent or not, oldest first.
func (g *Gateways) Notifications(paymentURL string) []Notification {
	return g.notifications(at(paymentURL))
}

// NotificationsFor lists them by request, which also finds those about charges of a saved card.
// These, and the ones about refunds made through the API, are sent only when a test sends them.
func (g *Gateways) NotificationsFor(request ident.RequestID) []Notification {
	return g.notifications(func(p *payment) bool { return p.request == request })
}

func (g *Gateways) notifications(match func(*payment) bool) []Notification {
	g.mu.Lock()
	defer g.mu.Unlock()
	var all []Notification
	for _, p := range g.payments {
		if match(p) {
			for _, n := range p.notifications {
				all = append(all, Notification{n.URL, n.Header.Clone(), bytes.Clone(n.Body)})
			}
		}
	}
	return all
}

// announce changes a payment under the lock, and then delivers the webhooks that this caused.
func (g *Gateways) announce(ctx context.Context, match func(*payment) bool, change func(*payment) ([]Notification, error)) error {
	var news []Notification
	err := g.with(match, func(p *payment) (err error) {
		news, err = change(p)
		p.notifications = append(p.notifications, news...)
		return err
	})
	if err != nil {
		return err
	}
	return deliver(ctx, news)
}

// deliver stops at the first webhook that is not answered with 200.
func deliver(ctx context.Context, news []Notification) error {
	for _, n := range news {
		status, err := n.Send(ctx)
		if err != nil {
			return err
		}
		if status != http.StatusOK {
			return fmt.Errorf("a webhook was answered with HTTP %d", status)
		}
	}
	return nil
}
