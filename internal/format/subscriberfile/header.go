package subscriberfile

import (
	"encoding/csv"
	"regexp"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/spelling"
)

// column is a header's proper name.
type column string

const (
	storeID      column = "store_id"
	merchantID   column = "merchant_id"
	name         column = "name"
	email        column = "email"
	language     column = "language"
	module       column = "module"
	plan         column = "plan"
	price        column = "price"
	customAmount column = "custom_amount"
	status       column = "status"
	source       column = "source"
	periodStart  column = "period_start"
	periodEnd    column = "period_end"
	paidThrough  column = "paid_through"
	anchor       column = "anchor"
	trialEndsAt  column = "trial_ends_at"
	customerID   column = "stripe_customer_id"

	usagePrefix = "usage."
)

var (
	// columns are in the order of an export, which adds one for each count and quota.
	columns = []column{
		storeID, merchantID, name, email, language, module, plan, price, customAmount, status, source,
		periodStart, periodEnd, paidThrough, anchor, trialEndsAt, customerID,
	}
	dateColumns = []column{periodStart, periodEnd, paidThrough, anchor, trialEndsAt}
)

func columnsOf(cat *catalog.Catalog) []column {
	all := slices.Clone(columns)
	for _, f := range cat.Features {
		if f.Type.Metered() {
			all = append(all, usagePrefix+column(f.Code))
		}
	}
	return all
}

// match finds the one known name that text is, exactly or else apart from case and punctuation.
func match[T ~string](text string, known []T) (found T, ok bool) {
	if slices.Contains(known, T(text)) {
		return T(text), true
	}
	squeezed := spelling.Squeeze(text)
	alike := slices.DeleteFunc(slices.Clone(known), func(k T) bool { return spelling.Squeeze(k) != squeezed })
	if len(alike) != 1 {
		return found, false
	}
	return alike[0], true
}

func newCSVReader(text string, separator rune) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.LazyQuotes, r.TrimLeadingSpace, r.ReuseRecord = separator, -1, true, separator != '\t', true
	return r
}

// findHeader skips whatever stands above the first line that names a store_id column, and learns the
// separator from that line. It returns the text from there on, and how many lines it skipped.
func findHeader(text string) (table string, skipped int, separator rune) {
	const mostSkipped = 100
	for line := range strings.Lines(text) {
		widest := 0
		for _, candidate := range ",;\t|" {
			cells, _ := newCSVReader(line, candidate).Read() // a line that is not CSV is no header
			if len(cells) > widest && slices.ContainsFunc(cells, func(cell string) bool { return spelling.Squeeze(cell) == spelling.Squeeze(storeID) }) {
				widest, separator = len(cells), candidate
			}
		}
		if widest > 0 || skipped == mostSkipped {
			break
		}
		text, skipped = text[len(line):], skipped+1
	}
	return text, skipped, separator
}

var soundsLikeBillingDate = regexp.MustCompile(`renew|expir|period|billing(date|day)|nextbill|duedate|until|(start|end)(date|sat)`)

// readHeader leaves out a column that it does not know, but refuses one that was probably meant to be read.
func (r *reader) readHeader(line int, cells []string) {
	known := columnsOf(r.catalog)
	r.header = make([]column, len(cells))
	var unknown []string
	for i, cell := range cells {
		cell = tidy(cell)
		_, ignored := match(cell, r.options.Ignore)
		switch c, ok := match(cell, known); {
		case ignored || cell == "":
		case !ok:
			unknown = append(unknown, cell)
		case slices.Contains(r.header, c):
			r.refuse(line, c, "there are two such columns")
		default:
			r.header[i] = c
		}
	}
	absent := slices.DeleteFunc(known, func(c column) bool { return slices.Contains(r.header, c) })
	dated := slices.Contains(r.header, periodEnd) || slices.Contains(r.header, periodStart)
	for _, cell := range unknown {
		const remedy = " To leave the column out, give --ignore-column %[1].70q."
		switch hint := catalog.Suggest(column(strings.ReplaceAll(cell, " ", "_")), absent); {
		case strings.HasPrefix(spelling.Squeeze(cell), "usage"):
			r.refuse(line, "", "the column %.70q names no count or quota of the catalog.%s"+remedy, cell, hint)
		case hint != "" && !strings.EqualFold(cell, "date"):
			r.refuse(line, "", "there is no column %.70q.%s"+remedy, cell, hint)
		case !dated && soundsLikeBillingDate.MatchString(spelling.Squeeze(cell)):
			r.refuse(line, "", "there is no column %.70q; billing dates are read from period_start and period_end."+remedy, cell)
		default:
			r.warn(line, "", "the column %.70q is not read", cell)
		}
	}
	for _, required := range []column{storeID, plan} {
		if !slices.Contains(r.header, required) {
			r.refuse(line, required, "this column is required")
		}
	}
}
