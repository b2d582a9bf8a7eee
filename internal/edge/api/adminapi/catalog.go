package adminapi

import (
	"cmp"
	"context"
	"encoding/json"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/edge/api"
	"github.com/tollgate-billing/tollgate/internal/format/catalogfile"
	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/service/directory"
	"github.com/tollgate-billing/tollgate/internal/service/revisions"
)

func (a API) catalogRoutes(r *api.Router) {
	document := reflect.TypeFor[catalog.Document]()
	get := Views("GET /catalog", "get-catalog", "Read the catalog as JSON or YAML; the ETag is its revision")
	put := Manages("PUT /catalog", "replace-catalog", "Save a catalog, sent as JSON or YAML, as the next revision")
	preview := Views("POST /catalog/preview", "preview-catalog", "Say what saving a catalog would change, and for whom")
	get.Gives = map[string]reflect.Type{"application/json": document, "application/yaml": document}
	put.Gives, put.Takes, preview.Takes = get.Gives, document, document
	api.HandleOutput(r, get, a.catalog)
	api.HandleOutput(r, put, a.replaceCatalog)
	api.Handle(r, preview, a.previewCatalog)
	api.Handle(r, Views("GET /catalog/revisions", "list-catalog-revisions", "List the saved revisions, newest first"), a.revisions)
	api.Handle(r, Views("GET /features", "list-features", "List the features, by category"), a.features)
	api.Handle(r, Manages("PATCH /features/{code}", "edit-feature", "Rename a feature, or switch it off for everyone"), a.editFeature)
}

// IfMatch is embedded by the inputs of every edit of the catalog.
type IfMatch struct {
	Revision string `header:"If-Match" doc:"The revision that the edit is based on, such as \"3\". Any other gives 409."`
}

func (in IfMatch) edit(caller api.Caller, apply func(*catalog.Revision) error) (revisions.Edit, error) {
	edit := revisions.Edit{Author: caller.Actor(), Apply: apply}
	if in.Revision == "" || in.Revision == "*" {
		return edit, nil
	}
	number, err := strconv.ParseInt(strings.Trim(strings.TrimPrefix(in.Revision, "W/"), `"`), 10, 64)
	if err != nil {
		return edit, fault.Invalid("If-Match", `must be the catalog's ETag, such as "3"`)
	}
	edit.IfRevision = &number
	return edit, nil
}

func (a API) save(ctx context.Context, caller api.Caller, in IfMatch, apply func(*catalog.Revision) error) (*catalog.Catalog, error) {
	edit, err := in.edit(caller, apply)
	if err != nil {
		return nil, err
	}
	return a.Catalogs.Save(ctx, edit)
}

// InFormat is embedded by the inputs of routes that answer with a catalog.
type InFormat struct {
	Format string `query:"format" enum:"json,yaml" doc:"By default JSON, unless Accept asks for YAML."`
}

func (in InFormat) file(caller api.Caller, revision catalog.Revision) (file api.File, err error) {
	if in.Format == "yaml" || in.Format == "" && strings.Contains(caller.Header.Get("Accept"), "yaml") {
		file = api.FileOf("application/yaml", nil)
		file.Body, err = catalogfile.Write(revision.Document)
	} else {
		file = api.FileOf("application/json", nil)
		file.Body, err = json.Marshal(revision.Document)
	}
	file.ETag = strconv.Quote(strconv.FormatInt(revision.Number, 10))
	return file, err
}

type catalogInput struct {
	Revision int64 `query:"revision" minimum:"1" doc:"By default the latest."`
	InFormat
}

func (a API) catalog(ctx context.Context, caller api.Caller, in *catalogInput) (api.File, error) {
	revision, err := a.Catalogs.Revision(ctx, in.Revision)
	if err != nil {
		return api.File{}, err
	}
	return in.file(caller, revision)
}

// CatalogBody is embedded by inputs that hold a catalog file.
type CatalogBody struct {
	IfMatch
	RawBody []byte
}

