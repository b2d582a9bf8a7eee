// Package subscriberfile reads subscribers from CSV as spreadsheets save it and as Stripe and Chargebee export it,
// and writes CSV that it reads back.
package subscriberfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/tollgate-billing/tollgate/internal/format/csvcell"
	"github.com/tollgate-billing/tollgate/internal/format/textfile"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/fault"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/rules/money"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

// MaxBytes is the size of the largest file that is read.
const MaxBytes = 64 << 20

// Options settle what a file cannot say for itself.
type Options struct {
	// Encoding names the code page of a file that is not Unicode.
	Encoding string
	// DateOrder is needed where no date in the file shows it.
	DateOrder DateOrder
	// Ignore names columns that are not to be read.
	Ignore []string
	// Map gives the titles of columns, by their proper names.
	Map map[string]string
	// Plans gives what the file's names of plans stand for: a plan, or plan/price.
	Plans map[string]string
	// IgnorePlans names plans whose rows are not to be read.
	IgnorePlans []string
	// Merchants are those that stores are already registered under, for the rows that name none.
	Merchants map[ident.StoreID]ident.MerchantID
}

// Row is a subscriber, and the line on which its row starts.
type Row struct {
	Line int
	transfer.Subscriber
	// Overdue means that a vendor was still trying to collect, for longer than grace may last here.
	Overdue bool

	over bool
	// pays and renews keep what the terms leave out where it is the default, for other rows to be held to.
	pays   money.Decimal
	renews string
}

// File is what was read. A row that has a fault is not among Rows. Of several rows about one
// subscription, the first holds all that they say of it, and the others only their store.
type File struct {
	// Vendor names the system whose export it is, if any.
	Vendor           string
	Rows             []Row
	Faults, Warnings []fault.Field
	// AtOdds are the stores whose rows were refused for not fitting another, which Options.Merchants may change.
	AtOdds []ident.StoreID
}

type reader struct {
	File
	table
	header
	catalog *catalog.Catalog
	options Options
	dates   dateReader
	signs   signs
	// unknowns are the columns in which a cell such as #N/A has been warned of.
	unknowns []column
	// unbilled are the lines of subscriptions that were left out, as nothing can follow from them.
	unbilled     []int
	mappedPlans  []string
	unknownPlans map[string]bool
	ignoredRows  map[string]int
}

func (r *reader) refuse(line int, c column, format string, args ...any) {
	r.Faults = append(r.Faults, fault.Field{Line: line, Location: string(c), Message: fmt.Sprintf(format, args...)})
}

func (r *reader) warn(line int, c column, format string, args ...any) {
	r.Warnings = append(r.Warnings, fault.Field{Line: line, Location: string(c), Message: fmt.Sprintf(format, args...)})
}

// Read finds every fault that the file and the catalog show, in line order. The error is for an unknown Encoding.
func Read(data []byte, cat *catalog.Catalog, options Options) (File, error) {
	r := &reader{catalog: cat, options: options, signs: signsOf(cat.Currency), unknownPlans: map[string]bool{}, ignoredRows: map[string]int{}}
	text, err := textfile.Decode(data, options.Encoding)
	if unreadable, ok := errors.AsType[*textfile.Error](err); ok {
		r.refuse(unreadable.Line, "", "%s", strings.Replace(unreadable.Reason, "plain text", "CSV", 1))
		return r.File, nil
	} else if err != nil {
		return File{}, err
	}
	r.readText(text)
	r.Faults = slices.DeleteFunc(r.Faults, func(f fault.Field) bool { return f.Message == errAsked.Error() })
	slices.SortStableFunc(r.Faults, func(a, b fault.Field) int { return cmp.Compare(a.Line, b.Line) })
	return r.File, nil
}

func (r *reader) readText(text string) {
	if r.table = findTable(text, r.options); r.separator == 0 {
		r.refuse(1, "", "there is no header row with a store_id column; start the file with a line such as store_id,plan,period_end, "+
			"or name its columns with --map store_id=COLUMN --map plan=COLUMN")
		return
	}
	r.each(r.survey)
	r.judgeUnread()
	r.checkPlanMap()
	if r.Vendor = r.vendor.name; len(r.Faults) > 0 {
		return
	}
	r.dates.settle(r.options.DateOrder)
	var rows []Row
	r.each(func(line int, cells []string) {
		if row, ok := r.row(line, cells); ok {
			rows = append(rows, row)
		}
	})
	if r.vendor.known() {
		rows = r.withoutHistory(rows)
	}
	merged := newMerger(r)
	for _, row := range rows {
		merged.add(row)
	}
	for _, ignored := range r.options.IgnorePlans {
		r.warn(r.line, "", "--ignore-plan %.70q leaves out %d of the rows", ignored, r.ignoredRows[ignored])
	}
	if len(r.unbilled) > 0 {
		r.warn(r.unbilled[0], "", "subscriptions that never began, or that ended and name no store, are left out: %d, from here on", len(r.unbilled))
	}
	if len(r.Rows)+len(r.Faults)+len(r.ignoredRows)+len(r.unbilled) == 0 {
		r.warn(r.line, "", "there are no rows below the header")
	}
}

