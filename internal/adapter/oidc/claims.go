package oidc

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
)

type claims map[string]json.RawMessage

// find tries the whole name first, since a namespaced one such as https://example.com/role has dots
// of its own, and then each dot as a step into an object. It returns nil for a claim that is missing.
func (c claims) find(name string) json.RawMessage {
	if value, ok := c[name]; ok {
		return value
	}
	for i := range len(name) {
		var inner claims
		if name[i] == '.' && json.Unmarshal(c[name[:i]], &inner) == nil {
			if value := inner.find(name[i+1:]); value != nil {
				return value
			}
		}
	}
	return nil
}

// principal gives a token that names a store only a store's role. Many hosts call a store's own manager
// "admin", and that must not open every account. No token gets the service role.
func (p *Provider) principal(subject string, all claims) (auth.Principal, error) {
	store, ok := storeIn(all.find(p.StoreClaim))
	if !ok {
		return auth.Principal{}, fault.New(fault.PermissionDenied, "The token's %s claim must be one store's id: %s", p.StoreClaim, ident.Rule)
	}
	whose, strongestFirst := "no store", []auth.Role{auth.Admin, auth.AdminViewer}
	if store != "" {
		whose, strongestFirst = "a store", []auth.Role{auth.StoreOwner, auth.StoreStaff}
	}
	held := rolesIn(all.find(p.RoleClaim))
	for _, role := range strongestFirst {
		if slices.Contains(held, role) {
			return auth.Principal{Role: role, Store: store, Subject: subject}, nil
		}
	}
	return auth.Principal{}, fault.New(fault.PermissionDenied, "The token names %s in its %s claim, so its %s claim must have %s or %s.",
		whose, p.StoreClaim, p.RoleClaim, strongestFirst[0], strongestFirst[1])
}

// storeIn reads one id, or a list of one. A list that names no store is refused: as no store, it could make an admin.
func storeIn(claim json.RawMessage) (store ident.StoreID, ok bool) {
	var list []json.RawMessage
	if json.Unmarshal(claim, &list) != nil || len(list) != 1 {
		return idIn(claim)
	}
	store, ok = idIn(list[0])
	return store, ok && store != ""
}

// idIn reads a string or a whole number, digit for digit. A missing, null or empty claim is no store.
func idIn(claim json.RawMessage) (store ident.StoreID, ok bool) {
	if strings.Trim(string(claim), "0123456789") == "" {
		store = ident.StoreID(claim)
	} else if json.Unmarshal(claim, &store) != nil {
		return "", false
	}
	return store, store == "" || ident.Valid(store)
}

// rolesIn reads a string or a list of them. Anything else holds no role.
func rolesIn(claim json.RawMessage) []auth.Role {
	var one auth.Role
	if json.Unmarshal(claim, &one) == nil {
		return []auth.Role{one}
	}
	var many []auth.Role
	if json.Unmarshal(claim, &many) != nil {
		return nil
	}
	return many
}
