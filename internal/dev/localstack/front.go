package localstack

import (
	"embed"
	"io/fs"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/directory"
)

const frontRoot = "/dev/pages"

//go:embed front
var frontFiles embed.FS

var frontKit = func() *kit.Resources {
	files, _ := fs.Sub(frontFiles, "front") // it refuses only a malformed name
	return kit.MustLoad(files)
}()

// frontPages mounts the front page and the sample dashboard. Patterns under /dev/ may be more specific than the API's.
func (s *Stack) frontPages(mux *http.ServeMux) {
	site := s.App.Site()
	site.AssetPath = frontRoot + "/assets/"
	area := site.Area(frontRoot, frontKit)
	area.ShowsFaultDetails = true
	for pattern, handler := range map[string]kit.Handler{
		"GET /{$}":                                 s.front,
		"GET /dev/pages":                           func(r *kit.Request) error { return r.Redirect("/") },
		"POST /dev/pages/clock":                    s.skipAhead,
		"GET /dev/pages/console":                   s.openConsole,
		"GET /dev/pages/billing/{store}":           s.openBilling,
		"GET /dev/pages/mail":                      s.mailbox,
		"GET /dev/pages/mail/{number}":             s.showMail,
		"GET /dev/pages/sample/{store}":            s.sample,
		"GET /dev/pages/sample/{store}/me":         s.sampleSession,
		"GET /dev/pages/sample/{store}/billing":    s.sampleBilling,
		"POST /dev/pages/sample/{store}/{feature}": s.sampleUse,
	} {
		area.Open(pattern, func(r *kit.Request) error {
			r.Frame = frontFrame(r)
			return handler(r)
		})
	}
	for _, pattern := range []string{"GET /{$}", frontRoot, frontRoot + "/"} {
		mux.Handle(pattern, site)
	}
}

func frontFrame(r *kit.Request) kit.Frame {
	under := func(path string) bool { return strings.HasPrefix(r.URL.Path, frontRoot+path) }
	return kit.Frame{Who: "tollgate dev", Role: r.T("local"), Nav: []kit.Link{
		{Label: r.T("nav.start"), URL: "/", Icon: "home", Current: !under("/sample") && !under("/mail")},
		{Label: r.T("nav.sample"), URL: frontRoot + "/sample/" + string(sampleStore), Icon: "store", Current: under("/sample")},
		{Label: r.T("nav.mail"), URL: frontRoot + "/mail", Icon: "mail", Current: under("/mail")},
		{Label: r.T("nav.console"), URL: frontRoot + "/console", Icon: "chart"},
		{Label: r.T("nav.api"), URL: "/docs", Icon: "receipt"},
	}}
}

func (s *Stack) front(r *kit.Request) error {
	const most = 50
	stores, err := s.App.Directory.Stores(r.Context(), directory.Filter{}, paging.Request{Limit: most})
	if err != nil {
		return err
	}
	absent := []subscription.Status{
		subscription.PendingPayment, subscription.Trialing, subscription.Active, subscription.Grace,
		subscription.PastDue, subscription.Canceled, subscription.Expired,
	}
	for _, store := range stores.Items {
		for _, state := range store.Subscriptions {
			absent = slices.DeleteFunc(absent, func(status subscription.Status) bool { return status == state.Status })
		}
	}
	plans := map[string]string{}
	for _, plan := range r.Catalog.Plans {
		plans[string(plan.Code)] = r.L.Name(plan.Name)
	}
	return r.Render("front", r.T("front.title"), map[string]any{
		"Stores": stores.Items, "More": stores.Next != "", "Absent": absent, "Plans": plans,
		"Now": s.Clock.Now(), "Jumps": []int{1, 7, 30}, "Info": s.Info, "Sample": sampleStore,
	})
}

func (s *Stack) skipAhead(r *kit.Request) error {
	const most = 3660
	days, err := strconv.Atoi(r.Value("days"))
	if err != nil || days < 1 || days > most {
		return r.Refuse(fault.Invalid("days", "must be a whole number from 1 to %d", most), s.front)
	}
	if err := s.MoveClock(r.Context(), s.Clock.Now().Add(time.Duration(days)*period.Day), true); err != nil {
		return r.Refuse(err, s.front)
	}
	return r.Done("/", r.T("clock.moved", "Date", s.Clock.Now()))
}

func (s *Stack) openConsole(r *kit.Request) error {
	admin, err := s.App.Keys.Authenticate(r.Context(), s.AdminKey)
	if err != nil {
		return fault.Wrap(err, fault.Conflict, "The stack's admin key has been revoked; start it again for a new one.")
	}
	return s.signIn(r, "/console", admin, "")
}

func (s *Stack) openBilling(r *kit.Request) error {
	role := auth.StoreOwner
	if r.URL.Query().Has("staff") {
		role = auth.StoreStaff
	}
	return s.signIn(r, "/billing", auth.Principal{Role: role, Store: ident.StoreID(r.PathValue("store"))}, "")
}

// signIn does what a host's backend does: it gets a link, adds its query, and redirects.
func (s *Stack) signIn(r *kit.Request, area string, who auth.Principal, query string) error {
	link, err := s.App.Signer.Issue(r.Context(), auth.SignInLink, who, auth.TokenLifetime)
	if err != nil {
		return err
	}
	return r.Redirect(s.URL + area + "/enter?" + strings.TrimSuffix("token="+link.Token+"&"+query, "&"))
}
