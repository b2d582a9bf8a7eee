package console

import (
	"cmp"
	"net/url"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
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
