package publichttp

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tollgate-billing/tollgate/internal/service/webhook"
)

var notPublic = []string{
	"127.0.0.1", "127.9.9.9", "::1", "0.0.0.0", "0.1.2.3", "::", "10.0.0.1", "172.16.0.1", "192.168.1.1", "100.64.0.1",
	"169.254.0.1", "fe80::1", "fd00::1", "::ffff:10.0.0.1", "::ffff:127.0.0.1", "::10.0.0.1", "64:ff9b::a00:1", "2002:a00:1::1",
	"2001::1", "198.18.0.1", "192.0.0.8", "224.0.0.1", "ff02::1", "240.0.0.1", "255.255.255.255",
}

// offline returns a client for which every name has the given addresses, and which opens no
// socket: it only notes what it would have dialed.
func offline(loopback bool, addresses ...string) (_ *Client, dialed *[]string) {
	c, dialed := New(loopback), &[]string{}
	c.resolve = func(context.Context, string, string) (found []netip.Addr, _ error) {
		for _, address := range addresses {
			found = append(found, netip.MustParseAddr(address))
		}
		return found, nil
	}
	c.connect = func(_ context.Context, _, address string) (net.Conn, error) {
		*dialed = append(*dialed, address)
		return nil, &net.OpError{Op: "dial", Err: errors.New("there is no network here")}
	}
	return c, dialed
}

func post(t *testing.T, c *Client, url string) (int, error) {
	return c.Post(t.Context(), url, http.Header{}, []byte("{}"))
}

func TestANameThatResolvesToAPrivateAddressIsNeverDialed(t *testing.T) {
	for _, address := range notPublic {
		c, dialed := offline(false, address)
		if _, err := post(t, c, "https://hooks.example.com/"); !errors.Is(err, errNotPublic) || len(*dialed) > 0 {
			t.Errorf("%s: got %v, and dialed %v", address, err, *dialed)
		}
		if err := c.Check("https://" + net.JoinHostPort(address, "443")); err == nil {
			t.Errorf("%s is accepted in a URL", address)
		}
	}
}

func TestOnlyThePublicAddressesOfANameAreDialed(t *testing.T) {
	c, dialed := offline(false, "10.0.0.1", "::ffff:203.0.113.7", "fd00::1", "2001:db8::7")
	_, err := post(t, c, "https://hooks.example.com:8443/")
	if want := []string{"203.0.113.7:8443", "[2001:db8::7]:8443"}; err == nil || !slices.Equal(*dialed, want) {
		t.Errorf("got %v, and dialed %v, not %v", err, *dialed, want)
	}
}

func TestALocalRunAddsLoopbackAndNothingElse(t *testing.T) {
	for _, address := range notPublic {
		c, dialed := offline(true, address)
		_, err := post(t, c, "https://hooks.example.com/")
		if loopback := netip.MustParseAddr(address).IsLoopback(); (len(*dialed) > 0) != loopback {
			t.Errorf("%s: got %v, and dialed %v", address, err, *dialed)
		}
	}
}

func TestCheck(t *testing.T) {
	for url, want := range map[string]struct{ deployed, local string }{
		"https://example.com/a?b=c":   {},
		"HTTPS://Example.com:8443":    {},
		"http://example.com":          {"https://", "https://"},
		"http://localhost:3000/hooks": {"https://", ""},
		"http://[::1]:3000":           {"https://", ""},
		"https://app.localhost.":      {"public internet", ""},
		"https://[fe80::1%25eth0]":    {"public internet", "public internet"},
		"https://user:pw@example.com": {"password", "password"},
		"https://example.com:99999":   {"port", "port"},
		"ftp://example.com":           {"https://", "https://"},
		"example.com/hooks":           {"such as", "such as"},
		"https://example.com/a\r\nb":  {"such as", "such as"},
		"":                            {"such as", "such as"},
		"https://example.com/" + strings.Repeat("a", 2000): {"at most", "at most"},
	} {
		for loopback, cause := range map[bool]string{false: want.deployed, true: want.local} {
			if err := New(loopback).Check(url); (err == nil) != (cause == "") || err != nil && !strings.Contains(err.Error(), cause) {
				t.Errorf("%.40q with loopback %t: got %v, want %q", url, loopback, err, cause)
			}
		}
	}
}

func TestARedirectIsNotFollowed(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/" {
			t.Error("the redirect was followed")
		}
		http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
	}))
	defer server.Close()
	if status, err := post(t, New(true), server.URL); status != http.StatusTemporaryRedirect || err != nil {
		t.Errorf("got %d, %v", status, err)
	}
}

func TestTheCertificateIsVerified(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	c := New(true)
	if _, err := post(t, c, server.URL+"?token=private"); err == nil || !strings.Contains(err.Error(), "certificate") || strings.Contains(err.Error(), "private") {
		t.Errorf("an unknown certificate gave %v", err)
	}
	c.transport.TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
	c.transport.TLSClientConfig.RootCAs.AddCert(server.Certificate())
	if status, err := post(t, c, server.URL); status != http.StatusOK || err != nil {
		t.Errorf("a trusted certificate gave %d, %v", status, err)
	}
}

func TestAnEndpointThatHangsIsSilent(t *testing.T) {
	release := make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { <-release }))
	defer server.Close()
	defer close(release)
	c := New(true)
	c.timeout = 20 * time.Millisecond
	if _, err := post(t, c, server.URL); !errors.Is(err, webhook.ErrSilent) {
		t.Errorf("got %v", err)
	}
}
