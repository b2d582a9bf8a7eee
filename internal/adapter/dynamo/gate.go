package dynamo

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/entitlement"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
)

// The gate is in no index and has short, flat attributes: every consume pays for its whole size,
// a write unit for each kilobyte. Times are Unix seconds, and what is zero or empty is left out.
const (
	gateSerial     = "ser"
	gateRevision   = "rev"
	gateUntil      = "til"
	gateSource     = "src" // present only with access
	gateStatus     = "st"
	gatePlan       = "pl"
	gateAccessEnd  = "ae"
	gateGraceEnd   = "ge"
	gateOn         = "on"
	gateOverridden = "ov"
	gateMarks      = "mk"
	// A window is a serial, a start and an end, under these names with n, s and e added.
	gatePeriod = "p"
	gateMonth  = "m"
	// A meter is what is used and what room is left, since a condition cannot subtract.
	gateUsed   = "u_"
	gateRoom   = "r_"
	gateNumber = "n_"

	// forever is the end of the year 9999.
	forever = 253402300799
)

func gateKey(a ident.Account, module catalog.ModuleCode) key { return inAccount(a, prefixGate, module) }

func usedAttr(f catalog.FeatureCode) string { return gateUsed + string(f) }
func roomAttr(f catalog.FeatureCode) string { return gateRoom + string(f) }

// gateAttributes returns every attribute of a gate but its meters.
func gateAttributes(g entitlement.Gate) item {
	it := item{attrFormat: num(Format), gateSerial: num(g.Serial), gateRevision: num(g.Revision), gateUntil: num(forever)}
	putTime := func(name string, t time.Time) {
		if !t.IsZero() {
			it[name] = num(t.Unix())
		}
	}
	putTime(gateUntil, g.Until)
	putTime(gateAccessEnd, g.Access.Until)
	putTime(gateGraceEnd, g.GraceEndsAt)
	for name, text := range map[string]string{gateSource: string(g.Access.Source), gateStatus: string(g.Status), gatePlan: string(g.Plan)} {
		if text != "" {
			it[name] = str(text)
		}
	}
	for name, w := range map[string]subscription.Window{gatePeriod: g.Period, gateMonth: g.Month} {
		it[name+"n"] = num(w.Serial)
		putTime(name+"s", w.Start)
		putTime(name+"e", w.End)
	}
	putSet(it, gateOn, g.On, func(n entitlement.Need) string { return string(n) })
	putSet(it, gateOverridden, g.Overridden, func(f catalog.FeatureCode) string { return string(f) })
	putSet(it, gateMarks, g.Marks, func(m subscription.Mark) string { return fmt.Sprintf("%s=%d", m.Feature, m.Percent) })
	for code, n := range g.Numbers {
		it[gateNumber+string(code)] = num(n)
	}
	return it
}

func putSet[T any](it item, name string, members []T, text func(T) string) {
	if len(members) == 0 {
		return
	}
	set := make([]string, len(members))
	for i, member := range members {
		set[i] = text(member)
	}
	it[name] = &types.AttributeValueMemberSS{Value: set}
}

func setOf[T ~string](it item, name string) (members []T) {
	if set, ok := it[name].(*types.AttributeValueMemberSS); ok {
		members = make([]T, len(set.Value))
		for i, member := range set.Value {
			members[i] = T(member)
		}
		slices.Sort(members)
	}
	return members
}

func timeOf(it item, name string) time.Time {
	if seconds := numOf(it, name); it[name] != nil && seconds != forever {
		return time.Unix(seconds, 0).UTC()
	}
	return time.Time{}
}

func windowOf(it item, name string) (w subscription.Window) {
	w.Serial, w.Start, w.End = numOf(it, name+"n"), timeOf(it, name+"s"), timeOf(it, name+"e")
	return w
}

