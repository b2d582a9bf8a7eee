// Package publichttp posts to URLs that admins supply, and so reaches only the public internet:
// HTTPS, no redirects, no proxy, and no private address, whatever a name resolves to when it is dialed.
package publichttp

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/service/webhook"
)

const (
	// Timeout is how long an endpoint has to answer.
	Timeout = 10 * time.Second

	dialTimeout = 4 * time.Second
	longestURL  = 2000
)

// Client is a webhook.Sender.
type Client struct {
	loopback  bool
	timeout   time.Duration
	resolve   func(ctx context.Context, network, host string) ([]netip.Addr, error)
	connect   func(ctx context.Context, network, address string) (net.Conn, error)
	transport *http.Transport
}

// New returns a client. With loopback, for local runs, it may also reach this machine, by plain HTTP too.
func New(loopback bool) *Client {
	c := &Client{loopback: loopback, timeout: Timeout, resolve: net.DefaultResolver.LookupNetIP, connect: (&net.Dialer{Timeout: dialTimeout}).DialContext}
	// A frozen function cannot notice that a kept connection has closed, so none is kept.
	c.transport = &http.Transport{DialContext: c.dial, DisableKeepAlives: true, DisableCompression: true, MaxResponseHeaderBytes: 64 << 10}
	return c
}

// Check refuses a URL that is wrong on its face. It resolves nothing: a name is judged when it is dialed.
func (c *Client) Check(raw string) error {
	u, err := url.Parse(raw)
	if err != nil || u.Hostname() == "" || strings.Contains(raw, " ") {
		return errors.New("must be a URL such as https://example.com/webhooks")
	}
	host := strings.TrimSuffix(strings.ToLower(u.Hostname()), ".")
	if host == "localhost" || strings.HasSuffix(host, ".localhost") {
		host = "127.0.0.1"
	}
	address, _ := netip.ParseAddr(host) // a name gives no valid address
	port, _ := strconv.Atoi(u.Port())
	switch {
	case len(raw) > longestURL:
		return fmt.Errorf("must be at most %d characters", longestURL)
	case u.Scheme != "https" && (u.Scheme != "http" || !c.loopback || !address.IsLoopback()):
		return errors.New("must start with https://")
	case u.User != nil:
		return errors.New("must not hold a user name or password; verify the signature instead")
	case u.Port() != "" && (port < 1 || port > 65535):
		return errors.New("must have a port from 1 to 65535")
	case address.IsValid() && !c.allowed(address):
		return errors.New("must be on the public internet, not a private, loopback or link-local address")
	}
	return nil
}

// Post sends JSON, and returns the status of the answer. A redirect is an answer like any other.
func (c *Client) Post(ctx context.Context, to string, header http.Header, body []byte) (int, error) {
	if err := c.Check(to); err != nil {
		return 0, fmt.Errorf("the URL %w", err)
	}
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, to, bytes.NewReader(body))
	if err != nil {
		return 0, errors.New("the URL cannot be requested")
	}
	request.Header = header.Clone()
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("User-Agent", "Tollgate-Webhooks/1")
	response, err := c.transport.RoundTrip(request)
	if err != nil {
		return 0, explain(err)
	}
	_ = response.Body.Close() // only the status counts
	return response.StatusCode, nil
}

var errNotPublic = errors.New("the host resolves to an address that is not on the public internet")

// dial connects to the very addresses that it checked, so a name cannot change its answer in between.
func (c *Client) dial(ctx context.Context, network, hostPort string) (net.Conn, error) {
	host, port, err := net.SplitHostPort(hostPort)
	if err != nil {
		return nil, err
	}
	addresses, err := c.resolve(ctx, "ip", host)
	if err != nil {
		return nil, err
	}
	err = errNotPublic
	for _, address := range addresses {
		if !c.allowed(address) {
			continue
		}
		var conn net.Conn
		if conn, err = c.connect(ctx, network, net.JoinHostPort(address.Unmap().String(), port)); err == nil {
			return conn, nil
		}
	}
	return nil, err
}

var (
	globalIPv6 = netip.MustParsePrefix("2000::/3")
	// special are the blocks that IANA sets aside and netip has no test for. Those of IPv6 include
	// the tunnels that carry an IPv4 address inside.
	special = []netip.Prefix{
		netip.MustParsePrefix("0.0.0.0/8"), netip.MustParsePrefix("100.64.0.0/10"), netip.MustParsePrefix("192.0.0.0/24"),
		netip.MustParsePrefix("192.88.99.0/24"), netip.MustParsePrefix("198.18.0.0/15"), netip.MustParsePrefix("240.0.0.0/4"),
		netip.MustParsePrefix("2001::/23"), netip.MustParsePrefix("2002::/16"),
	}
)

func (c *Client) allowed(address netip.Addr) bool {
	if address = address.Unmap(); address.IsLoopback() {
		return c.loopback
	}
	return address.IsGlobalUnicast() && !address.IsPrivate() && (address.Is4() || globalIPv6.Contains(address)) &&
		!slices.ContainsFunc(special, func(p netip.Prefix) bool { return p.Contains(address) })
}

// explain words a failure for the delivery log, without the URL or anything that the other side sent.
func explain(err error) error {
	network, isNetwork := errors.AsType[net.Error](err)
	op, isOp := errors.AsType[*net.OpError](err)
	_, isDNS := errors.AsType[*net.DNSError](err)
	_, isCertificate := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case errors.Is(err, errNotPublic):
		return errNotPublic
	case isNetwork && network.Timeout():
		return webhook.ErrSilent
	case isDNS:
		return errors.New("the host name does not resolve")
	case isCertificate:
		return errors.New("the endpoint's TLS certificate is not valid for its name, has expired, or is not trusted")
	case isOp && op.Op == "dial":
		return errors.New("the connection was refused, or the host cannot be reached")
	case errors.Is(err, io.EOF):
		return errors.New("the endpoint closed the connection without an answer")
	default:
		return errors.New("the endpoint did not speak valid TLS and HTTP")
	}
}
