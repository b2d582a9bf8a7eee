package accountant

import (
	"slices"
	"time"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
)

// terms are the catalog as its author wrote it, and what the gateway can take.
type terms struct {
	revision *catalog.Revision
	code     catalog.ModuleCode
	gateway  GatewayLimits
}

func find[T any](items []T, match func(T) bool) (found T) {
	if i := slices.IndexFunc(items, match); i >= 0 {
		return items[i]
	}
	return found
}

func (t terms) module() catalog.Module {
	return find(t.revision.Document.Modules, func(m catalog.Module) bool { return m.Code == t.code })
}

func (t terms) plan(code catalog.PlanCode) catalog.Plan {
	return find(t.revision.Document.Plans, func(p catalog.Plan) bool { return p.Code == code })
}

func (t terms) addon(code catalog.AddonCode) catalog.Addon {
	return find(t.revision.Document.Addons, func(a catalog.Addon) bool { return a.Code == code })
}

func (t terms) feature(code catalog.FeatureCode) catalog.Feature {
	return find(t.revision.Document.Features, func(f catalog.Feature) bool { return f.Code == code })
}

func (t terms) isOff(code catalog.FeatureCode) bool {
	active := t.feature(code).Active
	return active != nil && !*active
}

func (t terms) coupon(code string) catalog.Coupon {
	return find(t.revision.Document.Coupons, func(c catalog.Coupon) bool { return string(c.Code) == code })
}

func (t terms) grace() time.Duration { return time.Duration(t.module().GraceDays) * day }

func (t terms) isFree(code catalog.PlanCode) bool {
	prices := t.plan(code).Prices
	return len(prices) > 0 && t.read(prices[0].Amount) == 0
}

// value is what a plan gives a feature, by itself or through the plans that it extends.
func (t terms) value(code catalog.PlanCode, feature catalog.FeatureCode) catalog.Value {
	plan := t.plan(code)
	if value, ok := plan.Features[feature]; ok || plan.Extends == "" {
		return value
	}
	return t.value(plan.Extends, feature)
}

func (t terms) offers(plan catalog.PlanCode, addon catalog.AddonCode) bool {
	plans := t.addon(addon).Plans
	return plan != "" && (len(plans) == 0 || slices.Contains(plans, plan))
}
