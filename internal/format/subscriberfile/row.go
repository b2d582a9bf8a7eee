package subscriberfile

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tollgate-billing/tollgate/internal/rules/account"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/rules/payment"
	"github.com/tollgate-billing/tollgate/internal/rules/spelling"
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

// none is the status of a store that has no subscription, and so no plan.
const none = "none"

var (
	statuses = []subscription.Status{
		subscription.Trialing, subscription.Active, subscription.Grace, subscription.PastDue, subscription.Canceled, subscription.Expired, none,
	}
	otherSpellings = map[string]subscription.Status{"trial": subscription.Trialing, "trialling": subscription.Trialing, "cancelled": subscription.Canceled}
	sources        = []subscription.Source{subscription.FromTrial, subscription.FromPayment, subscription.FromGrant, subscription.FromFreePlan}

	rounded  = regexp.MustCompile(`^\d([.,]\d+)?E\+\d+$`)
	floating = regexp.MustCompile(`^\d+\.0+$`)
	// unknown can mean that there is no value, but also that a look-up failed.
	unknown = regexp.MustCompile(`(?i)^(nan|#?n/a)$`)
)

// rowReader reads the cells of one row, and goes on past a fault.
type rowReader struct {
	*reader
	line   int
	values map[column]string
}

func (r rowReader) refuse(c column, format string, args ...any) {
	r.reader.refuse(r.line, c, format, args...)
}

func (r rowReader) take(c column, cell string) {
	r.values[c] = valueOf(c, cell)
	switch {
	case (c == storeID || c == merchantID) && floating.MatchString(cell):
		r.refuse(c, `%s looks like the id %s saved as a decimal; export the column as text, or write ="%[1]s" if the id has a point`, cell, strings.TrimSuffix(strings.TrimRight(cell, "0"), "."))
	case r.values[c] == "" && unknown.MatchString(cell) && !slices.Contains(r.unknowns, c):
		r.unknowns = append(r.unknowns, c)
		r.warn(r.line, c, "%q is read as an empty cell, here and below", cell)
	}
}

func (r rowReader) subscriber() transfer.Subscriber {
	s := transfer.Subscriber{
		Store: ident.StoreID(r.id(storeID)), Merchant: ident.MerchantID(r.id(merchantID)),
		Contact: account.Contact{Name: r.values[name], Email: r.values[email], Language: catalog.Language(strings.ReplaceAll(r.values[language], "_", "-"))},
	}
	if r.values[storeID] == "" {
		r.refuse(storeID, "is required")
	}
	if bad, ok := errors.AsType[*fault.Error](s.Check()); ok {
		for _, f := range bad.Fields {
			r.refuse(column(f.Location), "%.70q %s", r.values[column(f.Location)], f.Message)
		}
	} else if utf8.RuneCountInString(s.Name) > 200 {
		r.refuse(name, "must be at most 200 characters")
	}
	if s.Terms = r.terms(); s.Status == none {
		if r.values[plan] != "" {
			r.refuse(status, "none means that there is no subscription, so leave the plan empty")
		} else if s.Customer != "" {
			r.warn(r.line, customerID, "is not linked, since the row has no subscription")
		}
		s.Terms = transfer.Terms{}
	} else if r.values[plan] == "" {
		r.refuse(plan, "is required; for a store with no subscription, give the status none")
	}
	return s
}

func (r rowReader) terms() transfer.Terms {
	p := r.plan()
	t := transfer.Terms{
		Module: p.Module, Plan: p.Code, Price: r.price(p), CustomAmount: r.amount(), Source: oneOf(r, source, sources),
		PeriodStart: r.date(periodStart), PeriodEnd: r.date(periodEnd), PaidThrough: r.date(paidThrough), Anchor: r.date(anchor), TrialEndsAt: r.date(trialEndsAt),
		Customer: payment.CustomerID(r.id(customerID)), Usage: r.usage(p),
	}
	if t.Status = otherSpellings[spelling.Squeeze(r.values[status])]; t.Status == "" {
		t.Status = oneOf(r, status, statuses)
	}
	if t.Customer != "" && !strings.HasPrefix(string(t.Customer), "cus_") {
		r.refuse(customerID, "%.70q is not a Stripe customer id, which starts with cus_", t.Customer)
	}
	return t
}

