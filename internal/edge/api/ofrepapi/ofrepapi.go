// Package ofrepapi serves entitlements over OpenFeature's remote evaluation protocol (OFREP): each
// feature is a flag, and the store is the targeting key. It counts nothing.
package ofrepapi

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/guard"
)

// API is what the routes need.
type API struct{ Guard *guard.Guard }

// Register adds the routes.
func (a API) Register(r *api.Router) {
	api.HandleRaw(r, api.Route{Pattern: "POST /ofrep/v1/evaluate/flags/{key}", Needs: auth.UseGuard}, a.one, fail)
	api.HandleRaw(r, api.Route{Pattern: "POST /ofrep/v1/evaluate/flags", Needs: auth.UseGuard}, a.all, fail)
}

type errorCode string

const (
	parseError          errorCode = "PARSE_ERROR"
	targetingKeyMissing errorCode = "TARGETING_KEY_MISSING"
	invalidContext      errorCode = "INVALID_CONTEXT"
	flagNotFound        errorCode = "FLAG_NOT_FOUND"
	general             errorCode = "GENERAL"
)

type failure struct {
	Key     string    `json:"key,omitempty"`
	Code    errorCode `json:"errorCode"`
	Details string    `json:"errorDetails"`
}

// fail answers 500 for any fault of the server's, since providers know no other 5xx.
func fail(w http.ResponseWriter, p *view.Problem) {
	write(w, min(p.Status, http.StatusInternalServerError), failure{Code: general, Details: p.Detail})
}

func write(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the caller has left
}

// storeOf reads the targeting key. The rest of a context is the host's own, and is ignored.
func storeOf(r *http.Request) (ident.StoreID, *failure) {
	refuse := func(code errorCode, format string, args ...any) (ident.StoreID, *failure) {
		return "", &failure{r.PathValue("key"), code, fmt.Sprintf(format, args...)}
	}
	var request struct {
		Context json.RawMessage `json:"context"`
	}
	var attributes map[string]json.RawMessage
	var store ident.StoreID
	switch body, err := io.ReadAll(r.Body); {
	case err != nil:
		return refuse(general, "A body may have at most %d KB.", api.MaxBody>>10)
	case len(body) > 0 && json.Unmarshal(body, &request) != nil:
		return refuse(parseError, "The body is not a JSON object.")
	case request.Context != nil && json.Unmarshal(request.Context, &attributes) != nil:
		return refuse(invalidContext, "The context must be an object.")
	case attributes["targetingKey"] != nil && json.Unmarshal(attributes["targetingKey"], &store) != nil:
		return refuse(invalidContext, "The targetingKey must be a string.")
	case store == "":
		return refuse(targetingKeyMissing, "Give the store's id as the context's targetingKey.")
	case !ident.Valid(store):
		return refuse(invalidContext, "The targetingKey is a store's id, so it must be %s", ident.Rule)
	}
	return store, nil
}

func (a API) one(w http.ResponseWriter, r *http.Request) error {
	store, bad := storeOf(r)
	if bad != nil {
		write(w, http.StatusBadRequest, bad)
		return nil
	}
	cat, err := a.Guard.Ledger.Catalogs.Current(r.Context())
	if err != nil {
		return err
	}
	key := r.PathValue("key")
	feature, unknown := entitlement.FindFeature(cat, catalog.FeatureCode(key[:min(len(key), 128)]))
	if unknown != nil {
		write(w, http.StatusNotFound, failure{key, flagNotFound, unknown.Error()})
		return nil //nolint:nilerr // it is answered in the protocol's own shape
	}
	gate, err := a.gate(r, store, feature.Module)
	if err == nil {
		write(w, http.StatusOK, evaluate(gate, feature))
	}
	return err
}

func (a API) all(w http.ResponseWriter, r *http.Request) error {
	store, bad := storeOf(r)
	if bad != nil {
		write(w, http.StatusBadRequest, bad)
		return nil
	}
	cat, err := a.Guard.Ledger.Catalogs.Current(r.Context())
	if err != nil {
		return err
	}
	flags := []evaluation{}
	for _, module := range cat.Modules {
		gate, err := a.gate(r, store, module.Code)
		if err != nil {
			return err
		}
		for _, feature := range cat.FeaturesOf(module.Code) {
			flags = append(flags, evaluate(gate, feature))
		}
	}
	body, err := json.Marshal(map[string][]evaluation{"flags": flags})
	if err != nil {
		return err
	}
	sum := sha256.Sum256(body)
	tag := `"` + base64.RawURLEncoding.EncodeToString(sum[:16]) + `"`
	w.Header().Set("ETag", tag)
	if strings.Contains(r.Header.Get("If-None-Match"), tag) { // also in a list, or made weak by a proxy
		w.WriteHeader(http.StatusNotModified)
	} else {
		write(w, http.StatusOK, json.RawMessage(body))
	}
	return nil
}

// gate is empty for a store that is not registered. An error would have the SDK use its caller's default, which may be "on".
func (a API) gate(r *http.Request, store ident.StoreID, module catalog.ModuleCode) (entitlement.Gate, error) {
	gate, _, err := a.Guard.Entitlements(r.Context(), store, module)
	if _, unregistered := errors.AsType[*entitlement.Refusal](err); unregistered {
		return entitlement.Gate{}, nil
	}
	return gate, err
}
