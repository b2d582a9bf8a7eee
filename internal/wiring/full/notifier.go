package full

import (
	"github.com/tollgate-billing/tollgate/internal/adapter/publichttp"
	"github.com/tollgate-billing/tollgate/internal/adapter/ses"
	"github.com/tollgate-billing/tollgate/internal/edge/api/endpointapi"
	"github.com/tollgate-billing/tollgate/internal/edge/api/reportapi"
	"github.com/tollgate-billing/tollgate/internal/edge/job"
	"github.com/tollgate-billing/tollgate/internal/format/emailtext"
	"github.com/tollgate-billing/tollgate/internal/service/notify"
	"github.com/tollgate-billing/tollgate/internal/service/report"
	"github.com/tollgate-billing/tollgate/internal/service/webhook"
	"github.com/tollgate-billing/tollgate/internal/wiring"
)

// Reports wires the reports.
func (a *App) Reports() *report.Reports { return &report.Reports{Table: a.Table, Ledger: a.Ledger} }

// Webhooks wires outgoing webhooks.
func (a *App) Webhooks() *webhook.Service {
	return &webhook.Service{Table: a.Table, Sender: publichttp.New(a.AnyLoopback), Seed: a.Signer.Seed, Now: a.Now}
}

func (a *App) notifier() *notify.Notifier {
	n := &notify.Notifier{Table: a.Table, Ledger: a.Ledger, Signer: a.Signer, Writer: emailtext.Writer{}, PublicURL: a.PublicURL, Log: a.Log}
	if a.MailFrom != "" {
		n.Mailer = ses.New(a.AWS, a.MailFrom)
	}
	return n
}

// notifierAPIs are the admin routes of reports and webhook endpoints.
func (a *App) notifierAPIs() []wiring.API {
	return []wiring.API{reportapi.API{Reports: a.Reports()}, endpointapi.API{Hooks: a.Webhooks()}}
}

// NotifierFunction sends the email and the webhooks of each event on the bus.
func (a *App) NotifierFunction() job.Notifier {
	return job.Notifier{Mail: a.notifier().Notify, Webhooks: a.Webhooks().Dispatch, Metrics: a.Metrics, Log: a.Log}
}
