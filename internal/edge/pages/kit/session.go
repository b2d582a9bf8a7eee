package kit

import (
	"cmp"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"net/http"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

// sessionPurpose keeps a cookie from passing for a link or for a credential of the API.
const sessionPurpose auth.Purpose = "tollgate:session"

// SignInPolicy says who may sign in to an area. The area's messages must have "sign_in.title", which names it,
// and "sign_in.help", which says how to get a new link.
type SignInPolicy struct {
	Needs    auth.Permission
	Lifetime time.Duration
	// Landing is the page that a link leads to, given the link's query; the root if nil.
	Landing func(*Request) string
}

// SignIn adds ROOT/enter, which exchanges a link for a cookie, and ROOT/leave.
func (a *Area) SignIn(policy SignInPolicy) {
	a.policy = policy
	a.Open("GET "+a.root+"/enter", enter)
	a.Open("POST "+a.root+"/enter", enter)
	a.Handle("POST "+a.root+"/leave", policy.Needs, func(r *Request) error {
		r.setCookie(a.name(), "", 0)
		return r.Notice(http.StatusOK, Notice{Tone: Good, Icon: "check", Title: r.T("web.left"), Text: r.T("sign_in.help")})
	})
}

func (a *Area) name() string { return strings.ReplaceAll(strings.Trim(a.root, "/"), "/", "_") }

// SignedIn reports whether the reader has a session in this area.
func (r *Request) SignedIn() bool { return r.session != "" }

func (r *Request) readSession() error {
	token := r.cookie(r.area.name())
	if token == "" || r.area.policy.Needs == "" {
		return nil
	}
	grant, admitted, err := r.verifyToken(sessionPurpose, token)
	if admitted {
		r.Principal, r.session = grant.Principal, token
	}
	return err
}

// verifyToken accepts a token for this area, for as long as the API key that asked for it is not revoked.
func (r *Request) verifyToken(purpose auth.Purpose, token string) (auth.Grant, bool, error) {
	site := r.area.site
	grant, err := site.Signer.Verify(r.Context(), purpose, token)
	if err == nil && !grant.Role.OfStore() && strings.HasPrefix(grant.Subject, "key_") {
		_, err = site.Keys.Live(r.Context(), ident.APIKeyID(grant.Subject))
	}
	if fault.CodeOf(err) == fault.Unauthenticated {
		return grant, false, nil
	}
	return grant, err == nil && grant.Can(r.area.policy.Needs), err
}

func enter(r *Request) error {
	landing := r.area.root
	if r.area.policy.Landing != nil {
		landing = r.area.policy.Landing(r)
	}
	link, admitted, err := r.verifyToken(auth.SignInLink, r.Value("token"))
	switch {
	case err != nil:
		return err
	case !admitted:
		return r.denySignIn("web.expired")
	case !r.posted() && !r.openedByPerson(link):
		if r.Principal == link.Principal {
			return r.Redirect(landing)
		}
		return r.Render("enter", r.T("sign_in.title"), nil)
	}
	// The holder is the page that the button was on, so a double click signs in both times.
	holder := digest(cmp.Or(r.PostFormValue(keyField), r.key))
	won, err := r.area.site.Links.SpendLink(r.Context(), link.ID, holder, link.ExpiresAt)
	switch {
	case err != nil:
		return err
	case !won && r.Principal == link.Principal:
		return r.Redirect(landing)
	case !won:
		return r.denySignIn("web.spent")
	}
	session, err := r.area.site.Signer.Issue(r.Context(), sessionPurpose, link.Principal, r.area.policy.Lifetime)
	if err != nil {
		return err
	}
	r.setCookie(r.area.name(), session.Token, r.area.policy.Lifetime)
	return r.Redirect(landing)
}

// openedByPerson reports whether a GET may spend a link. A preview or a prefetch never does. Some mail
// scanners drive a real browser, so a link that lives long enough to be mailed always waits for its button.
func (r *Request) openedByPerson(link auth.Grant) bool {
	return r.Method == http.MethodGet && r.Header.Get("Sec-Fetch-Dest") == "document" && r.Header.Get("Sec-Purpose") == "" &&
		time.Until(link.ExpiresAt) <= auth.TokenLifetime
}

// denySignIn says why the reader is not let in, and how to get in.
func (r *Request) denySignIn(why string) error {
	notice := Notice{Icon: "clock", Title: r.T(why), Text: r.T("sign_in.help")}
	if r.SignedIn() {
		notice.Actions = []Link{{Label: r.T("web.still_signed_in"), URL: r.area.root}}
	}
	return r.Notice(http.StatusUnauthorized, notice)
}

// token ties a form to its session, so a tab left open for one store cannot act for the next.
func (r *Request) token() string { return digest("form", r.session) }

func (r *Request) hasToken() bool {
	return subtle.ConstantTimeCompare([]byte(r.PostFormValue(tokenField)), []byte(r.token())) == 1
}

// crossOrigin is a second defence, and the only one that the sign-in button has.
func (r *Request) crossOrigin() bool {
	return r.Header.Get("Origin") != r.area.site.PublicURL && new(http.CrossOriginProtection).Check(r.Request) != nil
}

func digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return strings.ReplaceAll(base64.RawURLEncoding.EncodeToString(sum[:24]), "_", ".")
}

// cookieName has, over TLS, the prefix that keeps a sibling domain from setting the cookie.
func (s *Site) cookieName(name string) string {
	if s.overTLS() {
		return "__Host-tollgate_" + name
	}
	return "tollgate_" + name
}

func (r *Request) cookie(name string) string {
	if c, err := r.Cookie(r.area.site.cookieName(name)); err == nil {
		return c.Value
	}
	return ""
}

// setCookie deletes a cookie that has no lifetime. Lax lets it come along on the return from a gateway.
func (r *Request) setCookie(name, value string, lifetime time.Duration) {
	agent := r.UserAgent()
	safari := strings.Contains(agent, "Safari/") && !strings.Contains(agent, "Chrome/")
	http.SetCookie(r.w, &http.Cookie{ //nolint:gosec // Secure but for the case below
		Name: r.area.site.cookieName(name), Value: value, Path: "/", MaxAge: cmp.Or(int(lifetime.Seconds()), -1),
		HttpOnly: true, SameSite: http.SameSiteLaxMode,
		// Safari alone drops Secure cookies on http://127.0.0.1, which would shut it out of a local run.
		Secure: r.area.site.overTLS() || !safari,
	})
}
