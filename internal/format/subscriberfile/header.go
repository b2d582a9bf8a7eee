package subscriberfile

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/spelling"
)

// header says where a file has each column.
type header struct {
	line   int
	titles []string
	vendor vendor
	at     map[column]int
	// read lists the columns of at from left to right.
	read   []column
	unread []*unreadColumn
}

func (h header) has(c column) bool {
	_, ok := h.at[c]
	return ok
}

func (h header) title(c column) string { return h.titles[h.at[c]] }

func newCSVReader(text string, separator rune) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.LazyQuotes, r.TrimLeadingSpace, r.ReuseRecord = separator, -1, true, separator != '\t', true
	return r
}

// table is a file from its header on. With no separator, no header was found.
type table struct {
	text      string
	skipped   int
	separator rune
	// named means that the header names the stores, or is a vendor's.
	named bool
}

// findTable skips whatever stands above the header, and learns the separator from it. The header is the first line that
// names the stores or is a vendor's, or else the line with the most titles that are known.
func findTable(text string, options Options) (best table) {
	const mostSkipped = 100
	most, widest, skipped := 0, 0, 0
	for line := range strings.Lines(text) {
		for _, separator := range ",;\t|" {
			cells, _ := newCSVReader(line, separator).Read() // a line that is not CSV is no header
			known, named := options.recognize(cells)
			if named && len(cells) > widest || widest == 0 && known > most {
				if best, most = (table{text, skipped, separator, named}), known; named {
					widest = len(cells)
				}
			}
		}
		if best.named || skipped == mostSkipped {
			break
		}
		text, skipped = text[len(line):], skipped+1
	}
	return best
}

// HasHeader reports whether a text has a header that names the stores, or is a vendor's.
func HasHeader(text string, options Options) bool { return findTable(text, options).named }

func (o Options) recognize(cells []string) (known int, named bool) {
	for _, cell := range cells {
		c, ok := match(cell, exported)
		named = named || c == storeID
		for field, title := range o.Map {
			if alike(tidy(cell), title) {
				ok, named = true, named || alike(field, storeID)
			}
		}
		if ok {
			known++
		}
	}
	return known, named || vendorOf(cells).known()
}

var remark = regexp.MustCompile(`\s*[(\[]([^()\[\]]*)[)\]]$`)

// bare drops a remark that says only what is assumed anyway, as in "Period End (UTC)" and "Amount (EUR)".
func (r *reader) bare(title string) string {
	title = normalize(title)
	if m := remark.FindStringSubmatch(title); m != nil && (alike(m[1], "UTC") || alike(m[1], "GMT") || m[1] != "" && r.signs.cut(m[1]) == "") {
		return strings.TrimSuffix(title, m[0])
	}
	return title
}

func (r *reader) titled(title, wanted string) bool {
	return alike(title, wanted) || alike(r.bare(title), wanted)
}

func (r *reader) ignores(title string) bool {
	return slices.ContainsFunc(r.options.Ignore, func(ignored string) bool { return r.titled(title, ignored) })
}

// readHeader gives each column the title that Options.Map names, or else its own, or else another that it goes by.
func (r *reader) readHeader(line int, cells []string) {
	r.header = header{line: line, vendor: vendorOf(cells), at: map[column]int{}}
	var free []int
	for i, cell := range cells {
		if r.titles = append(r.titles, cmp.Or(tidy(cell), untitled(i))); !r.ignores(r.titles[i]) {
			free = append(free, i)
		}
	}
	known := slices.Concat(exportedBy(r.catalog), foreign)
	mapped := r.readMap(known, free)
	r.claim(free, mapped, func(title string) (column, bool) { return match(r.bare(title), known) })
	for _, others := range []map[column][]string{r.vendor.titles, otherTitles} {
		r.claim(free, mapped, func(title string) (column, bool) {
			for c, titles := range others {
				if slices.ContainsFunc(titles, func(other string) bool { return r.titled(title, other) }) {
					return c, true
				}
			}
			return "", false
		})
	}
	r.read = slices.SortedFunc(maps.Keys(r.at), func(a, b column) int { return cmp.Or(r.at[a]-r.at[b], cmp.Compare(a, b)) })
	for _, i := range free {
		if !slices.ContainsFunc(r.read, func(c column) bool { return r.at[c] == i }) {
			r.unread = append(r.unread, &unreadColumn{at: i, title: r.titles[i]})
		}
	}
	r.checkHeader()
}

