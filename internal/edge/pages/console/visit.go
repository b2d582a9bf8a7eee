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

// visit is a request by an admin or a viewer. Templates call its exported methods.
type visit struct {
	*kit.Request
	UseCases
	keyNames map[string]string
}

func (u UseCases) visiting(h func(*visit) error) kit.Handler {
	return func(r *kit.Request) error {
		v := &visit{Request: r, UseCases: u, keyNames: map[string]string{}}
		r.Frame = v.frame()
		return h(v)
	}
}

// refuse shows a page again with the reason, and with all that was typed.
func (v *visit) refuse(err error, page func(*visit) error) error {
	return v.Refuse(err, v.visiting(page))
}

func (v *visit) frame() kit.Frame {
	frame := kit.Frame{Who: v.subjectName(v.Principal.Subject), Role: v.T("role." + string(v.Principal.Role)), Wide: true}
	here, _, _ := strings.Cut(strings.TrimPrefix(strings.TrimPrefix(v.URL.Path, root), "/"), "/")
	here = cmp.Or(map[string]string{"merchants": "stores", "new-plan": "plans"}[here], here)
	for _, s := range []struct{ path, icon string }{
		{"", "chart"}, {"stores", "store"}, {"plans", "layers"}, {"features", "grid"}, {"requests", "receipt"}, {"keys", "key"}, {"webhooks", "send"},
	} {
		frame.Nav = append(frame.Nav, kit.Link{
			Label: v.T("nav." + cmp.Or(s.path, "overview")), URL: strings.TrimSuffix(root+"/"+s.path, "/"), Icon: s.icon, Current: s.path == here,
		})
	}
	return frame
}

// Manages reports whether the reader may change anything.
func (v *visit) Manages() bool { return v.Can(auth.AdminManage) }

// pathID reads an id from the path. One that could not exist is not looked up.
func pathID[ID ~string](v *visit, name string) (ID, error) {
	id := ID(v.PathValue(name))
	if !ident.Valid(id) {
		return "", fault.New(fault.NotFound, "There is nothing at this address.")
	}
	return id, nil
}

// query is a parameter of the address, which a form's field of the same name does not hide.
func (v *visit) query(name string) string {
	return strings.TrimSpace(strings.ToValidUTF8(v.URL.Query().Get(name), ""))
}

// module is the one that the address names, or else the first.
func (v *visit) module() (catalog.Module, error) {
	module, ok := v.Catalog.Module(catalog.ModuleCode(v.query("module")))
	if !ok {
		return module, fault.New(fault.NotFound, "There is no module %.70q.", v.query("module"))
	}
	return module, nil
}

// inModule names a module in an address, where there is a choice.
func (v *visit) inModule(path string, module catalog.ModuleCode) string {
	if len(v.Catalog.Modules) == 1 {
		return path
	}
	return kit.Path(path, "module", string(module))
}

// moduleTabs is empty if there is only one.
func (v *visit) moduleTabs(path string, current catalog.ModuleCode) (tabs []kit.Link) {
	if len(v.Catalog.Modules) == 1 {
		return nil
	}
	for _, m := range v.Catalog.Modules {
		tabs = append(tabs, kit.Link{Label: v.L.Name(m.Name), URL: v.inModule(path, m.Code), Current: m.Code == current})
	}
	return tabs
}

func (v *visit) page() paging.Request {
	return paging.Request{Limit: pageSize, Cursor: paging.Cursor(v.query("cursor"))}
}

// pager leads to the first and the next page of a list; an empty address means that there is none to go to.
type pager struct{ First, Next string }

func (v *visit) pager(path string, next paging.Cursor) (p pager) {
	at := func(cursor paging.Cursor) string {
		query := v.URL.Query()
		query.Del("lang")
		if query.Del("cursor"); cursor != "" {
			query.Set("cursor", string(cursor))
		}
		return (&url.URL{Path: path, RawQuery: query.Encode()}).String()
	}
	if v.query("cursor") != "" {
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

// Moment is a date with its time of day.
func (v *visit) Moment(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return v.T("moment", "Date", t, "Time", t.UTC().Format("15:04")+" UTC")
}

func (v *visit) percent(p float64) string {
	return v.L.Isolate(strconv.FormatFloat(p, 'f', -1, 64) + "%")
}

// Rate is an amount with its period, if it has one.
func (v *visit) Rate(amount money.Money, every period.Every) string {
	return strings.TrimSpace(v.L.Isolate(v.L.Money(amount)) + " " + v.L.Every(every))
}

// PlanName is empty for no plan.
func (v *visit) PlanName(code catalog.PlanCode) string {
	plan, _ := v.Catalog.Plan(code)
	return cmp.Or(v.L.Name(plan.Name), string(code))
}

// AddonName names an add-on, with its quantity if that is above one.
func (v *visit) AddonName(code catalog.AddonCode, quantity int64) string {
	addon, _ := v.Catalog.Addon(code)
	name := cmp.Or(v.L.Name(addon.Name), string(code))
	if quantity > 1 {
		return v.T("times", "Quantity", quantity, "Name", name)
	}
	return name
}

// Actor says who made a change: a key by its name, and anyone else by role and id.
func (v *visit) Actor(actor subscription.Actor) string {
	role, subject, _ := strings.Cut(string(actor), ":")
	switch auth.Role(role) {
	case auth.Admin, auth.AdminViewer, auth.Service, auth.StoreOwner, auth.StoreStaff:
		return v.T("actor", "Role", v.T("role."+role), "Name", v.subjectName(subject))
	default:
		if actor == subscription.System {
			return v.T("actor.system")
		}
		return v.L.Isolate(string(actor))
	}
}

// subjectName is only a label, so a key that cannot be read goes by its id.
func (v *visit) subjectName(subject string) string {
	if _, known := v.keyNames[subject]; !known && strings.HasPrefix(subject, "key_") {
		key, _ := v.Keys.Table.APIKey(v.Context(), ident.APIKeyID(subject))
		v.keyNames[subject] = key.Name
	}
	return cmp.Or(v.keyNames[subject], subject)
}

// ProviderName is a gateway as it spells itself.
func (v *visit) ProviderName(provider catalog.Provider) string {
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
