package console

import (
	"net/http"

	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

var keyRoles = []auth.Role{auth.Service, auth.AdminViewer, auth.Admin}

type keysPage struct {
	*visit
	Items []auth.Key
	Pager pager
	Roles []kit.Option
	// Secret is a key that was just made. It is in this answer alone: never in an address or a cookie.
	Secret string
}

func (v *visit) keys() error { return v.keysWith(auth.Key{}, "") }

func (v *visit) keysWith(made auth.Key, secret string) error {
	got, err := v.Keys.Table.APIKeys(v.Context(), v.page())
	if err != nil && secret == "" { // a list that fails must not lose the only sight of a key
		return err
	}
	p := keysPage{visit: v, Items: got.Items, Pager: v.pager(root+"/keys", got.Next), Secret: secret}
	if secret != "" && (len(p.Items) == 0 || p.Items[0].ID != made.ID) { // the index can be a moment behind
		p.Items = append([]auth.Key{made}, p.Items...)
	}
	for _, role := range keyRoles {
		p.Roles = append(p.Roles, kit.Option{Value: string(role), Label: v.T("role." + string(role)), Hint: v.T("key.may." + string(role))})
	}
	return v.Render("keys", v.T("nav.keys"), p)
}

func (v *visit) createKey() error {
	e := v.entry()
	e.require("name")
	name, role := e.line("name", longestKeyName), oneOf(e, "role", keyRoles...)
	if err := e.err(); err != nil {
		return v.refuse(err, (*visit).keys)
	}
	key, secret, err := v.Keys.Create(v.Context(), name, role, v.Principal.Actor())
	if err != nil {
		return v.refuse(err, (*visit).keys)
	}
	return v.keysWith(key, secret)
}

func (v *visit) revokeKey() error {
	id, err := pathID[ident.APIKeyID](v, "id")
	if err != nil {
		return err
	}
	if _, err := v.Keys.Revoke(v.Context(), id); err != nil {
		return v.refuse(err, (*visit).keys)
	}
	if string(id) == v.Principal.Subject {
		v.Frame = kit.Frame{}
		return v.Notice(http.StatusOK, kit.Notice{Tone: kit.Good, Icon: "check", Title: v.T("key.revoked_own"), Text: v.T("door.help")})
	}
	return v.Done(root+"/keys", v.T("done.key_revoked"))
}
