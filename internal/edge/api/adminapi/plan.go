package adminapi

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"reflect"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/revisions"
)

func (a API) planRoutes(r *api.Router) {
	const plans = " /subscription-plans"
	create := Manages("POST"+plans, "create-plan", "Add a plan")
	replace := Manages("PUT"+plans+"/{code}", "replace-plan", "Replace a plan")
	merge := Manages("PATCH"+plans+"/{code}", "edit-plan", "Set some fields of a plan; null removes one, and features merge")
	create.Takes, replace.Takes, merge.Takes = reflect.TypeFor[catalog.Plan](), reflect.TypeFor[catalog.Plan](), reflect.TypeFor[planPatch]()
	api.Handle(r, Views("GET"+plans, "list-plans", "List plans, lowest tier first"), a.plans)
	api.Handle(r, create, a.createPlan)
	api.Handle(r, Views("GET"+plans+"/{code}", "get-plan", "Read a plan"), a.plan)
	api.Handle(r, replace, a.editPlan(func(p catalog.Plan) catalog.Plan { return catalog.Plan{Code: p.Code, Module: p.Module, Tier: p.Tier} }))
	api.Handle(r, merge, a.editPlan(func(p catalog.Plan) catalog.Plan { return p }))
	api.Handle(r, Manages("DELETE"+plans+"/{code}", "retire-plan", "Take a plan off sale; its subscribers keep it"), a.retirePlan)
	api.Handle(r, Views("GET"+plans+"/{code}/features", "get-plan-features", "Read a plan's limits and flags"), a.planValues)
	api.Handle(r, Manages("PUT"+plans+"/{code}/features", "replace-plan-features", "Replace a plan's limits and flags"), a.setPlanValues(true))
	api.Handle(r, Manages("PATCH"+plans+"/{code}/features", "merge-plan-features", "Set some of a plan's limits and flags"), a.setPlanValues(false))
	api.Handle(r, Manages("POST"+plans+"/{code}/migrate", "migrate-plan", "Move subscribers to today's prices, from their next unpaid period").WithKey(), a.migratePlan)
}

// OfPlan is embedded by inputs that name a plan.
type OfPlan struct {
	Code catalog.PlanCode `path:"code" maxLength:"128"`
}

// in returns the plan with its defaults spelled out.
func (p OfPlan) in(cat *catalog.Catalog, err error) (catalog.Plan, error) {
	if err != nil {
		return catalog.Plan{}, err
	}
	plan, ok := cat.Plan(p.Code)
	if !ok {
		return plan, subscription.NoSuchPlan(p.Code)
	}
	plan.Active, plan.Public = new(plan.IsActive()), new(plan.IsPublic())
	return plan, nil
}

type planFilter struct {
	Module          catalog.ModuleCode `query:"module" doc:"By default every module."`
	IncludeInactive bool               `query:"include_inactive"`
	api.Paging
}

func (a API) plans(ctx context.Context, _ api.Caller, in *planFilter) (view.List[catalog.Plan], error) {
	cat, err := a.latest(ctx)
	if err != nil {
		return view.List[catalog.Plan]{}, err
	}
	var plans []catalog.Plan
	for _, p := range cat.Plans {
		if (in.IncludeInactive || p.IsActive()) && (in.Module == "" || in.Module == p.Module) {
			plan, _ := OfPlan{p.Code}.in(cat, nil)
			plans = append(plans, plan)
		}
	}
	return api.ListOf(plans, in.Paging)
}

func (a API) plan(ctx context.Context, _ api.Caller, in *OfPlan) (catalog.Plan, error) {
	return in.in(a.latest(ctx))
}

func (a API) createPlan(ctx context.Context, caller api.Caller, in *CatalogBody) (catalog.Plan, error) {
	plan, err := catalogfile.ReadPlan(in.RawBody)
	if err != nil {
		return plan, err
	}
	return OfPlan{plan.Code}.in(a.save(ctx, caller, in.IfMatch, revisions.AddPlan(plan)))
}

// fields is a JSON object whose members have not been read yet.
type fields map[string]json.RawMessage

// planPatch documents the body of a PATCH: any of a plan's fields, each with a value or null.
type planPatch struct{}

func (planPatch) Schema(schemas huma.Registry) *huma.Schema {
	patch := &huma.Schema{Type: huma.TypeObject, Properties: map[string]*huma.Schema{}}
	for name := range schemas.Schema(reflect.TypeFor[catalog.Plan](), false, "").Properties {
		patch.Properties[name] = &huma.Schema{}
	}
	return patch
}

// patched lays the members of a body over a plan, and reads the result as a catalog file's plan.
// Null removes a member; features merge by code, where null is refused as it is in a file.
func patched(plan catalog.Plan, body []byte) (catalog.Plan, error) {
	var merged, patch, features, given fields
	if json.Unmarshal(body, &patch) != nil || patch == nil {
		return plan, fault.Invalid("body", "must be a JSON object with the fields of a plan")
	}
	if base, err := json.Marshal(plan); err != nil || json.Unmarshal(base, &merged) != nil {
		return plan, err
	}
	if json.Unmarshal(merged["features"], &features) == nil && json.Unmarshal(patch["features"], &given) == nil && given != nil {
		maps.Copy(features, given)
		patch["features"], _ = json.Marshal(features) //nolint:errchkjson // its members were just read as JSON
	}
	maps.Copy(merged, patch)
	maps.DeleteFunc(merged, func(_ string, value json.RawMessage) bool { return string(value) == "null" })
	whole, err := json.Marshal(merged)
	if err != nil {
		return plan, err
	}
	plan, err = catalogfile.ReadPlan(whole)
	if refused, ok := errors.AsType[*fault.Error](err); ok && len(refused.Fields) > 0 {
		for i := range refused.Fields {
			refused.Fields[i].Line = 0 // the lines are those of the merged text, which the caller never saw
		}
		err = fault.InvalidFields(refused.Fields...)
	}
	return plan, err
}

type planBody struct {
	OfPlan
	CatalogBody
}

// editPlan lays the body over what keep leaves of the plan.
func (a API) editPlan(keep func(catalog.Plan) catalog.Plan) api.Handler[planBody, catalog.Plan] {
	return func(ctx context.Context, caller api.Caller, in *planBody) (catalog.Plan, error) {
		return in.in(a.save(ctx, caller, in.IfMatch, revisions.EditPlan(in.Code, func(plan *catalog.Plan) (err error) {
			*plan, err = patched(keep(*plan), in.RawBody)
			return err
		})))
	}
}

// PlanEdit is embedded by the inputs of edits to one plan.
type PlanEdit struct {
	OfPlan
	IfMatch
}

func (a API) retirePlan(ctx context.Context, caller api.Caller, in *PlanEdit) (catalog.Plan, error) {
	return in.in(a.save(ctx, caller, in.IfMatch, revisions.RetirePlan(in.Code)))
}

type migrationInput struct {
	PlanEdit
	Body *api.Empty
}

func (a API) migratePlan(ctx context.Context, caller api.Caller, in *migrationInput) (catalog.Plan, error) {
	return in.in(a.save(ctx, caller, in.IfMatch, revisions.Migrate(in.Code)))
}
