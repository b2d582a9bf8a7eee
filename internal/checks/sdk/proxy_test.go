//go:build sdk

package sdk_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// proxy stands in front of a server, notes each request, and spoils those that it is told to.
// sdk/cases.yaml lists the faults.
type proxy struct {
	URL     string
	t       *testing.T
	forward http.Handler
	// language is the last request's Accept-Language.
	language atomic.Value

	mu     sync.Mutex
	faults []string
	sent   []string
	// names holds what each key that a client made is called in sent.
	names map[string]string
}

func startProxy(t *testing.T, d dev) *proxy {
	t.Helper()
	p := &proxy{t: t, forward: httputil.NewSingleHostReverseProxy(must(url.Parse(d.URL))), names: map[string]string{}}
	server := httptest.NewServer(p)
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	p.URL = server.URL
	return p
}

// expect sets the faults of the next requests, in order, and forgets the earlier ones.
func (p *proxy) expect(faults ...string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.faults, p.sent = faults, nil
}

// seen returns the requests since expect, such as "consume stamped1", and the faults that none has met.
func (p *proxy) seen() (sent, unmet []string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.sent, p.faults
}

var (
	stampedKey = regexp.MustCompile(`^~([0-9a-f]{8})-([0-9a-f]{4})-7[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$`)
	plainKey   = regexp.MustCompile(`^[\w-]{26,36}$`)
)

func (p *proxy) note(r *http.Request, body []byte) (fault string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	var release struct{ Key string }
	_ = json.Unmarshal(body, &release) // some have no body
	key := cmp.Or(release.Key, r.Header.Get("Idempotency-Key"))
	if p.names[key] == "" {
		if stamp := stampedKey.FindStringSubmatch(key); stamp != nil {
			p.names[key] = fmt.Sprint("stamped", len(p.names)+1)
			if made := time.UnixMilli(must(strconv.ParseInt(stamp[1]+stamp[2], 16, 64))); time.Since(made).Abs() > 30*time.Second {
				p.t.Errorf("the key %s is stamped %s", key, made)
			}
		} else if plainKey.MatchString(key) {
			p.names[key] = fmt.Sprint("plain", len(p.names)+1)
		}
	}
	p.sent = append(p.sent, strings.TrimSpace(path.Base(r.URL.EscapedPath())+" "+cmp.Or(p.names[key], key)))
	if len(p.faults) > 0 {
		fault, p.faults = p.faults[0], p.faults[1:]
	}
	return fault
}

func (p *proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body) // a request that is cut short is passed on so
	r.Body = io.NopCloser(bytes.NewReader(body))
	// On a connection that it has used before, Go's transport would itself repeat a lost request.
	w.Header().Set("Connection", "close")
	p.language.Store(r.Header.Get("Accept-Language"))
	fault := p.note(r, body)
	if answerInstead(w, r, fault) {
		return
	}
	if fault == "wrong-clock" {
		r.Header.Set("Idempotency-Key", "~00000000"+r.Header.Get("Idempotency-Key")[9:])
	}
	reply := httptest.NewRecorder()
	p.forward.ServeHTTP(reply, r)
	if !spoil(w, r, fault, reply) {
		p.t.Errorf("there is no fault %q", fault)
	}
}

// answerInstead plays the faults in which the request never reaches the server.
func answerInstead(w http.ResponseWriter, r *http.Request, fault string) bool {
	name, seconds, _ := strings.Cut(fault, " after ")
	switch name {
	case "drop":
		panic(http.ErrAbortHandler)
	case "html":
		_, _ = io.WriteString(w, "<html>Welcome</html>")
	case "empty":
		_, _ = io.WriteString(w, "{}")
	case "redirect":
		http.Redirect(w, r, r.URL.Path, http.StatusTemporaryRedirect)
	case "404", "429", "502", "503":
		if seconds != "" {
			w.Header().Set("Retry-After", seconds)
		}
		http.Error(w, "<html>Sorry</html>", must(strconv.Atoi(name)))
	default:
		return false
	}
	return true
}

// spoil plays the faults that come after the server has acted.
func spoil(w http.ResponseWriter, r *http.Request, fault string, reply *httptest.ResponseRecorder) bool {
	body, pause := reply.Body.Bytes(), time.Duration(0)
	switch fault {
	case "", "pass", "wrong-clock":
	case "lose":
		panic(http.ErrAbortHandler)
	case "hang":
		<-r.Context().Done()
		return true
	case "slow":
		time.Sleep(time.Second)
	case "cut":
		body = body[:len(body)/2]
	case "drip":
		pause = 200 * time.Millisecond
	case "old-server":
		body = regexp.MustCompile(`"repeat":\w+,`).ReplaceAll(body, nil)
		reply.Header().Del("Content-Length")
	default:
		return false
	}
	maps.Copy(w.Header(), reply.Header())
	w.WriteHeader(reply.Code)
	for ; pause > 0 && len(body) > 0 && r.Context().Err() == nil; body = body[1:] {
		_, _ = w.Write(body[:1])
		_ = http.NewResponseController(w).Flush()
		time.Sleep(pause)
	}
	_, _ = w.Write(body) // the client may have left
	return true
}

// closedURL refuses connections. Its port is that of a connection's own end, so no server can take it meanwhile.
func closedURL(t *testing.T, open string) string {
	t.Helper()
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}}
	connection, err := dialer.DialContext(t.Context(), "tcp", strings.TrimPrefix(open, "http://"))
	check(t, err)
	t.Cleanup(func() { _ = connection.Close() })
	return "http://" + connection.LocalAddr().String()
}