func gateOf(it item, a ident.Account, module catalog.ModuleCode) (entitlement.Gate, error) {
	g := entitlement.Gate{
		Account: a, Module: module, Serial: numOf(it, gateSerial), Revision: numOf(it, gateRevision), Until: timeOf(it, gateUntil),
		Period: windowOf(it, gatePeriod), Month: windowOf(it, gateMonth),
		On: setOf[entitlement.Need](it, gateOn), Overridden: setOf[catalog.FeatureCode](it, gateOverridden),
		Numbers: map[catalog.FeatureCode]int64{}, Meters: map[catalog.FeatureCode]entitlement.Meter{},
	}
	g.Status, g.Plan, g.GraceEndsAt = subscription.Status(strOf(it, gateStatus)), catalog.PlanCode(strOf(it, gatePlan)), timeOf(it, gateGraceEnd)
	g.Access = subscription.Access{Allowed: it[gateSource] != nil, Source: subscription.Source(strOf(it, gateSource)), Until: timeOf(it, gateAccessEnd)}
	for _, mark := range setOf[string](it, gateMarks) {
		feature, text, _ := strings.Cut(mark, "=")
		percent, _ := strconv.ParseInt(text, 10, 64)
		g.Marks = append(g.Marks, subscription.Mark{Feature: catalog.FeatureCode(feature), Percent: percent})
	}
	slices.SortFunc(g.Marks, subscription.Mark.Compare)
	for name := range it {
		if code, ok := strings.CutPrefix(name, gateUsed); ok {
			used := numOf(it, name)
			g.Meters[catalog.FeatureCode(code)] = entitlement.Meter{Used: used, Limit: used + numOf(it, gateRoom+code)}
		} else if code, ok := strings.CutPrefix(name, gateNumber); ok {
			g.Numbers[catalog.FeatureCode(code)] = numOf(it, name)
		}
	}
	return g, checkFormat(it)
}

// gateChange writes after in place of before. Meters move by their difference, so calls that were
// counted since the read stay counted, and a busy store cannot make the commit fail,
// unless it moves one of the final figures.
func (t *Table) gateChange(before, after entitlement.Gate, final []catalog.FeatureCode) types.TransactWriteItem {
	var e expression
	old, next := gateAttributes(before), gateAttributes(after)
	if before.Serial == 0 {
		e.requireAbsent(attrPartition)
		return t.gatePut(after, e)
	}
	e.require(gateSerial, "=", num(before.Serial))
	for _, name := range slices.Sorted(maps.Keys(next)) {
		if !reflect.DeepEqual(old[name], next[name]) {
			e.set(name, next[name])
		}
	}
	for _, name := range slices.Sorted(maps.Keys(old)) {
		if next[name] == nil {
			e.remove(name)
		}
	}
	var kept []catalog.FeatureCode
	for _, code := range slices.Sorted(maps.Keys(before.Meters)) {
		if _, stays := after.Meters[code]; stays {
			kept = append(kept, code)
		} else {
			e.remove(usedAttr(code), roomAttr(code))
		}
	}
	for _, code := range slices.Sorted(maps.Keys(after.Meters)) {
		was, known := before.Meters[code]
		now := after.Meters[code]
		if known && slices.Contains(final, code) {
			e.require(usedAttr(code), "=", num(was.Used))
		} else if now.Used < was.Used {
			e.require(usedAttr(code), ">=", num(was.Used-now.Used)) // a release may have got there first
		}
		if !known || was != now {
			e.add(usedAttr(code), now.Used-was.Used)
			e.add(roomAttr(code), now.Room()-was.Room())
		}
	}
	if action := t.actionOf(gateKey(after.Account, after.Module), &e); len(*action.Update.UpdateExpression) <= maxExpression {
		return action
	}
	// Hundreds of numbers changed. The gate is replaced whole, so here no meter may have moved.
	e = expression{}
	e.require(gateSerial, "=", num(before.Serial))
	for _, code := range kept {
		e.require(usedAttr(code), "=", num(before.Meters[code].Used))
	}
	return t.gatePut(after, e)
}

func (t *Table) gatePut(g entitlement.Gate, e expression) types.TransactWriteItem {
	it := gateAttributes(g)
	for code, meter := range g.Meters {
		it[usedAttr(code)], it[roomAttr(code)] = num(meter.Used), num(meter.Room())
	}
	maps.Copy(it, gateKey(g.Account, g.Module).item())
	return types.TransactWriteItem{Put: &types.Put{
		TableName: t.name, Item: it, ConditionExpression: e.condition(), ExpressionAttributeNames: e.names, ExpressionAttributeValues: e.values,
	}}
}
