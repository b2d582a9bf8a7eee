package console

import (
	"net/http"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

var keyRoles = []auth.Role{auth.Service, auth.AdminViewer, auth.Admin}

type keysPage struct {
	*adminRequest
	Items []auth.Key
	Pager pager
	Roles []kit.Option
	// Secret is a key that was just made. It is in this answer alone: never in an address or a cookie.
	Secret string
}

func (r *adminRequest) keys() error { return r.keysWith(auth.Key{}, "") }

func (r *adminRequest) keysWith(made auth.Key, secret string) error {
	got, err := r.Keys.Table.APIKeys(r.Context(), r.page())
	if err != nil && secret == "" { // a list that fails must not lose the only sight of a key
		return err
	}
	p := keysPage{adminRequest: r, Items: got.Items, Pager: r.pager(root+"/keys", got.Next), Secret: secret}
	if secret != "" && (len(p.Items) == 0 || p.Items[0].ID != made.ID) { // the index can be a moment behind
		p.Items = append([]auth.Key{made}, p.Items...)
	}
	for _, role := range keyRoles {
		p.Roles = append(p.Roles, kit.Option{Value: string(role), Label: r.T("role." + string(role)), Hint: r.T("key.may." + string(role))})
	}
	return r.Render("keys", r.T("nav.keys"), p)
}

func (r *adminRequest) createKey() error {
	in := r.input()
	in.require("name")
	name, role := in.line("name", longestKeyName), oneOf(in, "role", keyRoles...)
	if err := in.err(); err != nil {
		return r.refuse(err, (*adminRequest).keys)
	}
	key, secret, err := r.Keys.Create(r.Context(), name, role, r.Principal.Actor())
	if err != nil {
		return r.refuse(err, (*adminRequest).keys)
	}
	return r.keysWith(key, secret)
}

func (r *adminRequest) revokeKey() error {
	id, err := pathID[ident.APIKeyID](r, "id")
	if err != nil {
		return err
	}
	if _, err := r.Keys.Revoke(r.Context(), id); err != nil {
		return r.refuse(err, (*adminRequest).keys)
	}
	if string(id) == r.Principal.Subject {
		r.Frame = kit.Frame{}
		return r.Notice(http.StatusOK, kit.Notice{Tone: kit.Good, Icon: "check", Title: r.T("key.revoked_own"), Text: r.T("sign_in.help")})
	}
	return r.Done(root+"/keys", r.T("done.key_revoked"))
}
