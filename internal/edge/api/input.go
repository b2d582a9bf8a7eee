package api

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/tollgate-billing/tollgate/internal/format/view"
	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/paging"
	"github.com/tollgate-billing/tollgate/internal/service/directory"
)

// Nothing is the input of a route that takes none.
type Nothing struct{}

// Empty is a body with no fields.
type Empty struct{}

// InModule is embedded by the inputs of routes about a subscription.
type InModule struct {
	Module catalog.ModuleCode `query:"module" doc:"By default the catalog's first."`
}

func (in InModule) module() catalog.ModuleCode { return in.Module }

// ModuleOf is the module that an input names, if it embeds InModule.
func ModuleOf[In any](in *In) catalog.ModuleCode {
	if named, ok := any(in).(interface{ module() catalog.ModuleCode }); ok {
		return named.module()
	}
	return ""
}

// PageInModule is the input of a list about a subscription.
type PageInModule struct {
	InModule
	Paging
}

// BodyInModule is the input of a change to a subscription. A pointer body may be left out.
type BodyInModule[T any] struct {
	InModule
	Body T
}

// Paging is embedded by the inputs of lists.
type Paging struct {
	Limit  int           `query:"limit" minimum:"1" maximum:"100" default:"50"`
	Cursor paging.Cursor `query:"cursor" doc:"The next_cursor of the page before."`
}

// Page is the page that is asked for.
func (p Paging) Page() paging.Request { return paging.Request(p) }

// ListOf answers a page of a list that is held whole, such as a catalog's plans.
func ListOf[T any](items []T, p Paging) (view.List[T], error) {
	got, err := paging.Slice(items, p.Page())
	return view.ListOf(got, func(item T) T { return item }), err
}

// Registration is the body that creates or updates a store.
type Registration struct {
	MerchantID ident.MerchantID `json:"merchant_id,omitempty" doc:"The stores of a merchant share one subscription. It never changes."`
	Name       string           `json:"name,omitempty" maxLength:"200"`
	Email      string           `json:"email,omitempty" maxLength:"254"`
	Language   catalog.Language `json:"language,omitempty" example:"en"`
	Plan       catalog.PlanCode `json:"plan,omitempty" doc:"A plan to try, in place of the module's signup plan."`
	Signup     *bool            `json:"signup,omitempty" doc:"False registers the store with no subscription."`
}

// Of names the store that the body describes.
func (r Registration) Of(store ident.StoreID) directory.Registration {
	return directory.Registration{
		Store: store, Merchant: r.MerchantID, Plan: r.Plan, Signup: r.Signup,
		Contact: account.Contact{Name: r.Name, Email: r.Email, Language: r.Language},
	}
}

// Values are feature values as they were sent, so that each wrong one can be named.
type Values map[catalog.FeatureCode]json.RawMessage

// Parse checks the shape of each value, but not whether it suits its feature.
func (v Values) Parse() (map[catalog.FeatureCode]catalog.Value, error) {
	var faults []fault.Field
	values := make(map[catalog.FeatureCode]catalog.Value, len(v))
	for _, code := range slices.Sorted(maps.Keys(v)) {
		var value catalog.Value
		if err := value.UnmarshalJSON(v[code]); err != nil {
			faults = append(faults, fault.Field{Location: catalog.Child("features", code), Message: err.Error()})
		}
		values[code] = value
	}
	if len(faults) > 0 {
		return nil, fault.InvalidFields(faults...)
	}
	return values, nil
}

// OrZero reads a body that may be left out.
func OrZero[T any](body *T) (value T) {
	if body != nil {
		value = *body
	}
	return value
}

// AddonOrder is embedded by the bodies that buy or give an add-on.
type AddonOrder struct {
	Code     catalog.AddonCode `json:"addon" minLength:"1" maxLength:"128" doc:"It implies the module."`
	Quantity int64             `json:"quantity,omitempty" minimum:"1" maximum:"1000" default:"1"`
	Config   catalog.Config    `json:"config,omitempty" maxProperties:"100"`
}
