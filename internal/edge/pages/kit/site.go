// Package kit is what the billing page and the admin console are built on: sign-in, forms, the
// layout, the components and the style sheet.
//
// An area embeds its files, loads them once, and adds its routes to a Site:
//
//	//go:embed pages parts messages assets
//	var files embed.FS
//	var resources = kit.MustLoad(files)
//
//	area := site.Area("/console", resources)
//	area.SignIn(kit.SignInPolicy{Needs: auth.AdminView, Lifetime: 8 * time.Hour})
//	area.Handle("POST /console/keys", auth.AdminManage, func(r *kit.Request) error {
//		if err := create(r); err != nil {
//			return r.Refuse(err, showKeys) // the page again, with the reason and what was typed
//		}
//		return r.Done("/console/keys", r.T("keys.created"))
//	})
//
// Each file in pages/ defines "main", and is given a *Page. The components are in parts/, and the
// classes in assets/web.css. The content security policy allows no inline script or style.
package kit

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

// Catalogs supplies the catalog, whose brand every page wears.
type Catalogs interface {
	Current(context.Context) (*catalog.Catalog, error)
}

// Links spends sign-in links.
type Links interface {
	// SpendLink gives a link to the first holder that asks, and reports whether that is this one.
	SpendLink(ctx context.Context, id, holder string, expiresAt time.Time) (bool, error)
}

// Site serves its areas and their assets.
type Site struct {
	// PublicURL is where the pages are reached, with no trailing slash.
	PublicURL string
	// AssetPath is where the assets are served; "/assets/" if empty.
	AssetPath string
	Catalogs  Catalogs
	Signer    *auth.Signer
	Keys      *auth.Keys
	Links     Links
	Log       *slog.Logger

	mux       http.ServeMux
	resources []*Resources
}

func (s *Site) assetPath() string { return cmp.Or(s.AssetPath, "/assets/") }

func (s *Site) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if s.overTLS() {
		w.Header().Set("Strict-Transport-Security", "max-age=31536000")
	}
	if name, ok := strings.CutPrefix(r.URL.Path, s.assetPath()); ok {
		s.serveAsset(w, r, name)
		return
	}
	s.mux.ServeHTTP(w, r)
}

func (s *Site) overTLS() bool { return strings.HasPrefix(s.PublicURL, "https:") }

// Mount adds a handler that is not a page.
func (s *Site) Mount(pattern string, h http.Handler) { s.mux.Handle(pattern, h) }

// Area is the pages under one path, with a session of their own.
type Area struct {
	// ShowsFaultDetails shows the use cases' own words for a refusal, which are English and name API fields.
	ShowsFaultDetails bool

	site      *Site
	root      string
	resources *Resources
	policy    SignInPolicy
}

// Area adds an area at a root such as "/billing". Any path below it that has no route is a 404 page.
func (s *Site) Area(root string, resources *Resources) *Area {
	a := &Area{site: s, root: root, resources: resources}
	s.resources = append(s.resources, resources)
	a.Open(root+"/", func(r *Request) error {
		if r.URL.Path == root+"/" && r.Method == http.MethodGet {
			return r.Redirect(root)
		}
		return fault.New(fault.NotFound, "There is no page at this address.")
	})
	return a
}

// Handler answers a request. An error that it returns becomes an error page.
type Handler func(*Request) error

// Handle adds a route for those who are signed in and have the permission. Any method but GET must
// come from a form that holds the "guard" component.
func (a *Area) Handle(pattern string, needs auth.Permission, h Handler) {
	a.Open(pattern, func(r *Request) error {
		if !r.SignedIn() {
			return r.denySignIn("web.ended")
		}
		if err := r.Principal.Require(needs); err != nil {
			return err
		}
		if r.posted() && !r.hasToken() {
			return errStaleForm
		}
		return h(r)
	})
}

// Open adds a route that needs no session. Request.Principal is set if there is one.
func (a *Area) Open(pattern string, h Handler) {
	a.site.mux.HandleFunc(pattern, func(w http.ResponseWriter, hr *http.Request) {
		r := a.newRequest(w, hr)
		err := r.prepare()
		if err == nil {
			err = h(r)
		}
		if err != nil {
			r.fail(err)
		}
	})
}
