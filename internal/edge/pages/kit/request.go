package kit

import (
	"cmp"
	"crypto/rand"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/language"

	"github.com/tollgate-billing/tollgate/internal/format/locale"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

const maxBody = 256 << 10

// Request is one request for a page.
type Request struct {
	*http.Request
	Principal auth.Principal
	// Catalog is nil only on the error page that says it could not be read.
	Catalog *catalog.Catalog
	L       *locale.Localizer
	// Frame is what surrounds the page. Without one, the page is a card in the middle of the screen.
	Frame Frame

	area    *Area
	w       http.ResponseWriter
	session string
	// key is given to every form on the page, so that one sent twice takes effect once.
	key            string
	chosenLanguage bool
	refusal        *fault.Error
}

// Frame is the navigation around a page.
type Frame struct {
	// Who names the store or the admin, and Role says in what capacity.
	Who, Role string
	Nav       []Link
	// Exit leads out of the area, if it has a URL.
	Exit Link
	// Wide lets tables and charts use the whole window.
	Wide bool
}

// Link is an item of the navigation, or a tab.
type Link struct {
	Label, URL, Icon string
	Current          bool
}

func (a *Area) newRequest(w http.ResponseWriter, hr *http.Request) *Request {
	r := &Request{Request: hr, area: a, w: w, key: rand.Text()}
	r.chooseLanguage()
	return r
}

func (r *Request) prepare() (err error) {
	if r.Catalog, err = r.area.site.Catalogs.Current(r.Context()); fault.CodeOf(err) == fault.NotFound {
		return fault.Wrap(err, fault.Unavailable, "No catalog has been saved yet.")
	} else if err != nil {
		return err
	}
	if err := r.readSession(); err != nil || !r.posted() {
		return err
	}
	if r.crossOrigin() {
		return errStaleForm
	}
	r.Body = http.MaxBytesReader(r.w, r.Body, maxBody)
	err = r.ParseForm()
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return fault.New(fault.TooLarge, "A form can hold at most %d KB.", maxBody>>10)
	} else if err != nil {
		return fault.Wrap(err, fault.InvalidRequest, "The form could not be read.")
	}
	return nil
}

func (r *Request) posted() bool { return r.Method != http.MethodGet && r.Method != http.MethodHead }

// chooseLanguage goes by ?lang=, which it remembers, and then by the browser.
func (r *Request) chooseLanguage() {
	const remembered = 365 * 24 * time.Hour
	lang := catalog.Language(r.cookie("language"))
	if asked := catalog.Language(r.URL.Query().Get("lang")); asked == catalog.English || asked == locale.Arabic {
		lang = asked
		r.setCookie("language", string(lang), remembered)
	}
	if r.chosenLanguage = lang != ""; !r.chosenLanguage {
		if tags, _, _ := language.ParseAcceptLanguage(r.Header.Get("Accept-Language")); len(tags) > 0 {
			lang = catalog.Language(tags[0].String())
		}
	}
	r.L = r.area.resources.messages().For(cmp.Or(lang, catalog.English))
}

// PreferLanguage words the page in an account's language, unless the reader has chosen one.
func (r *Request) PreferLanguage(lang catalog.Language) {
	if lang != "" && !r.chosenLanguage {
		r.L = r.area.resources.messages().For(lang)
	}
}

// ResetLanguage forgets the reader's choice of language, as the account's has just been set to lang.
func (r *Request) ResetLanguage(lang catalog.Language) {
	r.setCookie("language", "", 0)
	r.L = r.area.resources.messages().For(lang)
}

// T words a message, as locale.Localizer.T does.
func (r *Request) T(id string, args ...any) string { return r.L.T(id, args...) }

// Can reports whether the reader has a permission.
func (r *Request) Can(permission auth.Permission) bool { return r.Principal.Can(permission) }

// Value is a field of the form or else of the query, trimmed, with plain line ends.
func (r *Request) Value(name string) string {
	value := strings.ToValidUTF8(r.FormValue(name), string(utf8.RuneError))
	return strings.TrimSpace(strings.ReplaceAll(value, "\r\n", "\n"))
}

// Path returns a path with a query of names and values in turn, leaving out empty values.
func Path(path string, query ...string) string {
	values := url.Values{}
	for i := 0; i+1 < len(query); i += 2 {
		if query[i+1] != "" {
			values.Set(query[i], query[i+1])
		}
	}
	if len(values) == 0 {
		return path
	}
	return path + "?" + values.Encode()
}

// Redirect sends the reader to another page of the site.
func (r *Request) Redirect(path string) error {
	r.w.Header().Set("Cache-Control", "no-store")
	http.Redirect(r.w, r.Request, path, http.StatusSeeOther) //nolint:gosec // handlers build it from a path of their own
	return nil
}

// Done redirects after a change, and shows the flash message once on the next page.
func (r *Request) Done(path, flash string) error {
	r.setCookie(r.area.name()+"_news", url.QueryEscape(flash), time.Minute)
	return r.Redirect(path)
}

func (r *Request) takeFlash() string {
	flash := r.Remembered("news")
	if flash != "" {
		r.setCookie(r.area.name()+"_news", "", 0)
	}
	return flash
}

// Remember remembers a value in the browser for as long as a session. The reader can change it.
func (r *Request) Remember(name, value string) {
	r.setCookie(r.area.name()+"_"+name, url.QueryEscape(value), r.area.policy.Lifetime)
}

// Remembered returns what Remember was given.
func (r *Request) Remembered(name string) string {
	value, _ := url.QueryUnescape(r.cookie(r.area.name() + "_" + name))
	return value
}

// RedirectToGateway sends the reader to a gateway. Browsers hold a form's redirects to the form-action policy,
// so this is a page that moves on by itself, and the policy can stay 'self'.
func (r *Request) RedirectToGateway(address string) error {
	if u, err := url.Parse(address); err != nil || u.Scheme != "https" && u.Scheme != "http" {
		return fault.New(fault.GatewayError, "The gateway gave no page to go to.")
	}
	r.w.Header().Set("Refresh", "0; url="+address)
	r.Frame = Frame{}
	return r.Notice(http.StatusOK, Notice{
		Icon: "lock", Title: r.T("web.leaving.title"), Text: r.T("web.leaving.text"),
		Actions: []Link{{Label: r.T("web.continue"), URL: address}},
	})
}

// Send answers with a file or a page that is not made from the layout.
func (r *Request) Send(header http.Header, body []byte) error {
	r.send(http.StatusOK, header, body)
	return nil
}

func (r *Request) send(status int, header http.Header, body []byte) {
	h := r.w.Header()
	h.Set("Cache-Control", "no-store")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("X-Frame-Options", "DENY")
	h.Set("X-Robots-Tag", "noindex")
	for name, values := range header {
		h[name] = values
	}
	r.w.WriteHeader(status)
	_, _ = r.w.Write(body) // a failed write means that the reader has gone
}