func (r rowReader) id(c column) string {
	switch text := r.values[c]; {
	case rounded.MatchString(text):
		r.refuse(c, "a spreadsheet has rounded this id to %s; format the column as text, and export it again", text)
	case text != "" && !ident.Valid(text):
		r.refuse(c, "%.70q must be %s", text, ident.Rule)
	default:
		return text
	}
	return ""
}

func oneOf[T ~string](r rowReader, c column, known []T) T {
	found, ok := match(r.values[c], known)
	if !ok && r.values[c] != "" {
		r.refuse(c, "%.70q is not one of %v", r.values[c], known)
	}
	return found
}

// plan goes by code, or else by a name that only one plan has.
func (r rowReader) plan() catalog.Plan {
	text := r.values[plan]
	var modules []catalog.ModuleCode
	for _, m := range r.catalog.Modules {
		modules = append(modules, m.Code)
	}
	in := oneOf(r, module, modules)
	var codes, named []catalog.PlanCode
	for _, p := range r.catalog.Plans {
		if codes = append(codes, p.Code); strings.EqualFold(p.Name.In(catalog.English), text) && (in == "" || in == p.Module) {
			named = append(named, p.Code)
		}
	}
	code, ok := match(text, codes)
	if !ok && len(named) == 1 {
		code = named[0]
	}
	p, ok := r.catalog.Plan(code)
	if !ok && text != "" {
		r.refuse(plan, "there is no plan %.70q.%s", text, catalog.Suggest(catalog.PlanCode(text), codes))
	} else if ok && in != "" && in != p.Module {
		r.refuse(module, "the plan %q belongs to the module %q, not %q", p.Code, p.Module, in)
	}
	return p
}

// price mends the spelling of a code or an amount. Which price it is, the deployment decides.
func (r rowReader) price(p catalog.Plan) string {
	text := r.values[price]
	var codes []catalog.PriceCode
	for _, listed := range p.Prices {
		codes = append(codes, listed.Code)
	}
	if code, ok := match(text, codes); ok {
		return string(code)
	}
	if amount, err := r.decimal(text, r.catalog.Currency); err == nil {
		return amount
	}
	if len(text) > 128 {
		r.refuse(price, "%.70q is not a price", text)
	}
	return text
}

func (r rowReader) amount() money.Decimal {
	if r.values[customAmount] == "" {
		return ""
	}
	text, err := r.decimal(r.values[customAmount], r.catalog.Currency)
	var amount money.Money
	if err == nil {
		amount, err = money.Parse(money.Decimal(text), r.catalog.Currency)
	}
	if err != nil {
		r.refuse(customAmount, "%v", err)
	}
	return amount.Decimal()
}

func (r rowReader) date(c column) time.Time {
	if r.values[c] == "" {
		return time.Time{}
	}
	t, err := r.dates.read(r.values[c])
	if err != nil {
		r.refuse(c, "%v", err)
	}
	return t
}

func (r rowReader) usage(p catalog.Plan) (usage map[catalog.FeatureCode]int64) {
	for _, c := range r.header {
		code, ok := strings.CutPrefix(string(c), usagePrefix)
		if !ok || r.values[c] == "" {
			continue
		}
		f, _ := r.catalog.Feature(catalog.FeatureCode(code))
		text, err := r.decimal(r.values[c], "")
		whole, fraction, _ := strings.Cut(text, ".")
		switch used, tooLong := strconv.ParseInt(whole, 10, 64); {
		case err != nil:
			r.refuse(c, "%v", err)
		case tooLong != nil || used > catalog.MaxLimit || strings.Trim(fraction, "0") != "":
			r.refuse(c, "%.70q must be a whole number, at most %d", r.values[c], catalog.MaxLimit)
		case p.Code != "" && f.Module != p.Module && used > 0:
			r.refuse(c, "belongs to the module %q; give it on that module's row", f.Module)
		case f.Module == p.Module && usage == nil:
			usage = map[catalog.FeatureCode]int64{f.Code: used}
		case f.Module == p.Module:
			usage[f.Code] = used
		}
	}
	return usage
}
