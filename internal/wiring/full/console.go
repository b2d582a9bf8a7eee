package full

import (
	"github.com/tollgate-billing/tollgate/internal/edge/pages/console"
	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
)

// mountConsole adds the admin console to the portal's site.
func (a *App) mountConsole(site *kit.Site) {
	console.Mount(site, console.UseCases{Billing: a.Billing, Catalogs: a.Catalogs, Keys: a.Keys, Reports: a.Reports(), Webhooks: a.Webhooks()})
}
