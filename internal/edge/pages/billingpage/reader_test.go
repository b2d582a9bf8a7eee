package billingpage_test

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
	"github.com/tollgate-billing/tollgate/internal/dev/localstack"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

func withDemoStores(o *localstack.Options) { o.Demo = true }

// branded gives the marketplace a brand, and Arabic names for what its pages show first.
func branded(d *catalog.Document) {
	d.Brand = catalog.Brand{Name: catalog.Text{"en": "Saffron", "ar": "زعفران"}, Color: "#0f766e", SalesURL: "https://example.com/sales"}
	arabic := map[string]string{
		"Essential": "الأساسية", "Professional": "الاحترافية", "Business": "الأعمال", "Enterprise": "المؤسسات", "Orders": "الطلبات", "Products": "المنتجات",
		"Storage in GB": "التخزين بالجيجابايت", "Team members": "أعضاء الفريق", "Custom domains": "النطاقات المخصصة", "Order export": "تصدير الطلبات",
	}
	translate := func(name *catalog.Text) {
		if english := name.In(catalog.English); arabic[english] != "" {
			*name = catalog.Text{"en": english, "ar": arabic[english]}
		}
	}
	for i := range d.Plans {
		translate(&d.Plans[i].Name)
	}
	for i := range d.Features {
		translate(&d.Features[i].Name)
	}
}

func linkFor(s story.Store, role string) string {
	return s.Guard.Post("/tokens", `{"role": %q}`, role).Is(http.StatusCreated).Text("portal_url")
}

// reader is a browser with no script: it keeps cookies, follows redirects and sends forms.
type reader struct {
	t      *testing.T
	base   string
	client *http.Client
	header http.Header
}

func stranger(t *testing.T, w *story.World) reader {
	t.Helper()
	jar, _ := cookiejar.New(nil)
	transport := &http.Transport{}
	t.Cleanup(transport.CloseIdleConnections)
	return reader{t, w.URL, &http.Client{Jar: jar, Transport: transport}, http.Header{}}
}

func signIn(t *testing.T, w *story.World, s story.Store, role string) reader {
	t.Helper()
	r := stranger(t, w)
	r.navigate(linkFor(s, role)).is(http.StatusOK)
	return r
}

func (r reader) with(name, value string) reader {
	r.header = r.header.Clone()
	r.header.Set(name, value)
	return r
}

func (r reader) navigate(address string) shown {
	r.t.Helper()
	return r.with("Sec-Fetch-Dest", "document").get(address)
}

func (r reader) get(address string) shown {
	r.t.Helper()
	return r.do(http.MethodGet, address, "")
}

func (r reader) send(f form) shown {
	r.t.Helper()
	return r.with("Content-Type", "application/x-www-form-urlencoded").do(http.MethodPost, f.action, f.values.Encode())
}

func (r reader) do(method, address, body string) shown {
	r.t.Helper()
	if strings.HasPrefix(address, "/") {
		address = r.base + address
	}
	page := shown{t: r.t, Response: &http.Response{}}
	request, err := http.NewRequestWithContext(r.t.Context(), method, address, strings.NewReader(body))
	if err != nil {
		r.t.Error(err)
		return page
	}
	request.Header = r.header.Clone()
	response, err := r.client.Do(request)
	if err != nil {
		r.t.Error(err)
		return page
	}
	defer response.Body.Close()
	content, _ := io.ReadAll(response.Body)
	page.Response, page.source = response, string(content)
	page.root, _ = html.Parse(strings.NewReader(page.source))
	return page
}

type shown struct {
	*http.Response
	t      *testing.T
	source string
	root   *html.Node
}

var directionMarks = strings.NewReplacer("\u2068", "", "\u2069", "", "\u200e", "", "\u200f", "")

func textOf(n *html.Node) string {
	var words []string
	for child := range n.Descendants() {
		if child.Type == html.TextNode && child.Parent.Data != "style" {
			words = append(words, strings.Fields(directionMarks.Replace(child.Data))...)
		}
	}
	return strings.Join(words, " ")
}

func attribute(n *html.Node, name string) (string, bool) {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val, true
		}
	}
	return "", false
}

func (p shown) is(status int) shown {
	p.t.Helper()
	if p.StatusCode != status {
		p.t.Fatalf("%s: got %d, want %d:\n%s", p.Request.URL.Path, p.StatusCode, status, textOf(p.root))
	}
	return p
}

func (p shown) says(texts ...string) shown {
	p.t.Helper()
	for _, want := range texts {
		if text := textOf(p.root); !strings.Contains(text, want) {
			p.t.Fatalf("%s does not say %q:\n%s", p.Request.URL.Path, want, text)
		}
	}
	return p
}

func (p shown) omits(texts ...string) shown {
	p.t.Helper()
	for _, unwanted := range texts {
		if strings.Contains(p.source, unwanted) {
			p.t.Fatalf("%s has %q:\n%s", p.Request.URL.Path, unwanted, textOf(p.root))
		}
	}
	return p
}

// gateway is where a page that leaves the site leads.
func (p shown) gateway() string {
	p.t.Helper()
	address, ok := strings.CutPrefix(p.Header.Get("Refresh"), "0; url=")
	if !ok {
		p.t.Fatalf("%s leads to no gateway:\n%s", p.Request.URL.Path, textOf(p.root))
	}
	return address
}

type form struct {
	action string
	values url.Values
}

func (f form) with(pairs ...string) form {
	f.values = maps.Clone(f.values)
	for i := 0; i < len(pairs); i += 2 {
		f.values.Set(pairs[i], pairs[i+1])
	}
	return f
}

// form returns a form by its name, with the values that it shows.
func (p shown) form(name string) form {
	p.t.Helper()
	for n := range p.root.Descendants() {
		if n.Type != html.ElementNode || n.Data != "form" {
			continue
		}
		f := form{p.Request.URL.String(), url.Values{}}
		if action, ok := attribute(n, "action"); ok {
			f.action = action
		}
		for field := range n.Descendants() {
			name, named := attribute(field, "name")
			value, _ := attribute(field, "value")
			kind, _ := attribute(field, "type")
			_, checked := attribute(field, "checked")
			_, selected := attribute(field, "selected")
			switch {
			case selected:
				name, _ = attribute(field.Parent, "name")
				f.values.Set(name, value)
			case named && field.Data == "textarea" && field.FirstChild != nil:
				f.values.Set(name, field.FirstChild.Data)
			case named && (kind != "radio" || checked):
				f.values.Set(name, value)
			}
		}
		if f.values.Get("_form") == name {
			return f
		}
	}
	p.t.Fatalf("%s has no form %q:\n%s", p.Request.URL.Path, name, textOf(p.root))
	return form{}
}