// untitled names a column by its place, so that it can be mapped or ignored.
func untitled(i int) string { return fmt.Sprint("column ", i+1) }

// readMap returns the places of the titles that Options.Map names.
func (r *reader) readMap(known []column, free []int) (mapped []int) {
	for _, field := range slices.Sorted(maps.Keys(r.options.Map)) {
		title := r.options.Map[field]
		c, ok := match(field, known)
		found := slices.DeleteFunc(slices.Clone(free), func(i int) bool { return r.titles[i] != title })
		if len(found) == 0 {
			found = slices.DeleteFunc(slices.Clone(free), func(i int) bool { return !r.titled(r.titles[i], title) })
		}
		switch {
		case !ok:
			r.refuse(r.line, "", "--map: there is no field %.70q.%s", field, cmp.Or(catalog.Suggest(column(field), known), " tollgate help import lists them."))
		case len(found) > 1:
			r.refuse(r.line, c, "--map: there are two columns %.70q", title)
		case len(found) == 0:
			r.refuse(r.line, c, "--map: there is no column %.70q, or it is ignored.%s", title, catalog.Suggest(title, r.titles))
		default:
			r.at[c], mapped = found[0], append(mapped, found[0])
		}
	}
	return mapped
}

// claim gives titles to the columns that have none yet. One that is mapped is not read twice, unless
// it is a contact or a customer: what names a store can still bring its card.
func (r *reader) claim(free, mapped []int, columnOf func(title string) (column, bool)) {
	before := maps.Clone(r.at)
	for _, i := range free {
		c, ok := columnOf(r.titles[i])
		_, settled := before[c]
		switch {
		case !ok || settled || slices.Contains(mapped, i) && c != customerID && c != email && c != name:
		case r.has(c):
			r.refuse(r.line, c, "there are two such columns")
		default:
			r.at[c] = i
		}
	}
}

var namesAStore = regexp.MustCompile(`id$|idmetadata$|store|shop|account|tenant|email$`)

func (r *reader) checkHeader() {
	if !r.has(storeID) && !r.refused(storeID) {
		r.refuse(r.line, storeID, "this column is required. Name the one that holds your ids of the stores, with --map store_id=COLUMN%s", r.candidates(namesAStore))
	}
	if !r.has(plan) && !r.has(product) && !r.refused(plan) {
		r.refuse(r.line, plan, "this column is required. Name the one that holds the plans, with --map plan=COLUMN%s", r.candidates(namesAPlan))
	}
	const flag = "Cancel At Period End"
	if r.vendor.name == stripe.name && !r.has(cancelAtPeriodEnd) && !r.has(canceledAt) && !r.ignores(flag) {
		r.refuse(r.line, "", "the export does not show who has canceled, and they would be charged. Export it from Stripe again, with all columns; "+
			"or, if nobody's subscription is set to cancel, give --ignore-column %q", flag)
	}
	for _, c := range []column{amount, customAmount, price} {
		if m := remark.FindStringSubmatch(r.title(c)); r.has(c) && m != nil && r.signs.foreign(m[1]) {
			r.refuse(r.line, c, "the column %.70q is not in the catalog's currency, %s", r.title(c), r.catalog.Currency)
		}
	}
}

var namesAPlan = regexp.MustCompile(`plan|product|tier|package|item`)

func (r *reader) refused(c column) bool {
	return slices.ContainsFunc(r.Faults, func(f fault.Field) bool { return f.Location == string(c) })
}

// candidates lists a few titles that may be what is missing.
func (r *reader) candidates(like *regexp.Regexp) string {
	const most = 8
	var quoted []string
	for _, title := range r.titles {
		if like.MatchString(spelling.Squeeze(title)) && !r.readsAs(title, plan) && len(quoted) < most {
			quoted = append(quoted, fmt.Sprintf("%.70q", title))
		}
	}
	if len(quoted) == 0 {
		return ""
	}
	return "; perhaps " + strings.Join(quoted, " or ")
}

func (h header) readsAs(title string, c column) bool { return h.has(c) && h.title(c) == title }
