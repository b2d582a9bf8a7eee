package localstack

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/directory"
)

// The sample dashboard stands for a host's app. These handlers are its backend, and front/assets/sample.js its page.

func storeOf(r *kit.Request) ident.StoreID { return ident.StoreID(r.PathValue("store")) }

func (s *Stack) sample(r *kit.Request) error {
	const shown = 4
	store, err := s.App.Table.Store(r.Context(), storeOf(r))
	if fault.CodeOf(err) == fault.NotFound && storeOf(r) == sampleStore {
		var done directory.Registered
		done, err = s.App.Directory.Register(r.Context(), directory.Registration{Store: sampleStore, Contact: account.Contact{Name: demoStores[0].name}}, demoCall)
		store = done.Store
	}
	if err != nil {
		return err
	}
	r.PreferLanguage(store.Language)
	r.Frame = frontFrame(r)
	held, err := s.App.Directory.SubscriptionsOf(r.Context(), store.Account())
	if err != nil {
		return err
	}
	module := r.Catalog.Modules[0].Code
	if states := held[store.Account()]; len(states) > 0 {
		module = states[0].Module
	}
	meters := meteredFeatures(r.Catalog, module)
	flags := slices.DeleteFunc(r.Catalog.FeaturesOf(module), func(f catalog.Feature) bool { return f.Type != catalog.Flag })
	return r.Render("sample", r.T("nav.sample"), map[string]any{
		"Name": cmp.Or(store.Name, string(store.ID)), "Module": module, "Backend": r.URL.EscapedPath(),
		"Meters": meters[:min(len(meters), shown)], "Flags": flags[:min(len(flags), shown)],
	})
}

// sampleSession is the host's login reply.
func (s *Stack) sampleSession(r *kit.Request) error {
	var all []view.Entitlements
	for _, module := range r.Catalog.Modules {
		gate, cat, err := s.App.Guard.Entitlements(r.Context(), storeOf(r), module.Code)
		if err != nil {
			return err
		}
		all = append(all, view.EntitlementsOf(storeOf(r), gate, cat))
	}
	return sendJSON(r, map[string]any{"entitlements": all, "now": s.Clock.Now()})
}

// sampleUse is one of the host's limited operations. It passes a refusal on as it is.
func (s *Stack) sampleUse(r *kit.Request) error {
	key := ident.Key(r.Value("key"))
	if !key.Valid() {
		return fault.Invalid("key", "must be %s", ident.KeyRule)
	}
	var reply struct {
		Problem *view.Problem `json:"problem"`
	}
	if _, err := s.App.Guard.Consume(r.Context(), storeOf(r), entitlement.Ask{Feature: catalog.FeatureCode(r.PathValue("feature")), Amount: 1}, key); err != nil {
		reply.Problem = api.ProblemOf(err, catalog.Language(r.Value("language")))
	}
	return sendJSON(r, reply)
}

func (s *Stack) sampleBilling(r *kit.Request) error {
	query := r.URL.Query()
	query.Set("return_url", "http://"+r.Host+frontRoot+"/sample/"+string(storeOf(r)))
	return s.signIn(r, "/billing", auth.Principal{Role: auth.StoreOwner, Store: storeOf(r)}, query.Encode())
}

func sendJSON(r *kit.Request, value any) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return r.Send(http.Header{"Content-Type": {"application/json"}}, body)
}
