package kit

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"path"

	"github.com/tollgate-billing/tollgate/internal/format/locale"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// Page is what a template is given: the request, with its T, L, Can and Catalog, and the handler's Data.
type Page struct {
	*Request
	Title string
	Data  any
	Brand Brand
	// Flash is what the last change said; Main is the page's own part. Both are for the layout.
	Flash string
	Main  template.HTML

	problemShown bool
}

// Render answers with pages/NAME.html inside the layout.
func (r *Request) Render(name, title string, data any) error {
	status := http.StatusOK
	if r.refusal != nil {
		status = faultMessages[r.refusal.Code].status
	}
	return r.render(status, name, title, data)
}

// Notice is a page that says one thing. The first action is the main one.
type Notice struct {
	Tone              Tone
	Icon, Title, Text string
	Actions           []Link
}

// Notice answers with a notice.
func (r *Request) Notice(status int, n Notice) error { return r.render(status, "notice", n.Title, n) }

// RefreshAfter makes the page load an address after some seconds.
func (r *Request) RefreshAfter(seconds int, address string) {
	r.w.Header().Set("Refresh", fmt.Sprintf("%d; url=%s", seconds, address))
}

func (r *Request) render(status int, name, title string, data any) error {
	load, ok := r.area.resources.pages[name]
	if !ok {
		return fmt.Errorf("there is no page %q", name)
	}
	t, err := load()
	if err != nil {
		return fmt.Errorf("parse page %s: %w", name, err)
	}
	page := &Page{Request: r, Title: title, Data: data, Brand: brandOf(r.Catalog, r.L), Flash: r.takeFlash()}
	var main, whole bytes.Buffer
	if err = t.ExecuteTemplate(&main, "main", page); err == nil {
		page.Main = template.HTML(main.String()) //nolint:gosec // html/template has just escaped it
		err = t.ExecuteTemplate(&whole, "layout", page)
	}
	if err = errors.Join(err, r.L.Err()); err != nil {
		return fmt.Errorf("render page %s: %v", name, err) //nolint:errorlint // a fault inside a template is no refusal
	}
	r.send(status, http.Header{"Content-Type": {"text/html; charset=utf-8"}, "Content-Security-Policy": {page.Brand.policy()}}, whole.Bytes())
	return nil
}

// Problem is why the request was refused, for the first that asks; otherwise nil.
func (p *Page) Problem() *Banner {
	if p.refusal == nil || p.problemShown {
		return nil
	}
	p.problemShown = true
	return new(p.explain(p.refusal))
}

// Root is the area's first page.
func (p *Page) Root() string { return p.area.root }

// Assets lists the addresses of the area's assets that have an extension.
func (p *Page) Assets(extension string) []string {
	var addresses []string
	for _, asset := range p.area.resources.assets {
		if path.Ext(asset.name) == extension {
			addresses = append(addresses, p.area.site.assetPath()+asset.name)
		}
	}
	return addresses
}

// OtherLanguage links to this page in the language that it is not in. The answer to a form has no
// address of its own, so from there it leads to the page that the form was on.
func (p *Page) OtherLanguage() (other struct {
	Link
	Lang catalog.Language
},
) {
	other.Lang, other.Label = locale.Arabic, "العربية"
	if p.L.Lang() == locale.Arabic {
		other.Lang, other.Label = catalog.English, "English"
	}
	here := *p.URL
	if p.posted() {
		here = url.URL{Path: p.area.root}
		if from, err := url.Parse(p.Referer()); err == nil && from.Host == p.Host && from.Path != p.URL.Path {
			here = *from
		}
	}
	query := here.Query()
	query.Set("lang", string(other.Lang))
	other.URL = path.Clean(cmp.Or(here.EscapedPath(), "/")) + "?" + query.Encode()
	return other
}
