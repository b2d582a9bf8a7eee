package view

import (
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// Entitlements is what a host puts in its own login reply.
type Entitlements struct {
	StoreID     ident.StoreID                    `json:"store_id"`
	MerchantID  *ident.MerchantID                `json:"merchant_id"`
	Module      catalog.ModuleCode               `json:"module"`
	Plan        *catalog.PlanCode                `json:"plan"`
	Status      *subscription.Status             `json:"status" enum:"pending_payment,trialing,active,grace,past_due,canceled,expired"`
	Access      Access                           `json:"access"`
	PeriodStart *time.Time                       `json:"period_start"`
	PeriodEnd   *time.Time                       `json:"period_end"`
	GraceEndsAt *time.Time                       `json:"grace_ends_at"`
	Limits      map[catalog.FeatureCode]*int64   `json:"limits" doc:"Counts, quotas and numbers. Null is unlimited."`
	Remaining   map[catalog.FeatureCode]*int64   `json:"remaining" doc:"Counts and quotas. Null is unlimited."`
	Flags       map[catalog.FeatureCode]bool     `json:"flags" doc:"Every flag, and for each count whether its limit is above zero."`
	Lists       map[catalog.FeatureCode][]string `json:"lists"`
	Token       string                           `json:"token,omitempty" required:"true" doc:"The same, as a short-lived JWT (EdDSA). It is no credential."`
}

// EntitlementsOf presents a gate, without the token.
func EntitlementsOf(store ident.StoreID, gate entitlement.Gate, cat *catalog.Catalog) Entitlements {
	v := Entitlements{
		StoreID: store, MerchantID: OrNull(gate.Account.Merchant), Module: gate.Module, Plan: OrNull(gate.Plan), Status: OrNull(gate.Status),
		Access: accessOf(gate.Access), PeriodStart: Time(gate.Period.Start), PeriodEnd: Time(gate.Period.End), GraceEndsAt: Time(gate.GraceEndsAt),
		Limits: map[catalog.FeatureCode]*int64{}, Remaining: map[catalog.FeatureCode]*int64{},
		Flags: map[catalog.FeatureCode]bool{}, Lists: map[catalog.FeatureCode][]string{},
	}
	for _, f := range cat.FeaturesOf(gate.Module) {
		value := gate.Value(f)
		if f.Type == catalog.Flag || f.Type == catalog.Count {
			v.Flags[f.Code] = value.Enabled()
		}
		if f.Type == catalog.List {
			v.Lists[f.Code] = orEmpty(value.Items())
		}
		if f.Type == catalog.Number || f.Type.Metered() {
			v.Limits[f.Code] = limit(value.Limit())
		}
		if f.Type.Metered() {
			v.Remaining[f.Code] = remaining(gate.Meters[f.Code])
		}
	}
	return v
}
