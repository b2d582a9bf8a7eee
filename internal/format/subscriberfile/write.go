package subscriberfile

import (
	"encoding/csv"
	"io"
	"strconv"
	"time"

	"github.com/tollgate-billing/tollgate/internal/format/csvcell"
	"github.com/tollgate-billing/tollgate/internal/rules/catalog"
	"github.com/tollgate-billing/tollgate/internal/rules/ident"
	"github.com/tollgate-billing/tollgate/internal/service/transfer"
)

// Writer writes subscribers so that Read returns them, and a spreadsheet runs none of their text.
type Writer struct {
	rows    *csv.Writer
	columns []column
	// shared makes the rows of a merchant agree, though its usage moves while they are read.
	shared map[subscriptionKey]transfer.Terms
}

// NewWriter writes the header, after the byte-order mark that tells Excel that a file is UTF-8.
func NewWriter(w io.Writer, cat *catalog.Catalog) *Writer {
	out := &Writer{csv.NewWriter(w), exportedBy(cat), map[subscriptionKey]transfer.Terms{}}
	header := make([]string, len(out.columns))
	for i, c := range out.columns {
		header[i] = string(c)
	}
	header[0] = "\ufeff" + header[0]
	_ = out.rows.Write(header) // a failure stays with the writer, and Flush reports it
	return out
}

// Write adds a row.
func (w *Writer) Write(s transfer.Subscriber) error {
	key := subscriptionKey{s.Account(), s.Module}
	if terms, seen := w.shared[key]; seen {
		s.Terms = terms
	} else if s.Merchant != "" {
		w.shared[key] = s.Terms
	}
	if s.Plan == "" {
		s.Status = none
	}
	values := map[column]string{
		storeID: string(s.Store), merchantID: string(s.Merchant), name: s.Name, email: s.Email, language: string(s.Language),
		module: string(s.Module), plan: string(s.Plan), price: s.Price, customAmount: string(s.CustomAmount),
		status: string(s.Status), source: string(s.Source), customerID: string(s.Customer),
	}
	for i, date := range datesOf(&s.Terms) {
		if !date.IsZero() {
			values[dateColumns[i]] = date.UTC().Format(time.RFC3339)
		}
	}
	for code, used := range s.Usage {
		values[usagePrefix+column(code)] = strconv.FormatInt(used, 10)
	}
	cells := make([]string, len(w.columns))
	for i, c := range w.columns {
		cells[i] = csvcell.Neutralize(values[c])
		if text := values[c]; c != name && c != customAmount && ident.Valid(text) && (valueOf(c, cells[i]) == "" || floating.MatchString(text)) { // such as null, or 1.0
			cells[i] = `="` + values[c] + `"`
		}
	}
	return w.rows.Write(cells)
}

// Flush writes what is buffered, and returns the first failure of any write.
func (w *Writer) Flush() error {
	w.rows.Flush()
	return w.rows.Error()
}
