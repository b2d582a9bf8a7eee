package console_test

import (
	"io"
	"maps"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"github.com/tollgate-billing/tollgate/internal/checks/story"
)

// reader is a browser with no script: it keeps cookies, follows redirects and sends forms.
type reader struct {
	t      *testing.T
	base   string
	client *http.Client
	origin string
}

func stranger(t *testing.T, w *story.World) reader {
	t.Helper()
	jar, _ := cookiejar.New(nil)
	transport := &http.Transport{}
	t.Cleanup(transport.CloseIdleConnections)
	return reader{t, w.URL, &http.Client{Jar: jar, Transport: transport}, w.URL}
}

// linkFor makes a key with that role and name, and returns a link that it asked for.
func linkFor(w *story.World, role, name string) string {
	w.T.Helper()
	key := w.Admin.Post("/api-keys", `{"role": %q, "name": %q}`, role, name).Text("key")
	return w.Admin.As(key).Post("/console-links", "").Text("url")
}

func signIn(t *testing.T, w *story.World, role string) reader {
	t.Helper()
	r := stranger(t, w)
	r.get(linkFor(w, role, "Support desk")).is(http.StatusOK)
	return r
}

func (r reader) get(address string) shown {
	r.t.Helper()
	return r.do(http.MethodGet, address, "")
}

func (r reader) do(method, address, body string) shown {
	r.t.Helper()
	if strings.HasPrefix(address, "/") {
		address = r.base + address
	}
	request, err := http.NewRequestWithContext(r.t.Context(), method, address, strings.NewReader(body))
	if err != nil {
		r.t.Fatal(err)
	}
	request.Header = http.Header{"Sec-Fetch-Dest": {"document"}, "Content-Type": {"application/x-www-form-urlencoded"}, "Origin": {r.origin}}
	response, err := r.client.Do(request)
	if err != nil {
		r.t.Fatal(err)
	}
	defer response.Body.Close()
	source, err := io.ReadAll(response.Body)
	if err != nil {
		r.t.Fatal(err)
	}
	root, _ := html.Parse(strings.NewReader(string(source)))
	return shown{r, response.StatusCode, response.Header, response.Request.URL, string(source), root}
}

// shown is a page. Its checks end the test when they fail, and chain.
type shown struct {
	reader
	status int
	header http.Header
	url    *url.URL
	source string
	root   *html.Node
}

var directionMarks = strings.NewReplacer("\u2068", "", "\u2069", "", "\u200e", "", "\u200f", "")

func attribute(n *html.Node, name string) (string, bool) {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val, true
		}
	}
	return "", false
}

// textOf leaves out what is hidden, and the dialogs that are shut.
func textOf(n *html.Node) string {
	_, hidden := attribute(n, "hidden")
	_, open := attribute(n, "data-shown")
	if n.Type == html.ElementNode && (hidden || n.Data == "head" || n.Data == "dialog" && !open) {
		return ""
	}
	var text string
	if n.Type == html.TextNode {
		text = directionMarks.Replace(n.Data)
	}
	for child := range n.ChildNodes() {
		text += " " + textOf(child)
	}
	return strings.Join(strings.Fields(text), " ")
}

func (p shown) fail(format string, args ...any) {
	p.t.Helper()
	p.t.Fatalf("%s: "+format+"\n%d %s", append(append([]any{p.url.RequestURI()}, args...), p.status, textOf(p.root))...)
}

func (p shown) is(status int) shown {
	p.t.Helper()
	if p.status != status {
		p.fail("want status %d", status)
	}
	return p
}

func (p shown) says(texts ...string) shown {
	p.t.Helper()
	for _, want := range texts {
		if !strings.Contains(textOf(p.root), want) {
			p.fail("does not say %q", want)
		}
	}
	return p
}

func (p shown) omits(texts ...string) shown {
	p.t.Helper()
	for _, unwanted := range texts {
		if strings.Contains(textOf(p.root), unwanted) {
			p.fail("says %q", unwanted)
		}
	}
	return p
}

func (p shown) elements(tag string) (found []*html.Node) {
	for n := range p.root.Descendants() {
		if n.Type == html.ElementNode && n.Data == tag {
			found = append(found, n)
		}
	}
	return found
}

// follow opens the first link that starts with the text.
func (p shown) follow(text string) shown {
	p.t.Helper()
	for _, link := range p.elements("a") {
		if address, _ := attribute(link, "href"); strings.HasPrefix(textOf(link), text) {
			return p.get(address)
		}
	}
	p.fail("has no link %q", text)
	return p
}

// copyable is the text beside the page's Copy button.
func (p shown) copyable() string {
	p.t.Helper()
	for _, button := range p.elements("button") {
		if _, ok := attribute(button, "data-copied"); ok {
			return textOf(button.PrevSibling)
		}
	}
	p.fail("has nothing to copy")
	return ""
}

// form is what a browser would send. An empty value stands for a box that is not ticked.
type form struct {
	page   shown
	action string
	values url.Values
	// buttons are the names and values of those that have them, by label.
	buttons map[string][2]string
}

func (p shown) forms() (all []form) {
	for _, n := range p.elements("form") {
		f := form{page: p, values: url.Values{}, buttons: map[string][2]string{}}
		f.action, _ = attribute(n, "action")
		for field := range n.Descendants() {
			f.read(field)
		}
		if method, _ := attribute(n, "method"); method == "post" {
			all = append(all, f)
		}
	}
	return all
}

func (f form) read(field *html.Node) {
	name, named := attribute(field, "name")
	value, _ := attribute(field, "value")
	kind, _ := attribute(field, "type")
	_, checked := attribute(field, "checked")
	_, selected := attribute(field, "selected")
	switch {
	case field.Data == "option":
		if name, _ = attribute(field.Parent, "name"); selected || !f.values.Has(name) {
			f.values.Set(name, value)
		}
	case !named || field.Data == "select":
	case field.Data == "button":
		f.buttons[textOf(field)] = [2]string{name, value}
	case field.Data == "textarea" && field.FirstChild != nil:
		f.values.Set(name, field.FirstChild.Data)
	case checked || kind != "radio" && kind != "checkbox":
		f.values.Set(name, value)
	case !f.values.Has(name):
		f.values.Set(name, "")
	}
}

// form returns the first form whose name starts so.
func (p shown) form(name string) form {
	p.t.Helper()
	for _, f := range p.forms() {
		if strings.HasPrefix(f.values.Get("_form"), name) {
			return f
		}
	}
	p.fail("has no form %q", name)
	return form{}
}

// with fills in fields, given as names and values in turn.
func (f form) with(pairs ...string) form {
	f.page.t.Helper()
	f.values = maps.Clone(f.values)
	for i := 0; i < len(pairs); i += 2 {
		if !f.values.Has(pairs[i]) {
			f.page.fail("the form has no field %q", pairs[i])
		}
		f.values.Set(pairs[i], pairs[i+1])
	}
	return f
}

// holds checks fields, given as names and values in turn.
func (f form) holds(pairs ...string) form {
	f.page.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		if got := f.values.Get(pairs[i]); got != pairs[i+1] {
			f.page.fail("%s holds %q, want %q", pairs[i], got, pairs[i+1])
		}
	}
	return f
}

func (f form) send() shown {
	f.page.t.Helper()
	return f.page.do(http.MethodPost, f.action, f.values.Encode())
}

func (f form) press(label string) shown {
	f.page.t.Helper()
	button, ok := f.buttons[label]
	if !ok {
		f.page.fail("the form has no button %q", label)
	}
	f.values = maps.Clone(f.values)
	f.values.Set(button[0], button[1])
	return f.send()
}
