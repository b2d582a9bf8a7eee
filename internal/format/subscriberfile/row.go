package subscriberfile

import (
	"cmp"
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
	"github.com/tollgate-billing/tollgate/internal/rules/subscription"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

var (
	sources = []subscription.Source{subscription.FromTrial, subscription.FromPayment, subscription.FromGrant, subscription.FromFreePlan}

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

func (r rowReader) row(said subscription.Status) Row {
	s := transfer.Subscriber{
		Store: ident.StoreID(r.id(storeID)), Merchant: ident.MerchantID(r.id(merchantID)),
		Contact: account.Contact{Name: r.values[name], Email: r.values[email], Language: catalog.Language(strings.ReplaceAll(r.values[language], "_", "-"))},
	}
	if r.values[storeID] == "" {
		r.refuse(storeID, "is required")
	}
	s.Merchant = cmp.Or(s.Merchant, r.options.Merchants[s.Store])
	if bad, ok := errors.AsType[*fault.Error](s.Check()); ok {
		for _, f := range bad.Fields {
			r.refuse(column(f.Location), "%.70q %s", r.values[column(f.Location)], f.Message)
		}
	} else if utf8.RuneCountInString(s.Name) > 200 {
		r.refuse(name, "must be at most 200 characters")
	}
	switch named := len(r.planNames()) > 0; {
	case said == none && named:
		r.refuse(status, "none means that there is no subscription, so leave the plan empty")
	case said == none && r.values[customerID] != "":
		r.warn(r.line, customerID, "is not linked, since the row has no subscription")
	case said == none:
	case !named:
		r.refuse(plan, "is required; for a store with no subscription, give the status none")
	default:
		s.Terms = r.terms(said)
	}
	return Row{Line: r.line, Subscriber: s, Overdue: r.vendor.known() && s.Status == subscription.Grace, over: said == over, pays: r.pays(), renews: r.renews(s.Status)}
}

// pays is the amount that the row gives, in either column.
func (r rowReader) pays() money.Decimal {
	if sum, err := r.sumIn(cmp.Or(r.values[customAmount], r.values[amount])); err == nil {
		return sum.Decimal()
	}
	return ""
}

// renews is empty if the row does not say.
func (r rowReader) renews(is subscription.Status) string {
	if is != subscription.Canceled && r.values[autoRenew]+r.values[cancelAtPeriodEnd] == "" {
		return ""
	}
	return strconv.FormatBool(is != subscription.Canceled)
}

func (r rowReader) terms(said subscription.Status) transfer.Terms {
	p, mappedPrice := r.plan()
	t := transfer.Terms{
		Module: p.Module, Plan: p.Code, Price: r.priceText(p, cmp.Or(r.values[price], mappedPrice)), Status: said, Source: oneOf(r, source, sources),
		PeriodStart: r.date(periodStart), PeriodEnd: r.date(periodEnd), PaidThrough: r.date(paidThrough), Anchor: r.date(anchor), TrialEndsAt: r.date(trialEndsAt),
		Customer: payment.CustomerID(r.id(customerID)), Usage: r.usage(p),
	}
	if t.Customer != "" && !strings.HasPrefix(string(t.Customer), "cus_") {
		r.refuse(customerID, "%.70q is not a Stripe customer id, which starts with cus_", t.Customer)
	}
	if said == over {
		t.Customer = "" // no card is needed, and the customer may since have subscribed for another store
	} else if r.vendor.known() && said != paused && r.values[periodEnd] == "" && (said != subscription.Trialing || r.values[trialEndsAt] == "") {
		r.refuse(periodEnd, "is required in an export from %s; export it again, with all columns", r.vendor.name)
	}
	r.readPrice(&t, p, said == over)
	r.readEnd(&t)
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
	for _, c := range r.read {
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
