// Package reportapi serves the admin API's reports.
package reportapi

import (
	"context"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/service/auth"
	"github.com/tollgate-billing/tollgate/internal/service/report"
)

type statsInput struct {
	Module catalog.ModuleCode `query:"module" doc:"By default all modules together."`
}

// API is what the routes need.
type API struct{ Reports *report.Reports }

// Register adds the routes.
func (a API) Register(r *api.Router) {
	api.Handle(r, api.Route{Pattern: "GET /api/v1/admin/stats", ID: "admin-get-stats", Summary: "Counts by status and plan, MRR, conversion and churn", Needs: auth.AdminView},
		func(ctx context.Context, _ api.Caller, in *statsInput) (view.Stats, error) {
			stats, err := a.Reports.Stats(ctx, in.Module)
			return view.StatsOf(stats), err
		})
	api.Handle(r, api.Route{Pattern: "GET /api/v1/admin/capacity", ID: "admin-get-capacity", Summary: "Growth, projections and the days until each threshold", Needs: auth.AdminView},
		func(ctx context.Context, _ api.Caller, _ *api.Nothing) (view.Capacity, error) {
			capacity, err := a.Reports.Capacity(ctx)
			return view.CapacityOf(capacity), err
		})
}