func (in CatalogBody) replacement(caller api.Caller) (revisions.Edit, error) {
	document, err := catalogfile.Read(in.RawBody)
	if err != nil {
		return revisions.Edit{}, err
	}
	return in.edit(caller, revisions.Replace(document))
}

type replacementInput struct {
	CatalogBody
	InFormat
}

func (a API) replaceCatalog(ctx context.Context, caller api.Caller, in *replacementInput) (api.File, error) {
	edit, err := in.replacement(caller)
	if err != nil {
		return api.File{}, err
	}
	cat, err := a.Catalogs.Save(ctx, edit)
	if err != nil {
		return api.File{}, err
	}
	return in.file(caller, cat.Saved)
}

func (a API) previewCatalog(ctx context.Context, caller api.Caller, in *CatalogBody) (view.EditPreview, error) {
	edit, err := in.replacement(caller)
	if err != nil {
		return view.EditPreview{}, err
	}
	old, next, err := a.Catalogs.Draft(ctx, edit)
	if err != nil {
		return view.EditPreview{}, err
	}
	differences, impact := catalog.Diff(cmp.Or(old, catalog.Open(catalog.Revision{})), next), directory.Impact{Complete: true}
	if old != nil && len(differences) > 0 {
		impact, err = a.Billing.Directory.ImpactOf(ctx, next)
	}
	return view.EditPreviewOf(next.Revision()-1, differences, impact), err
}

func (a API) revisions(ctx context.Context, _ api.Caller, in *api.Paging) (view.List[view.Revision], error) {
	found, err := a.Catalogs.Revisions(ctx, in.Page())
	return view.ListOf(found, view.RevisionOf), err
}

// latest reads past the cache, so that an admin sees an edit that another function has just saved.
func (a API) latest(ctx context.Context) (*catalog.Catalog, error) {
	if cat, err := a.Catalogs.Latest(ctx); cat != nil || err != nil {
		return cat, err
	}
	return a.Catalogs.Current(ctx)
}

func spelledOut(f catalog.Feature) catalog.Feature {
	f.Active = new(f.IsActive())
	return f
}

type featureFilter struct {
	Category string             `query:"category"`
	Module   catalog.ModuleCode `query:"module" doc:"By default every module."`
	api.Paging
}

func (a API) features(ctx context.Context, _ api.Caller, in *featureFilter) (view.List[catalog.Feature], error) {
	cat, err := a.latest(ctx)
	if err != nil {
		return view.List[catalog.Feature]{}, err
	}
	features := slices.DeleteFunc(view.Each(cat.Features, spelledOut), func(f catalog.Feature) bool {
		return in.Category != "" && f.Category != in.Category || in.Module != "" && f.Module != in.Module
	})
	slices.SortStableFunc(features, func(a, b catalog.Feature) int { return strings.Compare(a.Category, b.Category) })
	return api.ListOf(features, in.Paging)
}

type featureEdit struct {
	Name        catalog.Text `json:"name,omitzero"`
	Description catalog.Text `json:"description,omitzero"`
	Category    *string      `json:"category,omitempty"`
	Active      *bool        `json:"active,omitempty" doc:"False switches the feature off for everyone."`
}

func (e featureEdit) apply(f *catalog.Feature) {
	if e.Name != nil {
		f.Name = e.Name
	}
	if e.Description != nil {
		f.Description = e.Description
	}
	f.Category, f.Active = *cmp.Or(e.Category, &f.Category), cmp.Or(e.Active, f.Active)
}

type featureEditInput struct {
	Code catalog.FeatureCode `path:"code" maxLength:"128"`
	IfMatch
	Body featureEdit
}

func (a API) editFeature(ctx context.Context, caller api.Caller, in *featureEditInput) (catalog.Feature, error) {
	cat, err := a.save(ctx, caller, in.IfMatch, revisions.EditFeature(in.Code, in.Body.apply))
	if err != nil {
		return catalog.Feature{}, err
	}
	feature, _ := cat.Feature(in.Code)
	return spelledOut(feature), nil
}
