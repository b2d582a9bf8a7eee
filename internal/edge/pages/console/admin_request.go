package console

import (
	"cmp"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/rules/period"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

const pageSize = 25

// adminRequest is a request by an admin or a viewer. Templates call its exported methods.
type adminRequest struct {
	*kit.Request
	UseCases
	keyNames map[string]string
}

func (u UseCases) handler(h func(*adminRequest) error) kit.Handler {
	return func(base *kit.Request) error {
		r := &adminRequest{Request: base, UseCases: u, keyNames: map[string]string{}}
		base.Frame = r.frame()
		return h(r)
	}
}

// refuse shows a page again with the reason, and with all that was typed.
func (r *adminRequest) refuse(err error, page func(*adminRequest) error) error {
	return r.Refuse(err, r.handler(page))
}

func (r *adminRequest) frame() kit.Frame {
	frame := kit.Frame{Who: r.subjectName(r.Principal.Subject), Role: r.T("role." + string(r.Principal.Role)), Wide: true}
	here, _, _ := strings.Cut(strings.TrimPrefix(strings.TrimPrefix(r.URL.Path, root), "/"), "/")
	here = cmp.Or(map[string]string{"merchants": "stores", "new-plan": "plans"}[here], here)
	for _, s := range []struct{ path, icon string }{
		{"", "chart"}, {"stores", "store"}, {"plans", "layers"}, {"features", "grid"}, {"requests", "receipt"}, {"keys", "key"}, {"webhooks", "send"},
	} {
		frame.Nav = append(frame.Nav, kit.Link{
			Label: r.T("nav." + cmp.Or(s.path, "overview")), URL: strings.TrimSuffix(root+"/"+s.path, "/"), Icon: s.icon, Current: s.path == here,
		})
	}
	return frame
}

// Manages reports whether the reader may change anything.
func (r *adminRequest) Manages() bool { return r.Can(auth.AdminManage) }

// pathID reads an id from the path. One that could not exist is not looked up.
func pathID[ID ~string](r *adminRequest, name string) (ID, error) {
	id := ID(r.PathValue(name))
	if !ident.Valid(id) {
		return "", fault.New(fault.NotFound, "There is nothing at this address.")
	}
	return id, nil
}

// query is a parameter of the address, which a form's field of the same name does not hide.
func (r *adminRequest) query(name string) string {
	return strings.TrimSpace(strings.ToValidUTF8(r.URL.Query().Get(name), ""))
}

// module is the one that the address names, or else the first.
func (r *adminRequest) module() (catalog.Module, error) {
	module, ok := r.Catalog.Module(catalog.ModuleCode(r.query("module")))
	if !ok {
		return module, fault.New(fault.NotFound, "There is no module %.70q.", r.query("module"))
	}
	return module, nil
}

// inModule names a module in an address, where there is a choice.
func (r *adminRequest) inModule(path string, module catalog.ModuleCode) string {
	if len(r.Catalog.Modules) == 1 {
		return path
	}
	return kit.Path(path, "module", string(module))
}

// moduleTabs is empty if there is only one.
func (r *adminRequest) moduleTabs(path string, current catalog.ModuleCode) (tabs []kit.Link) {
	if len(r.Catalog.Modules) == 1 {
		return nil
	}
	for _, m := range r.Catalog.Modules {
		tabs = append(tabs, kit.Link{Label: r.L.Name(m.Name), URL: r.inModule(path, m.Code), Current: m.Code == current})
	}
	return tabs
}

func (r *adminRequest) page() paging.Request {
	return paging.Request{Limit: pageSize, Cursor: paging.Cursor(r.query("cursor"))}
}

// pager leads to the first and the next page of a list; an empty address means that there is none to go to.
type pager struct{ First, Next string }

func (r *adminRequest) pager(path string, next paging.Cursor) (p pager) {
	at := func(cursor paging.Cursor) string {
		query := r.URL.Query()
		query.Del("lang")
		if query.Del("cursor"); cursor != "" {
			query.Set("cursor", string(cursor))
		}
		return (&url.URL{Path: path, RawQuery: query.Encode()}).String()
	}
	if r.query("cursor") != "" {
		p.First = at("")
	}
	if next != "" {
		p.Next = at(next)
	}
	return p
}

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

// Rate is an amount with its period, if it has one.
func (r *adminRequest) Rate(amount money.Money, every period.Every) string {
	return strings.TrimSpace(r.L.Isolate(r.L.Money(amount)) + " " + r.L.Every(every))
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
	return heading(string(provider))
}

// heading makes a title of a code.
func heading(code string) string {
	letters := []rune(strings.ReplaceAll(code, "_", " "))
	first := min(1, len(letters))
	return strings.ToUpper(string(letters[:first])) + string(letters[first:])
}