// survey is the first pass. It reads the header, and learns what the unread columns hold, and the order of
// day and month, which any one date can settle for all.
func (r *reader) survey(line int, cells []string) {
	if r.at == nil {
		r.readHeader(line, cells)
		return
	} else if r.repeatsHeader(cells) {
		return
	}
	for _, c := range dateColumns {
		if r.has(c) {
			r.dates.learn(cellAt(cells, r.at[c]))
		}
	}
	for _, u := range r.unread {
		r.note(u, line, cellAt(cells, u.at))
	}
}

func cellAt(cells []string, i int) string {
	if i >= len(cells) {
		return ""
	}
	return tidy(cells[i])
}

func (r *reader) repeatsHeader(cells []string) bool {
	same := func(c column) bool { return !r.has(c) || alike(cellAt(cells, r.at[c]), r.title(c)) }
	return r.has(storeID) && same(storeID) && same(plan)
}

func (r *reader) each(visit func(line int, cells []string)) {
	for records := newCSVReader(r.text, r.separator); ; {
		cells, err := records.Read()
		if errors.Is(err, io.EOF) {
			return
		} else if err != nil { // with lazy quotes and a string to read from, none is known
			r.refuse(r.skipped+1, "", "this is not CSV: %v", err)
			return
		}
		line, _ := records.FieldPos(0)
		visit(r.skipped+line, cells)
	}
}

// row reports false for one that is blank, a header or ignored, or has a fault.
func (r *reader) row(line int, cells []string) (_ Row, ok bool) {
	if blank := !slices.ContainsFunc(cells, func(cell string) bool { return tidy(cell) != "" }); blank || r.repeatsHeader(cells) {
		return Row{}, false
	}
	for i, cell := range cells {
		switch _, below, _ := strings.Cut(cell, "\n"); {
		case strings.Contains(below, "\n") && strings.HasSuffix(below, "\n") || strings.Count(below, string(r.separator)) >= len(r.titles)-1:
			r.refuse(line, "", "a quotation mark is not closed, so the lines below were taken for part of this row")
			return Row{}, false
		case i >= len(r.titles) && tidy(cell) != "":
			r.refuse(line, "", "the row has more cells than the header has columns; put quotation marks around a cell that holds %q", r.separator)
			return Row{}, false
		}
	}
	before := len(r.Faults)
	read := rowReader{reader: r, line: line, values: make(map[column]string, len(r.read))}
	for _, c := range r.read {
		read.take(c, cellAt(cells, r.at[c]))
	}
	if read.ignoredPlan() {
		return Row{}, false
	}
	said := read.status()
	if said == neverBegan || said == over && read.values[storeID] == "" {
		r.unbilled = append(r.unbilled, line)
		return Row{}, false
	}
	row := read.row(said)
	return row, len(r.Faults) == before
}

// tidy drops the spaces and the invisible marks that copying leaves around a value.
func tidy(cell string) string {
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

var (
	// asText is how a spreadsheet is made to keep leading zeros.
	asText = regexp.MustCompile(`^="([^"]*)"$`)
	// nothing is how databases and people write an empty cell. As a merchant_id it would join strangers.
	nothing = regexp.MustCompile(`(?i)^(null|nil|nan|nat|none|\\N|#?n/a|[-–—])$`)
)

func valueOf(c column, cell string) string {
	switch {
	case c == name && (cell == "NULL" || cell == `\N`):
		return ""
	case c == name:
		return csvcell.Restore(strings.NewReplacer("\n", " ", "\t", " ").Replace(cell))
	case nothing.MatchString(cell) && c != storeID && c != plan && (c != status || !strings.EqualFold(cell, string(none))):
		return ""
	case strings.HasPrefix(cell, "="):
		return asText.ReplaceAllString(cell, "$1")
	case strings.Contains(cell, "'"):
		return csvcell.Restore(cell)
	}
	return cell
}
