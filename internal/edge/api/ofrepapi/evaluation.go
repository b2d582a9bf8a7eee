package ofrepapi

import (
	"math"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// unlimited is the largest integer that every OpenFeature SDK holds: Java's and .NET's have 32 bits.
const unlimited = math.MaxInt32

// reason is never DISABLED or DEFAULT, on which a provider may put its caller's default in place of the value.
const reason = "TARGETING_MATCH"

type evaluation struct {
	Key catalog.FeatureCode `json:"key"`
	// Value is a boolean, an integer or a list.
	Value    any      `json:"value"`
	Reason   string   `json:"reason"`
	Variant  string   `json:"variant"`
	Metadata metadata `json:"metadata"`
}

// list is an object because the protocol has no arrays.
type list struct {
	Values []string `json:"values"`
}

// metadata leaves out what is absent, since the protocol allows no null there.
type metadata struct {
	Module    catalog.ModuleCode  `json:"module"`
	Access    bool                `json:"access"`
	Plan      catalog.PlanCode    `json:"plan,omitempty"`
	Status    subscription.Status `json:"status,omitempty"`
	Current   *int64              `json:"current,omitempty"`
	Remaining *int64              `json:"remaining,omitempty"`
}

func evaluate(gate entitlement.Gate, f catalog.Feature) evaluation {
	value := gate.Value(f)
	e := evaluation{
		Key: f.Code, Reason: reason, Variant: "off",
		Metadata: metadata{Module: f.Module, Access: gate.Access.Allowed, Plan: gate.Plan, Status: gate.Status},
	}
	if value.Enabled() {
		e.Variant = "on"
	}
	switch {
	case f.Type == catalog.Flag:
		e.Value = value.Enabled()
	case f.Type == catalog.List:
		e.Value = list{append([]string{}, value.Items()...)}
	case value.Limit() == catalog.Unlimited:
		e.Value, e.Variant = unlimited, "unlimited"
	default:
		e.Value = value.Limit()
	}
	if meter := gate.Meters[f.Code]; f.Type.Metered() {
		if e.Metadata.Current = &meter.Used; !meter.Unlimited() {
			e.Metadata.Remaining = new(meter.Remaining())
		}
	}
	return e
}
