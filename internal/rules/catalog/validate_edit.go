package catalog

import (
	"slices"

	"github.com/tollgate-billing/tollgate/internal/rules/fault"
)

// ValidateEdit returns what next changes that stored subscriptions depend on. Locations are in next.
func ValidateEdit(old, next Document) []fault.Field {
	var r report
	if old.Currency != "" && next.Currency != old.Currency {
		r.add("currency", "the currency cannot change: payments and credit are held in %s", old.Currency)
	}
	was, now := Open(Revision{Document: old}), Open(Revision{Document: next})
	for _, m := range was.Modules {
		if _, kept := now.Module(m.Code); !kept {
			r.add("modules", "module %q cannot be deleted; keep it and set `active: false` on its plans", m.Code)
		}
	}
	for i, f := range now.Features {
		if before, ok := was.Feature(f.Code); ok {
			r.stays(Nth("features", i), "feature", string(f.Code), before.Module, f.Module)
		}
	}
	for _, p := range was.Plans {
		if i := slices.IndexFunc(next.Plans, func(q Plan) bool { return q.Code == p.Code }); i >= 0 {
			r.stays(Nth("plans", i), "plan", string(p.Code), p.Module, now.plans[p.Code].Module)
		} else {
			r.add("plans", "plan %q cannot be deleted; keep it and set `active: false` to retire it", p.Code)
		}
	}
	for _, a := range was.Addons {
		i := slices.IndexFunc(now.Addons, func(b Addon) bool { return b.Code == a.Code })
		if i < 0 {
			r.add("addons", "add-on %q cannot be deleted; keep it and set `active: false` to retire it", a.Code)
			continue
		}
		r.stays(Nth("addons", i), "add-on", string(a.Code), a.Module, now.Addons[i].Module)
		if a.IsPack() != now.Addons[i].IsPack() {
			r.add(Nth("addons", i)+".every", "add-on %q cannot switch between a pack and a recurring add-on; retire it and add another", a.Code)
		}
	}
	return r.faults
}

func (r *report) stays(at, what, code string, was, now ModuleCode) {
	if was != now {
		r.add(at+".module", "%s %q cannot move from module %q to %.70q; write `module: %s` on it", what, code, was, now, was)
	}
}
