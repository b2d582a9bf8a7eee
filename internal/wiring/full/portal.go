package full

import (
	"github.com/tollgate-billing/tollgate/internal/edge/lambdahttp"
	"github.com/tollgate-billing/tollgate/internal/edge/pages/billingpage"
	"github.com/tollgate-billing/tollgate/internal/edge/pages/kit"
	"github.com/tollgate-billing/tollgate/internal/edge/pages/widgets"
)

// Site returns a site with no pages yet.
func (a *App) Site() *kit.Site {
	return &kit.Site{PublicURL: a.PublicURL, Catalogs: a.Catalogs, Signer: a.Signer, Keys: a.Keys, Links: a.Table, Log: a.Log}
}

// PortalFunction serves the billing page, the console and the widgets.
func (a *App) PortalFunction() lambdahttp.Handler {
	site := a.Site()
	billingpage.Mount(site, a.Billing)
	widgets.Mount(site)
	a.mountConsole(site)
	return a.Serve(site)
}
