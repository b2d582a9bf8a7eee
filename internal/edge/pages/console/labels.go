package console

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

// fact is a term of a description list. Code sets the value as an id.
type fact struct {
	Label, Value, Note, URL string
	Code                    bool
}

// facts leaves out those that have no value.
type facts []fact

func (all *facts) add(f fact) {
	if f.Value != "" {
		*all = append(*all, f)
	}
}

// DateTime is a date with its time of day.
func (r *adminRequest) DateTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return r.T("moment", "Date", t, "Time", t.UTC().Format("15:04")+" UTC")
}

func (r *adminRequest) percent(p float64) string {
	return r.L.Isolate(strconv.FormatFloat(p, 'f', -1, 64) + "%")
}

// PlanName is empty for no plan.
func (r *adminRequest) PlanName(code catalog.PlanCode) string {
	plan, _ := r.Catalog.Plan(code)
	return cmp.Or(r.L.Name(plan.Name), string(code))
}

// AddonName names an add-on, with its quantity if that is above one.
func (r *adminRequest) AddonName(code catalog.AddonCode, quantity int64) string {
	addon, _ := r.Catalog.Addon(code)
	name := cmp.Or(r.L.Name(addon.Name), string(code))
	if quantity > 1 {
		return r.T("times", "Quantity", quantity, "Name", name)
	}
	return name
}

// Actor says who made a change: a key by its name, and anyone else by role and id.
func (r *adminRequest) Actor(actor subscription.Actor) string {
	role, subject, _ := strings.Cut(string(actor), ":")
	switch auth.Role(role) {
	case auth.Admin, auth.AdminViewer, auth.Service, auth.StoreOwner, auth.StoreStaff:
		return r.T("actor", "Role", r.T("role."+role), "Name", r.subjectName(subject))
	default:
		if actor == subscription.System {
			return r.T("actor.system")
		}
		return r.L.Isolate(string(actor))
	}
}

// subjectName is only a label, so a key that cannot be read goes by its id.
func (r *adminRequest) subjectName(subject string) string {
	if _, known := r.keyNames[subject]; !known && strings.HasPrefix(subject, "key_") {
		key, _ := r.Keys.Table.APIKey(r.Context(), ident.APIKeyID(subject))
		r.keyNames[subject] = key.Name
	}
	return cmp.Or(r.keyNames[subject], subject)
}

// ProviderName is a gateway as it spells itself.
func (r *adminRequest) ProviderName(provider catalog.Provider) string {
	if provider == "qicard" {
		return "QiCard"
	}
	return kit.Heading(string(provider))
}
