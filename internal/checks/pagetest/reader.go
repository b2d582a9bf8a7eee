// Package pagetest reads the pages as a browser with no script would: it keeps cookies, follows
// redirects and sends forms. For a real browser, see browsertest.
package pagetest

import (
	"io"
	"net/http"
	"net/http/cookiejar"
	"strings"
	"testing"

	"golang.org/x/net/html"
)

// Reader is one visitor. Its copies share their cookies.
type Reader struct {
	t      testing.TB
	base   string
	client *http.Client
	header http.Header
}

// New returns a visitor of the site at base, with no cookies yet.
func New(t testing.TB, base string) Reader {
	jar, _ := cookiejar.New(nil)
	transport := &http.Transport{}
	t.Cleanup(transport.CloseIdleConnections)
	return Reader{t, base, &http.Client{Jar: jar, Transport: transport}, http.Header{"Sec-Fetch-Dest": {"document"}, "Origin": {base}}}
}

// With returns the same visitor, sending that header.
func (r Reader) With(name, value string) Reader {
	r.header = r.header.Clone()
	r.header.Set(name, value)
	return r
}

// Without returns the same visitor, not sending that header.
func (r Reader) Without(name string) Reader {
	r.header = r.header.Clone()
	r.header.Del(name)
	return r
}

// Get opens a path of the site, or a whole URL.
func (r Reader) Get(address string) Page {
	r.t.Helper()
	return r.Do(http.MethodGet, address, "")
}

// Send posts a form, which may be one that another visitor was shown.
func (r Reader) Send(f Form) Page {
	r.t.Helper()
	return r.With("Content-Type", "application/x-www-form-urlencoded").Do(http.MethodPost, f.Action, f.encode())
}

// Do makes any request. It may be called from any goroutine: a request that gets no reply fails
// the test without ending it, and gives an empty page.
func (r Reader) Do(method, address, body string) Page {
	r.t.Helper()
	if strings.HasPrefix(address, "/") {
		address = r.base + address
	}
	page, err := r.load(method, address, body)
	if err != nil {
		r.t.Error(err)
		return Page{Request: &http.Request{}, reader: r, root: &html.Node{}}
	}
	return page
}

func (r Reader) load(method, address, body string) (Page, error) {
	request, err := http.NewRequestWithContext(r.t.Context(), method, address, strings.NewReader(body))
	if err != nil {
		return Page{}, err
	}
	request.Header = r.header.Clone()
	if method != http.MethodPost {
		request.Header.Del("Origin") // a browser sends none when it follows a link
	}
	response, err := r.client.Do(request)
	if err != nil {
		return Page{}, err
	}
	defer response.Body.Close()
	source, err := io.ReadAll(response.Body)
	if err != nil {
		return Page{}, err
	}
	page := Page{Status: response.StatusCode, Header: response.Header, Request: response.Request, Source: string(source), reader: r}
	page.root, err = html.Parse(strings.NewReader(page.Source))
	return page, err
}
