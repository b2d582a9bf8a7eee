// Package subscriberfile reads subscribers from CSV as spreadsheets save it, and writes CSV that it reads back.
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
	"github.com/tollgate-billing/tollgate/internal/rules/spelling"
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
}

// Row is a subscriber, and the line on which its row starts.
type Row struct {
	Line int
	transfer.Subscriber
}

// File is what was read. A row that has a fault is not among Rows. Of several rows about one
// subscription, the first holds all that they say of it, and the others only their store.
type File struct {
	Rows             []Row
	Faults, Warnings []fault.Field
}

type reader struct {
	File
	catalog   *catalog.Catalog
	options   Options
	separator rune
	header    []column
	dates     dateReader
	// unknowns are the columns in which a cell such as #N/A has been warned of.
	unknowns []column
}

func (r *reader) refuse(line int, c column, format string, args ...any) {
	r.Faults = append(r.Faults, fault.Field{Line: line, Location: string(c), Message: fmt.Sprintf(format, args...)})
}

func (r *reader) warn(line int, c column, format string, args ...any) {
	r.Warnings = append(r.Warnings, fault.Field{Line: line, Location: string(c), Message: fmt.Sprintf(format, args...)})
}

// Read finds every fault that the file and the catalog show, in line order. The error is for an unknown Encoding.
func Read(data []byte, cat *catalog.Catalog, options Options) (File, error) {
	r := &reader{catalog: cat, options: options}
	text, err := textfile.Decode(data, options.Encoding)
	if unreadable, ok := errors.AsType[*textfile.Error](err); ok {
		r.refuse(unreadable.Line, "", "%s", strings.Replace(unreadable.Reason, "plain text", "CSV", 1))
		return r.File, nil
	} else if err != nil {
		return File{}, err
	}
	r.read(text)
	r.Faults = slices.DeleteFunc(r.Faults, func(f fault.Field) bool { return f.Message == errAsked.Error() })
	slices.SortStableFunc(r.Faults, func(a, b fault.Field) int { return cmp.Compare(a.Line, b.Line) })
	return r.File, nil
}

func (r *reader) read(text string) {
	table, skipped, separator := findHeader(text)
	if r.separator = separator; separator == 0 {
		r.refuse(1, "", "there is no header row with a store_id column; start the file with a line such as: store_id,plan,period_end")
		return
	}
	// The first pass learns the order of day and month, which any one date can settle for all.
	r.each(table, skipped, func(line int, cells []string) {
		if r.header == nil {
			r.readHeader(line, cells)
			return
		}
		for i, cell := range cells[:min(len(cells), len(r.header))] {
			if slices.Contains(dateColumns, r.header[i]) {
				r.dates.learn(tidy(cell))
			}
		}
	})
	if len(r.Faults) > 0 {
		return
	}
	r.dates.settle(r.options.DateOrder)
	merged := newMerger(r)
	r.each(table, skipped, func(line int, cells []string) {
		if row, ok := r.row(line, cells); ok {
			merged.add(row)
		}
	})
	if len(r.Rows)+len(r.Faults) == 0 {
		r.warn(skipped+1, "", "there are no rows below the header")
	}
}

func (r *reader) each(table string, skipped int, visit func(line int, cells []string)) {
	for records := newCSVReader(table, r.separator); ; {
		cells, err := records.Read()
		if errors.Is(err, io.EOF) {
			return
		} else if err != nil { // with lazy quotes and a string to read from, none is known
			r.refuse(skipped+1, "", "this is not CSV: %v", err)
			return
		}
		line, _ := records.FieldPos(0)
		visit(skipped+line, cells)
	}
}

// row reports false for one that is blank, a header, or has a fault.
func (r *reader) row(line int, cells []string) (_ Row, ok bool) {
	at := slices.Index(r.header, storeID)
	blank := !slices.ContainsFunc(cells, func(cell string) bool { return tidy(cell) != "" })
	if planAt := slices.Index(r.header, plan); blank || max(at, planAt) < len(cells) && spelling.Squeeze(cells[at]) == spelling.Squeeze(storeID) && spelling.Squeeze(cells[planAt]) == spelling.Squeeze(plan) {
		return Row{}, false
	}
	read := rowReader{reader: r, line: line, values: make(map[column]string, len(cells))}
	for i, cell := range cells {
		switch _, below, _ := strings.Cut(cell, "\n"); {
		case strings.Contains(below, "\n") && strings.HasSuffix(below, "\n") || strings.Count(below, string(r.separator)) >= len(r.header)-1:
			r.refuse(line, "", "a quotation mark is not closed, so the lines below were taken for part of this row")
			return Row{}, false
		case i >= len(r.header) && tidy(cell) != "":
			r.refuse(line, "", "the row has more cells than the header has columns; put quotation marks around a cell that holds %q", r.separator)
			return Row{}, false
		case i < len(r.header) && r.header[i] != "":
			read.take(r.header[i], tidy(cell))
		}
	}
	before := len(r.Faults)
	row := read.subscriber()
	return Row{line, row}, len(r.Faults) == before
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
	case nothing.MatchString(cell) && c != storeID && c != plan && (c != status || !strings.EqualFold(cell, none)):
		return ""
	case strings.HasPrefix(cell, "="):
		return asText.ReplaceAllString(cell, "$1")
	case strings.Contains(cell, "'"):
		return csvcell.Restore(cell)
	}
	return cell
}
