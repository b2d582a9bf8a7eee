package full

import (
	"github.com/tollgate-billing/tollgate/internal/edge/api/operatorapi"
	"github.com/tollgate-billing/tollgate/internal/service/doctor"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

// operatorAPIs are the admin routes behind import, export and doctor.
func (a *App) operatorAPIs() []wiring.API {
	return []wiring.API{operatorapi.API{
		Importer: &transfer.Importer{Ledger: a.Ledger, Directory: a.Directory, Records: a.Table, Gateways: a.Billing.Gateways},
		Exporter: &transfer.Exporter{Table: a.Table, Directory: a.Directory},
		Doctor: doctor.Doctor{
			Catalogs: a.Catalogs, Keys: a.Table, Signer: a.Signer, Gateways: a.Billing.Gateways, Index: a.Table, Now: a.Now, MailFrom: a.MailFrom,
		},
	}}
}
