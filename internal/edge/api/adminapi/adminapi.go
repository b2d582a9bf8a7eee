// Package adminapi is the API of the host's admins.
package adminapi

import (
	"strings"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/billing"
	"github.com/tollgate-billing/tollgate/internal/service/revisions"
)

// API is what the routes need.
type API struct {
	Billing  *billing.Service
	Catalogs *revisions.Service
	Keys     *auth.Keys
	Signer   *auth.Signer
}

// Register adds the routes.
func (a API) Register(r *api.Router) {
	a.catalogRoutes(r)
	a.planRoutes(r)
	a.directoryRoutes(r)
	for _, kind := range a.ownerKinds(r) {
		kind.subscriptionRoutes()
		kind.addonRoutes()
		kind.moneyRoutes()
	}
	a.recordRoutes(r)
	a.keyRoutes(r)
}

// Views is a route under /api/v1/admin that a viewer may call too.
func Views(pattern, id, summary string) api.Route {
	return api.Route{Pattern: strings.Replace(pattern, " ", " /api/v1/admin", 1), ID: "admin-" + id, Summary: summary, Needs: auth.AdminView}
}

// Manages is a route under /api/v1/admin that a viewer may not call.
func Manages(pattern, id, summary string, statuses ...int) api.Route {
	route := Views(pattern, id, summary)
	route.Needs, route.Statuses = auth.AdminManage, statuses
	return route
}
