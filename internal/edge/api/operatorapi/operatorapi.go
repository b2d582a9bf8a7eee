// Package operatorapi is the admin routes behind the command's import, export and doctor.
package operatorapi

import (
	"context"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/edge/api/adminapi"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/service/doctor"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

// API is what the routes need.
type API struct {
	Importer *transfer.Importer
	Exporter *transfer.Exporter
	Doctor   doctor.Doctor
}

// Register adds the routes.
func (a API) Register(r *api.Router) {
	api.Handle(r, adminapi.Manages("POST /import", "import-subscribers", "Put existing subscribers in force, with no charge and no email; safe to repeat"), a.importSubscribers)
	api.Handle(r, adminapi.Views("GET /export/subscribers", "export-subscribers", "List stores with their subscriptions, as import takes them; limit counts stores"), a.subscribers)
	api.Handle(r, adminapi.Views("GET /export/records", "export-records", "List every store, and all that is held about each account"), a.records)
	api.Handle(r, adminapi.Views("GET /doctor", "examine-deployment", "Check the table, the catalog, the bus, the sweep and the gateways"), a.examine)
}

// ImportBatch is the body of an import.
type ImportBatch struct {
	Subscribers []transfer.Subscriber `json:"subscribers" minItems:"1" maxItems:"100"`
	DryRun      bool                  `json:"dry_run,omitempty" doc:"Judge each row by itself against what is stored, and store nothing."`
}

// ImportResults has one result for each row, in their order.
type ImportResults struct {
	Results []transfer.ImportResult `json:"results"`
}

func (a API) importSubscribers(ctx context.Context, caller api.Caller, in *struct{ Body ImportBatch }) (ImportResults, error) {
	results, err := a.Importer.Import(ctx, in.Body.Subscribers, caller.Actor(), in.Body.DryRun)
	return ImportResults{results}, err
}

func (a API) subscribers(ctx context.Context, _ api.Caller, in *api.Paging) (view.List[transfer.ExportedSubscriber], error) {
	rows, err := a.Exporter.Subscribers(ctx, in.Page())
	return view.ListOf(rows, func(row transfer.ExportedSubscriber) transfer.ExportedSubscriber { return row }), err
}

type recordPaging struct {
	Limit  int           `query:"limit" minimum:"1" maximum:"500" default:"500"`
	Cursor paging.Cursor `query:"cursor" doc:"The next_cursor of the page before."`
}

func (a API) records(ctx context.Context, caller api.Caller, in *recordPaging) (view.List[ExportRecord], error) {
	records, err := a.Exporter.Records(ctx, paging.Request(*in))
	return view.ListOf(records, func(r transfer.Record) ExportRecord { return recordOf(r, caller.Language) }), err
}

// Examination is what doctor found.
type Examination struct {
	Findings []doctor.Finding `json:"findings"`
}

func (a API) examine(ctx context.Context, _ api.Caller, _ *api.Nothing) (Examination, error) {
	return Examination{a.Doctor.Examine(ctx)}, nil
}
